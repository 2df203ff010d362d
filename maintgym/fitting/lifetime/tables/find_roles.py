"""Giving the columns of a failure log their roles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files import cells
from maintgym.files.sheets import cell_text
from maintgym.files.table import Table
from maintgym.files.units import unit_word
from maintgym.files.words import key, words
from maintgym.fitting.cell_kinds import (
    Kind,
    sample,
    sampled_numbers,
)
from maintgym.fitting.lifetime.tables import headings
from maintgym.fitting.lifetime.tables.date_roles import find_date_roles
from maintgym.fitting.lifetime.tables.event_words import FAILURES, PM, UNKNOWN, meaning
from maintgym.fitting.lifetime.tables.headings import Rule
from maintgym.fitting.lifetime.tables.measures import unit_in
from maintgym.fitting.lifetime.tables.roles import Roles


def find_roles(table: Table, chosen: Mapping[str, Sequence[str]], named: Sequence[str]) -> Roles:
    """The role that each column could play. `named` are the event values that the user gave."""
    roles = Roles(table, chosen)
    find_date_roles(roles)
    _take_unit_column(roles)
    _find_two_lists(roles)
    roles.apply(headings.AMOUNTS)
    _check_counts(roles)
    _find_event(roles, named)
    roles.apply(rule for rule in headings.LABELS if not _is_measurement(roles, rule))
    if "machine" in table and not roles.is_chosen("machine") and _numbers_the_rows(roles):
        roles.drop("machine")
    if "machine" in table and roles.has("start", "date", "day"):
        _fill_names_down(roles)
    return roles


def _find_two_lists(roles: Roles) -> None:
    """`Failures` beside `Suspensions` are lists of ages, unless they count those of another column."""
    failures = roles.taken.get("time", roles.first_fitting([headings.FAILURE_AGES]))
    survivors = roles.first_fitting([headings.SURVIVOR_AGES])
    if failures is None or survivors is None or "censored_time" in roles.barred:
        return
    columns = roles.table.columns
    others = set(roles.free([Kind.NUMBERS, Kind.DATES, Kind.CLOCKS])) - {failures, survivors}
    are_ages = (
        "failure" in words(columns[failures].title) and sampled_numbers(columns[survivors]).max(initial=0) > 2
    )
    if are_ages and all(words(columns[index].title) <= {"id"} for index in others):
        roles.taken.update(time=failures, censored_time=survivors)


def _fill_names_down(roles: Roles) -> None:
    """Merged cells, and reports by machine, give each name only on its first row."""
    column = roles.table["machine"]
    named = np.flatnonzero(~column.blank)
    if column.blank[0] or column.blank.mean() < 0.5 or len(np.unique(column.codes[named])) < len(named):
        return
    codes = column.codes[named][np.cumsum(~column.blank) - 1]
    index = roles.taken["machine"]
    roles.respell(index, replace(column, codes=codes), roles.kinds[index])
    roles.table.notes.append(f"Rows with an empty {column.title!r} are taken to be of the machine above.")


def _numbers_the_rows(roles: Roles) -> bool:
    """Whether the machine's column is a bare `ID` or `No.` that is new on every row."""
    codes = roles.table["machine"].codes
    return roles.said("machine") <= {"id", "name"} and len(np.unique(codes)) == len(codes)


def _is_measurement(roles: Roles, rule: Rule) -> bool:
    """`Machine hours` names no machine."""
    index = roles.first_fitting([rule])
    return (
        index is not None
        and roles.kinds[index] is Kind.NUMBERS
        and bool(unit_in(roles.table.columns[index].title))
    )


def _take_unit_column(roles: Roles) -> None:
    """Some exports give the unit of a duration in the column beside it."""
    table = roles.table
    for index in roles.free([Kind.TEXT]):
        column = table.columns[index]
        if not words(column.title) & {"unit", "uom"} or not index:
            continue
        units = {unit_word(cell_text(cell)) for cell in column.values if cell_text(cell)}
        if None in units or roles.kinds[index - 1] is not Kind.NUMBERS:
            continue
        if len(units) > 1:
            raise InputError(f"{table.name}: the column {column.title!r} holds several units; convert to one")
        roles.respell(index - 1, replace(table.columns[index - 1], unit=units.pop()), Kind.NUMBERS)
        roles.taken["unit"] = index


def _check_counts(roles: Roles) -> None:
    """`Failed` and `Censored` are counts only side by side, or beside a number inspected or an interval."""
    table = roles.table
    if "failures" not in table:
        roles.drop(*(role for role in ("survivors", "inspected") if not roles.is_chosen(role)))
    elif not roles.is_chosen("failures") and not ("survivors" in table or "inspected" in table):
        is_count = bool(roles.said("failures") & {"failures", "counted"})
        if not is_count or (set(sampled_numbers(table["failures"])) <= {0, 1} and not roles.has("upper")):
            roles.drop("failures")


def _find_event(roles: Roles, named: Sequence[str]) -> None:
    """A column headed `event`; else the one that holds event words, or the named values; else by heading."""
    table = roles.table
    if "event" in table or "event" in roles.barred:
        return
    kinds = (Kind.TEXT, Kind.NUMBERS, Kind.EMPTY)
    by_phrase = roles.fitting(Rule("event", kinds, headings.EVENT_PHRASES, "date time cost description"))
    headed = [
        index
        for index in dict.fromkeys(i for found in by_phrase for i in found)
        if _may_be_events(roles, index, named)
    ]
    others = [index for index in roles.free([Kind.TEXT]) if index not in headed]

    def claim(index: int) -> tuple[bool, ...]:
        column = table.columns[index]
        meanings = [meaning(cell, column.title) for cell in sample(column)]
        known = set(meanings) - {UNKNOWN}
        is_worded = 2 * meanings.count(UNKNOWN) <= len(meanings) and bool(known & {*FAILURES, PM})
        holds = any(cells.same_value(cell, value) for value in named for cell in column.values[:2000])
        is_plain = is_worded and UNKNOWN not in meanings
        return (
            key(column.title) == "event" and (is_worded or holds or not named),
            is_worded and (holds or (index in headed and len(known) > 1)),
            holds,
            is_worded,
            is_worded and len(known) > 1,
            is_plain,
            index in headed,
        )

    claims = {index: claim(index) for index in headed + others}
    if claims and any(claims[best := max(claims, key=claims.__getitem__)]):
        roles.taken["event"] = best


def _may_be_events(roles: Roles, index: int, named: Sequence[str]) -> bool:
    """A heading such as `Event ID` or `Machine type` has the right word, and is something else."""
    column = roles.table.columns[index]
    said = words(column.title)
    if roles.kinds[index] is Kind.EMPTY:
        return key(column.title) in ("censored", "suspended")
    if roles.kinds[index] is Kind.NUMBERS and len(set(sampled_numbers(column))) > 12:
        return key(column.title) == "event"
    is_number = "id" in said and not named and "code" not in key(column.title)
    return not is_number and not (
        "type" in said and said & {"machine", "part", "component", "engine", "vehicle"}
    )
