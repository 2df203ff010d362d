"""The jobs done so far, a row for each attempt, as `maintgym next` takes them."""

import numpy as np

from maintgym.files.header import Layout
from maintgym.files.read_table import read_table
from maintgym.files.steps import JOB_HEADINGS, PM_HEADINGS, indices_by_name, pm_flags
from maintgym.files.table import Floats, Table
from maintgym.files.text import FilePath
from maintgym.model.attempt import Attempt
from maintgym.model.problem import Problem

HISTORY = Layout(
    "history",
    {
        "job": JOB_HEADINGS,
        "actual": "actual time, actual duration, duration, run time, elapsed; processing time, time",
        "pm": PM_HEADINGS,
        "failed": "fail, fails, failure, failures, breakdown, breakdowns, broke down",
    },
    needs=[["job"]],
)


def read_history(path: FilePath, problem: Problem) -> list[Attempt]:
    """The rows as they stand; whether they could have happened in this order is the caller's to check."""
    table = read_table(path, HISTORY)
    jobs = indices_by_name(table, "job", [job.name for job in problem.jobs])
    actual = np.full(len(table.rows), np.nan)
    if "actual" in table:
        actual = table.durations("actual").values
        table.require(table["actual"].blank | (actual >= 0), "actual", "a time from 0 up")
    pms, failures = pm_flags(table), _failures(table)
    return [
        Attempt(int(table.rows[index]), jobs[index], float(actual[index]), pms[index], int(failures[index]))
        for index in np.flatnonzero(table.kept)
    ]


def _failures(table: Table) -> Floats:
    if "failed" not in table:
        return np.zeros(len(table.rows))
    flags = table.flags("failed", ("failed", "fail", "failure", "breakdown"))
    counts = np.where(np.isnan(flags), table.numbers("failed"), flags)
    table.require((counts >= 0) & (counts % 1 == 0), "failed", "yes, no or a whole number of failures")
    return counts
