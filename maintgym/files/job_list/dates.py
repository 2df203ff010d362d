"""Due and release dates, as working time."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files import cells
from maintgym.files.job_list.headings import runners_up
from maintgym.files.job_list.work import times_in
from maintgym.files.sheets import Cell, cell_text
from maintgym.files.table import Column, Floats, Mask, Table, listed_rows
from maintgym.files.timestamps import SERIAL_DAYS, DateOrderError, parse_timestamps
from maintgym.files.words import key, words
from maintgym.files.work_calendar import Calendar

_EPOCH = dt.datetime(1970, 1, 1)
_COMPACT = re.compile(r"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)")
_ZONE = re.compile(r"(:\d\d(?:\.\d+)?) ?(Z|UTC|GMT|[+-]\d\d:?\d\d)$")
# What databases write where there is no date.
_NO_DATE = re.compile(
    r"[-–0./: ]*|n/?a|null|none|.*\b(1753|1899|1900|2099|2999|4712|9999)\b.*|99991231", re.I
)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:[\d.]+)? ?([ap]m)?", re.I)
_PLAINLY_A_TIME = {"due", "release", "date", "start", "end"}
_RECENT_SERIAL_DAYS = (40_000, 60_000)  # 2009 to 2064


def holds_dates(table: Table, role: str) -> bool:
    """Whether a column holds dates, rather than working times."""
    return _holds_dates(table[role], table.kept)


def _holds_dates(column: Column, rows: Mask) -> bool:
    texts = {as_date_text(column.values[code], column.title) for code in set(column.codes[rows])}
    others = [
        text for text in texts if np.isnan(cells.number(text, ".")) and np.isnan(cells.duration_seconds(text))
    ]
    return any(re.search(r"\d\W+\w+\W+\d|\d, ?\d{4}|\d年", text) for text in others)


def prefer_dates(table: Table, role: str, is_chosen: bool) -> None:
    """Of `Due date` and `Due time`, the first has the role, and the second gives its times of day."""
    candidates = [table.roles[role], *runners_up(table, role)]
    dated = [index for index in candidates if _holds_dates(table.columns[index], table.kept)]
    if not dated or (is_chosen and dated[0] != candidates[0]):
        return
    table.roles = {**table.roles, role: dated[0]}
    for index, column in enumerate(table.columns):
        same_subject = words(column.title) - {"clock", "time"} == words(table[role].title) - {"date"}
        texts = {column.text(row) for row in np.flatnonzero(table.kept)} - {""} if same_subject else ()
        if texts and index not in table.roles.values() and all(map(_TIME_OF_DAY.fullmatch, texts)):
            table.roles = {**table.roles, f"{role}_time": index}


def plain_times(table: Table, role: str, unit: str | None, *, is_chosen: bool) -> Floats:
    """`Available` may be a stock, `Delivery` a number and `Released` a flag, and none of these is a time."""
    column, times = table[role], times_in(table, role, unit)
    table.require(column.blank | np.isfinite(times), role, "a date or a working time")
    if is_chosen:
        return np.maximum(times, 0.0)
    said, given = words(column.title), times[table.kept & ~column.blank]
    is_clock = any(":" in text for text in table.texts(role))
    is_flag = role == "release" and said == {"release"} and set(given) <= {0, 1} and key(column.title) != role
    if not said & _PLAINLY_A_TIME or "week" in said or (not column.unit and (is_clock or is_flag)):
        raise InputError(f"{table.name}: it seems to hold neither dates nor working times from the start")
    return np.maximum(times, 0.0)


def dated_times(table: Table, roles: Sequence[str], calendar: Calendar) -> dict[str, Floats]:
    moments = dated_seconds(table, roles, calendar)
    return {role: _working_times(table, role, moments[role], calendar) for role in roles}


def as_moment(seconds: float) -> dt.datetime:
    return _EPOCH + dt.timedelta(seconds=seconds)


def dated_seconds(table: Table, roles: Sequence[str], calendar: Calendar) -> dict[str, Floats]:
    """For `as_moment`; NaN where there is no date.

    The columns are read together, as one may settle whether the other has the day or the month first.
    """
    texts = {role: _date_texts(table, role) for role in roles}
    every = [text for role in roles for text in texts[role]]
    try:
        seconds, dated = parse_timestamps([_ZONE.sub(r"\1", text) for text in every], calendar.dates)
    except DateOrderError as doubt:
        at = next((i for i, text in enumerate(every) if text.startswith(doubt.args[0])), 0)
        fault = 'may have the day or the month first; say dates = "dmy" or "mdy" (or "ymd") under [calendar]'
        raise table.error(at % len(table.rows), roles[at // len(table.rows)], fault) from None
    if any(map(_ZONE.search, every)):
        table.notes.append("The dates' time zones are ignored: all are taken to be on the calendar's clock.")
    moments = dict(zip(roles, np.where(dated, seconds, np.nan).reshape(len(roles), -1), strict=True))
    for role in roles:
        table.require(
            np.array([not text for text in texts[role]]) | np.isfinite(moments[role]), role, "a date"
        )
    return moments


def _date_texts(table: Table, role: str) -> list[str]:
    column = table[role]
    texts = [as_date_text(value, column.title) for value in column.values]
    days = [texts[code] if kept else "" for code, kept in zip(column.codes, table.kept, strict=True)]
    if f"{role}_time" not in table:
        return days
    times = table.texts(f"{role}_time")
    return [
        day and f"{day.removesuffix(' 00:00:00')} {time}".strip()
        for day, time in zip(days, times, strict=True)
    ]


def as_date_text(cell: Cell, title: str) -> str:
    """20260305 and a spreadsheet's day number are spelled out, and "no date" is empty."""
    text = cells.tidy(cell_text(cell))
    if compact := _COMPACT.fullmatch(text):
        return "-".join(compact.groups())
    number = cells.number(text, ".")
    if _RECENT_SERIAL_DAYS[0] < number < _RECENT_SERIAL_DAYS[1] and "date" in words(title):
        moment = _EPOCH + dt.timedelta(seconds=round((number - SERIAL_DAYS[0]) * 86400))
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    return "" if _NO_DATE.fullmatch(text) else text


def _working_times(table: Table, role: str, seconds: Floats, calendar: Calendar) -> Floats:
    texts = _date_texts(table, role)
    # Workbooks and databases write a date alone as its midnight.
    midnight_is_a_date = table.separator is None or not np.nansum(seconds % 86400)
    times, overdue = np.full(len(texts), np.nan), []
    for row in np.flatnonzero(np.isfinite(seconds)):
        moment = as_moment(seconds[row])
        whole_day = moment.time() == dt.time() and (midnight_is_a_date or ":" not in texts[row])
        whole_day = whole_day and "24:00" not in texts[row]
        when = moment.date() if whole_day else moment
        times[row] = calendar.due_time(when) if role == "due" else calendar.release_time(when)
        if role == "due" and times[row] == 0:
            overdue.append(table.rows[row])
    if overdue:
        table.notes.append(
            f"{len(overdue):,} of {table.kept.sum():,} orders are overdue when work starts, and count as due "
            f"then ({listed_rows(overdue)})."
        )
    return times
