"""A plan as a table: `machine`, `job` and `pm` in running order, and `start` on the first row."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.errors import InputError, some
from maintgym.files.header import Layout, match_roles
from maintgym.files.loaded import Loaded
from maintgym.files.read_table import read_table
from maintgym.files.sheets import Sheet, cell_text
from maintgym.files.steps import JOB_HEADINGS, PM_HEADINGS, PM_WORDS, indices_by_name, job_indices, pm_flags
from maintgym.files.table import Indices, Table
from maintgym.files.text import FilePath
from maintgym.files.units import convert
from maintgym.files.words import key
from maintgym.files.write_table import write_table
from maintgym.model.objectives import has_free_start
from maintgym.model.plan import Plan, Step
from maintgym.model.problem import Problem

PLAN = Layout(
    "plan",
    {
        "machine": "machine name, machine id, resource; work center, work centre, line, station",
        "job": JOB_HEADINGS,
        "pm": PM_HEADINGS,
        "start": "start time",
        "begins": "",
        "begins_at": "",
        "replanned_at": "",
        "sequence": "[id run job] sequence, run order, rank",
    },
    needs=[["job"]],
    optional=("sequence", "begins", "begins_at", "replanned_at"),
    sheets=["plan"],
)
SHEET_HEADINGS = ["No.", "Step", "Order"]
"""With which a machine's sheet in a written workbook begins."""
_SET_UP_WORDS = ("setup", "changeover", "rüsten")


MoreColumns = Sequence[tuple[str, Sequence[object]]]
"""Headings, each with a cell for every step."""


class PlanFile(NamedTuple):
    plan: Plan
    columns: dict[str, Any]
    warnings: list[str]


