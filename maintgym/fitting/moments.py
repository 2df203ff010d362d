"""When a log's rows began and ended, from timestamps, or from dates and times of day in several columns."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from maintgym.files import cells
from maintgym.files.table import Column, Table, Times
from maintgym.files.timestamps import DAY
from maintgym.fitting.cell_kinds import are_serial_days
from maintgym.fitting.local_time import on_one_clock
from maintgym.fitting.log_rows import joint_groups

DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
# Some systems end what is still open in the year 2999 or 9999.
_NEVER = 900 * 365 * DAY


def start_and_end(
    table: Table, zone: str | None, *, may_be_open: bool = False
) -> tuple[Times | None, Times | None]:
    """When each row started and ended, as far as the log says.

    The row's day stands in for a missing start. Rows with an unreadable moment are skipped, unless that is an
    end which `may_be_open`.
    """
    table = _with_date_from_parts(table)
    roles = [role for role in ("start", "end") if _is_filled(table, role)]
    times = dict(zip(roles, moments(table, *roles, optional=["end"] if may_be_open else []), strict=True))
    start, end = times.get("start"), times.get("end")
    if any(_is_time_of_day(found) for found in (start, end)) or (
        start is None and (may_be_open or end is None)
    ):
        start, end = _on_their_days(table, start, end)
    if start is not None and end is not None and (start.unit, start.dated) != (end.unit, end.dated):
        fault = (
            "is not the same kind of time as those in "
            f"{table['start' if 'start' in table else 'date'].title!r}"
        )
        raise table.error(int(table.kept.argmax()), "end", f"{fault}; write both alike")
    return on_one_clock(table, start, end, zone, roles or ["date"])


def moments(table: Table, *roles: str, optional: Sequence[str] = ()) -> list[Times]:
    """Timestamps, or plain numbers on one clock. A row that lacks one is skipped, unless it is `optional`."""
    found = table.timestamps(*roles)
    # Starts and ends in whole numbers are a running clock; as days they would hold no time of day.
    is_clock = {"start", "end"} <= set(roles) and not any(np.any(times.values % 1 > 0) for times in found)
    is_settled = table.layout.by_cells  # such a table's day numbers have been spelled out
    if not is_clock and not is_settled and any(t.unit is None and are_serial_days(t.values) for t in found):
        found = table.timestamps(*roles, serial=True)
    for role, times in zip(roles, found, strict=True):
        if times.dated:
            times.values[times.values > _NEVER] = np.nan
        if role not in optional:
            table.require(np.isfinite(times.values), role, "a date or a time")
    return found


def _is_filled(table: Table, role: str) -> bool:
    return role in table and not table[role].blank.all()


def _is_time_of_day(times: Times | None) -> bool:
    return times is not None and bool(times.unit) and not times.dated


def _on_their_days(table: Table, start: Times | None, end: Times | None) -> tuple[Times | None, Times | None]:
    roles = [role for role in ("date", "end_day") if _is_filled(table, role)]
    days = dict(zip(roles, moments(table, *roles, optional=["end_day"]), strict=True))
    midnights = {role: day.values // DAY * DAY for role, day in days.items() if day.dated}
    if start is None and not _is_time_of_day(end):
        return days.get("date"), end
    if start is None and "date" in days and np.any(days["date"].values % DAY > 0):
        start = days["date"]
    if start is not None and _is_time_of_day(start) and "date" in midnights:
        start = Times(midnights["date"] + start.values, "seconds", True)
    if end is None or not _is_time_of_day(end):
        return start, end
    if "end_day" in midnights or (start is None and "date" in midnights):
        return start, Times(
            midnights["end_day" if "end_day" in midnights else "date"] + end.values, "seconds", True
        )
    if start is not None and start.unit:
        # What ends before it starts ran through midnight.
        return start, Times(start.values + (end.values - start.values) % DAY, "seconds", start.dated)
    return start, end


def _with_date_from_parts(table: Table) -> Table:
    """A view of the table whose `date` is put together from its year, month and day, if it has those."""
    if "date" in table or not all(role in table for role in DATE_PARTS[:3]):
        return table
    parts = [table[role] for role in DATE_PARTS if role in table]
    codes = joint_groups(*(part.codes for part in parts))
    firsts = np.unique(codes, return_index=True)[1]
    dates = [_spelled_date(*(part.text(row) for part in parts)) for row in firsts]
    column = Column(", ".join(part.title for part in parts), dates, codes)
    view = copy(table)  # it shares the account of rows
    view.columns, view.roles = [*table.columns, column], {**table.roles, "date": len(table.columns)}
    return view


def _spelled_date(*parts: str) -> str:
    year, month, day, *clock = (_without_decimals(part) for part in parts)
    year = f"20{year}" if len(year) == 2 and year < "70" else f"19{year}" if len(year) == 2 else year
    date = f"{year}-{month}-{day}" if month.isdecimal() else f"{day} {month} {year}"
    if not clock:
        return date
    return f"{date} {':'.join(part.zfill(2) for part in [*clock, '0', '0'][:3])}"


def _without_decimals(text: str) -> str:
    number = cells.number(text, ".")
    return f"{number:.0f}" if number % 1 == 0 else text
