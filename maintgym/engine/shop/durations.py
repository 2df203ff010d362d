"""Drawing when a machine's phase will end, given how long it has lasted.

A draw depends on the episode, the machine, the machine's attempt and its place within that attempt. So
policies that put the same work on a machine meet the same luck there, whatever the other machines do.
"""

import math

import numpy as np

from maintgym.base.compiled import compiled, inner, unmanaged
from maintgym.base.randomness import normal, poisson, subkey, uniform
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import IN_PM, IN_REPAIR, RUNNING, Floor, MachineState
from maintgym.model.hazard import hazard_between, time_to_hazard
from maintgym.model.machine import Law

# A job that expects more minimal repairs than this gets them in one block at its end, so that a run ends.
MOST_FAILURES = 500.0


@inner
def next_key(floor: Floor, machine: int) -> np.uint64:
    state = floor.machines[machine]
    state.draws += 1
    return subkey(subkey(floor.moment.key, (machine << 32) + state.attempts), state.draws)


@inner
def draw_stint(law: Law, floor: Floor, machine: int, elapsed: float) -> None:
    """When the work that began at `since` will stop, and whether by a failure."""
    state = floor.machines[machine]
    state.until, state.fails = state.since + state.length, False
    if not law.ages:
        if law.noise > 0.0:
            state.until = state.since + _lognormal(next_key(floor, machine), state.length, law.noise, elapsed)
    elif not state.safe and elapsed < state.length:
        age, work = state.wear + elapsed, state.length - elapsed
        hazard = hazard_between(law.life, age, work)
        if hazard > 0.0:
            _draw_failure(law, floor, state, next_key(floor, machine), hazard, elapsed)


@inner
def _draw_failure(
    law: Law, floor: Floor, state: MachineState, key: np.uint64, hazard: float, elapsed: float
) -> None:
    if hazard > MOST_FAILURES and law.job_resumes:
        state.fails, state.repairs = True, poisson(key, hazard)
        floor.moment.risk += hazard
        floor.moment.lumped = True
        return
    survives, draw = math.exp(-hazard), uniform(key, 0)
    floor.moment.risk += 1.0 - survives
    if draw > survives:
        lasts = time_to_hazard(law.life, state.wear + elapsed, -math.log(draw), state.length - elapsed)
        state.until, state.fails, state.repairs = state.since + elapsed + lasts, True, 1.0


@inner
def draw_repair(law: Law, floor: Floor, machine: int, elapsed: float) -> None:
    state = floor.machines[machine]
    state.until = state.since + state.length
    if law.repair_noise > 0.0 and state.length > 0.0:
        noise = law.repair_noise / math.sqrt(state.repairs)
        state.until = state.since + _lognormal(next_key(floor, machine), state.length, noise, elapsed)


@unmanaged
def redraw(shop: Shop, floor: Floor, key: np.uint64) -> None:
    """Give a state new luck: whatever has not been seen yet is drawn again."""
    moment, risk = floor.moment, floor.moment.risk
    moment.key = key
    for machine in range(len(floor.machines)):
        state, law = floor.machines[machine], shop.laws[machine]
        elapsed = max(moment.now - state.since, 0.0)
        state.until = math.inf
        if state.phase == RUNNING:
            draw_stint(law, floor, machine, elapsed)
        elif state.phase == IN_REPAIR:
            draw_repair(law, floor, machine, elapsed)
        elif state.phase == IN_PM:
            state.until = state.since + state.length
        state.until = max(state.until, moment.now)  # what a history shows as overdue ends at once
    moment.risk = risk


@compiled
def _lognormal(key: np.uint64, mean: float, noise: float, at_least: float) -> float:
    least = math.log(at_least / mean) / noise + 0.5 * noise if at_least > 0.0 else -math.inf
    return mean * math.exp(noise * (_normal_above(key, least) - 0.5 * noise))


@compiled
def _normal_above(key: np.uint64, least: float) -> float:
    """By plain rejection, or far out by Marsaglia's method for the tail."""
    index = 0
    while True:
        if least < 1.0:
            value = normal(key, index)
            if value >= least:
                return value
        else:
            value = math.sqrt(least * least - 2.0 * math.log(uniform(key, index)))
            if uniform(key, index + 1) * value <= least:
                return value
        index += 2
