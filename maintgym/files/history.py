"""The jobs done so far, a row for each attempt, as `maintgym next` takes them."""

from typing import Any, NamedTuple

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files import cells
from maintgym.files.header import Layout, split_unit
from maintgym.files.loaded import Loaded
from maintgym.files.read_table import read_table
from maintgym.files.sheets import cell_text
from maintgym.files.steps import JOB_HEADINGS, PM_HEADINGS, job_indices, pm_flags
from maintgym.files.table import Floats, Table
from maintgym.files.units import convert
from maintgym.files.words import key, words
from maintgym.model.history import Attempt
from maintgym.model.problem import Problem

HISTORY = Layout(
    "history",
    {
        "job": JOB_HEADINGS,
        "actual": "actual time, actual duration, duration, run time, elapsed; processing time, time; "
        "[run processing time duration] actual",
        "pm": PM_HEADINGS,
        "failed": "fail, fails, failure, failures, breakdown, breakdowns, broke down",
    },
    needs=[["job"]],
)
_FAILED = ("failed", "fail", "failure", "breakdown", "interrupted", "aborted")
_NOT_FAILED = ("ok", "done", "finished", "complete", "completed", "success", "running")


class HistoryFile(NamedTuple):
    attempts: list[Attempt]
    columns: dict[str, Any]
    warnings: list[str]


def read_history(source: Any, loaded: Loaded) -> HistoryFile:
    """The rows as they stand; whether they could have happened in this order is the caller's to check."""
    table = read_table(source, HISTORY)
    jobs = job_indices(table, loaded)
    actual = np.full(len(table.rows), np.nan)
    if table.kept.any():
        _check_durations(table, loaded.problem)
    if "actual" in table:
        actual = times_in_unit(table, "actual", loaded.unit)
        table.require(table["actual"].blank | (actual >= 0), "actual", "a time from 0 up")
    pms, failures = pm_flags(table), failure_counts(table)
    attempts = [
        Attempt(int(table.rows[index]), jobs[index], float(actual[index]), pms[index], int(failures[index]))
        for index in np.flatnonzero(table.kept)
    ]
    if attempts and "pm" not in table:
        table.notes.append(f"{table.name} has no 'pm' column, so no PM is taken to have been done.")
    for column in table.unused() if attempts else ():
        if words(column.title) & {"start", "end"}:
            table.notes.append(
                f"The column {column.title!r} is not used: the rows are taken for finished attempts, in "
                "their order and without a pause."
            )
            break
    return HistoryFile(attempts, table.account(), table.notes)


def times_in_unit(table: Table, role: str, unit: str | None) -> Floats:
    times, own, _ = table.durations(role)
    if table[role].unit and unit is None:
        table.notes.append(
            f"{table[role].title!r} is in {own}, but the problem gives no unit, so nothing is converted. Say "
            f'unit = "{own}" at its top, or the unit that the jobs are in.'
        )
    return convert(times, own, unit)


def _check_durations(table: Table, problem: Problem) -> None:
    """Durations are all that tells of a condition, so they must be there, and beyond doubt."""
    if len(getattr(problem.machines[0], "slowdown", ())) < 2:
        return
    if "actual" not in table:
        raise InputError(
            f"{table.name} has no 'actual' column, and only durations tell the machine's condition; "
            "head the column of the times worked 'actual'"
        )
    if split_unit(table["actual"].title)[0] in ("time", "processingtime"):  # which may be the planned time
        for column in table.unused():
            if any(cells.number(value, ".") > 0 for value in column.values):
                raise InputError(
                    f"{table.name}: {table['actual'].title!r} and {column.title!r} could both be the time "
                    "worked; head the right one 'actual'"
                )


def failure_counts(table: Table) -> Floats:
    if "failed" not in table:
        _find_outcomes(table)
    if "failed" not in table:
        return np.zeros(len(table.rows))
    flags = table.flags("failed", _FAILED)
    flags[[key(text) in _NOT_FAILED for text in table.texts("failed")]] = 0
    counts = np.where(np.isnan(flags), table.numbers("failed"), flags)
    table.require((counts >= 0) & (counts % 1 == 0), "failed", "yes, no or a whole number of failures")
    return counts


def _find_outcomes(table: Table) -> None:
    """A column such as `Status` or `Outcome` serves for `failed`, if all its words are plain."""
    for index, column in enumerate(table.columns):
        said = {key(cell_text(value)) for value in column.values} - {""}
        if index in table.roles.values() or said.isdisjoint(_FAILED):
            continue
        if not said <= {*_FAILED, *_NOT_FAILED}:
            raise InputError(f"{table.name}: {column.title!r} tells of failures; head it 'failed'")
        table.roles = {**table.roles, "failed": index}
