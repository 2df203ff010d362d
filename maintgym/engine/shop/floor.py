"""The state of a shop at one instant, singly and in batches."""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import expanded, inner
from maintgym.engine.shop.facts import Shop

# What a machine is doing. RUNNING includes the set-up, and BROKEN is the wait for a technician.
FREE, RUNNING, BROKEN, IN_REPAIR, IN_PM = range(5)
# Where a job is. The first two are waiting.
UNRELEASED, READY, TAKEN, DONE = range(4)
# What a row of the log shows.
SETUP, WORK, LOST, QUEUE, REPAIR, PM = range(6)
NOBODY = -1

MOMENT = np.dtype(
    [
        ("now", "f8"),
        ("cost", "f8"),
        ("pms", "f8"),
        ("failures", "f8"),
        ("risk", "f8"),  # the failures that were to be expected, summed as each stint began
        ("key", "u8"),  # of this episode's random numbers
        ("asked", "i4"),  # the machine that decides; before it in this round, NOBODY
        ("lumped", "i4"),  # whether a job's many failures were mended in one block
        ("logged", "i4"),  # rows of the log
        # `recount` works the rest out from the machines and the jobs.
        ("jobs_left", "i4"),  # unfinished
        ("released", "i4"),
        ("technicians", "i4"),  # free
        ("busy", "i4"),  # machines that are not free
        ("broken", "i4"),  # machines that wait for a technician
        ("work_waiting", "f8"),
        ("holding", "f8"),  # of the unfinished jobs
    ]
)
MACHINE_STATE = np.dtype(
    [
        ("wear", "f8"),  # the condition, or the age at `since`
        ("since", "f8"),  # when the phase began; in a set-up, when the work will
        ("length", "f8"),  # of the phase, on average and if nothing fails
        ("rest", "f8"),  # while it is down: the work that its job still needs
        ("last_pm", "f8"),  # when it began
        ("final_age", "f8"),  # when its job ends
        ("repairs", "f8"),  # failures that the next repair mends
        ("phase", "i4"),
        ("job", "i4"),  # that it holds, or else that its last failure sent back; or NOBODY
        ("family", "i4"),
        ("used", "i1"),  # whether it has begun a job
        ("maintained", "i1"),  # whether it has had a PM since its last attempt
        ("safe", "i1"),  # whether it runs a retry that cannot fail
        # The future, which no policy may read: whether a failure ends the phase, and when it ends.
        ("fails", "i1"),
        ("until", "f8"),
        # Its place in its random numbers.
        ("attempts", "i4"),
        ("draws", "i4"),  # within the attempt
        # Counted by `recount`: the jobs that may run on it.
        ("waiting", "i4"),
        ("ready", "i4"),
    ]
)
JOB_STATE = np.dtype(
    [
        ("status", "i4"),
        ("machine", "i4"),  # of its latest attempt
        # Only for reports. Times are NaN until they are known.
        ("pm_begins", "f8"),  # the PM before its first attempt
        ("begins", "f8"),  # its first set-up
        ("ends", "f8"),
        ("setup", "f8"),  # the time that it has spent in set-ups,
        ("queued", "f8"),  # that its failures have waited for a technician,
        ("repaired", "f8"),  # and that their repairs took
    ]
)
LOG_ROW = np.dtype(
    [(name, "i4") for name in ("machine", "kind", "job")]
    + [(name, "f8") for name in ("begin", "end", "wear_before", "wear_after")]
)
MachineState = Any  # one record of MACHINE_STATE


class Floor(NamedTuple):
    """One state or, with a further first axis on every array, a batch of them."""

    moment: Any  # MOMENT
    machines: np.ndarray  # MACHINE_STATE [machine]
    jobs: np.ndarray  # JOB_STATE [job]
    log: np.ndarray  # LOG_ROW: what the machines have done, as far as there is room. Usually there is none.

    def take(self, rows: Any) -> "Floor":
        """These states of a batch, or for a whole number that one. An array of rows gives a copy."""
        return Floor(*(part[rows] for part in self))


