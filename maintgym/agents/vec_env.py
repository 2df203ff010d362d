"""A Stable-Baselines3 `VecEnv` over the native vector environments."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np
from gymnasium import Wrapper
from gymnasium.vector import AutoresetMode, VectorWrapper
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from maintgym.base.errors import InputError
from maintgym.engine.one_machine import MachineEpisodes

_KNOWN_KEYS = {"action_mask", "illegal_action", "action", "final_obs", "final_info"}


class MaskedVecEnv(VecEnv):
    """A vector environment with Stable-Baselines3's interface: its masks and terminal observations too.

    Args:
        parts: What `gym.make_vec(id, n, autoreset_mode="SameStep")` returns, with any wrappers, whose
            masks and infos are passed on. Several that differ in their number of jobs run as one: the smaller
            problems are padded with jobs that are already done.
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
        sizes = {(part.single_observation_space.shape, part.single_action_space.n) for part in parts}
        if len(sizes) > 1 and not all(map(_can_be_padded, parts)):
            raise InputError(
                "problems on several machines, shops and sync environments cannot be mixed; "
                "give one number of jobs"
            )
        ends = np.cumsum([part.num_envs for part in parts]).tolist()
        self._rows = [slice(end - part.num_envs, end) for end, part in zip(ends, parts, strict=True)]
        super().__init__(ends[-1], largest.single_observation_space, largest.single_action_space)
        self._sizes = largest.single_observation_space.shape[0], largest.single_action_space.n

    def action_masks(self) -> np.ndarray:
        return _stacked([_masks_of(part) for part in self.parts], self._sizes[1])

    def reset(self) -> np.ndarray:
        if any(options != self._options[0] for options in self._options):
            raise InputError("these environments share the options of a reset; give one dict for them all")
        seeds, options = [self._seeds[rows] for rows in self._rows], self._options[0] or None
        firsts = [
            part.reset(seed=own, options=options)[0] for part, own in zip(self.parts, seeds, strict=True)
        ]
        self._reset_seeds()
        self._reset_options()
        return _stacked(firsts, self._sizes[0])

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        steps = [part.step(self._actions[rows]) for part, rows in zip(self.parts, self._rows, strict=True)]
        observations, rewards, ended, cut, batches = zip(*steps, strict=True)
        infos = [info for part in map(_infos, ended, cut, batches, repeat(self._sizes[0])) for info in part]
        scaled = (np.concatenate(rewards) * self.reward_scale).astype(np.float32)
        done = np.concatenate(ended) | np.concatenate(cut)
        return _stacked(observations, self._sizes[0]), scaled, done, infos

    def close(self) -> None:
        for part in self.parts:
            part.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "problem":
            problems = [problem for part in self.parts for problem in _problems_of(part.unwrapped)]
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


def _can_be_padded(part: Any) -> bool:
    """Only on one machine does an observation end in a row for each job, which is zero once that is done."""
    return isinstance(getattr(part.unwrapped, "_episodes", None), MachineEpisodes)


def _masks_of(part: Any) -> np.ndarray:
    """From the outermost wrapper that has any, since it may rule out more actions."""
    while not hasattr(part, "action_masks") and isinstance(part, VectorWrapper):
        part = part.env
    return part.action_masks() if hasattr(part, "action_masks") else np.stack(part.call("action_masks"))


def _problems_of(envs: Any) -> Sequence[Any]:
    return envs.get_attr("problem") if hasattr(envs, "get_attr") else envs.problems


def _infos(ended: np.ndarray, cut: np.ndarray, batch: dict[str, Any], width: int) -> list[dict[str, Any]]:
    """An info for each environment. Where an episode is over, it is that of its last step."""
    done, last = np.flatnonzero(ended | cut), batch.get("final_info", {})
    illegal = np.where(ended | cut, last.get("illegal_action", False), batch["illegal_action"])
    infos = [{"illegal_action": flag, "TimeLimit.truncated": False} for flag in illegal.tolist()]
    for extras in (batch, last):  # of wrappers, such as the statistics of an episode
        for key in extras.keys() - _KNOWN_KEYS:
            for row in np.flatnonzero(extras.get(f"_{key}", False)).tolist():
                infos[row][key] = _entry(extras[key], row)
    if len(done):
        finals = batch["final_obs"][done]
        finals = np.stack(list(finals)) if finals.dtype == object else finals
        for row, final in zip(
            done.tolist(), np.pad(finals, [(0, 0), (0, width - finals.shape[1])]), strict=True
        ):
            infos[row]["terminal_observation"] = final
    for row in np.flatnonzero(cut & ~ended).tolist():
        infos[row]["TimeLimit.truncated"] = True
    return infos


def _entry(values: Any, row: int) -> Any:
    if isinstance(values, dict):
        return {key: _entry(each, row) for key, each in values.items() if not key.startswith("_")}
    return values[row]


def _stacked(blocks: Sequence[np.ndarray], width: int) -> np.ndarray:
    """The blocks' rows, one below the other, each filled up with zeros."""
    if len(blocks) == 1:
        return blocks[0]
    whole, end = np.zeros((sum(map(len, blocks)), width), blocks[0].dtype), 0
    for block in blocks:
        whole[end : end + len(block), : block.shape[1]] = block
        end += len(block)
    return whole
