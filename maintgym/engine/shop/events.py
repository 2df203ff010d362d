"""How a shop moves on, from event to event. docs/shop.md states the rules.

An action is a job's index, then PM, then wait, for the machine `moment.asked`. An episode is

    while advance(shop, floor):
        act(shop, floor, a legal action)
"""

import math

from maintgym.base.compiled import inner
from maintgym.base.randomness import uniform
from maintgym.engine.shop.durations import draw_repair, draw_stint, next_key
from maintgym.engine.shop.facts import Shop, setup_time
from maintgym.engine.shop.floor import (
    BROKEN,
    DONE,
    FREE,
    IN_PM,
    IN_REPAIR,
    LOST,
    NOBODY,
    PM,
    QUEUE,
    READY,
    REPAIR,
    RUNNING,
    SETUP,
    TAKEN,
    WORK,
    Floor,
    note,
)
from maintgym.model.laws.condition import chance_of, stretch
from maintgym.model.machine import Law

# Events this close are at one instant, which keeps 0.1 + 0.2 together with 0.3.
SAME_INSTANT = 1.0 + 1e-11
DRAWN = -1


@inner
def pm_action(shop: Shop) -> int:
    return len(shop.jobs)


@inner
def wait_action(shop: Shop) -> int:
    return len(shop.jobs) + 1


@inner
def may_run(shop: Shop, floor: Floor, machine: int, job: int) -> bool:
    return floor.jobs[job].status == READY and shop.times[machine, job] > 0.0


@inner
def may_maintain(shop: Shop, floor: Floor, machine: int) -> bool:
    state = floor.machines[machine]
    if floor.moment.technicians <= 0 or state.maintained:
        return False
    return state.used != 0 or shop.laws[machine].pm_first != 0


@inner
def may_wait(floor: Floor, machine: int) -> bool:
    if floor.moment.busy or floor.moment.released < len(floor.jobs):
        return True
    for later in range(machine + 1, len(floor.machines)):  # noqa: SIM110 (kernels take no generators)
        if floor.machines[later].ready:
            return True
    return False


@inner
def is_legal(shop: Shop, floor: Floor, action: int) -> bool:
    machine = floor.moment.asked
    if 0 <= action < pm_action(shop):
        return may_run(shop, floor, machine, action)
    if action == pm_action(shop):
        return may_maintain(shop, floor, machine)
    return action == wait_action(shop) and may_wait(floor, machine)


@inner
def legalised(shop: Shop, floor: Floor, action: int) -> int:
    """The action itself if it is legal. Else the next job that may run, going round; else waiting."""
    if is_legal(shop, floor, action):
        return action
    jobs = len(shop.jobs)
    first = action if 0 <= action < jobs else 0
    for shift in range(jobs):
        if may_run(shop, floor, floor.moment.asked, (first + shift) % jobs):
            return (first + shift) % jobs
    return wait_action(shop)


@inner
def act(shop: Shop, floor: Floor, action: int, condition: int = DRAWN) -> None:
    """Take a legal action. An exact evaluation gives the job's `condition`, one after the other."""
    if action < pm_action(shop):
        _start_job(shop, floor, floor.moment.asked, action, condition)
    elif action == pm_action(shop):
        _start_pm(shop, floor, floor.moment.asked)


@inner
def advance(shop: Shop, floor: Floor) -> bool:
    """Go on to the next machine that has a choice. False once every job is done."""
    moment = floor.moment
    while moment.jobs_left:
        for machine in range(moment.asked + 1, len(floor.machines)):
            state = floor.machines[machine]
            if state.phase == FREE and state.waiting and (state.ready or may_maintain(shop, floor, machine)):
                moment.asked = machine
                return True
        _next_instant(shop, floor)
        moment.asked = NOBODY
    return False


