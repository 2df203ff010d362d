"""The one move of the search: two stretches of items, of which one may be empty, change places.

That inserts or swaps jobs and blocks, on a machine or between two, and adds, drops or shifts PMs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import inner
from maintgym.base.randomness import subkey
from maintgym.engine.shop.facts import setup_time
from maintgym.solvers.search.shop.estimate_inputs import MARK, STEADY, EstimateInputs
from maintgym.solvers.search.shop.working_plan import Lanes

PIECE = np.dtype([(name, "i8") for name in ("lane", "first", "stop")])
# A lane after the move: its items before the place `kept`, then the pieces from `first` up to `stop`.
SIDE = np.dtype([(name, "i8") for name in ("lane", "kept", "first", "stop")])
Side = Any  # one record of SIDE
_EVEN = 1.5  # a job's times are about equal if they are within this factor


class Mix(NamedTuple):
    """The shares of the moves that do each of these things."""

    pms: float = 0.24  # add or drop a PM, or take one along
    elsewhere: float = 0.65  # go to another machine
    swaps: float = 0.5
    blocks: float = 0.15  # take several items
    batches: float = 0.0  # cut only where the family changes
    reach: float = 0.0  # no share: up to so many places are compared for an insertion, by their set-ups


class Move(NamedTuple):
    mix: Mix
    ranking: np.ndarray  # [job, rank]: the machines, the quickest at the job first
    choices: np.ndarray  # [job]: how many of them may run it; negative if they are about equally quick
    sides: np.ndarray  # SIDE [2]; within one lane, the second is empty and names the spare lane
    pieces: np.ndarray  # PIECE [4]
    marks: np.ndarray  # MARK [1], to work in
    items: np.ndarray  # likewise
    work: np.ndarray  # [1]: moves drawn and steps taken, which is about proportional to time


def empty_move(outlook: EstimateInputs, lanes: Lanes) -> Move:
    times = outlook.shop.times.T
    may_run = times > 0
    ranking = np.lexsort((times, ~may_run)).astype(np.int16, order="C")
    is_even = times.max(axis=1) < _EVEN * times.min(axis=1, where=may_run, initial=np.inf)
    choices = np.where(is_even, -1, 1) * may_run.sum(axis=1)
    room = np.zeros(2, SIDE), np.zeros(4, PIECE), np.zeros(1, MARK), np.zeros(len(lanes.marks), np.int32)
    return Move(_mix(outlook), ranking, choices, *room, np.zeros(1, np.int64))


def _mix(outlook: EstimateInputs) -> Mix:
    jobs = outlook.shop.jobs[outlook.waiting]
    if outlook.mean_setup:
        batches = 0.3 if len(np.unique(jobs["family"])) < len(jobs) else 0.0
        if len(outlook.wears) == 1:  # a swap breaks more good set-ups, and there are no loads to keep even
            return Mix(swaps=0.15, blocks=0.8, batches=batches, reach=40.0)
        return Mix(swaps=0.35, blocks=0.55, batches=batches, reach=24.0)
    order_matters = not outlook.is_steady() or any(
        jobs[name].any() for name in ("release", "holding", "late")
    )
    return Mix() if order_matters else Mix(elsewhere=1.0)


@inner
def _fraction(bits: np.uint64, index: int) -> float:
    """One of the four fractions in [0, 1) that random bits hold."""
    return float(np.int64((bits >> np.uint64(16 * index)) & np.uint64(0xFFFF))) / 65536.0


@inner
def _mostly_small(draw: float, count: int) -> int:
    """From 0 up to `count`, which is not reached unless it is 0."""
    return int(draw * draw * draw * count)


@inner
def draw_move(outlook: EstimateInputs, lanes: Lanes, move: Move, key: np.uint64) -> bool:
    """False if the draw leads nowhere."""
    bits, spare = subkey(key, 0), len(outlook.wears)
    job = outlook.waiting[int(_fraction(bits, 0) * len(outlook.waiting))]
    lane, first, upkeep = lanes.spots[job].lane, lanes.spots[job].place, _fraction(bits, 1)
    if outlook.wears[lane].kind != STEADY and upkeep < move.mix.pms:
        pms = lanes.sizes[spare]
        if first == 1 or lanes.items[lane, first - 1] < len(outlook.shop.jobs):
            _exchange(lanes, move, lane, first, first, spare, pms - 1, pms)
            return pms > 1
        if upkeep < move.mix.pms / 3:
            _exchange(lanes, move, lane, first - 1, first, spare, pms, pms)
            return True
        first -= 1
    in_batches = upkeep >= 1.0 - move.mix.batches
    if in_batches:
        first = _batch_edge(lanes, move, lane, first, -1)
    stop = _stretch_end(lanes, move, lane, first, lanes.sizes[lane], _fraction(bits, 2), in_batches)
    other = lane
    if spare > 1 and _fraction(bits, 3) < move.mix.elsewhere:
        other = _other_machine(move, job, lane, _fraction(bits, 3) / move.mix.elsewhere)
    return _draw_target(outlook, lanes, move, subkey(key, 1), job, first, stop, other, in_batches)


@inner
def _draw_target(
    outlook: EstimateInputs,
    lanes: Lanes,
    move: Move,
    bits: np.uint64,
    job: int,
    first: int,
    stop: int,
    other: int,
    in_batches: bool,
) -> bool:
    """Where on the `other` lane the stretch goes, mostly to about the same time, and in return for what."""
    lane, size = lanes.spots[job].lane, lanes.sizes[other]
    swaps, goes_later, distance = (
        _fraction(bits, 0) < move.mix.swaps,
        _fraction(bits, 1) < 0.5,
        _fraction(bits, 2),
    )
    if other != lane:
        low, high, limit = 1, size, size
        at = _place_at(lanes, other, lanes.marks[lanes.items[lane, first - 1]].time)
        at += _mostly_small(distance, size - at + 1) if goes_later else -_mostly_small(distance, at)
    elif goes_later:
        low, high, limit = stop + (not swaps), size - swaps, size
        at = low + _mostly_small(distance, high + 1 - low)
    else:
        low, high, limit = 1, first - 1, first
        at = high - _mostly_small(distance, high)
    if low > high:
        return False
    if in_batches:
        at = min(_batch_edge(lanes, move, other, at, 1 if goes_later else -1), high)
    reach = 0 if swaps else int(_fraction(bits, 3) * move.mix.reach)
    if reach:
        low = max(min(at - reach // 2, high - reach), low)
        at = _snuggest(outlook, lanes, job, lanes.items[lane, stop - 1], other, low, min(low + reach, high))
        move.work[0] += min(reach, high - low)
    end = _stretch_end(lanes, move, other, at, limit, _fraction(bits, 3), in_batches) if swaps else at
    if other != lane:
        _exchange(lanes, move, lane, first, stop, other, at, end)
    elif goes_later:
        _reorder(lanes, move, lane, first, stop, at, end)
    else:
        _reorder(lanes, move, lane, at, end, first, stop)
    return True


@inner
def _stretch_end(
    lanes: Lanes, move: Move, lane: int, first: int, limit: int, draw: float, in_batches: bool
) -> int:
    stop = first + 1
    if draw < move.mix.blocks:
        stop += 1 + _mostly_small(draw / move.mix.blocks, limit - first)
    return min(_batch_edge(lanes, move, lane, stop, 1) if in_batches else stop, limit)


@inner
def _batch_edge(lanes: Lanes, move: Move, lane: int, place: int, direction: int) -> int:
    """The nearest place in this direction at which the family changes, or the lane's end."""
    items, marks = lanes.items, lanes.marks
    while (
        1 < place < lanes.sizes[lane]
        and marks[items[lane, place]].family == marks[items[lane, place - 1]].family
    ):
        place += direction
        move.work[0] += 1
    return place


@inner
def _snuggest(
    outlook: EstimateInputs, lanes: Lanes, job: int, last: int, lane: int, low: int, high: int
) -> int:
    """The place from `low` to `high` where a block from `job` to `last` adds the least set-up time."""
    shop, family, best, least = outlook.shop, lanes.marks[last].family, low, math.inf
    for place in range(low, high + 1):
        before = lanes.marks[lanes.items[lane, place - 1]].family
        added = setup_time(shop, before, job)
        if place < lanes.sizes[lane] and lanes.items[lane, place] < len(shop.jobs):
            after = lanes.items[lane, place]
            added += setup_time(shop, family, after) - setup_time(shop, before, after)
        best, least = (place, added) if added < least else (best, least)
    return best


@inner
def _other_machine(move: Move, job: int, machine: int, draw: float) -> int:
    """Mostly one that is quick at the job. It is the same machine if no other may run it."""
    others = abs(move.choices[job]) - 1
    rank = int(draw * (others + 1)) if move.choices[job] < 0 else _mostly_small(draw, others + 1)
    if move.ranking[job, rank] == machine:
        rank = rank + 1 if rank < others else 0
    return move.ranking[job, rank]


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
