"""What a plan is expected to bring, in the terms of the shop floor: who runs what when, and what may be late.

The terminal, the plan file, the workbook and the page all show this.
"""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from maintgym.engine.shop.floor import IN_PM
from maintgym.envs.lanes import JOB, PM, SETUP
from maintgym.evaluation.results import AT_RISK, Evaluation
from maintgym.files.loaded import Loaded
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem, is_shop

if TYPE_CHECKING:
    from maintgym.evaluation.schedule import Schedule

PLAIN_PRACTICE = "the list's order, each job to the first free machine, no PM"

_SYMBOLS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d"}


class Entry(NamedTuple):
    """A PM, a set-up or a job, with its expected times. `job` is the index of the job that it leads up to."""

    kind: str
    machine: str
    job: int
    begins: float
    ends: float


@dataclass
class Outlook:
    loaded: Loaded
    plan: Plan
    value: float
    """Of the plan, or of the policy if there is one."""
    policy: Any = None
    """An adaptive policy, of which the plan is only one path."""
    warnings: Sequence[str] = ()
    seed: int = 0
    stderr: float | None = None
    """Of `value`, if that was simulated."""
    origin: Any = None
    """The shop's state after a history, from which the plan goes on."""

    @property
    def problem(self) -> Problem:
        return self.loaded.problem

    @cached_property
    def schedule(self) -> "Schedule":
        """Of the plan, followed as it stands."""
        from maintgym.evaluation.schedule import schedule_of

        return schedule_of(self.problem, self.plan, self.seed, self._seconds, self.origin)

    @property
    def _seconds(self) -> float:
        """Chances need more runs than means do."""
        return 1.0 if self.has_due_dates else 0.2

    @cached_property
    def baseline(self) -> Evaluation:
        from maintgym.evaluation.baseline import plain_practice

        return plain_practice(self.problem, self.seed, origin=self.origin)

    @cached_property
    def as_it_stands(self) -> float:
        """The plan's value, where the policy's would flatter it."""
        if self.policy is None:
            return self.value
        if self.origin is not None:
            from maintgym.evaluation.evaluate_shop import evaluate_plan_from

            return evaluate_plan_from(self.origin, self.problem, self.plan, self.seed).value
        from maintgym.evaluation.evaluate import evaluate

        return evaluate(self.problem, self.plan, seed=self.seed).value

    @cached_property
    def jobs(self) -> list[int]:
        """The index of each step's job."""
        index = {job.name: number for number, job in enumerate(self.problem.jobs)}
        return [index[step.job] for step in self.plan]

    @cached_property
    def entries(self) -> dict[str, list[Entry]]:
        """Each machine's, in running order."""
        times, pm_time = self.schedule, {machine.name: machine.pm_time for machine in self.problem.machines}
        entries: dict[str, list[Entry]] = {name: [] for name in pm_time}
        for (machine, _, pm), job in zip(self.plan, self.jobs, strict=True):
            begins, ready = float(times.begins[job]), float(times.begins[job] + times.setup[job])
            if pm:
                at = float(times.pm_begins[job])
                entries[machine].append(Entry(PM, machine, job, at, at + pm_time[machine]))
            if ready > begins:
                entries[machine].append(Entry(SETUP, machine, job, begins, ready))
            entries[machine].append(Entry(JOB, machine, job, ready, float(times.ends[job])))
        return entries

    def of_kind(self, kind: str) -> list[Entry]:
        """Those of all machines, by time."""
        found = (entry for entries in self.entries.values() for entry in entries if entry.kind == kind)
        return sorted(found, key=lambda entry: entry.begins)

    @cached_property
    def has_due_dates(self) -> bool:
        return any(self.due_time(job) is not None for job in range(len(self.problem.jobs)))

    def due_time(self, job: int) -> float | None:
        """Its own, or the one of `earliness_tardiness` for all."""
        return getattr(self.problem.objective, "due_date", self.problem.jobs[job].due)

    @property
    def now(self) -> float | None:
        """Where the history ends, if there is one."""
        return None if self.origin is None else float(self.origin.moment["now"][0])

    def is_over(self, entry: Entry) -> bool:
        """Whether the history has it finished."""
        if self.now is None:
            return False
        if entry.kind == SETUP:
            return entry.begins < self.now and entry.ends <= self.now
        if entry.kind == JOB:
            return bool(np.isfinite(self.origin.jobs["ends"][0, entry.job]))
        state = self.origin.machines[0, [each.name for each in self.problem.machines].index(entry.machine)]
        is_running = state["phase"] == IN_PM and math.isclose(state["since"], entry.begins, rel_tol=1e-6)
        return entry.begins < self.now * (1 - 1e-9) and not is_running

    def pms_to_come(self) -> list[Entry]:
        return [entry for entry in self.of_kind(PM) if not self.is_over(entry)]

    def at_risk(self) -> list[Entry]:
        """The likeliest to be late first."""
        chances = self.schedule.late_chance
        risky = [
            entry for entry in self.of_kind(JOB) if chances[entry.job] >= AT_RISK and not self.is_over(entry)
        ]
        return sorted(risky, key=lambda entry: -chances[entry.job])

    def saving(self, value: float) -> float:
        """Against plain practice, as a fraction of it."""
        plain = self.baseline.value
        return (plain - value) / plain if plain > 0 else 0.0 if value <= 0 else -np.inf

    def saving_text(self, value: float) -> str:
        saving, noise = self.saving(value), math.hypot(self.stderr or 0.0, self.baseline.stderr or 0.0)
        if abs(saving) < 0.0005 or abs(self.baseline.value - value) < 2 * noise:
            return "no clear saving" if noise else "no saving"
        if saving > 0:
            return f"saves {saving:.1%}"
        return f"{-saving:.1%} worse than plain practice" if saving > -np.inf else "worse than plain practice"

    def moment(self, time: float, *, ending: bool = False) -> dt.datetime | None:
        return self.loaded.calendar.moment(time, ending=ending) if self.loaded.calendar else None

    def minute(self, time: float, *, ending: bool = False) -> dt.datetime | None:
        return _minute(self.loaded, time, ending)

    def when(self, time: float, *, ending: bool = False) -> str:
        return when(self.loaded, time, ending=ending)

    def due(self, job: int) -> str:
        """With a calendar, the last moment of work that is in time."""
        due = self.due_time(job)
        if due is None:
            return ""
        return "overdue" if due == 0 else self.when(due, ending=True)

    def late(self, job: int) -> str:
        """A simulation cannot tell a small chance from none."""
        chance = self.schedule.late_chance[job]
        if np.isnan(chance):
            return ""
        least = min(math.ceil(300 / self.schedule.runs), 9)  # in per cent, by the rule of three
        is_known = self.origin is not None and np.isfinite(self.origin.jobs["ends"][0, job])
        is_certain = is_known or self.schedule.runs == 1 or self.due_time(job) == 0
        if not is_certain and not least <= 100 * chance <= 100 - least:
            return f"<{least}%" if chance < 0.5 else f">{100 - least}%"
        return f"{chance:.0%}"

    def length(self, time: float) -> str:
        text = figure(time if time >= 100 else float(f"{time:.3g}"))
        return f"{text} {_SYMBOLS[self.loaded.unit]}" if self.loaded.unit else text

    def finish(self) -> str:
        finishes = self.schedule.last_finish
        mean, p90 = (self.when(time, ending=True) for time in (finishes.mean(), np.quantile(finishes, 0.9)))
        return mean if self.schedule.runs == 1 else f"{mean} on average, and by {p90} nine times in ten"

    def nominal(self, entry: Entry) -> float:
        """How long it takes when nothing goes wrong."""
        return (
            self.problem.jobs[entry.job]._time_on(entry.machine)
            if entry.kind == JOB
            else entry.ends - entry.begins
        )

    def to_dict(self) -> dict[str, Any]:
        """What `solve --json` and `evaluate --json` share. A live shop's schedule is that of its policy."""
        from maintgym.evaluation.schedule import schedule_of

        live = self.policy is not None and is_shop(self.problem)
        times = (
            schedule_of(self.problem, self.policy, self.seed, self._seconds, self.origin)
            if live
            else self.schedule
        )
        baseline = {"value": self.baseline.value, "stderr": self.baseline.stderr}
        return {
            "schedule": [self._row(times, job) for job in self.jobs],
            "baseline": baseline | {"saving": self.saving(self.value)},
            "unit": self.loaded.unit,
            "columns": dict(self.loaded.columns),
            "warnings": list(self.warnings),
        }

    def _row(self, times: "Schedule", job: int) -> dict[str, Any]:
        row: dict[str, Any] = {
            "machine": self.problem.machines[times.machine[job]].name,
            "job": self.problem.jobs[job].name,
        }
        row |= {name: float(getattr(times, name)[job]) for name in ("begins", "ends", "ends_p90")}
        if not np.isnan(times.late_chance[job]):
            row["late_chance"] = float(times.late_chance[job])
        for name in ("begins", "ends") if self.loaded.calendar else ():
            moment = self.moment(row[name], ending=name == "ends")
            row[f"{name}_at"] = moment and moment.isoformat()
        return row


def when(loaded: Loaded, time: float, *, ending: bool = False) -> str:
    """On the clock, or else in working time."""
    moment, calendar = _minute(loaded, time, ending), loaded.calendar
    if moment is None or calendar is None:
        return figure(time)
    far = (moment - calendar.start).days > 300
    return f"{moment:%a %d %b %Y %H:%M}" if far else f"{moment:%a %d %b %H:%M}"


def _minute(loaded: Loaded, time: float, ending: bool) -> dt.datetime | None:
    moment = loaded.calendar.moment(time, ending=ending) if loaded.calendar else None
    return moment and (moment + dt.timedelta(seconds=30)).replace(second=0, microsecond=0)


def figure(time: float) -> str:
    """Four digits or so, which is all that an expected time deserves."""
    return f"{time:,.0f}" if abs(time) >= 1000 else f"{time:.4g}"
