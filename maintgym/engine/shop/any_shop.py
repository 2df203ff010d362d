"""The shops that `AnyShop` draws. docs/environments.md lists the ranges; lengths are in mean jobs."""

import math
from typing import Any

import numpy as np

from maintgym.model.problem import Problem

JOBS, MACHINES = 20, 4

Keys = dict[str, Any]


def any_shop(
    generator: np.random.Generator, jobs: int = JOBS, machines: int = MACHINES, plain: bool = False
) -> Problem:
    """`plain` leaves out the releases and the set-ups."""
    count = int(generator.integers(1, machines + 1))
    longest = int(generator.integers(20, 101))
    times = generator.integers(generator.integers(1, longest // 2 + 1), longest + 1, jobs)
    listed: list[Keys] = [{"time": int(time)} for time in times]
    objective = _objective(generator, times, count)
    if objective["kind"] in ("completion", "tardiness") and generator.random() < 0.75:
        for job in listed:
            job["weight"] = int(generator.integers(1, 6))
    _add_dates(generator, listed, float(times.sum()) / count, objective["kind"] == "tardiness", plain)
    if generator.random() < 0.5 and not plain:
        _add_setups(generator, listed, float(times.mean()))
    if count > 1 and generator.random() < 0.4:
        _add_machines_of_their_own(generator, listed, count)
    if generator.random() < 0.3:
        kinds = [_machine(generator, times)] * count
    else:
        kinds = [_machine(generator, times) for _ in range(count)]
    return Problem.from_dict(
        {
            "jobs": listed,
            "objective": objective,
            "machines": [kind | _start(generator, kind) for kind in kinds],
            "crew": int(generator.integers(1, count + 1)),
        }
    )


def _objective(generator: np.random.Generator, times: np.ndarray, machines: int) -> Keys:
    kinds = ["last_finish", "completion", "tardiness", "tardiness"] + (["cost"] * 2 if machines == 1 else [])
    kind = kinds[generator.integers(len(kinds))]
    # Roughly what a unit of one machine's time is worth, so that prices matter under every objective.
    rate = {"last_finish": 1 / machines, "cost": _spread(generator, 1, 20)}.get(kind, len(times) / machines)
    pm_cost = _spread(generator, 0.01, 0.5, rate * times.mean())
    prices = {"pm_cost": pm_cost, "repair_cost": _spread(generator, 0.8, 50, pm_cost)}
    if kind == "cost":
        return {"kind": kind, "delay_cost": rate} | prices
    return {"kind": kind} | (prices if generator.random() < 0.7 else {})


def _add_dates(generator: np.random.Generator, jobs: list[Keys], span: float, due: bool, plain: bool) -> None:
    latest = int(span * generator.uniform(0.1, 0.7)) if generator.random() < 0.5 and not plain else 0
    slack = int(span * generator.uniform(0.3, 1.5))
    for job in jobs:
        job["release"] = int(generator.integers(latest + 1)) if generator.random() < 0.5 else 0
        if due:
            job["due"] = job["release"] + job["time"] + int(generator.integers(slack + 1))


def _add_setups(generator: np.random.Generator, jobs: list[Keys], mean: float) -> None:
    families = int(generator.integers(2, 7))
    setups = np.ceil(mean * _spread(generator, 0.05, 0.6) * generator.uniform(0.5, 1.5, families))
    for job, family in zip(jobs, generator.integers(families, size=len(jobs)), strict=True):
        job |= {"family": "ABCDEF"[family], "setup": float(setups[family])}


def _add_machines_of_their_own(generator: np.random.Generator, jobs: list[Keys], machines: int) -> None:
    names = [f"M{number}" for number in range(1, machines + 1)]
    for job in jobs:
        draw, name = generator.random(), names[generator.integers(machines)]
        if draw < 0.2:
            job["machines"] = [other for other in names if other != name]
        elif draw < 0.4:
            job["times"] = {name: math.ceil(job["time"] * generator.uniform(0.6, 1.5))}


def _machine(generator: np.random.Generator, times: np.ndarray) -> Keys:
    wear = ("condition", "minimal_repair", "restart")[generator.integers(3)]
    keys: Keys = {"wear": wear, "pm_time": _spread(generator, 0.04, 0.7, times.mean())}
    if wear == "condition":
        return keys | _conditions(generator)
    kind = ("weibull", "gamma", "lognormal")[generator.choice(3, p=(0.5, 0.4, 0.1))]
    # A new machine outlives the longest job more often than not, so that a restarting job can finish.
    mean = max(_spread(generator, 1.8, 12, times.mean()), round(1.1 * float(times.max()), 2))
    keys["lifetime"] = {"kind": kind, "mean": mean, "cv": _spread(generator, 0.12, 0.8)}
    keys["repair_time"] = _spread(generator, 1, 8, keys["pm_time"])
    keys["repair_cv"] = _spread(generator, 0.1, 1) if generator.random() < 0.3 else 0.0
    return keys | ({"retry_can_fail": bool(generator.random() < 0.6)} if wear == "restart" else {})


def _conditions(generator: np.random.Generator) -> Keys:
    size = int(generator.integers(2, 4))
    worsens, mends = (np.round(generator.uniform(*ends, size), 2) for ends in ((0.05, 0.6), (0.6, 1.0)))
    plain, after_pm = np.eye(size), np.zeros((size, size))
    for before in range(size - 1):
        plain[before, before : before + 2] = 1 - worsens[before], worsens[before]
    after_pm[:, 0] = np.sort(mends)[::-1]
    after_pm[:, 1] = 1 - after_pm[:, 0]
    return {
        "slowdown": np.round(np.cumsum([1, *generator.uniform(0.1, 0.7, size - 1)]), 2).tolist(),
        "transitions": plain.round(2).tolist(),
        "transitions_after_pm": after_pm.round(2).tolist(),
        "fatigue": _spread(generator, 0.1, 0.5) if generator.random() < 0.2 else 0.0,
        "noise": _spread(generator, 0.03, 0.25) if generator.random() < 0.4 else 0.0,
    }


def _start(generator: np.random.Generator, machine: Keys) -> Keys:
    if "lifetime" in machine:
        return {"age": int(generator.uniform(0, 0.8) * machine["lifetime"]["mean"])}
    return {"condition": int(generator.integers(len(machine["slowdown"])))}


def _spread(generator: np.random.Generator, low: float, high: float, unit: float = 1.0) -> float:
    """Uniform in the logarithm, times `unit`, to three digits."""
    return float(f"{unit * math.exp(generator.uniform(math.log(low), math.log(high))):.3g}")
