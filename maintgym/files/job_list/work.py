"""How long each order takes: its whole time, or its quantity times the time of a piece."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files.header import rate_unit
from maintgym.files.job_list.headings import runners_up, setting_line
from maintgym.files.sheets import cell_text
from maintgym.files.table import Column, Floats, Table
from maintgym.files.units import SECONDS_IN, convert, unit_word
from maintgym.files.words import key, words

_TIMED = ("time", "piece_time", "setup")
_PARTS = ("time", "run", "setup")
_UNIT_HEADINGS = {"", "uom", "um", "me", "ze", "un", "eh", "einh"}
_PIECES = re.compile(r"(?<=\d)\s*(pcs?|pieces?|ea|each|units?|st|stk|stck|stück|x)\.?\s*$", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def settle_units(table: Table) -> None:
    """Find the units that stand in the middle of a heading, or in a column of their own."""
    for role in filter(table.__contains__, _TIMED):
        column = table[role]
        said = sorted(
            words(re.sub(r"(?i)\bstd\.? ?(?=/|pro|je)", "hours ", column.title)) & SECONDS_IN.keys()
        )
        unit = rate_unit(column.title) or column.unit or (said[0] if len(said) == 1 else None)
        table.replace_column(role, unit=unit)
        if unit is None and (beside := _unit_column(table, role)) is not None:
            table.roles = {**table.roles, f"{role}_unit": beside}
    if "quantity" in table:
        values = [_PIECES.sub("", v) if isinstance(v, str) else v for v in table["quantity"].values]
        table.replace_column("quantity", values=values)


def settle_thousands(table: Table) -> None:
    """Beside whole numbers of pieces, `1,200` is twelve hundred, even if nothing shows the decimal mark."""
    try:
        table.numbers("quantity")
    except InputError:
        column = table["quantity"]
        texts = set(np.array(table.texts("quantity"))[table.kept].tolist())
        grouped = sorted(filter(_THOUSANDS.fullmatch, texts))
        if not (plain := texts.difference(grouped, [""])) or not all(map(str.isdecimal, plain)):
            raise
        values = [
            re.sub("[.,]", "", v) if cell_text(v) in grouped else v for v in map(cell_text, column.values)
        ]
        table.replace_column("quantity", values=values)
        table.notes.append(f"In {column.title!r}, the mark in {grouped[0]!r} is taken for a thousands mark.")


def _unit_column(table: Table, role: str) -> int | None:
    """The next such column to the right of the role's, or else to its left."""
    found = []
    for index, column in enumerate(table.columns):
        texts = {column.text(row) for row in np.flatnonzero(table.kept & ~table[role].blank)[:200]} - {""}
        headed = key(column.title) in _UNIT_HEADINGS or "unit" in words(column.title)
        if headed and texts and all(map(unit_word, texts)):
            found.append(index)
    return next((index for index in found if index > table.roles[role]), found[-1] if found else None)


def unit_of(table: Table, role: str) -> str | None:
    if f"{role}_unit" in table:
        units = map(unit_word, np.array(table.texts(f"{role}_unit"))[table.kept])
        return min(filter(None, units), key=SECONDS_IN.__getitem__)
    return table[role].unit or table.durations(role).unit


def times_in(table: Table, role: str, unit: str | None) -> Floats:
    """A column's times in the problem's unit; NaN where a cell holds none."""
    times, own, _ = table.durations(role)
    if f"{role}_unit" in table and own is None:
        units = [unit_word(text) for text in table.texts(f"{role}_unit")]
        table.require(
            np.array([bool(each) for each in units]) | ~(times > 0), f"{role}_unit", "a unit of time"
        )
        return np.array([convert(time, each, unit) for time, each in zip(times, units, strict=True)])
    return convert(times, own, unit)


def holds_numbers(table: Table, role: str) -> bool:
    """`Unit` may head a column of quantities, or one that says `pcs`."""
    return any(re.search(r"\d", cell_text(value)) for value in table[role].values)


