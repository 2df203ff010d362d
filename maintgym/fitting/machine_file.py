"""Writing a fit's machine file, so that a refit loses nothing that the user put there."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from maintgym.base.errors import InputError
from maintgym.base.limits import MAX_PROBLEM_BYTES
from maintgym.files.atomic import write_text
from maintgym.files.document import read_document
from maintgym.files.outputs import check_output, check_writable
from maintgym.files.text import FilePath, read_text
from maintgym.files.units import converted_machine, time_unit

MACHINE_FORMAT = 1
SUFFIXES = (".toml", ".json")
_KINDS = {"lifetime": "machine file with a lifetime", "slowdown": "machine file with conditions"}
# A log may give these, but the user may know them better.
_ADJUSTABLE = ("name", "pm_time", "repair_time", "repair_cv", "age")
_AS_FITTED = "# A refit keeps the keys that you add, and any that you change from "
_REMARKS = {
    "unit": "of every time in this file",
    "age": "when the log ends",
    "repair_cv": "above 0, it makes the problem a shop, which earliness_tardiness refuses; 0 fixes the time",
}
_OWN_COMMENT = re.compile(r"# (Fitted by maintgym|A refit keeps|The log cannot give|\w+ = \.\.\.)")


def check_machine_path(path: FilePath, mark: str, *, force: bool, inputs: Iterable[FilePath] = ()) -> None:
    """`mark` is the key that this kind of fit gives: "lifetime" or "slowdown"."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot save a machine as {path}: end the name with .toml or .json")
    check_output(
        path, _KINDS[mark], lambda found: _is_machine(read_document(found), mark), force=force, inputs=inputs
    )


def check_fleet_folder(folder: FilePath) -> None:
    if Path(folder).suffix.lower() in SUFFIXES:
        raise InputError(f"--each writes a file for each machine, so name a folder rather than {folder}")
    check_writable(Path(folder, "machine.toml"))


def paths_in(folder: FilePath, names: Iterable[str]) -> list[Path]:
    """A file for each machine, under a name that every system takes and tells apart."""
    check_fleet_folder(folder)
    stems: dict[str, str] = {}
    for name in names:
        stem = plain = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "machine"
        number = 1
        while stem.casefold() in stems or re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem.casefold()):
            number += 1
            stem = f"{plain}-{number}"
        stems[stem.casefold()] = stem
    return [Path(folder, f"{stem}.toml") for stem in stems.values()]


def write_machine(
    path: FilePath, fitted: Mapping[str, Any], mark: str, missing: Mapping[str, str], rows: int
) -> list[str]:
    """Write the file, and say what became of the keys of an earlier one."""
    old, lines = _earlier(Path(path), mark)
    is_json = Path(path).suffix.lower() == ".json"
    own = _users_keys(old, lines, fitted, is_json)
    kept, remarks = _reconciled(own, old, fitted)
    keys = {"format": MACHINE_FORMAT, **fitted, **kept}
    if is_json:
        write_text(path, json.dumps(keys, indent=2, default=str) + "\n")
        return [f"{path}: {remark}" for remark in remarks]
    text = [f"# Fitted by maintgym to {rows:,} rows of a log."]
    if adjustable := {key: fitted[key] for key in _ADJUSTABLE if key in fitted}:
        text.append(_AS_FITTED + json.dumps(adjustable))
    text += [line for line in lines if line.startswith("#") and not _OWN_COMMENT.match(line)]
    for key, value in keys.items():
        remark = f"  # {_REMARKS[key]}" if key in _REMARKS else ""
        text.append(
            (key in kept and _line_of(key, value, lines)) or f"{_toml_key(key)} = {_toml(value)}{remark}"
        )
    text += [f"# {_toml_key(key)} = {_toml(value)}" for key, value in own.items() if key not in keys]
    if lacking := {key: meaning for key, meaning in missing.items() if key not in keys}:
        text += ["", "# The log cannot give these keys. Add them here, or beside `file` in the problem:"]
        text += [f"# {key} = ...  ({meaning})" for key, meaning in lacking.items()]
    write_text(path, "\n".join(text) + "\n")
    return [f"{path}: {remark}" for remark in remarks]


def _is_machine(keys: Mapping[str, Any], mark: str) -> bool:
    is_other_fit = bool(keys.keys() & _KINDS.keys() - {mark})
    is_other_file = bool(keys.keys() & {"jobs", "objective", "machines", "rows_used"})
    return (
        bool(keys.keys() & {mark, "wear", "pm_time", "repair_time"})
        and not is_other_fit
        and not is_other_file
    )


def _earlier(path: Path, mark: str) -> tuple[dict[str, Any], list[str]]:
    """The keys and the lines of the machine file that is being replaced, if there is one."""
    with suppress(InputError):
        if path.is_file() and _is_machine(keys := read_document(path), mark):
            return dict(keys), read_text(path, limit_bytes=MAX_PROBLEM_BYTES).splitlines()
    return {}, []


def _users_keys(
    old: Mapping[str, Any], lines: list[str], fitted: Mapping[str, Any], is_json: bool
) -> dict[str, Any]:
    """The earlier keys that no fit wrote. JSON has no comment that tells, so there the new fit wins."""
    as_fitted: dict[str, Any] = {}
    for line in lines:
        with suppress(ValueError):
            as_fitted = (
                dict(json.loads(line.removeprefix(_AS_FITTED))) if line.startswith(_AS_FITTED) else as_fitted
            )
    return {
        key: value
        for key, value in old.items()
        if key != "format"
        and (key not in fitted or (key in _ADJUSTABLE and not is_json))
        and as_fitted.get(key) != value
    }


def _reconciled(
    own: Mapping[str, Any], old: Mapping[str, Any], fitted: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The user's keys as they suit the new fit, and what to say of them."""
    kept, remarks = dict(own), []
    before, now = str(old.get("unit", "")), str(fitted.get("unit", ""))
    if before and now and before != now and converted_machine(kept, "hours", "minutes") != kept:
        if time_unit(before) and time_unit(now):
            kept = converted_machine(kept, time_unit(before), time_unit(now))
            remarks.append(f"converted your times from {before} to {now}.")
        else:
            remarks.append(f"the unit is now {now}, but your times were in {before}; check them.")
    for key in ("transitions", "transitions_after_pm"):
        if isinstance(kept.get(key), list) and len(kept[key]) != len(fitted.get("slowdown", kept[key])):
            remarks.append(
                f"took out {key} = {_toml(kept.pop(key))}, which is for another number of conditions."
            )
    if kept:
        listed = (
            f"{key} = {_toml(value)}" + (f" (the log gives {_toml(fitted[key])})" if key in fitted else "")
            for key, value in kept.items()
        )
        remarks.append(f"kept {', '.join(listed)}.")
    changed = [
        key
        for key in ("wear", *_ADJUSTABLE)
        if key not in kept and old.get(key, fitted.get(key)) != fitted.get(key)
    ]
    if changed:
        remarks.append(f"replaced {', '.join(f'{key} = {_toml(old[key])}' for key in changed)}.")
    return kept, remarks


def _line_of(key: str, value: Any, lines: list[str]) -> str | None:
    """The user's own line for a key, with its comment."""
    for line in lines:
        with suppress(tomllib.TOMLDecodeError):
            if tomllib.loads(line) == {key: value} and not line.lstrip().startswith("["):
                return line
    return None


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _toml(value: Any) -> str:
    """Everything on one line, so that a key added at the end of the file does not fall into a sub-table."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
