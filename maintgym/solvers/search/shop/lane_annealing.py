"""Simulated annealing on the quick estimate."""

import math
from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.base.randomness import subkey
from maintgym.engine.shop.plan_policy import Steps
from maintgym.solvers.search.shop.estimate_inputs import EstimateInputs
from maintgym.solvers.search.shop.exchange import Move, draw_move, empty_move
from maintgym.solvers.search.shop.pricing import ROUGHLY, change_of, make
from maintgym.solvers.search.shop.working_plan import (
    Lanes,
    draw_line,
    empty_lanes,
    estimated_cost,
    lay_out,
    plain_cost,
    read_steps,
)

# Work is counted in steps on a steady machine, of which a core takes about this many in a second.
WORK_A_SECOND = 1.5e8
_SLICE = 1e6  # the work between two looks at the clock
_WORK_A_MOVE = 10
_LEVEL_WORK = 2_000  # for each machine: so long the temperature and the line of the last finish stay
_EXPONENTIALS = -np.log((np.arange(1024) + 0.5) / 1024)
_QUENCH = 0.85  # after this share of its work it only goes down
_KEEPS_FROM = 0.5  # the best of the plans before this would be the one that it began with
_FINISH_SHARE = 0.1  # a move mostly just shifts work, which leaves the last finish much as it was
_UNLIMITED = 2**62

Clock = Callable[[], float]  # tells which share of the time is used


class Cooling(NamedTuple):
    """The temperature and the blur of the last finish fall geometrically, each from one value to another."""

    hot: float
    cold: float
    first_blur: float
    last_blur: float
    work: float


class Scales(NamedTuple):
    """What is at stake in a plan's moves."""

    cost: float  # of a move that does no great harm
    time: float  # of a job
    worth: float  # of a unit of a machine's time, on average over machines and moments


class Walker:
    """One plan under change, with its own random numbers."""

    def __init__(self, outlook: EstimateInputs, key: np.uint64) -> None:
        self.outlook, self.random = outlook, np.random.default_rng(int(key))
        self.lanes = empty_lanes(outlook)
        self.move = empty_move(outlook, self.lanes)
        self.is_steady = outlook.is_steady()

    def twin(self, key: np.uint64) -> "Walker":
        """Another, which shares the tables that never change."""
        twin = copy(self)
        twin.random, twin.lanes = np.random.default_rng(int(key)), empty_lanes(self.outlook)
        twin.move = Move(*self.move[:3], *map(np.copy, self.move[3:]))
        return twin

    def between(self, low: float, high: float) -> float:
        """A random number whose logarithm is uniform."""
        return low * (high / low) ** self.random.random()

    def cost_of(self, steps: Steps) -> float:
        """It leaves these steps in the lanes."""
        lay_out(self.outlook, self.lanes, steps)
        return estimated_cost(self.outlook, self.lanes)

    def has_reached(self, enough: float) -> bool:
        """Of the plan in the lanes."""
        return plain_cost(self.lanes, self.outlook.shop.terms["time_price"]) <= enough

    def last_marks(self, steps: Steps) -> np.ndarray:
        """MARK [machine]. It leaves these steps in the lanes."""
        lanes = self.lanes
        lay_out(self.outlook, lanes, steps)
        return lanes.marks[lanes.items[np.arange(len(lanes.sizes)), lanes.sizes - 1][:-1]]

    def scales(self, steps: Steps) -> Scales:
        outlook, lanes, totals = self.outlook, self.lanes, self.last_marks(steps)["slope"]
        slopes, time, setup = lanes.marks["slope"], outlook.mean_time, outlook.mean_setup
        behind = float((totals[lanes.spots["lane"][steps.jobs]] - slopes[steps.jobs]).mean())
        finish = outlook.shop.terms["time_price"] / len(totals)
        cost = (
            behind * setup + totals.sum() / len(steps.jobs) * time + _FINISH_SHARE * finish * (time + setup)
        )
        return Scales(max(float(cost), 0.01 * outlook.unit_cost()), time, float(behind + finish))

    def anneal(self, steps: Steps, cooling: Cooling, enough: float, clock: Clock) -> Steps:
        """It cools sooner if `clock` runs ahead of its work."""
        lay_out(self.outlook, self.lanes, steps)
        best, done = self._empty_steps(), 0.0
        record = np.array(
            [math.inf if self.is_steady else -math.inf]
        )  # with chance, the last plan is the best
        while done < 1 and not (self.is_steady and record[0] <= enough):
            stop = min(done + _SLICE / cooling.work, 1.0)
            self._walk(cooling, done, stop, enough, record, best, _UNLIMITED)
            done = max(stop, clock())
        return best if math.isfinite(record[0]) else self._steps()

    def neighbour(self, steps: Steps, temperature: float, blur: float, moves: int) -> Steps:
        """A plan so many moves away, which the estimate finds not much worse."""
        lay_out(self.outlook, self.lanes, steps)
        cooling = Cooling(temperature, temperature, blur, blur, _SLICE / 10)
        self._walk(cooling, 0.0, _KEEPS_FROM, -math.inf, np.array([-math.inf]), steps, moves)
        return self._steps()

    def _empty_steps(self) -> Steps:
        count, machines = len(self.outlook.waiting), len(self.outlook.wears)
        return Steps(np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(machines + 1, np.int64))

    def _steps(self) -> Steps:
        steps = self._empty_steps()
        read_steps(self.lanes, len(self.outlook.shop.jobs), steps)
        return steps

    def _walk(
        self,
        cooling: Cooling,
        done: float,
        stop: float,
        enough: float,
        record: np.ndarray,
        best: Steps,
        moves: int,
    ) -> None:
        key = np.uint64(self.random.bit_generator.random_raw())
        _walk(self.outlook, self.lanes, self.move, key, cooling, done, stop, enough, record, best, moves)


