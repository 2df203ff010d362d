"""The best frozen plan under the `condition` law, for an objective that does not read the clock.

The end of a plan has a cost for each condition in which it may be entered. For every set of unfinished jobs
we keep the ends that no other beats in all conditions, and put one more job in front of each.
"""

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.job_sets import JobSets, Lattice
from maintgym.model.laws import branch
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Tariff, running_cost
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
        keys = np.arange(low, high)
        rows, jobs = sets.available(keys)
        share, holding = (
            sets.totals(keys, tariff.times) / tariff.times.sum(),
            sets.totals(keys, tariff.holding),
        )
        offers = (np.searchsorted(rows, np.arange(len(keys) + 1)), jobs, keys[rows] - sets.weights[jobs])
        while not _extend(law, tariff, low, share, holding, *offers, ends, first):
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
    law: Law,
    tariff: Tariff,
    low: int,
    share: np.ndarray,
    holding: np.ndarray,
    first_offer: np.ndarray,
    jobs: np.ndarray,
    children: np.ndarray,
    ends: np.ndarray,
    first: np.ndarray,
) -> bool:
    """Find the ends of the sets from key `low` on. False if `ends` has no room for them."""
    size = law.branches
    chances, own = np.empty((size, size)), np.empty(size)
    for row in range(len(share)):
        begin = stop = first[low + row]
        opening = low + row == len(first) - 2
        for offer in range(first_offer[row], first_offer[row + 1]):
            time = tariff.times[jobs[offer]]
            for pm in range(1 if opening else 2):
                for before in range(size):
                    own[before] = 0.0
                    for after in range(size):
                        chance, _, _, _, duration = branch(
                            law, float(before), time, pm, share[row], opening, after
                        )
                        chances[before, after] = chance
                        own[before] += chance * running_cost(
                            tariff.prices, holding[row], pm, 0.0, duration, time
                        )
                for rest in range(first[children[offer]], first[children[offer] + 1]):
                    if stop == len(ends):
                        return False
                    ends[stop, _ACTION], ends[stop, _REST] = 2 * jobs[offer] + pm, rest
                    for before in range(size):
                        ends[stop, _COSTS + before] = own[before]
                        for after in range(size):
                            ends[stop, _COSTS + before] += chances[before, after] * ends[rest, _COSTS + after]
                    stop = _admit(ends, begin, stop)
        first[low + row + 1] = stop
    return True


@compiled
def _admit(ends: np.ndarray, begin: int, new: int) -> int:
    """Keep row `new` unless one from `begin` beats it, and drop those that it beats. Returns the stop."""
    for old in range(begin, new):
        if _beats(ends, old, new):
            return new
    kept = begin
    for old in range(begin, new + 1):
        if old == new or not _beats(ends, new, old):
            for column in range(ends.shape[1]):
                ends[kept, column] = ends[old, column]
            kept += 1
    return kept


@compiled(inline="always")
def _beats(ends: np.ndarray, one: int, other: int) -> bool:
    beats = True
    for column in range(_COSTS, ends.shape[1]):
        beats &= ends[one, column] <= ends[other, column] + 1e-13 * abs(ends[other, column])
    return beats
