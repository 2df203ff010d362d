"""What both kinds of fit share: their JSON, and the machine file."""

import json
from copy import deepcopy
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from maintgym.base.errors import InputError
from maintgym.files.atomic import write_text
from maintgym.files.read_table import FILTERED_OUT
from maintgym.files.table import Table
from maintgym.files.text import FilePath

MACHINE_FORMAT = 1
# The normal quantile of a two-sided 95% interval.
Z_95 = 1.959963984540054


@dataclass(frozen=True, kw_only=True)
class Fit:
    rows_used: int
    rows_skipped: int
    skipped: list[dict[str, Any]]
    """For each `reason`, its `count` and the first few `rows`."""
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        names = [field.name for field in fields(self) if not field.name.startswith("_")]
        shared = len(fields(Fit))
        result = {name: deepcopy(getattr(self, name)) for name in names[shared:] + names[:shared]}
        return result | {"missing_keys": self.missing_keys}

    def machine(self, **extra_keys: Any) -> dict[str, Any]:
        """The keys of a problem's `[[machines]]` table. Add those that no log gives, such as `pm_time`."""
        return deepcopy(self._machine_keys()) | extra_keys

    def save(self, path: FilePath) -> None:
        """Write a machine file: TOML, or JSON if the name ends in `.json`."""
        keys = {"format": MACHINE_FORMAT} | self.machine()
        if check_machine_path(path) == ".json":
            write_text(path, json.dumps(keys, indent=2) + "\n")
            return
        lines = [f"# Fitted by maintgym to {self.rows_used:,} rows of a log."]
        lines += [f"{key} = {_toml(value)}" for key, value in keys.items()]
        lines += ["", "# The log cannot give these keys. Add them here, or beside `file` in the problem:"]
        lines += [f"# {key} = ...  ({meaning})" for key, meaning in self.missing_keys.items()]
        write_text(path, "\n".join(lines) + "\n")

    def _machine_keys(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def missing_keys(self) -> dict[str, str]:
        """The keys that a problem must add, each with its meaning."""
        raise NotImplementedError


def check_machine_path(path: FilePath) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".toml", ".json"):
        raise InputError(f"cannot save a machine as {path}: end the name with .toml or .json")
    return suffix


def accounts(table: Table, warnings: list[str]) -> dict[str, Any]:
    """The fields of `Fit`: where every row of the table went, and all there is to warn of."""
    used = int(table.kept.sum())
    faulty = sum(len(rows) for reason, rows in table.skipped.items() if reason != FILTERED_OUT)
    if faulty > 0.1 * (used + faulty):
        warnings = [f"{faulty:,} of {used + faulty:,} rows were left out; check the reasons.", *warnings]
    return {
        "rows_used": used,
        "rows_skipped": len(table.rows) - used,
        "skipped": table.skipped_report(),
        "warnings": [*table.notes, *warnings],
    }


def rounded(value: float) -> float:
    """Seven significant digits: more than any log supports, and few enough to read."""
    return float(f"{value:.7g}")


def _toml(value: Any) -> str:
    """Everything on one line, so that a key added at the end of the file does not fall into a sub-table."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)
