"""The optimal frozen plan for several machines.

With f_i(S) the earliest finish of the set S on machine i, and F_i(D) that of D on the first i machines,

    F_i(D) = min over S ⊆ D of max(F_{i-1}(D - S), f_i(S)).

A short search gives a ceiling first, so only sets that can end below it are looked at. The same recursion on
-f_i, over the sets that end by the optimum, then makes the earliest machine end as late as it can: the
least spread.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from maintgym.evaluation.plan_exact import machine_costs
from maintgym.model.plan import Plan, plan_from, sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.parallel_machines import parallel_bound
from maintgym.solvers.plans.finish_tables import finish_tables, tables_size
from maintgym.solvers.plans.partitions import LATEST, Parts, Subsets, extend
from maintgym.solvers.search.batch_search import Search
from maintgym.solvers.shared.budget import as_float, check_size
from maintgym.solvers.shared.method import Answer, Settings

# Finishes this close, as a ratio, are a tie: sums in different orders differ in their last digits.
TIE = 1 + 1e-12
_CEILING_ITERATIONS = 2000
_FEW_JOBS = 8
_CELLS = 4096


def solve_parallel_exactly(problem: Problem, settings: Settings) -> Answer:
    """The optimum. If time runs out first, the plan of the short search, unproved, with a lower bound."""
    check_size(
        exact_size(problem, tariff_of(problem).times.sum() / len(problem.machines))[0], 0.0, Settings()
    )
    search = Search(problem, settings)
    if needs_ceiling(problem):
        search.run(replace(settings, iterations=_CEILING_ITERATIONS))
    try:
        return proved_answer(problem, optimal_plan(problem, search.value, settings.with_share(0.9)))
    except TimeoutError:
        return Answer(search.plan, search.value, lower_bound=parallel_bound(problem, settings))


def needs_ceiling(problem: Problem) -> bool:
    """With few jobs, looking at all sets is quicker than the search that would rule some out."""
    return len(problem.jobs) > _FEW_JOBS


def exact_size(problem: Problem, ceiling: float) -> tuple[float, float]:
    """The bytes of `optimal_plan`, and roughly its seconds."""
    sets = Subsets(tariff_of(problem).times)
    needed, seconds = tables_size(problem, sets, ceiling)
    middle = len(problem.machines) - 2
    if sets.size <= 2**40:
        seconds += middle * (1e-7 * sets.size + 2e-10 * sets.count_pairs(ceiling))
    return needed + 4 * as_float(sets.size) * (middle + 4), seconds


def optimal_plan(problem: Problem, ceiling: float, settings: Settings) -> Plan:
    """`ceiling` is the value of some plan. Raises TimeoutError."""
    sets, ceiling = Subsets(tariff_of(problem).times), ceiling * (1 + 1e-9)
    check_size(exact_size(problem, ceiling)[0], 0.0, Settings())
    tables = finish_tables(problem, sets, ceiling, settings)
    finishes = [table.finishes for table in tables]
    shares = _share_out(sets, finishes, settings, "sharing out jobs")
    optimum = max(costs[share] for costs, share in zip(finishes, shares, strict=True))
    negated = {id(table): table.finishes for table in tables}
    for costs in negated.values():
        costs[:] = np.where(costs <= optimum * TIE, -costs, math.inf)
    with suppress(TimeoutError):  # the optimum stands, whatever its spread
        shares = _share_out(sets, finishes, settings, "evening out machines")
    return plan_from(
        problem, sets.sequences(t.batches(share) for t, share in zip(tables, shares, strict=True))
    )


def plan_makespan(problem: Problem, plan: Plan) -> float:
    return float(machine_costs(problem, sequences_of(problem, plan))[:, 0].max())


def proved_answer(problem: Problem, plan: Plan) -> Answer:
    value = plan_makespan(problem, plan)
    return Answer(plan, value, proved=True, lower_bound=value)


def _share_out(sets: Subsets, costs: list[np.ndarray], settings: Settings, stage: str) -> list[int]:
    """A set for each machine, such that the largest cost is least."""
    caps = [float(sets.loads.max(where=cost < math.inf, initial=0.0)) for cost in costs]
    cells = np.linspace(0.0, sets.work, _CELLS)
    values, choices = costs[0], []
    for machine in range(1, len(costs) - 1):
        floors = np.where(cells > sum(caps[machine:]) * TIE, math.inf, 0.0)
        before, values = values, np.full(sets.size, math.inf)
        choices.append(np.zeros(sets.size, np.int32))
        parts = Parts(LATEST, costs[machine], caps[machine], floors=floors)
        extend(sets, parts, before, values, choices[-1], settings, stage)
    done = int(np.argmin(np.maximum(values, costs[-1][::-1])))
    shares = [sets.size - 1 - done]
    for choice in reversed(choices):
        shares.append(int(choice[done]))
        done -= shares[-1]
    return [done, *reversed(shares)]
