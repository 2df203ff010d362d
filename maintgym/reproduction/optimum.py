"""What the papers' methods are measured against."""

from contextlib import suppress

from maintgym.base import stopwatch
from maintgym.base.errors import InputError
from maintgym.model.problem import Problem
from maintgym.solvers.bounds.single_machine import single_machine_bound
from maintgym.solvers.shared.method import Settings
from maintgym.solvers.solve import solve

_ITERATIONS = 4000  # of the bound: about two seconds at most


def optimum_or_bound(problem: Problem, *, time_limit: float) -> tuple[float, bool]:
    """On one machine: the optimum and True, or a lower bound and False."""
    with suppress(InputError):  # too large
        exact = solve(problem, "exact", time_limit=0.6 * time_limit)
        if exact.status == "optimal":
            return exact.value, True
    settings = Settings(deadline=stopwatch.now() + time_limit, iterations=_ITERATIONS)
    return float(single_machine_bound(problem, settings)), False
