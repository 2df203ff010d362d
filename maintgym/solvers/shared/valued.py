"""Completing a method's answer with its true value."""

from dataclasses import replace
from typing import Any

from maintgym.engine.foreign_policies import as_policy
from maintgym.engine.state_policies import PlanPolicy
from maintgym.evaluation.plans_of_policies import nominal_plan
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem, is_shop
from maintgym.solvers.shared.method import Answer, Settings


def valued(problem: Problem, answer: Answer, settings: Settings) -> Answer:
    """The answer with a value, and frozen to its failure-free path if a plan is due."""
    if is_shop(problem):
        return _valued_in_shop(problem, answer, settings)
    policy = as_policy(problem, answer.policy)
    if (settings.frozen or len(problem.machines) > 1) and not isinstance(policy, PlanPolicy):
        policy = PlanPolicy(problem, nominal_plan(problem, policy))
        answer = replace(answer, policy=policy.plan, value=None, proved=False, claimed=None)
    if answer.value is not None:
        return answer
    # Imported here, as exact solvers never need it and it is slow to import.
    from maintgym.evaluation.evaluate import evaluate_within

    found = evaluate_within(problem, policy, settings.seed, settings.seconds_left())
    return replace(answer, value=found.value, error=found.error, stderr=found.stderr)


def policy_and_plan(problem: Problem, answer: Answer, origin: Any = None) -> tuple[Any, Plan]:
    """The answer as a policy for the problem's environment, and as a plan: its path if it adapts."""
    if not is_shop(problem):
        policy = as_policy(problem, answer.policy)
        return policy, nominal_plan(problem, policy)
    # The shop's engine is imported only for a shop, which keeps a small solve quick.
    from maintgym.engine.shop.foreign import as_shop_policy
    from maintgym.engine.shop.nominal import nominal_shop_plan

    live = as_shop_policy(problem, answer.policy)
    return live, nominal_shop_plan(live, origin)


def _valued_in_shop(problem: Problem, answer: Answer, settings: Settings) -> Answer:
    from maintgym.engine.shop.foreign import as_shop_policy
    from maintgym.evaluation.evaluate_shop import USUAL_SECONDS, evaluate_shop

    if settings.frozen and not isinstance(answer.policy, Plan):
        answer = replace(
            answer, policy=policy_and_plan(problem, answer, settings.origin)[1], value=None, proved=False
        )
    if answer.value is not None:
        return answer
    seconds = min(USUAL_SECONDS, max(settings.seconds_left() / 2, 0.02))
    found = evaluate_shop(
        problem, as_shop_policy(problem, answer.policy), settings.seed, seconds, settings.origin
    )
    return replace(answer, value=found.value, stderr=found.stderr, warnings=answer.warnings + found.warnings)
