"""Reading a problem from TOML or JSON, with the job list and the machine files that it names."""

import datetime as dt
import logging
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from maintgym.base.errors import InputError, InputWarning, some, suggest
from maintgym.base.limits import MAX_MACHINES
from maintgym.base.schema import as_table, shown
from maintgym.files.document import read_document
from maintgym.files.loaded import Loaded
from maintgym.files.machine_tables import machine_files, machines_in_unit, with_machine_file
from maintgym.files.units import checked_unit
from maintgym.files.work_calendar import Calendar, as_date, read_calendar
from maintgym.model.entries import named_entries
from maintgym.model.in_words import assumptions
from maintgym.model.problem import KEYS, Problem, built_in, built_in_names, check_format

ProblemSource = Problem | str | os.PathLike[str] | Mapping[str, Any]

_FILE_KEYS = ("unit", "columns", "calendar")


def load(source: ProblemSource) -> Problem:
    """Read and check a problem, with its job list and machine files.

    Times are converted to the problem's `unit`, and dates to working time by its `calendar`. Whatever is left
    unused or assumed, such as a column of dates without a calendar, is told through `warnings.warn`.

    Args:
        source: The path of a TOML or JSON file, a built-in name from `maintgym list`, or a dict with a file's
            contents. A `Problem` is returned as it is.

    Returns:
        The `Problem`, whose times are working time from 0.

    Example:
        >>> len(maintgym.load("valve-1").jobs)
        10
        >>> mill = {"unit": "hours", "wear": "restart", "pm_time": 0.5, "repair_time": 2, "lifetime": "none"}
        >>> contents = {"jobs": [40, 25], "unit": "minutes", "objective": "makespan", "machines": [mill]}
        >>> maintgym.load(contents).machines[0].pm_time
        30.0
    """
    if isinstance(source, Problem):
        return source
    loaded = read_problem(source)
    if loaded.columns["used"]:
        from maintgym.files.table import account_line

        logging.getLogger("maintgym").info(account_line(loaded.columns))
    for warning in loaded.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return loaded.problem


