"""A log of lives, or of machines' histories, as spells of running from one age to another."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from maintgym.base.errors import InputError
from maintgym.files.header import Layout
from maintgym.files.read_table import ReadOptions, read_table
from maintgym.files.table import Floats, Indices, Mask, Table
from maintgym.files.units import SECONDS_IN
from maintgym.files.words import key
from maintgym.fitting.lifetime.events import END, FAILURE, PM, START, UNKNOWN, classify_events, listed
from maintgym.fitting.lifetime.spells import Spells
from maintgym.fitting.log_rows import MACHINE_HEADINGS, group_column, moments

_TIME = (
    "life, lifetime, age, time to failure, ttf, failure time, running time, run time, operating time, "
    "operating hours, running hours, run hours, cumulative time"
)
_MEASURES = "duration, hours, days, minutes, weeks, months, years, miles, km, kilometres, kilometers, cycles"
_DATES = "timestamp, date, datetime, event date, event time"
_EVENT = "event type, status, failed, failure, censored; type, state, outcome, kind, action, code"

LIVES = Layout(
    "log of lives",
    {
        "time": f"{_TIME}; {_MEASURES}",
        "event": _EVENT,
        "count": "frequency, freq; quantity, qty, n",
        "entry": "entry age, entry time, age at entry, start age, truncation, left truncation",
        "machine": MACHINE_HEADINGS,
    },
    needs=[["time", "event"]],
    is_log=True,
)
HISTORIES = Layout(
    "log of histories",
    {
        "machine": f"{MACHINE_HEADINGS}, unit, id, serial, serial no, truck",
        "time": f"{_TIME}; {_MEASURES}, {_DATES}",
        "event": _EVENT,
        "count": "frequency, freq",
    },
    needs=[["time", "event"]],
    is_log=True,
)


class LifeLog(NamedTuple):
    table: Table
    spells: Spells
    unit: str | None


def read_lives(source: Any, options: ReadOptions, failure: Any, pm: Any) -> LifeLog:
    table = read_table(source, LIVES, options)
    age = table.durations("time")
    table.require(np.isfinite(age.values), "time", "a length of life (a log of dated events needs --repair)")
    table.require(age.values > 0, "time", "above 0")
    events = classify_events(table, failure, pm)
    others = table.kept & (events == UNKNOWN)
    if len(np.unique(table["event"].codes[others])) > 1:
        table.notes.append(f"The events {listed(table, others)} are all taken as lives that had not failed.")
    table.skip(events == START, "a start, not a life")

    entry = np.zeros(len(table.rows))
    if "entry" in table:
        given = table.durations("entry")
        scale = SECONDS_IN[given.unit] / SECONDS_IN[age.unit] if given.unit and age.unit else 1.0
        entry = np.where(table["entry"].blank, 0.0, given.values * scale)
        table.require((entry >= 0) & (entry < age.values), "entry", "an age from 0 to below the life's end")
    count = _counts(table)
    _warn_of_histories(table, age.values)
    kept = table.kept
    return LifeLog(
        table, Spells(entry, age.values, age.values, events == FAILURE, count).take(kept).merged(), age.unit
    )


def read_histories(source: Any, options: ReadOptions, failure: Any, pm: Any, repair: str) -> LifeLog:
    table = read_table(source, HISTORIES, options)
    machine, _ = group_column(table, "machine")
    time, unit, dated = _clock(table)
    events = classify_events(table, failure, pm)
    count = _counts(table)
    if repair == "renewal":
        table.require(count == 1, "count", "1, as a renewed machine fails once at a time")
    rows = np.flatnonzero(table.kept)
    rows = rows[np.lexsort((events[rows], time[rows], machine[rows]))]
    time, events = time[rows], events[rows]
    first = np.diff(machine[rows], prepend=-1) != 0
    last = np.r_[first[1:], True]
    _check_ends(table, rows, events, last)

    # Age counts from the last renewal. On a running clock that is at first 0; on a calendar it is unknown.
    renews = np.isin(events, (START, PM, FAILURE) if repair == "renewal" else (START, PM))
    previous = np.where(first, np.nan if dated else 0.0, np.roll(time, 1))
    after_renewal = first | np.roll(renews, 1)
    origin = previous[np.maximum.accumulate(np.where(after_renewal, np.arange(len(rows)), 0))]
    entry, age = previous - origin, time - origin
    failed, is_spell = events == FAILURE, events != START

    def skip(chosen: Mask, reason: str) -> None:
        table.skip(np.isin(np.arange(len(table.rows)), rows[chosen]), reason)

    if np.isnan(age[failed]).all() and failed.any():
        raise InputError(
            f"{table.name}: the dates do not show how old a machine was at any failure; add for each "
            "machine a row with the event 'start', dated when it was new"
        )
    skip(np.isnan(age) & (failed | ~renews), "the machine's age is unknown before its first start or renewal")
    skip(failed & (age == 0), "a failure at age 0")
    if (repeats := int((failed & (age == entry) & (age > 0)).sum())) > 0:
        table.notes.append(
            f"Failures at the same moment as another on their machine count too ({repeats:,} here); "
            "delete any that is only a repeated row."
        )
    if open_ended := int((last & ~np.isin(events, (END, UNKNOWN))).sum()):
        table.notes.append(
            f"{open_ended:,} of {last.sum():,} histories have no 'end' row, "
            "and are taken to end at their last event."
        )
    used = is_spell & (age > 0)
    # Further failures at one moment are spells of no length.
    extra = used & failed & (count[rows] > 1)
    spells = Spells(
        np.r_[entry[used], age[extra]],
        np.r_[age[used], age[extra]],
        np.r_[age[used], age[extra]],
        np.r_[failed[used], failed[extra]],
        np.r_[np.ones(used.sum()), count[rows][extra] - 1],
    )
    return LifeLog(table, spells.merged(), unit)


def _clock(table: Table) -> tuple[Floats, str | None, bool]:
    """Each event's time, its unit, and whether it is a date rather than a running time."""
    running = table.durations("time")
    heading = key(table["time"].title)
    filled = table.kept & ~table["time"].blank
    if (
        2 * np.isfinite(running.values[filled]).sum() < filled.sum()
        or "date" in heading
        or "stamp" in heading
    ):
        (stamps,) = moments(table, "time")
        if stamps.dated:
            table.notes.append("Ages come from dates, so they are in calendar hours, idle time included.")
            return stamps.values / 3600, "hours", True
    table.require(running.values >= 0, "time", "a running time from 0 up, or a date")
    times = running.values[table.kept]
    if times.size > 3 and np.ptp(times) < 0.25 * times.min():
        table.notes.append(
            "Every event lies far from time 0, when the machines are taken to be new. If the times are a "
            "spreadsheet's dates, head the column 'date'; if a meter began earlier, add 'start' rows."
        )
    return running.values, running.unit, False


