"""Which solver finds the best live policy of a shop."""

from maintgym.base.errors import TooLargeError
from maintgym.engine.shop.facts import has_finite_outcomes
from maintgym.engine.shop.floor import Floor
from maintgym.model.problem import Problem
from maintgym.solvers.policies.shop.by_search import solve_by_search
from maintgym.solvers.shared.method import Answer, Settings


def solve_live(problem: Problem, settings: Settings, origin: Floor | None = None) -> Answer:
    if has_finite_outcomes(problem):
        return solve_by_search(problem, settings, origin)
    raise TooLargeError(
        "method 'exact' cannot solve several machines whose durations have a density (random failures, "
        "`noise` or `repair_cv`), as their states are endless; use method 'best'"
    )
