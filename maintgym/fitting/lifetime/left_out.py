"""Warnings of columns and rows that a lifetime fit left out, though they look as if they mattered."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from maintgym.files.read_table import FILTERED_OUT
from maintgym.files.sheets import cell_text
from maintgym.files.table import Table
from maintgym.files.words import key, words
from maintgym.fitting.cell_kinds import Kind, sampled_numbers
from maintgym.fitting.lifetime.lives.inspections import second_age
from maintgym.fitting.lifetime.tables import headings
from maintgym.fitting.lifetime.tables.beside_dates import is_dated, machine_codes, says_life
from maintgym.fitting.lifetime.tables.event_words import FAILURES, PM
from maintgym.fitting.lifetime.tables.measures import rate, unit_in
from maintgym.fitting.lifetime.tables.roles import Roles, said_by
from maintgym.fitting.lifetime.tables.sources import Source
from maintgym.fitting.log_rows import as_option, looks_like_names

_PURPOSES = {
    "tell which lives had not ended": words("censored suspended"),
    "count equal rows": words("count frequency quantity") | {"counted"},
    "hold PMs, which belong on rows of their own": words("pm preventive overhaul"),
}
_A_STOP = words("lost down failure repair stop duration delay")
_NO_STOP = words("cost id labour count quantity type")
_CALLED_OFF = re.compile(
    r"can|cancel+ed|void(ed)?|rejected|deleted|duplicate|storniert|annul\w+", re.IGNORECASE
)
_PLACES = words("machine line station workcentre site plant")


def about_left_out(source: Source, *, are_lives: bool) -> Iterator[str]:
    yield from _about_headings(source.roles)
    yield from _about_selection(source, are_lives)
    yield from _about_cancelled_rows(source.table)
    if are_lives:
        yield from second_age(source.table)
        yield from _about_other_ages(source)
        yield from _about_counts(source.roles)
    else:
        yield from _about_other_starts(source.roles)
        yield from _about_lengths(source.roles)
        yield from _about_machines_within(source.roles)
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
                is_flag = "counted" not in said and len(column.values) == 2
                mend = f" If it marks such rows, say --column {as_option('event', column.title)}."
                yield f"{unused}, though it may {purpose}.{mend if is_flag else ''}"


def _offer(roles: Roles, index: int, what: str, role: str) -> str:
    title = roles.table.columns[index].title
    return f"The column {title!r} is not used; if it is {what}, say --column {as_option(role, title)}."


def _about_cancelled_rows(table: Table) -> Iterator[str]:
    for column in (column for column in table.unused() if len(column.values) <= 50):
        for value in (cell_text(column.values[code]) for code in np.unique(column.codes[table.kept])):
            if _CALLED_OFF.fullmatch(value):
                yield (
                    f"Rows whose {column.title!r} is {value!r} count too; "
                    f"if they never happened, say --where {as_option(f'{column.title}!', value)}."
                )


def _about_other_ages(source: Source) -> Iterator[str]:
    """`Age` may be that of the machine, beside the `Days` that a part lasted."""
    roles = source.roles
    if not roles.has("time") or roles.is_chosen("time") or source.are_gaps or says_life(roles):
        return
    index = roles.first_fitting(rule for rule in headings.AMOUNTS if rule.role == "time")
    if index is not None and roles.said("time") != {"time"}:
        yield _offer(roles, index, "the life", "time")


def _about_counts(roles: Roles) -> Iterator[str]:
    """Under any heading, a table's one spare column may count its rows."""
    table, free = roles.table, roles.free([Kind.NUMBERS])
    if (
        len(free) != 1
        or len(table.unused()) != 1
        or roles.has("count", "failures")
        or "count" in roles.barred
    ):
        return
    numbers = sampled_numbers(table.columns[free[0]])
    are_counts = len(numbers) and numbers.min() < 10 and numbers.max() > 1 and not np.any(numbers % 1)
    if are_counts and np.any(np.diff(numbers) < 0) and "id" not in said_by(table.columns[free[0]].title):
        yield _offer(roles, free[0], "the number of such lives", "count")


def _about_other_starts(roles: Roles) -> Iterator[str]:
    """A work order is raised when a machine fails, but weeks before a PM."""
    if roles.kind("start") is Kind.DATES and not roles.is_chosen("start"):
        index = roles.first_fitting(rule for rule in headings.MOMENTS if rule.role == "start")
        if index is not None:
            yield _offer(roles, index, "when the machine stopped", "start")


def _about_lengths(roles: Roles) -> Iterator[str]:
    if not is_dated(roles) or roles.has("end", "duration", "time", "gap") or "duration" in roles.barred:
        return
    for index in roles.free([Kind.NUMBERS]):
        column = roles.table.columns[index]
        said = said_by(column.title)
        if (
            (said & _A_STOP or rate(unit_in(column.title), "hours"))
            and not said & _NO_STOP
            and len(column.values) > 3
        ):
            yield _offer(roles, index, "the length of a stop", "duration")


def _about_machines_within(roles: Roles) -> Iterator[str]:
    """What was taken for the machine may be the line, if the names in another column each keep to one."""
    if not roles.has("machine"):
        return
    table, machine = roles.table, roles.table["machine"].codes
    for column in looks_like_names(table):
        names = len(np.unique(column.codes))
        keeps_to_one = len(np.unique(machine * len(column.values) + column.codes)) == names
        if keeps_to_one and len(np.unique(machine)) < names <= len(machine) / 3:
            yield (
                f"Each {table['machine'].title!r} is taken as one machine. If {column.title!r} names the "
                f"machines within it, this fit is wrong: say --column {as_option('machine', column.title)}."
            )
            return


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
    if roles.has("date", "day") and not roles.has("start", "time", "gap"):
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
