"""Seeded shops of any size, for comparing planners. All of their figures are simulated."""

import numpy as np

from maintgym import Problem

KINDS = ("releases", "set-ups", "last finish", "failures")
STEADY = {"wear": "restart", "pm_time": 8, "repair_time": 25, "lifetime": "none"}
FAILING = (
    STEADY | {"repair_cv": 0.5, "lifetime": {"kind": "weibull", "shape": 3, "scale": 180}},
    STEADY | {"wear": "minimal_repair", "lifetime": {"kind": "weibull", "shape": 2, "scale": 140}},
)


def simulated_shop(kind: str, size: int, count: int, seed: int = 0) -> Problem:
    """`size` jobs on `count` machines, where a job takes within 30% of its time of 10 to 60.

    "releases" has release and due dates, "set-ups" has due dates and six families, and "last finish" has
    none of them. "failures" is "releases" on machines that fail, with a technician for every five.
    """
    random = np.random.default_rng([seed, size])
    times = random.integers(10, 61, size)
    span, setups = int(times.sum() / count), random.integers(5, 16, 6)
    jobs = []
    for time in times.tolist():
        factors, family = random.uniform(0.7, 1.3, count), int(random.integers(6))
        job = {"time": time, "times": {f"M{at + 1}": round(time * factors[at]) for at in range(count)}}
        release, slack, weight = (
            int(random.integers(*ends)) for ends in ((0, span // 2), (0, span // 3), (1, 6))
        )
        if kind != "last finish":
            job |= {"due": release + time + slack, "weight": weight}
        if kind == "set-ups":
            job |= {"family": f"F{family}", "setup": int(setups[family])}
        elif kind != "last finish":
            job["release"] = release
        jobs.append(job)
    table = {"jobs": jobs, "machines": [STEADY] * count, "objective": {"kind": "tardiness"}}
    if kind == "last finish":
        table["objective"] = {"kind": "last_finish"}
    if kind == "failures":
        table["machines"] = [FAILING[at % 2] | {"age": int(random.integers(60))} for at in range(count)]
        table |= {
            "crew": -(-count // 5),
            "objective": {"kind": "tardiness", "pm_cost": 10, "repair_cost": 60},
        }
    return Problem.from_dict(table)
