"""One step of one machine: an optional PM and an attempt at a job, what that costs, and what it shows.

This is the only account of a step. The environments, the simulators and the replay of a history are loops
round it, which differ in how they choose the job and where they keep the state.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import lean
from maintgym.model.laws import branch, expected_step, sample_step
from maintgym.model.laws.condition import filter_belief, stretch
from maintgym.model.machine import Law
from maintgym.model.objectives import Prices, due_cost, running_cost


class Task(NamedTuple):
    """What is attempted."""

    time: float  # the job's nominal time
    pm: int  # 1 if a PM comes first
    share: float  # of the machine's nominal work that is unfinished, this job included
    first: bool  # whether no job has finished yet


class Rates(NamedTuple):
    """What a unit of time costs during a step."""

    holding: float  # of all unfinished jobs
    early: float  # of this job, before the due date
    late: float  # of this job, after it


class Outcome(NamedTuple):
    wear: float  # afterwards
    finished: bool
    failures: float
    duration: float  # with the PM and repairs


class Tally(NamedTuple):
    """A run so far."""

    wear: float
    clock: float
    cost: float
    pms: float
    failures: float


@lean
def draw_outcome(law: Law, wear: float, task: Task, key: np.uint64) -> Outcome:
    after, finished, failures, duration = sample_step(
        law, wear, task.time, task.pm, task.share, task.first, key
    )
    return Outcome(after, finished, failures, duration)


def reported_outcome(law: Law, wear: float, task: Task, worked: float, failures: int) -> Outcome:
    """The outcome of a real attempt that ran for `worked`, without PM and repairs.

    A condition cannot be read off one attempt, so it is left as it was: see `update_belief`.
    """
    finished = not (failures and law["repair_renews"])
    if not finished:
        wear = 0.0
    elif law["ages"]:
        wear = branch(law, wear, task.time, task.pm, task.share, task.first, 0)[1]  # the end that finishes
    duration = task.pm * law["pm_time"] + worked + failures * law["repair_time"]
    return Outcome(wear, finished, failures, duration)


@lean
def after_step(prices: Prices, tally: Tally, task: Task, rates: Rates, outcome: Outcome) -> Tally:
    """The run once this outcome has happened."""
    work = task.time if outcome.finished else 0.0
    cost = running_cost(prices, rates.holding, float(task.pm), outcome.failures, outcome.duration, work)
    return _moved_on(prices, tally, task, rates, outcome, cost, outcome.failures)


@lean
def after_mean_step(
    law: Law, prices: Prices, tally: Tally, task: Task, rates: Rates, outcome: Outcome
) -> Tally:
    """The same, but charged the step's expected running cost and failures, which have less noise."""
    finishes, failures, duration = expected_step(law, tally.wear, task.time, task.pm, task.share, task.first)
    cost = running_cost(prices, rates.holding, float(task.pm), failures, duration, finishes * task.time)
    return _moved_on(prices, tally, task, rates, outcome, cost, failures)


@lean
def _moved_on(
    prices: Prices, tally: Tally, task: Task, rates: Rates, outcome: Outcome, cost: float, failures: float
) -> Tally:
    clock, total = tally.clock + outcome.duration, tally.cost + cost
    if outcome.finished and rates.early + rates.late > 0.0:
        total += due_cost(prices.due, rates.early, rates.late, clock)
    return Tally(outcome.wear, clock, total, tally.pms + task.pm, tally.failures + failures)


@lean
def slowness_of(law: Law, task: Task, duration: float) -> float:
    """The job's own duration over what it would have taken in a condition that slows nothing."""
    return (duration - task.pm * law.pm_time) / (task.time * stretch(law, task.share))


@lean
def update_belief(
    law: Law, belief: np.ndarray, pm: int, first: bool, slowness: float, scratch: np.ndarray
) -> None:
    """Move the belief about a hidden condition on, in place. `slowness` is NaN if it was not measured."""
    filter_belief(law, belief, pm, first, slowness, scratch)
    for index in range(law.branches):
        belief[index] = scratch[index]


@lean
def first_belief(law: Law, belief: np.ndarray) -> None:
    """The starting condition is known."""
    for index in range(len(belief)):
        belief[index] = 1.0 if index == law.wear else 0.0
