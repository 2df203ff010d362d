"""What the papers' methods are measured against."""

from maintgym.model.problem import Problem
from maintgym.solvers.solve import solve


def optimum_or_bound(problem: Problem, *, iterations: int, time_limit: float) -> tuple[float, bool]:
    """The optimum and True, or a lower bound and False."""
    best = solve(problem, "best", iterations=iterations, time_limit=time_limit)
    if best.status == "optimal":
        return best.value, True
    return best.lower_bound or 0.0, False
