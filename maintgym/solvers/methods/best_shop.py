"""The best that can be found for a shop."""

from maintgym.engine.shop.nominal import nominal_shop_plan
from maintgym.model.machine import is_hidden
from maintgym.model.problem import Problem
from maintgym.solvers.dispatch.tuning import tuned_rule
from maintgym.solvers.shared.method import Answer, Settings


def best_for_shop(problem: Problem, settings: Settings) -> Answer:
    policy = tuned_rule(problem, "atc", settings.with_share(0.6), {})
    frozen = settings.frozen or any(map(is_hidden, problem.machines))
    return Answer(nominal_shop_plan(policy) if frozen else policy, details={"found_by": "atc"})
