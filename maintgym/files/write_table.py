"""Writing a table as CSV, TSV or xlsx, so that text stays text in a spreadsheet."""

import csv
import datetime as dt
import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from maintgym.base.errors import InputError
from maintgym.files.atomic import replacing
from maintgym.files.text import FilePath

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_RUNS_AS_FORMULA = re.compile(r"\s*'*[=+\-@]")


def check_table_path(path: FilePath) -> str:
    """The suffix, if a table can be written under it. Call it before long work whose result is a table."""
    suffix = Path(path).suffix.lower()
    if suffix != ".xlsx" and suffix not in _SEPARATORS:
        raise InputError(f"cannot save a table as {path}: end the name with .csv, .tsv or .xlsx")
    return suffix


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Cells are text, numbers or moments. None and NaN are left empty, and truth values become 1 and 0."""
    suffix = check_table_path(path)
    table = [[_plain(cell) for cell in row] for row in (header, *rows)]
    with replacing(path) as scratch:
        if suffix == ".xlsx":
            _write_workbook(scratch, table)
        else:
            _write_text(scratch, table, _SEPARATORS[suffix])


def _plain(cell: Any) -> str | float | dt.datetime | None:
    cell = cell.item() if hasattr(cell, "item") else cell
    if isinstance(cell, dt.datetime):
        return cell
    if isinstance(cell, int):
        return int(cell)
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None if math.isnan(cell) else str(cell)
    return None if cell is None else re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", str(cell))


def _write_text(path: Path, table: list[list[Any]], separator: str) -> None:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator="\n").writerows(
        [
            f"'{cell.lstrip()}" if isinstance(cell, str) and _RUNS_AS_FORMULA.match(cell) else cell
            for cell in row
        ]
        for row in table
    )
    text = buffer.getvalue()
    # Excel takes a file without a byte-order mark for its own legacy code page.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _write_workbook(path: Path, table: Sequence[Sequence[object]]) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    fill_sheet(book.active, table)
    book.save(path)


def fill_sheet(
    sheet: Any,
    table: Sequence[Sequence[object]],
    first_row: int = 1,
    *,
    dates: str = "yyyy-mm-dd hh:mm",
    widest: int = 50,
) -> None:
    """A header and its rows on an openpyxl sheet, in columns as wide as their cells."""
    from openpyxl.utils import get_column_letter

    for number, row in enumerate(table, start=first_row):
        put_row(sheet, number, row, dates)
    for number, cells in enumerate(zip_longest(*table, fillvalue=""), start=1):
        width = max(len(dates if isinstance(cell, dt.datetime) else str(cell or "")) for cell in cells)
        sheet.column_dimensions[get_column_letter(number)].width = min(max(1.1 * width + 2, 6), widest)
    sheet.freeze_panes = f"A{first_row + 1}"


def put_row(sheet: Any, number: int, row: Sequence[object], dates: str = "yyyy-mm-dd hh:mm") -> list[Any]:
    """The cells of a row of an openpyxl sheet, filled so that text is never taken for a formula."""
    cells = []
    for column, value in enumerate(map(_plain, row), start=1):
        cells.append(cell := sheet.cell(number, column, None if value == "" else value))
        if value and isinstance(value, str):
            cell.data_type, cell.number_format = "s", "@"
        elif isinstance(value, dt.datetime):
            cell.number_format = dates
    return cells
