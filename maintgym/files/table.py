"""A table whose columns have roles: typed access to them, and the account of every row left out."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maintgym.base.errors import InputError, suggest
from maintgym.base.limits import MAX_NUMBER
from maintgym.files import cells
from maintgym.files.header import Layout
from maintgym.files.sheets import Cell, Sheet, as_cell, cell_text
from maintgym.files.timestamps import DAY, SERIAL_DAYS, DateOrderError, parse_timestamps
from maintgym.files.units import SECONDS_IN

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

EXAMPLE_ROWS = 5


@dataclass(frozen=True)
class Column:
    """Row i holds `values[codes[i]]`, so a cell that repeats is parsed once."""

    title: str
    values: Sequence[Cell]
    codes: Indices
    unit: str | None = None

    @cached_property
    def blank(self) -> Mask:
        return np.array([isinstance(v, str) and not v.strip() for v in self.values], dtype=bool)[self.codes]

    def text(self, index: int | np.integer) -> str:
        return cell_text(self.values[self.codes[index]])


class Times(NamedTuple):
    values: Floats
    unit: str | None
    """A key of `SECONDS_IN`, or None for plain numbers whose unit the table does not give."""
    dated: bool = False


@dataclass
class Table:
    name: str
    layout: Layout
    rows: Indices
    """The row numbers that a spreadsheet shows."""
    columns: Sequence[Column]
    roles: Mapping[str, int]
    separator: str | None = None
    decimal: str | None = None
    dates: str | None = None
    notes: list[str] = field(default_factory=list)
    """Warnings for the user, each a sentence."""
    skipped: dict[str, Indices] = field(default_factory=dict)
    """The numbers of the rows left out, by reason."""
    totals: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    """The positions of rows that are labelled as totals."""
    blank_rows: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    """The numbers of the wholly empty rows between the header and the last of `rows`."""
    other_sheets: Sequence[Sheet] = ()
    """A workbook's visible sheets that were not read."""
    settled: set[int] = field(default_factory=set)
    """The columns that are unused on purpose, and need no warning."""
    kept: Mask = field(init=False)

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.rows), dtype=bool)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __getitem__(self, role: str) -> Column:
        return self.columns[self.roles[role]]

    def unused(self) -> list[Column]:
        return [column for index, column in enumerate(self.columns) if index not in self.roles.values()]

    def account(self) -> dict[str, Any]:
        """Which heading was taken for which role, and which were left, in the table's order."""
        used = sorted(self.roles.items(), key=lambda item: item[1])
        return {
            "used": {role: self.columns[index].title for role, index in used},
            "ignored": [column.title for column in self.unused() if column.title],
        }

    def leave_unused(self, role: str, *, settled: bool = False) -> None:
        if settled and role in self.roles:
            self.settled.add(self.roles[role])
        self.roles = {other: index for other, index in self.roles.items() if other != role}

    def replace_column(self, role: str, **changes: Any) -> None:
        columns = list(self.columns)
        columns[self.roles[role]] = replace(self[role], **changes)
        self.columns = columns

    def only(self, rows: Mask) -> "Table":
        """The same table with fewer rows kept, for a check that does not apply to the others."""
        view = replace(self)
        view.kept = self.kept & rows
        return view

    def error(self, index: int | np.integer, role: str, fault: str) -> InputError:
        """An error that names a cell's place and value; `fault` goes on from there."""
        text = self[role].text(index)
        value = repr(text if len(text) <= 60 else text[:57] + "...") if text else "an empty cell"
        return InputError(
            f"{self.name}, row {self.rows[index]}, column {self[role].title!r}: {value} {fault}"
        )

    def skip(self, rows: Mask, reason: str) -> None:
        """Leave rows out. Each is counted under the first reason that it meets."""
        if (fresh := rows & self.kept).any():
            self.skipped[reason] = np.union1d(self.skipped.get(reason, self.rows[:0]), self.rows[fresh])
            self.kept &= ~fresh

    def require(self, good: Mask, role: str, wanted: str) -> None:
        """Refuse the first row whose cell is not `wanted`. A log skips such rows, unless all are so."""
        bad = ~good & self.kept
        if bad.any() and (not self.layout.is_log or not (good & self.kept).any()):
            mend = (
                f", and no row has one; check --column {role}=NAME" if self.layout.is_log else "; correct it"
            )
            raise self.error(int(bad.argmax()), role, f"is not {wanted}{mend}")
        if bad.any():
            self.skip(bad & self[role].blank, f"{self[role].title!r} is empty")
            self.skip(bad, f"{self[role].title!r} is not {wanted}")

    def matching(self, column: Column, wanted: Any) -> Mask:
        """Which of a column's `values` a user means by one value or a list of them. Each must occur."""
        matches = np.zeros(len(column.values), dtype=bool)
        for value in wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]:
            text = cell_text(as_cell(value))
            same = np.array([cells.same_value(cell, text) for cell in column.values], dtype=bool)
            if not same[column.codes].any():
                hint = suggest(text, filter(None, map(cell_text, column.values[:5000])))
                raise InputError(f"{self.name}: no row has {text!r} in the column {column.title!r}; {hint}")
            matches |= same
        return matches

    def skipped_report(self) -> list[dict[str, object]]:
        return [
            {"reason": reason, "count": len(rows), "rows": rows[:EXAMPLE_ROWS].tolist()}
            for reason, rows in self.skipped.items()
        ]

    def texts(self, role: str) -> list[str]:
        column = self[role]
        texts = [cell_text(value) for value in column.values]
        if self.separator:
            # The apostrophe that keeps a spreadsheet from running a cell as a formula.
            texts = [re.sub(r"^'(?='*[=+\-@])", "", text) for text in texts]
        return [texts[code] for code in column.codes]

    def groups(self, role: str) -> tuple[Indices, list[str]]:
        """Each row's group (-1 if blank) and the groups' names. Case and spacing make no new group."""
        column = self[role]
        numbers: dict[str, int] = {"": -1}
        names: list[str] = []
        codes = []
        for text in map(cell_text, column.values):
            spelled = re.sub(r"^(\d+)[.,]0$", r"\1", " ".join(text.casefold().split()))
            if spelled not in numbers:
                numbers[spelled] = len(names)
                names.append(text)
            codes.append(numbers[spelled])
        return np.array(codes, dtype=np.intp)[column.codes], names

    def flags(self, role: str, also_yes: Iterable[str] = ()) -> Floats:
        """1, 0 (blank too), or NaN where the cell says neither."""
        column = self[role]
        return np.array([cells.flag(value, also_yes=also_yes) for value in column.values])[column.codes]

    def numbers(self, role: str) -> Floats:
        """NaN where the cell is blank or no number of a usable size."""
        column = self[role]
        decimal = self._decimal_mark(role)
        values = np.array([cells.number(value, decimal) for value in column.values], dtype=float)
        return np.where(np.abs(values) <= MAX_NUMBER, values, np.nan)[column.codes]

    def durations(self, role: str) -> Times:
        """Plain numbers as they are, and `01:30` in the column's unit or else in minutes."""
        column, plain = self[role], self.numbers(role)
        seconds = np.full(len(column.values), np.nan)
        for code in np.unique(column.codes[np.isnan(plain)]):
            seconds[code] = cells.duration_seconds(
                column.values[code], minutes_first=column.unit == "seconds"
            )
        spelled = seconds[column.codes] / SECONDS_IN[column.unit or "minutes"]
        spelled[spelled > MAX_NUMBER] = np.nan
        is_plain, is_spelled = np.isfinite(plain) & (plain != 0), np.isfinite(spelled)
        if column.unit or not (is_spelled & self.kept).any():
            return Times(np.where(is_spelled, spelled, plain), column.unit)
        fewer = min(is_plain & self.kept, is_spelled & self.kept, key=np.count_nonzero)
        if fewer.sum() > (0.05 * self.kept.sum() if self.layout.is_log else 0):
            raise self.error(
                int(fewer.argmax()),
                role,
                "is in a column that mixes plain numbers with hours and minutes; "
                f"give the numbers' unit in the heading, as in '{column.title} (min)'",
            )
        if (is_plain & self.kept).sum() > (is_spelled & self.kept).sum():
            return Times(plain, None)
        return Times(spelled, "minutes")

    def timestamps(self, *roles: str, serial: bool = False) -> list[Times]:
        """Moments in seconds. The columns are read together, as one may settle the other's date order.

        A column of plain numbers comes back as it is, unless `serial` says they are a spreadsheet's days.
        """
        columns = [self[role] for role in roles]
        try:
            seconds, dated = parse_timestamps([v for column in columns for v in column.values], self.dates)
        except DateOrderError as doubt:
            role, index = self._find(roles, doubt.args[0])
            fault = "is ambiguous: the dates do not show whether the day or the month comes first"
            raise self.error(index, role, f"{fault}; say --dates dmy or --dates mdy (or ymd)") from None
        found, offset = [], 0
        for role, column in zip(roles, columns, strict=True):
            moments, has_date = seconds[offset + column.codes], dated[offset + column.codes]
            offset += len(column.values)
            if (np.isnan(moments) & ~column.blank).any():
                plain = self.numbers(role)
                if serial or has_date.any():
                    is_day = (plain >= SERIAL_DAYS[0]) & (plain <= SERIAL_DAYS[1])
                    moments = np.where(is_day, np.round((plain - SERIAL_DAYS[0]) * DAY, 2), moments)
                    has_date |= is_day
                if not has_date.any() and np.isfinite(plain).sum() >= np.isfinite(moments).sum():
                    found.append(Times(plain, None))
                    continue
            is_dated = 2 * has_date.sum() >= np.isfinite(moments).sum()
            found.append(Times(np.where(has_date == is_dated, moments, np.nan), "seconds", bool(is_dated)))
        return found

    def _find(self, roles: Sequence[str], text: str) -> tuple[str, int]:
        places = ((role, i) for role in roles for i in range(len(self.rows)))
        return next(
            ((r, i) for r, i in places if cells.tidy(self[r].text(i)).startswith(text)), (roles[0], 0)
        )

    def _decimal_mark(self, role: str) -> str:
        """Told by the column's own cells, else by the other columns, else by the file's separator."""
        if self.decimal:
            return self.decimal
        values = self[role].values
        marks = cells.decimal_marks(values)
        doubtful = [] if len(marks) == 1 else [str(v) for v in values if cells.has_two_readings(v)]
        if not doubtful:
            return min(marks, default=".")
        if not marks:
            others = (self.columns[index].values[:1000] for index in self.roles.values())
            marks = cells.decimal_marks(value for column in others for value in column)
        if len(marks) == 1:
            return marks.pop()
        if not marks and (mark := cells.customary_mark(values, doubtful, self.separator)):
            return mark
        mend = (
            "say --decimal point or --decimal comma"
            if self.layout.is_log
            else "write it without a thousands mark, or with a fourth decimal"
        )
        index = int(np.argmax(self[role].codes == values.index(doubtful[0])))
        raise self.error(index, role, f"is ambiguous: its mark may be a decimal or a thousands one; {mend}")


def account_line(account: Mapping[str, Any]) -> str:
    """`Table.account` for people."""
    used = ", ".join(f"{role} = {title!r}" for role, title in account["used"].items())
    left = f" Not used: {', '.join(map(repr, account['ignored']))}." if account["ignored"] else ""
    return f"Columns used: {used}.{left}"


def listed_rows(rows: Sequence[int] | Indices) -> str:
    """`row 3`, or `rows 3, 5, ...`."""
    more = ", ..." if len(rows) > EXAMPLE_ROWS else ""
    return f"{'rows' if len(rows) > 1 else 'row'} {', '.join(map(str, rows[:EXAMPLE_ROWS]))}{more}"