@inner
def _start_job(shop: Shop, floor: Floor, machine: int, job: int, condition: int) -> None:
    moment, state, law = floor.moment, floor.machines[machine], shop.laws[machine]
    state.attempts, state.draws = state.attempts + 1, 0
    state.since = moment.now + setup_time(shop, state.family, job)
    state.length = shop.times[machine, job]
    if law.ages:
        state.final_age = state.wear + state.length
    else:
        if condition == DRAWN:
            condition = _draw_condition(law, floor, machine)
        share = max(moment.work_waiting, shop.jobs[job].time) / shop.terms.work
        state.wear = condition
        state.length *= stretch(law, share) * law.slowdown[condition]
    _take(shop, floor, machine, job)
    state.phase, state.job, state.family = RUNNING, job, shop.jobs[job].family
    state.used, state.maintained, state.safe = True, False, False
    if state.since > moment.now:
        note(floor, machine, SETUP, moment.now, state.since, state.wear)
    draw_stint(law, floor, machine, 0.0)
    moment.busy += 1


@inner
def _take(shop: Shop, floor: Floor, machine: int, job: int) -> None:
    now, state, progress = floor.moment.now, floor.machines[machine], floor.jobs[job]
    if progress.machine == NOBODY:
        progress.begins, progress.pm_begins = now, state.last_pm if state.maintained else math.nan
    progress.status, progress.machine = TAKEN, machine
    progress.setup += state.since - now
    _count_waiting(shop, floor, job, -1)


@inner
def _draw_condition(law: Law, floor: Floor, machine: int) -> int:
    state, draw, condition = floor.machines[machine], uniform(next_key(floor, machine), 0), 0
    for candidate in range(law.branches - 1):
        draw -= chance_of(law, int(state.wear), candidate, state.maintained, not state.used)
        condition += draw > 0.0
    return condition


@inner
def _start_pm(shop: Shop, floor: Floor, machine: int) -> None:
    moment, state = floor.moment, floor.machines[machine]
    state.phase, state.maintained, state.last_pm = IN_PM, True, moment.now
    state.since, state.length = moment.now, shop.laws[machine].pm_time
    state.until = state.since + state.length
    moment.busy += 1
    moment.technicians -= 1
    moment.pms += 1
    moment.cost += shop.terms.pm_price


@inner
def _count_waiting(shop: Shop, floor: Floor, job: int, change: int) -> None:
    floor.moment.work_waiting += change * shop.jobs[job].time
    for machine in range(len(floor.machines)):
        if shop.times[machine, job] > 0.0:
            floor.machines[machine].waiting += change
            floor.machines[machine].ready += change


@inner
def _next_instant(shop: Shop, floor: Floor) -> None:
    moment, soonest = floor.moment, _next_release(shop, floor)
    for machine in range(len(floor.machines)):
        soonest = min(soonest, floor.machines[machine].until)
    if not soonest < math.inf:
        raise RuntimeError("the shop waits for an event, and none is to come")
    moment.cost += (shop.terms.time_price + moment.holding) * (soonest - moment.now)
    moment.now = soonest
    while _next_release(shop, floor) <= soonest * SAME_INSTANT:
        _release(shop, floor, shop.jobs[moment.released].arrival)
    for machine in range(len(floor.machines)):
        if floor.machines[machine].until <= soonest * SAME_INSTANT:
            _end_phase(shop, floor, machine)
    send_technicians(shop, floor)


@inner
def send_technicians(shop: Shop, floor: Floor) -> None:
    while floor.moment.broken and floor.moment.technicians > 0:
        _start_repair(shop, floor, _longest_broken(floor))


@inner
def _next_release(shop: Shop, floor: Floor) -> float:
    if floor.moment.released == len(shop.jobs):
        return math.inf
    return shop.jobs[shop.jobs[floor.moment.released].arrival].release


@inner
def _release(shop: Shop, floor: Floor, job: int) -> None:
    floor.jobs[job].status = READY
    floor.moment.released += 1
    for machine in range(len(floor.machines)):
        floor.machines[machine].ready += shop.times[machine, job] > 0.0


@inner
def _end_phase(shop: Shop, floor: Floor, machine: int) -> None:
    state = floor.machines[machine]
    if state.phase == IN_PM:
        _end_pm(shop.laws[machine], floor, machine)
    elif state.phase == IN_REPAIR:
        _end_repair(shop, floor, machine)
    elif state.fails:
        _fail(shop, floor, machine)
    else:
        _finish(shop, floor, machine)


