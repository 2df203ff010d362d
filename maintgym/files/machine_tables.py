"""A problem's `[[machines]]` tables: the files that they name, and the units that they are in."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from maintgym.base.errors import InputError
from maintgym.base.schema import as_table, shown
from maintgym.files.document import read_document
from maintgym.files.units import converted_machine, time_unit


def machine_files(machines: Sequence[Any], folder: Path) -> list[Path]:
    named = [machine["file"] for machine in machines if isinstance(machine, Mapping) and "file" in machine]
    for name in named:
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"a machine's file must be a path, not {shown(name)}")
    return [folder / name for name in named]


def with_machine_file(machine: Any, folder: Path) -> list[dict[str, Any]]:
    """A machine's keys in parts, each with its own `unit`: its file's, and then those beside `file`."""
    own = dict(as_table(machine, "a machine"))
    if "file" not in own:
        return [own]
    fitted = {key: value for key, value in read_document(folder / own.pop("file")).items() if key != "format"}
    if "unit" in own:
        fitted.setdefault("unit", own["unit"])
    return [fitted, own]


def machines_in_unit(
    machines: Sequence[Sequence[dict[str, Any]]], unit: str | None, notes: list[str]
) -> list[dict[str, Any]]:
    """Each machine's parts as one table in the problem's unit, as far as that can be done."""
    tables, unconverted = [], []
    for parts in machines:
        table: dict[str, Any] = {}
        for part in parts:
            stated = part.pop("unit", None)
            if stated is not None and not isinstance(stated, str):
                raise InputError(f'a machine\'s unit must be a word such as "hours", not {shown(stated)}')
            own = time_unit(stated or "")
            table |= converted_machine(part, own, unit)
            if stated and not (own and unit) and _has_times(part):
                unconverted.append(own or stated)
        tables.append(table)
    notes += [_not_converted(stated, unit) for stated in dict.fromkeys(unconverted)]
    return tables


def _has_times(part: Mapping[str, Any]) -> bool:
    """A fit of conditions has none: its slowdowns are ratios."""
    return converted_machine(part, "hours", "minutes") != part


def _not_converted(stated: str, unit: str | None) -> str:
    if time_unit(stated):
        return (
            f"A machine's times are in {stated}, but the problem gives no unit, so nothing is converted. "
            "Give "
            'the unit that the jobs are in at its top, as in unit = "minutes".'
        )
    return (
        f"A machine's life is in {stated!r}, which is no unit of time, so nothing is converted: one of them "
        f"counts as one {unit.removesuffix('s') if unit else 'unit'} of the jobs' time."
    )
