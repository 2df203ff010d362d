"""Local times across a change of the clocks, where one hour comes twice and another never."""

from collections.abc import Sequence
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from maintgym.base.errors import InputError
from maintgym.files.table import Floats, Table, Times, listed_rows
from maintgym.files.timestamps import DAY, states_zone

_HOUR = 3600.0
_YEARS_KNOWN = (-2e9, 7e9)


def checked_zone(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError, TypeError):
        near = get_close_matches(str(name), available_timezones(), n=1) or ["Europe/Berlin"]
        raise InputError(f"--timezone takes a name such as {near[0]}, not {name!r:.60}") from None


def on_one_clock(
    table: Table, start: Times | None, end: Times | None, zone: str | None, roles: Sequence[str]
) -> tuple[Times | None, Times | None]:
    """Local times of `zone` as UTC. Without a zone they stay, with a warning if the clock runs back."""
    given = [times for times in (start, end) if times is not None]
    if not given or not given[0].dated or states_zone(table[roles[0]].text(table.kept.argmax())):
        return start, end
    local = np.column_stack([times.values for times in given])
    if zone is None:
        _note_running_back(table, local)
        return start, end
    moments = iter(_in_order_of_rows(table, *both_readings(local, zone)).T)
    start, end = (times and Times(next(moments), "seconds", True) for times in (start, end))
    return start, end


def both_readings(local: Floats, zone: str) -> tuple[Floats, Floats]:
    """Each local time in UTC, the first time and the second time that the clock shows it."""
    seconds = np.nan_to_num(local).clip(*_YEARS_KNOWN).astype("int64").ravel()
    index = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    readings = []
    for is_summer in (True, False):
        summer = np.full(len(seconds), is_summer)
        aware = index.tz_localize(ZoneInfo(zone), ambiguous=summer, nonexistent=pd.Timedelta(hours=1))
        readings.append(local + (aware.as_unit("s").asi8 - seconds).reshape(local.shape))
    return np.minimum(*readings), np.maximum(*readings)


def _in_order_of_rows(table: Table, early: Floats, late: Floats) -> Floats:
    """A machine's times in the doubled hour are of its first pass until the clock has run back."""
    moments, rows = early.copy(), np.flatnonzero((late > early).any(axis=1) & table.kept)
    if np.nansum(np.sign(np.diff(early[table.kept, 0]))) < 0:
        rows = rows[::-1]  # the newest row comes first
    latest: dict[tuple[int, float], float] = {}
    for row in rows:
        night = (table["machine"].codes[row] if "machine" in table else 0, np.nanmax(late[row]) // (7 * DAY))
        for place in np.flatnonzero(late[row] > early[row]):
            if early[row, place] < latest.get(night, -np.inf):
                moments[row, place] = late[row, place]
            latest[night] = moments[row, place]
    return moments


def _note_running_back(table: Table, local: Floats) -> None:
    """Clocks go back in the small hours of a Sunday: in October or November, or in the south in April."""
    kept = local[table.kept]
    steps = np.diff(kept[:, 0], prepend=np.nan)
    is_sorted = np.sum(steps < 0) < 0.2 * len(steps)
    back = np.where(is_sorted & (steps < 0), steps, kept[:, -1] - kept[:, 0])
    suspects = np.flatnonzero((back < 0) & (back > -_HOUR))
    when = pd.DatetimeIndex(kept[suspects, 0].astype("int64").astype("datetime64[s]"))
    rows = table.rows[table.kept][
        suspects[(when.day_of_week == 6) & (when.hour < 4) & when.month.isin([4, 10, 11])]
    ]
    if len(rows):
        table.notes.append(
            f"The clock runs back on {listed_rows(rows)}, as when summer time ends; "
            "give the plant's zone, as in --timezone Europe/Berlin."
        )
