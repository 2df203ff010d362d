"""Errors that the user can mend, and helpers to word them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A fault in what the user gave. The message names the place, the value and the mend."""


class TooLargeError(InputError):
    """The request is sound, but beyond a stated limit of size or memory."""


def suggest(word: object, known: Iterable[str]) -> str:
    """A hint for a mistyped name: the nearest known one, or else the first few of them."""
    names = list(known)
    by_lower_case = {name.lower(): name for name in names}
    nearest = get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return f"choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}"
