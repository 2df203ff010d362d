"""Small problems that are hard on a bound's rounding, with their optima."""

import numpy as np
from brute_force import LAWS, OBJECTIVES, random_problem

import maintgym

LIVES = ["weibull", "gamma", "lognormal", "exponential", "fixed", "falling", "none"]


def awkward_problem(seed, law=None, kind=None):
    """Whole or real times, tiny and long jobs, free PMs and repairs, old machines and every lifetime."""
    rng = np.random.default_rng([seed, 18])
    law, kind = law or LAWS[seed % 4], kind or OBJECTIVES[seed // 4 % 4]
    timed = kind == "earliness_tardiness"
    life = rng.choice([each for each in LIVES if each != "fixed" or law != "minimal_repair"])
    data = random_problem(
        seed, law, kind, rng.integers(1, 5 if timed else 8), life.replace("falling", "gamma")
    )
    data = data.to_dict()
    jobs, objective, machine = data["jobs"], data["objective"], data["machines"][0]

    def sometimes(chance):
        return rng.random() < chance

    if sometimes(0.3):  # many equal jobs make the bound tight, so that a small slip shows
        jobs[:] = [
            {**job, "name": f"{job['name']}-{copy}"} for job in jobs[:2] for copy in range(4 if timed else 25)
        ]
        if timed:
            objective["due_date"] = rng.uniform(0, 0.8) * sum(job["time"] for job in jobs)
    if sometimes(0.2):
        jobs[0]["time"] *= rng.choice([0.01, 0.2])
    if sometimes(0.2):
        jobs[-1][rng.choice(["weight", "early", "late"])] = 0.0
    if sometimes(0.25):
        machine["pm_time"] *= rng.choice([0.0, 0.1, 8.0])
    if timed:
        objective["free_start"] = sometimes(0.4)
        objective["due_date"] *= rng.choice([0.0, 1.0, 1.0, 1.0, 3.0])
    if law == "condition":
        machine["fatigue"] = rng.choice(
            [0.0, 0.5, 1.0, 3.0, machine["fatigue"]] if not timed else [0.0, 0.0, 0.3]
        )
        machine["noise"] = rng.choice([0.0, 0.0, 0.1, 0.3])
        machine["hidden"] = not timed and len(jobs) < 8 and sometimes(0.3)
    else:
        if life == "falling":
            machine["lifetime"] = {"kind": "weibull", "shape": rng.uniform(0.5, 1), "scale": 20}
        if life == "lognormal" and sometimes(0.5):
            machine["lifetime"] = {"kind": "lognormal", "mean": 20, "cv": 1.5}
        machine["age"] *= rng.choice([0.0, 1.0, 5.0])
        machine["repair_time"] *= rng.choice([0.0, 0.1, 1.0, 1.0, 1.0, 4.0])
        if law == "restart-once" and sometimes(0.2):
            jobs[0]["time"] *= 4
    if sometimes(0.35):
        for entry, key in [*((job, "time") for job in jobs), (machine, "age")]:
            if key in entry:
                entry[key] = float(np.ceil(entry[key]))
    return maintgym.Problem.from_dict(data)


def highest_optimum(problem):
    """The optimum is no higher than this."""
    exact = maintgym.solve(problem, "exact", time_limit=60)
    return exact.value + exact.error + 4 * (exact.stderr or 0.0) + 1e-9 * abs(exact.value) + 1e-9
