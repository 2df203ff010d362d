"""`branch-and-bound`: the exact method of Abdelrahim (2017), section 5.3.5, for several machines.

`first-fit` gives the first upper bound U. Jobs are assigned longest first, and a node is cut off when the
machines cannot take the other jobs by U. A machine that has the set A, with the load L, can still take

    min(its pre-emptive load at U - L,  U - the best finish of A),

and nothing if that is less than the shortest job (the thesis's rule c). Both terms are valid: no plan beats
the relaxation, and under minimal repair a further job delays the finish by at least its own time. The thesis
instead runs the assigned jobs ahead of the pre-empted ones, which the best plan need not do.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.limits import MAX_SOLVER_BYTES
from maintgym.model.machine import law_of
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.parallel_machines import unnamed
from maintgym.solvers.bounds.preemptive import MAKESPAN, most_work, relaxation_of
from maintgym.solvers.plans.finish_tables import finish_tables, tables_size
from maintgym.solvers.plans.partitions import Subsets
from maintgym.solvers.published.abdelrahim.first_fit import FIRST_FIT
from maintgym.solvers.shared.budget import as_float, check_size, checkpoint
from maintgym.solvers.shared.method import Answer, Method, Settings

_TIE = 1 + 1e-12
_STEPS_A_CALL = 20_000_000


def _run(problem: Problem, settings: Settings) -> Answer:
    sets, count = Subsets(tariff_of(problem).times), len(problem.machines)
    kinds = [unnamed(machine) for machine in problem.machines]
    needed = tables_size(problem, sets, sets.work)[0] + 8 * as_float(sets.size) * len(set(kinds))
    if settings.deadline == math.inf:
        check_size(needed, 0.0, Settings())
    answer = replace(FIRST_FIT.run(problem, settings), details={"nodes": 0})
    if needed > MAX_SOLVER_BYTES:  # with a time limit, the root's two bounds are an answer
        return answer
    assert answer.value is not None
    first_equal = np.array([kinds.index(kind) for kind in kinds])
    distinct, rows = np.unique(first_equal, return_inverse=True)
    jobs = np.repeat(np.arange(len(sets.counts)), sets.counts)
    relaxed = [(law_of(machine), relaxation_of(machine, MAKESPAN, sets.work)) for machine in problem.machines]
    record = np.array(
        [answer.value * (1 + 1e-9), -1.0]
    )  # the latest and the earliest finish of the best plan
    path, shares, best = np.full(len(jobs), -1), np.zeros(count, np.int64), np.zeros(count, np.int64)
    level = nodes = 0
    with suppress(TimeoutError):
        tables = finish_tables(problem, sets, record[0], settings)
        finishes = np.array([tables[machine].finishes for machine in distinct])
        while level >= 0:
            checkpoint(settings, f"branching, best {record[0]:,.7g}", _explored(path[: max(level, 1)], count))
            caps = np.array([most_work(*machine, record[0] * _TIE, sets.work) for machine in relaxed])
            level, more = _branch(
                finishes, rows, sets.loads, sets.strides[jobs], caps, path, shares, best, record, level
            )
            nodes += more
    if not best.any():
        return answer
    plan = plan_from(
        problem, sets.sequences(t.batches(share) for t, share in zip(tables, best.tolist(), strict=True))
    )
    value, proved = float(finishes[rows, best].max()), level < 0
    return Answer(plan, value, proved, value if proved else answer.lower_bound, details={"nodes": nodes})


def _explored(path: np.ndarray, machines: int) -> float:
    return min(float(np.maximum(path[:8], 0) @ (1 / machines) ** np.arange(1, len(path[:8]) + 1)), 1.0)


@compiled
def _branch(
    finishes: np.ndarray,
    rows: np.ndarray,
    loads: np.ndarray,
    jobs: np.ndarray,
    caps: np.ndarray,
    path: np.ndarray,
    shares: np.ndarray,
    best: np.ndarray,
    record: np.ndarray,
    level: int,
) -> tuple[int, int]:
    """Search on until the upper bound falls or a while has passed: (level, or -1 at the end; nodes).

    `jobs` holds each job as a set, `path` its machine, and `shares` each machine's set.
    """
    count, shortest, nodes = len(shares), loads[jobs[-1]], 0
    while level >= 0 and nodes * count < _STEPS_A_CALL:
        machine = path[level]
        if machine >= 0:
            shares[machine] -= jobs[level]
        # Equal jobs go to machines in rising order.
        machine = path[level - 1] if machine < 0 and level and jobs[level] == jobs[level - 1] else machine + 1
        if machine == count:
            path[level], level = -1, level - 1
            continue
        path[level], nodes, mirrored = machine, nodes + 1, False
        for earlier in range(machine):
            mirrored |= rows[earlier] == rows[machine] and shares[earlier] == shares[machine]
        shares[machine] += jobs[level]
        if mirrored:
            continue
        limit, latest, earliest, room, rest = record[0] * _TIE, 0.0, np.inf, 0.0, len(loads) - 1
        for other in range(count):
            finish = finishes[rows[other], shares[other]]
            latest, earliest, rest = max(latest, finish), min(earliest, finish), rest - shares[other]
            free = min(caps[other] - loads[shares[other]], limit - finish) + 1e-12 * limit
            room += free if free >= shortest else 0.0
        if latest > limit or room < loads[rest]:
            continue
        if rest:
            level += 1
        elif latest * _TIE < record[0] or earliest > record[1] * _TIE:  # of equal plans, the least spread
            record[0], record[1] = min(latest, record[0]), earliest
            for other in range(count):
                best[other] = shares[other]
            break
    return level, nodes


BRANCH_AND_BOUND = Method(_run, FIRST_FIT.scope)
