"""Inspections that are counted by age, and those that have a row for each look at a unit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from maintgym.files import cells
from maintgym.files.table import Indices, Table
from maintgym.fitting.lifetime.spells import Spells, joined
from maintgym.fitting.lifetime.tables.event_words import PM
from maintgym.fitting.lifetime.tables.reading import counts
from maintgym.fitting.lifetime.tables.sources import Source
from maintgym.fitting.log_rows import as_option

_SAMPLED = 500


def counted_spells(table: Table, spells: Spells) -> tuple[Spells, Indices]:
    """Each row counts its failures, and perhaps those that had not failed."""
    failures = counts(table, "failures")
    if "survivors" in table:
        survivors = counts(table, "survivors")
    elif "inspected" in table:
        survivors = counts(table, "inspected") - failures
        table.require(survivors >= 0, "inspected", "at least the number that failed")
    else:
        survivors = np.zeros(len(failures))
    if "inspected" in table and "lower" not in table:
        table.notes.append(
            "Each unit is taken to be inspected once, and its failure to lie anywhere before that. "
            "If the same "
            "units were inspected again and again, give each interval as lower and upper ages."
        )
    elif "time" in table and not spells.inspected.any():
        _note_exact_ages(table)
    if "survivors" not in table and "inspected" not in table and spells.failed[table.kept].all():
        table.notes.append("No column counts units that had not failed, so all are taken to have failed.")
    ended = spells._replace(sound=spells.age, failed=np.zeros(len(failures), dtype=bool), copies=survivors)
    both = joined([spells._replace(copies=failures), ended])
    rows = np.flatnonzero(np.tile(table.kept, 2) & (both.copies > 0))
    return both.take(rows), rows % len(failures)


def note_shared_ages(table: Table, spells: Spells) -> None:
    """Failures at just the few ages at which other units were seen working were probably found, not seen."""
    if "time" not in table or spells.inspected.any():
        return
    ages = np.unique(spells.age[spells.failed])
    if 3 <= len(ages) <= 20 and np.isin(ages, spells.age[~spells.failed]).mean() >= 0.8:
        _note_exact_ages(table)


def _note_exact_ages(table: Table) -> None:
    title = table["time"].title
    table.notes.append(
        f"The failures are taken to have come at exactly their {title!r}; if an inspection "
        f"found them then, say --column {as_option('upper', title)}."
    )


def are_checks_of_units(source: Source, spells: Spells, machine: Indices) -> bool:
    """Whether units come again and again as sound, and a failure is always a unit's last row."""
    kept = source.table.kept & (machine >= 0)
    if not kept.any() or (source.events[kept] == PM).any() or (spells.copies[kept] != 1).any():
        return False
    sizes = np.bincount(machine[kept])
    oldest = pd.Series(spells.age[kept]).groupby(machine[kept]).transform("max").to_numpy()
    failed = machine[kept & spells.failed]
    is_last = (spells.age[kept] == oldest)[spells.failed[kept]].all() and len(set(failed)) == len(failed)
    return bool(is_last and np.log(sizes[failed]).sum() > np.log(100) and not spells.entry[kept].any())


def last_checks(table: Table, spells: Spells, machine: Indices) -> tuple[Spells, Indices]:
    table.notes.append(
        f"The rows of each {table['machine'].title!r} are taken as inspections of one unit, "
        "which failed between "
        "the last two. If each row is a life of its own, say --column machine= (with no name)."
    )
    table.require(machine >= 0, "machine", "a name")
    rows = np.flatnonzero(table.kept)
    rows = rows[np.lexsort((spells.failed[rows], spells.age[rows], machine[rows]))]
    follows = np.diff(machine[rows], prepend=-1) == 0
    before = np.where(follows, np.roll(spells.age[rows], 1), 0.0)
    checks, last = spells.take(rows), ~np.r_[follows[1:], False]
    return checks._replace(sound=np.where(checks.failed, before, checks.age)).take(last), rows[last]


def second_age(table: Table) -> Iterator[str]:
    """An unused column that keeps just above or below the ages is the other end of their intervals."""
    role = next((role for role in ("time", "upper") if role in table), None)
    if role is None or "lower" in table:
        return
    rows = np.flatnonzero(table.kept)
    rows = rows[:: len(rows) // _SAMPLED + 1]
    for column in table.unused():
        pair = [table[role], column]
        ages = pd.DataFrame(
            [[cells.number(c.values[c.codes[row]], ".") for c in pair] for row in rows]
        ).dropna()
        if (
            len(ages) < 3
            or (ages.nunique() < 3).any()
            or not 0.4 < ages[0].mean() / max(ages[1].mean(), 1e-300) < 2.5
        ):
            continue
        below, above = (ages[1] < ages[0]).any(), (ages[1] > ages[0]).any()
        if below != above and ages.rank().corr().iloc[0, 1] > 0.8:
            lower, upper = (found.title for found in (pair[::-1] if below else pair))
            yield (
                f"The column {column.title!r} is not used. If failures lie between two ages, "
                "this fit is wrong: "
                f"say --column {as_option('lower', lower)} --column {as_option('upper', upper)}. "
                f"If {lower!r} is the age at which observation began, give it the role 'entry'."
            )
