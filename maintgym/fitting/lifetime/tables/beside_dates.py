"""What a column of hours beside dates means: a life, a meter reading, or the length of a stop."""

import numpy as np
import pandas as pd

from maintgym.base.errors import InputError
from maintgym.files.table import Floats, Indices, Table
from maintgym.files.words import words
from maintgym.fitting.cell_kinds import Kind, sample
from maintgym.fitting.lifetime.tables.event_words import END, FAILURE, PM, SOUND, meaning, yes_or_no
from maintgym.fitting.lifetime.tables.measures import amounts, rate
from maintgym.fitting.lifetime.tables.roles import Roles
from maintgym.fitting.lifetime.tables.sources import LogOptions
from maintgym.fitting.log_rows import as_option
from maintgym.fitting.moments import DATE_PARTS, start_and_end

MOMENT_ROLES = ("start", "end", "date", "end_day", *DATE_PARTS)
A_METER = words("cumulative meter odometer")
_A_LIFE = words("life ttf survival")
_IN_USE = words("age run operating mileage reading")
# The shares of the calendar that stops can fill, and above which the rows can only be lives.
_STOPS_FILL, _LIVES_FILL = 0.25, 0.75


def is_dated(roles: Roles) -> bool:
    return {*DATE_PARTS[:3]} <= roles.taken.keys() or Kind.DATES in map(roles.kind, ("start", "date", "end"))


def says_life(roles: Roles) -> bool:
    """Whether the heading of the ages makes each a whole life."""
    said = roles.said("time")
    return (
        bool(said & _A_LIFE or {"to", "failure"} <= said or {"until", "failure"} <= said)
        and not said & A_METER
    )


def machine_codes(table: Table) -> Indices:
    return table.groups("machine")[0] if "machine" in table else np.zeros(len(table.rows), dtype=np.intp)


def steps_within(values: Floats, groups: Indices) -> Floats:
    """Each value less the one before it in its group; NaN for the first."""
    return pd.Series(values).groupby(groups).diff().to_numpy()


def share_falling(values: Floats, groups: Indices, fewest: int = 3) -> float:
    """The share of steps within groups that go down; NaN if there are too few to tell."""
    steps = steps_within(values, groups)
    falls, rises = int((steps < 0).sum()), int((steps > 0).sum())
    return falls / (falls + rises) if falls + rises >= fewest else np.nan


def settle_amount_beside_dates(roles: Roles, options: LogOptions) -> bool:
    """Make the `time` a `duration` or a `gap` if it is one. The result is whether it is surely a meter."""
    table, said = roles.table, roles.said("time")
    if roles.is_chosen("time") or roles.has("gap", "entry") or says_life(roles) or _has_survivors(roles):
        return False
    trial = table.only(table.kept)
    trial.skipped, trial.notes = {}, []
    try:
        start, end = start_and_end(trial, None, may_be_open=True)
    except InputError:
        if options.repair or not said & (A_METER | _IN_USE):
            raise
        return False
    if start is None:
        return False
    amount = amounts(table, "time", options.unit)
    rows = np.flatnonzero(trial.kept & np.isfinite(amount.values))
    rows = rows[np.argsort(start.values[rows], kind="stable")]
    when, values, machine = start.values[rows], amount.values[rows], machine_codes(table)[rows]
    if "duration" not in said and share_falling(values, machine) <= 0.1:
        return "machine" in table and share_falling(values, machine, fewest=8) <= 0.1
    to_seconds = rate(amount.unit, "seconds")
    if _rise_together(values, steps_within(when, machine)):
        roles.move("time", "gap")
    elif not (said & (A_METER | _IN_USE) or roles.has("duration") or (amount.unit and not to_seconds)):
        seconds = values * (to_seconds or np.nan) if end is None else end.values[rows] - when
        _settle_by_share(roles, seconds, when, machine)
    return False


def _rise_together(amounts: Floats, gaps: Floats) -> bool:
    """A life goes with the time since the row before, and a stop's length does not."""
    pairs = pd.DataFrame({"amount": amounts, "gap": gaps}).dropna().rank()
    if len(pairs) < 6 or (pairs.nunique() < 2).any():
        return False
    return bool(pairs["amount"].corr(pairs["gap"]) > 0.3 + 1.5 / np.sqrt(len(pairs)))


def _settle_by_share(roles: Roles, seconds: Floats, when: Floats, machine: Indices) -> None:
    table, title, machines = roles.table, roles.table["time"].title, len(np.unique(machine))
    if machines == len(machine):  # no machine comes twice
        return
    share = np.nansum(seconds) / max(np.ptp(when) * machines, 1.0) if np.isfinite(seconds).any() else np.nan
    as_life = f"--column {as_option('gap', title)}"
    if share < _STOPS_FILL or (share < _LIVES_FILL and roles.has("end")):
        if not roles.has("end"):
            table.notes.append(
                f"{title!r} is taken as the length of each stop; if it is a life, say {as_life}."
            )
        roles.move("time", "duration")
    elif not share > _LIVES_FILL:
        unit = " with --unit minutes or --unit hours" if np.isnan(share) else ""
        raise InputError(
            f"{table.name}: {title!r} stands beside dates. If it is the length of each stop, say "
            f"--column {as_option('duration', title)}{unit}; if it is a life, say {as_life}; "
            f"if it is a meter reading, say --column {as_option('time', title)}"
        )


def _has_survivors(roles: Roles) -> bool:
    """Whether the event column is that of lives or inspections, many of which found no failure."""
    if not roles.has("event"):
        return False
    column = roles.table["event"]
    meanings = [meaning(cell, column.title) for cell in sample(column)]
    asks = yes_or_no(column.title) not in (None, (FAILURE, PM))
    is_flag = asks and roles.kind("event") is Kind.NUMBERS and len(column.values) <= 3
    return is_flag or meanings.count(END) + meanings.count(SOUND) > 0.3 * len(meanings)
