"""Policies: anything that chooses the next action."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from maintgym.model.problem import Problem


class Policy(ABC):
    """Chooses an action: `policy(observation, mask)`. Any function of that form serves as well.

    `observation` is the environment's, and `mask` is true for each legal action. The action that is returned
    is 2 × (machine × jobs + job) + pm. In a shop it is a job's index, `jobs` for a PM or `jobs + 1` to wait.

    Example:
        >>> class FirstJobNoPm(maintgym.Policy):
        ...     def __call__(self, observation, mask):
        ...         return int(mask.argmax())
        >>> maintgym.evaluate("cost-8", FirstJobNoPm()).pms
        0.0
    """

    @abstractmethod
    def __call__(self, observation: np.ndarray, mask: np.ndarray) -> int: ...

    def reset(self) -> None:  # noqa: B027
        """Define it to forget an episode. It is then called before each, and episodes run one by one."""

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """Many decisions at once. Override it where that is quicker than one by one.

        Args:
            observations: A row for each decision.
            masks: A row for each decision, true where an action is legal.

        Returns:
            An action for each row.
        """
        return np.array([self(*row) for row in zip(observations, masks, strict=True)], np.int64)


class ProblemReader(Policy):
    """A policy for many problems, which evaluation shows the problem itself and not its observations."""

    @abstractmethod
    def policy_for(self, problem: "Problem") -> Policy: ...
