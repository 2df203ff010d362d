"""One machine as a finite process on a grid of time, which can do all that the real one can, and no later.

Its clock is the real clock rounded down. Every duration is rounded down, and it may idle, also before it
declares a job finished, so it can always catch up with the real clock. Delay therefore never helps it.

Rounding down loses half a cell with every job. On a `fair` grid a usual duration is instead rounded up or
down by a coin that keeps its mean, and so is the idle time that makes it up to the real duration. The clock
is then the real one plus noise that no real policy knows of, and the caller must pay for that noise.

Its age lags the real age, as it adds job times rounded down and stops at the last cell. It is forced to
fail at the least rate of any age from there to the oldest that can be reached. Every lifetime's hazard
rises, falls, or rises and then falls, so that least rate is at one of the two ends. The real machine fails
more. Under minimal repair that only delays it. Under restart a failure may be welcome, but none is better
than one at the job's very start, and the process may choose to have that one.

A lognormal duration is rounded down to one of a few quantiles. The lowest leaves out a chance of 6e-16.
Fatigue, set-ups and waits for a technician are left out, as they only delay.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from maintgym.model.hazard import CERTAIN, NEVER, time_to_hazard
from maintgym.model.machine import Law
from maintgym.model.objectives import Prices
from maintgym.solvers.bounds.effort import common_unit, whole_cells
from maintgym.solvers.bounds.pm_interval import hazards_from

NO_GROUP = -1
_QUANTILES = np.array([-8.0, -2.0, -1.2, -0.6, 0.0, 0.6, 1.2, 2.0])  # of a standard normal
_PARTS = 8  # of a job, in which a failure counts from the start
_MOST_REPAIRS = 5
_GROUPS_A_CELL = 8
_AGES = 32  # come in blocks of this many, which the processor takes at once


class Grid(NamedTuple):
    cell: float
    fair: bool

    def steps(self, times: np.ndarray) -> np.ndarray:
        """Each time rounded down. Jobs that are then equal form a group, and move the machine alike."""
        width = self.cell / _GROUPS_A_CELL if self.fair else self.cell
        return width * whole_cells(times, width)


class Moves(NamedTuple):
    """Actions, and their outcomes. Those that take no time come last, and lead to wear 0."""

    costs: np.ndarray  # [action, wear]
    first: np.ndarray  # [action + 1]: its outcomes begin here
    chances: np.ndarray  # [outcome, wear]
    delay: np.ndarray  # [outcome]: in cells of the clock
    wear: np.ndarray  # [outcome]: the next wear, or what is added to it
    adds: np.ndarray  # [outcome]: whether it is added
    group: np.ndarray  # [outcome]: of the job that it finishes, or NO_GROUP
    start: int  # the wear at time 0


class _End(NamedTuple):
    duration: float
    wear: int
    adds: bool
    group: int
    chances: np.ndarray | float


_Action = tuple[np.ndarray | float, list[_End]]  # its cost by wear, and its ends


def least_durations(law: Law, times: np.ndarray) -> np.ndarray:
    if law["ages"]:
        return times
    return times * law["slowdown"][: law["branches"]].min() * _levels(law["noise"])[0][0]


def moves_of(law: Law, prices: Prices, times: np.ndarray, work: float, grid: Grid, has_tiny: bool) -> Moves:
    """`times` has the shortest job of each group, and `work` is the most that the machine can be given.

    Jobs shorter than a cell belong to no group; `has_tiny` says that there are such jobs.
    """
    if law["ages"]:
        ages = _ages(law, times, work)
        actions = _ageing_actions(law, prices, times, ages, law["wear"] + work, grid.cell)
        start, wears = int(np.searchsorted(ages, law["wear"], "right")) - 1, len(ages)
    elif has_tiny:  # they change the condition for nothing, so take it to be the best throughout
        best = law["slowdown"][: law["branches"]].min()
        actions = [(0.0, _slowed(law, time * best, 0.0, 0, group, 1.0)) for group, time in enumerate(times)]
        start, wears = 0, 1
    else:
        actions, start, wears = _condition_actions(law, prices, times), law["branches"], law["branches"] + 1
    return _on_grid(actions, wears, grid, bool(law["ages"]), int(start))


def _on_grid(actions: list[_Action], wears: int, grid: Grid, fails: bool, start: int) -> Moves:
    """On a machine that `fails`, only an action's first end is usual."""
    first, keys, chances = [0], [], []
    for _, ends in actions:
        merged: dict[tuple[int, ...], np.ndarray] = defaultdict(lambda: np.zeros(wears))
        delays = whole_cells(np.array([end.duration for end in ends]), grid.cell).tolist()
        for place, (delay, end) in enumerate(zip(delays, ends, strict=True)):
            is_tossed = grid.fair and not (fails and place)
            up = min(max(end.duration / grid.cell - delay, 0.0), 1.0) if is_tossed else 0.0
            merged[delay, end.wear, end.adds, end.group] += (1 - up) * end.chances
            if up:
                merged[delay + 1, end.wear, end.adds, end.group] += up * end.chances
        keys += list(merged)
        chances += list(merged.values())
        first.append(len(keys))
    costs = np.array([np.broadcast_to(cost, wears) for cost, _ in actions], float)
    delay, wear, adds, group = np.array(keys, np.int64).T.copy()
    return Moves(costs, np.array(first), np.array(chances), delay, wear, adds, group, start)


