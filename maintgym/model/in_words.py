"""A problem in words: what its value means, and what is assumed."""

import numpy as np

from maintgym.base.errors import some
from maintgym.model.keys import SHOP_KEYS
from maintgym.model.problem import Problem, builds_plans, is_shop, keys_in_use, shop_times
from maintgym.model.shop_checks import allowed_times

_UPKEEP = ("pm_cost", "repair_cost")


def value_name(problem: Problem) -> str:
    """What a solution's value is, in words."""
    if builds_plans(problem):
        return "largest expected finish"
    kind = problem.objective.kind
    if kind == "last_finish" or (kind == "makespan" and len(problem.machines) > 1):
        kind = "last finish"
    priced = keys_in_use(problem) & SHOP_KEYS & {f"{problem.objective.kind}.{key}" for key in _UPKEEP}
    return f"expected {kind} and upkeep" if priced else f"expected {kind}"


def assumptions(problem: Problem) -> list[str]:
    """Where the problem is not taken to the letter, in sentences for its user."""
    if not is_shop(problem):
        return []
    said = []
    if problem.objective.kind == "makespan" and len(problem.machines) > 1:
        key = min(keys_in_use(problem) & SHOP_KEYS).partition(".")[2]
        said.append(
            f"With `{key}`, 'makespan' means 'last_finish': the expected time at which the last job ends, "
            "not the largest of the machines' expected finishes."
        )
    undated = [job.name for job in problem.jobs if job.due is None]
    if problem.objective.kind == "tardiness" and undated:
        said.append(f"Jobs without a `due` are never late: {some(undated)}.")
    hopeless = allowed_times(problem.jobs, problem.machines) != shop_times(problem)
    for machine, row in zip(problem.machines, hopeless, strict=True):
        if row.any():
            names = [problem.jobs[job].name for job in np.flatnonzero(row)]
            said.append(
                f"Kept off {machine.name!r}, where they could practically never finish: {some(names)}."
            )
    return said
