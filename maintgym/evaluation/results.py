"""What `evaluate` and `simulate` return."""

import math
from dataclasses import dataclass

import numpy as np

AT_RISK = 0.1  # an order is at risk from this chance of being late
LUMPED = (
    "Some jobs expect more than 500 minimal repairs. Those were made in one block at the job's end, which "
    "approximates how they share the technicians."
)


@dataclass(frozen=True)
class Evaluation:
    """Expected objective, PMs and failures. Under the papers' `makespan` on several machines, `value` is the
    largest expected finish."""

    value: float
    pms: float
    failures: float
    error: float = 0.0  # of the grid, where one was needed
    stderr: float | None = None  # None unless the value had to be simulated
    warnings: tuple[str, ...] = ()  # what was assumed or approximated

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True)
class Simulation:
    """The objective over many runs. Under `makespan` it is the latest finish of each run."""

    mean: float
    stderr: float
    p50: float
    p90: float
    pms: float
    failures: float
    runs: int
    warnings: tuple[str, ...] = ()


def standard_error(samples: np.ndarray) -> float:
    return float(samples.std(ddof=1)) / math.sqrt(len(samples))
