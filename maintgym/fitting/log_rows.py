"""Reading the columns that logs of every kind have: the names of machines, parts and batches."""

import re

import numpy as np
import pandas as pd

from maintgym.files.sheets import cell_text
from maintgym.files.table import Column, Indices, Table
from maintgym.files.words import words
from maintgym.fitting.cell_kinds import Kind, kind_of, sample, sampled_numbers

MACHINE_HEADINGS = (
    "machine id, machine name, machine no, resource, equipment, asset, asset id; work center, work centre, "
    "workstation, station, line, system, engine, vehicle, device"
)
_NO_MACHINE = words(
    "shift operator technician reason description comment priority status cost quantity count order batch "
    "year month week days hours minutes time duration failure event"
)


def group_column(table: Table, role: str) -> tuple[Indices, list[str]]:
    """Each row's group and the groups' names; one group if the log has no such column or leaves it empty."""
    if role not in table or table[role].blank.all():
        table.leave_unused(role)
        return np.zeros(len(table.rows), dtype=np.intp), ["all jobs"]
    codes, names = table.groups(role)
    if (blank := (codes < 0) & table.kept).sum() > 0.4 * table.kept.sum():
        fault = (
            "is one of many; fill every row (merged cells fill only the first), "
            f"or say --column {role}= if all are of one {role}"
        )
        raise table.error(int(blank.argmax()), role, fault)
    table.require(codes >= 0, role, "a name")
    return codes.clip(0), names


def joint_groups(*codes: Indices) -> Indices:
    """A number for each combination of codes, counted in order of first appearance."""
    joint = np.zeros(len(codes[0]), dtype=np.intp)
    for more in codes:
        joint = pd.factorize(joint * (more.max(initial=0) + 1) + more)[0]
    return joint


def looks_like_names(table: Table) -> list[Column]:
    """The unused columns that could name machines, the likeliest first."""
    found: list[tuple[bool, bool, int, Column]] = []
    for column in table.unused():
        counts = np.bincount(column.codes[table.kept & ~column.blank])
        names = np.count_nonzero(counts)
        if not 2 <= names <= 0.8 * counts.sum() or counts.sum() < 0.9 * table.kept.sum():
            continue
        if column.unit or (words(column.title) & _NO_MACHINE and "machine" not in words(column.title)):
            continue
        kind, numbered = (
            kind_of(column),
            sum(bool(re.search(r"\d", cell_text(cell))) for cell in sample(column)),
        )
        if kind is Kind.TEXT or (kind is Kind.NUMBERS and not np.any(sampled_numbers(column) % 1)):
            found.append((kind is not Kind.TEXT, not numbered, len(found), column))
    return [column for *_, column in sorted(found)]


def note_pooled_machines(table: Table) -> None:
    """Machines that are taken for one make nonsense of the time between their rows."""
    if "machine" not in table and (suspects := looks_like_names(table)):
        titles = " or ".join(repr(column.title) for column in suspects[:3])
        table.notes.append(
            f"All rows are taken to be of one machine. If {titles} names machines, this fit is wrong: "
            f"say --column {as_option('machine', suspects[0].title)}."
        )


def as_option(name: str, value: str) -> str:
    """NAME=VALUE as it must be typed."""
    return f"{name}={value}" if re.fullmatch(r"[\w.-]*", name + value) else f'"{name}={value}"'
