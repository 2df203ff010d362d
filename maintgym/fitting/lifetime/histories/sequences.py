"""What a history's order says about its rows: which end it, which close a failure, and whether it is one."""

from collections.abc import Sequence

import numpy as np

from maintgym.base.errors import InputError, some
from maintgym.files.table import Mask
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.lifetime.histories.timeline import (
    ADDED,
    BESIDE,
    Events,
    Timeline,
    firsts,
    lasts,
    place_of,
)
from maintgym.fitting.lifetime.lives.wear_counter import are_counter_readings
from maintgym.fitting.lifetime.tables.beside_dates import machine_codes, share_falling
from maintgym.fitting.lifetime.tables.event_words import (
    BETWEEN,
    END,
    FAILURE,
    FOUND,
    NEW,
    OTHER,
    PM,
    REPAIR,
    RUNNING,
    START,
    UNKNOWN,
)
from maintgym.fitting.lifetime.tables.events import listed
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source
from maintgym.fitting.log_rows import as_option, joint_groups, looks_like_names


def check_meter(sources: Sequence[Source], timeline: Timeline) -> None:
    """Readings that go up and down the table may be lives, or times of day, which sorting would hide."""
    for source in sources:
        table = source.table
        if "time" not in table:
            continue
        if "machine" not in table and are_counter_readings(source):
            raise InputError(
                f"{table.name}: {table['time'].title!r} is a counter that starts again and again, "
                "and so gives the age itself; leave out --repair"
            )
        machine, time = machine_codes(table)[table.kept], table.durations("time").values[table.kept]
        falling, title = (
            share_falling(time, joint_groups(machine, source.events[table.kept])),
            table["time"].title,
        )
        if not 0.15 < falling < 0.85:
            continue
        if source.roles.kind("time") is Kind.CLOCKS and time.max() < 24 * 60 and not table["time"].unit:
            raise InputError(
                f"{table.name}: {title!r} looks like times of day; say --column date=NAME for their dates"
            )
        events = timeline.events
        is_closed = (events.kind[lasts(events.machine)] == END).all() and (events.row != ADDED).all()
        if is_closed:
            continue
        doubt = (
            f"{title!r} goes up and down. If it is the time since the event before, "
            f"say --column {as_option('gap', title)}"
        )
        is_shuffled = np.count_nonzero(np.diff(machine)) >= len(np.unique(machine))
        if (
            is_shuffled
            or source.roles.is_chosen("time")
            or ("machine" not in table and looks_like_names(table))
        ):
            table.notes.append(f"{doubt}; it was taken as a meter, and the rows were sorted by it.")
        else:
            raise InputError(
                f"{table.name}: {doubt}; if it is a meter and the rows are in no order, "
                f"say --column {as_option('time', title)}"
            )


def settled_kinds(sources: Sequence[Source], timeline: Timeline, options: LogOptions) -> Events:
    """The events without REPAIR and UNKNOWN, and without other components' stops outside the observation."""
    events = _without_outer_stops(timeline.events)
    kind, first = events.kind, firsts(events.machine)
    if (found := np.isin(kind, (FOUND, BETWEEN))).any():
        raise _error(
            sources,
            events,
            found,
            "is the finding of an inspection; such rows are lives, so leave out --repair",
        )
    if timeline.clock.runs_in_stops:
        kind[_closing_repairs(events)] = RUNNING
    kind[kind == REPAIR] = FAILURE
    # An end at the very moment of a new start was sorted behind it.
    kind[
        (kind == END)
        & ~first
        & np.isin(np.roll(kind, 1), (NEW, START))
        & (np.diff(events.time, prepend=np.nan) == 0)
        & ~lasts(events.machine)
    ] = OTHER
    followed = ~lasts(events.machine) & ~np.isin(np.roll(kind, -1), (NEW, START, END))
    if ((kind == END) & followed).any():
        fault = "ends the observation, yet later events follow; check the times and --column machine=NAME"
        mend = "" if timeline.clock.dated else ", or leave out --repair if each row is a whole life"
        raise _error(sources, events, (kind == END) & followed, fault + mend)
    if (unknown := kind == UNKNOWN).any():
        _settle_unknown(sources, events, unknown, followed, options)
    _write_back(sources, events)
    return events


def _closing_repairs(events: Events) -> Mask:
    """The repairs that only end the stop before them, in a log where most failures are followed by one."""
    repairs, before = events.kind == REPAIR, np.roll(events.kind, 1)
    closing = repairs & ~firsts(events.machine) & np.isin(before, (FAILURE, PM))
    are_closed = (closing & (before == FAILURE)).sum() > 0.8 * max((events.kind == FAILURE).sum(), 2)
    return closing & (are_closed and closing.sum() > 0.8 * repairs.sum())


def _without_outer_stops(events: Events) -> Events:
    own = events.row != BESIDE
    if own.all():
        return events
    place = np.arange(len(own))
    before = np.maximum.accumulate(np.where(own, place, -1))
    after = np.minimum.accumulate(np.where(own, place, len(own))[::-1])[::-1]
    machine, kind = np.r_[events.machine, -1], np.r_[events.kind, END]
    return events.take(own | ((machine[before] == machine[after]) & (kind[before] != END)))


def _settle_unknown(
    sources: Sequence[Source], events: Events, unknown: Mask, followed: Mask, options: LogOptions
) -> None:
    """Values that nobody named: ends of observation if nothing follows them, and else other events."""
    values = some(
        [
            v
            for s in sources
            if "event" in s.table
            for v in listed(s.table, s.table.kept & (s.events == UNKNOWN))
        ]
    )
    notes, are_stops = sources[0].table.notes, bool((events.length[unknown] > 0).any())
    if not (unknown & followed).any() and not are_stops:
        events.kind[unknown] = END
        notes.append(f"The event {values} is taken as the end of observation.")
        return
    if not are_stops and not (events.kind == PM).any() and OTHER not in options.named:
        fault = "is neither a failure nor a PM, yet events follow it; name it with --failure or --pm"
        raise _error(sources, events, unknown & followed, f"{fault}, or with --other if it renews nothing")
    events.kind[unknown] = OTHER
    notes.append(
        f"The events {values} are taken as neither failures nor PMs; name any that renews with --pm."
    )


def _write_back(sources: Sequence[Source], events: Events) -> None:
    offset = 0
    for source in sources:
        own = (events.row >= offset) & (events.row < offset + len(source.events))
        source.events[events.row[own] - offset] = events.kind[own]
        offset += len(source.events)


def _error(sources: Sequence[Source], events: Events, chosen: Mask, fault: str) -> InputError:
    table, index = place_of(sources, max(0, int(events.row[chosen.argmax()])))
    if "event" in table:
        return table.error(index, "event", fault)
    return InputError(f"{table.name}, row {table.rows[index]} {fault}")
