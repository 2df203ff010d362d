"""Policies that decide from states, as solvers return them and evaluation runs them."""

from abc import abstractmethod

import numpy as np

from maintgym.engine.observation import decode
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.policy import Policy
from maintgym.model.problem import Problem
from maintgym.model.states import States, legal_actions

# Values this close are tied, and the first job and no PM win, so that a change of units changes no plan.
TIE = 1e-11


class StatePolicy(Policy):
    """A policy for one problem, which decides from states. Evaluation and simulation work on these."""

    start = 0.0  # when it begins work
    adaptive = True
    path: Plan | None = None  # `nominal_plan` keeps its result here
    warnings: tuple[str, ...] = ()  # that an agent is outside its ranges
    # Evaluation merges states that differ only in what the policy does not read.
    reads_wear = True
    reads_clock = False
    reads_interrupted = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def decide(self, states: States) -> np.ndarray:
        """A legal action (int64) for each state."""

    def __call__(self, observation: np.ndarray, mask: np.ndarray) -> int:
        return int(self.batch(np.asarray(observation)[None], np.asarray(mask)[None])[0])

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        return self.decide(decode(self.problem, observations, masks))


class ValuePolicy(StatePolicy):
    """A policy that knows what each action costs from any state on, and takes the cheapest."""

    @abstractmethod
    def action_values(self, states: States) -> np.ndarray:
        """[state, action]: the expected cost of the action and of this policy after it; inf if illegal."""

    def decide(self, states: States) -> np.ndarray:
        values = self.action_values(states)
        least = values.min(axis=1, keepdims=True)
        return np.argmax(values <= least + TIE * np.abs(least), axis=1)


class RandomisedPolicy(StatePolicy):
    """A policy that draws its action. Evaluation weighs every draw."""

    def __init__(self, problem: Problem, seed: int | None = 0) -> None:
        super().__init__(problem)
        self._generator = np.random.default_rng(seed)

    @abstractmethod
    def weights(self, states: States) -> np.ndarray:
        """[state, action]: proportional to the chance of each action."""

    def decide(self, states: States) -> np.ndarray:
        return pick(self.weights(states), self._generator.random(len(states.left)))


class UniformPolicy(RandomisedPolicy):
    """Picks uniformly among the legal actions."""

    reads_wear = False

    def weights(self, states: States) -> np.ndarray:
        return legal_actions(self.problem, states.left)

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        return pick(masks, self._generator.random(len(masks)))


class PlanPolicy(StatePolicy):
    """Follows a frozen plan, and repeats an interrupted job at once."""

    adaptive = reads_wear = False
    reads_interrupted = True

    def __init__(self, problem: Problem, plan: Plan) -> None:
        super().__init__(problem)
        self.plan, self.start = plan, plan.start
        self.sequences = sequences_of(problem, plan)
        size = len(problem.jobs)
        self._jobs = np.concatenate([jobs for jobs, _ in self.sequences])
        self._actions = np.concatenate(
            [2 * (machine * size + jobs) + pms for machine, (jobs, pms) in enumerate(self.sequences)]
        )

    def decide(self, states: States) -> np.ndarray:
        return np.where(states.interrupted >= 0, 2 * states.interrupted, self._next(states.left))

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        if len(self.sequences) == 1:
            return super().batch(observations, masks)
        return self._next(masks[:, : 2 * len(self._jobs) : 2] != 0)

    def _next(self, left: np.ndarray) -> np.ndarray:
        return self._actions[np.argmax(left[:, self._jobs], axis=1)]


def pick(weights: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """For each row, the column that a uniform draw selects."""
    cumulative = np.cumsum(weights, axis=1, dtype=float)
    return np.argmax(cumulative > draws[:, None] * cumulative[:, -1:], axis=1)
