"""What a log counts its lives in: a unit of time, or one of use such as km or cycles."""

import re

from maintgym.base.errors import InputError
from maintgym.files.table import Table, Times
from maintgym.files.units import SECONDS_IN_ANY, unit_word

_OTHER_UNITS = {
    word: unit
    for unit, words in {
        "weeks": "week weeks wk wks wochen semaines semanas",
        "months": "month months monate monaten mois meses",
        "years": "year years yr yrs jahre jahren ans années años",
        "km": "km kms kilometres kilometers kilometer kilometerstand",
        "miles": "mi miles mileage meilen",
        "cycles": "cycle cycles zyklen lastwechsel ciclos",
        "kilocycles": "kilocycles kcycles",
        "revolutions": "revolutions revs umdrehungen",
        "strokes": "strokes hübe",
        "shots": "shots schuss",
        "landings": "landings",
        "tonnes": "tonnes tons tonnen",
    }.items()
    for word in words.split()
}
_MULTIPLE = re.compile(r"10{3,}|10\^|1e\d|thousand|million|tausend|\btsd\b|\bmio\b", re.IGNORECASE)


def unit_in(text: str) -> str | None:
    """The unit that a heading or an option names, wherever in it."""
    said = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())
    for word in reversed(said):
        ending = re.search("(stunden|minuten|tage)$", word)  # as in Betriebsstunden
        is_word = len(word) > 1 or (len(said) == 1 and not re.search(r"[^\W\d]\d", text))  # `s1` is a sensor
        time = unit_word(ending[1] if ending else word) if is_word else None
        if unit := time or _OTHER_UNITS.get(word):
            return None if unit == "cycles" and "time" in said else unit
    return None


def heading_unit(title: str, known: str | None) -> str | None:
    """`Life (1000 h)` counts in a unit of its own, which must not pass for hours."""
    unit, multiple = known or unit_in(title), _MULTIPLE.search(title)
    return f"{multiple[0]} {unit}" if unit and multiple else unit


def amounts(table: Table, role: str, default: str | None) -> Times:
    """A column of ages or durations. `default` is the unit of plain numbers whose heading has none."""
    times = table.durations(role)
    return Times(times.values, heading_unit(table[role].title, times.unit) or default)


def rate(source: str | None, target: str | None) -> float | None:
    """What turns an amount in `source` into one in `target`; None if nothing does, or only one is known."""
    if source == target:
        return 1.0
    if source in SECONDS_IN_ANY and target in SECONDS_IN_ANY:
        return SECONDS_IN_ANY[source] / SECONDS_IN_ANY[target]
    return None


def converted(times: Times, unit: str | None, what: str) -> Times:
    """Ages in `unit`. If either unit is unknown, they are taken to be the same."""
    factor = rate(times.unit, unit) if times.unit and unit else 1.0
    if factor is None:
        raise InputError(f"{what} is in {times.unit}, but other ages are in {unit}; give all in one unit")
    return Times(times.values * factor, unit or times.unit)
