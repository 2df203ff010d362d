"""`best` for a shop: exact when that fits the limits, else the best that can be found, with a lower bound."""

from contextlib import suppress
from dataclasses import replace

from maintgym.base.errors import TooLargeError, some
from maintgym.engine.shop.facts import is_certain
from maintgym.engine.shop.floor import NOBODY
from maintgym.engine.shop.nominal import nominal_shop_plan
from maintgym.model.machine import is_hidden
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem
from maintgym.solvers.methods.best_of_papers import best_of_papers
from maintgym.solvers.methods.exact import solve_shop_exactly
from maintgym.solvers.methods.found_in_shop import found_in_shop
from maintgym.solvers.policies.shop.as_papers import as_papers_problem, in_shop
from maintgym.solvers.shared.method import Answer, Settings
from maintgym.solvers.shared.valued import valued

# Of the time limit. Where nothing is random, the search for a plan is so good that it gets most of it.
_EXACT_SHARE, _EXACT_SHARE_IF_CERTAIN = 0.4, 0.15


def best_for_shop(problem: Problem, settings: Settings) -> Answer:
    """The answer always has a value, which from `settings.origin` includes that state's cost so far.

    Every machine that is free in that state is asked afresh, so run the answer from it with nobody asked.
    """
    if settings.origin is not None:
        settings = replace(settings, origin=settings.origin.take([0]))
        settings.origin.moment["asked"] = NOBODY
    hidden = [machine.name for machine in problem.machines if is_hidden(machine)]
    answer = _best(problem, replace(settings, frozen=settings.frozen or bool(hidden)))
    if settings.frozen or not hidden:
        return answer
    warning = (
        f"This is a frozen plan, since a shop with a hidden machine takes no live policy: {some(hidden)}."
    )
    return replace(answer, warnings=(*answer.warnings, warning))


def _best(problem: Problem, settings: Settings) -> Answer:
    if settings.origin is None and (papers := as_papers_problem(problem)):
        return in_shop(problem, papers, valued(papers, best_of_papers(papers, settings), settings))
    exact, certain = None, is_certain(problem)
    with suppress(TooLargeError, TimeoutError):
        share = _EXACT_SHARE_IF_CERTAIN if certain else _EXACT_SHARE
        exact = solve_shop_exactly(problem, settings.with_share(share))
        exact = replace(exact, details={"found_by": "exact", **exact.details})
    if exact and exact.proved and certain and not isinstance(exact.policy, Plan):
        # The plan must have the stated value, and the policy's path, followed as a plan, may not.
        path = nominal_shop_plan(exact.policy, settings.origin)
        known = replace(exact, policy=path, lower_bound=exact.value, value=None, proved=False)
        return found_in_shop(problem, settings, known)
    return exact if exact and exact.proved else found_in_shop(problem, settings, exact)
