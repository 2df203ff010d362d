"""Stops: a clock that counts only the time up between them, and how long repairs and PMs take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from maintgym.base.errors import InputError
from maintgym.files.table import Floats, Mask
from maintgym.files.words import words
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.lifetime.histories.timeline import ADDED, Events, Timeline, firsts, lasts
from maintgym.fitting.lifetime.tables.event_words import END, FAILURE, NEW, OTHER, PM, RUNNING, SOUND, START
from maintgym.fitting.lifetime.tables.reading import Stops
from maintgym.fitting.lifetime.tables.sources import Source
from maintgym.fitting.log_rows import as_option

_DAY = 24.0
_DOWN = words("down failure repair restored")


def time_up(sources: Sequence[Source], timeline: Timeline) -> tuple[Events, Stops]:
    """The events on a clock that stands still while the machine does, and the stops of known length."""
    events, clock, notes = timeline.events, timeline.clock, sources[0].table.notes
    if clock.dated:
        _note_calendar_doubts(events, notes)
    if clock.runs_in_stops and not np.any(events.length != 0) and _are_changes_of_state(events):
        events = events._replace(length=_lengths_of_states(events, notes))
    is_timed = np.isin(events.kind, (FAILURE, PM)) & (events.length > 0)
    if not clock.runs_in_stops or not np.any(events.length != 0):
        timed = events.take(is_timed)
        return events, Stops(timed.machine, timed.kind == PM, timed.length, timeline.length_unit)

    runs = np.isin(events.kind, (RUNNING, SOUND))
    end = events.time + np.where(runs, 0.0, _with_usual_lengths(events, notes))
    until = events.time
    if has_runs := (runs & (events.length > 0)).sum() > 0.5 * is_timed.sum():
        # Where the log has the runs too, time that is on no row was not spent running.
        run_ends = np.where(runs, events.time + np.nan_to_num(events.length), -np.inf)
        until = np.minimum(until, _latest_before(events, run_ends))
    up = (until - _latest_before(events, end)).clip(0).round(7)
    if not has_runs:
        _check_machines_come_again(sources[0], events)
        _check_mostly_up(sources, events, end, up)
    goes_on, stops = _whole_stops(timeline._replace(events=events), end, up, notes)
    # A machine's running clock begins at its first event, unless the log's own clock began at 0.
    steps = np.where(firsts(events.machine), 0.0 if clock.dated else events.time, up)
    time = pd.Series(steps).groupby(events.machine).cumsum().to_numpy()
    return events._replace(time=time, kind=np.where(goes_on, OTHER, events.kind)), stops


def _latest_before(events: Events, moments: Floats) -> Floats:
    """The latest of the moments on a machine's earlier rows; on its first row, that row's time."""
    latest = pd.Series(moments).groupby(events.machine).cummax().to_numpy()
    return np.where(firsts(events.machine), events.time, np.roll(latest, 1))


def _whole_stops(timeline: Timeline, end: Floats, up: Floats, notes: list[str]) -> tuple[Mask, Stops]:
    """A stop may take several rows, as over a change of shift. The mask marks all but its first."""
    events = timeline.events
    is_stop, is_timed = np.isin(events.kind, (FAILURE, PM)), events.length > 0
    goes_on = is_stop & ~firsts(events.machine) & (up == 0) & np.roll(is_timed, 1)
    goes_on &= events.kind == np.roll(events.kind, 1)
    if timeline.clock.dated and not np.any(events.time[events.row != ADDED] % _DAY):
        goes_on[:] = False  # without times of day, one day's stops only seem to overlap
        if not np.any(events.length[is_timed] % _DAY):
            notes.append("Stops are known in whole days only, so their mean length is rough.")
            is_timed |= (events.length == 0) & np.isin(events.kind, events.kind[is_timed])
    if goes_on.any():
        notes.append(
            f"Rows that begin before the last one has ended ({goes_on.sum():,} here) are joined to that stop."
        )
    heads = np.flatnonzero(~goes_on)
    lengths = np.maximum.reduceat(end, heads) - events.time[heads]
    timed = (
        events.take(heads)
        ._replace(length=lengths)
        .take((is_stop & is_timed & np.isfinite(events.length))[heads] & np.isfinite(lengths))
    )
    return goes_on, Stops(timed.machine, timed.kind == PM, timed.length, timeline.length_unit)


def _are_changes_of_state(events: Events) -> bool:
    """Whether failures end with a row that says that the machine runs again."""
    kind = events.kind[np.isin(events.kind, (FAILURE, RUNNING))]
    changes = kind[np.diff(kind, prepend=-1) != 0]
    resumed = ((events.kind == RUNNING) & ~lasts(events.machine)).sum()
    is_sampled = (
        np.median(np.diff(events.time)) == np.quantile(np.diff(events.time), 0.8) if resumed else False
    )
    return bool(resumed >= 2 and (is_sampled or (changes == FAILURE).sum() > 0.8 * (kind == FAILURE).sum()))


def _lengths_of_states(events: Events, notes: list[str]) -> Floats:
    """A state lasts until the next row. But a log may close its failures, and not its PMs."""
    is_last = lasts(events.machine)
    lengths, following = np.where(is_last, 0.0, np.diff(events.time, append=0)), np.roll(events.kind, -1)
    lengths[np.isin(events.kind, (NEW, START, END))] = 0.0
    note = "Each row is taken as a change of state, which lasts until the machine's next row."
    for kind, name in ((PM, "PMs"), (OTHER, "Other events")):
        after = following[(events.kind == kind) & ~is_last]
        if (after == FAILURE).sum() > (after == RUNNING).sum():
            # The machine then runs on after them, beyond the end of its last run.
            lengths[np.isin(events.kind, (kind, RUNNING, SOUND))] = 0.0
            note += f" {name} have no row that ends them, and take no time."
    notes.append(note)
    return lengths


def _with_usual_lengths(events: Events, notes: list[str]) -> Floats:
    """A stop without an end still interrupts a life. Only the last of a machine may be going on."""
    lengths, unknown = events.length.copy(), np.isnan(events.length)
    for kind in np.unique(events.kind[unknown]):
        known = events.length[(events.kind == kind) & ~unknown]
        lengths[unknown & (events.kind == kind)] = np.median(known) if len(known) else 0.0
    followed = ~lasts(events.machine) & (np.roll(events.kind, -1) != END)
    lengths[unknown & ~followed & (events.kind == FAILURE)] = np.inf
    if guessed := int((unknown & followed).sum()):
        notes.append(
            f"Stops without a usable end ({guessed:,} here) are taken to last as long as the median of their "
            "kind."
        )
    return lengths


def _check_machines_come_again(source: Source, events: Events) -> None:
    """Two dates for each of many units are the ends of its life, rather than of a stop."""
    table, roles = source.table, source.roles
    first = next((role for role in ("start", "date") if roles.kind(role) is Kind.DATES), None)
    if not first or roles.kind("end") is not Kind.DATES or (events.kind == NEW).any():
        return
    rows = np.bincount(events.machine[events.row >= 0])
    if (
        (rows == 1).sum() < max(5, 0.8 * np.count_nonzero(rows))
        or roles.is_chosen(first)
        or roles.said(first) & _DOWN
    ):
        return
    began, ended = table[first].title, table["end"].title
    raise InputError(
        f"{table.name}: most machines have one row only, which shows no time between stops. If each ran from "
        f"one date to the other, say --column {as_option('installed', began)} --column "
        f"{as_option('removed', ended)}; if the rows are stops after all, "
        f"say --column {as_option('start', began)}"
    )


def _check_mostly_up(sources: Sequence[Source], events: Events, end: Floats, up: Floats) -> None:
    """Rows that fill most of the time are runs rather than stops, or stops of many machines."""
    table, roles = sources[0].table, sources[0].roles
    span = np.diff(events.time, prepend=0)[~firsts(events.machine)].sum()
    overlaps = (~firsts(events.machine) & (np.roll(end, 1) > events.time) & (events.length > 0)).mean()
    if up.sum() >= 0.5 * span and (overlaps < 0.5 or not np.any(events.time % _DAY)):
        return
    timed = [role for role in ("start", "end", "duration") if role in table]
    share = f"The rows fill {1 - up.sum() / span:.0%} of the time" if span else "The rows all begin together"
    is_stated = any(roles.is_chosen(role) or roles.said(role) & _DOWN for role in timed[-1:])
    if up.sum() > (0.05 if is_stated else 0.25) * span:
        table.notes.append(f"{share}; check that they are stops, and that each machine is named.")
        return
    mends = []
    if "start" in table and "end" in table:
        pairs = [("ran from one to the other", "installed", "removed")]
        if roles.kind("start") is Kind.NUMBERS:
            pairs = [
                ("was watched from one age to the other", "entry", "time"),
                ("failed between them", "lower", "upper"),
                ("was new at the first", "installed", "removed"),
            ]
        mends = [
            f"if a unit {what}, say --column {as_option(one, table['start'].title)} "
            f"--column {as_option(other, table['end'].title)}"
            for what, one, other in pairs
        ]
    elif "duration" in table:
        mends = [
            f"if {table['duration'].title!r} is a life, "
            f"say --column {as_option('gap', table['duration'].title)}"
        ]
    if "event" in table:
        mends.append("if some rows are runs, leave those out with --where event!=VALUE")
    if "machine" not in table:
        mends.append("if they are stops of several machines, say --column machine=NAME")
    if timed and up.sum() > 0.05 * span:
        mends.append(
            f"if they are stops after all, say --column {as_option(timed[-1], table[timed[-1]].title)}"
        )
    raise InputError(
        f"{table.name}: {share[0].lower()}{share[1:]}, which stops would not; {'; '.join(mends)}"
    )


def _note_calendar_doubts(events: Events, notes: list[str]) -> None:
    logged: Mask = ~np.isin(events.kind, (NEW, START)) & (events.row != ADDED)
    if not logged.any():
        return
    stops = events.take(np.isin(events.kind, (FAILURE, PM)))
    steps = np.diff(stops.time, prepend=0)[~firsts(stops.machine) & (stops.kind == FAILURE)]
    if len(steps) and not np.any(events.time[logged] % _DAY) and np.median(steps) < 5 * _DAY:
        notes.append(
            "The dates have no times of day, and failures come within days of each other, so the lives are "
            "coarse and the shape is doubtful. If a column has the times, say --column start=NAME."
        )
    installed = events.time[(events.kind == NEW) & firsts(events.machine)]
    began = events.time[logged].min()
    if (
        len(installed)
        and not (events.kind == START).any()
        and began - installed.min() > np.ptp(events.time[logged])
    ):
        notes.append(
            f"The first event comes {(began - installed.min()) / _DAY:,.0f} days after the first "
            "installation, "
            "and no machine is taken to have failed until then. If the log began later, say --since DATE."
        )
