"""The one way in for job lists, plans, histories and logs: CSV, TSV, xlsx or a data frame."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, TooLargeError, some, suggest
from maintgym.base.limits import MAX_TABLE_BYTES
from maintgym.files import cells
from maintgym.files.header import (
    Header,
    Layout,
    columns_called,
    find_header,
    header_from,
    match_roles,
    misspelled,
    resolve_roles,
    split_unit,
)
from maintgym.files.sheets import Cell, Sheet, as_cell, cell_text, is_workbook, text_sheets, workbook_sheets
from maintgym.files.table import Column, Indices, Mask, Table, listed_rows
from maintgym.files.text import decode, read_bytes, require_certain
from maintgym.files.timestamps import DATE_ORDERS
from maintgym.files.units import unit_word
from maintgym.files.words import key

FILTERED_OUT = "does not match --where"
UNITS_ROW, HEADER_AGAIN = FURNITURE = ("a row of units", "the header again")
MAX_COLUMNS = 1000

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_ROWS_AT_ONCE = 5000
_TOTALS = re.compile(
    r"(grand |sub-?)?totals?|sum|summe|gesamt|average|totale|totaal|итого|合计|合計", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[]\D*[)\]]|[-–%#]|pcs\.?|pieces|units?|km|kg|text|y/n|yes/no|h+:mm(:ss)?", re.IGNORECASE
)


@dataclass(frozen=True)
class ReadOptions:
    """What a user may say about a log; each field is a flag of `maintgym fit`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def read_table(source: Any, layout: Layout, options: ReadOptions | None = None) -> Table:
    """Read a path or a pandas DataFrame as a table of this layout."""
    options = options or ReadOptions()
    chosen = _check_options(options, layout)
    notes: list[str] = []
    sheets: list[Sheet] = []
    # openpyxl remarks on styles and extensions, none of which bear on the values.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        if isinstance(source, str | os.PathLike):
            name = str(source)
            sheets = _open(name, layout, options, notes)
            header = _choose_header(sheets, name, layout, chosen, options.sheet)
            if header.sheet.title and len(sheets) > 1:
                name = f"{name}, sheet {header.sheet.title!r}"
                if layout.is_log and options.sheet is None:
                    notes += _unread_sheets(sheets, header.sheet)
            roles = resolve_roles(header, layout, chosen, name)
            _check_above(header, name, notes)
            columns, overlong = _read_columns(header, name)
        else:
            name, (header, columns) = "the data frame", _frame_columns(source, layout, chosen)
            roles, overlong = resolve_roles(header, layout, chosen, name), np.empty(0, dtype=np.intp)
    for title, role in [] if layout.by_cells else misspelled(header, layout):
        if role in chosen:
            continue
        if not layout.is_log and role not in layout.optional:
            raise InputError(f"{name}: the column {title!r} looks like {role!r} misspelled; rename it")
        mend = f"say --column {role}={title!r}" if layout.is_log else "rename it"
        notes.append(f"The column {title!r} is not used; if it is {role!r}, {mend}.")

    filled = np.logical_or.reduce([~column.blank for column in columns])
    filled[overlong] = True
    present = np.flatnonzero(filled)
    columns = [replace(column, codes=column.codes[present]) for column in columns]
    decimal = _DECIMAL_MARKS[options.decimal] if options.decimal else None
    table = Table(
        name,
        layout,
        present + header.row + 1,
        columns,
        roles,
        header.sheet.separator,
        decimal,
        options.dates,
        notes,
    )
    table.blank_rows = np.flatnonzero(~filled[: present.max(initial=0)]) + header.row + 1
    table.other_sheets = [s for s in sheets if s.title and s is not header.sheet and not s.hidden]
    # A role that the user left empty is no oversight.
    declined = match_roles(header.titles, layout, {role: title for role, title in chosen.items() if title})
    table.settled = {index for role in chosen for index in declined.get(role, ()) if not chosen[role]}
    _set_aside_overlong(table, np.isin(present, overlong))
    _set_aside_furniture(table)
    _check_marks(table, header)
    for title, wanted in options.where.items():
        table.skip(~_matching(table, str(title), wanted), FILTERED_OUT)
        if not table.kept.any():
            raise InputError(f"{name}: no row matches every --where")
    if layout.is_log and not table.kept.any():
        raise InputError(f"{name} has a header and no rows of data")
    return table


