"""Grids over time, for a duration that has a density, and the error that they leave."""

import math
from collections.abc import Sequence

from maintgym.model.hazard import time_to_hazard
from maintgym.model.machine import law_of
from maintgym.model.problem import Problem, tariff_of

MOST_ERROR = 1e-4  # of the value, for a result to count as exact


def needs_grid(problem: Problem) -> bool:
    return bool(law_of(problem.machines[0])["continuous"]) and tariff_of(problem).reads_clock


def first_cell(problem: Problem) -> float:
    """A coarse cell to refine from. It divides the PM time, so that PMs keep clocks on the grid."""
    cell, pm_time = float(tariff_of(problem).times.mean()) / 4, problem.machines[0].pm_time
    return pm_time / math.ceil(pm_time / cell - 1e-9) if pm_time > cell / 2 else cell


def widest_sound_cell(problem: Problem) -> float:
    """A cell wider than the spread of a duration cannot see it, and halving it may then change nothing."""
    law, times = law_of(problem.machines[0]), tariff_of(problem).times
    if law["noise"]:
        return float(law["noise"] * times.mean() * min(law["slowdown"][: law["branches"]]))
    oldest = float(times.sum() + law["wear"])
    young, old = (time_to_hazard(law["life"], 0.0, hazard, 2 * oldest) for hazard in (0.17, 1.8))
    return (old - young) / 2 if young < oldest else math.inf


def grid_error(values: Sequence[float]) -> float:
    """The error of the last of these values, each on a grid with half the cell of the one before.

    Errors fall with the square of the cell, so the last change is about three times the error that is left.
    The change before it guards against two grids that agree by luck.
    """
    if len(values) < 3:
        return math.inf
    return max(abs(values[-1] - values[-2]), abs(values[-2] - values[-3]) / 4)
