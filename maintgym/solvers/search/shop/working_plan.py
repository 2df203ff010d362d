"""A plan while it is searched: each machine's lane of items, with the estimate after each.

An item is a job or a PM, so that one kind of move serves both. PMs that are not in use lie in a spare lane,
after the machines'. Place 0 of each lane holds a head, whose mark is the machine's start.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.engine.shop.plan_policy import Steps
from maintgym.solvers.search.shop.estimate import STEP_WORK, Mark, excess, take_step
from maintgym.solvers.search.shop.estimate_inputs import MARK, STEADY, EstimateInputs

SPOT = np.dtype([("lane", "i8"), ("place", "i8")])
# The last finish is at most any `line` plus the amounts by which the machines pass it, and is close to that
# for the best line. Unlike a maximum, this sum gives every machine a reason to finish sooner. `blur` adds
# spread to their finishes, so that it does even where nothing is left to chance.
FINISH = np.dtype([("line", "f8"), ("blur", "f8")])
_TRIFLE = 1e-7


class Lanes(NamedTuple):
    items: np.ndarray  # [lane, place]
    sizes: np.ndarray  # [lane], with the head
    spots: np.ndarray  # SPOT [item]
    marks: np.ndarray  # MARK [item]
    finish: np.ndarray  # FINISH [1]


def empty_lanes(outlook: EstimateInputs) -> Lanes:
    machines, jobs = outlook.shop.times.shape
    pms = 0 if outlook.is_steady() else jobs + machines
    count = jobs + pms + machines + 1
    return Lanes(
        np.zeros((machines + 1, jobs + pms + 1), np.int32),
        np.ones(machines + 1, np.int64),
        np.zeros(count, SPOT),
        np.zeros(count, MARK),
        np.zeros(1, FINISH),
    )


@unmanaged
def lay_out(outlook: EstimateInputs, lanes: Lanes, steps: Steps) -> None:
    """Fill the lanes with these steps, but for the PMs that cannot be or cannot help."""
    spare = len(outlook.wears)
    heads, pm = len(lanes.marks) - spare - 1, len(outlook.shop.jobs)
    for lane in range(spare + 1):
        lanes.sizes[lane] = 0
        _append(lanes, lane, heads + lane)
    for machine in range(spare):
        lanes.marks[heads + machine] = outlook.starts[machine]
        for at in range(steps.edges[machine], steps.edges[machine + 1]):
            is_barred = at == steps.edges[machine] and outlook.starts[machine].maintained
            if steps.pms[at] and not is_barred and outlook.wears[machine].kind != STEADY:
                _append(lanes, machine, pm)
                pm += 1
            _append(lanes, machine, steps.jobs[at])
        remark(outlook, lanes, machine, 1, lanes.sizes[machine])
    for item in range(pm, heads):
        _append(lanes, spare, item)


@inner
def _append(lanes: Lanes, lane: int, item: int) -> None:
    put(lanes, lane, lanes.sizes[lane], item)
    lanes.sizes[lane] += 1


@inner
def put(lanes: Lanes, lane: int, place: int, item: int) -> None:
    lanes.items[lane, place] = item
    lanes.spots[item].lane, lanes.spots[item].place = lane, place


@unmanaged
def remark(outlook: EstimateInputs, lanes: Lanes, machine: int, first: int, stop: int) -> int:
    """Work out the marks once the places from `first` up to `stop` have changed. It returns its work."""
    marks, size = lanes.marks, lanes.sizes[machine]
    is_steady = outlook.wears[machine].kind == STEADY
    work = 2 if is_steady else STEP_WORK
    for place in range(first, size):
        item = lanes.items[machine, place]
        mark = marks[item]
        before = mark.time, mark.cost, mark.slope, mark.idle
        marks[item] = marks[lanes.items[machine, place - 1]]
        take_step(outlook, machine, mark, item)
        if place >= stop and is_steady and before == (mark.time, mark.cost, mark.slope, mark.idle):
            return work * (place + 1 - first)
    return work * (size - first)


@unmanaged
def read_steps(lanes: Lanes, jobs: int, steps: Steps) -> None:
    """The reverse of `lay_out`, into arrays of the right sizes. `jobs` counts all the shop's jobs."""
    at = 0
    for machine in range(len(lanes.sizes) - 1):
        for place in range(1, lanes.sizes[machine]):
            if lanes.items[machine, place] < jobs:
                steps.jobs[at] = lanes.items[machine, place]
                steps.pms[at] = place > 1 and lanes.items[machine, place - 1] >= jobs
                at += 1
        steps.edges[machine + 1] = at


@inner
def last_mark(lanes: Lanes, machine: int) -> Mark:
    return lanes.marks[lanes.items[machine, lanes.sizes[machine] - 1]]


@inner
def lane_cost(outlook: EstimateInputs, lanes: Lanes, mark: Mark) -> float:
    """Of a lane that ends in this mark, with its part of the last finish."""
    price, finish = outlook.shop.terms.time_price, lanes.finish[0]
    if price == 0.0:
        return mark.cost
    return mark.cost + price * _past_line(mark, finish.blur, finish.line)[0]


@unmanaged
def _past_line(mark: Mark, blur: float, line: float) -> tuple[float, float, float, float]:
    return excess(mark.time, mark.delay + blur, mark.variance + blur * blur, line)


@unmanaged
def draw_line(lanes: Lanes, blur: float) -> None:
    """The best line is the one that a single machine is expected to pass."""
    machines, low, high = len(lanes.sizes) - 1, 0.0, 0.0
    for machine in range(machines):
        mark = last_mark(lanes, machine)
        spread = math.sqrt(mark.variance) + blur
        low, high = max(low, mark.time - spread), max(high, mark.time + spread * machines)
    for _ in range(20):
        line, passing = 0.5 * (low + high), 0.0
        for machine in range(machines):
            passing += _past_line(last_mark(lanes, machine), blur, line)[1]
        low, high = (line, high) if passing >= 1.0 else (low, line)
    lanes.finish[0].line, lanes.finish[0].blur = low if machines > 1 else 0.0, blur


@unmanaged
def plain_cost(lanes: Lanes, time_price: float) -> float:
    """With the largest mean finish for the last finish. Without chance, that is the true cost."""
    cost = last = 0.0
    for machine in range(len(lanes.sizes) - 1):
        mark = last_mark(lanes, machine)
        cost, last = cost + mark.cost, max(last, mark.time)
    return cost + time_price * last


@unmanaged
def estimated_cost(outlook: EstimateInputs, lanes: Lanes) -> float:
    """Of plans with the same last finish, the one whose other machines end sooner costs a trifle less."""
    price, machines = outlook.shop.terms.time_price, len(outlook.wears)
    draw_line(lanes, 0.0)
    cost = price * lanes.finish[0].line
    for machine in range(machines):
        mark = last_mark(lanes, machine)
        cost += lane_cost(outlook, lanes, mark) + _TRIFLE * price * mark.time / machines
    return cost
