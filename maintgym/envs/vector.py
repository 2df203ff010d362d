"""The Gymnasium vector environment: many episodes in one compiled call."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import logger
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from maintgym.base.errors import InputError, suggest, whole_number
from maintgym.base.randomness import root_key
from maintgym.engine.generators import as_problem
from maintgym.envs.arguments import check_options, open_episodes, problems_from, refuse_illegal, spaces_of
from maintgym.envs.common import NO_ACTION, EpisodesEnv
from maintgym.model.problem import Problem


class MaintenanceVectorEnv(EpisodesEnv, VectorEnv):
    """Environment i of `reset(seed=s)` runs exactly as the single environment does from the seed s + i."""

    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        name: str | None = None,
        *,
        jobs: int | None = None,
        machines: int | None = None,
        problem: Any = None,
        problems: Any = None,
        start: float = 0.0,
        reward: str = "sampled",
        belief: bool = True,
        strict: bool = False,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ) -> None:
        if max_episode_steps is not None:
            raise InputError(
                "the native vector environment takes no max_episode_steps, as every episode ends with its "
                "last job; to cut them short, pass vectorization_mode='sync'"
            )
        if render_mode is not None:
            raise InputError("the native vector environment does not render; pass vectorization_mode='sync'")
        modes = [mode.value for mode in AutoresetMode]
        if getattr(autoreset_mode, "value", autoreset_mode) not in modes:
            raise InputError(f"unknown autoreset_mode {autoreset_mode!r}; {suggest(autoreset_mode, modes)}")
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.num_envs, self._strict = whole_number("num_envs", num_envs, 1), strict
        self._episodes = open_episodes(
            problems_from(name, jobs, problem, problems),
            self.num_envs,
            name=name,
            machines=machines,
            start=start,
            reward=reward,
            belief=belief,
        )
        self.single_observation_space, self.single_action_space = spaces_of(self._episodes)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._all = np.ones(self.num_envs, bool)

    @property
    def problems(self) -> list[Problem]:
        """The problem of each environment's episode."""
        self._need_reset("it has problems")
        return [self._episodes.problem(episode) for episode in range(self.num_envs)]

    def action_masks(self) -> np.ndarray:
        """bool [environment, action]: which actions are legal now."""
        return self._episodes.masks.astype(bool)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        options = options or {}
        check_options(options, ("problem", "reset_mask"))
        chosen = np.array(options.get("reset_mask", self._all))
        if chosen.shape != self._all.shape or chosen.dtype != bool:
            raise InputError(f"reset_mask must be an array of {self.num_envs} booleans, not {chosen!r}")
        if not chosen.all():
            self._need_reset("some of it can be reset")
        seeds, rows = self._seeds(seed), np.flatnonzero(chosen).tolist()
        if "problem" in options:
            self._episodes.give(rows, as_problem(options["problem"]))
        if not self._begun and None in seeds:
            for episode, key in enumerate(self._first_keys()):
                self._episodes.seed(episode, key)
        for episode in rows if seed is not None else ():
            if seeds[episode] is not None:
                self._episodes.seed(episode, root_key(seeds[episode]))
        self._episodes.reset(chosen)
        self._begun = True
        info = {
            "action_mask": self._episodes.masks.copy(),
            "illegal_action": ~self._all,
            "action": np.full(self.num_envs, NO_ACTION),
        }
        return self._episodes.observations.copy(), info | {f"_{key}": chosen.copy() for key in info}

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        episodes, actions = self._episodes, np.asarray(actions)
        self._need_reset("it can step")
        if actions.shape != self._all.shape or actions.dtype.kind not in "iu":
            raise InputError(
                f"actions must be {self.num_envs} whole numbers, not {actions.dtype} of shape {actions.shape}"
            )
        moves = ~episodes.done
        if self.autoreset_mode is AutoresetMode.DISABLED and not moves.all():
            self._object_to_finished(int(moves.argmin()))
        if self._strict:
            inside = actions % episodes.masks.shape[1]
            allowed = (inside == actions) & (episodes.masks[np.arange(self.num_envs), inside] > 0)
            for episode in np.flatnonzero(moves & ~allowed).tolist():
                refuse_illegal(episodes, episode, actions[episode])
        episodes.actions[:] = actions
        episodes.advance(restart=self.autoreset_mode is AutoresetMode.NEXT_STEP)
        done = episodes.done.copy()
        info: dict[str, Any] = {
            "action_mask": episodes.masks.copy(),
            "_action_mask": self._all.copy(),
            "illegal_action": episodes.illegal.copy(),
            "_illegal_action": moves,
            "action": episodes.actions.copy(),
            "_action": moves.copy(),
        }
        if self.autoreset_mode is AutoresetMode.SAME_STEP and done.any():
            info = self._restart_now(info, done)
        return episodes.observations.copy(), episodes.rewards.copy(), done, ~self._all, info

    def _restart_now(self, info: dict[str, Any], done: np.ndarray) -> dict[str, Any]:
        """Begin the next episodes, and move what ended the last ones to `final_obs` and `final_info`."""
        last = {key: done.copy() if key[0] == "_" else value.copy() for key, value in info.items()}
        info |= {"final_obs": self._episodes.observations.copy(), "_final_obs": done.copy()}
        self._episodes.advance(restart=True, move=False)
        info |= {"action_mask": self._episodes.masks.copy(), "_illegal_action": ~done, "_action": ~done}
        return info | {"final_info": last, "_final_info": done.copy()}

    def _object_to_finished(self, episode: int) -> None:
        """Gymnasium's async environment warns here, and its sync one raises."""
        mend = 'autoreset is disabled, so call reset(options={"reset_mask": terminated})'
        if self._strict:
            raise ResetNeeded(f"the episode of environment {episode} is over; {mend}")
        logger.warn(f"finished episodes were stepped, and stay as they are with reward 0; {mend}")

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            return range(seed, seed + self.num_envs)
        if seed is not None and len(seed) != self.num_envs:
            raise InputError(
                f"give one seed, or one for each of {self.num_envs} environments, not {len(seed)}"
            )
        return [None] * self.num_envs if seed is None else seed
