"""What a policy sees of a state, and the way back."""

import numpy as np

from maintgym.model.problem import Problem
from maintgym.model.states import States


def observe(problem: Problem, states: States) -> np.ndarray:
    """float32 [state, feature]: exactly what the problem's environment shows in these states."""
    return np.column_stack([states.wear, states.clock, states.interrupted, states.belief]).astype(np.float32)


def decode(problem: Problem, observations: np.ndarray, masks: np.ndarray) -> States:
    """The states behind a batch of observations, to float32 precision."""
    wear, clock, interrupted = observations[:, :3].astype(float).T.copy()
    belief = observations[:, 3:].astype(float)
    return States(masks[:, ::2].astype(bool), wear, clock, interrupted.astype(np.int64), belief)
