"""One interpreted call, which may be given up at any point and then leaves no trace."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_TICKS_A_LOOK = 500  # at the clock


class GiveUp(Exception):
    """The call has had its time, or has met something whose compiled result could differ."""


class _Attempt:
    """One at a time: the caller holds numba's compiler lock."""

    def __init__(self) -> None:
        self.overwritten: list[tuple[Any, Any, Any]] = []  # array or record, index, old value
        self._deadline, self._ticks = 0.0, 0

    @contextmanager
    def lasting(self, seconds: float) -> Iterator[None]:
        self._deadline, self._ticks = time.thread_time() + seconds, 0
        try:
            yield
        except BaseException:
            for target, index, old in reversed(self.overwritten):
                target[index] = old
            raise
        finally:
            self.overwritten.clear()

    def tick(self) -> None:
        self._ticks += 1
        if self._ticks > _TICKS_A_LOOK:
            self._ticks = 0
            if time.thread_time() > self._deadline:
                raise GiveUp("out of time")


ATTEMPT = _Attempt()