def _check_options(options: ReadOptions, layout: Layout) -> dict[str, str]:
    for flag, value, known in (
        ("dates", options.dates, DATE_ORDERS),
        ("decimal", options.decimal, _DECIMAL_MARKS),
    ):
        if value is not None and value not in known:
            raise InputError(f"--{flag} cannot be {value!r}; {suggest(value, filter(str.isalpha, known))}")
    if not isinstance(options.columns, Mapping) or not isinstance(options.where, Mapping):
        raise InputError("columns and where are dictionaries, as in columns={'actual': 'Run time'}")
    roles = {key(role): role for role in layout.roles}
    for role in options.columns:
        if key(str(role)) not in roles:
            raise InputError(f"a {layout.kind} has no role {role!r}; {suggest(role, layout.roles)}")
    return {roles[key(role)]: "" if title is None else str(title) for role, title in options.columns.items()}


def _open(name: str, layout: Layout, options: ReadOptions, notes: list[str]) -> list[Sheet]:
    data = read_bytes(name, limit_bytes=MAX_TABLE_BYTES)
    if is_workbook(data, name):
        return workbook_sheets(data, name)
    if options.sheet is not None:
        raise InputError(f"{name} is a text file and has no sheets; leave out --sheet")
    decoded = decode(data, name, options.encoding)
    if not layout.is_log:
        require_certain(decoded, name)
    if decoded.doubtful_line is not None:
        notes.append(
            f"The file is not UTF-8 and was read as {decoded.code_page}; if names such as that on line "
            f"{decoded.doubtful_line} look wrong, give --encoding."
        )
    return text_sheets(decoded.text, name)


def _choose_header(
    sheets: Sequence[Sheet], name: str, layout: Layout, chosen: Mapping[str, str], title: str | None
) -> Header:
    if title is not None:
        titles = [sheet.title or "" for sheet in sheets]
        if not (called := columns_called(title, titles)):
            raise InputError(f"{name} has no sheet {title!r}; {suggest(title, titles)}")
        sheets = [sheets[called[0]]]
    headers, faults = [], []
    for sheet in [sheet for sheet in sheets if not sheet.hidden] or sheets:
        try:
            headers.append(find_header(sheet, layout, chosen))
        except InputError as fault:
            faults.append(fault)
    found = [header for header in headers if header]
    if not found:
        raise faults[0] if faults else InputError(f"{name} is empty")
    rivals = [header.sheet.title for header in found if header.complete and header.sheet.title]
    usual = [header for header in found if header.complete and key(header.sheet.title or "") in layout.sheets]
    if len(usual) == 1:
        return usual[0]
    if len(rivals) > 1:
        mend = "choose with --sheet NAME" if layout.is_log else "save the right one as a file of its own"
        mend += ", or repeat it to read several as one log" if layout.by_cells else ""
        listed = ", ".join(map(repr, rivals))
        raise InputError(f"{name}: the sheets {listed} could each be the {layout.kind}; {mend}")
    best = max(found, key=lambda header: (header.complete, header.rank))
    has_chosen = any(chosen.values()) and all(role in best.matches for role in chosen if chosen[role])
    if layout.is_log and best.sheet.title and len(found) > 1 and not best.complete and not has_chosen:
        listed = "; ".join(f"{h.sheet.title!r} has {some(list(filter(None, h.titles)))}" for h in found[:10])
        raise InputError(
            f"{name}: no sheet has the usual headings of a {layout.kind} ({listed}); "
            "choose one with --sheet NAME, and name its columns with --column ROLE=NAME"
        )
    return best


