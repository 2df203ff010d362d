"""`best` for the papers' problems: exact when that fits the limits, else the best that can be found."""

from contextlib import suppress
from dataclasses import replace

from maintgym.base.errors import TooLargeError
from maintgym.evaluation.plans_of_policies import seconds_for_a_path
from maintgym.model.problem import Problem
from maintgym.solvers.methods.exact import is_plain_due_date, solve_exactly
from maintgym.solvers.shared.method import Answer, Settings

_EXACT_SHARE = 0.6  # of the time limit; the rest is kept for heuristics in case it is not enough


def best_of_papers(problem: Problem, settings: Settings) -> Answer:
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
