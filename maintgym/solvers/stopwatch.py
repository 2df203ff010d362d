"""The clock of time limits. It stands still while numba compiles, so a first run is slower but no worse."""

import time

from numba.core import event


class _Compiling(event.Listener):
    seconds = 0.0
    _depth = 0  # kernels compile the kernels that they call
    _began = 0.0

    def on_start(self, event: event.Event) -> None:
        self._began = self._began if self._depth else time.monotonic()
        self._depth += 1

    def on_end(self, event: event.Event) -> None:
        self._depth = max(self._depth - 1, 0)
        if not self._depth:
            self.seconds += time.monotonic() - self._began


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def now() -> float:
    return time.monotonic() - _compiling.seconds
