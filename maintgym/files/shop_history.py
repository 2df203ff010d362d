"""A shop's history: a row for each attempt, PM or repair, with its machine, start and end."""

import datetime as dt
import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.errors import InputError
from maintgym.base.limits import MAX_NUMBER
from maintgym.base.schema import shown
from maintgym.files.header import Layout
from maintgym.files.history import HISTORY, failure_counts, times_in_unit
from maintgym.files.job_list.dates import dated_times, holds_dates
from maintgym.files.loaded import Loaded
from maintgym.files.read_table import read_table
from maintgym.files.steps import indices_by_name, job_indices, pm_flags
from maintgym.files.table import Floats, Table, listed_rows
from maintgym.files.words import key, words
from maintgym.files.work_calendar import as_date
from maintgym.model.history import Activity, Kind

SHOP_HISTORY = Layout(
    "history",
    {
        "machine": "workcentre, line, station",
        "kind": "activity, event, action, what, tätigkeit; [activity event row] type",
        "start": "begins, from; [actual] start [time date timestamp]",
        "end": "ends, to, until; [actual] end [time date timestamp]",
        **HISTORY.roles,
    },
    needs=[["job"], ["kind"]],
)
_KINDS: dict[Kind, set[str]] = {
    "repair": {"repair", "failure", "corrective", "cm"},
    "pm": {"pm", "maintenance", "preventive", "service"},
    "setup": {"setup"},
    "job": {
        "job",
        "attempt",
        "run",
        "production",
        "work",
        "order",
        "processing",
        "operation",
        "retry",
        "resume",
    },
}


class ShopHistory(NamedTuple):
    activities: list[Activity]
    columns: dict[str, Any]
    warnings: list[str]


def has_times(source: Any) -> bool:
    """Whether a history tells when its rows began and ended, and not how long they took."""
    try:
        table = read_table(source, SHOP_HISTORY)
    except InputError:
        return False
    return "start" in table and "end" in table and "actual" not in table


def read_shop_history(source: Any, loaded: Loaded) -> ShopHistory:
    """The rows as they stand; whether they could have happened is the caller's to check."""
    table, names = read_table(source, SHOP_HISTORY), [machine.name for machine in loaded.problem.machines]
    if not table.kept.any():
        return ShopHistory([], table.account(), table.notes)
    if "machine" not in table and len(names) > 1:
        raise InputError(f"{table.name} needs a 'machine' column, as the problem has {len(names)} machines")
    machines = indices_by_name(table, "machine", names) if "machine" in table else [0] * len(table.rows)
    pms = pm_flags(table) if "pm" in table else [False] * len(table.rows)
    kinds = _kinds(table, loaded, pms)
    of_jobs = table.only(np.isin(kinds, ("job", "setup")))
    if of_jobs.kept.any() and "job" not in table:
        raise InputError(f"{table.name} needs a 'job' column")
    jobs = job_indices(of_jobs, loaded) if of_jobs.kept.any() else [-1] * len(table.rows)
    starts, ends, actual = _times(table, loaded)
    failures = failure_counts(table)
    activities = [
        Activity(
            int(table.rows[at]),
            machines[at],
            kinds[at],
            jobs[at],
            float(starts[at]),
            float(ends[at]),
            int(failures[at]) if "failed" in table else None,
            pms[at] and kinds[at] != "pm",
            float(actual[at]),
        )
        for at in np.flatnonzero(table.kept)
    ]
    return ShopHistory(activities, table.account(), table.notes)


def working_time_of(now: Any, loaded: Loaded) -> float:
    """`now` is a working time or, with a calendar, a date and time."""
    try:
        time = float(now) if isinstance(now, Real | str) and not isinstance(now, bool) else None
    except ValueError:
        time = None
    if time is not None:
        if not 0 <= time <= MAX_NUMBER:
            raise InputError(f"now must be a time from 0 up, not {shown(now)}")
        return time
    moment = as_date(now, "now, if it is no number,")
    if loaded.calendar is None:
        raise InputError(f"now = {moment} needs a [calendar] in the problem file; or give the working time")
    if not isinstance(moment, dt.datetime):
        raise InputError(f"now = {moment} needs a time of day, as in {moment}T10:30")
    return loaded.calendar.working_time(moment)


def _kinds(table: Table, loaded: Loaded, pms: list[bool]) -> list[Kind]:
    """By the column for it; else by a word such as `PM` in place of a job, or a PM flag without one."""
    blank = [""] * len(table.rows)
    said, jobs = (table.texts(role) if role in table else blank for role in ("kind", "job"))
    names = {key(job.name) for job in loaded.problem.jobs}
    kinds: list[Kind] = []
    for at, (word, job) in enumerate(zip(said, jobs, strict=True)):
        kind = _kind_called(word) if word else None
        if word and kind is None and table.kept[at]:
            raise table.error(at, "kind", "is none of job, setup, pm and repair")
        if kind is None and job and key(job) not in names and not any(map(str.isdigit, job)):
            kind = _kind_called(job) if _kind_called(job) in ("pm", "repair") else None
        kinds.append(kind or ("pm" if pms[at] and not job else "job"))
    return kinds


def _kind_called(text: str) -> Kind | None:
    meant = {key(text), *words(text)}
    return next((kind for kind, known in _KINDS.items() if meant & known), None)


def _times(table: Table, loaded: Loaded) -> tuple[Floats, Floats, Floats]:
    """(start, end, time worked) of each row. The first two are NaN in a history without times."""
    unknown = np.full(len(table.rows), math.nan)
    if "start" not in table and "end" not in table:
        actual = times_in_unit(table, "actual", loaded.unit) if "actual" in table else unknown
        if "actual" in table:
            table.require(table["actual"].blank | (actual >= 0), "actual", "a time from 0 up")
        return unknown, unknown, actual
    for role in ("start", "end"):
        if role not in table:
            raise InputError(
                f"{table.name} needs a column {role!r} too; leave an end empty while the row runs"
            )
    table.leave_unused("actual")
    starts, ends = _moments(table, loaded)
    table.require(starts >= 0, "start", "a time from 0 up")
    table.require(table["end"].blank | (ends >= starts), "end", "a time from the row's start on")
    return starts, np.where(table["end"].blank, math.inf, ends), unknown


def _moments(table: Table, loaded: Loaded) -> tuple[Floats, Floats]:
    if not holds_dates(table, "start"):
        first = int(table.kept.argmax())
        if ":" in table["start"].text(first) and not table["start"].unit:
            raise table.error(
                first, "start", "needs its date; or give the working time since the start as a number"
            )
        return times_in_unit(table, "start", loaded.unit), times_in_unit(table, "end", loaded.unit)
    if loaded.calendar is None:
        raise InputError(f"{table.name} has dates, so the problem file needs a [calendar] with its `start`")
    times = dated_times(table, ("start", "end"), loaded.calendar)
    if (early := table.kept & (times["end"] == 0)).any():
        table.notes.append(
            f"{table.name}, {listed_rows(table.rows[early])}: over before the calendar starts. They count "
            "toward the machines' wear, on top of each machine's `age`."
        )
    return times["start"], times["end"]
