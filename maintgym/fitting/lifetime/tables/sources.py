"""The files and sheets of one failure log: opening them, selecting rows, and placing a row in its table."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, suggest
from maintgym.files import cells
from maintgym.files.header import columns_called
from maintgym.files.read_table import FILTERED_OUT, ReadOptions, read_table, where_term
from maintgym.files.sheets import as_cell, cell_text
from maintgym.files.table import Column, Indices, Mask, Table
from maintgym.files.words import key, words
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.lifetime.tables.find_roles import find_roles
from maintgym.fitting.lifetime.tables.headings import FAILURE_LOG
from maintgym.fitting.lifetime.tables.roles import Roles


@dataclass(frozen=True)
class LogOptions:
    """What a user may say about a failure log, beyond how to read its tables."""

    named: Mapping[int, list[str]] = field(default_factory=dict)
    """The values given for FAILURE, PM and OTHER."""
    repair: str | None = None
    since: Any = None
    until: Any = None
    installed: Any = None
    unit: str | None = None
    zone: str | None = None


@dataclass
class Source:
    """One table of the log."""

    table: Table
    names: list[str]
    """What a user may call it, the shortest first: its sheet, or its file with or without the suffix."""
    roles: Roles
    events: Indices = field(init=False)
    beside: Mask = field(init=False)
    """The rows of components other than the selected one."""
    are_gaps: bool = False
    """Whether each row gives the time since the one before."""
    order: Indices | None = None
    """The rows by date, if they are gaps."""

    def __post_init__(self) -> None:
        self.beside = np.zeros(len(self.table.rows), dtype=bool)


def listed_values(given: Any) -> list[str]:
    """One value or several, as the texts that cells would show."""
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [cell_text(as_cell(value)) for value in values]


def holding(column: Column, value: str) -> Mask:
    """Which of a column's `values` are the one that a user typed."""
    return np.array([cells.same_value(cell, value) for cell in column.values], dtype=bool)


def no_such_value(name: str, columns: Sequence[Column], value: str) -> InputError:
    known = dict.fromkeys(
        filter(None, (cell_text(cell) for column in columns for cell in column.values[:5000]))
    )
    return InputError(
        f"{name}: no row has {value!r} in the column {columns[0].title!r}; {suggest(value, known)}"
    )


def name_of(sources: Sequence[Source]) -> str:
    return " and ".join(source.table.name for source in sources)


def open_sources(log: Any, sheets: Any, options: ReadOptions, named: Sequence[str]) -> list[Source]:
    """`log` is a path or a data frame, a list of them, or a mapping from names to them."""
    if not isinstance(options.columns, Mapping) or not isinstance(options.where, Mapping):
        raise InputError("columns and where are dictionaries, as in columns={'time': 'Run hours'}")
    parts = _parts(log)
    chosen = {
        _role(role): [""] if titles is None else listed_values(titles)
        for role, titles in options.columns.items()
    }
    reading = replace(
        options, columns={role: titles[0] for role, titles in chosen.items() if titles}, where={}
    )
    wanted = [] if sheets is None else listed_values(sheets)
    sources: list[Source] = []
    for label, part in parts:
        path = Path(part) if isinstance(part, str | os.PathLike) else None
        has_sheets = len(parts) == 1 or (path and path.suffix.lower().startswith(".xls"))
        for sheet in wanted if wanted and has_sheets else [None]:
            table = read_table(part, FAILURE_LOG, replace(reading, sheet=sheet))
            names = [
                name
                for name in (sheet, label, path and path.stem, path and path.name, path and str(part))
                if name
            ]
            if path is None and (label or len(parts) > 1):
                table.name = f"the data frame {label or len(sources) + 1}"
            sources.append(Source(table, names or [table.name], find_roles(table, chosen, named)))
    if len({source.table.name for source in sources}) < len(sources):
        raise InputError(f"{name_of(sources)}: a table is given twice, and would count twice")
    _check_chosen(sources, chosen)
    _share_components(sources)
    for term, values in options.where.items():
        _select(sources, str(term), listed_values(values))
    if not any(source.table.kept.any() for source in sources):
        raise InputError(f"{name_of(sources)}: no row matches every --where")
    return sources


