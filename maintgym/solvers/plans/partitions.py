"""Tables over all sets of jobs, and the one step that every recursion over them takes.

Equal jobs form a kind. A set's number has a digit for each kind, its count, so disjoint sets add, the
whole is `size - 1`, and a set comes after all its subsets.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.job_sets import Lattice
from maintgym.model.objectives import Prices, Tariff
from maintgym.solvers.shared.budget import checkpoint
from maintgym.solvers.shared.method import Settings

# How `extend` adds a part to a set. ORDERED also charges the part's span to the weight that waits for it.
# UNORDERED wants the whole only, so each part holds the longest job left. LATEST takes the larger value.
SUM, ORDERED, UNORDERED, LATEST = range(4)
NO_CEILING = 1e300

Batch = tuple[bool, list[int]]  # whether a PM comes first, and the kinds in running order

_STEPS_A_CALL = 20_000_000
_LOAD_CELLS = 1024
_NOTHING = np.zeros(1)


class Subsets(Lattice):
    """All sets of some jobs, with kinds numbered from the longest."""

    def __init__(self, times: np.ndarray, holding: np.ndarray | None = None) -> None:
        free = np.zeros(len(times))
        self._order = np.argsort(-times, kind="stable")
        times, holding = times[self._order], free if holding is None else holding[self._order]
        super().__init__(Tariff(Prices(), times, holding, free, free))
        self.times, self.holding, self.work = times[self.jobs], holding[self.jobs], float(times.sum())

    @cached_property
    def loads(self) -> np.ndarray:
        return self.table(self.times)

    def table(self, amounts: np.ndarray) -> np.ndarray:
        """For each set, the sum over its jobs of an amount given for each kind."""
        sums = np.zeros(1)
        for count, amount in zip(self.counts, amounts, strict=True):
            sums = np.add.outer(amount * np.arange(count + 1), sums).ravel()
        return sums

    def kinds_in(self, number: int) -> list[int]:
        return np.repeat(np.arange(len(self.counts)), self.digits(np.array([number]))[0]).tolist()

    def sequences(self, machines: Iterable[list[Batch]]) -> list[tuple[list[int], list[int]]]:
        """(jobs, PM flags) for each machine's batches."""
        unused = [iter(self._order[self.first_equal == job].tolist()) for job in self.jobs]
        return [
            (
                [next(unused[kind]) for _, kinds in batches for kind in kinds],
                [int(pm and not place) for pm, kinds in batches for place in range(len(kinds))],
            )
            for batches in machines
        ]

    def count_by_load(self, cap: float, ways: Callable[[int, int], int] = lambda count, taken: 1) -> float:
        """About how many sets have a load up to `cap`. One that has `taken` of a kind counts `ways` times."""
        found = np.zeros(_LOAD_CELLS + 1)
        found[0] = 1.0
        for count, time in zip(self.counts.tolist(), self.times / cap, strict=True):
            before, found = found, np.zeros_like(found)
            for taken in range(min(count, int(1 / time)) + 1):
                shift = int(taken * time * _LOAD_CELLS)
                found[shift:] += ways(count, taken) * before[: len(found) - shift]
        return float(found.sum())

    def count_pairs(self, cap: float) -> float:
        """About how many pairs of disjoint sets there are, of which one has a load up to `cap`."""
        return self.count_by_load(min(cap, 2 * self.work), lambda count, taken: count - taken + 1)


class Parts(NamedTuple):
    """What `extend` may add to a set, and at which cost."""

    rule: int
    costs: np.ndarray  # of each set as one part
    cap: float  # the largest load of a part, unless it is a single job
    reach: float = math.inf  # the largest load of a set with its new part
    # Over equal cells of load from 0 to all the work: the least that a rest of that load will add.
    floors: np.ndarray = _NOTHING
    ceiling: float = NO_CEILING  # a set that must end above this is not extended
    spans: np.ndarray = _NOTHING
    weights: np.ndarray = _NOTHING


def extend(
    sets: Subsets,
    parts: Parts,
    before: np.ndarray,
    after: np.ndarray,
    last_parts: np.ndarray,
    settings: Settings,
    stage: str,
) -> None:
    """Lower after[set + part] to what before[set] and the part cost, noting the part in `last_parts`.

    With one array as both `before` and `after`, any number of parts is added.
    """
    scratch, done = np.empty(sets.size, np.int32), 0
    while done < sets.size:
        checkpoint(settings, stage, done / sets.size)
        done = _extend(sets.counts, sets.strides, sets.loads, parts, before, after, last_parts, scratch, done)


def trace(last_parts: np.ndarray, number: int) -> tuple[int, list[int]]:
    """The set that `extend` began with, and the parts that it added to reach `number`."""
    parts: list[int] = []
    while last_parts[number]:
        parts.insert(0, int(last_parts[number]))
        number -= parts[0]
    return number, parts


@compiled
def _extend(
    counts: np.ndarray,
    strides: np.ndarray,
    loads: np.ndarray,
    parts: Parts,
    before: np.ndarray,
    after: np.ndarray,
    last_parts: np.ndarray,
    found: np.ndarray,
    start: int,
) -> int:
    rule, costs, cap, reach, floors, ceiling, spans, weights = parts
    whole, steps = len(loads) - 1, 0
    cells = (len(floors) - 1) / loads[whole]
    for done in range(start, whole + 1):
        steps += 1
        if steps > _STEPS_A_CALL:
            return done
        so_far, rest = before[done], whole - done
        if rule == UNORDERED:
            ceiling = min(ceiling, after[whole])
        if so_far > NO_CEILING or so_far + floors[int(loads[rest] * cells)] > ceiling:
            continue
        room, size, digits = min(cap, reach - loads[done]), 1, rest
        found[0] = 0
        for kind in range(len(counts)):
            digits, left = divmod(digits, counts[kind] + 1)
            if rule == UNORDERED and left and found[0] == 0:
                found[0], left = strides[kind], left - 1
            begin = 0
            for _ in range(left):
                end = size
                for at in range(begin, end):
                    part = found[at] + strides[kind]
                    if loads[part] <= room or found[at] == 0:
                        found[size] = part
                        size += 1
                steps += end - begin + 5
                begin = end
        for at in range(size):
            part = found[at]
            value = max(so_far, costs[part]) if rule == LATEST else so_far + costs[part]
            if rule == ORDERED:
                value += spans[part] * weights[rest - part]
            if value < after[done + part]:
                after[done + part], last_parts[done + part] = value, part
    return whole + 1
