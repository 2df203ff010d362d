"""Signs that rows which were read as lives are the readings of machines' meters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from maintgym.base.errors import InputError
from maintgym.files.table import Floats, Indices, Mask
from maintgym.files.words import key, words
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.lifetime.tables.beside_dates import A_METER, says_life
from maintgym.fitting.lifetime.tables.event_words import END, FAILURES, PM, RUNNING, SOUND, UNKNOWN
from maintgym.fitting.lifetime.tables.events import listed
from maintgym.fitting.lifetime.tables.sources import Source, name_of
from maintgym.fitting.log_rows import as_option, looks_like_names

_A_LENGTH = words("life duration run operating age ttf tbf")
_MEND = "--repair minimal if a repair keeps the age, or --repair renewal if it makes the machine as new"


def doubt_lives(sources: Sequence[Source], ages: Sequence[Floats], machine: Indices) -> None:
    """Refuse what is surely a history, and warn of what may be one."""
    table, roles = sources[0].table, sources[0].roles
    if not all("time" in s.table and "entry" not in s.table for s in sources) or roles.has(
        "failures", "censored_time"
    ):
        return
    if "machine" not in table:
        machine = np.full(len(machine), -1)
    kept = np.concatenate([source.table.kept for source in sources])
    age, events = np.concatenate(ages)[kept], np.concatenate([source.events for source in sources])[kept]
    closes, title = np.isin(events, (END, RUNNING, SOUND, UNKNOWN)), table["time"].title
    if "count" in table and len(sources) == 1:
        closes &= table.numbers("count")[kept] <= 1
    said = roles.said("time")
    if (
        roles.kind("time") is Kind.CLOCKS
        and not table["time"].unit
        and not said & _A_LENGTH
        and age.max(initial=0) < 24 * 60
    ):
        table.notes.append(f"{title!r} is read as lengths of life. Times of day need a date and --repair.")
    if sources[0].are_gaps or "machine" in roles.barred:
        return
    is_meter = bool(said & A_METER) and "machine" in table and _only_rises(age, machine[kept])
    if is_meter or ("machine" in table and _each_closes_once(age, closes, machine[kept])):
        raise InputError(
            f"{name_of(sources)} is a log of histories: each {table['machine'].title!r} has several rows, "
            "and "
            f"{title!r} runs like its meter. Say {_MEND}. If each row is a whole life after all, say "
            "--column machine= (with no name)"
        )
    if sign := _sign(sources, age, events, closes, machine[kept]):
        table.notes.append(f"{sign}, but each row was taken as a whole life. For histories, say {_MEND}.")


def _sign(
    sources: Sequence[Source], age: Floats, events: Indices, closes: Mask, machine: Indices
) -> str | None:
    table, roles = sources[0].table, sources[0].roles
    title = table["time"].title
    if "machine" not in table and len(sources) == 1:
        for column in looks_like_names(table)[:3]:
            codes = column.codes[table.kept]
            if _each_closes_once(age, closes, codes) or _only_rises(age, codes):
                hint = as_option("machine", column.title)
                return f"{title!r} runs like a meter within each {column.title!r} (--column {hint})"
    sizes = np.bincount(machine[machine >= 0])
    if _only_rises(age, machine):
        return f"{title!r} only rises within each {table['machine'].title!r}, like a meter"
    # A history's observation cannot end before its last event.
    if says_life(roles) or (closes & (age < _oldest(age, machine))).any() or "count" in table:
        return None
    if np.count_nonzero(sizes) > 1:
        repeats = sizes.max() > 1 and np.isin(events, (*FAILURES, PM)).sum() > np.count_nonzero(sizes)
        return f"The names in {table['machine'].title!r} repeat, as in a history" if repeats else None
    steps = np.diff(age)
    if len(steps) >= 4 and closes.sum() <= 1 and ((steps >= 0).all() or (steps <= 0).all()):
        return f"{title!r} is in order, like the readings of one machine's meter"
    ends = listed(table, table.kept & (sources[0].events == END)) if "event" in table else []
    if closes.sum() == 1 and any(key(word).startswith("end") for word in ends):
        return "One row ends the observation, as in a machine's history"
    return None


def _oldest(age: Floats, machine: Indices) -> Floats:
    return pd.Series(age).groupby(machine).transform("max").to_numpy()


def _each_closes_once(age: Floats, closes: Mask, machine: Indices) -> bool:
    """Whether each machine has one closing row, at its highest age, and chance would seldom put it there."""
    if not closes.any() or machine.min() < 0:
        return False
    sizes, closings = np.bincount(machine), np.bincount(machine, closes)
    is_so = (closings[sizes > 0] == 1).all() and (age == _oldest(age, machine))[closes].all()
    return bool(is_so and np.count_nonzero(sizes) > 1 and np.log(sizes[sizes > 0]).sum() > np.log(50))


def _only_rises(age: Floats, machine: Indices) -> bool:
    """Within machines, though not through the table, which would be a list sorted by length."""
    if machine.max(initial=-1) <= 0:
        return False
    steps = pd.Series(age).groupby(machine).diff().dropna()
    return bool((steps != 0).sum() >= 5 and (steps >= 0).all() and (np.diff(age) < 0).any())
