"""Reading a problem from TOML or JSON, with the job list and the machine files that it names."""

import json
import os
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from maintgym.base.errors import InputError, suggest
from maintgym.base.limits import MAX_PROBLEM_BYTES
from maintgym.base.schema import as_table, shown
from maintgym.files.text import read_text
from maintgym.model.problem import Problem, built_in, built_in_names, check_format

ProblemSource = Problem | str | os.PathLike[str] | Mapping[str, Any]

_USUAL_SLIPS = {
    "[“”„‘’]": 'write straight quotes ("), not curly quotes',
    "\u00a0": "write plain spaces, not no-break spaces",
    r"[=:]\s*\d+,\d": "write decimals with a point",
    r"\\\w": "write paths with / between folders",
}


def load(source: ProblemSource) -> Problem:
    """Read and check a problem.

    Args:
        source: The path of a TOML or JSON file, a built-in name from `maintgym list`, or a dict with a file's
            contents. A `Problem` is returned as it is.

    Returns:
        The `Problem`.

    Example:
        >>> len(maintgym.load("valve-1").jobs)
        10
    """
    if isinstance(source, Problem):
        return source
    if isinstance(source, Mapping):
        return Problem.from_dict(_with_files(source, Path()))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a problem, a file or a built-in name, not {shown(source)}")
    path = Path(source)
    if not os.path.isfile(path) and str(source) in built_in_names():
        return built_in(str(source))
    if not os.path.exists(path) and not path.suffix:
        raise InputError(
            f"no file or built-in problem is named {str(source)!r}; {suggest(source, built_in_names())}"
        )
    data = read_document(path)
    try:
        return Problem.from_dict(_with_files(data, path.parent))
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def files_read_for(source: str) -> list[Path]:
    """The files behind a problem that loads: itself, its job list and its machine files."""
    path = Path(source)
    if not os.path.isfile(path):
        return []
    data = read_document(path)
    machines = [data["machines"]] if isinstance(data["machines"], Mapping) else data["machines"]
    names = [data["jobs"], *(machine.get("file") for machine in machines)]
    return [path, *(path.parent / name for name in names if isinstance(name, str))]


def read_document(path: Path) -> Mapping[str, Any]:
    """The table in a TOML or JSON file of a format that this release knows."""
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(
            f'{path} is a table, not TOML or JSON; a problem file names a job list as jobs = "{path.name}"'
        )
    text = read_text(path, limit_bytes=MAX_PROBLEM_BYTES).replace("\r\n", "\n").replace("\r", "\n")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        data = json.loads(text, object_pairs_hook=_no_repeats) if is_json else tomllib.loads(text)
        check_format(as_table(data, "the file"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}{_hint(text, error)}"
        ) from None
    return data


def _hint(text: str, error: Exception) -> str:
    """The line that a parser stopped at, and what people usually have wrong in such a line."""
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    for pattern, mend in _USUAL_SLIPS.items():
        if re.search(pattern, line):
            return f", in {shown(line)}; {mend}"
    return f", in {shown(line)}" if line else ""


def _no_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in items).items():
        if count > 1:
            raise InputError(f"key {key!r} is given twice; keep one")
    return dict(items)


def _with_files(data: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The problem's table with the files that it names read in. Their paths count from `folder`."""
    whole = dict(data)
    if isinstance(whole.get("jobs"), str | os.PathLike):
        from maintgym.files.job_list import (
            read_jobs,
        )  # tables are slow to import, and most problems have none

        whole["jobs"] = read_jobs(folder / whole["jobs"])
    machines = whole.get("machines")
    if isinstance(machines, Mapping):
        machines = [machines]
    if isinstance(machines, list | tuple):
        whole["machines"] = [_with_machine_file(machine, folder) for machine in machines]
    return whole


def _with_machine_file(machine: Any, folder: Path) -> Any:
    if not isinstance(machine, Mapping) or "file" not in machine:
        return machine
    if not isinstance(machine["file"], str | os.PathLike):
        raise InputError(f"a machine's file must be a path, not {shown(machine['file'])}")
    fitted = {key: value for key, value in read_document(folder / machine["file"]).items() if key != "format"}
    return fitted | {key: value for key, value in machine.items() if key != "file"}
