"""What the readers of lives and of histories both give, and the pieces that both need."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from maintgym.base.errors import InputError
from maintgym.files import cells
from maintgym.files.sheets import as_cell, cell_text
from maintgym.files.table import Floats, Indices, Mask, Table
from maintgym.files.timestamps import DateOrderError, parse_timestamps, states_zone
from maintgym.fitting.lifetime.spells import Spells
from maintgym.fitting.lifetime.tables.sources import LogOptions
from maintgym.fitting.local_time import both_readings

HOUR = 3600.0


class Stops(NamedTuple):
    """The stops of known length."""

    machine: Indices
    is_pm: Mask
    length: Floats
    unit: str | None


class Reading(NamedTuple):
    layout: str
    spells: Spells
    owner: Indices
    """Each spell's machine, as a position in `names`; -1 if it has none."""
    names: list[str]
    unit: str | None
    stops: Stops
    ages: Floats
    """Each machine's age when observation ended; NaN if unknown."""
    seen: Mask
    """Which of `names` are left after the rows that were skipped."""


def counts(table: Table, role: str = "count") -> Floats:
    if role not in table:
        return np.ones(len(table.rows))
    count = np.where(table[role].blank & (role != "count"), 0.0, table.numbers(role))
    table.require((count >= 0) & (count % 1 == 0) | table[role].blank, role, "a whole number")
    return count


def shared_names(groups: Sequence[tuple[Indices, list[str]]]) -> tuple[Indices, list[str]]:
    """The machines of several tables on one numbering. `007` in one is `7` in another."""
    if len(groups) == 1:
        return groups[0]
    names = [name for _, listed in groups for name in listed]
    spelled = [" ".join(name.casefold().split()).removesuffix(".0").lstrip("0") for name in names]
    numbers = pd.factorize(np.array(spelled, dtype=object))[0]
    offsets = np.cumsum([0, *(len(listed) for _, listed in groups)])
    codes = [
        np.r_[numbers[offset : offset + len(listed)], -1][found]
        for (found, listed), offset in zip(groups, offsets, strict=False)
    ]
    return np.concatenate(codes), [names[first] for first in np.unique(numbers, return_index=True)[1]]


def moment_option(flag: str, options: LogOptions, dates: str | None, *, dated: bool) -> float | None:
    """`since`, `until` or `installed` on the log's clock: in hours since 1970 if that is `dated`."""
    given: Any = getattr(options, flag)
    if given is None:
        return None
    text = cell_text(as_cell(given))
    if not dated:
        value = np.nan if isinstance(given, dt.date) else cells.number(text, ".")
        if not value >= 0:
            raise InputError(
                f"--{flag} must be a meter reading, as the log's ages come from one, not {text!r}"
            )
        return value
    try:
        seconds, has_date = parse_timestamps([text], dates)
    except DateOrderError:
        has_date = np.array([False])
    if not has_date[0]:
        raise InputError(f"--{flag} must be a date such as 2024-12-20, as the log has dates, not {text!r}")
    if options.zone and not states_zone(text):
        seconds = both_readings(seconds, options.zone)[0]
    return float(seconds[0] / HOUR)