@unmanaged
def _walk(
    outlook: EstimateInputs,
    lanes: Lanes,
    move: Move,
    key: np.uint64,
    cooling: Cooling,
    done: float,
    stop: float,
    enough: float,
    record: np.ndarray,
    best: Steps,
    moves: int,
) -> None:
    """The cooling from the share `done` up to `stop`, or until so many moves are made.

    A plan that costs less than `record[0]` goes into `best`.
    """
    price, jobs = outlook.shop.terms.time_price, len(outlook.shop.jobs)
    draws, cost = 0, plain_cost(lanes, price)
    while done < stop and moves and cost > enough:
        cooled = min(done / _QUENCH, 1.0)
        temperature = cooling.hot * (cooling.cold / cooling.hot) ** cooled if cooled < 1.0 else 0.0
        if price > 0.0:
            draw_line(lanes, cooling.first_blur * (cooling.last_blur / cooling.first_blur) ** cooled)
        move.work[0], work = 0, min(_LEVEL_WORK * len(outlook.wears), 0.05 * cooling.work)
        while move.work[0] < work and moves and cost > enough:
            move.work[0] += _WORK_A_MOVE
            draws += 1
            bits = subkey(key, draws)
            if not draw_move(outlook, lanes, move, bits):
                continue
            allowed, change = temperature * _EXPONENTIALS[bits & np.uint64(1023)], 0.0
            for stage in range(2):  # most moves fail the rough look
                change = change_of(outlook, lanes, move, allowed - change if stage else ROUGHLY)
                if not change <= allowed:
                    break
            if not change <= allowed:
                continue
            if cost < record[0] and done > _KEEPS_FROM and (change > 0.0 or price > 0.0):
                record[0] = cost
                read_steps(lanes, jobs, best)
            make(outlook, lanes, move)
            cost, moves = plain_cost(lanes, price) if price > 0.0 else cost + change, moves - 1
        done += move.work[0] / cooling.work
    if cost < record[0] and (done > _KEEPS_FROM or cost <= enough):
        record[0] = cost
        read_steps(lanes, jobs, best)
