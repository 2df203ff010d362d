"""The interval rules written out plainly, on scipy's distributions, as an independent check."""

import itertools
from functools import cache

from scipy import integrate, stats


def rule_cost(data, name, tau, order=None):
    """The expected objective on a Weibull machine, for any objective but earliness and tardiness."""
    machine, objective, jobs = data["machines"][0], data["objective"], data["jobs"]
    times = [job["time"] for job in jobs]
    shape, scale = machine["lifetime"]["shape"], machine["lifetime"]["scale"]
    life = stats.weibull_min(shape, scale=scale)
    pm_cost, repair_cost = objective.get("pm_cost", 0), objective.get("repair_cost", 0)

    @cache
    def risk(age, time):
        lost = integrate.fixed_quad(lambda work: work * life.pdf(age + work), 0, time, n=60)[0]
        return life.sf(age + time) / life.sf(age), lost / life.sf(age)

    @cache
    def value(left, age):
        if not left:
            return 0.0
        fitting = [job for job in left if age + times[job] <= tau * (1 + 1e-9)] if name == "ffd" else []
        job = (fitting or left)[0]
        time, rest = times[job], tuple(other for other in left if other != job)
        rate = objective.get("delay_cost", 1)
        if objective["kind"] == "completion":
            rate = sum(jobs[other]["weight"] for other in left)
        cost, fresh = 0.0, age == 0
        if age > 0 and age + time > tau * (1 + 1e-9):
            cost, age = pm_cost + rate * machine["pm_time"], 0.0
        repair = repair_cost + rate * machine["repair_time"]
        if machine["wear"] == "minimal_repair":
            failures = ((age + time) / scale) ** shape - (age / scale) ** shape
            return cost + rate * time + repair * failures + value(rest, age + time)
        survives, lost = risk(age, time)
        cost += survives * (rate * time + value(rest, age + time)) + rate * lost + (1 - survives) * repair
        if not machine["retry_can_fail"]:
            return cost + (1 - survives) * (rate * time + value(rest, time))
        return cost / survives if fresh else cost + (1 - survives) * value(left, 0.0)

    ranked = order or sorted(range(len(jobs)), key=lambda job: times[job] if name == "spt" else -times[job])
    orders = list(itertools.permutations(ranked)) if name == "random-order" else [tuple(ranked)]
    mean = sum(value(order, machine["age"]) for order in orders) / len(orders)
    return mean - objective.get("delay_cost", 0) * sum(times)