def _unread_sheets(sheets: Sequence[Sheet], read: Sheet) -> list[str]:
    others = [
        sheet.title or ""
        for sheet in sheets
        if sheet is not read and not sheet.hidden and sum(map(any, islice(sheet.rows(), 20))) > 2
    ]
    return [f"Only the sheet {read.title!r} was read, not {some(others)}; see --sheet."] if others else []


def _check_above(header: Header, name: str, notes: list[str]) -> None:
    """Titles above the header are passed over, but data is not: a sort may have moved the header down."""
    width = sum(map(bool, header.titles))
    above = [(number, row) for number, row in enumerate(header.above, start=1) if any(row)]
    like_data = [
        number
        for number, row in above
        if sum(map(bool, row)) >= width and any(np.isfinite(cells.number(cell, ".")) for cell in row)
    ]
    if like_data[-1:] == [header.row - 1] and len(like_data) >= min(3, len(above)):
        raise InputError(
            f"{name}, row {like_data[0]} looks like data, but the header is on row {header.row}; "
            "move the header to the top, or leave an empty row above it"
        )
    if like_data:
        notes.append(f"Row {like_data[0]} looks like data, but lies above the header and was passed over.")


def _read_columns(header: Header, name: str) -> tuple[list[Column], Indices]:
    """The columns under the header, and the positions of rows with more cells than it has."""
    width = max(index for index, title in enumerate(header.titles) if title) + 1
    if width > MAX_COLUMNS:
        raise TooLargeError(f"{name} has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
    seen: list[dict[Cell, int]] = [{} for _ in range(width)]
    codes: list[list[Indices]] = [[np.empty(0, dtype=np.intp)] for _ in range(width)]
    overlong: list[int] = []
    rows, count = islice(header.sheet.rows(), header.row, None), 0
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        if header.sheet.separator and max(map(len, block)) > len(header.titles):
            overlong += (
                count + index
                for index, row in enumerate(block)
                if len(row) > len(header.titles) and any(map(cell_text, row[width:]))
            )
        across = zip_longest(*block, [""] * width, fillvalue="")
        for known, found, values in zip(seen, codes, across, strict=False):
            found.append(np.array([known.setdefault(v, len(known)) for v in values[:-1]], dtype=np.intp))
        count += len(block)
    columns = [
        Column(title, list(known), np.concatenate(found), split_unit(title)[1])
        for title, known, found in zip(header.titles, seen, codes, strict=False)
    ]
    return columns, np.array(overlong, dtype=np.intp)


def _frame_columns(frame: Any, layout: Layout, chosen: Mapping[str, str]) -> tuple[Header, list[Column]]:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a {layout.kind} is a path or a pandas DataFrame, not {type(frame).__name__}")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for title, series in frame.items():
        try:
            codes, values = pd.factorize(series)
        except TypeError:  # cells such as lists
            codes, values = pd.factorize(series.astype(str))
        listed = [*map(as_cell, values.tolist()), ""]
        columns.append(Column(str(title), listed, codes % len(listed), split_unit(str(title))[1]))
    # Rows are numbered by position, from 0, as `iloc` takes them.
    return header_from(
        Sheet(lambda: iter(())), -1, [column.title for column in columns], layout, chosen
    ), columns


def _set_aside_overlong(table: Table, overlong: Mask) -> None:
    if overlong.sum() > (0.2 * len(overlong) if table.layout.is_log else 0):
        raise InputError(
            f"{table.name}, row {table.rows[overlong.argmax()]} has more cells than the header; head every "
            f"column, or put quotation marks round a value that holds {table.separator!r}"
        )
    table.skip(overlong, "more cells than the header")


def _set_aside_furniture(table: Table) -> None:
    """Rows that belong to the table and are no data: units, the header again, and totals."""
    used = [table.columns[index] for index in table.roles.values()]
    if len(table.rows) and _opens_with_units(table):
        table.columns = [replace(c, unit=c.unit or unit_word(c.text(0))) for c in table.columns]
        table.skip(np.arange(len(table.rows)) == 0, UNITS_ROW)
    if len(used) > 1:
        repeats = (
            np.array([value == column.title for value in column.values], dtype=bool) for column in used
        )
        again = np.logical_and.reduce([is_title[c.codes] for is_title, c in zip(repeats, used, strict=True)])
        table.skip(again, HEADER_AGAIN)

    labelled, leading = np.zeros(len(table.rows), dtype=bool), np.ones(len(table.rows), dtype=bool)
    for column in table.columns:
        if leading.any():
            labelled |= (
                leading & np.array([_is_total(value) for value in column.values], dtype=bool)[column.codes]
            )
            leading &= column.blank
    if table.layout.is_log:
        table.skip(labelled, "a row of totals")
    table.totals = np.flatnonzero(labelled)


def _check_marks(table: Table, header: Header) -> None:
    """What a workbook shows differs from what it holds where rows are hidden or formulas never ran."""
    marks = header.sheet.marks()
    totals = set(table.rows[table.totals].tolist())
    empty: dict[str, str] = {}
    for cell in marks.unsaved:
        if cell.row <= header.row or cell.row in totals or cell.column >= len(table.columns):
            continue
        if cell.column not in table.roles.values():
            empty.setdefault(table.columns[cell.column].title, cell.name)
        elif cell.row in table.rows or not cell.formula.upper().startswith(("SUM(", "SUBTOTAL(")):
            raise InputError(
                f"{table.name}, cell {cell.name}: the formula {'=' + cell.formula[:60]!r} has no saved "
                "value; open the workbook in a spreadsheet program and save it, or write values"
            )
    for title, place in empty.items():
        table.notes.append(f"The column {title!r} has formulas without saved values, as in cell {place}.")
    if len(hidden := np.intersect1d(marks.hidden_rows, table.rows[table.kept])):
        mend = "delete them, or select with --where" if table.layout.is_log else "delete them"
        table.notes.append(
            "Rows that are hidden, by a filter or by hand, were read like the others "
            f"({listed_rows(hidden)}; {len(hidden):,} in all). To leave them out, {mend}."
        )


def _opens_with_units(table: Table) -> bool:
    first = {role: text for role in table.roles if (text := table[role].text(0))}
    # A job may well be called D or H, or have brackets in its name.
    if any(first.get(role, "-") != "-" for role in ("job", "name")):
        return False
    return bool(first) and all(unit_word(text) or _UNIT.fullmatch(text) for text in first.values())


def _is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTALS.fullmatch(cell.strip(" :")))


def where_term(table: Table, term: str) -> tuple[Column | None, bool]:
    """The column that a key of `where` names, by heading or role, and whether the key ends in `!=`."""
    titles = [column.title for column in table.columns]
    name, sign = term, ""
    if term not in titles and (signed := re.fullmatch(r"(.+?) *([!<>~]=?)", term)):
        name, sign = signed.groups()
    if sign not in ("", "!", "!="):
        raise InputError(f"--where takes NAME=VALUE or NAME!=VALUE, and cannot compare with {sign[0]}=")
    found = columns_called(name, titles) or ([table.roles[key(name)]] if key(name) in table else [])
    return table.columns[found[0]] if found else None, bool(sign)


def _matching(table: Table, term: str, wanted: Any) -> Mask:
    """The rows whose cell in a column is one of the wanted values, or with `!=` none of them."""
    column, negated = where_term(table, term)
    if column is None:
        titles = filter(None, (column.title for column in table.columns))
        raise InputError(f"{table.name}: no column is called {term.rstrip('!= ')!r}; {suggest(term, titles)}")
    return table.matching(column, wanted)[column.codes] != negated
