"""The expected cost of landing on a curve, over the times at which a job's set-up may begin."""

import math

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.solvers.policies.curves import Landing, combined, shifted, smeared

_LONG_GAP = 32  # cells


@compiled
def smeared_near_corners(
    later: np.ndarray,
    landing: Landing,
    atoms: np.ndarray,
    cell: float,
    setup: float,
    start: float,
    end: float,
) -> tuple[np.ndarray, float]:
    """`smeared`, without a grid where no duration lands near a corner. So a far due date costs nothing."""
    stretches, high = [(start, end)], start + cell
    for corner in _with_due(later, landing.due):
        first = min(corner - setup - atoms[-1, 0], end)
        if first > high + _LONG_GAP * cell:
            stretches[-1] = (stretches[-1][0], high)
            stretches.append((start + (np.floor((first - start) / cell) - 1) * cell, end))
        high = max(high, corner - setup - atoms[0, 0] + cell)
    curve, most = smeared(later, landing, atoms, cell, setup, *stretches[0])
    for low, high in stretches[1:]:
        part, bend = smeared(later, landing, atoms, cell, setup, low, high)
        curve, most = np.concatenate((curve, part)), max(most, bend)
    return curve, most


@compiled
def _with_due(curve: np.ndarray, due: float) -> np.ndarray:
    """The times of its corners and the due date, in order, and then inf."""
    times, place = np.empty(len(curve) + 2), len(curve)
    for corner in range(len(curve)):
        times[corner] = curve[corner, 0]
    while place and times[place - 1] > due:
        times[place], place = times[place - 1], place - 1
    times[place], times[-1] = due, math.inf
    return times


@compiled
def with_points(
    total: np.ndarray, later: np.ndarray, landing: Landing, atoms: np.ndarray, chance: float, setup: float
) -> np.ndarray:
    """`total`, plus the cost of landing after each of these durations."""
    start, end, last = total[0, 0], total[-1, 0], len(atoms) - 1
    mass, moment = atoms[last, 1], atoms[last, 1] * atoms[last, 0]
    # Past the last corner only the mean counts.
    while last > 0 and start + setup + atoms[last - 1, 0] >= max(later[-1, 0], landing.due):
        last -= 1
        mass, moment = mass + atoms[last, 1], moment + atoms[last, 1] * atoms[last, 0]
    if mass > 0.0:
        total = combined(
            total, shifted(later, landing, setup + moment / mass, start, end), chance * mass, False
        )
    for atom in range(last - 1, -1, -1):
        part = shifted(later, landing, setup + atoms[atom, 0], start, end)
        total = combined(total, part, chance * atoms[atom, 1], False)
    return total
