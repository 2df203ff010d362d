"""Inputs for several minimal-repair machines: how evenly the waiting jobs can still be shared out.

That is a question of subset sums, which a mean over the jobs cannot answer. Here each job takes a rough time
on each machine, whatever else runs there, and every way to share the shortest few is added up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, unmanaged
from maintgym.engine.observation import PM_TIME, WORK_LEFT, ObservationLayout

_MOST_WAYS = 1024
_LARGEST_RISK = 1 - 1e-7  # float32 tells no larger one from certainty


class Upkeep(NamedTuple):
    """What an agent knows of a machine that it was trained on."""

    pm_time: float
    repair_time: float
    interval: float  # the work between PMs that loses least time
    pace: float  # the time that a unit of work takes at that interval


PM, REPAIR, INTERVAL, PACE = range(4)
# A job's features on each machine.
_NEAR_DELAY, _FAR_DELAY, _SAVING, _LOSS = range(4)
_PER_MACHINE = 4


class Outlook(NamedTuple):
    rows: np.ndarray  # float32 [observation, job, feature]
    context: np.ndarray  # float32 [observation, feature]
    excess: np.ndarray  # the estimated makespan, less that of even shares without PMs or failures


class Balance:
    def __init__(self, layout: ObservationLayout, upkeep: Sequence[Sequence[float]]) -> None:
        self._upkeep = np.array(upkeep, float)
        if self._upkeep.shape != (layout.machines, len(Upkeep._fields)):
            raise ValueError("one upkeep for each machine is needed")
        if not (np.isfinite(self._upkeep) & (self._upkeep > 0)).all():
            raise ValueError("an upkeep holds positive numbers")
        numbers = range(1, layout.machines + 1)
        self._head, self._width = len(layout.context), len(layout.row)
        self._lags = [layout.context.index(f"lag_{number}") for number in numbers]
        self._risks = [
            [layout.row.index(f"{name}_{number}") for number in numbers] for name in ("risk", "risk_after_pm")
        ]
        self.row_size, self.context_size = _PER_MACHINE * layout.machines, layout.machines

    def __call__(self, observations: np.ndarray) -> Outlook:
        count, machines = len(observations), len(self._upkeep)
        jobs = observations[:, self._head :].reshape(count, -1, self._width)
        times = jobs[:, :, 1].astype(float)
        hazards = -np.log1p(-np.minimum(jobs[:, :, self._risks], _LARGEST_RISK), dtype=float)
        lags = observations[:, self._lags].astype(float)
        lags /= np.maximum(1.0 - lags, 1e-6)
        # The first machine's PM is known both in the problem's time and in the observation's.
        per_unit = observations[:, PM_TIME] / self._upkeep[0, PM]
        rows = np.zeros((*times.shape, machines, _PER_MACHINE), np.float32)
        ends, free = np.empty(count), int(math.log2(_MOST_WAYS) / math.log2(machines))
        _look_ahead(self._upkeep, per_unit, times, np.ascontiguousarray(hazards), lags, free, rows, ends)
        work_left = observations[:, WORK_LEFT]
        even = np.maximum((work_left - lags.sum(axis=1)) / machines, 0.0)
        room = ends[:, None] + lags
        shares = room / np.maximum(room.sum(axis=1, keepdims=True), 1e-9)
        return Outlook(rows.reshape(*times.shape, self.row_size), shares.astype(np.float32), ends - even)


@compiled
def _look_ahead(
    upkeep: np.ndarray,
    per_unit: np.ndarray,
    times: np.ndarray,
    hazards: np.ndarray,
    lags: np.ndarray,
    most_free: int,
    rows: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Fill `rows`, and `ends` with the estimated makespan, counted from the latest finish so far."""
    jobs, machines = times.shape[1], len(upkeep)
    prices, savings, delayed = np.empty((3, jobs, machines))
    loads, credits = np.empty((2, machines, machines**most_free))
    makespans = np.empty(machines**most_free)
    for at in range(len(times)):
        waiting = np.argsort(-times[at])[: np.count_nonzero(times[at])]
        dealt = max(len(waiting) - most_free, 0)
        for job in waiting:
            _price(upkeep, per_unit[at], times[at, job], hazards[at, job], prices[job], savings[job])
        for machine in range(machines):
            loads[machine, 0], credits[machine, 0] = -lags[at, machine], 0.0
        _deal(waiting[:dealt], prices, savings, loads, credits, delayed)
        ways = _share_in_every_way(waiting[dealt:], prices, savings, loads, credits, makespans)
        ends[at] = _least_makespans(waiting[dealt:], makespans[:ways], delayed)
        for job in waiting:
            for machine in range(machines):
                out, pm = rows[at, job, machine], max(upkeep[machine, PM] * per_unit[at], 1e-9)
                out[_NEAR_DELAY] = 1.0 / (1.0 + 20.0 * delayed[job, machine] / pm)
                out[_FAR_DELAY] = 1.0 / (1.0 + 2.0 * delayed[job, machine] / pm)
                out[_SAVING] = math.tanh(savings[job, machine] / pm)
                out[_LOSS] = 1.0 - times[at, job] / prices[job, machine]


