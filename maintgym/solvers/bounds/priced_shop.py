"""The bound by the clock for a shop under `tardiness` or `completion`.

Each machine is a recursion of `priced_by_clock`, with its wear, PMs and repairs, and only the prices of the
jobs tie them together. Set-ups and waits for a technician are left out, which weakens it where they matter.
"""

from collections import Counter

import numpy as np

from maintgym.model.machine import law_of
from maintgym.model.problem import Problem, shop_times, tariff_of
from maintgym.solvers.bounds.effort import planned_seconds
from maintgym.solvers.bounds.parallel_machines import unnamed
from maintgym.solvers.bounds.priced_by_clock import Dates, Station, clock_bound, grid_for
from maintgym.solvers.shared.method import Settings

_LEAST_SECONDS, _FEWEST_PASSES = 0.1, 100
_SLOWER = 1.8  # than the nominal times, at a generous guess


def priced_shop_bound(problem: Problem, settings: Settings) -> float:
    """No live policy or plan costs less. 0 for another objective, or if there is too little time."""
    tariff, times = tariff_of(problem), shop_times(problem)
    weights = tariff.late + tariff.holding  # a completion time is tardiness from 0
    if (
        tariff.prices.time
        or tariff.early.any()
        or not weights.any()
        or planned_seconds(settings) < _LEAST_SECONDS
    ):
        return 0.0
    dues = np.where(tariff.late > 0, [job.due or 0.0 for job in problem.jobs], 0.0)
    dates = Dates(dues, np.zeros(len(dues)), weights, np.array([job.release for job in problem.jobs]))
    alike = Counter(
        (unnamed(machine), row.tobytes()) for machine, row in zip(problem.machines, times, strict=True)
    )
    stations = [
        Station(law_of(machine), np.frombuffer(row), count) for (machine, row), count in alike.items()
    ]
    mean = times.sum(axis=0) / np.count_nonzero(times, axis=0)
    loads = (times / np.count_nonzero(times, axis=0)).sum(axis=1)
    horizon = max(dates.release.max() + _SLOWER * loads.max(), np.median(dues)) + 3 * mean.max()
    if not (grid := grid_for(stations, horizon, _FEWEST_PASSES, False, settings)):
        return 0.0
    steps = 0.02 * weights.mean() * mean * np.sqrt(len(dues) / len(times))
    guess = dates.charges(dates.release + mean)
    return clock_bound(stations, dates, tariff.prices, horizon, grid, (guess, steps), settings)
