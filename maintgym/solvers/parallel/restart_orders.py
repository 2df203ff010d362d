"""The best order of every set of jobs as one batch on a restart machine.

A depth-first search runs through the orders and carries the distribution of age, which is the load since the
last failure: the load of a set, so every risk is tabulated once.

An order is dropped when another order of the same jobs is sure to stay ahead. Both leave the same age with
the same chance q that nothing failed, so whatever follows, their futures differ by at most (1 - q) times the
sum, over the jobs that follow, of the range of a job's overhead over all ages. That needs no assumption about
the lifetime, and leaves little to search on a machine that seldom fails.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.model.compiled import compiled
from maintgym.model.hazard import survival
from maintgym.model.laws import restart
from maintgym.model.machine import Law
from maintgym.solvers.exact.subsets import Subsets, checkpoint
from maintgym.solvers.method import Settings

_STEPS_A_CALL = 30_000_000
_RISKS_A_CALL = 2**17
# A level of the search: the set so far, its overhead, and the kind that is being tried next.
_LEVEL = np.dtype([("set", "i8"), ("overhead", "f8"), ("kind", "i8")])


class Orders(NamedTuple):
    overheads: np.ndarray  # for each set; inf if it cannot end by the ceiling
    rows: np.ndarray  # for each set, its row of `kinds`
    kinds: np.ndarray  # [row, position]


def deepest(sets: Subsets, ceiling: float) -> int:
    """The most jobs that fit below the ceiling."""
    return int(np.searchsorted(np.cumsum(np.repeat(sets.times, sets.counts)[::-1]), ceiling, side="right"))


def best_orders(law: Law, sets: Subsets, ceiling: float, settings: Settings) -> tuple[Orders, Orders]:
    """For an opening batch, and for one that follows a PM, among those that can end by `ceiling`."""
    fitting = np.flatnonzero(sets.loads <= ceiling)
    rows = np.zeros(sets.size, np.int32)
    rows[fitting] = np.arange(len(fitting))
    ages = [0.0, law["wear"]] if law["wear"] else [0.0]
    risks = np.full((len(ages), len(fitting), len(sets.times), 2), math.nan)
    block = _RISKS_A_CALL // len(sets.times)
    for table, age in zip(risks, ages, strict=True):
        for start in range(0, len(fitting), block):
            checkpoint(settings, "tabulating risks", start / len(fitting))
            loads = sets.loads[fitting[start : start + block]]
            _tabulate(law, age, loads, sets.times, ceiling, table[start : start + block])
    overheads = risks[..., 1].reshape(-1, len(sets.times))
    ranges = np.nan_to_num(np.fmax.reduce(overheads) - np.fmin.reduce(overheads))
    ahead = np.minimum(sets.table(ranges)[::-1], (ranges / sets.times).max() * (ceiling - sets.loads))
    depth, found = deepest(sets, ceiling) + 1, []
    for table in risks:
        orders = Orders(np.full(sets.size, math.inf), rows, np.zeros((len(fitting), depth), np.int8))
        orders.overheads[0] = 0.0
        path, chances = np.zeros(depth + 1, _LEVEL), np.ones((depth + 1, depth + 1))
        level, taken = 0, np.zeros_like(sets.counts)
        while level >= 0:
            checkpoint(settings, "ordering batches", path["kind"][0] / len(sets.times))
            level = _search(
                sets.counts,
                sets.strides,
                sets.loads,
                table,
                risks[0],
                ahead,
                ceiling,
                orders,
                path,
                chances,
                taken,
                level,
            )
        found.append(orders)
    return found[-1], found[0]


@compiled
def _tabulate(
    law: Law, age: float, loads: np.ndarray, times: np.ndarray, ceiling: float, risks: np.ndarray
) -> None:
    """risks[load, kind] = (the chance of no failure, the expected overhead)."""
    spread = np.empty((3, 2))
    for row in range(len(loads)):
        for kind in range(len(times)):
            if loads[row] + times[kind] <= ceiling * (1.0 + 1e-12):
                spread[0, 0], spread[0, 1] = age + loads[row], 1.0
                duration = restart.frozen_step(law, spread, np.int64(1), times[kind], np.int64(0))[2]
                risks[row, kind, 0] = survival(law.life, age + loads[row], times[kind])
                risks[row, kind, 1] = duration - times[kind]


@compiled
def _search(
    counts: np.ndarray,
    strides: np.ndarray,
    loads: np.ndarray,
    unfailed: np.ndarray,
    renewed: np.ndarray,
    ahead: np.ndarray,
    ceiling: float,
    orders: Orders,
    path: np.ndarray,
    chances: np.ndarray,
    taken: np.ndarray,
    level: int,
) -> int:
    """Go on for a while, and return the level reached: -1 at the end.

    chances[level, 0] is the chance that nothing has failed, and [level, i] that job i was the last to.
    """
    least, rows, best_kinds = orders
    steps = 0
    while level >= 0 and steps < _STEPS_A_CALL:
        done, kind = path[level].set, path[level].kind
        steps += 1
        if kind == len(counts):
            level -= 1
            if level >= 0:
                taken[path[level].kind] -= 1
                path[level].kind += 1
            continue
        more = done + strides[kind]
        if taken[kind] == counts[kind] or loads[more] > ceiling:
            path[level].kind += 1
            continue
        overhead = path[level].overhead + chances[level, 0] * unfailed[rows[done], kind, 1]
        survives = chances[level + 1, 0] = chances[level, 0] * unfailed[rows[done], kind, 0]
        for last in range(1, level + 1):
            row = rows[done - path[last - 1].set]
            overhead += chances[level, last] * renewed[row, kind, 1]
            chances[level + 1, last] = chances[level, last] * renewed[row, kind, 0]
            survives += chances[level + 1, last]
        chances[level + 1, level + 1] = max(1.0 - survives, 0.0)
        steps += level
        lead = (1.0 - chances[level + 1, 0]) * ahead[more] - 1e-14 * ceiling
        if overhead + loads[more] > ceiling or overhead >= least[more] + lead:
            path[level].kind += 1
            continue
        if overhead < least[more]:
            least[more] = overhead
            for at in range(level + 1):
                best_kinds[rows[more], at] = path[at].kind
        taken[kind] += 1
        level += 1
        path[level].set, path[level].overhead, path[level].kind = more, overhead, 0
    return level
