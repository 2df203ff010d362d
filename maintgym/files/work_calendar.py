"""A shop's calendar, which turns local dates and times into working time from 0, and back."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, suggest
from maintgym.base.schema import as_table, shown
from maintgym.files.units import SECONDS_IN

LAST_YEAR = 2200
"""Nothing later gets a date."""

_KEYS = ("start", "shifts", "closed", "dates")
_DAY = 86400
_WEEKDAYS = {
    name: number
    for number, names in enumerate(
        (
            "mo mon monday montag",
            "tu tue tues tuesday di dienstag",
            "we wed wednesday mi mittwoch",
            "th thu thur thurs thursday do donnerstag",
            "fr fri friday freitag",
            "sa sat saturday samstag",
            "su sun sunday so sonntag",
        )
    )
    for name in names.split()
}
_SHIFT = re.compile(r"(\D*?)[ :]*(\d\d?)(?::([0-5]\d))? ?- ?(\d\d?)(?::([0-5]\d))?")

Shift = tuple[int, int, int]
"""A weekday, and the seconds from its midnight to the shift's beginning and end."""


@dataclass(frozen=True)
class Calendar:
    """Times are those of the clock on the wall: a change to summer time is not counted."""

    start: dt.datetime
    unit: str
    shifts: tuple[Shift, ...]
    closed: frozenset[dt.date] = frozenset()
    """Days on which no shift begins."""
    dates: str | None = None
    """How tables write 03/04/2026, if they do not show it."""

    def working_time(self, moment: dt.datetime) -> float:
        """The working time from the start to this moment, and 0 for an earlier one."""
        seconds = (moment - self.start).total_seconds()
        begins, ends, worked = _spans(self, _horizon(min(seconds, self._last_second) / _DAY))
        index = int(np.searchsorted(begins, seconds, side="right")) - 1
        if index < 0:
            return 0.0
        return float(worked[index] + min(seconds, ends[index]) - begins[index]) / SECONDS_IN[self.unit]

    def due_time(self, due: dt.date) -> float:
        """A date without a time is due at its end."""
        if isinstance(due, dt.datetime):
            return self.working_time(due)
        return self.working_time(
            dt.datetime.combine(min(due, dt.date(LAST_YEAR, 1, 1)), dt.time()) + _ONE_DAY
        )

    def release_time(self, release: dt.date) -> float:
        """A date without a time is released at its start."""
        return self.working_time(_with_time(release))

    def moment(self, time: float, *, ending: bool = False) -> dt.datetime | None:
        """When this working time is reached, to the second, or None if that is after `LAST_YEAR`.

        At a break, what is `ending` ends before it, and anything else begins after it.
        """
        seconds = float(np.round(time * SECONDS_IN[self.unit]))
        if not seconds <= self._last_second:
            return None
        days = _horizon(seconds / _DAY)
        while (spans := _spans(self, days))[2][-1] <= seconds:
            if days * _DAY > self._last_second:
                return None
            days *= 2
        begins, _, worked = spans
        index = max(0, int(np.searchsorted(worked, seconds, side="left" if ending else "right")) - 1)
        return self.start + dt.timedelta(seconds=float(begins[index] + seconds - worked[index]))

    @property
    def has_breaks(self) -> bool:
        return self.shifts != _ROUND_THE_CLOCK

    @property
    def _last_second(self) -> float:
        return (dt.datetime(LAST_YEAR, 1, 1) - self.start).total_seconds()


_ONE_DAY = dt.timedelta(days=1)
_ROUND_THE_CLOCK = tuple((weekday, 0, _DAY) for weekday in range(7))


def _horizon(days: float) -> int:
    """A power of two, so that few tables of spans are ever made."""
    return 1 << int(max(days, 0) + 32).bit_length()


