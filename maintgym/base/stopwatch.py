"""The clock of time limits.

It stands still while numba compiles, so that a first run is slower but no worse. Ctrl-C can set it forward,
which ends every search as its deadline would, at a point where the best answer so far is whole.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

LONGEST_LIMIT = 1e8  # seconds; Ctrl-C sets the clock forward by more
PAUSE = "maintgym:pause"  # a numba event, for other work that a compiled kernel would have saved


class _Adjustments(event.Listener):
    compiling = 0.0
    skipped = 0.0
    _depth = 0  # kernels compile the kernels that they call
    _began = 0.0

    def on_start(self, event: event.Event) -> None:
        self._began = self._began if self._depth else time.monotonic()
        self._depth += 1

    def on_end(self, event: event.Event) -> None:
        self._depth = max(self._depth - 1, 0)
        if not self._depth:
            self.compiling += time.monotonic() - self._began


_adjustments = _Adjustments()
event.register("numba:compile", _adjustments)
event.register(PAUSE, _adjustments)


def now() -> float:
    return time.monotonic() - _adjustments.compiling + _adjustments.skipped


@contextmanager
def ctrl_c_ends_the_time() -> Iterator[threading.Event]:
    """The first Ctrl-C makes all deadlines pass, and sets the event. A second one aborts as usual."""
    pressed = threading.Event()

    def skip() -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()
        _adjustments.skipped = 2 * LONGEST_LIMIT

    try:
        with _on_ctrl_c(skip):
            yield pressed
    finally:
        if pressed.is_set():
            _adjustments.skipped = 0.0


@contextmanager
def ctrl_c_aborts() -> Iterator[None]:
    """For work that is made of many solves, where one that was cut short must not pass for a result."""

    def abort() -> None:
        raise KeyboardInterrupt

    with _on_ctrl_c(abort):
        yield


@contextmanager
def _on_ctrl_c(action: Callable[[], None]) -> Iterator[None]:
    """Take Ctrl-C, unless an outer caller or the user's program already has."""
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, lambda number, frame: action())
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
