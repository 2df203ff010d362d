"""A table of jobs, as the `jobs` key of a problem file may name one."""

from typing import Any

import numpy as np

from maintgym.base.errors import InputError, TooLargeError
from maintgym.base.limits import MAX_JOBS
from maintgym.files import cells
from maintgym.files.header import Layout
from maintgym.files.read_table import read_table
from maintgym.files.table import Floats, Table
from maintgym.files.text import FilePath
from maintgym.files.words import key

JOB_LIST = Layout(
    "job list",
    {
        "name": "job, job name; job id, job no, job number, id, order, order no, work order, task, part",
        "time": "duration, processing time, process time, job time, run time, nominal, nominal time, "
        "standard time, planned time; p, minutes, hours, seconds, days, min",
        "weight": "job weight; w",
        "early": "earliness, early cost, earliness cost, early penalty, earliness penalty",
        "late": "tardy, tardiness, late cost, tardiness cost, late penalty, tardiness penalty",
        "count": "copies, repeats",
    },
    needs=[["time"]],
)


def read_jobs(path: FilePath) -> list[dict[str, Any]]:
    """One dictionary a row, with a key for each of its cells that is filled."""
    table = read_table(path, JOB_LIST)
    if table.kept.sum() > MAX_JOBS + 1:
        raise TooLargeError(f"{path} has {table.kept.sum():,} jobs, and the limit is {MAX_JOBS:,}")
    times = table.durations("time").values
    _drop_totals(table, times)
    if not table.kept.any():
        raise InputError(f"{path} has a header and no jobs")
    table.require(times > 0, "time", "a positive number or a duration such as 01:30")
    for column in table.unused():
        several = any(cells.number(value, ".") > 1 for value in column.values)
        if several and key(column.title) in ("qty", "quantity", "pieces"):
            raise InputError(
                f"{path}: is a time for one piece or for the whole {column.title!r}? Head that column "
                "'count' for so many equal jobs, or give each job's whole time and remove it"
            )

    fields: dict[str, list[Any]] = {"name": _names(table)} if "name" in table else {}
    fields["time"] = times.tolist()
    for role in ("weight", "early", "late", "count"):
        if role in table:
            values, blank = table.numbers(role), table[role].blank
            if role == "count":
                table.require(blank | ((values >= 1) & (values % 1 == 0)), role, "a whole number from 1 up")
            else:
                table.require(blank | (values >= 0), role, "a number from 0 up")
            kind = int if role == "count" else float
            fields[role] = [None if np.isnan(value) else kind(value) for value in values]
    return [
        {role: values[index] for role, values in fields.items() if values[index] is not None}
        for index in np.flatnonzero(table.kept)
    ]


def _drop_totals(table: Table, times: Floats) -> None:
    """A row labelled as a total is passed over if it adds up; otherwise it might be a job."""
    for index in table.totals:
        above = times[:index][table.kept[:index]]
        if not np.isclose(times[index], np.nansum(above), rtol=1e-4):
            fault = "is on a row that is labelled as a total, but is not the sum of the jobs above"
            raise table.error(index, "time", f"{fault}; delete the row, or rename the job")
        table.skip(np.arange(len(times)) == index, "a row of totals")


def _names(table: Table) -> list[Any]:
    names = table.texts("name")
    if not any(names):
        return [None] * len(names)
    table.require(np.array([bool(name) for name in names]), "name", "a name, which the other jobs have")
    first_row: dict[str, int] = {}
    for index in np.flatnonzero(table.kept):
        if (row := first_row.setdefault(names[index], table.rows[index])) != table.rows[index]:
            fault = f"is also on row {row}; give each job its own name, or use one row with a 'count'"
            raise table.error(index, "name", fault)
    return names
