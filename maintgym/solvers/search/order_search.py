"""Local search over one machine's order and PMs, for any law and objective.

It judges a plan exactly, except that earliness and tardiness are taken at the expected completion times.
"""

import numpy as np

from maintgym.base import stopwatch
from maintgym.base.compiled import compiled
from maintgym.base.randomness import root_key, subkey, uniform
from maintgym.evaluation.plan_exact import expected_steps
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Tariff, due_cost, has_free_start, running_cost
from maintgym.model.plan import Plan, plan_from, sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.shared.method import Settings

_JOB_STEPS = 4e7  # the default effort: moves × jobs
_SLICE_SECONDS = 0.02


def improve_order(problem: Problem, plan: Plan, settings: Settings) -> Plan:
    """A plan that is no worse by that measure. Stops at the deadline or after `settings.iterations` moves."""
    tariff, law, size = tariff_of(problem), law_of(problem.machines[0]), len(problem.jobs)
    current = np.array(sequences_of(problem, plan)[0])
    best, free, key = current.copy(), has_free_start(problem.objective), root_key(settings.seed)
    moves = int(min(_JOB_STEPS / size, 400 * size**2)) if settings.iterations is None else settings.iterations
    costs = np.full(2, _cost(law, tariff, current, free)[0])  # of the current and the best
    # Uphill moves of about a thousandth of a job's share of the cost are taken at first, in a long search.
    heat, done, at_once = 1e-3 * abs(costs[0]) / size * min(moves / size**2 / 20, 1), 0, 1
    while done < moves and settings.seconds_left() > 0:
        settings.progress("improving the order", done / moves)
        began, stop = stopwatch.now(), min(done + at_once, moves)
        _anneal(law, tariff, free, current, best, costs, heat, key, done, stop, moves)
        done, at_once = stop, at_once * (2 if stopwatch.now() - began < _SLICE_SECONDS else 1)
    return plan_from(problem, [(best[0], best[1])], _cost(law, tariff, best, free)[1])


def with_periodic_pms(problem: Problem, order: np.ndarray) -> Plan:
    """A quick plan: the order with a PM every so many jobs, or with none, whichever costs least."""
    tariff, law, free = tariff_of(problem), law_of(problem.machines[0]), has_free_start(problem.objective)
    positions, tried = np.arange(len(order)), []
    for every in np.unique(np.geomspace(1, len(order), 1 + 2 * len(order).bit_length()).round()):
        for first in {0, int(law["pm_first"] and law["wear"] > 0)}:
            pms = np.append(first, positions[1:] % every == 0)
            tried.append((*_cost(law, tariff, np.array([order, pms]), free), pms))
        if len(tried) > 8 and min(cost for cost, _, _ in tried[-6:]) > min(cost for cost, _, _ in tried):
            break  # long stretches are the slowest to value, and are only getting worse
    _, start, pms = min(tried, key=lambda each: each[0])
    return plan_from(problem, [(order, pms)], start)


@compiled
def _anneal(
    law: Law,
    tariff: Tariff,
    free: bool,
    current: np.ndarray,
    best: np.ndarray,
    costs: np.ndarray,
    heat: float,
    key: np.uint64,
    first: int,
    stop: int,
    moves: int,
) -> None:
    size = current.shape[1]
    for move in range(first, stop):
        draws, trial = subkey(key, move), current.copy()
        kind, one = uniform(draws, 0), int(uniform(draws, 1) * size)
        distance = int(size ** (uniform(draws, 2) ** 2))  # mostly near
        two = min(max(one + (distance if uniform(draws, 3) < 0.5 else -distance), 0), size - 1)
        step = 1 if two > one else -1
        if kind < 0.15:
            trial[1, one] ^= 1
        elif kind < 0.3:
            trial[1, one], trial[1, two] = trial[1, two], trial[1, one]
        elif kind < 0.65:
            trial[0, one], trial[0, two] = trial[0, two], trial[0, one]
        else:  # move a job; the PMs keep their positions, or go with their jobs
            for row in range(1 if kind < 0.8 else 2):
                for at in range(one, two, step):
                    trial[row, at], trial[row, at + step] = trial[row, at + step], trial[row, at]
        trial[1, 0] *= law.pm_first
        cost = _cost(law, tariff, trial, free)[0]
        if cost < costs[0] - heat * max(1.0 - 2.0 * move / moves, 0.0) ** 2 * np.log(uniform(draws, 4)):
            improves = cost < costs[1]
            costs[0], costs[1] = cost, min(cost, costs[1])
            for row in range(2):
                for at in range(size):
                    current[row, at] = trial[row, at]
                    best[row, at] = trial[row, at] if improves else best[row, at]


@compiled
def _cost(law: Law, tariff: Tariff, plan: np.ndarray, free: bool) -> tuple[float, float]:
    """The cost of (jobs, PMs), and its start."""
    jobs, pms, times = plan[0], plan[1], np.empty(plan.shape[1])
    for at in range(len(jobs)):
        times[at] = tariff.times[jobs[at]]
    durations, failures = expected_steps(law, times, pms)
    start, clock, due = 0.0, 0.0, tariff.prices.due
    if free:  # end at the due date the first job after which a delay would cost more than it saves
        pull = tariff.late.sum()
        for at in range(len(jobs)):
            clock += durations[at]
            pull -= tariff.early[jobs[at]] + tariff.late[jobs[at]]
            if pull < 0.0:
                start = max(due - clock, 0.0)
                break
    cost, clock, holding = 0.0, start, tariff.holding.sum()
    for at in range(len(jobs)):
        clock += durations[at]
        cost += running_cost(tariff.prices, holding, pms[at], failures[at], durations[at], times[at])
        cost += due_cost(due, tariff.early[jobs[at]], tariff.late[jobs[at]], clock)
        holding -= tariff.holding[jobs[at]]
    return cost, start
