"""A plan to begin with, which is also the answer if there is no time to search."""

import numpy as np

from maintgym.engine.shop.plan_policy import Steps
from maintgym.solvers.search.shop.estimate_inputs import EstimateInputs
from maintgym.solvers.search.shop.frame import grouped, machines_of
from maintgym.solvers.search.shop.lane_annealing import Walker

_PERIODS = (2**62, 40, 20, 10, 6, 4, 3, 2, 1)  # in jobs


def listed_steps(outlook: EstimateInputs) -> Steps:
    """Without PMs: each job in its turn goes to the machine that would end it first."""
    shop, jobs = outlook.shop, outlook.shop.jobs[outlook.waiting]
    on_time = np.maximum(jobs["due"], jobs["release"] + jobs["time"])
    turns = on_time if jobs["late"].any() else jobs["release"]
    urgency = (jobs["holding"] + jobs["late"]) / jobs["time"]
    order = outlook.waiting[np.lexsort((-jobs["time"], -urgency, turns))]
    free, machines = outlook.starts["time"].copy(), np.empty(len(order), np.int64)
    speeds, releases = outlook.wears["speed"].copy(), shop.jobs["release"]
    for at, job in enumerate(order):
        times = shop.times[:, job]
        ends = np.maximum(free, releases[job]) + times * speeds
        ends[times == 0] = np.inf
        machine = machines[at] = ends.argmin()
        free[machine] = ends[machine]
    return grouped(order, np.zeros(len(order)), machines, len(free))


def with_regular_pms(walker: Walker, steps: Steps) -> Steps:
    """Each machine gets a PM every so many jobs, as the estimate finds best for it."""
    machines, price = machines_of(steps), walker.outlook.shop.terms["time_price"]
    places, costs = np.arange(len(machines)) - steps.edges[machines], []

    def every(period: int | np.ndarray) -> Steps:
        return steps._replace(pms=((places > 0) & (places % period == 0)).astype(np.int64))

    for period in _PERIODS:
        ends = walker.last_marks(every(period))
        costs.append(ends["cost"] + price * ends["time"] / len(ends))
    return every(np.array(_PERIODS)[np.argmin(costs, axis=0)][machines])
