"""What all trained agents have."""

from abc import abstractmethod
from typing import Any

import numpy as np

from maintgym.agents.ranges import Ground
from maintgym.model.policy import Policy
from maintgym.model.problem import Problem


class TrainedAgent(Policy):
    """Takes the legal action that its network scores highest, on any number of jobs.

    `environment` is the id it was trained on, or None for a problem of one's own. `settings` are those of its
    training, and `curve` has an entry (steps, seconds, value, score) for each checkpoint.
    """

    def __init__(self, description: dict[str, Any], weights: dict[str, np.ndarray]) -> None:
        self.description, self.weights = description, weights
        self.environment: str | None = description["environment"]
        self.settings: dict[str, Any] = description["settings"]
        self.curve: list[dict[str, float]] = description["curve"]
        self.ground = Ground(description)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.description, self.weights)

    def __repr__(self) -> str:
        return f"<Agent: {self.settings['algorithm']} on {self._trained_on}, seed {self.settings['seed']}>"

    def __call__(self, observation: np.ndarray, mask: np.ndarray) -> int:
        return int(self.batch(np.asarray(observation)[None], np.asarray(mask)[None])[0])

    @abstractmethod
    def check(self, problem: Problem) -> tuple[str, ...]:
        """Refuse a problem that it cannot read.

        Outside the ranges of its training it warns, once for each cause, and returns the warning.
        """

    @property
    def _trained_on(self) -> str:
        return self.environment or self.description["problem"]
