"""What a column holds, told from a sample of its cells, and dates and times that pass for plain numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from maintgym.files import cells
from maintgym.files.sheets import Cell, cell_text
from maintgym.files.table import Column, Floats
from maintgym.files.timestamps import DAY, SERIAL_DAYS, parse_timestamps

NO_VALUE = re.compile(r"\+?inf(inity)?|∞|n/?a|nan|null|none|[-–—?.*]+", re.IGNORECASE)
# `>900` and `900+` outlived 900; `<200` failed before 200; `200-400` failed between them.
MARKED_NUMBER = re.compile(r"([<>≤≥]?)=? ?(\d[\d.,]*) ?(?:([+*])|(?:-|–|to|bis) ?(\d[\d.,]*))?")
_SAMPLED = 200
_UNIX_SECONDS = (5e8, 4e9)


class Kind(Enum):
    DATES = auto()
    CLOCKS = auto()
    """Such as 08:15, which is a time of day or a duration."""
    NUMBERS = auto()
    TEXT = auto()
    EMPTY = auto()


def sample(column: Column) -> list[Cell]:
    """Some of the filled cells, from all over the column."""
    filled = column.codes[~column.blank]
    taken = (column.values[code] for code in filled[:: len(filled) // _SAMPLED + 1])
    return [cell for cell in taken if not NO_VALUE.fullmatch(cell_text(cell))]


def kind_of(column: Column) -> Kind:
    some = sample(column)
    if not some:
        return Kind.EMPTY
    readings = [parse_timestamps(some, order) for order in ("dmy", "mdy", "ymd")]
    if 2 * max(dated.sum() for _, dated in readings) >= len(some):
        return Kind.DATES
    clocks = int((np.isfinite(readings[0][0]) & ~readings[0][1]).sum())
    durations = sum(np.isfinite(cells.duration_seconds(cell)) for cell in some)
    if 2 * clocks >= len(some) and clocks >= durations:
        return Kind.CLOCKS
    numbers = sum(
        np.isfinite(cells.number(cell, ".")) or bool(MARKED_NUMBER.fullmatch(cell_text(cell)))
        for cell in some
    )
    return Kind.NUMBERS if 2 * (numbers + durations) >= len(some) else Kind.TEXT


def sampled_numbers(column: Column) -> Floats:
    values = np.array([cells.number(cell, ".") for cell in sample(column)])
    return values[np.isfinite(values)]


def sampled_moments(columns: Sequence[Column]) -> Floats:
    """[column, row]: the seconds on some of the rows, by the order of day and month that reads the most."""
    step = len(columns[0].codes) // _SAMPLED + 1
    some = [column.values[code] for column in columns for code in column.codes[::step]]
    readings = (parse_timestamps(some, order)[0] for order in ("dmy", "mdy"))
    return max(readings, key=lambda seconds: np.isfinite(seconds).sum()).reshape(len(columns), -1)


def has_times_of_day(dates: Column) -> bool:
    return bool(np.any(sampled_moments([dates]) % DAY > 0))


def are_serial_days(values: Floats) -> bool:
    """A running clock starts near 0, while a spreadsheet's days lie close together in this century."""
    values = values[np.isfinite(values)]
    if not values.size:
        return False
    low, high = np.quantile(values, [0.02, 0.98])
    return bool(SERIAL_DAYS[0] < low and high < SERIAL_DAYS[1] and high - low < 7300)


def as_dates(column: Column, *, serial: bool) -> Column | None:
    """The column in ISO dates, if its numbers are 20240314, Unix times or a spreadsheet's `serial` days."""
    values = sampled_numbers(column)
    values = values[values != 0]  # some systems' word for no date
    if not values.size:
        return None
    month, day = values // 100 % 100, values % 100
    if np.all(
        (values > 1900e4) & (values < 2100e4) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    ):
        return _respelled(column, lambda n: f"{n // 1e4:.0f}-{n // 100 % 100:.0f}-{n % 100:.0f}" if n else "")
    for ticks in (1, 1000):
        if np.all((values > ticks * _UNIX_SECONDS[0]) & (values < ticks * _UNIX_SECONDS[1])):
            return _respelled(column, lambda n, ticks=ticks: _iso(n / ticks, "Z"))  # type: ignore[misc]
    if serial and are_serial_days(values):
        return _respelled(column, lambda n: _iso((n - SERIAL_DAYS[0]) * DAY, "") if n else "")
    return None


def as_clocks(column: Column, *, hours: bool) -> Column | None:
    """The column in times of day, if its numbers are 1821, a spreadsheet's 0.76 or, with `hours`, 18."""
    values = sampled_numbers(column)
    if not values.size or values.min() < 0:
        return None
    if values.max() < 1:
        return _respelled(column, lambda n: _iso(n * DAY, "")[11:])
    if np.any(values % 1):
        return None
    if hours and values.max() <= 24:
        return _respelled(column, lambda n: f"{n:.0f}:00")
    # Chance alone seldom keeps the last two digits of so many numbers under 60.
    if len(set(values)) >= 8 and np.all(values % 100 < 60):
        if 1000 < values.max() <= 2400:
            return _respelled(column, lambda n: f"{n // 100:.0f}:{n % 100:02.0f}")
        if 1e5 < values.max() <= 24e4 and np.all(values // 100 % 100 < 60):
            return _respelled(column, lambda n: f"{n // 1e4:.0f}:{n // 100 % 100:02.0f}:{n % 100:02.0f}")
    return None


def _respelled(column: Column, spell: Callable[[float], str]) -> Column:
    numbers = (cells.number(cell, ".") for cell in column.values)
    values = [spell(n) if abs(n) < 1e13 else cell for n, cell in zip(numbers, column.values, strict=True)]
    return replace(column, values=values, unit=None)


def _iso(seconds: float, zone: str) -> str:
    return f"{np.datetime64(round(seconds), 's')}{zone}"