def empty_floors(count: int, machines: int, jobs: int, log: int = 0) -> Floor:
    return Floor(
        np.zeros(count, MOMENT),
        np.zeros((count, machines), MACHINE_STATE),
        np.zeros((count, jobs), JOB_STATE),
        np.zeros((count, log), LOG_ROW),
    )


@expanded
def floor_at(floors: Floor, row: int) -> Floor:
    return Floor(floors.moment[row], floors.machines[row], floors.jobs[row], floors.log[row])


@inner
def copy_floor(source: Floor, row: int, target: Floor, target_row: int) -> None:
    """From one batch to another, without the log."""
    target.moment[target_row] = source.moment[row]
    for machine in range(source.machines.shape[1]):
        target.machines[target_row, machine] = source.machines[row, machine]
    for job in range(source.jobs.shape[1]):
        target.jobs[target_row, job] = source.jobs[row, job]


@inner
def clear(shop: Shop, floor: Floor) -> None:
    """The state at time 0, before any machine is asked."""
    moment = floor.moment
    moment.now = moment.pms = moment.failures = moment.risk = 0.0
    moment.cost, moment.asked = -shop.terms.refund, NOBODY
    moment.lumped = moment.logged = 0
    for machine in range(len(floor.machines)):
        state = floor.machines[machine]
        state.wear, state.family = shop.starts[machine].wear, shop.starts[machine].family
        state.phase, state.job, state.until = FREE, NOBODY, math.inf
        state.since = state.length = state.rest = state.last_pm = state.final_age = state.repairs = 0.0
        state.used = state.maintained = state.safe = state.fails = state.attempts = state.draws = 0
    for job in range(len(floor.jobs)):
        progress = floor.jobs[job]
        progress.status = READY if shop.jobs[job].release == 0.0 else UNRELEASED
        progress.machine, progress.begins, progress.ends = NOBODY, math.nan, math.nan
        progress.pm_begins, progress.setup, progress.queued, progress.repaired = math.nan, 0.0, 0.0, 0.0
    recount(shop, floor)


@inner
def recount(shop: Shop, floor: Floor) -> None:
    """Work out the counts that the engine keeps up as it goes, for a state that was written from outside."""
    moment = floor.moment
    moment.jobs_left = moment.released = moment.busy = moment.broken = 0
    moment.work_waiting = moment.holding = 0.0
    moment.technicians = shop.terms.crew
    for job in range(len(floor.jobs)):
        status = floor.jobs[job].status
        moment.released += status != UNRELEASED
        if status != DONE:
            moment.jobs_left += 1
            moment.holding += shop.jobs[job].holding
        if status <= READY:
            moment.work_waiting += shop.jobs[job].time
    for machine in range(len(floor.machines)):
        state, waiting, ready = floor.machines[machine], 0, 0
        for job in range(len(floor.jobs)):
            if shop.times[machine, job] > 0.0:
                waiting += floor.jobs[job].status <= READY
                ready += floor.jobs[job].status == READY
        state.waiting, state.ready = waiting, ready
        moment.busy += state.phase != FREE
        moment.broken += state.phase == BROKEN
        moment.technicians -= state.phase == IN_REPAIR or state.phase == IN_PM


@inner
def note(floor: Floor, machine: int, kind: int, begin: float, end: float, wear_after: float) -> None:
    """Add a row to the log, if one is kept. Call it before the machine's wear moves on."""
    if floor.moment.logged < len(floor.log):
        row, state = floor.log[floor.moment.logged], floor.machines[machine]
        row.machine, row.kind, row.job, row.begin, row.end = machine, kind, state.job, begin, end
        row.wear_before, row.wear_after = state.wear, wear_after
        floor.moment.logged += 1
