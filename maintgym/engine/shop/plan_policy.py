"""Following a frozen plan in a shop.

A machine does its step's PM as soon as a technician is free, then waits for the release, sets up and runs.
It repeats an interrupted job itself, without another PM.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.engine.shop.events import act, advance, may_maintain, pm_action, wait_action
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import READY, Floor, floor_at
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.model.plan import MachineSequence, Plan, sequences_of
from maintgym.model.problem import Problem


class Steps(NamedTuple):
    """A plan in arrays of int64. Machine m has the steps from edges[m] up to edges[m + 1]."""

    jobs: np.ndarray
    pms: np.ndarray
    edges: np.ndarray


def steps_of(sequences: Sequence[MachineSequence]) -> Steps:
    jobs, pms = (np.concatenate(column) for column in zip(*sequences, strict=True))
    return Steps(jobs, pms, np.cumsum([0, *(len(sequence.jobs) for sequence in sequences)]))


class ShopPlanPolicy(ShopPolicy):
    effort, compiled = 0.05, True
    adaptive = False

    def __init__(self, problem: Problem, plan: Plan) -> None:
        super().__init__(problem)
        self.plan, self.steps = plan, steps_of(sequences_of(problem, plan))

    def decide(self, floors: Floor) -> np.ndarray:
        actions = np.empty(len(floors.moment), np.int64)
        _decide(self.shop, self.steps, floors, self.steps.edges.copy(), actions)
        return actions

    def finish(self, floors: Floor) -> None:
        follow_steps(self.shop, self.steps, floors, self.steps.edges.copy())


@inner
def planned_action(shop: Shop, steps: Steps, floor: Floor, cursors: np.ndarray) -> int:
    """`cursors` holds, for each machine, a place in `steps` before which nothing is waiting."""
    machine = floor.moment.asked
    state, at, end = floor.machines[machine], cursors[machine], steps.edges[machine + 1]
    while at < end and floor.jobs[steps.jobs[at]].status > READY:
        at += 1
    cursors[machine] = at
    if at == end:
        return wait_action(shop)
    job = steps.jobs[at]
    if steps.pms[at] and not state.maintained and state.job != job:
        return pm_action(shop) if may_maintain(shop, floor, machine) else wait_action(shop)
    return job if floor.jobs[job].status == READY else wait_action(shop)


@inner
def rewind(steps: Steps, cursors: np.ndarray) -> None:
    for machine in range(len(steps.edges)):
        cursors[machine] = steps.edges[machine]


@unmanaged
def follow_steps(shop: Shop, steps: Steps, floors: Floor, cursors: np.ndarray) -> None:
    for row in range(len(floors.moment)):
        floor = floor_at(floors, row)
        rewind(steps, cursors)
        while floor.moment.jobs_left:
            act(shop, floor, planned_action(shop, steps, floor, cursors))
            advance(shop, floor)


@unmanaged
def _decide(shop: Shop, steps: Steps, floors: Floor, cursors: np.ndarray, actions: np.ndarray) -> None:
    for row in range(len(actions)):
        rewind(steps, cursors)
        actions[row] = planned_action(shop, steps, floor_at(floors, row), cursors)
