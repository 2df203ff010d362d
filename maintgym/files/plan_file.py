"""A plan as a table: `machine`, `job` and `pm` in running order, and `start` on the first row."""

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files.header import Layout
from maintgym.files.read_table import read_table
from maintgym.files.steps import JOB_HEADINGS, PM_HEADINGS, indices_by_name, pm_flags
from maintgym.files.table import Table
from maintgym.files.text import FilePath
from maintgym.files.write_table import write_table
from maintgym.model.plan import Plan, Step
from maintgym.model.problem import Problem

PLAN = Layout(
    "plan",
    {
        "machine": "machine name, machine id, resource; work center, work centre, line, station",
        "job": JOB_HEADINGS,
        "pm": PM_HEADINGS,
        "start": "start time",
    },
    needs=[["job"]],
)


def read_plan(path: FilePath, problem: Problem) -> Plan:
    """The plan in a CSV, TSV or xlsx file, checked against the problem."""
    table = read_table(path, PLAN)
    jobs = indices_by_name(table, "job", [job.name for job in problem.jobs])
    machines, pms = _machines(table, problem), pm_flags(table)
    first_row: dict[int, int] = {}
    steps = []
    for index in np.flatnonzero(table.kept):
        if (row := first_row.setdefault(jobs[index], table.rows[index])) != table.rows[index]:
            raise table.error(index, "job", f"repeats row {row}; each job runs once")
        steps.append(Step(problem.machines[machines[index]].name, problem.jobs[jobs[index]].name, pms[index]))
    plan = Plan(tuple(steps), _start(table))
    try:
        plan.check(problem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return plan


def write_plan(path: FilePath, plan: Plan) -> None:
    header = ["machine", "job", "pm"]
    rows: list[list[object]] = [list(step) for step in plan.steps]
    if plan.start:
        header.append("start")
        rows = [[*row, None if index else plan.start] for index, row in enumerate(rows)]
    write_table(path, header, rows)


def _machines(table: Table, problem: Problem) -> list[int]:
    names = [machine.name for machine in problem.machines]
    if "machine" not in table:
        if len(names) > 1:
            raise InputError(
                f"{table.name} needs a 'machine' column, as the problem has {len(names)} machines"
            )
        return [0] * len(table.rows)
    if len(names) > 1:
        return indices_by_name(table, "machine", names)
    # On one machine the cell may be left empty, but it may not name another.
    filled = table.only(~table["machine"].blank)
    indices_by_name(filled, "machine", names)
    return [0] * len(table.rows)


def _start(table: Table) -> float:
    if "start" not in table or not table.kept.any():
        return 0.0
    starts, blank = table.durations("start").values, table["start"].blank
    table.require(blank | (starts >= 0), "start", "a time from 0 up")
    first = int(table.kept.argmax())
    start = 0.0 if blank[first] else float(starts[first])
    if (later := table.kept & ~blank & (starts != start)).any():
        fault = (
            "cannot be kept, as jobs follow each other without a pause; give a start on the first row only"
        )
        raise table.error(int(later.argmax()), "start", fault)
    return start
