"""The best frozen plan under the `condition` law, for an objective that does not read the clock.

The end of a plan has a cost for each condition in which it may be entered. For every set of unfinished jobs
we keep the ends that no other beats in all conditions, and put one more job in front of each.
"""

import numpy as np

from maintgym.base.compiled import compiled, inner
from maintgym.model.job_sets import JobSets, Lattice, Offers
from maintgym.model.laws.condition import chance_of, stretch
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Prices, running_cost
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.shared.budget import as_float, check_size, in_blocks
from maintgym.solvers.shared.method import Answer, Settings

_ACTION, _REST, _COSTS = range(3)  # the columns of an end: its first action, the end that follows, its costs
_BLOCK = 64


def best_plan_by_condition(problem: Problem, sets: JobSets, settings: Settings) -> Answer:
    tariff, law = tariff_of(problem), law_of(problem.machines[0])
    kinds, width = len(sets.jobs) if isinstance(sets, Lattice) else 1, _COSTS + law["branches"]
    size = as_float(sets.size)
    check_size(size * width * 8 * 6, size * kinds * width**2 * 1e-8, settings)
    ends, first = np.zeros((4096, width)), np.ones(sets.size + 1, np.int64)
    first[0] = 0
    for low, high in in_blocks(1, sets.size, _BLOCK * kinds, settings, "solving exactly"):
        offers = sets.offers(np.arange(low, high), tariff)
        while not _extend(law, tariff.prices, tariff.times.sum(), low, offers, ends, first):
            check_size(3 * ends.nbytes, 0, settings)
            ends = np.concatenate([ends, ends])
    column = _COSTS + int(law["wear"])
    end = first[-2] + np.argmin(ends[first[-2] : first[-1], column])
    value, actions = ends[end, column], []
    while end:
        actions.append(int(ends[end, _ACTION]))
        end = int(ends[end, _REST])
    return Answer(plan_from(problem, [sets.sequence(actions)]), value, proved=True)


@compiled
def _extend(
    law: Law, prices: Prices, work: float, low: int, offers: Offers, ends: np.ndarray, first: np.ndarray
) -> bool:
    """Find the ends of the sets from key `low` on. False if `ends` has no room for them."""
    size, at = law.branches, np.uint64  # an unsigned index is not tested for being negative
    chances, rates = np.empty((2, size, size)), np.empty((2, size))
    for row in range(len(offers.work)):
        key, held = low + row, offers.holding[row]
        begin = stop = winner = first[key]
        opening, longer = key == len(first) - 2, stretch(law, offers.work[row] / work)
        for pm in range(2):
            for before in range(size):
                slowdown = 0.0
                for after in range(size):
                    chances[pm, before, after] = chance_of(law, before, after, pm, opening)
                    slowdown += chances[pm, before, after] * law.slowdown[after]
                rates[pm, before] = running_cost(prices, held, 0.0, 0.0, longer * slowdown, 1.0)
        for offer in range(offers.first[row], offers.first[row + 1]):
            time, child = offers.time[offer], key - offers.weight[offer]
            for pm in range(1 if opening else 2):
                pm_cost = running_cost(prices, held, float(pm), 0.0, pm * law.pm_time, 0.0)
                for rest in range(first[child], first[child + 1]):
                    if stop == len(ends):
                        return False
                    for before in range(size):
                        cost = pm_cost + time * rates[pm, before]
                        for after in range(size):
                            cost += chances[pm, before, after] * ends[at(rest), _COSTS + after]
                        ends[at(stop), _COSTS + before] = cost
                    # Most ends lose, and mostly to the same one as the end before.
                    if winner < stop and _beats(ends, winner, stop):
                        continue
                    winner = begin
                    while winner < stop and not _beats(ends, winner, stop):
                        winner += 1
                    if winner == stop:
                        ends[stop, _ACTION], ends[stop, _REST] = 2 * offers.job[offer] + pm, rest
                        stop = _admit(ends, begin, stop)
        first[key + 1] = stop
    return True


@inner
def _admit(ends: np.ndarray, begin: int, new: int) -> int:
    """Keep row `new`, and drop those from `begin` that it beats. Returns the stop."""
    kept = begin
    for old in range(begin, new + 1):
        if old == new or not _beats(ends, new, old):
            for column in range(ends.shape[1]):
                ends[kept, column] = ends[old, column]
            kept += 1
    return kept


@inner
def _beats(ends: np.ndarray, one: int, other: int) -> bool:
    for column in range(_COSTS, ends.shape[1]):
        cost = ends[np.uint64(other), column]
        if ends[np.uint64(one), column] > cost + 1e-13 * abs(cost):
            return False
    return True
