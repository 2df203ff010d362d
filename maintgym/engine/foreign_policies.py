"""Whatever a user gives as a policy (an agent, a model, a function, a plan), made ready for a problem."""

from typing import Any

import numpy as np

from maintgym.base.errors import InputError
from maintgym.engine.observation import observe
from maintgym.engine.observer import Observer
from maintgym.engine.state_policies import PlanPolicy, StatePolicy
from maintgym.model.plan import Plan
from maintgym.model.policy import Policy, ProblemReader
from maintgym.model.problem import Problem, is_shop
from maintgym.model.states import States, legal_actions, nearest_legal


class ObservingPolicy(StatePolicy):
    """An agent or a user's function, which is shown observations as in the environment."""

    reads_clock = reads_interrupted = True

    def __init__(self, problem: Problem, observer: Observer) -> None:
        super().__init__(problem)
        self.observer = observer

    def decide(self, states: States) -> np.ndarray:
        return self.batch(observe(self.problem, states), legal_actions(self.problem, states.left))

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        actions, illegal = self.observer.decide(observations, masks)
        for row in illegal:
            actions[row] = nearest_legal(masks[row], actions[row])
        return actions


def as_policy(problem: Problem, given: Any) -> StatePolicy:
    """A plan, a solution, a policy, a Stable-Baselines3 model or a function, made ready for `problem`."""
    given = policy_in(given, problem)
    if isinstance(given, PlanPolicy) and given.problem != problem:
        given = given.plan
    if isinstance(given, list | tuple):
        given = Plan(tuple(given))
    if isinstance(given, Plan):
        return PlanPolicy(problem, given)
    if isinstance(given, StatePolicy):
        check_transfer(given.problem, problem)
        return given
    observer = Observer(problem, given)
    if observer.is_ours and hasattr(given, "problem") and is_shop(given.problem):
        raise InputError("this policy was solved for a shop, and this problem is none; use its plan instead")
    return ObservingPolicy(problem, observer)


def policy_in(given: Any, problem: Problem) -> Any:
    """Out of an agent or a solution. A user's own policy may hold a `policy` too, and is not taken for it."""
    if isinstance(given, ProblemReader):
        return given.policy_for(problem)
    decides = callable(given) or hasattr(given, "predict")
    return given.policy if not decides and isinstance(getattr(given, "policy", None), Policy) else given


def observer_of(policy: Policy) -> Observer | None:
    """Of a policy that was made ready. Plans and the solvers' policies have none."""
    return getattr(policy, "observer", None)


def check_transfer(solved: Problem, run: Problem) -> None:
    """A policy may run on other machine parameters, such as the true ones behind a fit, but no more."""

    def outline(problem: Problem) -> list[Any]:
        return [len(problem.jobs)] + [
            (machine.wear, getattr(machine, "hidden", False), len(getattr(machine, "slowdown", ())))
            for machine in problem.machines
        ]

    if solved is not run and outline(solved) != outline(run):
        raise InputError(
            "this policy was solved for other jobs or another kind of machine; "
            "it needs the same number of jobs, the same wear law and the same number of conditions"
        )