@inner
def _finish(shop: Shop, floor: Floor, machine: int) -> None:
    moment, state = floor.moment, floor.machines[machine]
    facts, progress = shop.jobs[state.job], floor.jobs[state.job]
    wear = state.final_age if shop.laws[machine].ages else state.wear
    note(floor, machine, WORK, state.since, moment.now, wear)
    progress.status, progress.ends = DONE, moment.now
    if moment.now > facts.due:
        moment.cost += facts.late * (moment.now - facts.due)
    moment.jobs_left -= 1
    moment.holding -= facts.holding
    state.wear, state.job, state.safe = wear, NOBODY, False
    _set_free(floor, machine)


@inner
def _fail(shop: Shop, floor: Floor, machine: int) -> None:
    moment, state, law = floor.moment, floor.machines[machine], shop.laws[machine]
    worked = state.length if state.repairs > 1.0 else min(max(moment.now - state.since, 0.0), state.length)
    note(floor, machine, LOST if law.repair_renews else WORK, state.since, moment.now, state.wear + worked)
    state.wear += worked
    state.rest = state.length if law.repair_renews else state.length - worked
    state.phase, state.since, state.length, state.until, state.fails = (
        BROKEN,
        moment.now,
        0.0,
        math.inf,
        False,
    )
    moment.broken += 1
    moment.failures += state.repairs
    moment.cost += shop.terms.failure_price * state.repairs
    if law.retry_can_fail:
        floor.jobs[state.job].status, state.rest = READY, 0.0
        _count_waiting(shop, floor, state.job, 1)


@inner
def _longest_broken(floor: Floor) -> int:
    chosen, earliest = NOBODY, math.inf
    for machine in range(len(floor.machines)):
        if floor.machines[machine].phase == BROKEN and floor.machines[machine].since < earliest:
            chosen, earliest = machine, floor.machines[machine].since
    return chosen


@inner
def _start_repair(shop: Shop, floor: Floor, machine: int) -> None:
    moment, state, law = floor.moment, floor.machines[machine], shop.laws[machine]
    if moment.now > state.since:
        note(floor, machine, QUEUE, state.since, moment.now, state.wear)
    if state.job != NOBODY:  # a history may show a repair outside any job
        floor.jobs[state.job].queued += moment.now - state.since
    state.phase, state.since, state.length = IN_REPAIR, moment.now, state.repairs * law.repair_time
    draw_repair(law, floor, machine, 0.0)
    moment.broken -= 1
    moment.technicians -= 1


@inner
def _end_repair(shop: Shop, floor: Floor, machine: int) -> None:
    moment, state, law = floor.moment, floor.machines[machine], shop.laws[machine]
    wear = 0.0 if law.repair_renews else state.wear
    note(floor, machine, REPAIR, state.since, moment.now, wear)
    if state.job != NOBODY:
        floor.jobs[state.job].repaired += moment.now - state.since
    state.wear = wear
    moment.technicians += 1
    if law.retry_can_fail or state.job == NOBODY:
        _set_free(floor, machine)
        return
    state.phase, state.since, state.length, state.rest = RUNNING, moment.now, state.rest, 0.0
    if law.repair_renews:
        state.safe, state.final_age = True, state.length
    draw_stint(law, floor, machine, 0.0)


@inner
def _end_pm(law: Law, floor: Floor, machine: int) -> None:
    state = floor.machines[machine]
    wear = 0.0 if law.pm_renews else state.wear
    note(floor, machine, PM, state.since, floor.moment.now, wear)
    state.wear = wear
    floor.moment.technicians += 1
    _set_free(floor, machine)


@inner
def _set_free(floor: Floor, machine: int) -> None:
    state = floor.machines[machine]
    state.phase, state.since, state.length, state.until = FREE, floor.moment.now, 0.0, math.inf
    floor.moment.busy -= 1
