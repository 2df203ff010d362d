"""A CSV file or a workbook as sheets of raw rows, before anything is known of a header."""

import csv
import datetime as dt
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from maintgym.base.errors import InputError, TooLargeError
from maintgym.base.limits import MAX_TABLE_BYTES
from maintgym.files.sheet_marks import Marks, read_marks

Cell = str | float
"""Text, or a number that the source itself stored as one and that so has no spelling to doubt."""

_SEPARATORS = (",", ";", "\t", "|")
_FENCE = re.compile(r"^[ \t]*```\w*[ \t]*$", re.MULTILINE)


@dataclass(frozen=True)
class Sheet:
    """A workbook's sheet, or a text file as split by one of the possible separators."""

    rows: Callable[[], Iterator[Sequence[Cell]]]
    """Every row from the first, empty ones too, so that the count is the row number in a spreadsheet."""
    title: str | None = None
    separator: str | None = None
    hidden: bool = False
    marks: Callable[[], Marks] = Marks


def is_workbook(data: bytes, name: str) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old .xls workbook or has a password; save it as plain .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def text_sheets(text: str, name: str) -> list[Sheet]:
    """The ways to split a text; the one that shows the best header is the right one."""
    separators: Sequence[str] = _SEPARATORS
    if declared := re.match(r'"?sep=(.)"?[ ,;\t]*$', text[:40].partition("\n")[0], re.IGNORECASE):
        separators, text = declared[1], text[declared.end() :]
    if "```" in text:
        text = _FENCE.sub("", text)
    return [
        Sheet(partial(_text_rows, text, separator, name), separator=separator) for separator in separators
    ]


def _text_rows(text: str, separator: str, name: str) -> Iterator[Sequence[Cell]]:
    if '" ' in text:
        text = re.sub(f'" +(?=[{re.escape(separator)}\n]|\\Z)(?<!{re.escape(separator)}" )', '"', text)
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    count = line = 0
    try:
        for row in reader:
            breaks = reader.line_num - line - 1
            # Two stray quotes, such as ditto marks, make one cell of all the rows between them.
            if breaks and 0 < breaks * (len(row) - 1) == sum(cell.count(separator) for cell in row):
                raise csv.Error
            count, line = count + 1, reader.line_num
            yield row
    except csv.Error as error:
        if "field limit" in str(error):
            raise InputError(
                f"{name}, row {count + 1}: a cell holds more than {csv.field_size_limit():,} characters; "
                'shorten it, or close the quotation mark (") if one opens it'
            ) from None
        raise InputError(
            f'{name}, row {count + 1}: a quotation mark (") opens a cell and does not close it; '
            "remove it, or save the table again from a spreadsheet"
        ) from None


def workbook_sheets(data: bytes, name: str) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= MAX_TABLE_BYTES:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [
                Sheet(
                    partial(_sheet_rows, sheet, name),
                    sheet.title,
                    hidden=sheet.sheet_state != "visible",
                    marks=partial(read_marks, data, sheet._worksheet_path),
                )
                for sheet in book.worksheets
            ]
    except Exception as error:  # openpyxl lets zip, XML, key and type errors through
        raise _damaged(name) from error
    raise TooLargeError(f"{name} unpacks to more than {MAX_TABLE_BYTES / 2**20:,.0f} MiB; save it as CSV")


def _sheet_rows(sheet: Any, name: str) -> Iterator[Sequence[Cell]]:
    # Some programs declare a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    epoch = sheet.parent.epoch
    try:
        for row in sheet.iter_rows(values_only=True):
            yield [as_cell(_as_span(v, epoch) if isinstance(v, dt.datetime) else v) for v in row]
    except Exception as error:
        raise _damaged(name) from error


def _as_span(moment: dt.datetime, epoch: dt.datetime) -> dt.datetime | dt.timedelta:
    """A time cell of 24 hours or more arrives as a date in the workbook's first year."""
    if moment - epoch > dt.timedelta(days=366):
        return moment
    from openpyxl.utils.datetime import to_excel

    return dt.timedelta(seconds=round(to_excel(moment, epoch) * 86400, 3))


def _damaged(name: str) -> InputError:
    return InputError(f"{name} is not an .xlsx workbook, or is damaged; save it again as .xlsx or CSV")


def as_cell(value: object) -> Cell:
    """A typed value from a workbook or a data frame. Dates and times become text that reads one way only."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**53):
        return value
    if isinstance(value, dt.timedelta) and value >= dt.timedelta(0):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)


def cell_text(cell: Cell) -> str:
    """A cell as one would read it: 7 and not 7.0, on one line, without a terminal's colour codes."""
    if not isinstance(cell, str):
        return repr(cell).removesuffix(".0")
    if cell.isprintable():
        return cell.strip()
    plain = re.sub(r"\x1b\[[0-9;]*[A-Za-z]|[\u200b\ufeff]", "", cell)
    return re.sub(r"[\x00-\x1f\x7f-\x9f\xa0]+", " ", plain).strip()
