"""An agent that reads the problem itself, and so serves any shop and any one machine. It needs no torch."""

from typing import Any

import numpy as np

from maintgym.agents.shop.features import JOB_FEATURES, MACHINE_FEATURES, SHOP_FEATURES
from maintgym.agents.shop.network import SHAPES, Weights
from maintgym.agents.shop.policy import NetworkPolicy
from maintgym.agents.trained import TrainedAgent
from maintgym.base.errors import InputError
from maintgym.engine.shop.one_machine import OneMachinePolicy
from maintgym.engine.shop.shown_problem import is_a_shops, state_in
from maintgym.model.machine import is_hidden
from maintgym.model.policy import Policy, ProblemReader
from maintgym.model.problem import Problem, builds_plans, check_problem, is_shop
from maintgym.model.scope import EVERYTHING

# The key "layout" of agent.json. Weights mean nothing under other features.
LAYOUT = {"shop": list(SHOP_FEATURES), "job": list(JOB_FEATURES), "machine": list(MACHINE_FEATURES)}


def check_readable(problem: Problem) -> None:
    EVERYTHING.check(problem, "an agent for shops")
    if problem.objective.kind == "earliness_tardiness":
        raise InputError("an agent for shops does not take 'earliness_tardiness'; the agent EarlyTardy does")
    if hidden := [machine.name for machine in problem.machines if is_hidden(machine)]:
        raise InputError(f"an agent for shops must see each machine's condition, and {hidden[0]!r} is hidden")
    if builds_plans(problem):
        raise InputError(
            "an agent for shops dispatches live, and 'makespan' on several machines asks for a frozen plan; "
            "use the objective 'last_finish'"
        )


class ShopAgent(TrainedAgent, ProblemReader):
    def __init__(self, description: dict[str, Any], weights: dict[str, np.ndarray]) -> None:
        super().__init__(description, weights)
        # Kernels check no bounds.
        if description["layout"] != LAYOUT or {name: each.shape for name, each in weights.items()} != SHAPES:
            raise ValueError("these are not the features and the weights of this network")
        self._weights = Weights(
            **{name: np.array(each, np.float32, order="C") for name, each in weights.items()}
        )

    def check(self, problem: Problem) -> tuple[str, ...]:
        check_readable(problem)
        return self.ground.check(problem)

    def policy_for(self, problem: Problem) -> Policy:
        """The agent as a policy for this problem's environment, whether or not that is a shop's."""
        problem = check_problem(problem)
        warnings, policy = self.check(problem), self.in_shop(problem)
        policy.warnings = warnings
        return policy if is_shop(problem) else OneMachinePolicy(policy)

    def in_shop(self, problem: Problem) -> NetworkPolicy:
        """Without any check."""
        return NetworkPolicy(problem, self._weights)

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """Each row may be of another shop."""
        rows = zip(np.ascontiguousarray(observations, np.float32), np.asarray(masks), strict=True)
        return np.array([self._in_unknown_shop(*row) for row in rows], np.int64)

    def _in_unknown_shop(self, observation: np.ndarray, mask: np.ndarray) -> int:
        if not is_a_shops(observation):
            raise InputError(
                "only a shop's observations show the machines' parameters, which this agent reads; "
                "elsewhere use `agent.policy_for(problem)`, or give the agent to `evaluate`"
            )
        if not (state := state_in(observation)):
            return len(mask) - 1
        problem, floors = state
        if not floors.machines["used"].any():  # later on, some of the problem is gone
            self.ground.check(problem)
        return int(self.in_shop(problem).decide(floors)[0])
