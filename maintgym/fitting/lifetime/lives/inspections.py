"""Inspections that are counted by age, and those that have a row for each look at a unit."""

import numpy as np
import pandas as pd

from maintgym.files.table import Indices, Table
from maintgym.fitting.lifetime.spells import Spells, joined
from maintgym.fitting.lifetime.tables.event_words import PM
from maintgym.fitting.lifetime.tables.reading import counts
from maintgym.fitting.lifetime.tables.sources import Source
from maintgym.fitting.log_rows import as_option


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
        table.notes.append(
            f"The failures are taken to have come at exactly their {table['time'].title!r}; if an inspection "
            f"found them then, say --column {as_option('upper', table['time'].title)}."
        )
    if "survivors" not in table and "inspected" not in table and spells.failed[table.kept].all():
        table.notes.append("No column counts units that had not failed, so all are taken to have failed.")
    ended = spells._replace(sound=spells.age, failed=np.zeros(len(failures), dtype=bool), copies=survivors)
    both = joined([spells._replace(copies=failures), ended])
    rows = np.flatnonzero(np.tile(table.kept, 2) & (both.copies > 0))
    return both.take(rows), rows % len(failures)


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
