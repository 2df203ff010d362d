"""Which rows of a job list are jobs, and what each is called."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from maintgym.files.job_list.headings import runners_up
from maintgym.files.table import Table, listed_rows
from maintgym.files.words import words

TOTALS = "a row of totals"
RULE = "a ruled line"

_SUM_LABEL = re.compile(
    r"\*+$|\W*((grand |sub-?)?totals?|sum|(zwischen)?summe|gesamt\w*)\b|.*\b(total|ergebnis)$", re.I
)
_PLAIN_NAMES = {"name", "job", "id", "task"}


def set_aside_other_rows(table: Table) -> None:
    """Ruled lines, the headings of groups, footers, and totals."""
    filled = np.array([~column.blank for column in table.columns])
    for row in np.flatnonzero(table.kept):
        texts = (column.text(row) for column, cells in zip(table.columns, filled, strict=True) if cells[row])
        if all(re.fullmatch(r"[-=_+*|]{2,}", text) for text in texts):
            table.skip(np.arange(len(table.rows)) == row, RULE)
    amounts = [role for role in ("time", "piece_time", "quantity") if role in table]
    _set_aside_totals(table, amounts, filled.sum(axis=0))
    # In a narrow table, a name alone is more likely a job whose time was forgotten.
    if sum(bool(column.title) for column in table.columns) >= 4:
        no_work = np.logical_and.reduce([np.isnan(table.durations(role).values) for role in amounts])
        table.skip((filled.sum(axis=0) == 1) & no_work, "only one cell is filled")


def _set_aside_totals(table: Table, amounts: list[str], filled: np.ndarray) -> None:
    """A row that looks like a total is passed over if it adds up; otherwise it might be a job."""
    columns = np.array([table.durations(role).values for role in amounts])
    named = "name" in table and not table["name"].blank.all()
    group_begins = 0
    for row in np.flatnonzero(table.kept).tolist():
        label = next((text for column in table.columns if (text := column.text(row))), "")
        sure, likely = row in table.totals, bool(_SUM_LABEL.match(label))
        if not (sure or likely or (named and table["name"].blank[row])):
            continue
        least = 1 if sure or (likely and filled[row] < filled[row - 1]) else 2
        groups = [columns[:, first:row][:, table.kept[first:row]] for first in (0, group_begins)]
        sums = [np.nansum(group, axis=1) for group in groups if group.shape[1] >= least]
        adds_up = any(np.isclose(columns[:, row], total, rtol=1e-4).any() for total in sums)
        if adds_up or (sure and np.isnan(columns[:, row]).all()):
            reason = TOTALS if sure or likely else "a sum of those above stands without a name"
            table.skip(np.arange(len(table.rows)) == row, reason)
            group_begins = row + 1
        elif sure:
            fault = "is on a row that is labelled as a total, but is not the sum of the jobs above"
            raise table.error(row, amounts[0], f"{fault}; delete the row, or rename the job")


def job_names(table: Table, chosen: Mapping[str, str]) -> list[str] | None:
    """A name for each row, from the likeliest column that tells all the jobs apart."""
    if "name" not in table:
        return None
    first, rows = table.roles["name"], np.flatnonzero(table.kept)
    others = [
        i
        for i in runners_up(table, "name")
        if not words(table.columns[i].title) & {"operation", "description"}
    ]
    candidates = [first] if "name" in chosen else [first, *others]
    candidates = [index for index in candidates if not table.columns[index].blank[rows].all()]
    if not candidates:
        table.leave_unused("name")
        return None
    for index in candidates:
        table.roles = {**table.roles, "name": index}
        names = table.texts("name")
        if len({names[row] for row in rows} - {""}) == len(rows):
            return names
        if index == candidates[0] and (joined := _with_position(table, names)):
            return joined
    table.roles = {**table.roles, "name": candidates[0]}
    if "name" not in chosen and words(table["name"].title) & {"part", "batch", "operation", "description"}:
        table.leave_unused("name")  # it says what is made, and was never meant to tell the jobs apart
        return None
    return _told_apart(table, table.texts("name"))


def _with_position(table: Table, names: list[str]) -> list[str] | None:
    """An order with several rows has a number for each: `4711/10`, `4711/20`."""
    rows = np.flatnonzero(table.kept)
    for index, column in enumerate(table.columns):
        said = words(column.title) - {"id", "order"}
        numbered = all(column.text(row).isdecimal() and names[row] for row in rows)
        # Where order numbers repeat, `Line` is a line of the order and not of the plant.
        if (index in table.roles.values() and said != {"line"}) or not numbered:
            continue
        if not said or not said <= {"position", "line", "operation", "sequence", "step", "part"}:
            continue
        joined = [f"{name}/{column.text(row)}" for row, name in enumerate(names)]
        if len({joined[row] for row in rows}) == len(rows):
            table.roles = {role: at for role, at in table.roles.items() if at != index} | {"position": index}
            if not said <= {"position", "line", "part"}:
                table.notes.append(
                    f"Some orders have several rows, numbered by {column.title!r}. Each is planned as a job "
                    "of its own, and nothing keeps an order's operations in sequence."
                )
            return joined
    return None


def _told_apart(table: Table, names: list[str]) -> list[str]:
    """An order number may well repeat, but a column that is meant to name the jobs may not."""
    rows, title = np.flatnonzero(table.kept), table["name"].title
    if words(title) <= _PLAIN_NAMES:
        table.require(np.array([bool(name) for name in names]), "name", "a name, which the other jobs have")
        first_row: dict[str, int] = {}
        for index in rows:
            if (first := first_row.setdefault(names[index], table.rows[index])) != table.rows[index]:
                fault = f"is also on row {first}; give each job its own name, or use one row with a 'count'"
                raise table.error(index, "name", fault)
    counts = Counter(names[row] for row in rows)
    unclear = [row for row in rows if not names[row] or counts[names[row]] > 1]
    for row in unclear:
        names[row] = f"{names[row]} (row {table.rows[row]})" if names[row] else f"row {table.rows[row]}"
    table.notes.append(
        f"{title!r} repeats or is empty ({listed_rows(table.rows[unclear])}). Each row is planned as a job "
        f"of its own, with a name such as {names[unclear[0]]!r}."
    )
    return names