@unmanaged
def _price(
    upkeep: np.ndarray,
    per_unit: float,
    time: float,
    hazards: np.ndarray,
    prices: np.ndarray,
    savings: np.ndarray,
) -> None:
    """A job's rough time on each machine, and how much less it takes there now, with no PM first.

    A short job is hoped to share a batch of the best length. A long one has a batch to itself.
    """
    for machine in range(len(upkeep)):
        pm, repair = upkeep[machine, PM] * per_unit, upkeep[machine, REPAIR] * per_unit
        if time < upkeep[machine, INTERVAL] * per_unit:
            prices[machine] = time * upkeep[machine, PACE]
        else:
            prices[machine] = time + pm + repair * hazards[1, machine]
        savings[machine] = prices[machine] - time - repair * hazards[0, machine]


@unmanaged
def _deal(
    jobs: np.ndarray,
    prices: np.ndarray,
    savings: np.ndarray,
    loads: np.ndarray,
    credits: np.ndarray,
    delayed: np.ndarray,
) -> None:
    """Give each job in turn to the machine that would finish it first, and rule out the others."""
    for job in jobs:
        best = 0
        for machine in range(len(loads)):
            delayed[job, machine] = math.inf
            if loads[machine, 0] + prices[job, machine] < loads[best, 0] + prices[job, best]:
                best = machine
        delayed[job, best] = 0.0
        loads[best, 0] += prices[job, best]
        credits[best, 0] = max(credits[best, 0], savings[job, best])


@unmanaged
def _share_in_every_way(
    jobs: np.ndarray,
    prices: np.ndarray,
    savings: np.ndarray,
    loads: np.ndarray,
    credits: np.ndarray,
    makespans: np.ndarray,
) -> int:
    """Fill `makespans`, and count them. The digits of a way's number are the machines of the jobs.

    Only one job can run next on a machine, so only its largest saving is credited.
    """
    machines, ways = len(loads), 1
    for job in jobs:
        for machine in range(machines):
            for chosen in range(machines - 1, -1, -1):  # backwards, since the first block is read by all
                price, saving = (
                    (prices[job, machine], savings[job, machine]) if chosen == machine else (0.0, 0.0)
                )
                load, credit = loads[machine, chosen * ways :], credits[machine, chosen * ways :]
                for way in range(ways):
                    load[way] = loads[machine, way] + price
                    credit[way] = max(credits[machine, way], saving)
        ways *= machines
    makespans[:ways] = 0.0
    for machine in range(machines):
        for way in range(ways):
            makespans[way] = max(makespans[way], loads[machine, way] - credits[machine, way])
    return ways


@unmanaged
def _least_makespans(jobs: np.ndarray, makespans: np.ndarray, delayed: np.ndarray) -> float:
    """The least makespan. `delayed` gets how much later it is if a job must go to a machine."""
    machines, ways, least = delayed.shape[1], len(makespans), _least(makespans)
    for job in jobs[::-1]:
        ways //= machines
        for machine in range(machines):
            block = makespans[machine * ways : (machine + 1) * ways]
            delayed[job, machine] = _least(block) - least
            for way in range(ways):  # the jobs before this one need only its best machine
                makespans[way] = min(makespans[way], block[way])
    return least


@unmanaged
def _least(values: np.ndarray) -> float:
    least = math.inf
    for value in values:  # numba's own `min` of an array allocates
        least = min(least, value)
    return least
