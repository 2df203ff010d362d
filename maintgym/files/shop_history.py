"""A shop's history: a row for each attempt, PM or repair, with its machine, start and end."""

import datetime as dt
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.errors import InputError
from maintgym.base.limits import MAX_NUMBER
from maintgym.base.schema import shown
from maintgym.files.header import Layout
from maintgym.files.history import HISTORY, failure_counts
from maintgym.files.history_kinds import row_kinds
from maintgym.files.history_times import empty_open_ends, row_times
from maintgym.files.loaded import Loaded
from maintgym.files.read_table import read_table
from maintgym.files.steps import indices_by_name, job_indices, pm_flags
from maintgym.files.table import Table
from maintgym.files.words import key
from maintgym.files.work_calendar import as_date
from maintgym.model.history import Activity, Kind

SHOP_HISTORY = Layout(
    "history",
    {
        "machine": "workcentre, line, station",
        "kind": "activity, event, action, what, tätigkeit; [activity event row] type",
        "start": "begins, from; [actual] start [clock time timestamp], [actual per] start time date",
        "end": "ends, to, until; [actual] end [clock time timestamp], [actual per] end time date",
        "start_date": "[actual] start date",
        "end_date": "[actual] end date",
        "date": "'day', 'tag'",
        **HISTORY.roles,
    },
    needs=[["job"], ["kind"]],
)


class ShopHistory(NamedTuple):
    activities: list[Activity]
    columns: dict[str, Any]
    warnings: list[str]


def lists_attempts(source: Any, loaded: Loaded) -> bool:
    """Whether a history has only finished attempts, known by their lengths, as the papers' model takes."""
    try:
        table = read_table(source, SHOP_HISTORY)
        kinds, called_failed = row_kinds(table, loaded, _pms(table))
    except InputError:
        return True
    empty_open_ends(table)
    ends = [table[role] for role in ("end", "end_date") if role in table]
    is_timed = ends and ("start" in table or "start_date" in table)
    if is_timed and ("actual" not in table or (ends[0].blank & table.kept).any()):
        return False
    return all(kinds[at] == "job" and not called_failed[at] for at in np.flatnonzero(table.kept))


def read_shop_history(source: Any, loaded: Loaded) -> ShopHistory:
    """The rows as they stand; whether they could have happened is the caller's to check."""
    table, names = read_table(source, SHOP_HISTORY), [machine.name for machine in loaded.problem.machines]
    pms = _pms(table)
    kinds, called_failed = row_kinds(table, loaded, pms)
    if not table.kept.any():
        return ShopHistory([], table.account(), table.notes)
    if "machine" not in table and len(names) > 1:
        raise InputError(f"{table.name} needs a 'machine' column, as the problem has {len(names)} machines")
    machines = indices_by_name(table, "machine", names) if "machine" in table else [0] * len(table.rows)
    jobs = _jobs(table, loaded, kinds)
    empty_open_ends(table)
    times = row_times(table, loaded)
    failures = np.maximum(failure_counts(table), called_failed)
    is_said = (failures > 0) | (~table["failed"].blank if "failed" in table else False)
    activities = [
        Activity(
            int(table.rows[at]),
            machines[at],
            kinds[at],
            jobs[at],
            float(times.starts[at]),
            float(times.ends[at]),
            int(failures[at]) if is_said[at] else None,
            pms[at] and kinds[at] != "pm",
            float(times.actual[at]),
        )
        for at in times.order[table.kept[times.order]]
    ]
    return ShopHistory(activities, table.account(), table.notes)


def _pms(table: Table) -> list[bool]:
    return pm_flags(table) if "pm" in table else [False] * len(table.rows)


def _jobs(table: Table, loaded: Loaded, kinds: list[Kind]) -> list[int]:
    """-1 for a PM, a repair, and a set-up that does not name its job."""
    named = np.array(kinds) == "job"
    if "job" not in table:
        if (named & table.kept).any():
            raise InputError(f"{table.name} needs a 'job' column")
        return [-1] * len(table.rows)
    names = [key(job.name) for job in loaded.problem.jobs]
    named |= (np.array(kinds) == "setup") & np.isin([key(text) for text in table.texts("job")], names)
    return job_indices(table.only(named), loaded)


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
