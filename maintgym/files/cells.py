"""What a cell says: a number in any common spelling, a duration, or yes or no."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from maintgym.files.sheets import Cell, cell_text
from maintgym.files.units import SECONDS_IN, unit_word
from maintgym.files.words import key

_YES = re.compile("yes|y|true|t|x|on|done|ja|j|wahr|oui|vrai|si|sí|sim|tak|да|是|はい|✓|✔|✅|☑")
_NO = re.compile("no|n|false|f|off|none|nein|falsch|non|faux|nee|não|nie|нет|否|いいえ|-|–|—|☐")

_GROUPED = r"[1-9]\d{0,2}(?:%s\d{2,3})*%s\d{3}"
_SPELLINGS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|{_GROUPED % (group, group)})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )
    for decimal, group in ((".", "[, '’]"), (",", "[. '’]"))
}
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(?:(\d+) ?(?:days?|d),? ?)?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+)\.? ?")


def tidy(text: str) -> str:
    """Full-width digits, odd spaces and typographic minus signs in their plain forms."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", cell_text(text)).replace("−", "-")


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove: `1.5` and `1,234.5` prove a point, `1.234` nothing."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and (
            "," in cell or ("." in cell and "." not in marks) or cell.count(".") > 1
        ):
            fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(tidy(cell))]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def has_two_readings(cell: Cell) -> bool:
    """Whether the mark may be a decimal or a thousands one, as in `1.234`."""
    return isinstance(cell, str) and bool(_TWO_READINGS.fullmatch(tidy(cell)))


def customary_mark(cells: Sequence[Cell], doubtful: Sequence[str], separator: str | None) -> str | None:
    """The decimal mark that goes with a file's separator, unless the cells speak against it."""
    mark = "," if separator == ";" else "."
    if any(mark not in tidy(cell) for cell in doubtful):
        return None
    # 950 beside 1.234 suggests thousands, in a file that may come from where they are written so.
    largest = max(number(cell, mark) for cell in doubtful)
    whole = (float(cell) for cell in map(cell_text, cells) if cell.isdecimal())
    return None if separator != "," and any(max(largest, 99) < value < 1000 for value in whole) else mark


def number(cell: Cell, decimal: str) -> float:
    """NaN unless the cell is a finite number. `decimal` decides only where there are two readings."""
    value = math.nan
    if not isinstance(cell, str) or (decimal == "." and cell.replace(".", "", 1).isdecimal()):
        value = float(cell)
    else:
        text = tidy(cell)
        for mark in (decimal, "." if decimal == "," else ","):
            if _SPELLINGS[mark].fullmatch(text):
                value = float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
                break
    return value if math.isfinite(value) else math.nan


def duration_seconds(cell: Cell, *, minutes_first: bool = False) -> float:
    """`01:30`, `1:30:00`, `1h 30m` or `90 min` in seconds, and NaN for anything else."""
    text = tidy(cell).lower() if isinstance(cell, str) else ""
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups())
        total = 86400 * days + 3600 * hours + 60 * minutes + seconds
        return total / 60 if minutes_first and clock[4] is None and clock[1] is None else total
    amounts = _AMOUNT.findall(text) if len(text) < 60 else []
    if not amounts or _AMOUNT.sub("", text).strip():
        return math.nan
    total = 0.0
    for amount, word in amounts:
        unit = "minutes" if word == "m" else unit_word(word)
        if unit is None or (has_two_readings(amount) and "," in amount):
            return math.nan
        total += float(amount.replace(",", ".")) * SECONDS_IN[unit]
    return total


def flag(cell: Cell, *, also_yes: Iterable[str] = ()) -> float:
    """1 for yes, 0 for no or blank, and NaN for anything else."""
    text = cell_text(cell).casefold().rstrip("\ufe0f")
    if _YES.fullmatch(text) or key(text) in also_yes:
        return 1.0
    if not text or _NO.fullmatch(text):
        return 0.0
    value = number(text, ".")
    return value if value in (0, 1) else math.nan


def same_value(cell: Cell, wanted: str) -> bool:
    """Whether a cell is what a user typed in an option, whatever its case and spacing; `1` is `1.0`."""
    text, wanted = (" ".join(tidy(cell_text(value)).casefold().split()) for value in (cell, wanted))
    return text == wanted or (text[-1:].isdigit() and number(text, ".") == number(wanted, "."))
