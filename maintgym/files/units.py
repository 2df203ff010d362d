"""Units of time: their names, and converting between them."""

import math
from collections.abc import Mapping
from typing import Any

from maintgym.base.errors import InputError, suggest
from maintgym.files.words import key

SECONDS_IN = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
# A fit may be in these too, though no problem is.
SECONDS_IN_ANY = SECONDS_IN | {"weeks": 7 * 86400.0, "months": 30.4375 * 86400, "years": 365.25 * 86400}
_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second seconds sek sekunde sekunden secondes segundos",
        "minutes": "min mins minute minutes minuten minutos minuti",
        "hours": "h hr hrs hour hours std stunde stunden heures horas",
        "days": "d day days tage tagen jours días",
    }.items()
    for word in words.split()
}


def unit_word(text: str) -> str | None:
    """The key of `SECONDS_IN` that a word such as `min` or `Std.` stands for."""
    return _UNIT_WORDS.get(key(text))


def time_unit(text: str) -> str | None:
    """The key of `SECONDS_IN_ANY` that a machine's `unit` stands for; None for one such as km."""
    return text if text in SECONDS_IN_ANY else unit_word(text)


def checked_unit(value: Any) -> str | None:
    """The value of a file's `unit` key, which may be missing."""
    if value is None:
        return None
    if not isinstance(value, str) or (unit := unit_word(value)) is None:
        raise InputError(f"unit cannot be {value!r:.60}; {suggest(value, SECONDS_IN)}")
    return unit


def convert(time: Any, source: str | None, target: str | None) -> Any:
    """A time or an array of them in another unit. Multiplying first keeps 90 minutes at exactly 1.5 hours."""
    if not source or not target or source == target:
        return time
    return time * SECONDS_IN_ANY[source] / SECONDS_IN_ANY[target]


def converted_machine(machine: Mapping[str, Any], source: str | None, target: str | None) -> dict[str, Any]:
    """A machine's keys with their times in another unit. Faulty values are left for the model to refuse."""

    def converted(table: Mapping[str, Any], times: tuple[str, ...]) -> dict[str, Any]:
        return {
            name: convert(float(value), source, target) if name in times and _is_number(value) else value
            for name, value in table.items()
        }

    keys = converted(machine, ("pm_time", "repair_time", "age"))
    if isinstance(keys.get("lifetime"), Mapping):
        keys["lifetime"] = converted(keys["lifetime"], ("scale", "mean", "life"))
    return keys


def _is_number(value: Any) -> bool:
    """As the model has it, which takes "12" too."""
    try:
        return not isinstance(value, bool) and math.isfinite(float(value))
    except (TypeError, ValueError, OverflowError):
        return False
