"""Learning a guided policy's weights for one shop, by Adam (Kingma and Ba, 2015) on simulated episodes."""

import math

import numpy as np

from maintgym.base import stopwatch
from maintgym.engine.shop.batches import first_floor, launched
from maintgym.engine.shop.floor import Floor
from maintgym.solvers.dispatch.gradient import add_gradient
from maintgym.solvers.dispatch.guided import GuidedPolicy, empty_desk
from maintgym.solvers.shared.method import Settings

GROUP = 8  # episodes that meet the same luck
_STEPS, _MOST_GROUPS = 400, 64  # in a step
_MOMENTUM, _MEMORY = 0.8, 0.98
_LEAST_SCALE = 0.02  # of the mean one, by which a weight that is seldom used moves less


def episodes_to_learn(jobs: int) -> int:
    """About how many it takes to find each job's own weights."""
    return max(40 * jobs**2, 8000)


def learned(
    policy: GuidedPolicy, episodes: int, rate: float, stream: int, settings: Settings
) -> GuidedPolicy:
    """The policy after this many episodes. Without `iterations`, it hurries if the deadline comes first."""
    groups = min(max(episodes // (_STEPS * GROUP), 1), _MOST_GROUPS)
    learner = _Learner(policy, groups, settings.choosing_key(stream), settings.origin)
    steps, rates = max(episodes // (groups * GROUP), 1), rate * _rates(policy, episodes)
    began, seconds = stopwatch.now(), settings.seconds_left()
    for step in range(steps):
        if settings.seconds_left() <= 0:
            break
        done = step / steps
        if settings.iterations is None:
            done = max(done, (stopwatch.now() - began) / seconds)
        settings.progress("learning a live policy", done)
        learner.step(rates * (1.0 - done))
    return policy.with_weights(learner.weights)


def _rates(policy: GuidedPolicy, episodes: int) -> np.ndarray:
    """For the weights that all machines share, and then for each row.

    Adam takes full steps on mere noise too, so a weight moves only as far as the episodes can tell about it.
    """
    machines, jobs = policy.shop.times.shape
    shared = min(math.sqrt(episodes / (300 * jobs)), 1.0)
    of_machine = shared * min(math.sqrt(4 / machines), 1.0)
    of_job = 0.5 * min(math.sqrt(episodes / episodes_to_learn(jobs)), 1.0)
    return np.repeat([shared, of_machine, of_job], [1, machines, jobs])[:, None]


class _Learner:
    def __init__(self, policy: GuidedPolicy, groups: int, key: np.uint64, origin: Floor | None) -> None:
        self.shop, self.guide, self.weights = policy.shop, policy.guide, policy.weights.copy()
        self.origin = first_floor(self.shop) if origin is None else origin
        self.groups, self.keys, self.steps = groups, np.random.default_rng(int(key)), 0
        self.desk, self.traces = empty_desk(self.shop), np.zeros((GROUP, *self.weights.shape))
        # The first row is for a move that all machines make together.
        self.momentum, self.squares = np.zeros((2, len(self.weights) + 1, self.weights.shape[1]))
        self.products, self.variance = 0.0, 0.0  # of surprises with costs, and with themselves

    def step(self, rates: np.ndarray) -> None:
        gradient, self.steps = self._gradient(), self.steps + 1
        self.momentum += (1 - _MOMENTUM) * (gradient - self.momentum)
        self.squares += max(1 - _MEMORY, 1 / self.steps) * (gradient**2 - self.squares)
        scales = np.sqrt(self.squares)
        if 0 < scales.mean() < math.inf:
            move = rates * self.momentum / (scales + _LEAST_SCALE * scales.mean())
            self.weights -= move[1:]
            self.weights[: len(self.shop.laws)] -= move[0]

    def _gradient(self) -> np.ndarray:
        luck, draws = self.keys.integers(1, 2**64, 2, np.uint64)
        floors = launched(self.shop, self.origin, luck, 0, self.groups)
        floors, gradient = floors.take(np.arange(self.groups).repeat(GROUP)), np.zeros_like(self.momentum)
        price = self.products / self.variance if self.variance > 1e-6 else 0.0
        add_gradient(
            self.shop, self.guide, self.weights, floors, self.desk, draws, price, self.traces, gradient[1:]
        )
        gradient[0] = gradient[1 : len(self.shop.laws) + 1].sum(axis=0)
        self._regress(floors.moment.reshape(self.groups, GROUP))
        return gradient

    def _regress(self, moments: np.ndarray) -> None:
        """Towards what one failure more than expected costs, in all."""
        surprises = moments["failures"] - moments["risk"]
        surprises -= surprises.mean(axis=1, keepdims=True)
        self.products = _MEMORY * self.products + float((surprises * moments["cost"]).sum())
        self.variance = _MEMORY * self.variance + float((surprises**2).sum())
