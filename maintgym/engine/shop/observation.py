"""What a policy sees of a shop's state: all that has happened, and nothing of the future."""

import math
from typing import Any

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.engine.shop.columns import (
    LARGEST,
    SHOWN_CONDITIONS,
    ObservationViews,
    observation_size,
    scales,
    sheet_of,
)
from maintgym.engine.shop.facts import Shop, setup_time
from maintgym.engine.shop.floor import (
    BROKEN,
    DONE,
    FREE,
    IN_PM,
    IN_REPAIR,
    READY,
    RUNNING,
    Floor,
    floor_at,
)
from maintgym.model.hazard import FIXED, GAMMA, LOGNORMAL, NEVER, WEIBULL, survival
from maintgym.model.machine import Law


def observe(shop: Shop, floors: Floor, machine_rows: int) -> np.ndarray:
    """float32 [state, feature]: exactly what the shop's environment shows in these states."""
    out = np.zeros((len(floors.moment), observation_size(len(shop.jobs), machine_rows)), np.float32)
    _observe_all(shop, floors, machine_rows, out)
    return out


@unmanaged
def _observe_all(shop: Shop, floors: Floor, machine_rows: int, out: np.ndarray) -> None:
    unit, cost = scales(shop)
    for row in range(len(out)):
        sheet = sheet_of(out[row], len(shop.jobs), machine_rows)
        write_facts(shop, sheet, 1.0 / unit, 1.0 / cost)
        write_state(shop, floor_at(floors, row), sheet, 1.0 / unit)


@inner
def write_facts(shop: Shop, sheet: ObservationViews, per_unit: float, per_cost: float) -> None:
    """The entries that stay as they are, or for a job until it is done. Unused entries are left at 0."""
    context, terms, rows = sheet.context, shop.terms, len(sheet.machines)
    per_rate = per_cost / per_unit
    context.jobs, context.machine_rows, context.machines = len(shop.jobs), rows, len(shop.laws)
    context.crew, context.time_price = terms.crew, terms.time_price * per_rate
    context.pm_price, context.failure_price = terms.pm_price * per_cost, terms.failure_price * per_cost
    for machine in range(len(shop.laws)):
        _write_law(shop.laws[machine], sheet.machines[machine], per_unit)
    for job in range(len(shop.jobs)):
        row, facts = sheet.jobs[job], shop.jobs[job]
        row.left, row.time, row.family = 1.0, facts.time * per_unit, facts.family + 1
        row.weight, row.late = facts.holding * per_rate, facts.late * per_rate
        row.setup = _shown(facts.setup * per_unit)
        for machine in range(len(shop.laws)):
            sheet.times[job * rows + machine] = _shown(shop.times[machine, job] * per_unit)


@inner
def _write_law(law: Law, row: Any, per_unit: float) -> None:
    row.present, row.pm_time = 1.0, _shown(law.pm_time * per_unit)
    if law.ages:
        life = law.life
        row.minimal_repair, row.restart = not law.repair_renews, law.repair_renews
        row.repair_time, row.retry_can_fail = _shown(law.repair_time * per_unit), law.retry_can_fail
        if law.repair_noise > 0.0:
            row.repair_cv = math.sqrt(math.expm1(law.repair_noise * law.repair_noise))
        if life.family != NEVER:
            row.fixed, row.weibull = life.family == FIXED, life.family == WEIBULL
            row.gamma, row.lognormal = life.family == GAMMA, life.family == LOGNORMAL
            row.life_mean, row.life_scale = (
                _shown(life.residuals[0] * per_unit),
                _shown(life.scale * per_unit),
            )
            row.life_shape = life.shape
        return
    row.conditions, row.fatigue, row.noise = law.branches, law.fatigue, law.noise
    shown = min(law.branches, SHOWN_CONDITIONS)
    for before in range(shown):
        row.slowdown[before] = _shown(law.slowdown[before])
        for after in range(shown):
            row.transitions[0, before, after] = law.transitions[0, before, after]
            row.transitions[1, before, after] = law.transitions[1, before, after]


@inner
def write_state(shop: Shop, floor: Floor, sheet: ObservationViews, per_unit: float) -> None:
    """The entries that change from one decision to the next."""
    context, moment = sheet.context, floor.moment
    work_left = max(moment.work_waiting, 0.0) if moment.jobs_left else 0.0
    context.asked, context.technicians = moment.asked + 1, moment.technicians
    context.clock, context.work_left = _shown(moment.now * per_unit), work_left * per_unit
    context.work_share = work_left / shop.terms.work
    for machine in range(len(floor.machines)):
        _write_machine(shop.laws[machine], floor, machine, sheet.machines[machine], per_unit)
    # Read once, since for all the compiler knows each write to the sheet changes them.
    now, state, law = moment.now, floor.machines[moment.asked], shop.laws[moment.asked]
    times, family, age, ages = shop.times[moment.asked], state.family, state.wear, law.ages
    for job in range(len(floor.jobs)):
        status, row, time = floor.jobs[job].status, sheet.jobs[job], times[job]
        if status != DONE:
            _write_job(shop, job, status, now, time, family, row, per_unit)
            row.risk_here = 1.0 - survival(law.life, age, time) if ages and status <= READY and time else 0.0
        elif row.left:
            _close_job(sheet, job)


@inner
def _write_machine(law: Law, floor: Floor, machine: int, row: Any, per_unit: float) -> None:
    state, now = floor.machines[machine], floor.moment.now
    phase = state.phase
    elapsed = 0.0 if phase == FREE else max(now - state.since, 0.0)
    row.asked, row.running, row.broken = machine == floor.moment.asked, phase == RUNNING, phase == BROKEN
    row.in_repair, row.in_pm = phase == IN_REPAIR, phase == IN_PM
    row.job, row.family = state.job + 1, state.family + 1
    row.setup_left, row.elapsed = _shown(max(state.since - now, 0.0) * per_unit), _shown(elapsed * per_unit)
    row.to_go = 0.0 if phase == BROKEN else _shown((state.length - elapsed) * per_unit)
    row.rest = _shown(state.rest * per_unit)
    row.maintained, row.used, row.safe = state.maintained, state.used, state.safe
    if law.ages:
        row.age = _shown((state.wear + elapsed if phase == RUNNING else state.wear) * per_unit)
    else:
        row.condition = state.wear


@inner
def _write_job(
    shop: Shop, job: int, status: int, now: float, time: float, family: int, row: Any, per_unit: float
) -> None:
    """`time` and `family` are those of the machine that is asked."""
    release, due, may_come = shop.jobs[job].release, shop.jobs[job].due, status <= READY and time > 0.0
    row.waiting, row.ready = status <= READY, status == READY and time > 0.0
    row.time_to_release = _shown((release - now) * per_unit) if status < READY else 0.0
    row.time_to_due = _shown((due - now) * per_unit) if due < math.inf else 0.0
    row.time_here = _shown(time * per_unit) if may_come else 0.0
    row.setup_here = _shown(setup_time(shop, family, job) * per_unit) if may_come else 0.0


@inner
def _close_job(sheet: ObservationViews, job: int) -> None:
    row, rows = sheet.jobs[job], len(sheet.machines)
    row.left = row.time = row.weight = row.late = row.family = row.setup = row.waiting = row.ready = 0.0
    row.time_to_release = row.time_to_due = row.time_here = row.setup_here = row.risk_here = 0.0
    for machine in range(rows):
        sheet.times[job * rows + machine] = 0.0


@inner
def _shown(value: float) -> float:
    return min(max(value, -LARGEST), LARGEST)
