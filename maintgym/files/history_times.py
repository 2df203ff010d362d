"""When the rows of a shop's history began and ended, in working time."""

import math
import re
from typing import NamedTuple

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files import cells
from maintgym.files.history import times_in_unit
from maintgym.files.job_list.dates import as_date_text, as_moment, dated_seconds, holds_dates
from maintgym.files.loaded import Loaded
from maintgym.files.sheets import cell_text
from maintgym.files.table import Floats, Indices, Table, listed_rows
from maintgym.files.timestamps import DAY, SERIAL_DAYS
from maintgym.files.words import key
from maintgym.files.work_calendar import Calendar

_STILL_RUNNING = ("", "running", "open", "ongoing", "inprogress", "now", "läuft", "offen")
_NO_VALUE = ("na", "nan", "nat", "null", "none")
_NEAR_DAYS = 400


class RowTimes(NamedTuple):
    starts: Floats  # NaN in a history without times
    ends: Floats  # inf while the row runs
    actual: Floats  # the time worked, in a history without times
    order: Indices  # of the rows; by the clock on the wall, as all of a break is one instant of working time


def row_times(table: Table, loaded: Loaded) -> RowTimes:
    unknown, rows = np.full(len(table.rows), math.nan), np.arange(len(table.rows))
    shares_a_date = _join_dates(table)
    if "start" not in table and "end" not in table:
        return RowTimes(unknown, unknown, _lengths(table, loaded) if "actual" in table else unknown, rows)
    for role in ("start",) if "actual" in table else ("start", "end"):
        if role not in table:
            raise InputError(
                f"{table.name} needs a column {role!r} too; leave an end empty while the row runs"
            )
    if loaded.calendar:
        _spell_out_day_numbers(table, loaded.calendar)
    if holds_dates(table, "start"):
        starts, ends, rows = _on_the_calendar(table, loaded, shares_a_date)
    else:
        starts, ends = _as_numbers(table, loaded)
    table.require(starts >= 0, "start", "a time from 0 up")
    if "end" in table:
        table.leave_unused("actual")
        table.require(table["end"].blank | (ends >= starts), "end", "a time from the row's start on")
    else:
        ends = starts + _lengths(table, loaded)
    return RowTimes(starts, np.where(np.isnan(ends), math.inf, ends), unknown, rows)


def empty_open_ends(table: Table) -> None:
    """People write `running` or a dash where there is no end yet."""
    if "end" in table:
        open_ends = (*_STILL_RUNNING, *_NO_VALUE)
        values = ["" if key(cell_text(value)) in open_ends else value for value in table["end"].values]
        table.replace_column("end", values=values)


def _join_dates(table: Table) -> bool:
    """Put a date from another column before each time of day. Whether an end then has its start's date."""
    used, shares_a_date = set(), False
    for role, days in (("start", ("start_date", "date")), ("end", ("end_date", "start_date", "date"))):
        day = next(filter(table.__contains__, days), None)
        if role not in table and f"{role}_date" in table:
            table.roles = {role if own == day else own: index for own, index in table.roles.items()}
        elif day and role in table and _holds_times_of_day(table, role):
            dates = (as_date_text(text, "date").removesuffix(" 00:00:00") for text in table.texts(day))
            joined = [time and f"{date} {time}" for date, time in zip(dates, table.texts(role), strict=True)]
            table.replace_column(role, values=joined, codes=np.arange(len(joined)))
            used.add(day)
            shares_a_date = role == "end" and day != "end_date"
    for day in {"start_date", "end_date", "date"} - used:
        table.leave_unused(day)
    return shares_a_date


def _spell_out_day_numbers(table: Table, calendar: Calendar) -> None:
    """A spreadsheet's 46083.25 is a date, if the calendar starts near that day. 46083 may be seconds."""
    first_day = SERIAL_DAYS[0] + (calendar.start - as_moment(0)).days
    starts = np.array([cells.number(text, ".") for text in table.texts("start")])[table.kept]
    if table["start"].unit or not (abs(starts - first_day) < _NEAR_DAYS).all() or not (starts % 1).any():
        return
    for role in filter(table.__contains__, ("start", "end")):
        table.replace_column(role, values=[as_date_text(value, "date") for value in table[role].values])
    table.notes.append(f"The numbers in {table['start'].title!r} are taken for a spreadsheet's dates.")


def _holds_times_of_day(table: Table, role: str) -> bool:
    return not table[role].unit and any(re.match(r"\d\d?:\d\d", text) for text in table.texts(role))


def _lengths(table: Table, loaded: Loaded) -> Floats:
    lengths = times_in_unit(table, "actual", loaded.unit)
    table.require(table["actual"].blank | (lengths >= 0), "actual", "a time from 0 up")
    return lengths


def _as_numbers(table: Table, loaded: Loaded) -> tuple[Floats, Floats]:
    if _holds_times_of_day(table, "start"):
        fault = "needs its date, there or in a column 'date'; or give the working time as a number"
        raise table.error(int(table.kept.argmax()), "start", fault)
    starts = times_in_unit(table, "start", loaded.unit)
    return starts, times_in_unit(table, "end", loaded.unit) if "end" in table else starts


def _on_the_calendar(table: Table, loaded: Loaded, shares_a_date: bool) -> tuple[Floats, Floats, Indices]:
    if (calendar := loaded.calendar) is None:
        raise InputError(f"{table.name} has dates, so the problem file needs a [calendar] with its `start`")
    moments = dated_seconds(table, [role for role in ("start", "end") if role in table], calendar)
    began, ended = moments["start"], moments.get("end", moments["start"])
    if shares_a_date:
        ended = np.where(ended < began, ended + DAY, ended)
    elif "end" in table:
        table.require(~(ended < began), "end", "a time from the row's start on")
    starts, ends = (
        np.array([each if math.isnan(each) else calendar.working_time(as_moment(each)) for each in seconds])
        for seconds in (began, ended)
    )
    if "end" in table and (early := table.kept & (ends == 0)).any():
        table.notes.append(
            f"{table.name}, {listed_rows(table.rows[early])}: over before the calendar starts. They count "
            "toward the machines' wear, on top of each machine's `age`."
        )
    return starts, ends, np.argsort(began, kind="stable")
