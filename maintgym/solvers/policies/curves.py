"""Piecewise-linear functions of the clock: arrays with a row (time, value) for each corner.

A curve's last corner is at the due date. Past it, the curve rises at the unfinished jobs' rate of tardiness.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.objectives import due_cost


class Landing(NamedTuple):
    """What a step leads to: the next state's slope past the due date, and the finished job's prices."""

    slope: float
    early: float
    late: float


@compiled(inline="always")
def landed(curve: np.ndarray, landing: Landing, time: float, corner: int) -> tuple[float, int]:
    """The cost of landing at `time`. The search goes forward from `corner`, and returns where it ended."""
    last = len(curve) - 1
    due = curve[last, 0]
    own = due_cost(due, landing.early, landing.late, time)
    if time >= due or last == 0:
        return own + curve[last, 1] + landing.slope * (time - due), corner
    while curve[corner + 1, 0] < time:
        corner += 1
    return own + _between(curve, corner, time), corner


@compiled
def corner_before(curve: np.ndarray, time: float) -> int:
    low, high = 0, len(curve) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve[middle, 0] < time else (low, middle)
    return low


@compiled
def shifted(curve: np.ndarray, landing: Landing, delay: float, begin: float) -> np.ndarray:
    """t -> the cost of landing at t + delay, from `begin` to the due date."""
    due = curve[-1, 0]
    result = np.empty((len(curve) + 2, 2))
    first = corner_before(curve, begin + delay)
    result[0, 0], result[0, 1], size = begin, landed(curve, landing, begin + delay, first)[0], 1
    for corner in range(first, len(curve)):
        time = curve[corner, 0]
        if result[size - 1, 0] < time - delay < due:
            result[size, 0] = time - delay
            result[size, 1] = curve[corner, 1] + landing.early * (due - time)
            size += 1
    result[size, 0], result[size, 1] = due, landed(curve, landing, due + delay, first)[0]
    return result[: size + 1]


@compiled(fastmath={"reassoc", "contract"})
def smeared(curve: np.ndarray, landing: Landing, atoms: np.ndarray, cell: float, begin: float) -> np.ndarray:
    """t -> the expected cost of landing after a duration whose atoms, all but the last, lie a cell apart."""
    due, taps = curve[-1, 0], len(atoms) - 1
    size = max(int(np.ceil((due - begin) / cell)), 1) + 1
    samples, chances, result = np.empty(size + taps), np.empty(taps), np.empty((size, 2))
    corner = tail_corner = 0
    for index in range(size + taps):
        samples[index], corner = landed(curve, landing, begin + atoms[0, 0] + index * cell, corner)
    for tap in range(taps):
        chances[tap] = atoms[tap, 1]
    for index in range(size):
        time = begin + index * cell
        tail, tail_corner = landed(curve, landing, time + atoms[taps, 0], tail_corner)
        total = atoms[taps, 1] * tail
        for tap in range(taps):
            total += chances[tap] * samples[np.uint64(index + tap)]
        result[index, 0], result[index, 1] = time, total
    result[-1, 1] = _between(result, size - 2, due)
    if result[-2, 0] >= due:
        result[-2, 0] = due
        return result[:-1]
    result[-1, 0] = due
    return result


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
