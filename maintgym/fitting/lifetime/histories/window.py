"""When machines were new, and when their observation began and ended, as the options say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from maintgym.files.table import Indices
from maintgym.fitting.lifetime.histories.timeline import Clock, Events, firsts, lasts, skip_rows
from maintgym.fitting.lifetime.tables.event_words import END, NEW, START
from maintgym.fitting.lifetime.tables.reading import moment_option
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source


def within_observation(
    sources: Sequence[Source], events: Events, clock: Clock, options: LogOptions
) -> Events:
    """Apply `--installed`, `--since` and `--until` to every machine."""
    installed, since, until = (
        moment_option(flag, options, sources[0].table.dates, dated=clock.dated)
        for flag in ("installed", "since", "until")
    )
    if installed is not None:
        skip_rows(sources, events.row[events.time < installed], "before --installed")
        events = events.take(events.time >= installed).plus(NEW, np.unique(events.machine), installed)
    if clock.dated:
        events.kind[events.kind == START] = NEW  # a calendar has no zero for an age to count from
    if since is not None:
        early = (events.time < since) & (events.kind != NEW)
        first = _ends_of_histories(events)[0]
        comes_later = (events.time[first] >= since) & np.isin(events.kind[first], (NEW, START))
        watched = np.union1d(events.machine[events.time >= since], _still_watched(events))
        begun = np.setdiff1d(watched, events.machine[first[comes_later]])
        skip_rows(sources, events.row[early], "before --since")
        events = events.take(~early).plus(START, begun, since)
    if until is not None:
        # A date without a time is that day's start, but what happened on that day still counts.
        is_a_day = clock.dated and ":" not in str(options.until)
        late = events.time >= until + 24 if is_a_day else events.time > until
        skip_rows(sources, events.row[late], "after --until")
        events = events.take(~late)
        latest = pd.Series(events.time).groupby(events.machine).max()[_still_watched(events)]
        events = events.plus(END, latest.index.to_numpy(), latest.to_numpy().clip(until))
    return events


def _ends_of_histories(events: Events) -> tuple[Indices, Indices]:
    """The positions of each machine's first event and of its last."""
    order = np.lexsort((events.kind, events.time, events.machine))
    return order[firsts(events.machine[order])], order[lasts(events.machine[order])]


def _still_watched(events: Events) -> Indices:
    """The machines whose last row does not end their observation."""
    last = _ends_of_histories(events)[1]
    return events.machine[last[events.kind[last] != END]]
