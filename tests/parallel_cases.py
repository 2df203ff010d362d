"""Seeded small problems on machines that break down, and their optima by brute force."""

from functools import cache
from itertools import permutations, product

import numpy as np

from maintgym.evaluation.plan_exact import machine_costs, sequence_cost
from maintgym.model.machine import law_of
from maintgym.model.plan import sequences_of
from maintgym.model.problem import Problem, tariff_of

COST = {"kind": "cost", "pm_cost": 12, "repair_cost": 90, "delay_cost": 1.5}
MACHINE = {"pm_time": 5, "repair_time": 15, "lifetime": {"kind": "weibull", "shape": 2.5, "scale": 90}}
REPAIR = {"wear": "minimal_repair", **MACHINE}
RESTART = {"wear": "restart", "retry_can_fail": False, **MACHINE}


def problem_of(jobs, machines, objective="makespan"):
    return Problem.from_dict({"jobs": jobs, "objective": objective, "machines": machines})


def random_machine(random, wear, *, ageing=False):
    """Any lifetime, short or long, or with `ageing` only those whose hazard increases."""
    mean = random.choice([60, 100, 200, 1000]) * random.uniform(1, 1.3)
    lives = [
        {"kind": "weibull", "shape": random.uniform(1.3, 7), "scale": mean},
        {"kind": "gamma", "mean": mean, "cv": random.uniform(0.2, 0.8)},
        {"kind": "lognormal", "mean": mean, "cv": random.uniform(0.15, 1.2)},
        {"kind": "weibull", "shape": random.uniform(0.3, 0.9), "scale": mean},
        {"kind": "exponential", "mean": mean},
        {"kind": "fixed", "life": mean} if wear == "restart" else {"kind": "none"},
    ]
    machine = {
        "wear": wear,
        "pm_time": random.uniform(0.5, 9) * (ageing or random.random() > 0.1),
        "repair_time": random.uniform(5, 60) * (ageing or random.random() > 0.1),
        "age": random.uniform(0, 90) * (random.random() < 0.7),
        "lifetime": lives[random.integers(2) if ageing or random.random() < 0.3 else random.integers(6)],
    }
    return machine | ({"retry_can_fail": bool(random.integers(2))} if wear == "restart" else {})


def random_problem(seed, jobs, wears, objective="makespan", *, ageing=False):
    """Real times; in a third of the problems some jobs are equal, and so are machines of one law."""
    random = np.random.default_rng(seed)
    times, weights = random.uniform(2, 55, jobs), random.uniform(0, 3, jobs) if seed % 2 else np.ones(jobs)
    machines = [random_machine(random, wear, ageing=ageing) for wear in wears]
    if seed % 3 == 0:
        times[1:3], weights[1] = times[0], weights[0]
        machines = [machines[wears.index(wear)] for wear in wears]
    entries = [{"time": time, "weight": weight} for time, weight in zip(times, weights, strict=True)]
    return problem_of(entries, machines, objective)


def in_unit(problem, factor):
    """The same minimal-repair problem, with Weibull lives, in another unit of time."""
    data = problem.to_dict()
    for job in data["jobs"]:
        job["time"] *= factor
    for machine in data["machines"]:
        machine["lifetime"]["scale"] *= factor
        machine |= {key: machine[key] * factor for key in ("pm_time", "repair_time", "age")}
    return Problem.from_dict(data)


def finishes(problem, plan):
    return machine_costs(problem, sequences_of(problem, plan))[:, 0]


@cache
def brute_force(problem):
    """(the optimum, the latest that the earliest machine can then end), over all plans."""
    tariff, count = tariff_of(problem), len(problem.machines)

    @cache
    def least(machine, jobs):
        law, flags = (
            law_of(problem.machines[machine]),
            np.array([*product((0, 1), repeat=len(jobs))], np.int64),
        )
        orders = np.array([*permutations(jobs)], np.int64)
        return min(sequence_cost(law, tariff, order, pms)[0] for order in orders for pms in flags)

    ends = np.array(
        [
            [least(machine, tuple(np.flatnonzero(np.equal(owners, machine)))) for machine in range(count)]
            for owners in product(range(count), repeat=len(problem.jobs))
        ]
    )
    optimum = ends.max(axis=1).min()
    return optimum, ends[ends.max(axis=1) <= optimum * (1 + 1e-12)].min(axis=1).max()
