"""Moments of decision on one machine, in batches, and the actions that are legal in them.

An action is 2 × (machine × jobs + job) + pm.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.machine import is_hidden, law_of
from maintgym.model.problem import Problem


class States(NamedTuple):
    """All that a decision may depend on, with a row for each state."""

    left: np.ndarray  # bool [state, job]: unfinished
    wear: np.ndarray  # float: the age, or the last job's condition. Policies get 0 where it is hidden.
    clock: np.ndarray  # float
    interrupted: np.ndarray  # int64: the job that the last step left unfinished, or -1
    belief: np.ndarray  # float [state, condition]: of the last job's condition; no columns unless hidden

    def take(self, rows: np.ndarray | slice) -> "States":
        return States(*(column[rows] for column in self))

    def visible(self) -> "States":
        """Without what the decision maker cannot see."""
        return self._replace(wear=np.zeros_like(self.wear)) if self.belief.shape[1] else self


def first_states(problem: Problem, count: int = 1, start: float = 0.0) -> States:
    """`count` copies of the state in which work begins."""
    law = law_of(problem.machines[0])
    belief = np.zeros((count, law["branches"] if is_hidden(problem.machines[0]) else 0))
    if belief.shape[1]:
        belief[:, int(law["wear"])] = 1.0
    left = np.ones((count, len(problem.jobs)), bool)
    return States(left, np.full(count, law["wear"]), np.full(count, float(start)), np.full(count, -1), belief)


def legal_actions(problem: Problem, left: np.ndarray) -> np.ndarray:
    """bool [state, action], from the unfinished jobs of each state. It serves several machines too."""
    masks = np.repeat(left, 2, axis=1)
    if not law_of(problem.machines[0])["pm_first"]:
        masks[left.all(axis=1), 1::2] = False
    return np.tile(masks, len(problem.machines))


@compiled
def nearest_legal(mask: np.ndarray, action: int) -> int:
    """The action itself if it is legal. Else the next unfinished job, going round, and the PM if allowed."""
    slots = len(mask) // 2
    for shift in range(slots):
        slot = (action // 2 + shift) % slots
        if mask[2 * slot]:
            return 2 * slot + 1 if action % 2 and mask[2 * slot + 1] else 2 * slot
    return 0
