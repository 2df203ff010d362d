"""A Stable-Baselines3 algorithm with the set network, on its environments."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from gymnasium.vector import AutoresetMode
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.logger import Logger

from maintgym.agents.agent import torch_threads
from maintgym.agents.balance import Balance
from maintgym.agents.network import SetNetwork
from maintgym.agents.optimizer import Soap
from maintgym.agents.policies import MaskableSetPolicy, SetPolicy, SetQPolicy
from maintgym.agents.vec_env import MaskedVecEnv
from maintgym.base.errors import TooLargeError
from maintgym.base.limits import MAX_SOLVER_BYTES
from maintgym.engine.generators import Problems, example_of
from maintgym.engine.observation import layout_of
from maintgym.engine.state_policies import pick
from maintgym.envs.vector import MaintenanceVectorEnv
from maintgym.training.balancing import BalancedVecEnv, shared_upkeep
from maintgym.training.config import Task, TrainingSettings
from maintgym.training.scoring import FIRST_CURVE_SEED

_FEWEST_ROLLOUTS = 20  # a short budget gets fewer environments, so that it still updates this often
_USUAL_JOBS = 10  # the settings are for this many, and are scaled for multiples of it
_WARM_UP, _DECAY = 0.02, 0.7  # the learning rate rises over the first part of a run, and falls over the last
_REPLAYED_JOBS = 2_000_000  # steps × jobs in DQN's buffer


class _MaskablePPO(MaskablePPO):
    def _update_info_buffer(self, infos: Any, dones: Any = None) -> None:
        """Skip a loop over the environments: the learning curve takes the place of episode statistics."""


class _DQN(DQN):
    def _sample_action(self, learning_starts: int, action_noise: Any = None, n_envs: int = 1) -> Any:
        """Explore in each environment apart, and among unfinished jobs only: the others have no Q-value."""
        env: Any = self.env
        draws = np.random.random((2, n_envs))
        greedy = self.policy.predict(self._last_obs)[0]  # type: ignore[arg-type]
        actions = np.where(draws[0] < self.exploration_rate, pick(env.action_masks(), draws[1]), greedy)
        return actions, actions


class Learner:
    def __init__(self, task: Task, settings: TrainingSettings, may_balance: bool = True) -> None:
        self.settings, self._fraction = settings, 0.0
        parts = _parts(task, settings.jobs)
        problems, shares = [example_of(source) for source, _ in parts], [share for _, share in parts]
        self.layout = layout_of(problems[0])
        self.upkeep = shared_upkeep(parts[0][0]) if may_balance else None
        self._balance = Balance(self.layout, self.upkeep) if self.upkeep else None
        self.jobs = max(len(problem.jobs) for problem in problems)
        # Episodes move in step, so a rollout must span one for its updates to see all its stages.
        longer = max(
            int(np.average([len(problem.jobs) for problem in problems], weights=shares)) // _USUAL_JOBS, 1
        )
        length, minibatch = settings.rollout * longer, max(settings.minibatch // max(longer // 2, 1), 2)
        count = self._environments(settings.environments / longer, length, minibatch)
        options: Any = {"reward": "shaped", "autoreset_mode": AutoresetMode.SAME_STEP}
        envs = [
            MaintenanceVectorEnv(max(int(count * share / sum(shares)), 2), problems=source, **options)
            for source, share in parts
        ]
        self.env = BalancedVecEnv(*envs, balance=self._balance) if self._balance else MaskedVecEnv(*envs)
        self.rollout = self.env.num_envs * length
        torch.manual_seed(settings.seed % 2**64)
        self.model: Any = self._algorithm(length, minibatch)
        self.model.set_logger(Logger(None, []))
        self.networks = [part for part in self.model.policy.modules() if isinstance(part, SetNetwork)]
        self._calibrate()

    @property
    def steps(self) -> int:
        return self.model.num_timesteps

    def reseed(self) -> None:
        """Begin new episodes, with random numbers that depend only on the seed and the steps taken so far.

        Every checkpoint is followed by this, so a resumed run goes on exactly as an unbroken one does.
        """
        generator = np.random.default_rng([self.settings.seed, self.steps])
        self.model.set_random_seed(int(generator.integers(FIRST_CURVE_SEED - self.env.num_envs)))
        self.model._last_obs = None

    def learn(self, fraction: float) -> None:
        """One rollout and its updates, when this fraction of the run is done."""
        self._fraction = fraction
        if isinstance(self.model, DQN):
            self.model.exploration_schedule = lambda _: max(1.0 - 5 * fraction, 0.15 * (1.0 - fraction))
        else:
            self.model.ent_coef = self.settings.entropy * (1.0 - fraction)
        self.model.learn(self.rollout, reset_num_timesteps=False, log_interval=None)

    def weights(self) -> dict[str, np.ndarray]:
        return {name: tensor.numpy().copy() for name, tensor in self.networks[0].state_dict().items()}

    def state(self) -> dict[str, np.ndarray]:
        """All that `restore` needs. DQN's replay buffer is left out, and fills again."""
        arrays = {f"network/{name}": array for name, array in self.weights().items()}
        for number, entries in self.model.policy.optimizer.state_dict()["state"].items():
            arrays |= {f"optimizer/{number}/{name}": tensor.numpy() for name, tensor in entries.items()}
        return arrays

    def restore(self, arrays: dict[str, np.ndarray], steps: int) -> None:
        optimizer = self.model.policy.optimizer
        weights: dict[str, torch.Tensor] = {}
        moments: dict[int, dict[str, torch.Tensor]] = {}
        for key, array in arrays.items():
            kind, *number, name = key.split("/")
            owner = weights if kind == "network" else moments.setdefault(int(number[0]), {})
            owner[name] = torch.tensor(array)
        for network in self.networks:
            network.load_state_dict(weights)
        optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
        self.model.num_timesteps = steps

    def _learning_rate(self, _: float) -> float:
        done = self._fraction
        return self.settings.learning_rate * min(0.2 + done / _WARM_UP, 1.0, (1.0 - done) / _DECAY)

    def _environments(self, most: float, length: int, minibatch: int) -> float:
        """How many environments to run, with rollouts of this length."""
        if self.settings.algorithm == "a2c":  # it updates once for each rollout
            most = min(most, minibatch / length)
        if self.settings.steps:
            most = min(most, self.settings.steps / (_FEWEST_ROLLOUTS * max(length, self.jobs)))
        needed = 8 * most * length * self.layout.size(self.jobs)  # float32, held twice
        if needed > MAX_SOLVER_BYTES:
            raise TooLargeError(
                f"a rollout takes {needed / 2**30:,.0f} GiB, and the limit is {MAX_SOLVER_BYTES // 2**30}; "
                "lower `environments` or `rollout` in a config"
            )
        return most

    def _algorithm(self, length: int, minibatch: int) -> Any:
        settings = self.settings
        network = {"layout": self.layout, "width": settings.width, "rounds": settings.rounds}
        # Equal minibatches: a last one of a single step would have no spread to divide its advantage by.
        parts = min(
            range(1, self.rollout // 2 + 1),
            key=lambda n: (self.rollout % n > 0, abs(n * minibatch - self.rollout)),
        )
        shared: dict[str, Any] = {
            "env": self.env,
            "learning_rate": self._learning_rate,
            "gamma": 1.0,
            "max_grad_norm": 1.0,
            "policy_kwargs": {"network": network | {"balance": self._balance}, "optimizer_class": Soap},
            "device": "cpu",
        }
        if settings.algorithm == "dqn":
            return _DQN(
                SetQPolicy,
                buffer_size=max(_REPLAYED_JOBS // (self.jobs * self.layout.machines), self.env.num_envs),
                learning_starts=0,
                batch_size=self.rollout // parts,
                train_freq=length,
                gradient_steps=parts * settings.epochs,
                target_update_interval=self.rollout,
                **shared,
            )
        shared |= {"gae_lambda": settings.gae_lambda, "vf_coef": settings.value_weight}
        if settings.algorithm == "a2c":
            return A2C(SetPolicy, n_steps=length, normalize_advantage=True, **shared)
        shared |= {
            "n_steps": length,
            "batch_size": self.rollout // parts,
            "n_epochs": settings.epochs,
        }
        if settings.algorithm == "ppo":
            return PPO(SetPolicy, **shared)
        return _MaskablePPO(MaskableSetPolicy, **shared)

    def _calibrate(self) -> None:
        """Fix the scales of the inputs and of the rewards, from an episode or so of random actions."""
        self.reseed()
        observations, rewards = [self.env.reset()], []
        for step in range(2 * self.jobs):
            seen, reward, _, _ = self.env.step(
                pick(self.env.action_masks(), np.random.random(self.env.num_envs))
            )
            rewards.append(reward)
            if step % max(self.jobs // (2 * _USUAL_JOBS), 1) == 0:
                observations.append(np.asarray(seen))
        self.env.reward_scale = 1.0 / max(float(np.std(rewards, dtype=float)), 1e-6)
        for network in self.networks:
            network.calibrate(np.concatenate(observations))
            network.half_precision = _has_bfloat16()


def _parts(task: Task, sizes: tuple[int, ...]) -> list[tuple[Problems, int]]:
    """The problems of each size, and the weight of their share of the environments."""
    if sizes:
        return [(task.source(jobs), weight) for jobs, weight in Counter(sizes).items()]
    if callable(source := task.source()):
        return [(source, 1)]
    by_size = defaultdict(list)
    for problem in source:
        by_size[len(problem.jobs)].append(problem)
    return [(tuple(problems), len(problems)) for problems in by_size.values()]


@contextmanager
def torch_for_training(threads: int) -> Iterator[None]:
    """Set torch up for a run, and afterwards give the caller back their settings and random numbers."""
    python_state, numpy_state, dtype = random.getstate(), np.random.get_state(), torch.get_default_dtype()
    try:
        torch.set_default_dtype(torch.float32)
        with torch_threads(threads), torch.random.fork_rng(devices=[]):
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        torch.set_default_dtype(dtype)


def _has_bfloat16() -> bool:
    """Whether the processor multiplies bfloat16 itself. Elsewhere it is emulated, and slower than float32."""
    return getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
