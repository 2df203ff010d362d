"""The one move of the search: two stretches of items, of which one may be empty, change places.

That inserts or swaps jobs and blocks, on a machine or between two, and adds, drops or shifts PMs.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import inner
from maintgym.base.randomness import subkey
from maintgym.solvers.search.shop.estimate import is_in_step, leap, take_step
from maintgym.solvers.search.shop.lanes import Lanes, lane_cost, last_mark, put, remark
from maintgym.solvers.search.shop.outlook import MARK, STEADY, Outlook

PIECE = np.dtype([(name, "i8") for name in ("lane", "first", "stop")])
# A lane after the move: its items before the place `kept`, then the pieces from `first` up to `stop`.
SIDE = np.dtype([(name, "i8") for name in ("lane", "kept", "first", "stop")])

_PM_SHARE, _ELSEWHERE_SHARE, _BLOCK_SHARE, _SWAP_SHARE = 0.24, 0.6, 0.4, 0.5


class Move(NamedTuple):
    sides: np.ndarray  # SIDE [2]; within one lane, the second is empty and names the spare lane
    pieces: np.ndarray  # PIECE [4]
    marks: np.ndarray  # MARK [1], to work in
    items: np.ndarray  # likewise
    work: np.ndarray  # [1]: moves drawn and steps taken, which is about proportional to time


def empty_move(lanes: Lanes) -> Move:
    items = np.zeros(len(lanes.marks), np.int32)
    return Move(np.zeros(2, SIDE), np.zeros(4, PIECE), np.zeros(1, MARK), items, np.zeros(1, np.int64))


@inner
def fraction(bits: np.uint64, index: int) -> float:
    """One of the four fractions in [0, 1) that random bits hold."""
    return float(np.int64((bits >> np.uint64(16 * index)) & np.uint64(0xFFFF))) / 65536.0


@inner
def _mostly_small(draw: float, count: int) -> int:
    """From 0 up to `count`, which is not reached unless it is 0."""
    return int(draw * draw * draw * count)


@inner
def _length(draw: float, most: int) -> int:
    if draw >= _BLOCK_SHARE:
        return min(1, most)
    return min(2 + _mostly_small(draw * (1.0 / _BLOCK_SHARE), most), most)


@inner
def draw_move(outlook: Outlook, lanes: Lanes, move: Move, key: np.uint64) -> bool:
    """False if the draw leads nowhere."""
    bits, more = subkey(key, 0), subkey(key, 1)
    jobs, spare = len(outlook.shop.jobs), len(outlook.wears)
    job = outlook.waiting[int(fraction(bits, 0) * len(outlook.waiting))]
    lane, first = lanes.spots[job].lane, lanes.spots[job].place
    upkeep, elsewhere = fraction(bits, 1), fraction(bits, 3)
    if outlook.wears[lane].kind != STEADY and upkeep < _PM_SHARE:
        pms = lanes.sizes[spare]
        if first == 1 or lanes.items[lane, first - 1] < jobs:
            _exchange(lanes, move, lane, first, first, spare, pms - 1, pms)
            return pms > 1
        if upkeep < _PM_SHARE / 3:
            _exchange(lanes, move, lane, first - 1, first, spare, pms, pms)
            return True
        first -= 1
    size = lanes.sizes[lane]
    stop = first + _length(fraction(bits, 2), size - first)
    swaps, side = fraction(more, 0) < _SWAP_SHARE, fraction(more, 1)
    if spare > 1 and elsewhere < _ELSEWHERE_SHARE:
        other = _other_machine(outlook, job, lane, elsewhere * (1.0 / _ELSEWHERE_SHARE), side)
        room, offset = lanes.sizes[other], 2.0 * fraction(more, 2) - 1.0
        begins = lanes.marks[lanes.items[lane, first - 1]].time
        at = _place_at(lanes, other, begins) + int(np.floor(offset * offset * offset * room + 0.5))
        at = min(max(at, 1), room)
        length = _length(fraction(more, 3), room - at) if swaps else 0
        _exchange(lanes, move, lane, first, stop, other, at, at + length)
        return outlook.shop.times[other, job] > 0.0
    if side < 0.5:
        at = stop + _mostly_small(fraction(more, 2), size - stop) + (not swaps)
        length = _length(fraction(more, 3), size - at) if swaps else 0
        _reorder(lanes, move, lane, first, stop, at, at + length)
        return stop < size
    at = first - _mostly_small(fraction(more, 2), first - 1) - (not swaps)
    length = _length(fraction(more, 3), at - 1) if swaps else 0
    _reorder(lanes, move, lane, at - length, at, first, stop)
    return first > 1


@inner
def _other_machine(outlook: Outlook, job: int, machine: int, draw: float, another: float) -> int:
    """Of two at random, the one that is quicker at the job."""
    times, others = outlook.shop.times, len(outlook.wears) - 1
    one, two = int(draw * others), int(another * others)
    one, two = one + (one >= machine), two + (two >= machine)
    return two if times[one, job] == 0.0 or 0.0 < times[two, job] < times[one, job] else one


@inner
def _place_at(lanes: Lanes, machine: int, time: float) -> int:
    """The place of the item that is under way at this time, or the lane's end."""
    place, count = 0, lanes.sizes[machine]
    while count > 1:
        half = count >> 1
        place += half if lanes.marks[lanes.items[machine, place + half]].time <= time else 0
        count -= half
    return place + 1