def settle_work(table: Table, chosen: Mapping[str, str]) -> None:
    """Leave the table with either `time`, or `quantity` and `piece_time`. A doubt is refused."""
    if "time" in table and "time" not in chosen and "piece_time" not in table and _is_a_piece(table["time"]):
        if "quantity" in table:
            _move(table, "time", "piece_time")
        else:
            table.notes.append(f"There is no quantity for {table['time'].title!r}, so each job is one piece.")
    _take_count_for_quantity(table, chosen)
    if "piece_time" in table and "time" in table:
        _leave_the_less_likely(table, chosen)
    if "piece_time" in table and "quantity" not in table:
        raise InputError(
            f"{table.name}: {table['piece_time'].title!r} is a time for one piece, but no column is known as "
            "the "
            'quantity. Under [columns], say quantity = "HEADING", or '
            f"{setting_line('time', table['piece_time'])} "
            "if each row is one piece"
        )
    if "time" in table and "quantity" in table:
        if _has_several(table) and "time" not in chosen and "total" not in words(table["time"].title):
            raise _piece_or_whole(table)
        table.leave_unused("quantity", settled=True)
    if "time" in table and "setup" in table:
        _keep_setups_out_of_times(table, chosen)
    if "piece_time" in table and not table["piece_time"].unit:
        _warn_of_clock_times(table)
    for role in _TIMED:
        if role not in table:
            table.leave_unused(f"{role}_unit", settled=True)


def _keep_setups_out_of_times(table: Table, chosen: Mapping[str, str]) -> None:
    """A total that is the run time plus the set-up would count the set-up twice."""
    total = table["time"]
    for index in () if "time" in chosen else runners_up(table, "time"):
        trial = replace(table, roles={**table.roles, "run": index})
        unit = unit_of(table, "time")
        with suppress(InputError):
            whole, run, setup = (np.nan_to_num(times_in(trial, role, unit))[table.kept] for role in _PARTS)
            if setup.any() and (abs(whole - run - setup) <= 0.1 * setup + 1e-9 * whole).all():
                table.leave_unused("time", settled=True)
                table.roles = {**table.roles, "time": index}
                return
    if "setup" in words(total.title) and re.search(
        r"(?i)\b(in[ck]l|with|mit|and|und|plus)|\+|&", total.title
    ):
        table.notes.append(
            f"{total.title!r} seems to include the set-up, which {table['setup'].title!r} adds again; if so, "
            'say setup = "" under [columns].'
        )


def _warn_of_clock_times(table: Table) -> None:
    title = table["piece_time"].title
    clock = next((text for text in table.texts("piece_time") if re.fullmatch(r"\d+:\d\d", text)), None)
    if clock and not re.search(r"(?i)h:m", title):
        table.notes.append(
            f"In {title!r}, {clock} is taken for hours and minutes; for minutes and seconds, end the heading "
            "with (mm:ss)."
        )


def _has_several(table: Table) -> bool:
    quantities = table.numbers("quantity")[table.kept]
    return bool(((quantities > 0) & (quantities != 1)).any())


def _is_a_piece(column: Column) -> bool:
    said = words(column.title)
    return "total" not in said and bool("piece" in said or ("per" in said and said & {"unit", "part"}))


def _move(table: Table, old: str, new: str) -> None:
    renamed = {old: new, f"{old}_unit": f"{new}_unit"}
    table.roles = {renamed.get(role, role): index for role, index in table.roles.items()}


def _take_count_for_quantity(table: Table, chosen: Mapping[str, str]) -> None:
    """`count` makes so many equal jobs, but the pieces of an order share its set-up."""
    if (
        "count" not in table
        or "count" in chosen
        or "quantity" in table
        or key(table["count"].title) != "count"
    ):
        return
    if "piece_time" in table and "time" not in table:
        _move(table, "count", "quantity")
    elif "name" in table and "order" in words(table["name"].title) and (table.numbers("count") > 1).any():
        count = table["count"]
        has_setups = (
            "setup" in table and "family" not in table and (table.durations("setup").values > 0).any()
        )
        if has_setups and "time" not in chosen and "piece_time" not in table:
            _move(table, "count", "quantity")
            _move(table, "time", "piece_time")
            taken = (
                f"is taken for an order's quantity, and {table['piece_time'].title!r} for the time of a piece"
            )
            mend = f"for so many separate jobs, say {setting_line('count', count)}"
        else:
            taken = "makes so many separate jobs of each order"
            mend = f"for one job an order, say {setting_line('quantity', count)}"
        table.notes.append(f"The column {count.title!r} {taken}; {mend} under [columns].")


