"""Proximal policy optimisation (Schulman et al., 2017) of the network for shops."""

from typing import Any

import numpy as np
import torch

from maintgym.agents.optimizer import Soap
from maintgym.agents.ranges import Ranges, ranges_of
from maintgym.agents.shop.agent import LAYOUT, check_readable
from maintgym.agents.shop.network import Weights
from maintgym.engine.shop.facts import shop_of
from maintgym.training.checkpoint import arrays_of, restore_optimizer
from maintgym.training.config import Task
from maintgym.training.settings import ShopSettings, learning_rate_at
from maintgym.training.shop.episodes import Decisions, Player
from maintgym.training.shop.scoring import ShopYardstick
from maintgym.training.shop.sources import Mixture
from maintgym.training.shop.twin import Batch, first_weights, loss_of

_FEWEST_BATCHES = 20  # a short budget gets smaller ones
_LONGEST_GRADIENT = 1.0


class ShopLearner:
    def __init__(self, task: Task, settings: ShopSettings) -> None:
        self.settings, self.steps = settings, 0
        self.description: dict[str, Any] = {"layout": LAYOUT}
        self._mixture, self._player = Mixture(task, settings), Player(settings.gae_lambda)
        weights = first_weights(settings.seed)
        self._parameters = {name: torch.tensor(weights[name], requires_grad=True) for name in Weights._fields}
        self._optimizer = Soap(self._parameters.values(), 0.0)

    def ranges(self) -> Ranges:
        return ranges_of(self._mixture.sources)

    def yardstick(self) -> ShopYardstick:
        return ShopYardstick(self._mixture.sources[0])

    def begin_leg(self, _: Any) -> int:
        """A leg may end after any batch, whose random numbers depend only on the seed and the steps."""
        return self.steps

    def learn(self, fraction: float) -> None:
        """One batch of episodes and its updates, when this fraction of the run is done."""
        settings, generator = self.settings, np.random.default_rng([self.settings.seed, self.steps])
        batch = Batch(self._play(generator))
        self._optimizer.param_groups[0]["lr"] = learning_rate_at(settings, fraction)
        for _ in range(settings.epochs if len(batch) else 0):
            for rows in np.array_split(
                generator.permutation(len(batch)), max(len(batch) // settings.minibatch, 1)
            ):
                self._optimizer.zero_grad()
                loss_of(
                    self._parameters, batch, np.sort(rows), settings.entropy * (1.0 - fraction)
                ).backward()
                torch.nn.utils.clip_grad_norm_(self._parameters.values(), _LONGEST_GRADIENT)
                self._optimizer.step()

    def _play(self, generator: np.random.Generator) -> Decisions:
        size = min(self.settings.batch, (self.settings.steps or np.inf) / _FEWEST_BATCHES)
        weights, played, enough = Weights(**self.weights()), [], self.steps + size
        while self.steps < enough:
            check_readable(problem := self._mixture.draw(generator))
            key = generator.integers(2**64, dtype=np.uint64)
            decisions, steps = self._player.play(shop_of(problem), weights, key)
            played.append(decisions)
            self.steps += steps
        return Decisions(*map(np.concatenate, zip(*played, strict=True)))

    def weights(self) -> dict[str, np.ndarray]:
        return {name: parameter.detach().numpy().copy() for name, parameter in self._parameters.items()}

    def state(self) -> dict[str, np.ndarray]:
        return arrays_of(self.weights(), self._optimizer)

    def restore(self, arrays: dict[str, np.ndarray], steps: int) -> None:
        weights = restore_optimizer(self._optimizer, arrays)
        with torch.no_grad():
            for name, parameter in self._parameters.items():
                parameter.copy_(weights[name])
        self.steps = steps
