"""Whether the names in a shop's keys fit together, and which machine can run which job."""

from collections.abc import Mapping, Sequence

import numpy as np

from maintgym.base.errors import InputError, suggest
from maintgym.model.job import Job
from maintgym.model.machine import Machine

Setups = Mapping[str, Mapping[str, float]]


def check_machine_names(jobs: Sequence[Job], machines: Sequence[Machine]) -> None:
    names = dict.fromkeys(machine.name for machine in machines)
    for job in jobs:
        if job.machines is not None and not job.machines:
            raise InputError(f"no machine may run job {job.name!r}: its `machines` is empty")
        for key, named in (("machines", job.machines), ("times", job.times)):
            for name in named or ():
                if name not in names:
                    raise InputError(
                        f"job {job.name!r}: {key} has unknown machine {name!r}; {suggest(name, names)}"
                    )
        for name in job.times or ():
            if job.machines and name not in job.machines:
                raise InputError(f"job {job.name!r} has a time on {name!r}, which its `machines` leaves out")


def check_families(jobs: Sequence[Job], machines: Sequence[Machine], setups: Setups) -> None:
    of_jobs = dict.fromkeys(job._family() for job in jobs)
    for machine in machines:
        if machine.family and machine.family not in of_jobs and machine.family not in setups:
            raise InputError(
                f"machine {machine.name!r}: unknown family {machine.family!r}, which no job has and `setups` "
                f"does not name; leave the key out, or {suggest(machine.family, of_jobs)}"
            )
    known = of_jobs | dict.fromkeys(machine.family for machine in machines if machine.family)
    for before, row in setups.items():
        for family in (before, *row):
            if family not in known:
                raise InputError(f"setups: unknown family {family!r}; {suggest(family, known)}")
        if row.get(before):
            raise InputError(
                f"setups: {before!r} to {before!r} is no change of family, so it takes no set-up; "
                "add that time to the jobs' own"
            )


def allowed_times(jobs: Sequence[Job], machines: Sequence[Machine]) -> np.ndarray:
    """[machine, job]: the nominal time, or 0 where the job's `machines` bars it."""
    row_of = {machine.name: row for row, machine in enumerate(machines)}
    times = np.tile([job.time for job in jobs], (len(machines), 1))
    for column, job in enumerate(jobs):
        if job.machines:
            times[:, column] = 0.0
            times[[row_of[name] for name in job.machines], column] = job.time
        for name, time in (job.times or {}).items():
            times[row_of[name], column] = time
    return times


def feasible_times(jobs: Sequence[Job], machines: Sequence[Machine]) -> np.ndarray:
    """`allowed_times`, with 0 too where a job could practically never finish, so that no policy can loop."""
    allowed = allowed_times(jobs, machines)
    times = allowed.copy()
    for machine, own in zip(machines, times, strict=True):
        for column in np.argsort(-own).tolist():
            if not own[column] or not machine._refusal(jobs[column].name, own[column]):
                break
            own[column] = 0.0
    for column in np.flatnonzero(~times.any(axis=0)).tolist():
        row = int(np.flatnonzero(allowed[:, column])[0])
        raise InputError(machines[row]._refusal(jobs[column].name, allowed[row, column]))
    return times
