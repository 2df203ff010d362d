"""The results on the random batches, by size."""

from typing import Any

import numpy as np

from maintgym.reproduction.rows import Distance, Row, compare, sampling_error

SIZES = tuple(range(20, 101, 10))
BATCHES = 20  # of each size, as in the paper
INTERVALS = (3, 5, 10, 15, 20)
CLAIMED, TRUE, CLAIMED_PMS, TRUE_PMS = range(4)
OTHER_VALUATION = (
    "Neither equation 12 nor the true expectation gives the paper's figure, and it states no other way of "
    "valuing a plan with no PM or with periodic PM. A larger credit for a PM, tried at table 7, brings "
    "some of its figures nearer."
)


class Study:
    """The results of `solve_batch`, by size."""

    def __init__(self, cells: list[dict[str, Any]], results: list[dict[str, Any]]) -> None:
        pairs = list(zip(cells, results, strict=True))
        self._results = {size: [found for cell, found in pairs if cell["jobs"] == size] for size in SIZES}

    def of(self, size: int, name: str, column: int = CLAIMED) -> np.ndarray:
        return np.array([found[name][column] for found in self._results[size]])

    def excess(self, size: int, name: str, column: int = CLAIMED, over: str = "base") -> np.ndarray:
        """In percent, for each batch."""
        return 100 * (self.of(size, name, column) / self.of(size, over, column) - 1)

    def distance(self, size: int, name: str) -> Distance:
        bounded = [found for found in self._results[size] if "optimum" in found]
        value, optimum = np.mean([(found[name][TRUE], found["optimum"][0]) for found in bounded], axis=0)
        return Distance(float(value), float(optimum), all(found["optimum"][1] for found in bounded))

    def credited_excess(self, size: int, name: str, over: str = "base") -> float:
        """The mean of `excess`, if equation 12 credited a PM with 0.036 of the next job."""
        return float(self.excess(size, f"credited {name}", over=f"credited {over}").mean())


def sampled(item: str, published: str, samples: np.ndarray, **rest: Any) -> Row:
    """Our mean over the batches against the paper's mean over its own."""
    return compare(item, published, float(samples.mean()), stderr=sampling_error(samples, BATCHES), **rest)
