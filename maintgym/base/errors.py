"""Errors that the user can mend, and helpers to word them."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any, cast


class InputError(ValueError):
    """A fault in what the user gave. The message names the place, the value and the mend.

    Example:
        >>> try:
        ...     maintgym.solve("cost-8", time_limit=-1)
        ... except maintgym.InputError as error:
        ...     print(error)
        the time limit must be a positive number of seconds, not -1
    """


class TooLargeError(InputError):
    """The request is sound, but beyond a stated limit of size or memory."""


class InputWarning(UserWarning):
    """Something in what the user gave was left unused, or was taken in a way that they may not expect."""


def suggest(word: object, known: Iterable[str]) -> str:
    """A hint for a mistyped name: the nearest known one, or else the first few of them."""
    names = list(known)
    by_lower_case = {name.lower(): name for name in names}
    nearest = get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return f"choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}"


def some(names: list[str]) -> str:
    """The first few names, and how many more there are."""
    return ", ".join(map(repr, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """An argument that must be a whole number in a range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or value % 1
        or not least <= cast(int, value) <= most
    ):
        span = f"from {least} up" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r:.60}")
    return int(cast(int, value))
