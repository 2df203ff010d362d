"""A lower bound, from letting each job split its work between the two sides of the due date.

Work is charged by its mean distance from the due date, which is half a job away from the job's end. On each
side the best order is then known, and the cost is a convex quadratic in the early work of each job, as in
Skutella's relaxation for parallel machines. Frank and Wolfe's method minimises it, and each of its steps
yields a bound, so stopping early is safe.
"""

import numpy as np

from maintgym.base import stopwatch
from maintgym.solvers.common_due_date.sides import DueJobs

_STEPS = 400
_TOLERANCE = 1e-6


def relax(jobs: DueJobs, deadline: float) -> tuple[float, np.ndarray]:
    """The bound, and the share of each job that runs early."""
    times = jobs.times
    work = times * min(0.5 if jobs.free_start else 1.0, jobs.due / times.sum())
    cost, slopes = _cost(jobs, work)
    bound = 0.0
    for _ in range(_STEPS):
        direction = _steepest(jobs, slopes) - work
        gap = -float(slopes @ direction)
        bound = max(bound, cost - gap)
        if gap <= _TOLERANCE * abs(cost) or stopwatch.now() > deadline:
            break
        curvature = _cost(jobs, work + direction)[0] - cost + gap
        work = work + direction * (gap / (2 * curvature) if 2 * curvature > gap else 1.0)
        cost, slopes = _cost(jobs, work)
    return bound * (1 - 1e-12), work / times


def _cost(jobs: DueJobs, work: np.ndarray) -> tuple[float, np.ndarray]:
    """The relaxed cost of this early work, and its gradient."""
    cost, slopes = 0.0, np.zeros(len(work))
    sides = ((1, work, jobs.early, jobs.early_rank), (-1, jobs.times - work, jobs.late, jobs.late_rank))
    for sign, amounts, weights, rank in sides:
        amount, rate = amounts[rank], (weights / jobs.times)[rank]
        reach, charged = np.cumsum(amount), rate * amount
        to_end = -0.5 * sign * weights[rank]
        cost += float(charged @ (reach - 0.5 * amount) + to_end @ amount)
        slopes[rank] += sign * (rate * reach + charged.sum() - np.cumsum(charged) + to_end)
    return cost, slopes


def _steepest(jobs: DueJobs, slopes: np.ndarray) -> np.ndarray:
    """The early work that is best for a linear cost. A fixed start must fill the time before the due date."""
    order = np.argsort(slopes)
    times = jobs.times[order]
    work = np.empty(len(order))
    work[order] = np.clip(jobs.due - (np.cumsum(times) - times), 0.0, times)
    return np.where(slopes < 0, work, 0.0) if jobs.free_start else work
