"""The best order around a common due date, on a machine that never fails and gets no PM.

Some best order is V-shaped: the early jobs run by falling time / `early`, the late ones by rising
time / `late`, and between them stands one pivot, which may be any job. So a solution is a side for each job.
With a free start, work either begins at 0 or the pivot ends on the due date.
"""

import math

import numpy as np

from maintgym.model.objectives import has_free_start
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.common_due_date.anneal import anneal
from maintgym.solvers.common_due_date.proved_sides import exact_sides
from maintgym.solvers.common_due_date.relaxation import relax
from maintgym.solvers.common_due_date.sides import DueJobs, due_jobs, schedule
from maintgym.solvers.shared.method import Settings


def best_due_order(problem: Problem, settings: Settings) -> tuple[np.ndarray, float, float, bool]:
    """(job indices in running order, start, cost, whether that cost is proved least).

    `settings.iterations` counts thousands of the local search's moves.
    """
    jobs = due_jobs(tariff_of(problem), has_free_start(problem.objective))
    sides = exact_sides(jobs, settings.deadline)
    if sides is not None:
        return *schedule(jobs, sides), True
    bound, shares = relax(jobs, settings.deadline)
    bound = _rounded_up(jobs, bound)
    order, start, cost = schedule(jobs, anneal(jobs, shares, bound, settings))
    return order, start, cost, cost <= bound * (1 + 1e-9)


def due_order_bound(problem: Problem, deadline: float = math.inf) -> float:
    """No schedule of the nominal times costs less, however it idles. It is exact where that is cheap."""
    jobs = due_jobs(tariff_of(problem), free_start=True)  # idling between jobs gains nothing on a late start
    sides = exact_sides(jobs, deadline)
    return _rounded_up(jobs, relax(jobs, deadline)[0]) if sides is None else schedule(jobs, sides)[2]


def _rounded_up(jobs: DueJobs, bound: float) -> float:
    """Whole times and weights make the least cost whole."""
    numbers = np.concatenate([jobs.times, jobs.early, jobs.late, [jobs.due]])
    return bound if (numbers % 1).any() else max(bound, float(math.ceil(bound * (1 - 1e-9))))
