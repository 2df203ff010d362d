"""A frozen plan: which job runs where, in which order, and before which of them a PM comes."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.errors import InputError, some, suggest
from maintgym.model.machine import law_of
from maintgym.model.problem import Problem, is_shop, shop_times


class Step(NamedTuple):
    """A job on a machine, by name. `pm` says that a PM comes just before it."""

    machine: str
    job: str
    pm: bool

    def __getitem__(self, key: Any) -> Any:
        """`step["job"]` works too, as in the JSON of a solution."""
        return self._asdict()[key] if isinstance(key, str) else tuple.__getitem__(self, key)


@dataclass(frozen=True)
class Plan:
    """A frozen plan. It is a sequence of steps, each with a `machine`, a `job` and `pm`.

    Args:
        steps: In each machine's running order, as (machine, job, pm) tuples or dicts with those keys. `pm`
            puts a PM just before the job. A step without a machine is for a problem's only one.
        start: The time at which work begins.

    Example:
        >>> plan = maintgym.Plan([("M1", "J2", False), {"job": "J1", "pm": True}])
        >>> [step.job for step in plan if step.pm]
        ['J1']
    """

    steps: tuple[Step, ...]
    start: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(map(_as_step, self.steps)))
        if not (math.isfinite(self.start) and self.start >= 0):
            raise InputError(f"a plan's start must be a time from 0 up, not {self.start!r}")

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, index: int) -> Step:
        return self.steps[index]

    def check(self, problem: Problem) -> None:
        """Raise `InputError` if the plan misses, repeats or invents a job, or breaks the problem's rules.

        Args:
            problem: The `Problem` that the plan is meant for.
        """
        sequences_of(problem, self)


class MachineSequence(NamedTuple):
    """One machine's part of a plan, as arrays of int64."""

    jobs: np.ndarray  # indices into the problem's jobs
    pms: np.ndarray  # 0 or 1


def plan_from(
    problem: Problem, sequences: Sequence[tuple[Iterable[int], Iterable[int]]], start: float = 0.0
) -> Plan:
    """The plan with these (job indices, PM flags), one pair for each machine."""
    steps = (
        Step(machine.name, problem.jobs[job].name, bool(pm))
        for machine, (jobs, pms) in zip(problem.machines, sequences, strict=True)
        for job, pm in zip(jobs, pms, strict=True)
    )
    return Plan(tuple(steps), float(start))


def sequences_of(problem: Problem, plan: Plan) -> list[MachineSequence]:
    """The plan by indices, for each machine, once it is checked against the problem."""
    jobs = {job.name: index for index, job in enumerate(problem.jobs)}
    names = [machine.name for machine in problem.machines]
    rows: dict[str, list[tuple[int, bool]]] = {name: [] for name in names}
    for machine, job, pm in plan.steps:
        if job not in jobs:
            raise InputError(f"the plan has job {job!r}, which the problem lacks; {suggest(job, jobs)}")
        if not machine and len(names) > 1:
            raise InputError(f"the plan gives no machine for job {job!r}; choose from {', '.join(names)}")
        if machine and machine not in rows:
            raise InputError(
                f"the plan puts job {job!r} on unknown machine {machine!r}; {suggest(machine, names)}"
            )
        rows[machine or names[0]].append((jobs[job], pm))
    counts = Counter(step.job for step in plan.steps)
    if repeated := [job for job, count in counts.items() if count > 1]:
        raise InputError(f"the plan repeats job {some(repeated)}; each job runs once")
    if missed := [job for job in jobs if job not in counts]:
        raise InputError(f"the plan misses job {some(missed)}")
    for owner, steps in zip(problem.machines, rows.values(), strict=True):
        if steps and steps[0][1] and not law_of(owner)["pm_first"]:
            first = problem.jobs[steps[0][0]].name
            raise InputError(
                f"the plan has a PM before its first job {first!r}; wear {owner.wear!r} allows none"
            )
    sequences = [
        MachineSequence(*np.array(steps, np.int64).reshape(-1, 2).T.copy()) for steps in rows.values()
    ]
    if is_shop(problem):
        _check_placement(problem, sequences)
    return sequences


def _check_placement(problem: Problem, sequences: list[MachineSequence]) -> None:
    for machine, times, sequence in zip(problem.machines, shop_times(problem), sequences, strict=True):
        for index in sequence.jobs[times[sequence.jobs] == 0]:
            job = problem.jobs[index]
            if job.machines and machine.name not in job.machines:
                reason = f"it may run only on {some(list(job.machines))}"
            else:
                reason = "it could practically never finish there"
            raise InputError(f"the plan puts job {job.name!r} on {machine.name!r}, but {reason}")


def _as_step(step: Any) -> Step:
    if isinstance(step, Step) and tuple(map(type, step)) == (str, str, bool):
        return step
    try:
        machine, job, pm = (
            (step.get("machine"), step["job"], step.get("pm", False)) if isinstance(step, dict) else step
        )
        if pm in (0, 1):
            return Step(str(machine or ""), str(job), bool(pm))
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"a plan's step is (machine, job, pm) with pm true or false, not {step!r}")
