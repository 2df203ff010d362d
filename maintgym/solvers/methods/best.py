"""The `best` method: exact when that fits the limits, else the best that can be found, with a bound."""

from contextlib import suppress
from dataclasses import replace

from maintgym.base.errors import TooLargeError
from maintgym.evaluation.plans_of_policies import seconds_for_a_path
from maintgym.model.problem import Problem, is_shop
from maintgym.model.scope import EVERYTHING
from maintgym.solvers.methods.exact import is_plain_due_date, solve_exactly
from maintgym.solvers.shared.method import Answer, Method, Settings

_EXACT_SHARE = 0.6  # of the time limit; the rest is kept for heuristics in case it is not enough


def _run(problem: Problem, settings: Settings) -> Answer:
    if is_shop(problem):
        from maintgym.solvers.methods.best_shop import best_for_shop

        return best_for_shop(problem, settings)
    if len(problem.machines) > 1:
        from maintgym.solvers.methods.best_parallel import best_parallel

        return best_parallel(problem, settings)
    if not settings.frozen:
        kept = min(seconds_for_a_path(problem), settings.seconds_left() / 2)
        settings = replace(settings, deadline=settings.deadline - kept)
    found = None
    if not is_plain_due_date(problem):  # there the heuristic is the exact method, and runs only once
        with suppress(TooLargeError, TimeoutError):
            found = solve_exactly(problem, settings.with_share(_EXACT_SHARE))
    if found and found.proved:
        return found
    from maintgym.solvers.methods.best_one_machine import best_found

    return best_found(problem, settings, found)


BEST = Method(_run, EVERYTHING)
