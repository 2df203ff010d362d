"""Warnings of columns and rows that a lifetime fit left out, though they look as if they mattered."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from maintgym.files.read_table import FILTERED_OUT
from maintgym.files.table import Table
from maintgym.files.words import key, words
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.lifetime.lives.inspections import second_age
from maintgym.fitting.lifetime.tables.beside_dates import machine_codes
from maintgym.fitting.lifetime.tables.event_words import FAILURES, PM
from maintgym.fitting.lifetime.tables.roles import Roles, said_by
from maintgym.fitting.lifetime.tables.sources import Source
from maintgym.fitting.log_rows import as_option, looks_like_names

_PURPOSES = {
    "tell which lives had not ended": words("censored suspended"),
    "count equal rows": words("count frequency quantity") | {"counted"},
    "hold PMs, which belong on rows of their own": words("pm preventive overhaul"),
}
_PLACES = words("machine line station workcentre site plant")


def about_left_out(source: Source, *, are_lives: bool) -> Iterator[str]:
    yield from _about_headings(source.roles)
    yield from _about_selection(source, are_lives)
    if are_lives:
        yield from second_age(source.table)
    else:
        yield from _about_times_of_day(source.roles)
        yield from _about_shared_names(source.table)


def _about_headings(roles: Roles) -> Iterator[str]:
    table = roles.table
    for index in sorted(roles.chosen - {*table.roles.values()}):
        yield f"The column {table.columns[index].title!r} was named, but has no use beside the others."
    vacant = [
        role for role in ("count", "entry", "event", "machine") if role not in {*table.roles, *roles.barred}
    ]
    for column in table.unused():
        unused = f"The column {column.title!r} is not used"
        for role in get_close_matches(key(column.title), vacant, 1, 0.79):
            if key(column.title) != role:
                yield f"{unused}; if it is {role!r}, say --column {as_option(role, column.title)}."
        for purpose, said in _PURPOSES.items():
            if said_by(column.title) & said and not column.blank.all():
                yield f"{unused}, though it may {purpose}."


def _about_selection(source: Source, are_lives: bool) -> Iterator[str]:
    """To select one kind of failure by `--where` drops the survivors and the PMs too."""
    table, failed = source.table, np.isin(source.events, FAILURES)
    if FILTERED_OUT not in table.skipped or "event" not in table or not failed[table.kept].all():
        return
    dropped = np.isin(table.rows, table.skipped[FILTERED_OUT]) & ~source.beside
    machine = machine_codes(table)
    if are_lives and (dropped & ~failed).any():
        lost = "the lives that had not failed"
    elif (dropped & (source.events == PM) & np.isin(machine, machine[table.kept])).any():
        lost = "the PMs"
    else:
        return
    yield (
        f"--where has left only failures, and the fit is wrong if it needs {lost}. "
        "To fit one kind of failure, name it with --column event=NAME and --failure VALUE instead."
    )


def _about_times_of_day(roles: Roles) -> Iterator[str]:
    if roles.has("date") and not roles.has("start", "time", "gap"):
        for title in (roles.table.columns[index].title for index in roles.free([Kind.CLOCKS])):
            yield (
                f"The column {title!r} is not used; if it is the time of day, "
                f"say --column {as_option('start', title)}, "
                f"or if it is the length of a stop, --column {as_option('duration', title)}."
            )


def _about_shared_names(table: Table) -> Iterator[str]:
    """Each line may have its own `Filler`."""
    if "machine" not in table:
        return
    title, machine = table["machine"].title, table["machine"].codes[table.kept]
    for column in looks_like_names(table):
        pairs = np.unique(machine * len(column.values) + column.codes[table.kept])
        if words(column.title) & _PLACES and len(pairs) >= 1.5 * len(np.unique(machine)):
            yield (
                f"One {title!r} has several values of {column.title!r}. If those are different machines, "
                f"this fit is wrong: say --column {as_option('machine', column.title)} "
                f"--column {as_option('machine', title)}."
            )
