"""What a sheet's values do not tell: which rows are hidden, and which formulas were never worked out.

openpyxl's fast reader drops both, so they are taken from the sheet's XML.
"""

import io
import re
import zipfile
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, iterparse

_WORTH_A_LOOK = re.compile(rb"""hidden=["'](?:1|true)|<(?:\w+:)?f[ >/]""")
_BLOCK_BYTES = 2**22


class Formula(NamedTuple):
    row: int
    """From 1."""
    column: int
    """From 0."""
    name: str
    formula: str


class Marks(NamedTuple):
    hidden_rows: Sequence[int] = ()
    unsaved: Sequence[Formula] = ()


def read_marks(workbook: bytes, sheet_path: str) -> Marks:
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        if not _has_marks(archive, sheet_path):
            return Marks()
        hidden: list[int] = []
        formulas: list[tuple[Formula, str | None]] = []
        number = 0
        try:
            for _, row in iterparse(archive.open(sheet_path)):
                if row.tag.endswith("}row"):
                    number = int(float(row.get("r", number + 1)))
                    if row.get("hidden") in ("1", "true"):
                        hidden.append(number)
                    formulas += _formulas(row, number)
                    row.clear()
        except ParseError:
            return Marks()  # reading the values reports the damage
        # Some libraries save 0 for every formula, and ask the spreadsheet program to work them out.
        settings = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("/workbook.xml"))
        placeholders = b'fullCalcOnLoad="1"' in settings and all(value == "0" for _, value in formulas)
    return Marks(hidden, [formula for formula, value in formulas if value is None or placeholders])


def _has_marks(archive: zipfile.ZipFile, sheet_path: str) -> bool:
    with archive.open(sheet_path) as xml:
        tail = b""
        while block := xml.read(_BLOCK_BYTES):
            if _WORTH_A_LOOK.search(tail + block):
                return True
            tail = block[-40:]
    return False


def _formulas(row: Element, number: int) -> list[tuple[Formula, str | None]]:
    """A row's formulas, each with its saved value."""
    from openpyxl.utils import coordinate_to_tuple, get_column_letter

    found, column = [], 0
    for cell in row:
        column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
        if (formula := cell.find("{*}f")) is not None:
            # Empty text is a value too, as of =IF(A2="", "", ...).
            value = cell.findtext("{*}v") or ("" if cell.get("t") in ("str", "inlineStr") else None)
            name = f"{get_column_letter(column)}{number}"
            found.append((Formula(number, column - 1, name, formula.text or ""), value))
    return found