def _counts(table: Table) -> Floats:
    if "count" not in table:
        return np.ones(len(table.rows))
    count = table.numbers("count")
    table.skip(count == 0, "a count of 0")
    table.require((count > 0) & (count % 1 == 0), "count", "a whole number")
    return count


def _check_ends(table: Table, rows: Indices, events: Indices, last: Mask) -> None:
    """Nothing follows the end of observation but a new start. An unnamed code can only be such an end."""
    followed = ~last & ~np.isin(np.roll(events, -1), (START, END))
    unknown = events == UNKNOWN
    if (unknown & followed).any():
        fault = "is neither a failure nor a PM, yet events follow it; name it with --failure or --pm"
        raise table.error(
            rows[(unknown & followed).argmax()], "event", f"{fault}, or leave it out with --where"
        )
    if ((events == END) & followed).any():
        fault = "ends the observation, yet later events follow; check the times and --column machine=NAME"
        raise table.error(rows[((events == END) & followed).argmax()], "event", fault)
    if unknown.any():
        values = listed(table, np.isin(np.arange(len(table.rows)), rows[unknown]))
        table.notes.append(f"The event {values} is taken as the end of observation.")


def _warn_of_histories(table: Table, age: Floats) -> None:
    if "machine" in table:
        steps = pd.Series(age[table.kept]).groupby(table.groups("machine")[0][table.kept]).diff().dropna()
        if len(steps) >= 5 and (steps >= 0).all() and (np.diff(age[table.kept]) < 0).any():
            table.notes.append(
                f"Times only rise within each {table['machine'].title!r}, like a running clock, but each row "
                "was taken as a whole life. For histories, say --repair minimal or --repair renewal."
            )
