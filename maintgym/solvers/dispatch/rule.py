"""Dispatch rules: a priority for the jobs, and a threshold for PMs. docs/shop.md has the formulas.

`atc` is the apparent tardiness cost of Vepsalainen and Morton (1987), with the set-up term of Lee and Pinedo
(1997) and a like term for a job that is not released yet, for which it may keep the machine idle.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.engine.shop.events import act, advance, may_maintain, pm_action, wait_action
from maintgym.engine.shop.expected import move_as_expected
from maintgym.engine.shop.facts import Shop, setup_time
from maintgym.engine.shop.floor import NOBODY, READY, Floor, MachineState, floor_at
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.model.machine import Law
from maintgym.model.problem import Problem
from maintgym.solvers.dispatch.savings import cycle_savings, job_savings

PRIORITIES = ("edd", "wspt", "atc")
EDD, WSPT, ATC = range(3)
_WEIGHTLESS = 1e-30  # of a job that costs nothing, so that it comes last
_CREW_SHARE = 0.1  # of a PM's time that counts even in idle time, if others may want the technician


class Knobs(NamedTuple):
    threshold: float = 0.5  # a PM must save this share of its cost on the next job alone
    patience: float = math.inf  # it waits for a technician if the saving is this many times that
    foresight: float = 0.0  # from 0 to 1: how far the saving is reckoned over the PM cycle instead
    lookahead: float = 2.0  # in mean jobs: how much slack makes a job less urgent by the factor e
    setup_scale: float = 1.0  # likewise for a set-up, in mean set-ups
    release_scale: float = 0.0  # and for the wait for a release, in mean jobs; 0 never waits


class DispatchRule(NamedTuple):
    """A rule on one shop, as kernels take it."""

    priority: int
    knobs: Knobs
    thresholds: np.ndarray  # [machine]
    ranks: np.ndarray  # [machine, job]: the part of the priority that does not change
    mean_time: float
    mean_setup: float


class RulePolicy(ShopPolicy):
    effort, compiled = 0.12, True

    def __init__(self, problem: Problem, priority: str, knobs: Knobs) -> None:
        super().__init__(problem)
        shop, code = self.shop, PRIORITIES.index(priority)
        setups = np.append(shop.jobs["setup"], shop.setups)
        mean_setup = float(setups[setups > 0].mean()) if (setups > 0).any() else 1.0
        self.rule = DispatchRule(
            code, knobs, np.empty(0), _ranks(shop, code), float(shop.jobs["time"].mean()), mean_setup
        )
        self.tune(knobs, np.ones(len(shop.laws)))

    def tune(self, knobs: Knobs, factors: np.ndarray) -> None:
        """`factors` multiplies the threshold, for each machine."""
        self.rule = self.rule._replace(knobs=Knobs(*map(float, knobs)), thresholds=knobs.threshold * factors)

    def decide(self, floors: Floor) -> np.ndarray:
        actions = np.empty(len(floors.moment), np.int64)
        _decide(self.shop, self.rule, floors, actions)
        return actions

    def finish(self, floors: Floor) -> None:
        follow_rule(self.shop, self.rule, floors)

    def finish_as_expected(self, floors: Floor) -> None:
        _finish_as_expected(self.shop, self.rule, floors)


def _ranks(shop: Shop, priority: int) -> np.ndarray:
    times = np.where(shop.times > 0, shop.times, np.inf)
    weights = shop.jobs["holding"] + shop.jobs["late"]
    if not weights.any():  # only the last finish counts, for which the longest job should go first
        weights = np.ones(len(weights)) if priority == WSPT else shop.jobs["time"] ** 2
    weights = np.maximum(weights, _WEIGHTLESS)
    if priority == WSPT:
        return np.tile(weights, (len(times), 1))
    if priority == EDD:  # ties go by weight for each unit of time
        order = np.lexsort((-weights / shop.jobs["time"], shop.jobs["due"]))
        return np.tile(-np.argsort(order).astype(float), (len(times), 1))
    # A job is worth less to a machine that is slow at it.
    with np.errstate(divide="ignore"):
        return np.log(weights / times * times.min(axis=0) / times)


@inner
def ruled_action(shop: Shop, rule: DispatchRule, floor: Floor) -> int:
    machine = floor.moment.asked
    if not floor.machines[machine].ready and shop.laws[machine].ages and floor.machines[machine].wear == 0.0:
        return wait_action(shop)  # as it would below, after a look at every job
    job, pressure = _best_job(shop, rule, floor, machine)
    idle = max(shop.jobs[job].release - floor.moment.now, 0.0) if floor.jobs[job].status < READY else 0.0
    worth = _worth_of_pm(shop, rule, floor, job, idle, pressure)
    if worth > 1.0 and may_maintain(shop, floor, machine):
        return pm_action(shop)
    if floor.jobs[job].status < READY or (worth > max(rule.knobs.patience, 1.0) and floor.moment.busy):
        return wait_action(shop)
    return job


@inner
def _best_job(shop: Shop, rule: DispatchRule, floor: Floor, machine: int) -> tuple[int, float]:
    """The job to run or to wait for, and the `late` prices of the waiting jobs that a delay would hurt."""
    state, now, knobs = floor.machines[machine], floor.moment.now, rule.knobs
    per_slack, per_setup = (
        1.0 / (knobs.lookahead * rule.mean_time),
        1.0 / (knobs.setup_scale * rule.mean_setup),
    )
    per_wait = 1.0 / (knobs.release_scale * rule.mean_time)
    looks_ahead = rule.priority == ATC and knobs.release_scale > 0.0
    horizon = now + 0.5 * floor.moment.work_waiting / len(floor.machines)
    chosen, highest, pressure = NOBODY, -math.inf, 0.0
    for job in range(len(shop.jobs)):
        facts, status, time = shop.jobs[job], floor.jobs[job].status, shop.times[machine, job]
        if status > READY:
            continue
        if facts.due < horizon + facts.time:
            pressure += facts.late
        if time == 0.0 or (status < READY and state.ready and not looks_ahead):
            continue
        score = rule.ranks[machine, job]
        if status < READY and not looks_ahead:
            score = -facts.release
        elif rule.priority == WSPT:
            score /= time + setup_time(shop, state.family, job)
        elif rule.priority == ATC:
            score -= setup_time(shop, state.family, job) * per_setup
            if facts.late > 0.0:
                score -= max(facts.due - time - max(now, facts.release), 0.0) * per_slack
            if status < READY:
                score -= (facts.release - now) * per_wait
        if score > highest or chosen == NOBODY:
            chosen, highest = job, score
    return chosen, pressure


@inner
def _worth_of_pm(
    shop: Shop, rule: DispatchRule, floor: Floor, job: int, idle: float, pressure: float
) -> float:
    """What a PM would save on this job, over what the threshold asks of it. 0 if it cannot come now."""
    machine, terms, machines = floor.moment.asked, shop.terms, len(floor.machines)
    state, law = floor.machines[machine], shop.laws[machine]
    if state.maintained or not (state.used or law.pm_first):
        return 0.0
    time_saved, failures_saved = _savings(rule, law, state, shop.times[machine, job])
    time_price = (terms.time_price + floor.moment.holding + max(pressure, shop.jobs[job].late)) / machines
    saving = time_saved * time_price + failures_saved * terms.failure_price
    if saving <= 0.0:
        return 0.0
    delay = max(law.pm_time - idle, _CREW_SHARE * law.pm_time if terms.crew < machines else 0.0)
    # A PM also serves the jobs after this one, as long as there are some.
    threshold = max(rule.thresholds[machine], 1.0 / max(state.waiting / machines, 1.0) ** 2)
    return saving / (threshold * (terms.pm_price + delay * time_price))


@inner
def _savings(rule: DispatchRule, law: Law, state: MachineState, time: float) -> tuple[float, float]:
    """A machine's last jobs have no long run before them."""
    of_job, weight = job_savings(law, state, time), rule.knobs.foresight
    if weight == 0.0 or state.waiting <= len(rule.thresholds):
        return of_job
    of_cycle = cycle_savings(law, state, time, rule.mean_time)
    return of_job[0] + weight * (of_cycle[0] - of_job[0]), of_job[1] + weight * (of_cycle[1] - of_job[1])


@unmanaged
def follow_rule(shop: Shop, rule: DispatchRule, floors: Floor) -> None:
    for row in range(len(floors.moment)):
        floor = floor_at(floors, row)
        while floor.moment.jobs_left:
            act(shop, floor, ruled_action(shop, rule, floor))
            advance(shop, floor)


@unmanaged
def _finish_as_expected(shop: Shop, rule: DispatchRule, floors: Floor) -> None:
    while floors.moment[0].jobs_left:
        move_as_expected(shop, floors, _action_in(shop, rule, floors, 0))


@unmanaged
def _action_in(shop: Shop, rule: DispatchRule, floors: Floor, row: int) -> int:
    return ruled_action(shop, rule, floor_at(floors, row))


@unmanaged
def _decide(shop: Shop, rule: DispatchRule, floors: Floor, actions: np.ndarray) -> None:
    for row in range(len(actions)):
        actions[row] = _action_in(shop, rule, floors, row)
