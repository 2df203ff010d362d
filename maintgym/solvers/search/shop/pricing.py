"""What a move would add to the cost, and making it."""

import math

from maintgym.base.compiled import inner
from maintgym.engine.shop.facts import setup_time
from maintgym.solvers.search.shop.estimate import STEP_WORK, is_in_step, leap, shifts, take_step
from maintgym.solvers.search.shop.estimate_inputs import STEADY, EstimateInputs
from maintgym.solvers.search.shop.exchange import Move, Side
from maintgym.solvers.search.shop.working_plan import Lanes, lane_cost, last_mark, put, remark

ROUGHLY = -1.0


@inner
def change_of(outlook: EstimateInputs, lanes: Lanes, move: Move, margin: float) -> float:
    """With the margin ROUGHLY it leaps over all that it can, which takes a few steps and says too little.

    Otherwise it may give up, with infinity, on a change that is more than `margin` above that rough one.
    """
    change, mark = 0.0, move.marks[0]
    for index in range(2):
        side = move.sides[index]
        if side.lane == len(outlook.wears):
            break
        if outlook.wears[side.lane].kind == STEADY:
            mark.time, mark.cost = _steady_end(outlook, lanes, move, side, margin)
            mark.delay = mark.variance = 0.0
        else:
            _walk_to_end(outlook, lanes, move, side, margin == ROUGHLY)
        change += lane_cost(outlook, lanes, mark) - lane_cost(outlook, lanes, last_mark(lanes, side.lane))
    return change


@inner
def _walk_to_end(outlook: EstimateInputs, lanes: Lanes, move: Move, side: Side, roughly: bool) -> None:
    """Leaves the lane's last mark in `move.marks`."""
    mark, marks, machine = move.marks[0], lanes.marks, side.lane
    move.marks[0] = marks[lanes.items[machine, side.kept - 1]]
    for number in range(side.first, side.stop):
        lane, stop = move.pieces[number].lane, move.pieces[number].stop
        for place in range(move.pieces[number].first, stop):
            item = lanes.items[lane, place]
            take_step(outlook, machine, mark, item)
            move.work[0] += STEP_WORK
            if mark.cost == math.inf:
                return
            old = marks[item]
            is_on_time = mark.time == old.time and mark.variance == old.variance
            if (roughly or is_on_time) and lane == machine and is_in_step(mark, old):
                leap(mark, old, marks[lanes.items[lane, stop - 1]])
                break


@inner
def _steady_end(
    outlook: EstimateInputs, lanes: Lanes, move: Move, side: Side, margin: float
) -> tuple[float, float]:
    """The same without chance, where only the time and the cost are needed: several times as quick."""
    shop, marks, machine = outlook.shop, lanes.marks, side.lane
    start, speed = marks[lanes.items[machine, side.kept - 1]], outlook.wears[machine].speed
    time, cost, family, steps = start.time, start.cost, start.family, 0
    for number in range(side.first, side.stop):
        lane, first, stop = move.pieces[number].lane, move.pieces[number].first, move.pieces[number].stop
        base = shift = 0.0
        for place in range(first, stop):
            item = lanes.items[lane, place]
            if item >= len(shop.jobs) or shop.times[machine, item] == 0.0:
                return time, math.inf
            job, old = shop.jobs[item], marks[item]
            time = max(time, job.release) + (
                setup_time(shop, family, item) + shop.times[machine, item] * speed
            )
            cost += job.holding * time + job.late * max(time - job.due, 0.0)
            family, steps = job.family, steps + 1
            if lane != machine:
                continue
            last = marks[lanes.items[lane, stop - 1]]
            if margin == ROUGHLY or time == old.time:
                moves_cost, moves_end = shifts(time - old.time, last.idle - old.idle)
                cost += last.cost - old.cost + moves_cost * (last.slope - old.slope)
                time, family = last.time + moves_end, last.family
                break
            if place == first:
                shift = shifts(time - old.time, last.idle - old.idle)[0]
                base = cost - old.cost - shift * old.slope
            elif cost - (base + old.cost + shift * old.slope) > margin:
                move.work[0] += steps
                return time, math.inf
    move.work[0] += steps
    return time, cost


@inner
def make(outlook: EstimateInputs, lanes: Lanes, move: Move) -> None:
    is_within = move.sides[0].stop == 4  # then the last piece stays where it is
    pieces, count = 3 if is_within else 4, 0
    for number in range(pieces):
        piece = move.pieces[number]
        for place in range(piece.first, piece.stop):
            move.items[count] = lanes.items[piece.lane, place]
            count += 1
    count = 0
    for index in range(1 if is_within else 2):
        side = move.sides[index]
        place = side.kept
        for number in range(side.first, min(side.stop, pieces)):
            for _ in range(move.pieces[number].first, move.pieces[number].stop):
                put(lanes, side.lane, place, move.items[count])
                place, count = place + 1, count + 1
        if not is_within:
            lanes.sizes[side.lane] = place
        if side.lane < len(outlook.wears):
            move.work[0] += remark(outlook, lanes, side.lane, side.kept, place)
