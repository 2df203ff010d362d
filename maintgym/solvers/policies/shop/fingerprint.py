"""What matters of a state from now on, in a shop whose outcomes are finite.

A job on a machine that will not give it back is committed. The others are open. Many states differ only in
what is settled: which job runs, or the time once every open job is late. They get one fingerprint, and their
values differ by a known offset.
"""

from typing import Any

import numpy as np

from maintgym.base.compiled import inner
from maintgym.base.randomness import subkey
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import BROKEN, FREE, IN_REPAIR, NOBODY, READY, RUNNING, Floor, MachineState
from maintgym.model.hazard import NEVER
from maintgym.model.machine import Law
from maintgym.solvers.policies.shop.kinds import Kinds

OUTLOOK = np.dtype(
    [
        ("code", "u8"),
        ("check", "u4"),
        ("open_key", "i4"),
        ("offset", "f8"),  # the cost to come is this, plus what the fingerprint determines
        ("committed", "f8"),  # the least that the committed jobs cost, counted from time 0
        ("last_end", "f8"),  # no sooner do they end
    ]
)


@inner
def look_ahead(shop: Shop, kinds: Kinds, floor: Floor, tick: float, outlook: Any, free: np.ndarray) -> None:
    """Fill an OUTLOOK, and `free` with the earliest time at which each machine can begin another job.

    Times that differ by less than `tick` count as equal.
    """
    moment, key, settled = floor.moment, 0, 0.0
    rate, is_timeless = shop.terms.time_price, moment.released == len(floor.jobs)
    for job in range(len(floor.jobs)):
        if floor.jobs[job].status <= READY:
            kind = kinds.of_job[job]
            key, rate = key + kinds.strides[kind], rate + kinds.weights[kind]
            is_timeless &= kinds.dues[kind] <= moment.now
    outlook.code, outlook.check = subkey(np.uint64(key), 0), np.uint32(0)
    outlook.committed, outlook.last_end = 0.0, moment.now
    for machine in range(len(floor.machines)):
        state, law = floor.machines[machine], shop.laws[machine]
        free[machine] = _free_at(law, state, moment.now)
        _mix_machine(outlook, law, state, kinds.tooling_of[state.family], moment.now, tick)
        if not _holds_a_job(law, state):
            continue
        kind = kinds.of_job[state.job]
        cost = kinds.weights[kind] * max(free[machine] - kinds.dues[kind], 0.0)
        if state.phase == RUNNING and not state.fails:
            settled += cost
        else:
            _mix(outlook, kind)
            rate += kinds.weights[kind]
            is_timeless &= kinds.dues[kind] <= moment.now
        if state.fails and law.retry_can_fail:
            key += kinds.strides[kind]
        else:
            outlook.committed += cost
            outlook.last_end = max(outlook.last_end, free[machine])
    _mix(outlook, moment.asked)
    _mix(outlook, moment.released)
    _mix(outlook, -1 if is_timeless else _ticks(moment.now, tick))
    outlook.code |= np.uint64(1)
    outlook.open_key = key
    outlook.offset = settled - (shop.terms.time_price + moment.holding) * moment.now
    if is_timeless:
        outlook.offset += rate * moment.now


@inner
def _holds_a_job(law: Law, state: MachineState) -> bool:
    if state.phase == BROKEN or state.phase == IN_REPAIR:
        return state.job != NOBODY and not law.retry_can_fail
    return state.phase == RUNNING


@inner
def _free_at(law: Law, state: MachineState, now: float) -> float:
    if state.phase == FREE:
        return now
    if state.phase == BROKEN:
        return now + law.repair_time + state.rest
    if state.phase == RUNNING and state.fails:
        return state.until + law.repair_time + (0.0 if law.retry_can_fail else state.length)
    return state.until + state.rest


@inner
def _mix_machine(outlook: Any, law: Law, state: MachineState, tooling: int, now: float, tick: float) -> None:
    used = state.used or law.pm_first
    _mix(outlook, state.phase + 8 * state.maintained + 16 * used + 32 * state.fails + 64 * tooling)
    if state.phase != FREE:
        _mix(outlook, _ticks((state.since if state.phase == BROKEN else state.until) - now, tick))
    if state.rest > 0.0:
        _mix(outlook, _ticks(state.rest, tick))
    if not law.ages:
        _mix(outlook, int(state.wear))
    elif law.life.family != NEVER and (state.phase == FREE or (state.phase == RUNNING and not state.fails)):
        # In every other phase the machine is about to be renewed.
        _mix(outlook, _ticks(state.wear if state.phase == FREE else state.final_age, tick))


@inner
def _ticks(time: float, tick: float) -> int:
    """The bits of a float, which cannot overflow."""
    return int(np.float64(np.rint(abs(time) / tick)).view(np.int64))


@inner
def _mix(outlook: Any, number: int) -> None:
    outlook.code = subkey(outlook.code ^ np.uint64(number), 0)
    outlook.check = np.uint32(subkey(outlook.code, int(outlook.check)))
