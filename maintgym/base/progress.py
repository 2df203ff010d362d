"""How long computations report their progress without printing."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is going on and the fraction done, from 0 to 1."""


def silent(stage: str, fraction: float) -> None:
    """The default: report to nobody."""
