"""The bound by the clock for earliness and tardiness on one machine, and prices to begin it with."""

import numpy as np

from maintgym.model.machine import law_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.clock_moves import least_durations
from maintgym.solvers.bounds.priced_by_clock import Dates, Station, clock_bound, grid_for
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
    horizon = max(span, tariff.prices.due + 0.6 * span) + 0.1 * span + 3 * lengths.max()
    stations = [Station(law, tariff.times)]
    # Noise is paid for by the number of steps, which has no limit if a retry can fail.
    may_be_fair = not law["retry_can_fail"]
    if not (grid := grid_for(stations, horizon, _FEWEST_PASSES, may_be_fair, settings)):
        return 0.0
    prices = _marginal_costs(dates, np.maximum(lengths - tariff.times + grid.steps(tariff.times), 0.0), order)
    guess = prices, (prices + prices.mean()) / 2 / len(order)
    bound = clock_bound(stations, dates, tariff.prices, horizon, grid, guess, settings)
    if grid.fair:
        least = np.zeros(len(order)) if law["noise"] else least_durations(law, tariff.times)
        bound -= _cost_of_noise(dates, least, grid.cell)
    return max(bound, 0.0)


def _cost_of_noise(dates: Dates, least: np.ndarray, cell: float) -> float:
    """The most that the coins of a fair grid can add to any policy's cost. Jobs last at least `least`.

    There are two coins for each job and each PM, and one for the start, each of variance at most cell² / 4.
    Noise of mean 0 and variance v adds nothing where a cost is linear. To a job that ends at a distance a
    from the due date it adds at most (early + late) × (√(v + a²) - a) / 2, by Scarf's inequality. On either
    side, the k-th nearest end is at least the k - 1 shortest jobs away.
    """
    variance = (len(least) + 0.25) * cell**2
    distances = np.repeat(np.append(0.0, np.cumsum(np.sort(least))), 2)[: len(least)]
    bends = np.sort(dates.early + dates.late)[::-1]
    return float(bends @ (np.sqrt(variance + distances**2) - distances) / 2)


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
