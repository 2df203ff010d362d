"""The columns that make a shop: dates, work centres, set-ups and families.

One that cannot be honoured is left with a warning, since the rest of the list can still be planned.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, some
from maintgym.files.job_list import dates
from maintgym.files.job_list.headings import runners_up
from maintgym.files.job_list.work import times_in
from maintgym.files.sheets import cell_text
from maintgym.files.table import Floats, Table, listed_rows
from maintgym.files.words import key, words
from maintgym.files.work_calendar import Calendar

_ROLES = ("due", "release", "machine", "setup", "family")
_NO_CALENDAR = (
    "dates need a calendar; add a [calendar] table with the start of work, as in start = 2026-03-02"
)
_ONE_DUE_DATE = (
    "'earliness_tardiness' has one due date for all, and no releases, work centres or set-ups; "
    "use the objective 'tardiness'"
)


@dataclass(frozen=True)
class Setting:
    """What the rest of the problem file means for its job list."""

    columns: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    calendar: Calendar | None = None
    objective: str = "makespan"
    machines: Sequence[str] = ("M1",)
    families: Sequence[str] = ()
    """Those that `setups` or a machine names."""


def shop_fields(table: Table, setting: Setting) -> dict[str, list[Any]]:
    """For each key of a job, its value on each row, or None."""
    for role in filter(table.__contains__, _ROLES):
        if table[role].blank[table.kept].all():
            table.leave_unused(role)
        elif setting.objective == "earliness_tardiness":
            _leave(table, role, _ONE_DUE_DATE)
    fields: dict[str, list[Any]] = {role: _listed(times) for role, times in _dates(table, setting).items()}
    if setting.objective == "tardiness" and "due" not in fields:
        said = [note for note in table.notes if "date" in note or "due" in note.lower()]
        mend = " ".join(said) or 'Name their column under [columns], as due = "HEADING".'
        raise InputError(f"{table.name}: the objective 'tardiness' needs due dates. {mend}")
    if "setup" in table and (setups := _or_warn(table, "setup", setting, _setups)) is not None:
        fields["setup"] = _listed(setups)
    if "family" in table and ("setup" in table or setting.families):
        fields["family"] = _families(table, setting.families)
    else:
        table.leave_unused("family", settled=True)
    if "machine" in table:
        if "machine" not in setting.columns:
            _prefer_known_machines(table, setting.machines)
        fields["machines"] = _machines(table, setting.machines)
    return fields


def _leave(table: Table, role: str, reason: str) -> None:
    table.notes.append(f"The column {table[role].title!r} is not used: {reason}.")
    for each in (role, f"{role}_unit", f"{role}_time"):
        table.leave_unused(each, settled=True)


def _or_warn(
    table: Table, role: str, setting: Setting, read: Callable[[Table, str, str | None], Floats]
) -> Floats | None:
    """A faulty column is refused only if the user asked for it."""
    try:
        return read(table, role, setting.unit)
    except InputError as fault:
        if role in setting.columns:
            raise
        _leave(table, role, str(fault).removeprefix(table.name).lstrip(",: "))
        return None


def _listed(times: Floats) -> list[float | None]:
    return [None if np.isnan(time) else time for time in times.tolist()]


def _dates(table: Table, setting: Setting) -> dict[str, Floats]:
    roles = [role for role in ("due", "release") if role in table]
    for role in roles:
        dates.prefer_dates(table, role, role in setting.columns)
    dated = [role for role in roles if dates.holds_dates(table, role)]
    found = dates.dated_times(table, dated, setting.calendar) if dated and setting.calendar else {}
    for role in roles:
        if role not in dated:
            read = partial(dates.plain_times, is_chosen=role in setting.columns)
            if (times := _or_warn(table, role, setting, read)) is not None:
                found[role] = times
                if not table[role].unit and (setting.calendar or "date" in words(table[role].title)):
                    unit = f" in {setting.unit}" if setting.unit else ""
                    table.notes.append(
                        f"{table[role].title!r} holds no dates, and is taken for working time{unit} from the "
                        "start."
                    )
        elif setting.calendar is None:
            _leave(table, role, _NO_CALENDAR)
    return found


def _setups(table: Table, role: str, unit: str | None) -> Floats:
    times = times_in(table, role, unit)
    none = np.array([text in ("", "-", "–") for text in table.texts(role)])
    table.require(none | (times >= 0), role, "a time from 0 up")
    return times


def _families(table: Table, known: Sequence[str]) -> list[str | None]:
    """Case and spacing make no new family, and the problem file's spelling holds."""
    codes, names = table.groups("family")
    spelled = {" ".join(name.casefold().split()): name for name in known}
    names = [spelled.get(" ".join(name.casefold().split()), name) for name in names]
    return [names[code] if code >= 0 else None for code in codes]


def _prefer_known_machines(table: Table, names: Sequence[str]) -> None:
    """A list may give both a work centre's number and its name, of which the problem uses one."""

    def known_rows(index: int) -> int:
        column = table.columns[index]
        known = np.array([bool(_machines_called(cell_text(value), names)) for value in column.values])
        return int(known[column.codes[table.kept]].sum())

    candidates = [table.roles["machine"], *runners_up(table, "machine")]
    table.roles = {**table.roles, "machine": max(candidates, key=known_rows)}


def _machines(table: Table, names: Sequence[str]) -> list[list[str] | None]:
    texts = table.texts("machine")
    meant = {text: _machines_called(text, names) for text in np.array(texts)[table.kept].tolist() if text}
    unknown = [text for text, found in meant.items() if not found]
    if len(names) > 1 and len(unknown) < len(meant) and (blank := table["machine"].blank & table.kept).any():
        table.notes.append(
            f"Any machine may run the jobs whose {table['machine'].title!r} is empty "
            f"({listed_rows(table.rows[blank])})."
        )
    if unknown:
        fault = f"no machine is called {some(unknown)}"
        mend = (
            f"give the machines ({some(list(names))}) those names, or delete the rows of other work centres"
        )
        if len(unknown) == len(meant):
            _leave(table, "machine", f"{fault}, so any machine may run any job; {mend}")
        else:
            table.notes.append(
                f"In the column {table['machine'].title!r}, {fault}, so any may run those jobs; {mend}."
            )
    return [found if 0 < len(found := meant.get(text, [])) < len(names) else None for text in texts]


def _machines_called(text: str, names: Sequence[str]) -> list[str]:
    """One machine, a group (`Mill` for `Mill-1` and `Mill-2`), or a list of either. Else empty."""
    readings: tuple[Callable[[str], str], ...] = (
        str,
        _loosely,
        lambda name: _loosely(re.sub(r"\d+$", "", name)),
    )
    for reading, wanted in zip(readings, (text, _loosely(text), _loosely(text)), strict=True):
        if wanted and (found := [name for name in names if reading(name) == wanted]):
            return found
    parts = [part.strip() for part in re.split(r"[,;/|+]| or | oder ", text) if part.strip()]
    groups = [_machines_called(part, names) for part in parts] if len(parts) > 1 else [[]]
    return [name for name in names if any(name in group for group in groups)] if all(groups) else []


def _loosely(name: str) -> str:
    """`MILL 04` is `Mill-4`."""
    return key(re.sub(r"(?<!\d)0+(?=\d)", "", name))
