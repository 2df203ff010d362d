"""Crossing annealed plans. Each has got some stretch of time right, and a child can have the best of both."""

import math
from typing import NamedTuple

import numpy as np

from maintgym.engine.shop.plan_policy import Steps
from maintgym.solvers.search.shop.frame import grouped, machines_of
from maintgym.solvers.search.shop.lane_annealing import Clock, Cooling, Scales, Walker

_FEWEST_CHILDREN, _MOST_MEMBERS = 25, 60
_FOUNDERS_SHARE = 0.4  # of the work
_BARREN = 15  # children in a row, for each member, of whom none is kept: then it ends
_MOST_SWAPS = 5
_AMPLE_WORK = 30_000  # for each job. With less, it cannot mend what a high temperature breaks.


class Member(NamedTuple):
    cost: float
    steps: Steps
    turns: np.ndarray  # rows of (job, machine, pm), by the time at which the job ends


def work_of_a_child(steps: Steps) -> float:
    """Enough to try the likely moves a few times each."""
    return 50.0 * (len(steps.jobs) + 10) ** 2 * _breadth(steps)


def _breadth(steps: Steps) -> int:
    """On several machines a plan takes longer to settle, and one long annealing stays ahead for longer."""
    return min(len(steps.edges) - 1, 4)


def evolve(walker: Walker, start: Steps, work: float, enough: float, clock: Clock) -> list[Steps]:
    """The plans that this much work leads to, the best first. With too little to breed, it anneals one."""
    scales, child_work = walker.scales(start), work_of_a_child(start)
    if work < _FEWEST_CHILDREN * _breadth(start) * child_work:
        return [walker.anneal(start, _long_cooling(walker, scales, work), enough, clock)]
    size = min(int(0.6 * math.sqrt(work / child_work)), _MOST_MEMBERS)
    children = int((1 - _FOUNDERS_SHARE) * work / child_work)
    members: list[Member] = []
    elder, kept_at = _member(walker, start), 0
    for count in range(-size, children):
        if count < 0:
            turns = walker.random.permutation(elder.turns)
            cooling = _long_cooling(walker, scales, _FOUNDERS_SHARE * work / size)
        else:
            one, other = walker.random.permutation(len(members))[[0, -1]]
            turns = _crossed(walker, members[one].turns, members[other].turns)
            hot = scales.cost * walker.between(0.03, 1.0)
            cooling = Cooling(hot, hot / 10, 0.3 * scales.time, 0.01 * scales.time, child_work)
        steps = grouped(turns[:, 0], turns[:, 2], turns[:, 1], len(start.edges) - 1)
        new = _member(walker, walker.anneal(steps, cooling, enough, lambda: float(clock() >= 1)))
        if walker.has_reached(enough):
            return [new.steps]
        members = _with(members, new, size)
        if count == children // 3:  # any sooner, and all would soon be its like
            members = _with(members, elder, size)
        if count < 0 or any(member is new for member in members):
            kept_at = count
        if clock() >= 1 or count - kept_at > _BARREN * size:
            break
    return [member.steps for member in members]


def _long_cooling(walker: Walker, scales: Scales, work: float) -> Cooling:
    ample = min(math.sqrt(work / (_AMPLE_WORK * len(walker.outlook.waiting))), 1.0)
    hot = scales.cost * ample * walker.between(0.5, 1.6)
    return Cooling(hot, hot / 40, 2 * scales.time, 0.03 * scales.time, float(work))


def _with(members: list[Member], new: Member, size: int) -> list[Member]:
    if any(math.isclose(new.cost, member.cost, rel_tol=1e-12) for member in members):
        return members
    return sorted([*members, new], key=lambda member: member.cost)[:size]


def _member(walker: Walker, steps: Steps) -> Member:
    cost = walker.cost_of(steps)
    order = np.argsort(walker.lanes.marks["time"][steps.jobs], kind="stable")
    return Member(cost, steps, np.array([steps.jobs, machines_of(steps), steps.pms]).T[order])


def _crossed(walker: Walker, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A stretch of one's turns where it was, the rest in the other's order, and a few swaps at random."""
    first, stop = sorted(walker.random.integers(len(one) + 1, size=2))
    is_left = np.ones(len(walker.outlook.shop.jobs), bool)
    is_left[one[first:stop, 0]] = False
    rest = other[is_left[other[:, 0]]]
    turns = np.concatenate([rest[:first], one[first:stop], rest[first:]])
    for pair in walker.random.integers(len(turns), size=(int(walker.between(1, _MOST_SWAPS + 1)) - 1, 2)):
        turns[pair] = turns[pair[::-1]]
    return turns
