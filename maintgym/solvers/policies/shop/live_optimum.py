"""Which solver finds the best live policy of a shop."""

from maintgym.base.errors import TooLargeError
from maintgym.engine.shop.facts import has_finite_outcomes, shop_of
from maintgym.model.problem import Problem
from maintgym.solvers.policies.shop.kinds import is_wear_free
from maintgym.solvers.shared.method import Answer, Settings

# Up to so many jobs on one machine the search is quick, and it leaves no error. Curves reach further.
_FEW_JOBS = 10


def solve_live(problem: Problem, settings: Settings) -> Answer:
    # A solver is imported only if it is the one, which keeps a small solve quick.
    jobs = len(problem.jobs) if settings.origin is None else settings.origin.moment["jobs_left"][0]
    is_finite = has_finite_outcomes(problem)
    if len(problem.machines) == 1 and not (
        is_finite and (jobs <= _FEW_JOBS or is_wear_free(shop_of(problem)))
    ):
        from maintgym.solvers.policies.shop.by_curves import ClockPolicy

        return ClockPolicy(problem).solved(settings)
    if is_finite:
        from maintgym.solvers.policies.shop.by_search import solve_by_search

        return solve_by_search(problem, settings)
    raise TooLargeError(
        "method 'exact' cannot solve several machines whose durations have a density (random failures, "
        "`noise` or `repair_cv`), as their states are endless; use method 'best'"
    )
