"""Writing a table as CSV, TSV or xlsx, so that text stays text in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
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
    """Cells are text, numbers or None. None and NaN are left empty, and truth values become 1 and 0."""
    suffix = check_table_path(path)
    table = [[_plain(cell) for cell in row] for row in (header, *rows)]
    with replacing(path) as scratch:
        if suffix == ".xlsx":
            _write_workbook(scratch, table)
        else:
            _write_text(scratch, table, _SEPARATORS[suffix])


def _plain(cell: Any) -> str | float | None:
    cell = cell.item() if hasattr(cell, "item") else cell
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


def _write_workbook(path: Path, table: list[list[Any]]) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    sheet = book.active
    for row_number, row in enumerate(table, start=1):
        for column_number, value in enumerate(row, start=1):
            cell = sheet.cell(row_number, column_number, value)
            if isinstance(value, str):
                cell.data_type, cell.number_format = "s", "@"
    for column in sheet.columns:
        widest = max(len(str(cell.value or "")) for cell in column[:200])
        sheet.column_dimensions[column[0].column_letter].width = min(max(widest + 2, 8), 50)
    sheet.freeze_panes = "A2"
    book.save(path)
