"""The best that can be found for a shop."""

from maintgym.model.machine import is_hidden
from maintgym.model.problem import Problem
from maintgym.solvers.dispatch.tuning import tuned_rule
from maintgym.solvers.search.shop.search import search_shop_plan
from maintgym.solvers.shared.method import Answer, Settings


def best_for_shop(problem: Problem, settings: Settings) -> Answer:
    if settings.frozen or any(map(is_hidden, problem.machines)):
        return Answer(search_shop_plan(problem, settings.with_share(0.95)), details={"found_by": "search"})
    return Answer(tuned_rule(problem, "atc", settings.with_share(0.6), {}), details={"found_by": "atc"})