def _parts(log: Any) -> list[tuple[str | None, Any]]:
    if isinstance(log, Mapping | list | tuple) and not log:
        raise InputError("give at least one file or data frame as the log")
    if isinstance(log, Mapping):
        return [(str(name), part) for name, part in log.items()]
    return [(None, part) for part in (log if isinstance(log, list | tuple) else [log])]


def _role(name: Any) -> str:
    roles = {key(role): role for role in FAILURE_LOG.roles}
    if key(str(name)) not in roles:
        raise InputError(f"a {FAILURE_LOG.kind} has no role {name!r}; {suggest(name, FAILURE_LOG.roles)}")
    return roles[key(str(name))]


def _titles(sources: Sequence[Source]) -> list[str]:
    return [column.title for source in sources for column in source.table.columns if column.title]


def _check_chosen(sources: Sequence[Source], chosen: Mapping[str, Sequence[str]]) -> None:
    titles = [title for source in sources for title in source.roles.titles if title]
    for title in (title for names in chosen.values() for title in names if title):
        if not columns_called(title, titles):
            raise InputError(f"{name_of(sources)}: no column is called {title!r}; {suggest(title, titles)}")


def _share_components(sources: Sequence[Source]) -> None:
    """A column of one table that holds the component names of another, as `failure` may, is its component."""
    if not any("component" in source.table or "component" in source.roles.barred for source in sources):
        _find_replaced_components(sources)
    named = [source.table for source in sources if "component" in source.table]
    known = {key(name) for table in named for name in table.groups("component")[1]}
    for source in sources:
        table, roles = source.table, source.roles
        if not known or "component" in table or "component" in roles.barred:
            continue
        for index, column in enumerate(table.columns):
            is_free = index not in roles.taken.values() or index == roles.taken.get("event")
            if is_free and len(column.values) <= 2 * len(known) + 1:
                names = {key(cell_text(cell)) for cell in column.values} - {""}
                if 2 * len(names & known) > len(names) or (
                    names & known and "failure" in words(column.title)
                ):
                    roles.taken["component"] = index


def _find_replaced_components(sources: Sequence[Source]) -> None:
    """Under any heading, a column that holds what another table gives as its `failure` names components."""
    failing = [
        s for s in sources if s.roles.kind("event") is Kind.TEXT and "failure" in s.roles.said("event")
    ]
    failed = {key(cell_text(cell)) for s in failing for cell in s.table["event"].values[:200]} - {""}
    for source in (s for s in sources if failed and "event" not in s.table):
        for index in source.roles.free([Kind.TEXT]):
            names = {key(cell_text(cell)) for cell in source.table.columns[index].values[:200]}
            if len(names) > 1 and 2 * len(names & failed) >= len(names):
                source.roles.taken["component"] = index


def _column_of(table: Table, role: str) -> Column | None:
    return table.columns[table.roles[role]] if role in table.roles else None


def _select(sources: Sequence[Source], term: str, values: Sequence[str]) -> None:
    """Apply one `--where` to every table that has its column."""
    found = [where_term(source.table, term) for source in sources]
    negated, columns = found[0][1], [column for column, _ in found]
    if not any(columns):
        hint = suggest(term, _titles(sources))
        raise InputError(f"{name_of(sources)}: no column is called {term.rstrip('!= ')!r}; {hint}")
    shared = None
    for role in ("component", "machine"):  # each table may head these differently
        if any(
            role in s.table and s.table[role] is column for s, column in zip(sources, columns, strict=True)
        ):
            shared, columns = role, [_column_of(source.table, role) for source in sources]
    present = [column for column in columns if column]
    for value in values:
        if not any(holding(column, value)[column.codes].any() for column in present):
            raise no_such_value(name_of(sources), present, value)
    for source, column in zip(sources, columns, strict=True):
        if column is None:
            source.table.notes.append(
                f"{source.table.name} has no column for --where {term}=..., and is read whole."
            )
            continue
        matches = np.zeros(len(column.values), dtype=bool)
        for value in values:
            matches |= holding(column, value)
        unwanted = matches[column.codes] == negated
        if shared == "component":
            source.beside |= unwanted & source.table.kept
        else:
            source.beside &= ~unwanted
            source.table.skip(unwanted, FILTERED_OUT)
