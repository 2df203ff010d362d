"""A log with a row for each life, or for each inspection, as spells."""

from collections.abc import Sequence

import numpy as np

from maintgym.base.errors import some
from maintgym.files.table import Floats, Indices, Table, Times
from maintgym.fitting.lifetime.lives.bounds import Bounds, bounds_of, survivors_beside
from maintgym.fitting.lifetime.lives.history_signs import doubt_lives
from maintgym.fitting.lifetime.lives.inspections import (
    are_checks_of_units,
    counted_spells,
    last_checks,
    note_shared_ages,
)
from maintgym.fitting.lifetime.lives.wear_counter import are_counter_readings, counter_spells
from maintgym.fitting.lifetime.spells import Spells, joined
from maintgym.fitting.lifetime.tables.beside_dates import says_life
from maintgym.fitting.lifetime.tables.event_words import BETWEEN, FAILURES, FOUND, NEW, PM, START, UNKNOWN
from maintgym.fitting.lifetime.tables.events import listed
from maintgym.fitting.lifetime.tables.measures import amounts, converted
from maintgym.fitting.lifetime.tables.reading import Reading, Stops, counts, shared_names
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source


def read_lives(sources: Sequence[Source], options: LogOptions) -> Reading:
    bounds = [bounds_of(source, options) for source in sources]
    unit = next((found.unit for found in bounds if found.unit), None)
    machine, names = shared_names([_machines(source.table) for source in sources])
    machines = np.split(machine, np.cumsum([len(source.table.rows) for source in sources]))
    parts, owners = [], []
    for source, found, own in zip(sources, bounds, machines, strict=False):
        spells, rows = _spells(source, found, options, own)
        ages = (converted(Times(values, found.unit), unit, source.table.name).values for values in spells[:3])
        parts.append(Spells._make([*ages, *spells[3:]]))
        owners.append(own[rows])
    spells = joined(parts)
    layout = "inspections" if spells.inspected.any() else "lives"
    if options.repair is None and layout == "lives" and not are_counter_readings(sources[0]):
        doubt_lives(sources, [found.sound for found in bounds], machine)
    stops = _stops(sources, machines, options)
    owner = np.concatenate(owners)
    seen = np.isin(np.arange(len(names)), owner)
    return Reading(layout, spells, owner, names, unit, stops, np.full(len(names), np.nan), seen)


def _machines(table: Table) -> tuple[Indices, list[str]]:
    return table.groups("machine") if "machine" in table else (np.full(len(table.rows), -1), [])


def _spells(source: Source, bounds: Bounds, options: LogOptions, machine: Indices) -> tuple[Spells, Indices]:
    """The spells of one table, and the row of each."""
    table, events = source.table, source.events
    table.skip(np.isin(events, (NEW, START)), "a start, not a life")
    if "event" in table and len(others := listed(table, table.kept & (events == UNKNOWN))) > 1:
        table.notes.append(f"The events {some(others)} are all taken as lives that had not failed.")
    failed = np.isin(events, FAILURES) & np.isfinite(bounds.broken)
    age = np.where(np.isfinite(bounds.broken), bounds.broken, bounds.sound)
    sound = np.where(failed, bounds.sound, age)
    sound[((events == FOUND) | ("inspected" in table)) & (sound == age) & failed] = 0.0
    if (vague := table.kept & (events == BETWEEN) & (sound == age)).any():
        raise table.error(
            int(vague.argmax()), "event", "needs two ages; say --column lower=NAME and upper=NAME"
        )
    table.skip(~(age > 0), "no age above 0")

    entry = np.broadcast_to(bounds.entry, age.shape)
    if "entry" in table:
        given = converted(amounts(table, "entry", options.unit), bounds.unit, f"{table.name}: the entry age")
        entry = np.where(table["entry"].blank, entry, given.values)
        table.require((entry >= 0) & (entry < age), "entry", "an age from 0 to below the life's end")
    table.skip(entry >= age, "ended before --since")
    spells = Spells(entry, np.maximum(sound, entry), age, failed, counts(table))
    if "failures" in table:
        return counted_spells(table, spells)
    if "count" in table:
        table.require(np.isfinite(spells.copies), "count", "a whole number")
        table.skip(spells.copies == 0, "a count of 0")
    if "censored_time" in table:
        return _with_second_list(table, spells, survivors_beside(table, bounds.unit))
    if "time" in table and not source.are_gaps and not says_life(source.roles):
        if are_checks_of_units(source, spells, machine):
            return last_checks(table, spells, machine)
        if are_counter_readings(source):
            return counter_spells(source, spells)
    rows = np.flatnonzero(table.kept)
    note_shared_ages(table, spells.take(rows))
    return spells.take(rows), rows


def _with_second_list(table: Table, spells: Spells, survived: Floats) -> tuple[Spells, Indices]:
    """A row of two lists may hold a failure and a survivor."""
    rows = np.flatnonzero(table.kept)
    both = rows[(spells.failed & (survived > spells.entry))[rows]]
    survivors = spells._replace(sound=survived, age=survived, failed=np.zeros(len(survived), dtype=bool))
    return joined([spells.take(rows), survivors.take(both)]), np.r_[rows, both]


def _stops(sources: Sequence[Source], machines: Sequence[Indices], options: LogOptions) -> Stops:
    """The repairs and PMs that followed the lives, where a column gives their lengths."""
    unit, parts = None, [(np.empty(0, dtype=np.intp), np.empty(0, dtype=bool), np.empty(0))]
    for source, machine in zip(sources, machines, strict=False):
        if "duration" in source.table:
            lengths = converted(amounts(source.table, "duration", options.unit), unit, source.table.name)
            rows = source.table.kept & (lengths.values > 0) & np.isin(source.events, (*FAILURES, PM))
            unit = lengths.unit
            parts.append((machine[rows], source.events[rows] == PM, lengths.values[rows]))
    machine, is_pm, length = map(np.concatenate, zip(*parts, strict=True))
    return Stops(machine, is_pm, length, unit)
