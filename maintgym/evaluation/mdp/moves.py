"""What the export needs to know of a kind of problem: where it begins, and where each action leads."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np


class Outcomes(NamedTuple):
    """An entry for each way in which a legal action can end, in the order of states and then of actions."""

    rows: np.ndarray  # of the state
    actions: np.ndarray
    chances: np.ndarray
    costs: np.ndarray
    after: Any  # a batch of states
    is_over: np.ndarray


class Moves(ABC):
    """A batch of states is a tuple of arrays with a method `take(rows)`."""

    first: Any  # a batch of one
    first_cost = 0.0  # which falls due before the first decision

    @abstractmethod
    def outcomes(self, states: Any) -> Outcomes: ...

    @abstractmethod
    def observe(self, states: Any) -> np.ndarray: ...
