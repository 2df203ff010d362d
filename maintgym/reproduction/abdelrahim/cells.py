"""The computations behind the report on Abdelrahim (2017)."""

from typing import Any

import numpy as np

from maintgym.model.problem import Problem, built_in, tariff_of
from maintgym.reproduction.rows import Distance, Row, compare
from maintgym.solvers.bounds.pm_interval import availability_interval
from maintgym.solvers.bounds.preemptive import preemptive_bound
from maintgym.solvers.solve import solve


def run_cell(cell: tuple[Any, ...]) -> Any:
    kind, *arguments = cell
    if kind == "trial":
        problem = one_machine(tariff_of(built_in("completion-16")).times, "completion", *arguments)
        values = {
            name: solve(problem, name, frozen=True).value for name in ("pm-procedure", "separate", "exact")
        }
        on_order = solve(problem, "best-pm", params={"order": "spt"}).value
        return values | {"best-pm": on_order, "interval": availability_interval(problem.machines[0])}
    if kind == "contests":
        size, count, seed = arguments
        drawn = np.random.default_rng([seed, size]).integers(10, 61, (count, size))
        problems = [one_machine(times, "makespan", 90, 2.5, 15, 5, age=18) for times in drawn]
        return [[solve(p, "h1").value, solve(p, "h2").value, _yardstick(p)] for p in problems]
    name, iterations, seed = arguments
    found = solve(built_in(name), iterations=iterations, seed=seed, time_limit=3600)
    return {"value": found.value, "bound": found.lower_bound, "plan": [list(step) for step in found.plan]}


def one_machine(
    times: Any, objective: str, scale: float, shape: float, repair: float, pm: float, age: float = 0
) -> Problem:
    life = {"kind": "weibull", "shape": shape, "scale": scale}
    machine = {"wear": "minimal_repair", "pm_time": pm, "repair_time": repair, "age": age, "lifetime": life}
    return Problem.from_dict({"jobs": times, "objective": objective, "machines": [machine]})


def _yardstick(problem: Problem) -> float | None:
    return (
        solve(problem, "exact", frozen=True).value if len(problem.jobs) == 16 else preemptive_bound(problem)
    )


def method_row(problem: Problem, method: str, published: str, optimum: float, **reasons: Any) -> Row:
    value = solve(problem, method).value
    return compare(method, published, value, distance=Distance(value, optimum), **reasons)
