"""One interpreted call, which may be given up at any point and then leaves no trace."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class GiveUp(Exception):
    """The call has used its ticks, or has met something whose compiled result could differ."""


class _Attempt:
    """One at a time: the caller holds numba's compiler lock."""

    def __init__(self) -> None:
        self.overwritten: list[tuple[Any, Any, Any]] = []  # array or record, index, old value
        self.ticks_left = 0

    @contextmanager
    def lasting(self, ticks: int) -> Iterator[None]:
        self.ticks_left = ticks
        try:
            yield
        except BaseException:
            for target, index, old in reversed(self.overwritten):
                target[index] = old
            raise
        finally:
            self.overwritten.clear()

    def tick(self) -> None:
        """For each read, write, call and loop. Unlike a clock, it gives the same choice in every run."""
        self.ticks_left -= 1
        if self.ticks_left < 0:
            raise GiveUp("too much work")


ATTEMPT = _Attempt()
