"""Completing a method's answer with its true value."""

from dataclasses import replace

from maintgym.engine.foreign_policies import as_policy
from maintgym.engine.state_policies import PlanPolicy
from maintgym.evaluation.plans_of_policies import nominal_plan
from maintgym.model.problem import Problem
from maintgym.solvers.shared.method import Answer, Settings


def valued(problem: Problem, answer: Answer, settings: Settings) -> Answer:
    """The answer with a value, and frozen to its failure-free path if a plan is due."""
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
