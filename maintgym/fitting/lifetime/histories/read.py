"""Machines' histories as spells: how old each machine was at each of its events."""

from collections.abc import Sequence

import numpy as np

from maintgym.base.errors import InputError, some
from maintgym.files.table import Floats, Indices, Mask
from maintgym.fitting.lifetime.histories.assemble import timeline_of
from maintgym.fitting.lifetime.histories.sequences import check_meter, settled_kinds
from maintgym.fitting.lifetime.histories.stops import time_up
from maintgym.fitting.lifetime.histories.timeline import ADDED, Clock, Events, firsts, lasts, skip_rows
from maintgym.fitting.lifetime.spells import Spells, joined
from maintgym.fitting.lifetime.tables.event_words import END, FAILURE, NEW, OTHER, PM, RUNNING, SOUND, START
from maintgym.fitting.lifetime.tables.reading import Reading
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source, name_of


def read_histories(sources: Sequence[Source], options: LogOptions) -> Reading:
    notes = sources[0].table.notes
    timeline = timeline_of(sources, options)
    if not len(timeline.events.time):
        raise InputError(f"{name_of(sources)}: no event lies between --since and --until")
    check_meter(sources, timeline)
    events, stops = time_up(sources, timeline._replace(events=settled_kinds(sources, timeline, options)))
    has_stops, clock = len(stops.length) > 0, timeline.clock
    if options.repair is None and not has_stops:
        raise InputError(
            f"{name_of(sources)} is a log of {'dated events' if clock.dated else 'meter readings'}, "
            "so ages depend on what a repair does. Say --repair "
            "renewal if it makes the machine as new, or --repair minimal if the machine keeps its age"
        )
    if options.repair is None:
        notes.append(
            "Each repair is taken to make the machine as new; if it keeps its age, say --repair minimal."
        )
    if clock.dated:
        between = " between stops" if has_stops else ""
        notes.append(f"Ages come from dates, so they are in calendar hours{between}, idle time included.")

    renews = np.isin(events.kind, (NEW, PM) if options.repair == "minimal" else (NEW, PM, FAILURE))
    entry, age = _ages(events, renews, clock, options, notes)
    failed = events.kind == FAILURE
    if failed.any() and np.isnan(age[failed]).all():
        raise _no_known_age(sources, clock, options)
    unplaced = np.isnan(age) & ~np.isin(events.kind, (NEW, START, PM)) & ~(renews & (events.length > 0))
    skip_rows(sources, events.row[unplaced], "the machine's age is unknown before its first start or renewal")
    skip_rows(sources, events.row[failed & (age == 0)], "a failure at age 0")
    notes += _doubts(events, entry, age, clock)
    notes += _about_silence(events, timeline.names)

    used = ~np.isin(events.kind, (NEW, START)) & (age > 0)
    spells = Spells(entry, age, age, failed, np.ones(len(age)))
    # Further failures at one moment are spells of no length.
    extra = used & failed & (events.copies > 1)
    more = spells._replace(entry=age, copies=events.copies - 1).take(extra)
    present = np.full(len(timeline.names), np.nan)
    last = lasts(events.machine)
    present[events.machine[last]] = np.where(renews, 0.0, age)[last]
    return Reading(
        "stops" if has_stops else "histories",
        joined([spells.take(used), more]),
        np.r_[events.machine[used], events.machine[extra]],
        timeline.names,
        clock.unit,
        stops,
        present,
        np.isin(np.arange(len(timeline.names)), events.machine),
    )


