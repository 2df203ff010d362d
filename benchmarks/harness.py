"""What the benchmark scripts share."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass

from maintgym.base.compiled import ALWAYS_COMPILE

os.environ[ALWAYS_COMPILE] = "1"  # or a short warm-up would leave a kernel interpreted


@dataclass(frozen=True)
class Row:
    """One measured figure. Give `at_least` or `at_most` where it has a target."""

    what: str
    value: float
    unit: str = "×"
    detail: str = ""  # the raw figures behind a ratio
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        return not too_low and (self.at_most is None or self.value <= self.at_most)


def best_seconds(function: Callable[[], object], repeats: int = 5, warm_up: bool = True) -> float:
    """The shortest wall-clock time of several calls, after one that compiles and fills caches."""
    if warm_up:
        function()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return min(times)
