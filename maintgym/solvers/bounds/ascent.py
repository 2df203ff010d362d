"""Raising the prices of the jobs, by Shor's r-algorithm.

A relaxation gives a valid bound at any prices, and says how often each job is then missed. The bound is
concave in the prices and has many ridges. Each step follows the misses, in a space that is shrunk across the
ridges met so far. Whenever it stops, the best bound so far stands.
"""

from collections.abc import Callable

import numpy as np

from maintgym.solvers.bounds.effort import is_timed
from maintgym.solvers.shared.method import Settings

Relaxation = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From prices to a bound and its slope: the jobs of each kind, less those that the relaxation finishes."""

_SHRINK = 2.5
_LONGER, _SHORTER = 1.3, 0.95  # the step, after a search along one line that was long or short
_SETTLED = 1e-7
_MOST_NUMBERS = 4e6  # kept to describe the ridges


def ascend(
    relaxed: Relaxation, prices: np.ndarray, steps: np.ndarray, passes: int, settings: Settings
) -> tuple[float, np.ndarray]:
    """The best bound in at most so many passes, and its prices. `steps` are the prices' first moves."""
    before_a_pass = settings.seconds_left()
    value, slope = relaxed(prices)
    a_pass = before_a_pass - settings.seconds_left() if before_a_pass < np.inf else 0.0
    best, slope = (value, prices), slope * steps
    ridges, met = np.empty((min(passes, int(_MOST_NUMBERS / len(prices))), len(prices))), 0
    length, done, moved = np.sqrt(len(prices)), 1, 0.0

    def shrunk(vector: np.ndarray) -> np.ndarray:
        return vector - (ridges[:met] @ vector) @ ridges[:met]

    while done < passes and slope.any() and settings.seconds_left() > a_pass:
        direction = shrunk(slope)
        if met == len(ridges) or direction @ slope < 1e-10 * (slope @ slope):  # out of room or of digits
            direction, length, met = slope.copy(), moved, 0
        direction /= np.sqrt(direction @ slope)
        if not length * (direction @ slope) > _SETTLED * abs(best[0]):
            break
        before, tried, moved = slope, 0, length * np.linalg.norm(direction)
        while direction @ slope > 0 and done < passes and settings.seconds_left() > a_pass:
            prices = prices + length * steps * direction
            value, slope = relaxed(prices)
            slope, tried, done = slope * steps, tried + 1, done + 1
            best = (value, prices) if value > best[0] else best
            length *= _LONGER if tried > 2 else 1.0
        length *= _SHORTER if tried == 1 else 1.0
        across = shrunk(slope - before)
        if (size := across @ (slope - before)) > 0:
            ridges[met], met = across * np.sqrt((1 - _SHRINK**-2) / size), met + 1
    return best


def passes_for(kinds: int, seconds_a_pass: float, seconds: float, settings: Settings) -> int:
    """Enough to settle. In a run by iterations, which must repeat, no more than should fit the time."""
    enough = 200 + 20 * kinds
    return enough if is_timed(settings) else int(min(enough, 1 + seconds / seconds_a_pass))
