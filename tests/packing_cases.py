"""Bin-packing problems of Falkenauer's two kinds, as machines with a fixed life."""

import numpy as np

from maintgym import Problem


def packing_problem(sizes, life, **machine):
    own = {"wear": "restart", "pm_time": 1, "repair_time": 5, "lifetime": {"kind": "fixed", "life": life}}
    return Problem.from_dict(
        {
            "jobs": [float(size) for size in sizes],
            "objective": {"kind": "makespan"},
            "machines": [own | machine],
        }
    )


def uniform_sizes(count, seed):
    return packing_problem(np.random.default_rng(seed).integers(20, 101, count), 150)


def triplets(count, seed):
    """Bins of 1,000 cut in three, so that the optimum wastes nothing."""
    random = np.random.default_rng(seed)
    first = random.integers(380, 491, count // 3)
    second = random.integers(250, (1000 - first) // 2 + 1)
    return packing_problem(random.permutation(np.concatenate([first, second, 1000 - first - second])), 1000)


def small_batch_problem(seed, machines):
    """A problem where only a batch's work matters; and whether times are whole and failing never pays."""
    random = np.random.default_rng([seed, machines])
    times, is_plain = random.uniform(2, 12, random.integers(2, 11 - machines)), seed % 2 == 0
    lives = [
        {"kind": "fixed", "life": random.choice([12, random.uniform(12, 30)])},
        {"kind": "weibull", "shape": random.uniform(0.7, 3), "scale": random.uniform(10, 30)},
        {"kind": "lognormal", "mean": 20, "cv": random.uniform(0.2, 1.5)},
        {"kind": "gamma", "mean": 20, "cv": 0.4},
        {"kind": "none"},
    ]
    tables = []
    for life in random.choice(lives, machines, p=[0.4, 0.3, 0.1, 0.15, 0.05]):
        pm = random.choice([1, 2, random.uniform(0, 3)])
        table = {"lifetime": life, "pm_time": pm, "repair_time": random.uniform(pm if is_plain else 0, 9)}
        table |= {"age": random.choice([0, random.uniform(0, 20)]), "wear": "minimal_repair"}
        if life["kind"] == "fixed":
            table |= {"wear": "restart", "retry_can_fail": bool(random.integers(2))}
        tables.append(table)
    cost = {"kind": "cost", "pm_cost": 2, "repair_cost": 9, "delay_cost": random.choice([0.0, 1.5])}
    data = {
        "jobs": (np.ceil(times) if is_plain or seed % 4 == 1 else times).tolist(),
        "objective": cost if machines == 1 and random.random() < 0.5 else {"kind": "makespan"},
        "machines": tables if random.random() < 0.7 else tables[:1] * machines,
    }
    return Problem.from_dict(data), is_plain