def _leave_the_less_likely(table: Table, chosen: Mapping[str, str]) -> None:
    """Where a list has both `time` and `piece_time`."""
    if "piece_time" in chosen and "time" in chosen:
        raise InputError("[columns] names both time and piece_time; keep one")
    if "piece_time" in chosen:
        return table.leave_unused("time", settled=True)
    if "time" in chosen or "quantity" not in table:
        return table.leave_unused(
            "piece_time", settled="time" in chosen or "total" in words(table["time"].title)
        )
    unit = unit_of(table, "time")
    whole, pieces = times_in(table, "time", unit)[table.kept], _of_all_pieces(table, unit)[table.kept]
    setups = np.nan_to_num(times_in(table, "setup", unit))[table.kept] if "setup" in table else 0.0
    if np.allclose(whole, pieces, rtol=1e-9):
        return table.leave_unused("time", settled=True)
    if np.any(setups) and np.allclose(whole, pieces + setups, rtol=0.02, atol=0.05):
        return table.leave_unused("time", settled=True)
    rounded = np.allclose(whole, pieces, rtol=0.02, atol=0.05)
    if rounded or "total" in words(table["time"].title) or not _has_several(table):
        table.leave_unused("quantity", settled=True)
        return table.leave_unused("piece_time", settled=rounded)
    raise InputError(
        f"{table.name}: {table['time'].title!r} is not {table['quantity'].title!r} times "
        f"{table['piece_time'].title!r}. Say which counts under [columns]: "
        f"{setting_line('time', table['time'])} or {setting_line('piece_time', table['piece_time'])}"
    )


def _piece_or_whole(table: Table) -> InputError:
    time = table["time"]
    return InputError(
        f"{table.name}: is {time.title!r} the time for one piece or for the whole "
        f"{table['quantity'].title!r}? End the problem file with the line [columns] and one of "
        f"these:\n  {setting_line('piece_time', time)}    # for one piece\n"
        f"  {setting_line('time', time)}    # for the whole order"
    )


def _of_all_pieces(table: Table, unit: str | None) -> Floats:
    title, quantities = table["piece_time"].title, table.numbers("quantity")
    if own := rate_unit(title):
        rates = table.numbers("piece_time")
        return convert(quantities, own, unit) / np.where(rates > 0, rates, np.nan)
    per = re.search(r"(?i)(?:/|\b(?:per|pro|je|for|für))\s*([1-9]0*)\b", title)
    return quantities * times_in(table, "piece_time", unit) / (int(per[1]) if per else 1)


def job_times(table: Table, unit: str | None) -> Floats:
    """Each row's whole time. Orders with nothing left to make are set aside."""
    wanted = "a positive number or a duration such as 01:30"
    if "time" in table:
        times = times_in(table, "time", unit)
        table.require(times > 0, "time", wanted)
        return times
    quantities = table.numbers("quantity")
    table.require(quantities >= 0, "quantity", "a number from 0 up")
    table.skip(quantities == 0, f"{table['quantity'].title!r} is 0")
    times = _of_all_pieces(table, unit)
    table.require(times > 0, "piece_time", wanted)
    # 0.1 x 3 is to be 0.3, as equal times let the solvers treat jobs as one kind.
    return np.array([float(f"{time:.12g}") for time in times])


def settle_unit(table: Table, stated: str | None) -> str | None:
    """The problem's unit: the one that it states, or else that of the list's times."""
    units = {}
    for role in filter(table.__contains__, _TIMED):
        try:
            units[cell_text(table[role].title)] = unit_of(table, role)
        except InputError:
            continue  # reading the column's times says what is wrong with it
    known = [unit for unit in units.values() if unit]
    unit = stated or next(iter(known), None)
    unsaid = [title for title, own in units.items() if own is None]
    if unsaid and set(known) - {stated}:
        table.notes.append(f"The column {unsaid[0]!r} gives no unit, and is taken to be in {unit}.")
    elif stated is None and len(set(known)) > 1:
        table.notes.append(
            f"The job list has times in {' and '.join(dict.fromkeys(known))}, and those in the problem file "
            "are "
            f'taken to be in {unit}; say unit = "{unit}" at its top, or the unit that they are in.'
        )
    return unit
