"""Logs of sensors, with a row for each cycle and a counter that starts again with each new tool or unit."""

import numpy as np

from maintgym.files.table import Indices
from maintgym.fitting.lifetime.spells import Spells
from maintgym.fitting.lifetime.tables.event_words import FAILURES, PM
from maintgym.fitting.lifetime.tables.sources import Source

_FEWEST_RUNS, _READINGS_A_RUN = 3, 8


def are_counter_readings(source: Source) -> bool:
    """Whether the ages climb in even steps, again and again, which no list of lives does."""
    table = source.table
    if "time" not in table or source.roles.has("count", "failures", "censored_time", "entry"):
        return False
    if "entry" in source.roles.barred or (
        "machine" in table and len(table["machine"].values) > len(table.rows) / 2
    ):
        return False
    steps, events = np.diff(table.durations("time").values[table.kept]), source.events[table.kept]
    rises, runs = steps[steps > 0], int((steps < 0).sum()) + 1
    if runs < _FEWEST_RUNS or len(rises) < max(_READINGS_A_RUN * runs, 0.8 * len(steps)):
        return False
    if "event" not in table:
        return bool(np.isclose(rises, np.median(rises)).mean() > 0.95)
    are_mostly_sound = np.isin(events, (*FAILURES, PM)).mean() < 0.2
    return bool(are_mostly_sound and np.quantile(rises, 0.99) <= 3 * np.median(rises))


def counter_spells(source: Source, spells: Spells) -> tuple[Spells, Indices]:
    """Each reading is watched from the one before. With no event column, each run ends in a failure."""
    table, rows = source.table, np.flatnonzero(source.table.kept)
    readings = spells.take(rows)
    begins = np.diff(readings.age, prepend=np.inf) < 0
    entry = np.where(begins, 0.0, np.roll(readings.age, 1)).clip(readings.entry)
    failed = readings.failed if "event" in table else np.roll(begins, -1)
    table.notes.append(
        f"{table['time'].title!r} is taken as a counter that is read on each row, and starts again "
        f"with each of {begins.sum():,} new units"
        + ("." if "event" in table else "; only a unit's last row is taken as a failure.")
        + " If each row is a life of its own, say --column entry= (with no name)."
    )
    return readings._replace(entry=entry, failed=failed), rows
