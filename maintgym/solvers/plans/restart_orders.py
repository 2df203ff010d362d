"""The best order of every set of jobs as one batch on a restart machine, by branch and bound.

The age before a job is the load since the last renewal: the load of a set, so every risk is tabulated once.
The bound lets the order of the rest R adapt to failures, which no frozen order can beat, whatever the life:

    W(R, a) = min over j in R of  overhead(a, j) + s × W(R - j, a + p_j) + (1 - s) × W(R - j, p_j),

where s is the chance that j survives from age a. A depth-first search carries the distribution of age, and
drops a beginning whose overhead and expected W cannot beat the best order so far, or a plan with more PMs.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, lean
from maintgym.model.hazard import survival
from maintgym.model.laws import restart
from maintgym.model.machine import Law
from maintgym.solvers.plans.partitions import Subsets
from maintgym.solvers.shared.budget import check_size, checkpoint, in_blocks
from maintgym.solvers.shared.method import Settings

_STEPS_A_CALL = 30_000_000
_RISKS_A_CALL = 2**17
_NOISE = 1e-11  # of the ceiling: orders that differ by less are equal, as all are for a constant hazard
# A level of the search: the set so far, its overhead, and the kind that is being tried next.
_LEVEL = np.dtype([("set", "i8"), ("overhead", "f8"), ("kind", "i8")])


class Orders(NamedTuple):
    overheads: np.ndarray  # for each set; inf if it cannot end by the ceiling, or does better with a PM
    rows: np.ndarray  # for each set, its row of `kinds`
    kinds: np.ndarray  # [row, position]


class _Tables(NamedTuple):
    """The sets below the ceiling are rows, by rising load. Layer 1 adds the starting age to ages."""

    counts: np.ndarray
    strides: np.ndarray
    sets: np.ndarray  # by row
    rows: np.ndarray  # by set
    digits: np.ndarray  # [row, kind]
    risks: np.ndarray  # [layer, row of the age, kind, (chance of no failure, expected overhead)]
    offsets: np.ndarray  # by row
    bounds: np.ndarray  # W: [layer, offset of the rest + row of the age]


def deepest(sets: Subsets, ceiling: float) -> int:
    """The most jobs that fit below the ceiling."""
    return int(np.searchsorted(np.cumsum(np.repeat(sets.times, sets.counts)[::-1]), ceiling, side="right"))


def best_orders(law: Law, sets: Subsets, ceiling: float, settings: Settings) -> tuple[Orders, Orders]:
    """For an opening batch, and for one that follows a PM."""
    tables, depth, found = _tables(law, sets, ceiling, settings), deepest(sets, ceiling) + 1, []
    rooms, count = ceiling - sets.loads[tables.sets], len(tables.sets)
    for layer in range(len(tables.risks)):
        orders = Orders(np.full(sets.size, math.inf), tables.rows, np.zeros((count, depth), np.int8))
        path, chances = np.zeros(depth + 1, _LEVEL), np.ones((depth + 1, depth + 1))
        least, left = np.zeros(count), np.zeros_like(sets.counts)
        orders.overheads[0], row, level = 0.0, 0, -1
        while row < count:
            checkpoint(settings, "ordering batches", row / count)
            row, level = _search(
                tables, layer, law["pm_time"], rooms, orders, least, path, chances, left, row, level
            )
        found.append(orders)
    return found[-1], found[0]


def _tables(law: Law, sets: Subsets, ceiling: float, settings: Settings) -> _Tables:
    fitting = np.flatnonzero(sets.loads <= ceiling)
    fitting = fitting[np.argsort(sets.loads[fitting], kind="stable")]
    loads, rows, kinds = sets.loads[fitting], np.zeros(sets.size, np.int32), len(sets.times)
    rows[fitting] = np.arange(len(fitting))
    ages = [0.0, law["wear"]] if law["wear"] else [0.0]
    risks = np.zeros((len(ages), len(fitting), kinds, 2))
    for table, age in zip(risks, ages, strict=True):
        for low, high in in_blocks(0, len(fitting), _RISKS_A_CALL / kinds, settings, "tabulating risks"):
            _tabulate(law, age, loads[low:high], sets.times, ceiling, table[low:high])
    offsets = np.append(0, np.cumsum(np.searchsorted(loads, ceiling * (1 + 1e-13) - loads, side="right")))
    check_size(8.0 * len(ages) * offsets[-1] + risks.nbytes, 0.0, Settings())
    bounds, digits = np.zeros((len(ages), offsets[-1])), sets.digits(fitting).astype(np.int16)
    tables = _Tables(sets.counts, sets.strides, fitting, rows, digits, risks, offsets, bounds)
    for low, high in in_blocks(
        1, len(fitting), _STEPS_A_CALL / kinds / len(fitting), settings, "bounding orders"
    ):
        _bound(tables, low, high)
    return tables


@compiled
def _tabulate(
    law: Law, age: float, loads: np.ndarray, times: np.ndarray, ceiling: float, risks: np.ndarray
) -> None:
    wears = np.empty((3, 2))
    for row in range(len(loads)):
        for kind in range(len(times)):
            if loads[row] + times[kind] <= ceiling * (1.0 + 1e-12):
                wears[0, 0], wears[0, 1] = age + loads[row], 1.0
                duration = restart.frozen_step(law, wears, 1, times[kind], 0)[2]
                risks[row, kind, 0] = survival(law.life, age + loads[row], times[kind])
                risks[row, kind, 1] = duration - times[kind]


@compiled
def _bound(tables: _Tables, low: int, high: int) -> None:
    counts, strides, sets, rows, digits, risks, offsets, bounds = tables
    for rest in range(low, high):
        for age in range(offsets[rest + 1] - offsets[rest]):
            overlap = False
            for kind in range(len(counts)):
                overlap |= digits[rest, kind] + digits[age, kind] > counts[kind]
            for layer in range(0 if overlap else len(risks)):
                least = np.inf
                for kind in range(len(counts)):
                    if digits[rest, kind]:
                        later, survives = (
                            offsets[rows[sets[rest] - strides[kind]]],
                            risks[layer, age, kind, 0],
                        )
                        value = survives * bounds[layer, later + rows[sets[age] + strides[kind]]]
                        value += (1.0 - survives) * bounds[0, later + rows[strides[kind]]]
                        least = min(least, value + risks[layer, age, kind, 1])
                bounds[layer, offsets[rest] + age] = least


@compiled
def _search(
    tables: _Tables,
    layer: int,
    pm_time: float,
    rooms: np.ndarray,
    orders: Orders,
    least: np.ndarray,
    path: np.ndarray,
    chances: np.ndarray,
    left: np.ndarray,
    row: int,
    level: int,
) -> tuple[int, int]:
    """Go on for a while from this row and level (-1: the row is finished), and return those reached.

    least[row] is the overhead to beat. chances[level, 0] is the chance that nothing has failed, and
    chances[level, i] that job i was the last to.
    """
    counts, strides, sets, rows, digits, risks, _, _ = tables
    noise, steps = _NOISE * rooms[0], 0
    while steps < _STEPS_A_CALL:
        steps += 1
        if level < 0:
            row, level = row + 1, 0
            if row == len(sets):
                break
            least[row], path[0].kind = np.inf, 0
            for kind in range(len(counts)):
                left[kind] = digits[row, kind]
                if left[kind]:  # any job could go last, after a PM
                    others = least[rows[sets[row] - strides[kind]]]
                    least[row] = min(least[row], others + pm_time + risks[0, 0, kind, 1] + 2.0 * noise)
        done, kind = path[level].set, path[level].kind
        if kind == len(counts):
            level -= 1
            if level >= 0:
                left[path[level].kind] += 1
                path[level].kind += 1
            continue
        if not left[kind]:
            path[level].kind += 1
            continue
        more = done + strides[kind]
        overhead, ahead = _one_more(tables, layer, path, chances, row, level)
        steps += 2 * level
        if overhead + ahead >= min(least[row] - noise, rooms[row]):
            path[level].kind += 1
        elif more == sets[row]:
            least[row] = orders.overheads[more] = overhead
            for at in range(level + 1):
                orders.kinds[row, at] = path[at].kind
            path[level].kind += 1
        else:
            left[kind] -= 1
            level += 1
            path[level].set, path[level].overhead, path[level].kind = more, overhead, 0
    return row, level


@lean
def _one_more(
    tables: _Tables, layer: int, path: np.ndarray, chances: np.ndarray, row: int, level: int
) -> tuple[float, float]:
    """Fill the next level's chances for the kind being tried: (overhead with it, bound on the rest's)."""
    _, strides, sets, rows, _, risks, offsets, bounds = tables
    done, kind, overhead = path[level].set, path[level].kind, path[level].overhead
    more = done + strides[kind]
    later, fails, ahead = offsets[rows[sets[row] - more]], 0.0, 0.0
    for last in range(level + 1):
        since, own = (path[last - 1].set, 0) if last else (0, layer)
        age, chance = rows[done - since], chances[level, last]
        overhead += chance * risks[own, age, kind, 1]
        chances[level + 1, last] = chance * risks[own, age, kind, 0]
        fails += chance - chances[level + 1, last]
        ahead += chances[level + 1, last] * bounds[own, later + rows[more - since]]
    chances[level + 1, level + 1] = fails
    return overhead, ahead + fails * bounds[0, later + rows[strides[kind]]]