def read_plan(path: FilePath, loaded: Loaded, *, after_history: bool = False) -> PlanFile:
    """The plan in a CSV, TSV or xlsx file, checked against the problem."""
    problem, table = loaded.problem, read_table(path, PLAN)
    machines, order = _machines(table, problem), _running_order(table)
    pm_rows = _rows_that_are_no_jobs(table, problem)
    jobs, pms = job_indices(table, loaded), pm_flags(table)
    if "pm" not in table and not pm_rows.any():
        table.notes.append(f"{table.name} has no 'pm' column, so the plan has no PM.")
    first_row: dict[int, int] = {}
    steps: list[Step] = []
    pm_due: dict[int, int] = {}
    for index in order:
        if pm_rows[index]:
            pm_due[machines[index]] = index
        elif table.kept[index]:
            if (row := first_row.setdefault(jobs[index], table.rows[index])) != table.rows[index]:
                raise table.error(index, "job", f"repeats row {row}; each job runs once")
            pm = pm_due.pop(machines[index], None) is not None or pms[index]
            steps.append(Step(problem.machines[machines[index]].name, problem.jobs[jobs[index]].name, pm))
    for index in pm_due.values():
        table.notes.append(
            f"The PM on row {table.rows[index]} comes after its machine's last job, and is left out."
        )
    plan = Plan(tuple(steps), _start(table, loaded))
    _check_times(table, np.array(machines), order[table.kept[order]])
    try:
        plan.check(problem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    _compare_machine_sheets(table, plan)
    _check_fresh_start(table, after_history)
    return PlanFile(plan, table.account(), table.notes)


def is_plan_file(path: Path) -> bool:
    """Whether it is a plan that we wrote, or has no more than a plan's columns. A history has more."""
    table = read_table(path, PLAN)
    if "start" in table and (~table["start"].blank).sum() > 1:
        return False
    if not all(sheet.title in ("Crew", "Summary") or _printed_steps(sheet) for sheet in table.other_sheets):
        return False
    titles = [column.title for column in table.columns]
    if titles[:3] == ["machine", "job", "pm"] and "ends_p90" in titles:
        return not {"actual", "failed"} & set(map(key, titles))
    return "pm" in table and not table.account()["ignored"]


def plan_table(plan: Plan, more: MoreColumns) -> tuple[list[str], list[list[object]]]:
    """The header and the rows."""
    columns: list[tuple[str, Sequence[object]]] = [
        (name, [step[name] for step in plan]) for name in Step._fields
    ]
    if plan.start:
        columns.append(("start", [plan.start] + [None] * (len(plan) - 1)))
    titles, cells = zip(*columns, *more, strict=True)
    return list(titles), [list(row) for row in zip(*cells, strict=True)]


def beside_a_plan(title: str) -> str:
    """A job list's `Machine` or `Seq` must not be taken for the plan's own when that is read back."""
    own = {"machine": [0], "job": [1], "pm": [2]}
    return title if match_roles([*own, title], PLAN, {}) == own else f"listed {title}"


def write_plan(path: FilePath, plan: Plan, more: MoreColumns = ()) -> None:
    write_table(path, *plan_table(plan, more))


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


def _running_order(table: Table) -> Indices:
    rows = np.flatnonzero(table.kept)
    if "sequence" not in table or table["sequence"].blank.all():
        table.leave_unused("sequence")
        return rows
    numbers = table.numbers("sequence")
    table.require(np.isfinite(numbers), "sequence", "a number, as the other rows' places in the order are")
    order = rows[np.argsort(numbers[rows], kind="stable")]
    if (order != rows).any():
        table.notes.append(
            f"The jobs run in the order of {table['sequence'].title!r}, not in that of the rows."
        )
    return order


def _rows_that_are_no_jobs(table: Table, problem: Problem) -> np.ndarray:
    """Set aside the rows of PMs and set-ups, as a plan for the shop floor has them, and say which are PMs."""
    names = {key(job.name) for job in problem.jobs}
    said = ["" if key(text) in names else key(text) for text in table.texts("job")]
    pm_rows = np.isin(said, PM_WORDS) & table.kept
    table.skip(pm_rows | np.isin(said, _SET_UP_WORDS), "no job")
    return pm_rows


def _start(table: Table, loaded: Loaded) -> float:
    """One `start` is when work begins. With one on every row, they are what somebody expected."""
    if "start" not in table or not (given := table.kept & ~table["start"].blank).any():
        return 0.0
    starts, unit, _ = table.durations("start")
    starts = convert(starts, unit, loaded.unit)
    if len({table["start"].text(index) for index in np.flatnonzero(given)}) == 1:
        table.require(~given | (starts >= 0), "start", "a time from 0 up")
        if given.sum() == 1 or given[table.kept.argmax()]:
            return float(starts[given][0])
    if (given != table.kept).any():
        fault = (
            "cannot be kept, as jobs follow each other without a pause; give a start on the first row only"
        )
        raise table.error(int(np.flatnonzero(given)[-1]), "start", fault)
    first = starts[given].min() if has_free_start(loaded.problem.objective) else 0.0
    start = float(first) if first >= 0 else 0.0
    table.notes.append(
        f"The times in {table['start'].title!r} are not kept: work begins at {start:g}, and each machine "
        "runs its jobs in the plan's order, each as soon as it can."
    )
    return start


def _printed_steps(sheet: Sheet) -> tuple[str, list[str]] | None:
    """The machine, and its jobs and PMs, if this is a machine's sheet of a written workbook."""
    rows = [[*map(cell_text, row[:3]), "", "", ""][:3] for row in sheet.rows()]
    if SHEET_HEADINGS not in rows:
        return None
    return rows[0][0], ["PM" if step == "PM" else job for _, step, job in rows if step in ("PM", "Job")]


def _compare_machine_sheets(table: Table, plan: Plan) -> None:
    """An edit to a machine's sheet must not pass for one to the plan."""
    differing = []
    for sheet in table.other_sheets:
        if not (found := _printed_steps(sheet)):
            continue
        machine, printed = found
        steps = [step for step in plan if cell_text(step.machine) == machine]
        if printed != [name for step in steps for name in ["PM"] * step.pm + [cell_text(step.job)]]:
            differing.append(sheet.title or "")
    if differing:
        table.notes.append(
            f"The machines' sheets ({some(differing)}) differ from the sheet 'Plan', and only that is read. "
            "`maintgym evaluate --out` writes them anew."
        )


def _check_fresh_start(table: Table, after_history: bool) -> None:
    if "replanned_at" in table and not after_history:
        table.notes.append(
            f"{table.name} was planned anew after work had begun (column {table['replanned_at'].title!r}), "
            "but is judged here from a fresh start. Give --history and --now to count what has already run."
        )
    table.leave_unused("replanned_at")


def _check_times(table: Table, machines: Indices, order: Indices) -> None:
    """Rows that were moved, or sorted by another column, leave the times in disorder."""
    for role in filter(table.__contains__, ("begins", "start")):
        try:
            times = table.timestamps(role)[0].values
        except InputError:
            continue
        if any((np.diff(times[order[machines[order] == machine]]) < 0).any() for machine in set(machines)):
            table.notes.append(
                f"The plan's order is not that of the times in {table[role].title!r}. The order of the rows "
                "counts, and the times are worked out again."
            )
    table.leave_unused("begins")
    table.leave_unused("begins_at")
