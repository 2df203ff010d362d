"""A Stable-Baselines3 `VecEnv` over the native vector environments."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import Wrapper
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from maintgym.base.errors import InputError


class MaskedVecEnv(VecEnv):
    """A vector environment with Stable-Baselines3's interface: its masks and terminal observations too.

    Args:
        parts: What `gym.make_vec(id, n, autoreset_mode="SameStep")` returns. Several that differ in their
            number of jobs run as one: the smaller problems are padded with jobs that are already done.
        reward_scale: Rewards are multiplied by it.

    Example:
        >>> import gymnasium as gym
        >>> envs = MaskedVecEnv(gym.make_vec("maintgym/Makespan-v0", 4, autoreset_mode="SameStep"))
        >>> len(envs.reset()), len(envs.action_masks())
        (4, 4)
    """

    def __init__(self, *parts: Any, reward_scale: float = 1.0) -> None:
        if any(part.metadata.get("autoreset_mode") is not AutoresetMode.SAME_STEP for part in parts):
            raise InputError(
                "Stable-Baselines3 needs vector environments made with autoreset_mode='SameStep'"
            )
        self.parts, self.reward_scale, self.render_mode = parts, reward_scale, None
        largest = max(self.parts, key=lambda part: part.single_action_space.n)
        if len(parts) > 1 and largest.unwrapped._episodes.layout.machines > 1:
            raise InputError("problems on several machines cannot be mixed; give one number of jobs")
        ends = np.cumsum([part.num_envs for part in parts]).tolist()
        self._rows = [slice(end - part.num_envs, end) for end, part in zip(ends, parts, strict=True)]
        super().__init__(ends[-1], largest.single_observation_space, largest.single_action_space)
        self._sizes = largest.single_observation_space.shape[0], largest.single_action_space.n

    def action_masks(self) -> np.ndarray:
        return _stacked([part.unwrapped.action_masks() for part in self.parts], self._sizes[1])

    def reset(self) -> np.ndarray:
        seeds = [self._seeds[rows] for rows in self._rows]
        firsts = [part.reset(seed=own)[0] for part, own in zip(self.parts, seeds, strict=True)]
        self._reset_seeds()
        self._reset_options()
        return _stacked(firsts, self._sizes[0])

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        steps = [part.step(self._actions[rows]) for part, rows in zip(self.parts, self._rows, strict=True)]
        observations, rewards, ended, _, extras = zip(*steps, strict=True)
        done, flags = np.concatenate(ended), np.concatenate([extra["illegal_action"] for extra in extras])
        infos: list[dict[str, Any]] = [
            {"illegal_action": flag, "TimeLimit.truncated": False} for flag in flags.tolist()
        ]
        if done.any():
            finals = [extra.get("final_obs", seen) for extra, seen in zip(extras, observations, strict=True)]
            for row, final in zip(np.flatnonzero(done), _stacked(finals, self._sizes[0])[done], strict=True):
                infos[row]["terminal_observation"] = final
        scaled = (np.concatenate(rewards) * self.reward_scale).astype(np.float32)
        return _stacked(observations, self._sizes[0]), scaled, done, infos

    def close(self) -> None:
        for part in self.parts:
            part.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "problem":
            problems = [problem for part in self.parts for problem in part.unwrapped.problems]
            return [problems[row] for row in self._get_indices(indices)]
        return [getattr(self, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError(f"cannot set {attr_name!r}: these environments are rows of shared arrays")

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> Any:
        if method_name != "action_masks":
            raise AttributeError(f"these environments offer action_masks, not {method_name!r}")
        masks = self.action_masks()
        return masks if indices is None else masks[list(self._get_indices(indices))]

    def env_is_wrapped(self, wrapper_class: type[Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _stacked(blocks: Sequence[np.ndarray], width: int) -> np.ndarray:
    """The blocks' rows, one below the other, each filled up with zeros."""
    if len(blocks) == 1:
        return blocks[0]
    whole, end = np.zeros((sum(map(len, blocks)), width), blocks[0].dtype), 0
    for block in blocks:
        whole[end : end + len(block), : block.shape[1]] = block
        end += len(block)
    return whole
