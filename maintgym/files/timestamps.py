"""Dates and times of day in their common spellings, as seconds since 1970."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from maintgym.files.cells import tidy
from maintgym.files.sheets import Cell

DATE_ORDERS = ("dmy", "mdy", "ymd")
DAY = 86400.0
# Spreadsheets count days from the end of 1899; these are the years 1970 to 2099.
SERIAL_DAYS = (25569, 73050)

# Hours ahead of UTC. Abbreviations with several meanings (CST, IST, BST) are left out.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2}
_ZONES |= {"EEST": 3, "JST": 9, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_TIME = re.compile(
    r"(?:^|[\sT,]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?|Uhr)?"
    rf"\s*({'|'.join(_ZONES)})?\s*(?:([+-])(\d\d?):?(\d\d)?)?$",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_MONTHS = {
    name: month
    for month, names in enumerate(
        (
            "jan januar january janv janvier ene enero gen",
            "feb februar february févr février febrero",
            "mar march mär märz mrz mars marzo mrt",
            "apr april avr avril abr abril",
            "may mai mayo mag mei",
            "jun june juni juin junio giu",
            "jul july juli juil juillet julio lug",
            "aug august août ago agosto",
            "sep sept september septembre septiembre set",
            "oct october okt oktober octobre octubre ott",
            "nov november novembre noviembre",
            "dec december dez dezember déc décembre dic diciembre",
        ),
        start=1,
    )
    for name in names.split()
}


class DateOrderError(Exception):
    """Nothing in the dates tells the day from the month; the argument is an example."""


def parse_timestamps(
    cells: Sequence[Cell], order: str | None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each cell's seconds (NaN if unreadable), and whether it has a date or is only a time of day."""
    dates: dict[str, int] = {}
    date_index = np.empty(len(cells), dtype=np.intp)
    clock = np.empty(len(cells))
    for index, cell in enumerate(cells):
        text = tidy(cell) if isinstance(cell, str) and len(cell) < 80 else "?"
        colon = text.find(":")
        time = _TIME.search(text, max(0, colon - 4)) if colon > 0 else None
        date = text[: time.start()].rstrip(" ,") if time else text or "?"
        date_index[index] = dates.setdefault(date, len(dates))
        clock[index] = _clock_seconds(*time.groups()) if time else 0.0
    order = order or _date_order(list(dates))
    days = np.array([_day_number(date, order) if date else 0.0 for date in dates])
    seconds = days[date_index] * DAY + clock
    return seconds, (date_index != dates.get("", -1)) & np.isfinite(seconds)


@lru_cache(maxsize=2**17)
def _clock_seconds(hour: str, minute: str, second: str | None, half: str | None, *zone: str | None) -> float:
    hours, seconds = int(hour), float((second or "0").replace(",", "."))
    # A night shift's times may count on past midnight, as in 24:48.
    if hours > (12 if half else 47) or int(minute) > 59 or seconds >= 61:
        return math.nan
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    zone_name, sign, zone_hours, zone_minutes = zone
    offset = (3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    offset += 3600 * _ZONES[(zone_name or "Z").upper()]
    return 3600 * hours + 60 * int(minute) + seconds - offset


def states_zone(text: str) -> bool:
    """Whether a timestamp says how far it is from UTC."""
    time = _TIME.search(tidy(text))
    return bool(time and (time[5] or time[6]))


def _date_order(dates: Sequence[str]) -> str:
    """The one order in which the most dates exist."""
    doubtful = [date for date in dates if (parts := _NUMERIC_DATE.fullmatch(date)) and len(parts[1]) <= 2]
    if not doubtful:
        return "dmy"
    days = {order: np.array([_day_number(date, order) for date in doubtful]) for order in DATE_ORDERS}
    valid = {order: np.isfinite(found).sum() for order, found in days.items()}
    best = [order for order in DATE_ORDERS if valid[order] == max(valid.values())]
    if not valid[best[0]]:
        return best[0]
    # 14/03/24 could be a day of 2014, but then its neighbours in the log would lie years apart.
    spans = {order: np.nanmax(days[order]) - np.nanmin(days[order]) for order in best}
    if "ymd" in best and spans["ymd"] > max(364, min(spans.values())):
        best.remove("ymd")
    if "dmy" in best and "mdy" in best and all("." in date for date in doubtful):
        best.remove("mdy")
    for rival in best[1:]:
        differs = np.flatnonzero(np.nan_to_num(days[rival]) != np.nan_to_num(days[best[0]]))
        if differs.size:
            raise DateOrderError(doubtful[differs[0]])
    # Some dates exist only day first and others only month first: the file mixes both.
    only_otherwise = np.isnan(days[best[0]]) & (np.isfinite(days["dmy"]) | np.isfinite(days["mdy"]))
    if only_otherwise.sum() > 0.05 * len(doubtful):
        raise DateOrderError(doubtful[int(only_otherwise.argmax())])
    return best[0]


def _day_number(date: str, order: str) -> float:
    if parts := _NUMERIC_DATE.fullmatch(date):
        fields = dict(zip("ymd" if len(parts[1]) == 4 else order, parts.group(1, 3, 4), strict=True))
        year, month, day = fields["y"], int(fields["m"]), fields["d"]
    elif parts := re.fullmatch(r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]", date):
        year, month, day = parts[1], int(parts[2]), parts[3]
    else:
        months = [_MONTHS[word] for word in re.findall(r"[^\W\d]+", date.lower()) if word in _MONTHS]
        numbers = re.findall(r"\d+", date)
        if len(months) != 1 or len(numbers) != 2 or ":" in date:
            return math.nan
        month = months[0]
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    if len(year) not in (2, 4) or len(day) > 2:
        return math.nan
    full_year = int(year) if len(year) == 4 else 1970 + (int(year) - 70) % 100
    try:
        return (dt.date(full_year, month, int(day)) - dt.date(1970, 1, 1)).days
    except ValueError:
        return math.nan
