"""What both kinds of fit share: the account of the log, their JSON, and their machine."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from maintgym.base.errors import TooLargeError
from maintgym.files.read_table import FILTERED_OUT
from maintgym.files.table import EXAMPLE_ROWS, Table
from maintgym.files.text import FilePath

# The normal quantile of a two-sided 95% interval.
Z_95 = 1.959963984540054
BLANK_ROW = "an empty row"
_MOST_FITS = 1000


@dataclass(frozen=True, kw_only=True)
class Fit:
    layout: str
    """What the rows were taken for: "jobs", "lives", "inspections", "histories" or "stops"."""
    machines: int | None
    """How many the log holds; None if a log of lives names none."""
    unit: str | None
    columns: dict[str, Any]
    """`used` maps roles to headings, and `ignored` lists the other headings."""
    rows_used: int
    rows_skipped: int
    skipped: list[dict[str, Any]]
    """For each `reason`, its `count` and the first few `rows`."""
    warnings: list[str]
    each: "dict[str, Fit] | None" = None
    """If asked for, a fit for each machine by its name."""
    _name: str | None = field(default=None, repr=False)
    # The key that tells a machine file of this kind of fit from one of the other.
    _MARK: ClassVar[str]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        shared = {field.name for field in fields(Fit)}
        names = [
            field.name for field in fields(self) if not field.name.startswith("_") and field.name != "each"
        ]
        result = {name: deepcopy(getattr(self, name)) for name in sorted(names, key=shared.__contains__)}
        each = {name: fit.to_dict() for name, fit in self.each.items()} if self.each else None
        return result | {"missing_keys": self.missing_keys, "each": each}

    def machine(self, **extra_keys: Any) -> dict[str, Any]:
        """The keys of a problem's `[[machines]]` table. Add those that no log gives, such as `pm_time`."""
        name = {"name": self._name} if self._name else {}
        return name | deepcopy(self._machine_keys()) | extra_keys

    def save(self, path: FilePath, *, force: bool = False) -> list[str]:
        """Write a machine file: TOML, or JSON if the name ends in `.json`. With `each`, `path` is a folder.

        The keys that were added to an earlier machine file stay, and the sentences returned say which.
        A file of another kind is replaced only with `force`.
        """
        from maintgym.fitting import machine_file  # it brings in the model, which a fit does without

        fits = (
            {path: self}
            if self.each is None
            else dict(zip(machine_file.paths_in(path, self.each), self.each.values(), strict=True))
        )
        for target in fits:
            machine_file.check_machine_path(target, self._MARK, force=force)
        remarks = []
        for target, fit in fits.items():
            keys = ({"unit": fit.unit} if fit.unit else {}) | fit.machine()
            remarks += machine_file.write_machine(target, keys, self._MARK, fit.missing_keys, fit.rows_used)
        return remarks

    def _machine_keys(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def missing_keys(self) -> dict[str, str]:
        """The keys that a problem must add, each with its meaning."""
        raise NotImplementedError


def accounts(tables: Sequence[Table], warnings: Sequence[str]) -> dict[str, Any]:
    """The fields of `Fit` that say where every row and column went, and all there is to warn of."""
    used = sum(int(table.kept.sum()) for table in tables)
    skipped: list[dict[str, Any]] = []
    for table in tables:
        groups = table.skipped_report()
        if len(blank := table.blank_rows):
            groups.append({"reason": BLANK_ROW, "count": len(blank), "rows": blank[:EXAMPLE_ROWS].tolist()})
        skipped += [group | ({"table": table.name} if len(tables) > 1 else {}) for group in groups]
    faulty = sum(group["count"] for group in skipped if group["reason"] not in (FILTERED_OUT, BLANK_ROW))
    if faulty > 0.1 * (used + faulty):
        warnings = [f"{faulty:,} of {used + faulty:,} rows were left out; check the reasons.", *warnings]
    return {
        "columns": _columns(tables),
        "rows_used": used,
        "rows_skipped": sum(group["count"] for group in skipped),
        "skipped": skipped,
        "warnings": list(dict.fromkeys([*(note for table in tables for note in table.notes), *warnings])),
    }


def _columns(tables: Sequence[Table]) -> dict[str, Any]:
    """A role that the tables head differently has its headings joined by ` | `."""
    found = [table.account() for table in tables]
    used: dict[str, dict[str, None]] = {}
    for role, title in (pair for account in found for pair in account["used"].items()):
        used.setdefault(role, {})[title] = None
    return {
        "used": {role: " | ".join(titles) for role, titles in used.items()},
        "ignored": list(dict.fromkeys(title for account in found for title in account["ignored"])),
    }


def check_fleet_size(machines: int) -> None:
    if machines > _MOST_FITS:
        raise TooLargeError(
            f"--each fits up to {_MOST_FITS:,} machines, and the log has {machines:,}; "
            "select some with --where"
        )


def rounded(value: float) -> float:
    """Seven significant digits: more than any log supports, and few enough to read."""
    return float(f"{value:.7g}")