@inner
def _reorder(lanes: Lanes, move: Move, lane: int, first: int, stop: int, later: int, end: int) -> None:
    _set_side(move, 0, lane, first, 0, 4)
    _set_side(move, 1, len(lanes.sizes) - 1, lanes.sizes[-1], 4, 4)
    _set_piece(move, 0, lane, later, end)
    _set_piece(move, 1, lane, stop, later)
    _set_piece(move, 2, lane, first, stop)
    _set_piece(move, 3, lane, end, lanes.sizes[lane])


@inner
def _exchange(
    lanes: Lanes, move: Move, lane: int, first: int, stop: int, other: int, at: int, end: int
) -> None:
    _set_side(move, 0, lane, first, 0, 2)
    _set_piece(move, 0, other, at, end)
    _set_piece(move, 1, lane, stop, lanes.sizes[lane])
    _set_side(move, 1, other, at, 2, 4)
    _set_piece(move, 2, lane, first, stop)
    _set_piece(move, 3, other, end, lanes.sizes[other])


@inner
def _set_side(move: Move, index: int, lane: int, kept: int, first: int, stop: int) -> None:
    side = move.sides[index]
    side.lane, side.kept, side.first, side.stop = lane, kept, first, stop


@inner
def _set_piece(move: Move, index: int, lane: int, first: int, stop: int) -> None:
    piece = move.pieces[index]
    piece.lane, piece.first, piece.stop = lane, first, stop


@inner
def change_of(outlook: Outlook, lanes: Lanes, move: Move, roughly: bool) -> float:
    """What the move adds to the cost. Roughly, it leaps over all that it can, and tends to say too little."""
    mark, marks, change, steps = move.marks[0], lanes.marks, 0.0, 0
    for index in range(2):
        side = move.sides[index]
        machine = side.lane
        if machine == len(outlook.wears):
            break
        move.marks[0] = marks[lanes.items[machine, side.kept - 1]]
        for number in range(side.first, side.stop):
            piece = move.pieces[number]
            lane, stop = piece.lane, piece.stop
            for place in range(piece.first, stop):
                item = lanes.items[lane, place]
                take_step(outlook, machine, mark, item)
                steps += 1
                old = marks[item]
                is_on_time = mark.time == old.time and mark.variance == old.variance
                if (roughly or is_on_time) and lane == machine and is_in_step(mark, old):
                    leap(mark, old, marks[lanes.items[lane, stop - 1]])
                    break
                if mark.cost == math.inf:
                    return math.inf
        change += lane_cost(outlook, lanes, mark) - lane_cost(outlook, lanes, last_mark(lanes, machine))
    move.work[0] += steps
    return change


@inner
def make(outlook: Outlook, lanes: Lanes, move: Move) -> None:
    count = 0
    for number in range(4):
        piece = move.pieces[number]
        for place in range(piece.first, piece.stop):
            move.items[count] = lanes.items[piece.lane, place]
            count += 1
    move.work[0] += count
    count = 0
    for index in range(2):
        side = move.sides[index]
        place = side.kept
        for number in range(side.first, side.stop):
            for _ in range(move.pieces[number].first, move.pieces[number].stop):
                put(lanes, side.lane, place, move.items[count])
                place, count = place + 1, count + 1
        lanes.sizes[side.lane] = place
        if side.lane < len(outlook.wears):
            remark(outlook, lanes, side.lane, side.kept, place)