def _levels(noise: float) -> list[tuple[float, float]]:
    """(factor, chance): a lognormal with mean 1, rounded down."""
    if not noise:
        return [(1.0, 1.0)]
    above = [1.0, *(0.5 * math.erfc(z / math.sqrt(2)) for z in _QUANTILES[1:]), 0.0]
    return list(
        zip(np.exp(noise * (_QUANTILES - noise / 2)).tolist(), (-np.diff(above)).tolist(), strict=True)
    )


def _slowed(
    law: Law, time: float, wait: float, wear: int, group: int, chances: np.ndarray | float
) -> list[_End]:
    return [_End(wait + time * by, wear, False, group, chances * part) for by, part in _levels(law["noise"])]


def _condition_actions(law: Law, prices: Prices, times: np.ndarray) -> list[_Action]:
    """The last wear stands for a machine before its first job, which runs in the starting condition."""
    size, actions = law["branches"], []
    for pm in range(2):
        rows = np.vstack([law["transitions"][pm, :size, :size], np.eye(size)[int(law["wear"])]])
        for group, time in enumerate(times):
            ends = [
                _slowed(law, time * law["slowdown"][after], pm * law["pm_time"], after, group, rows[:, after])
                for after in range(size)
            ]
            actions.append((pm * prices.pm, [end for some in ends for end in some]))
    return list(actions)


def _ages(law: Law, times: np.ndarray, work: float) -> np.ndarray:
    """Evenly spread, up to an age by which a PM has usually paid."""
    if law["life"]["family"] == NEVER:
        return np.zeros(1)
    ratio = law["pm_time"] / law["repair_time"] if law["repair_time"] else 1.0
    oldest = max(time_to_hazard(law["life"], 0.0, 1.0 + min(ratio, 10.0), law["wear"] + work), times[0])
    count = _AGES * int(np.clip(8 * oldest / times.mean() / _AGES, 1, 8))
    width = common_unit(times, oldest / count / 2) or oldest / count
    return width * np.arange(_AGES * max(round(oldest / width / _AGES), 1))


def _ageing_actions(
    law: Law, prices: Prices, times: np.ndarray, ages: np.ndarray, oldest: float, cell: float
) -> list[_Action]:
    repairs = [(law["repair_time"] * by, part) for by, part in _levels(law["repair_noise"])]
    parts = _PARTS if len(repairs) == 1 else _PARTS // 4  # each part has an outcome for each repair time
    actions: list[_Action] = []
    for group, time in enumerate(times.tolist()):
        older = min(int(whole_cells(time, ages[1])), len(ages) - 1) if len(ages) > 1 else 0
        done = _End(time, older, True, group, 1.0)
        if law["job_resumes"]:
            failures = _least_hazards(law, ages, oldest, np.array([0.0, time]))[0]
            actions.append((prices.failure * failures, _resumed(done, failures, repairs)))
            continue
        failed = _End(0.0, 0, False, NO_GROUP, 1.0) if law["retry_can_fail"] else done._replace(adds=False)
        edges = np.linspace(0.0, time, int(np.clip(time / cell + 1e-9, 1, parts)) + 1)
        hazards = _least_hazards(law, ages, oldest, edges)
        # A failure that would take no time on the grid is not forced.
        hazards[failed.duration + edges[:-1] + repairs[0][0] < cell] = 0.0
        alive = np.exp(-np.cumsum(np.vstack([np.zeros(len(ages)), hazards]), axis=0))
        ends = [
            failed._replace(duration=failed.duration + lost + repair, chances=fails * part)
            for lost, fails in zip(edges[:-1], alive[:-1] - alive[1:], strict=True)
            for repair, part in repairs
            if fails.any()
        ]
        actions.append((prices.failure * (1 - alive[-1]), [done._replace(chances=alive[-1]), *ends]))
        if not law["retry_can_fail"]:
            actions.append((prices.failure, [failed._replace(duration=time + repairs[0][0])]))
    actions.append((prices.pm, [_End(law["pm_time"], 0, False, NO_GROUP, 1.0)]))
    if law["repair_renews"]:
        actions.append((prices.failure, [_End(repairs[0][0], 0, False, NO_GROUP, 1.0)]))
    return actions


def _resumed(done: _End, failures: np.ndarray, repairs: list[tuple[float, float]]) -> list[_End]:
    """A Poisson number of repairs, at most a few. All but the first take their least time."""
    chances = [np.exp(-failures)]
    while len(chances) < _MOST_REPAIRS and np.min(sum(chances)) < 0.99:
        chances.append(chances[-1] * failures / len(chances))
    chances.append(np.maximum(1 - sum(chances), 0.0))
    return [done._replace(chances=chances[0])] + [
        done._replace(duration=done.duration + repair + more * repairs[0][0], chances=chance * part)
        for more, chance in enumerate(chances[1:])
        for repair, part in repairs
    ]


def _least_hazards(law: Law, ages: np.ndarray, oldest: float, edges: np.ndarray) -> np.ndarray:
    """[part, age]: the least hazard between two edges of a job that begins at that age or any later one."""
    points = edges[:, None] + np.append(ages, oldest)
    totals = hazards_from(law, 0.0, points.ravel()).reshape(points.shape)
    between = np.where(totals[1:] >= CERTAIN, 1e100, np.maximum(np.diff(totals, axis=0), 0.0))
    return np.minimum(between[:, :-1], between[:, -1:])
