"""Policies: anything that chooses the next action."""

from abc import ABC, abstractmethod

import numpy as np


class Policy(ABC):
    """Chooses an action: `policy(observation, mask)`. Any function of that form serves as well."""

    @abstractmethod
    def __call__(self, observation: np.ndarray, mask: np.ndarray) -> int: ...

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """An action for each row. Override it where many decisions at once are quicker."""
        return np.array([self(*row) for row in zip(observations, masks, strict=True)], np.int64)
