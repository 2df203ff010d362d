"""The events of a log's tables on one clock, with those that its columns and options add."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from maintgym.base.errors import InputError
from maintgym.files.table import Floats, Times
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.lifetime.histories.clocks import shared_clock, times_of
from maintgym.fitting.lifetime.histories.machines import machines_of
from maintgym.fitting.lifetime.histories.timeline import BESIDE, Clock, Events, Timeline, stacked
from maintgym.fitting.lifetime.histories.window import within_observation
from maintgym.fitting.lifetime.tables.event_words import END, FAILURES, NEW, OTHER, START
from maintgym.fitting.lifetime.tables.measures import amounts, converted
from maintgym.fitting.lifetime.tables.reading import HOUR, counts
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source
from maintgym.fitting.log_rows import as_option
from maintgym.fitting.moments import moments


def timeline_of(sources: Sequence[Source], options: LogOptions) -> Timeline:
    times = [times_of(source, options) for source in sources]
    clock = shared_clock(sources, [found for _, _, found in times if found])
    machine, names = machines_of(sources, [time for time, _, _ in times])
    length_unit = clock.unit if clock.runs_in_stops else next((t.unit for _, t, _ in times if t.unit), None)
    parts, offset = [], 0
    for source, (time, length, own) in zip(sources, times, strict=True):
        table = source.table
        rows = offset + np.arange(len(table.rows))
        events = Events(
            machine[rows],
            converted(Times(time, own and own.unit), clock.unit, table.name).values,
            converted(length, length_unit, f"{table.name}: the length of a stop").values,
            source.events.copy(),
            counts(table),
            rows,
        )
        parts.append(
            _usable(source, events, clock, options) if own else _register(source, events, clock, options)
        )
        offset += len(rows)
    events = stacked(parts)
    if "gap" in sources[0].table:
        events = events._replace(time=pd.Series(events.time).groupby(events.machine).cumsum().to_numpy())
    events = within_observation(sources, events, clock, options)
    events = events.take(np.lexsort((events.kind, events.time, events.machine)))
    return Timeline(events, names, clock, length_unit)


def _usable(source: Source, events: Events, clock: Clock, options: LogOptions) -> Events:
    """The table's rows that can be used, and the events that its other columns give."""
    table = source.table
    ends = ~np.isin(events.kind, FAILURES)
    if "count" in table:
        table.require(np.isfinite(events.copies) | ends, "count", "a whole number")
        if options.repair == "renewal":
            table.require(
                (events.copies <= 1) | ends, "count", "1, as a renewed machine fails once at a time"
            )
        events.kind[(events.copies == 0) & ~ends] = OTHER
    events.length[np.isnan(events.length) & np.isin(events.kind, (NEW, START, END))] = 0.0
    beside = source.beside & (events.length > 0) & np.isfinite(events.time) & clock.runs_in_stops
    events.kind[beside], events.row[beside] = OTHER, BESIDE
    order = np.arange(len(table.rows)) if source.order is None else source.order
    found = events.take(order[(table.kept | beside)[order]])
    for role, kind in (("installed", NEW), ("entry", START)):
        if role in table and (time := _marks(source, role, clock, options)) is not None:
            rows = table.kept & np.isfinite(time)
            pairs = pd.DataFrame({"machine": events.machine[rows], "time": time[rows]}).drop_duplicates()
            pairs = pairs.groupby("machine", as_index=False).min() if kind == START else pairs
            found = found.plus(kind, pairs["machine"].to_numpy(), pairs["time"].to_numpy())
    return found


def _register(source: Source, events: Events, clock: Clock, options: LogOptions) -> Events:
    """A table that only says when each machine was installed."""
    time = _marks(source, "installed", clock, options)
    if time is None:
        raise InputError(f"{source.table.name} has dates of installation, but the events are by a meter")
    source.table.require(np.isfinite(time), "installed", "a date or a reading")
    source.events[:] = NEW
    return events._replace(time=time, kind=source.events.copy()).take(source.table.kept)


def _marks(source: Source, role: str, clock: Clock, options: LogOptions) -> Floats | None:
    """A column of installations or entries on the log's clock. One of another kind stays unused."""
    table = source.table
    if (source.roles.kind(role) is Kind.DATES) != clock.dated or "gap" in table:
        source.roles.drop(role)
        return None
    if clock.dated:
        return moments(table, role, optional=[role])[0].values / HOUR
    return converted(
        amounts(table, role, options.unit), clock.unit, f"{table.name}: {as_option(role, table[role].title)}"
    ).values