def read_problem(source: ProblemSource) -> Loaded:
    """`load`, with the unit, the calendar, the job list's columns and the warnings beside the problem."""
    if isinstance(source, Problem):
        return Loaded(source, warnings=assumptions(source))
    if isinstance(source, Mapping):
        return _loaded(source, Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a problem, a file or a built-in name, not {shown(source)}")
    path = Path(source)
    if not os.path.isfile(path) and str(source) in built_in_names():
        return read_problem(built_in(str(source)))
    if not os.path.exists(path) and not path.suffix:
        raise InputError(
            f"no file or built-in problem is named {str(source)!r}; {suggest(source, built_in_names())}"
        )
    data = read_document(path)
    try:
        loaded = _loaded(data, path.parent)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    return replace(loaded, files=[path, *loaded.files])


def _loaded(data: Mapping[str, Any], folder: Path) -> Loaded:
    """The paths in `data` count from `folder`."""
    _check_places(data)
    contents = {key: value for key, value in data.items() if key not in _FILE_KEYS}
    unit, notes = checked_unit(data.get("unit")), list[str]()
    columns = as_table(data.get("columns", {}), "columns")
    machines = _machine_tables(data)
    files = machine_files(machines, folder)
    table = None
    if isinstance(data.get("jobs"), str | os.PathLike):
        # Tables are slow to import, and most problems have none.
        from maintgym.files.job_list.read import open_job_list
        from maintgym.files.job_list.work import settle_unit

        files.append(folder / data["jobs"])
        table = open_job_list(files[-1], columns)
        unit = settle_unit(table, unit)
    elif columns:
        notes.append("[columns] is not used, as `jobs` names no job list.")
    calendar = read_calendar(data["calendar"], unit) if "calendar" in data else None
    if calendar and calendar.has_breaks and unit == "days":
        notes.append("A day is taken as 24 hours of work, not as one day's shifts; give times in hours.")
    if machines:
        parts = [with_machine_file(machine, folder) for machine in machines]
        contents["machines"] = machines_in_unit(parts, unit, notes)
    _with_working_times(contents, calendar)
    beside: dict[str, Any] = {}
    if table is not None:
        from maintgym.files.job_list.read import Setting, read_jobs

        setting = Setting(columns, unit, calendar, _kind(contents), *_names_in(contents))
        contents["jobs"], beside["listed"], beside["columns"], said = read_jobs(table, setting)
        notes = [*said, *notes]
        _drop_absent_families(contents, notes)
    problem = Problem.from_dict(contents)
    return Loaded(problem, unit, calendar, warnings=[*notes, *assumptions(problem)], files=files, **beside)


def _machine_tables(data: Mapping[str, Any]) -> list[Any]:
    machines = data.get("machines")
    if isinstance(machines, Mapping):
        return [machines]
    return list(machines) if isinstance(machines, list | tuple) else []


def _check_places(data: Mapping[str, Any]) -> None:
    """Each key is known and in its place: in TOML, one added at the end falls into the last table."""
    check_format(data)
    for key in data:
        if key not in (*KEYS, *_FILE_KEYS):
            raise InputError(f"unknown key {key!r}; {suggest(key, (*KEYS, *_FILE_KEYS))}")
    for name in ("columns", "calendar", "objective"):
        for key in ("unit", "crew", "jobs", "objective"):
            if isinstance(data.get(name), Mapping) and key in data[name]:
                raise InputError(
                    f"{key!r} stands under [{name}]; move it to the top, above the first [table]"
                )


def _kind(contents: Mapping[str, Any]) -> str:
    objective = contents.get("objective")
    kind = objective.get("kind") if isinstance(objective, Mapping) else objective
    return str(kind).strip().lower().replace(" ", "_").replace("-", "_")


def _names_in(contents: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The machines' names, and the families that the problem file knows."""
    machines = [table for table, _ in named_entries(contents.get("machines", []), "machine", MAX_MACHINES)]
    families = [str(machine["family"]) for machine in machines if machine.get("family")]
    for before, row in as_table(contents.get("setups") or {}, "setups").items():
        families += [str(before), *map(str, as_table(row, f"setups: {before}"))]
    return [str(machine["name"]).strip() for machine in machines], families


def _drop_absent_families(contents: dict[str, Any], notes: list[str]) -> None:
    """A problem file outlasts its order list, so it may know families that no order has."""
    machines, named = contents.get("machines", []), set(_names_in(contents)[1])
    of_jobs = {job.get("family") or job.get("name") for job in contents["jobs"]}
    if not named - of_jobs or not any("family" in job for job in contents["jobs"]):
        return
    first = {str(machine["family"]) for machine in machines if machine.get("family")}
    contents["setups"] = {
        before: {family: time for family, time in row.items() if str(family) in of_jobs}
        for before, row in (contents.get("setups") or {}).items()
        if str(before) in of_jobs | first
    } | {family: {} for family in first - of_jobs - set(contents.get("setups") or {})}
    notes.append(f"No job is of the family {some(sorted(named - of_jobs))}, which the problem file names.")


def _with_working_times(contents: dict[str, Any], calendar: Calendar | None) -> None:
    """Turn the dates that stand in the problem file itself."""
    if isinstance(jobs := contents.get("jobs"), list | tuple):
        contents["jobs"] = [
            _turned(job, ("due", "release"), f"job {n}", calendar) for n, job in enumerate(jobs, 1)
        ]
    if "objective" in contents:
        contents["objective"] = _turned(contents["objective"], ("due_date",), "objective", calendar)


def _turned(table: Any, keys: tuple[str, ...], where: str, calendar: Calendar | None) -> Any:
    for key in keys if isinstance(table, Mapping) else ():
        value = table.get(key)
        if isinstance(value, dt.date) or (isinstance(value, str) and value.count("-") > 1):
            if calendar is None:
                raise InputError(f"{where}: {key} is a date, which needs a [calendar] with its start")
            date = as_date(value, f"{where}: {key}")
            table = {
                **table,
                key: calendar.release_time(date) if key == "release" else calendar.due_time(date),
            }
    return table
