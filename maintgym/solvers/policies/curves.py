"""Piecewise-linear functions of the clock: arrays with a row (time, value) for each corner.

Past its last corner, a curve rises at the rate at which the unfinished jobs cost when all are late.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.objectives import due_cost


class Landing(NamedTuple):
    """What a step leads to: the next state's last slope, and the finished job's due date and prices."""

    slope: float
    due: float
    early: float
    late: float


@compiled(inline="always")
def landed(curve: np.ndarray, landing: Landing, time: float, corner: int) -> tuple[float, int]:
    """The cost of landing at `time`. The search goes forward from `corner`, and returns where it ended."""
    last = len(curve) - 1
    own = due_cost(landing.due, landing.early, landing.late, time)
    if time >= curve[last, 0] or last == 0:
        return own + curve[last, 1] + landing.slope * (time - curve[last, 0]), corner
    while curve[corner + 1, 0] < time:
        corner += 1
    return own + _between(curve, corner, time), corner


@compiled
def cost_at(curve: np.ndarray, landing: Landing, time: float) -> float:
    return landed(curve, landing, time, corner_before(curve, time))[0]


@compiled
def corner_before(curve: np.ndarray, time: float) -> int:
    low, high = 0, len(curve) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve[middle, 0] < time else (low, middle)
    return low


@compiled
def shifted(curve: np.ndarray, landing: Landing, delay: float, begin: float, end: float) -> np.ndarray:
    """t -> the cost of landing at t + delay, from `begin` to `end`."""
    result, first = np.empty((len(curve) + 3, 2)), corner_before(curve, begin + delay)
    result[0, 0], result[0, 1], size = begin, landed(curve, landing, begin + delay, first)[0], 1
    for corner in range(first, len(curve) + 1):
        time = min(curve[corner, 0] - delay, end) if corner < len(curve) else end
        if result[size - 1, 0] < landing.due - delay < time:
            result[size, 0], result[size, 1] = landing.due - delay, cost_at(curve, landing, landing.due)
            size += 1
        if time == end:
            break
        if result[size - 1, 0] < time:
            own = due_cost(landing.due, landing.early, landing.late, curve[corner, 0])
            result[size, 0], result[size, 1] = time, curve[corner, 1] + own
            size += 1
    result[size, 0], result[size, 1] = end, cost_at(curve, landing, end + delay)
    return result[: size + 1]


@compiled(fastmath={"reassoc", "contract"})
def smeared(
    curve: np.ndarray,
    landing: Landing,
    atoms: np.ndarray,
    cell: float,
    delay: float,
    begin: float,
    end: float,
) -> tuple[np.ndarray, float]:
    """t -> the expected cost of landing after `delay` and a duration, from `begin` to `end`.

    The duration's atoms, all but the last, lie a cell apart. Also returns the largest second difference on
    the grid. What the grid misses is about a quarter of that where the cost is smooth, and up to all of it at
    a corner.
    """
    taps, first = len(atoms) - 1, begin - cell + delay
    size = max(int(np.ceil((end - begin) / cell)), 1) + 3  # with one more node on each side
    samples, chances, result = np.empty(size + taps), np.empty(taps), np.empty((size, 2))
    corner = tail_corner = 0
    for index in range(size + taps):
        samples[index], corner = landed(curve, landing, first + atoms[0, 0] + index * cell, corner)
    for tap in range(taps):
        chances[tap] = atoms[tap, 1]
    bend = 0.0
    for index in range(size):
        tail, tail_corner = landed(curve, landing, first + atoms[taps, 0] + index * cell, tail_corner)
        total = atoms[taps, 1] * tail
        for tap in range(taps):
            total += chances[tap] * samples[np.uint64(index + tap)]
        result[index, 0], result[index, 1] = begin + (index - 1) * cell, total
        if index > 1:
            bend = max(bend, abs(total - 2.0 * result[index - 1, 1] + result[index - 2, 1]))
    last = size - 3 if result[size - 3, 0] >= end else size - 2
    result[last, 1] = _between(result, last - 1, end)
    result[1, 0], result[last, 0] = begin, end
    return result[1 : last + 1], bend


@compiled
def combined(first: np.ndarray, second: np.ndarray, weight: float, lowest: bool) -> np.ndarray:
    """first + weight × second or, if `lowest`, their minimum. Both span the same times."""
    result = np.empty((2 * (len(first) + len(second)), 2))
    one = two = size = 0
    last_time = last_gap = last_value = 0.0
    while one < len(first) and two < len(second):
        time = min(first[one, 0], second[two, 0])
        at_one, at_two = first[one, 0] == time, second[two, 0] == time
        mine = first[one, 1] if at_one else _between(first, one - 1, time)
        other = second[two, 1] if at_two else _between(second, two - 1, time)
        one, two = one + at_one, two + at_two
        gap = mine - other
        if lowest and gap * last_gap < 0.0:
            part = last_gap / (last_gap - gap)
            crossing = last_time + part * (time - last_time)
            if result[size - 1, 0] < crossing < time:
                result[size, 0], result[size, 1] = crossing, last_value + part * (mine - last_value)
                size += 1
        result[size, 0], result[size, 1] = time, min(mine, other) if lowest else mine + weight * other
        last_time, last_gap, last_value = time, gap, mine
        size += 1
    return result[:size]


@compiled
def simplified(curve: np.ndarray, tolerance: float) -> tuple[np.ndarray, float]:
    """The curve without the corners that it can spare, and how far it moved, which is within `tolerance`."""
    result = np.empty_like(curve)
    result[0, 0], result[0, 1] = curve[0, 0], curve[0, 1]
    size, anchor, moved = 1, 0, 0.0
    while anchor < len(curve) - 1:
        end, lowest, highest = anchor + 1, -np.inf, np.inf
        while end < len(curve):
            run, rise = curve[end, 0] - curve[anchor, 0], curve[end, 1] - curve[anchor, 1]
            if end > anchor + 1 and not lowest * run <= rise <= highest * run:
                break
            lowest, highest = max(lowest, (rise - tolerance) / run), min(highest, (rise + tolerance) / run)
            end += 1
        result[size, 0], result[size, 1] = curve[end - 1, 0], curve[end - 1, 1]
        for corner in range(anchor + 1, end - 1):
            moved = max(moved, abs(curve[corner, 1] - _between(result, size - 1, curve[corner, 0])))
        size, anchor = size + 1, end - 1
    return result[:size], moved


@compiled(inline="always")
def _between(curve: np.ndarray, corner: int, time: float) -> float:
    part = (time - curve[corner, 0]) / (curve[corner + 1, 0] - curve[corner, 0])
    return curve[corner, 1] + part * (curve[corner + 1, 1] - curve[corner, 1])