@lru_cache(maxsize=32)
def _spans(calendar: Calendar, days: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The beginnings and ends of work in seconds from the start, and the work before each and after all."""
    spans: list[list[float]] = []
    for offset in range(-1, days):
        day = calendar.start.date() + offset * _ONE_DAY
        midnight = (_with_time(day) - calendar.start).total_seconds()
        for weekday, begin, end in calendar.shifts:
            if weekday != day.weekday() or day in calendar.closed or midnight + end <= 0:
                continue
            if spans and midnight + begin <= spans[-1][1]:
                spans[-1][1] = max(spans[-1][1], midnight + end)
            else:
                spans.append([max(0.0, midnight + begin), midnight + end])
    begins, ends = np.array(spans, dtype=float).reshape(-1, 2).T
    return begins, ends, np.concatenate([[0.0], np.cumsum(ends - begins)])


def read_calendar(data: Any, unit: str | None) -> Calendar:
    """A problem file's `[calendar]` table."""
    table: Mapping[str, Any] = as_table(data, "calendar")
    for name in table:
        if name not in _KEYS:
            raise InputError(f"calendar: unknown key {name!r}; {suggest(name, _KEYS)}")
    if "start" not in table:
        raise InputError("calendar: add the missing key 'start', as in start = 2026-03-02T06:00:00")
    if unit is None:
        raise InputError(
            'a calendar needs the unit of the times; add unit = "minutes" at the top, or "hours"'
        )
    start = _with_time(as_date(table["start"], "calendar: start"))
    if not 1971 <= start.year < 2099:
        raise InputError(f"calendar: start must lie in the years 1971 to 2098, not in {start.year}")
    if table.get("dates") not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"calendar: dates must be dmy, mdy or ymd, not {shown(table['dates'])}")
    shifts = sorted(shift for text in _listed(table.get("shifts", [])) for shift in _shifts(text))
    if "shifts" in table and not shifts:
        raise InputError("calendar: shifts is empty; leave the key out to work round the clock")
    closed = [as_date(day, "calendar: closed") for day in _listed(table.get("closed", []))]
    for day in closed:
        if _with_time(day).time() != dt.time():
            raise InputError(f"calendar: closed takes whole days, not {day.isoformat()}")
    days = frozenset(_with_time(day).date() for day in closed)
    return Calendar(start, unit, tuple(shifts) or _ROUND_THE_CLOCK, days, table.get("dates"))


def as_date(value: Any, where: str) -> dt.date:
    """A TOML date with or without a time, or the same as text. An offset from UTC is dropped."""
    try:
        if isinstance(value, str):
            kind = dt.datetime if ":" in value else dt.date
            value = kind.fromisoformat(value.strip())
    except ValueError:
        pass
    if not isinstance(value, dt.date):
        raise InputError(
            f"{where} must be a date such as 2026-03-02 or 2026-03-02T06:00:00, not {shown(value)}"
        )
    return value.replace(tzinfo=None) if isinstance(value, dt.datetime) else value


def _with_time(day: dt.date) -> dt.datetime:
    return day if isinstance(day, dt.datetime) else dt.datetime.combine(day, dt.time())


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _shifts(text: Any) -> list[Shift]:
    """`Mon-Fri 06:00-14:00`, `Sat, Sun 6-12`, or `22:00-06:00` for every day."""
    fault = InputError(f'calendar: cannot read the shift {shown(text)}; write it as "Mon-Fri 06:00-14:00"')
    parts = _SHIFT.fullmatch(re.sub("[–—]", "-", str(text)).strip().lower())
    if not parts:
        raise fault
    begin, end = (3600 * int(parts[at]) + 60 * int(parts[at + 1] or 0) for at in (2, 4))
    if begin >= _DAY or end > _DAY:
        raise fault
    weekdays: list[int] = []
    for span in re.findall(r"[^\s,+]+", re.sub(r" ?- ?", "-", parts[1].replace(".", ""))) or ["mon-sun"]:
        names = span.split("-")
        if len(names) > 2 or not all(name in _WEEKDAYS for name in names):
            raise fault
        first, last = _WEEKDAYS[names[0]], _WEEKDAYS[names[-1]]
        weekdays += [(first + offset) % 7 for offset in range((last - first) % 7 + 1)]
    return [(weekday, begin, end if end > begin else end + _DAY) for weekday in weekdays]
