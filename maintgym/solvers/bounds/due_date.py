"""The bound by the clock for earliness and tardiness on one machine, and prices to begin it with."""

import numpy as np

from maintgym.model.machine import law_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.by_clock import Dates, Station, clock_bound
from maintgym.solvers.common_due_date.relaxation import relax
from maintgym.solvers.common_due_date.sides import EARLY, LATE, due_jobs, schedule
from maintgym.solvers.shared.method import Settings

_PLACES = 200
_FEWEST_PASSES = 6


def due_date_bound(problem: Problem, lengths: np.ndarray, settings: Settings) -> float:
    """No policy costs less, whenever it starts. `lengths` only suggest how long the jobs take on average."""
    tariff, law, span = tariff_of(problem), law_of(problem.machines[0]), float(lengths.sum())
    jobs = due_jobs(tariff._replace(times=lengths), free_start=True)
    shares = relax(jobs, settings.timed_share(0.1).deadline)[1]
    order = schedule(jobs, np.where(shares > 0.5, EARLY, LATE))[0]
    nothing = np.zeros(len(order))
    dates = Dates(nothing + tariff.prices.due, tariff.early, tariff.late, nothing)
    guess = _marginal_costs(dates, lengths, order)
    if not guess.any():
        return 0.0
    horizon = max(span, tariff.prices.due + 0.6 * span) + 0.1 * span + 3 * lengths.max()
    steps = (guess + guess.mean()) / 2 / len(order)
    return clock_bound(
        [Station(law, tariff.times)], dates, tariff.prices, horizon, (guess, steps), _FEWEST_PASSES, settings
    )


def _marginal_costs(dates: Dates, lengths: np.ndarray, order: np.ndarray) -> np.ndarray:
    """For each job, the least of its own charge and the worth of the time that it takes, along the order."""
    due, ends = dates.due[0], np.cumsum(lengths[order])
    early, late = np.cumsum(dates.early[order]), np.cumsum(dates.late[order][::-1])[::-1]
    ends += max(due - ends[np.argmax(early >= late - dates.late[order])], 0.0)
    pivot = min(int(np.searchsorted(ends, due)), len(order) - 1)
    # A moment is worth the tardiness of all later jobs, less what later early jobs would gain by a delay.
    rates = np.where(np.arange(len(order)) < pivot, np.maximum(late[pivot] - early[pivot] + early, 0.0), late)
    worth = np.cumsum(rates * lengths[order])
    places = np.append(np.linspace(ends[0], ends[-1], _PLACES), due)[:, None]
    clock, worth = np.append(ends[0] - lengths[order[0]], ends), np.append(0.0, worth)
    taken = np.interp(places, clock, worth) - np.interp(places - lengths, clock, worth)
    taken += rates[0] * np.maximum(clock[0] + lengths - places, 0.0)
    return (dates.charges(places) + taken).min(axis=0)
