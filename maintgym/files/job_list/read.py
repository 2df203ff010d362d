"""Reading a job list, in two steps, as its unit must be known before the calendar can turn its dates."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.errors import InputError, TooLargeError, some
from maintgym.base.limits import MAX_JOBS
from maintgym.files.header import find_header
from maintgym.files.job_list import rows, work
from maintgym.files.job_list.headings import JOB_LIST, doubt_about, is_mass, setting_line
from maintgym.files.job_list.shop_columns import Setting, shop_fields
from maintgym.files.loaded import ListedColumn
from maintgym.files.read_table import FURNITURE, ReadOptions, read_table
from maintgym.files.sheets import Cell, cell_text
from maintgym.files.table import Table, listed_rows
from maintgym.files.text import FilePath

# The objectives that price jobs, but by another column.
_UNPRICED_UNDER = {"weight": ["earliness_tardiness"], "late": ["tardiness", "completion"]}


class JobList(NamedTuple):
    jobs: list[dict[str, Any]]
    """One dictionary a job, with a key for each of its cells that is filled."""
    listed: list[ListedColumn]
    columns: dict[str, Any]
    warnings: list[str]


def open_job_list(path: FilePath, columns: Mapping[str, str]) -> Table:
    """The table, with only its jobs' rows kept. `columns` is the problem's `[columns]`."""
    table = read_table(path, JOB_LIST, ReadOptions(columns=columns))
    if table.kept.sum() > 2 * MAX_JOBS:
        raise TooLargeError(f"{path} has {table.kept.sum():,} jobs, and the limit is {MAX_JOBS:,}")
    headers = (find_header(sheet, JOB_LIST, columns) for sheet in table.other_sheets)
    if rivals := [header.sheet.title or "" for header in headers if header and header.complete]:
        table.notes.append(f"Only {table.name} is read, though there may be jobs on {some(rivals)} too.")
    work.settle_units(table)
    for role in ("quantity", "piece_time") if "time" in table else ():
        if role in table and role not in columns and not work.holds_numbers(table, role):
            table.leave_unused(role)
    if "quantity" in table:
        work.settle_thousands(table)
    rows.set_aside_other_rows(table)
    if not table.kept.any():
        raise InputError(f"{path} has a header and no jobs")
    work.settle_work(table, columns)
    return table


def read_jobs(table: Table, setting: Setting) -> JobList:
    times = work.job_times(table, setting.unit)
    if not table.kept.any():
        raise InputError(f"{table.name} has no jobs left: every quantity is 0")
    names = rows.job_names(table, setting.columns)
    fields: dict[str, list[Any]] = {"name": names} if names else {}
    fields |= {"time": times.tolist()} | _numbers(table, setting)
    fields |= shop_fields(table, setting)
    _warn_of_the_rest(table, setting)
    kept = np.flatnonzero(table.kept)
    jobs = [{key: values[row] for key, values in fields.items() if values[row] is not None} for row in kept]
    counts = [job.get("count", 1) for job in jobs]
    if sum(counts) > MAX_JOBS:
        raise TooLargeError(f"{table.name} has {sum(counts):,} jobs, and the limit is {MAX_JOBS:,}")
    return JobList(jobs, _listed(table, np.repeat(kept, counts)), table.account(), table.notes)


def _numbers(table: Table, setting: Setting) -> dict[str, list[Any]]:
    if "weight" in table and "weight" not in setting.columns and is_mass(table["weight"]):
        table.leave_unused("weight")
    fields = {}
    for role in filter(table.__contains__, ("weight", "early", "late", "count")):
        values, blank = table.numbers(role), table[role].blank
        if role == "count":
            table.require(blank | ((values >= 1) & (values % 1 == 0)), role, "a whole number from 1 up")
        else:
            table.require(blank | (values >= 0), role, "a number from 0 up")
        if setting.objective in _UNPRICED_UNDER.get(role, ()) and not blank.all():
            mend = _price_line(role, table)
            table.notes.append(
                f"The column {table[role].title!r} has no effect under {setting.objective!r}; {mend}."
            )
        kind = int if role == "count" else float
        fields[role] = [None if np.isnan(value) else kind(value) for value in values]
    return fields


def _price_line(role: str, table: Table) -> str:
    other = "late" if role == "weight" else "weight"
    return f"if it says how much a job matters, say {setting_line(other, table[role])} under [columns]"


def _warn_of_the_rest(table: Table, setting: Setting) -> None:
    """Rows and columns that were left, unless the user said so or has been told."""
    for reason, numbers in table.skipped.items():
        if reason not in (*FURNITURE, rows.TOTALS, rows.RULE):
            table.notes.append(f"Rows in which {reason} are not planned ({listed_rows(numbers)}).")
    in_days = [table[role].title for role in table.roles if table[role].unit == "days"]
    if in_days and setting.unit != "days" and setting.calendar and setting.calendar.has_breaks:
        table.notes.append(f"A day in {some(in_days)} is taken as 24 hours of work, not as one day's shifts.")
    for index, column in enumerate(table.columns):
        if index in table.roles.values() or index in table.settled or not column.title:
            continue
        if doubt := doubt_about(column, table, setting.objective):
            table.notes.append(f"The column {column.title!r} is not used, {doubt}.")


def _listed(table: Table, rows_of_jobs: np.ndarray) -> list[ListedColumn]:
    role_of = {index: role for role, index in table.roles.items()}
    listed = []
    for index, column in enumerate(table.columns):
        if column.title and role_of.get(index) != "name":
            shown = [_shown(value, is_text=bool(table.separator)) for value in column.values]
            cells = [shown[code] for code in column.codes[rows_of_jobs]]
            listed.append(ListedColumn(column.title, role_of.get(index), cells))
    return listed


def _shown(cell: Cell, *, is_text: bool) -> Cell:
    """As the list has it. In a text file, a number is what can be written back as it was: 40, but not 007."""
    if not isinstance(cell, str):
        return cell
    text = cell_text(cell)
    if not is_text:
        return re.sub(r"^(\d{4}-\d\d-\d\d) 00:00:00$|^(\d+:\d\d:\d\d)\.000000$", r"\1\2", text)
    if number := re.fullmatch(r"(0|[1-9]\d{0,8})(\.\d?[1-9])?", text):
        return float(text) if number[2] else int(text)
    return text
