"""The computations behind the report on Yang, Chen and Dauzère-Pérès."""

from typing import Any

import numpy as np

from maintgym.model.problem import Problem, built_in
from maintgym.reproduction.optimum import optimum_or_bound
from maintgym.solvers.published.yang.spt_search import (
    LookAheadPolicy,
    claimed_cost,
    periodic_flags,
    searched_order,
)
from maintgym.solvers.solve import solve

# name: (the built-in problem with this machine, the slowdown of the unstable condition)
MACHINES = {
    "base": ("valve-1", 1.2),
    "scenario 2": ("valve-2", 1.2),
    "d = 0.3": ("valve-1", 1.3),
    "d = 0.4": ("valve-1", 1.4),
}


def batch(jobs: int, seed: list[int], machine: str = "base") -> Problem:
    """A random batch as in section 5.1. The same seed gives the same jobs on every machine."""
    name, slowdown = MACHINES[machine]
    data = built_in(name).to_dict()
    data["jobs"] = np.rint(np.random.default_rng([*seed, jobs]).normal(150, 20, jobs)).clip(1).tolist()
    data["machines"][0]["slowdown"] = [1.0, slowdown]
    return Problem.from_dict(data)


def solve_batch(cell: dict[str, Any]) -> dict[str, Any]:
    """For each machine and each strategy on one batch: [claimed, true value, claimed PMs, true PMs]."""
    results: dict[str, Any] = {}
    for machine in MACHINES:
        problem = batch(cell["jobs"], cell["seed"], machine)
        found = solve(problem, "spt-search")
        assert isinstance(found.policy, LookAheadPolicy)
        pms = claimed_cost(problem, found.policy.order)[1], found.policy.expected()[1]
        results[machine] = [found.claimed, found.value, *pms]
    problem = batch(cell["jobs"], cell["seed"])
    plans = {f"every {every}": solve(problem, "periodic", params={"every": every}) for every in cell["every"]}
    for name, found in {"no PM": solve(problem, "no-pm"), **plans}.items():
        count = sum(step.pm for step in found.plan)
        results[name] = [found.claimed, found.value, count, count]
    results |= _with_larger_credit(problem, cell["every"])
    if cell["bound"]:
        results["optimum"] = optimum_or_bound(problem, time_limit=cell["bound"])
    return results


def _with_larger_credit(problem: Problem, intervals: list[int]) -> dict[str, list[float | None]]:
    """The strategies by equation 12 alone, where it credits a PM with 0.036 of the next job, not 0.024."""
    data, size = problem.to_dict(), len(problem.jobs)
    data["machines"][0]["transitions_after_pm"] = [[0.96, 0.04]] * 2  # a slowdown of 1.008, against 1.044
    credited = Problem.from_dict(data)
    without = searched_order(credited, with_pm=False)
    found = {"base": claimed_cost(credited, searched_order(credited))}
    for name, every in {"no PM": size + 1, **{f"every {every}": every for every in intervals}}.items():
        found[name] = claimed_cost(credited, without, periodic_flags(size, every))
    return {f"credited {name}": [cost, None, pms, None] for name, (cost, pms) in found.items()}
