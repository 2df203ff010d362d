"""An agent for the papers' problems, which reads their observations."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from maintgym.agents.balance import Balance
from maintgym.agents.network import SetNetwork
from maintgym.agents.trained import TrainedAgent
from maintgym.base.errors import InputError
from maintgym.engine.observation import ObservationLayout, layout_of
from maintgym.model.problem import Problem, describe, is_shop
from maintgym.model.scope import PAPERS

_JOBS_AT_ONCE = 8192  # so that a layer's activations stay in the processor's cache


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


class Agent(TrainedAgent):
    def __init__(self, description: dict[str, Any], weights: dict[str, np.ndarray]) -> None:
        super().__init__(description, weights)
        context, row, machines = (description["layout"][key] for key in ObservationLayout._fields)
        self._layout = ObservationLayout(tuple(context), tuple(row), machines)
        balance = Balance(self._layout, description["upkeep"]) if "upkeep" in description else None
        with torch.device("meta"):  # no memory or random numbers are spent on weights about to be replaced
            self._network = SetNetwork(self._layout, self.settings["width"], self.settings["rounds"], balance)
        self._network.load_state_dict(
            {name: torch.tensor(array) for name, array in weights.items()}, assign=True
        )

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        observations, masks = np.asarray(observations, np.float32), np.asarray(masks)
        jobs = masks.shape[-1] // (2 * self._layout.machines)
        if masks.ndim != 2 or not jobs or observations.shape != (len(masks), self._layout.size(jobs)):
            raise InputError(
                f"this agent was trained on {self._trained_on}, and cannot read observations of shape "
                f"{observations.shape} with masks of shape {masks.shape}; train one for this kind of problem"
            )
        actions, at_once = np.empty(len(masks), np.int64), max(_JOBS_AT_ONCE // jobs, 1)
        with torch.inference_mode(), torch_threads(1):  # on layers this small, more only wait for each other
            for first in range(0, len(masks), at_once):
                rows = slice(first, first + at_once)
                scores = self._network(observations[rows])[0].numpy()
                actions[rows] = np.where(masks[rows], scores, -np.inf).argmax(axis=1)
        return actions

    def check(self, problem: Problem) -> tuple[str, ...]:
        """Refuse a problem whose observations have other columns than those this agent was trained on."""
        if is_shop(problem):
            raise InputError(f"this agent needs {PAPERS.needs(problem)}, and takes no shop; AnyShop does")
        PAPERS.check(problem, "this agent")
        found = layout_of(problem)
        if found != self._layout:
            ours, theirs = ({*layout.context, *layout.row} for layout in (self._layout, found))
            raise InputError(
                f"this agent was trained on {self._trained_on}, and cannot read a problem of "
                f"{describe(problem)}: their observations differ in {', '.join(sorted(ours ^ theirs)[:4])}. "
                "Train one on this problem"
            )
        return self.ground.check(problem)
