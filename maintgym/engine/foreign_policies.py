"""Whatever a user gives as a policy (an agent, a model, a function, a plan), made ready for a problem."""

from collections.abc import Callable
from functools import cached_property
from inspect import signature
from operator import index
from typing import Any

import numpy as np

from maintgym.base.errors import InputError
from maintgym.engine.observation import layout_of, observe
from maintgym.engine.state_policies import PlanPolicy, StatePolicy
from maintgym.model.plan import Plan
from maintgym.model.policy import Policy
from maintgym.model.problem import Problem, describe, is_shop
from maintgym.model.states import States, legal_actions, nearest_legal


class ObservingPolicy(StatePolicy):
    """An agent or a user's function, which is shown observations as in the environment."""

    reads_clock = reads_interrupted = True

    def __init__(self, problem: Problem, inner: Policy) -> None:
        super().__init__(problem)
        self.inner = inner
        self.was_illegal = False

    def decide(self, states: States) -> np.ndarray:
        return self.batch(observe(self.problem, states), legal_actions(self.problem, states.left))

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        actions = np.array(self.inner.batch(observations, masks), np.int64).reshape(len(masks))
        inside = actions % masks.shape[1]
        for row in np.flatnonzero((inside != actions) | (masks[np.arange(len(masks)), inside] == 0)):
            actions[row], self.was_illegal = nearest_legal(masks[row], actions[row]), True
        return actions


class _Function(Policy):
    def __init__(self, function: Callable[[np.ndarray, np.ndarray], Any]) -> None:
        self._function = function

    def __call__(self, observation: np.ndarray, mask: np.ndarray) -> int:
        action = self._function(observation, mask)
        try:
            return index(action.item() if getattr(action, "size", None) == 1 else action)
        except TypeError:
            raise InputError(f"a policy must return a whole number as its action, not {action!r}") from None


class _Predictor(Policy):
    """A Stable-Baselines3 model, which is given the masks if it takes them."""

    def __init__(self, model: Any, problem: Problem, size: int) -> None:
        self._model = model
        self._normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
        shape = (size,)
        trained_on = getattr(getattr(model, "observation_space", None), "shape", shape)
        if trained_on != shape:
            raise InputError(
                f"this model takes observations of shape {trained_on}, and a problem of {describe(problem)} "
                f"has {shape}; give it the kind and size of problem that it was trained on"
            )

    @cached_property
    def _takes_masks(self) -> bool:
        return "action_masks" in signature(self._model.predict).parameters

    def __call__(self, observation: np.ndarray, mask: np.ndarray) -> int:
        return int(self.batch(observation[None], mask[None])[0])

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        if self._normaliser:
            observations = self._normaliser.normalize_obs(observations)
        extra = {"action_masks": masks.astype(bool)} if self._takes_masks else {}
        return self._model.predict(observations, deterministic=True, **extra)[0]


def as_policy(problem: Problem, given: Any) -> StatePolicy:
    """A plan, a solution, a policy, a Stable-Baselines3 model or a function, made ready for `problem`."""
    if isinstance(getattr(given, "policy", None), StatePolicy):
        given = given.policy
    if isinstance(given, PlanPolicy) and given.problem != problem:
        given = given.plan
    if isinstance(given, list | tuple):
        given = Plan(tuple(given))
    if isinstance(given, Plan):
        return PlanPolicy(problem, given)
    if isinstance(given, StatePolicy):
        check_transfer(given.problem, problem)
        return given
    solved_for = getattr(getattr(given, "policy", given), "problem", None)
    if isinstance(solved_for, Problem) and is_shop(solved_for):
        raise InputError("this policy was solved for a shop, and this problem is none; use its plan instead")
    return ObservingPolicy(problem, as_observer(problem, given, layout_of(problem).size(len(problem.jobs))))


def as_observer(problem: Problem, given: Any, size: int) -> Policy:
    """An agent, a model or a function, as a policy that reads this problem's observations of this size."""
    if isinstance(given, Policy):
        if hasattr(given, "check"):  # an agent knows which problems it can read
            given.check(problem)
        return given
    if hasattr(given, "predict"):
        return _Predictor(given, problem, size)
    if callable(given):
        return _Function(given)
    raise InputError(f"expected a plan, a policy or a function (observation, mask) -> action, not {given!r}")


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
