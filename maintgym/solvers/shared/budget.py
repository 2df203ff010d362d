"""Keeping an exact solver within its memory and its time."""

import math
from collections.abc import Iterator

from maintgym.base.errors import TooLargeError
from maintgym.base.limits import MAX_SOLVER_BYTES
from maintgym.solvers.shared.method import Settings


def check_size(memory: float, seconds: float, settings: Settings) -> None:
    """Refuse at once what cannot fit. `seconds` is a rough estimate, so only a clear excess counts."""
    if memory > MAX_SOLVER_BYTES:
        amount = f"at least {memory / 2**30:,.1f} GB" if memory < 2**50 else "more than a million GB"
        raise TooLargeError(
            f"an exact solution would need {amount} of memory, and the limit is "
            f"{MAX_SOLVER_BYTES / 2**30:g} GB; use method 'best'"
        )
    if seconds > 2 * settings.seconds_left():
        raise TimeoutError


def as_float(count: int) -> float:
    return float(count) if count < 10**200 else math.inf


def checkpoint(settings: Settings, stage: str, fraction: float) -> None:
    """Give up if the time has run out, and else report progress."""
    if settings.seconds_left() < 0:
        raise TimeoutError
    settings.progress(stage, fraction)


def in_blocks(
    first: int, stop: int, block: float, settings: Settings, stage: str
) -> Iterator[tuple[int, int]]:
    """Ranges for a kernel, between which the time limit, the progress bar and Ctrl-C get their turn."""
    size = max(int(block), 1)
    for low in range(first, stop, size):
        if low > first:
            checkpoint(settings, stage, (low - first) / (stop - first))
        yield low, min(low + size, stop)
