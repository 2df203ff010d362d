"""Between which ages each life ended, however its table writes that."""

import re
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files.sheets import Cell, cell_text
from maintgym.files.table import Floats, Mask, Table, Times
from maintgym.fitting.cell_kinds import MARKED_NUMBER, NO_VALUE, Kind
from maintgym.fitting.lifetime.tables.measures import amounts, converted
from maintgym.fitting.lifetime.tables.reading import HOUR, moment_option
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source
from maintgym.fitting.moments import moments

_OPEN_END = re.compile(rf"{NO_VALUE.pattern}|9{{4,}}|-1|", re.IGNORECASE)
_OPEN_START = re.compile(rf"-?({NO_VALUE.pattern})|", re.IGNORECASE)
_NOT_YET = re.compile(r"\D*|.*[29]999.*")  # words such as `running`, or a date that never comes


class Bounds(NamedTuple):
    """For each row, the last age at which it worked, and that by which it had failed (infinite if none)."""

    sound: Floats
    broken: Floats
    unit: str | None
    entry: Floats | float = 0.0


def bounds_of(source: Source, options: LogOptions) -> Bounds:
    table = source.table
    if "installed" in table:
        return _bounds_from_installation(source, options)
    for flag in ("until", "installed"):
        if getattr(options, flag) is not None:
            raise InputError(
                f"--{flag} has no use, as each row of {table.name} is a life with its own age; "
                "for machines' histories, say --repair minimal or --repair renewal"
            )
    entry = moment_option("since", options, None, dated=False) or 0.0
    if "censored_time" in table:
        return _two_lists(table, options.unit)._replace(entry=entry)
    if "upper" not in table:
        return _written_bounds(table, options.unit)._replace(entry=entry)
    upper = amounts(table, "upper", options.unit)
    lower = (
        amounts(table, "lower", options.unit) if "lower" in table else Times(np.zeros(len(table.rows)), None)
    )
    lower = converted(lower, upper.unit, f"{table.name}: the lower age")
    return _between(table, lower.values, upper.values, lower.unit)._replace(entry=entry)


def _between(table: Table, lower: Floats, upper: Floats, unit: str | None) -> Bounds:
    is_open = _matching(table, "upper", _OPEN_END)
    table.require(is_open | (upper > 0), "upper", "an age above 0")
    if "lower" in table:
        lower = np.where(_matching(table, "lower", _OPEN_START), 0, lower)
        table.require((lower >= 0) & (is_open | (lower <= upper)), "lower", "an age from 0 to the upper one")
    return Bounds(lower, np.where(is_open, np.inf, upper), unit)


def _two_lists(table: Table, unit: str | None) -> Bounds:
    """A row's failure, or its survivor if it has no failure."""
    failed = amounts(table, "time", unit)
    survived = survivors_beside(table, failed.unit)
    is_open = _matching(table, "time", _OPEN_START)
    table.require(is_open | (failed.values > 0), "time", "an age above 0")
    table.require(
        _matching(table, "censored_time", _OPEN_START) | (survived > 0), "censored_time", "an age above 0"
    )
    return Bounds(
        np.where(is_open, survived, failed.values), np.where(is_open, np.inf, failed.values), failed.unit
    )


def survivors_beside(table: Table, unit: str | None) -> Floats:
    """The ages in a list of survivors that stands beside the list of failures."""
    return converted(amounts(table, "censored_time", unit), unit, f"{table.name}: a survivor's age").values


def _matching(table: Table, role: str, pattern: re.Pattern[str]) -> Mask:
    column = table[role]
    return np.array([bool(pattern.fullmatch(cell_text(cell))) for cell in column.values])[column.codes]


def _written_bounds(table: Table, unit: str | None) -> Bounds:
    """A life is a number, or is written as `900+`, `<200` or `200-400`."""
    age, column = amounts(table, "time", unit), table["time"]
    sound, broken = age.values.copy(), age.values.copy()
    marks = {
        code: mark
        for code in np.unique(column.codes[np.isnan(age.values)]).tolist()
        if (mark := MARKED_NUMBER.fullmatch(cell_text(column.values[code])))
    }
    if marks:
        lower, upper = (
            _with_cells(table, {code: mark[part] or mark[2] for code, mark in marks.items()})
            for part in (2, 4)
        )
        before = np.isin(column.codes, [code for code, mark in marks.items() if mark[1] in ("<", "≤")])
        after = np.isin(
            column.codes, [code for code, mark in marks.items() if mark[1] in (">", "≥") or mark[3]]
        )
        sound, broken = np.where(before, 0.0, lower), np.where(after, np.inf, upper)
    table.require(sound <= broken, "time", "a length of life (a log of dated events needs --repair)")
    table.require((broken > 0) & (sound >= 0), "time", "above 0")
    return Bounds(sound, broken, age.unit)


def _with_cells(table: Table, texts: dict[int, str]) -> Floats:
    """The times, were some of the column's values written otherwise."""
    view, column = copy(table), table["time"]
    values: list[Cell] = [texts.get(code, cell) for code, cell in enumerate(column.values)]
    view.columns = [replace(column, values=values) if other is column else other for other in table.columns]
    return view.durations("time").values


def _bounds_from_installation(source: Source, options: LogOptions) -> Bounds:
    """Ages as differences of dates, or of meter readings."""
    table, dated = source.table, source.roles.kind("installed") is Kind.DATES
    roles = [role for role in ("installed", "removed", "lower", "upper") if role in table]
    if dated:
        found = moments(table, *roles, optional=roles[1:])
        times = {
            role: t.values / HOUR if t.dated else t.values * np.nan
            for role, t in zip(roles, found, strict=True)
        }
        unit: str | None = "hours"
        table.notes.append("Ages come from dates, so they are in calendar hours, idle time included.")
    else:
        readings = {role: amounts(table, role, options.unit) for role in roles}
        times, unit = {role: found.values for role, found in readings.items()}, readings["installed"].unit
        table.require(times["installed"] >= 0, "installed", "a meter reading")
    since, until = (moment_option(flag, options, table.dates, dated=dated) for flag in ("since", "until"))
    new = times["installed"]
    entry = 0.0 if since is None else (since - new).clip(0)
    if "upper" in table:
        lower = times["lower"] - new if "lower" in table else np.zeros(len(new))
        return _between(table, lower, times["upper"] - new, unit)._replace(entry=entry)
    running = np.isnan(times["removed"]) & (_matching(table, "removed", _NOT_YET))
    if until is None and (running & table.kept).any():
        raise table.error(
            int((running & table.kept).argmax()),
            "removed",
            "is taken as a life that goes on; say when observation ended with --until, as in --until "
            + ("2024-12-20" if dated else "12000"),
        )
    if until is not None:
        running |= times["removed"] > until + 24 * dated
    age = np.where(running, until or 0.0, times["removed"]) - new
    table.require(age > 0, "removed", "later than the installation")
    return Bounds(age, np.where(running, np.inf, age), unit, entry)
