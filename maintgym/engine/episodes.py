"""Many episodes side by side, in arrays: what an environment needs of any kind of problem."""

from abc import ABC, abstractmethod

import numpy as np

from maintgym.model.plan import Plan
from maintgym.model.problem import Problem

REWARDS = ("sampled", "expected", "shaped")
SAMPLED, EXPECTED, SHAPED = range(3)


class Episodes(ABC):
    """The arrays have a row for each episode, and change in place.

    `state` is the record of one episode. It has the `key` of its seed, and its `number` since that seed.
    """

    draws = False  # whether each episode has a problem of its own; else all have the template

    def __init__(self, template: Problem, count: int, state: np.dtype, features: int, actions: int) -> None:
        self.template = template
        self.states = np.zeros(count, state)
        self.observations = np.zeros((count, features), np.float32)
        self.masks = np.zeros((count, actions), np.int8)
        self.actions = np.zeros(count, np.int64)  # `advance` reads them, and leaves those that it took
        self.rewards = np.zeros(count)
        self.illegal = np.zeros(count, bool)
        self.done = np.zeros(count, bool)

    def seed(self, episode: int, key: np.uint64) -> None:
        self.states["key"][episode], self.states["number"][episode] = key, -1

    def reset(self, chosen: np.ndarray | slice = slice(None)) -> None:
        """Begin the next episode in these rows."""
        done = self.done.copy()
        self.done[:] = False
        self.done[chosen], done[chosen] = True, False
        self.advance(restart=True, move=False)
        self.done[:] = done

    @abstractmethod
    def advance(self, restart: bool, move: bool = True) -> None:
        """With `restart`, episodes that are done begin anew. With `move`, the others take their `actions`."""

    @abstractmethod
    def problem(self, episode: int) -> Problem: ...

    @abstractmethod
    def plan(self, episode: int, actions: list[int]) -> Plan:
        """The jobs that an episode has finished, by these actions."""

    @abstractmethod
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the largest value of each entry of an observation."""

    @abstractmethod
    def why_illegal(self, episode: int, action: int) -> str:
        """For an action that is in range, and that the mask rules out."""
