"""A problem together with what its files say besides, none of which belongs in the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from maintgym.files.work_calendar import Calendar
from maintgym.model.problem import Problem


@dataclass(frozen=True)
class ListedColumn:
    """A column of the job list, to be shown beside the plan."""

    title: str
    role: str | None
    cells: Sequence[str | float]
    """One for each of the problem's jobs."""


@dataclass(frozen=True)
class Loaded:
    problem: Problem
    unit: str | None = None
    calendar: Calendar | None = None
    columns: Mapping[str, Any] = field(default_factory=lambda: {"used": {}, "ignored": []})
    """The job list's `Table.account`."""
    listed: Sequence[ListedColumn] = ()
    """The job list's columns, but for the one that names the jobs."""
    warnings: Sequence[str] = ()
    files: Sequence[Path] = ()
    """All that were read."""