def _ages(
    events: Events, renews: Mask, clock: Clock, options: LogOptions, notes: list[str]
) -> tuple[Floats, Floats]:
    """The age after the event before, and the age at each event. Both count from the last renewal."""
    first, time = firsts(events.machine), events.time
    # A meter begins at 0 with a new machine, while a calendar says nothing of that.
    previous = np.where(first, np.nan if clock.dated else 0.0, np.roll(time, 1))
    resets = first | np.roll(renews, 1)
    # While nobody was watching, the machine may have been renewed, unless nothing ever renews it.
    late_starts = (events.kind == START) & (time != previous)
    is_blind = options.repair != "minimal" or bool((events.kind == PM).any())
    if late_starts.any() and not clock.dated and options.since is None:
        notes.append(
            "A start at a meter reading above 0 is where observation begins, so "
            + ("the age is unknown until the next renewal" if is_blind else "the reading is the age")
            + ". If a new machine starts there, call the event 'new'."
        )
    blind = late_starts & is_blind

    def since_origin() -> tuple[Floats, Floats]:
        origins = np.where(blind, np.nan, previous)
        origin = origins[np.maximum.accumulate(np.where(resets | blind, np.arange(len(time)), 0))]
        return previous - origin, time - origin

    entry, age = since_origin()
    if not clock.dated and options.since is None:
        opening = first & ~np.isin(events.kind, (NEW, START))
        if _meters_began_earlier(events.machine, age, opening, renews):
            notes.append(
                "The first readings lie far above any later life, "
                "so the meters are taken to have run before the "
                "log began, and ages count from the first renewal. If the machines were new at 0, "
                "say --since 0."
            )
            blind |= opening
            entry, age = since_origin()
        elif opening.sum() and len(time) > 3 and np.ptp(time) < 0.5 * time.min():
            notes.append(
                "Every event lies far from time 0, when the machines are taken to be new. If the times are a "
                "spreadsheet's dates, head the column 'date'; if the log began later, say --since READING."
            )
    return entry, age


def _meters_began_earlier(machine: Indices, age: Floats, opening: Mask, renews: Mask) -> bool:
    """Whether most machines' first reading is several times the highest age seen after any renewal."""
    renewals = np.cumsum(renews, dtype=np.intp) - renews
    renewed = renewals > np.maximum.accumulate(np.where(firsts(machine), renewals, 0))
    later = age[renewed & renews & (age > 0)]
    return bool(len(later) >= 5 and opening.any() and np.median(age[opening]) > 3 * later.max())


def _no_known_age(sources: Sequence[Source], clock: Clock, options: LogOptions) -> InputError:
    if not clock.dated:
        mend = "if each machine was new at its start, call that event 'new'"
    elif options.repair != "minimal" and "machine" in sources[0].table:
        title = sources[0].table["machine"].title
        mend = (
            f"check that {title!r} names machines, "
            "or give the date at which each was new in a column 'installed'"
        )
    else:
        mend = (
            "say when the machines were new with --installed DATE, in a column 'installed', "
            "or on rows with the "
            "event 'start'; if the log began later than that, add --since DATE"
        )
    return InputError(f"{name_of(sources)} does not show how old a machine was at any failure; {mend}")


def _doubts(events: Events, entry: Floats, age: Floats, clock: Clock) -> list[str]:
    notes, failed, last = [], events.kind == FAILURE, lasts(events.machine)
    if repeats := int((failed & (age == entry) & (age > 0) & (np.roll(events.kind, 1) == FAILURE)).sum()):
        notes.append(
            f"Failures at the same moment as another on their machine count too ({repeats:,} here); "
            "delete any that is only a repeated row."
        )
    is_seen_working = np.isin(events.kind, (END, SOUND, RUNNING)) | (
        (events.kind == OTHER) & (events.length == 0)
    )
    if open_ended := int((last & ~is_seen_working).sum()):
        mend = " Say when observation ended with --until DATE." if clock.dated else ""
        notes.append(
            f"{open_ended:,} of {last.sum():,} histories have no 'end' row, "
            f"and are taken to end at their last event.{mend}"
        )
    return notes


def _about_silence(events: Events, names: Sequence[str]) -> list[str]:
    """A machine that was retired, or a log that stops before `--until`, would pass for a very long life."""
    quiet = np.where(firsts(events.machine), 0.0, np.diff(events.time, prepend=0))
    is_added_end = (events.kind == END) & (events.row == ADDED)
    usual = quiet[~is_added_end & (quiet > 0)]
    if len(usual) < 20 or not (silent := is_added_end & (quiet > 3 * usual.max())).any():
        return []
    listed = some([names[machine] for machine in events.machine[silent]])
    return [
        f"Before --until, the log has no event of {listed} for far longer than ever before. "
        "That counts as time up: if the log ends earlier, correct --until, and if a machine was retired, "
        "give it an 'end' row."
    ]
