"""Simulated annealing on the quick estimate."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.base.randomness import subkey
from maintgym.engine.shop.plan_policy import Steps
from maintgym.solvers.search.shop.lanes import Lanes, draw_line, empty_lanes, lay_out, plain_cost, read_steps
from maintgym.solvers.search.shop.moves import Move, change_of, draw_move, empty_move, make
from maintgym.solvers.search.shop.outlook import Outlook

_SLICE, _LEAST_SLICES = 200_000, 40  # of work: a few milliseconds, at one temperature
_WORK_A_MOVE = 6
_QUENCH = 0.95  # after this share of its work it only goes down
_EXPONENTIALS = -np.log((np.arange(1024) + 0.5) / 1024)
_LINE_WORK = 2_000  # for each machine, after which the line of the last finish is drawn anew


class Cooling(NamedTuple):
    """Each falls geometrically, from its first value to its second."""

    temperatures: tuple[float, float]
    blurs: tuple[float, float]
    work: float


class Walker:
    """One plan under change, with its own random numbers."""

    def __init__(self, outlook: Outlook, key: np.uint64) -> None:
        self.outlook, self.random = outlook, np.random.default_rng(int(key))
        self.lanes = empty_lanes(outlook)
        self.move = empty_move(self.lanes)

    def cost_of(self, steps: Steps) -> float:
        lay_out(self.outlook, self.lanes, steps)
        return self._cost()

    def worth_of_time(self, steps: Steps) -> float:
        """What it costs to hold up a machine, for each unit of time, on average over machines and moments."""
        lay_out(self.outlook, self.lanes, steps)
        slopes = self.lanes.marks["slope"]
        lasts = slopes[self.lanes.items[np.arange(len(self.lanes.sizes)), self.lanes.sizes - 1]]
        ahead = lasts[self.lanes.spots["lane"][steps.jobs]] - slopes[steps.jobs]
        return float(ahead.mean() + self.outlook.shop.terms["time_price"] / len(self.outlook.wears))

    def anneal(self, steps: Steps, cooling: Cooling, enough: float, clock: Callable[[], float]) -> Steps:
        """`clock` tells how much of the time is used, so that it cools sooner if the time is short."""
        lay_out(self.outlook, self.lanes, steps)
        best, record, done = None, math.inf, 0.0
        self.move.work[0] = 0
        while done < 1:
            temperature, blur = (first * (last / first) ** done for first, last in cooling[:2])
            # The best of the early plans would only be the one that it began with.
            if best is None and done > 0.5 and self.outlook.is_steady():
                best, record = self.steps(), self._cost()
            stop = self.move.work[0] + min(_SLICE, cooling.work / _LEAST_SLICES)
            while self._walk(temperature * (done < _QUENCH), blur, stop, enough if best is None else record):
                best, record = self.steps(), self._cost()
                if record <= enough:
                    return best
            done = max(self.move.work[0] / cooling.work, clock())
        return self.steps() if best is None else best

    def neighbour(self, steps: Steps, temperature: float, blur: float, moves: int) -> Steps:
        """A plan so many moves away, which the estimate finds not much worse."""
        lay_out(self.outlook, self.lanes, steps)
        self._walk(temperature, blur, self.move.work[0] + _SLICE // 10, -math.inf, moves)
        return self.steps()

    def steps(self) -> Steps:
        count, machines = len(self.outlook.waiting), len(self.outlook.wears)
        steps = Steps(np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(machines + 1, np.int64))
        read_steps(self.lanes, len(self.outlook.shop.jobs), steps)
        return steps

    def _cost(self) -> float:
        return plain_cost(self.lanes, self.outlook.shop.terms["time_price"])

    def _walk(self, temperature: float, blur: float, stop: float, goal: float, moves: int = 2**62) -> bool:
        key = np.uint64(self.random.bit_generator.random_raw())
        return _walk(self.outlook, self.lanes, self.move, key, temperature, blur, int(stop), goal, moves)


@unmanaged
def _walk(
    outlook: Outlook,
    lanes: Lanes,
    move: Move,
    key: np.uint64,
    temperature: float,
    blur: float,
    stop: int,
    goal: float,
    moves: int,
) -> bool:
    """Until the work reaches `stop`, or so many moves are made. True if it ends at a cost below `goal`.

    Once below, it ends before the cost would rise.
    """
    price, draws, line_work = outlook.shop.terms.time_price, 0, 0
    is_below = False
    while move.work[0] < stop and moves:
        if price > 0.0 and move.work[0] >= line_work:
            draw_line(lanes, blur)
            line_work = move.work[0] + _LINE_WORK * len(outlook.wears)
        move.work[0] += _WORK_A_MOVE
        draws += 1
        bits = subkey(key, draws)
        if not draw_move(outlook, lanes, move, bits):
            continue
        allowed, change = temperature * _EXPONENTIALS[bits & np.uint64(1023)], 0.0
        for stage in range(2):  # most moves fail the rough look, which takes a few steps
            change = change_of(outlook, lanes, move, stage == 0)
            if not change <= allowed:
                break
        if not change <= allowed:
            continue
        if is_below and (change > 0.0 or price > 0.0):
            return True
        make(outlook, lanes, move)
        moves -= 1
        if change < 0.0 or price > 0.0:
            is_below = plain_cost(lanes, price) < goal - 1e-12 * abs(goal)
    return is_below
