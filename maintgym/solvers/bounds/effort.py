"""How fine a bound's grid may be: the time that it has, and the unit on which no time needs rounding."""

import math

import numpy as np

from maintgym.solvers.shared.method import Settings

_SECONDS_AN_ITERATION = 5e-4
_MOST_SECONDS = 30.0
_DIVISORS = 1024


def is_timed(settings: Settings) -> bool:
    return settings.iterations is None and settings.deadline < math.inf


def planned_seconds(settings: Settings) -> float:
    """The time to size a bound for. A run by iterations must repeat, unless they are far beyond its time."""
    left = min(max(settings.seconds_left(), 0.0), _MOST_SECONDS)
    if settings.iterations is None:
        return left
    counted = min(settings.iterations * _SECONDS_AN_ITERATION, _MOST_SECONDS)
    return counted if counted <= 4 * left else left


def common_unit(times: np.ndarray, least: float) -> float | None:
    """The largest length, of at least `least`, that divides every time to within rounding; or None."""
    times = np.unique(times[times > 0])
    units = times[0] / np.arange(1, min(int(times[0] / least), _DIVISORS) + 1)
    for sample in (times[-4:], times):  # a few times rule out nearly all
        counts = sample / units[:, None]
        units = units[(np.abs(counts - counts.round()) <= 1e-13 * counts).all(axis=1)]
    return float(units[0]) if len(units) else None


def whole_cells(lengths: np.ndarray | float, cell: float) -> np.ndarray:
    """Lengths in cells, rounded down. One that lacks only the last digits of a whole cell has it."""
    return np.minimum(np.asarray(lengths) / cell * (1 + 1e-12), 2.0**40).astype(np.int64)
