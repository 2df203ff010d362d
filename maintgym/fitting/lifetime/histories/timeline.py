"""Machines' events in order, and the way back from each to its row."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from maintgym.files.table import Floats, Indices, Mask, Table
from maintgym.fitting.lifetime.tables.sources import Source

ADDED, BESIDE = -1, -2
"""In place of a row: an event that an option or a column gave, and a stop of another component."""


class Events(NamedTuple):
    machine: Indices
    time: Floats
    length: Floats
    """0 for an event that takes no time, and NaN for a stop whose end is unknown."""
    kind: Indices
    copies: Floats
    row: Indices
    """The position among the rows of all the tables, or ADDED or BESIDE."""

    def take(self, chosen: Indices | Mask) -> "Events":
        return Events._make(values[chosen] for values in self)

    def plus(self, kind: int, machine: Indices, time: Floats | float) -> "Events":
        values: list[Any] = [np.full(len(machine), value) for value in (time, 0.0, kind, 1.0, ADDED)]
        return stacked([self, Events(machine, *values)])


class Clock(NamedTuple):
    unit: str | None
    dated: bool
    runs_in_stops: bool
    """A calendar does, and a machine's meter does not."""


class Timeline(NamedTuple):
    events: Events
    """Machine by machine, in the order in which they happened."""
    names: list[str]
    clock: Clock
    length_unit: str | None


def firsts(machine: Indices) -> Mask:
    return np.diff(machine, prepend=-1) != 0


def lasts(machine: Indices) -> Mask:
    return np.diff(machine, append=-1) != 0


def skip_rows(sources: Sequence[Source], rows: Indices, reason: str) -> None:
    """Leave out rows that are given by their positions among all the tables' rows."""
    chosen = np.zeros(sum(len(source.table.rows) for source in sources), dtype=bool)
    chosen[rows[rows >= 0]] = True
    for source in sources:
        source.table.skip(chosen[: len(source.table.rows)], reason)
        chosen = chosen[len(source.table.rows) :]


def place_of(sources: Sequence[Source], row: int) -> tuple[Table, int]:
    for source in sources[:-1]:
        if row < len(source.table.rows):
            return source.table, row
        row -= len(source.table.rows)
    return sources[-1].table, row


def stacked(parts: Sequence[Events]) -> Events:
    return Events._make(map(np.concatenate, zip(*parts, strict=True)))
