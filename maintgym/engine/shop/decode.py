"""The way back from a shop's observations to its states, to float32 precision."""

from typing import Any

import numpy as np

from maintgym.base.compiled import compiled, inner, unmanaged
from maintgym.base.errors import InputError
from maintgym.engine.shop.columns import ObservationViews, machine_rows_in, observation_size, scales, sheet_of
from maintgym.engine.shop.durations import redraw
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import (
    BROKEN,
    DONE,
    FREE,
    IN_PM,
    IN_REPAIR,
    READY,
    RUNNING,
    TAKEN,
    UNRELEASED,
    Floor,
    MachineState,
    clear,
    empty_floors,
    floor_at,
    recount,
)
from maintgym.model.machine import Law

_ROUNDING = 1.3e-7  # of a float32, relative


def decode(shop: Shop, observations: np.ndarray) -> Floor:
    """What has been seen. The future of each state is drawn anew, and its cost so far is 0."""
    observations, (machines, jobs) = np.ascontiguousarray(observations, np.float32), shop.times.shape
    rows = machine_rows_in(observations.shape[-1], jobs)
    if observations.ndim != 2 or rows is None or (observations[:, :3] != (jobs, rows, machines)).any():
        raise InputError(
            f"this policy takes observations of {jobs} jobs on {machines} machines, which have "
            f"{observation_size(jobs, machines)} values; run it on the problem that it was solved for"
        )
    floors = empty_floors(len(observations), machines, jobs)
    _decode_all(shop, observations, rows, floors)
    return floors


@unmanaged
def _decode_all(shop: Shop, observations: np.ndarray, machine_rows: int, floors: Floor) -> None:
    for row in range(len(observations)):
        floor = floor_at(floors, row)
        _read(shop, sheet_of(observations[row], len(shop.jobs), machine_rows), floor)
        redraw(shop, floor, np.uint64(0))


@inner
def _read(shop: Shop, sheet: ObservationViews, floor: Floor) -> None:
    unit, moment = scales(shop)[0], floor.moment
    clear(shop, floor)
    moment.now, moment.asked = _snapped(sheet.context.clock, unit), int(sheet.context.asked) - 1
    moment.cost = 0.0
    for job in range(len(floor.jobs)):
        row = sheet.jobs[job]
        if row.waiting:
            floor.jobs[job].status = UNRELEASED if row.time_to_release > 0.0 else READY
        else:
            floor.jobs[job].status = TAKEN if row.left else DONE
    for machine in range(len(floor.machines)):
        _read_machine(shop.laws[machine], sheet.machines[machine], floor.machines[machine], moment.now, unit)
    recount(shop, floor)


@inner
def _read_machine(law: Law, row: Any, state: MachineState, now: float, unit: float) -> None:
    if row.running or row.broken:
        state.phase = RUNNING if row.running else BROKEN
    elif row.in_repair or row.in_pm:
        state.phase = IN_REPAIR if row.in_repair else IN_PM
    else:
        state.phase = FREE
    elapsed = _snapped(row.elapsed, unit)
    state.since = now - elapsed + _snapped(row.setup_left, unit)
    state.length = 0.0 if row.broken else elapsed + _snapped(row.to_go, unit)
    state.job, state.family = int(row.job) - 1, int(row.family) - 1
    state.maintained, state.used, state.safe = int(row.maintained), int(row.used), int(row.safe)
    state.rest, state.repairs, state.wear = _snapped(row.rest, unit), 1.0, row.condition
    if law.ages:
        age = _snapped(row.age, unit)
        state.wear = max(age - elapsed, 0.0) if row.running else age
        state.final_age = state.wear + (state.length if row.running else state.rest)


@compiled
def _snapped(stored: float, unit: float) -> float:
    """The shortest decimal that differs from this time only by the rounding to float32."""
    time = float(stored) * unit
    for scale in (1.0, 10.0, 100.0, 1000.0, 10000.0):
        short = np.rint(time * scale) / scale
        if abs(short - time) <= _ROUNDING * abs(time):
            return short
    return time
