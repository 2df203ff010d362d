"""Seeded shops for the plan search, and all the plans of tiny ones."""

from itertools import combinations_with_replacement, pairwise, permutations, product

import numpy as np

from maintgym import InputError, Plan, Problem

STEADY = {"wear": "restart", "pm_time": 2, "repair_time": 9, "lifetime": "none"}
RESTART = STEADY | {"age": 9, "repair_cv": 0.5, "lifetime": {"kind": "weibull", "shape": 3, "scale": 24}}
SAFE_RETRY = STEADY | {"retry_can_fail": False, "lifetime": {"kind": "gamma", "mean": 20, "cv": 0.4}}
FIXED_LIFE = STEADY | {"age": 5, "lifetime": {"kind": "fixed", "life": 18}}
MINIMAL = STEADY | {
    "wear": "minimal_repair",
    "age": 8,
    "lifetime": {"kind": "weibull", "shape": 2, "scale": 22},
}
CONDITION = {
    "wear": "condition",
    "pm_time": 2,
    "slowdown": [1, 1.2, 2],
    "transitions": [[0.5, 0.4, 0.1], [0, 0.5, 0.5], [0, 0, 1]],
    "transitions_after_pm": [[0.9, 0.1, 0], [0.8, 0.2, 0], [0.5, 0.3, 0.2]],
}
HIDDEN = CONDITION | {"hidden": True, "noise": 0.1, "fatigue": 0.2, "condition": 1}
KINDS = ("tardiness", "completion", "last_finish")


def shop(seed, jobs, machines, kind="tardiness", crew=None, **prices):
    """With releases, set-ups, times that differ by machine and jobs that are barred from one."""
    random = np.random.default_rng(seed)
    names, span = [f"M{number + 1}" for number in range(len(machines))], 9 * jobs // len(machines)
    rows = []
    for _ in range(jobs):
        time, release = (
            int(random.integers(3, 13)),
            int(random.integers(0, span // 2 + 1) * random.integers(2)),
        )
        row = {"time": time, "release": release, "due": release + time + int(random.integers(span // 2 + 1))}
        row |= {"weight": int(random.integers(1, 6)), "family": "ABC"[len(rows) % 3], "setup": 2}
        if len(names) > 1 and random.random() < 0.2:
            row["machines"] = names[1:]
        elif random.random() < 0.5:
            row["times"] = {names[0]: int(random.integers(3, 13))}
        rows.append(row)
    table = {"jobs": rows, "machines": list(machines), "objective": {"kind": kind, **prices}}
    return Problem.from_dict(table | {"setups": {"A": {"B": 5, "C": 0}}} | ({"crew": crew} if crew else {}))


def all_plans(problem, with_pms=True):
    jobs, machines = [job.name for job in problem.jobs], [machine.name for machine in problem.machines]
    for order, cuts, pms in product(
        permutations(jobs),
        combinations_with_replacement(range(len(jobs) + 1), len(machines) - 1),
        product((False, True) if with_pms else (False,), repeat=len(jobs)),
    ):
        lanes = zip(machines, pairwise((0, *cuts, len(jobs))), strict=True)
        plan = Plan([(machine, order[at], pms[at]) for machine, ends in lanes for at in range(*ends)])
        try:
            plan.check(problem)
        except InputError:
            continue
        yield plan
