"""The Gymnasium environment: one episode at a time."""

from operator import index
from typing import Any, Self

import gymnasium
import numpy as np

from maintgym.base.errors import InputError
from maintgym.engine.generators import as_problem
from maintgym.engine.paper_episodes import PaperEpisodes
from maintgym.envs.arguments import (
    RENDER_MODES,
    check_options,
    open_episodes,
    problems_from,
    refuse_illegal,
    spaces_of,
)
from maintgym.envs.common import NO_ACTION, EpisodesEnv
from maintgym.envs.scene import Scene, as_text, scene_of, snapshot
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem


class MaintenanceEnv(EpisodesEnv, gymnasium.Env[np.ndarray, Any]):
    """Choose the next job, its machine, and whether a PM comes first. See docs/environments.md."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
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
    ) -> None:
        self._episodes = open_episodes(
            problems_from(name, jobs, problem, problems),
            name=name,
            machines=machines,
            start=start,
            reward=reward,
            belief=belief,
            render_mode=render_mode,
        )
        self.observation_space, self.action_space = spaces_of(self._episodes)
        self.render_mode, self._strict = render_mode, strict
        self._problem = None if self._episodes.draws else self._episodes.template
        self._actions: list[int] = []
        self._steps: list[Any] = []  # after each step, for pictures

    @property
    def problem(self) -> Problem:
        """The problem of this episode."""
        if self._problem is None:
            self._need_reset("it has a problem")
            self._problem = self._episodes.problem(0)
        return self._problem

    @property
    def plan(self) -> Plan:
        """The jobs done so far, each with the PM of the attempt that finished it."""
        return self._episodes.plan(0, self._actions)

    def action_masks(self) -> np.ndarray:
        """bool [action]: which actions are legal now."""
        return self._episodes.masks[0].astype(bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        episodes = self._episodes
        if options:
            check_options(options, ("problem",))
            episodes.give([0], as_problem(options["problem"]))
        super().reset(seed=seed)
        if seed is not None or not self._begun:
            episodes.seed(0, self._first_keys()[0])
        episodes.done[0] = self._begun = True
        episodes.advance(True, False)
        self._actions, self._steps = [], []
        if episodes.draws:
            self._problem = None
        info = {"action_mask": episodes.masks[0].copy(), "illegal_action": False, "action": NO_ACTION}
        return episodes.observations[0].copy(), info

    def fork(self, seed: int | None = None) -> Self:
        twin = super().fork(seed)
        twin._actions, twin._steps = list(self._actions), list(self._steps)
        return twin

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        episodes = self._episodes
        if not self._begun:
            self._need_reset("it can step")
        try:
            episodes.actions[0] = index(action)
        except (TypeError, OverflowError):
            episodes.actions[0] = _as_action(action)
        moves = not episodes.done.item()
        if self._strict and moves:
            refuse_illegal(episodes, 0, episodes.actions.item())
        episodes.advance(False)
        taken = episodes.actions.item()
        if moves:
            self._actions.append(taken)
            if self.render_mode and isinstance(episodes, PaperEpisodes):
                self._steps.append(snapshot(episodes))
        info = {
            "action_mask": episodes.masks[0].copy(),
            "illegal_action": episodes.illegal.item(),
            "action": taken,
        }
        return episodes.observations[0].copy(), episodes.rewards.item(), episodes.done.item(), False, info

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn("there is nothing to render without render_mode='ansi' or 'rgb_array'")
            return None
        self._need_reset("it can render")
        scene = self._scene()
        if self.render_mode == "ansi":
            return as_text(scene)
        from maintgym.envs.picture import as_pixels

        return as_pixels(scene)

    def _scene(self) -> Scene:
        episodes: Any = self._episodes
        if isinstance(episodes, PaperEpisodes):
            return scene_of(self.problem, episodes, self._actions, self._steps)
        from maintgym.envs.shop_scene import shop_scene

        return shop_scene(self.problem, episodes.floors.take(0))


def _as_action(action: Any) -> int:
    """An action that came as an array of one number, or as a whole float."""
    number = np.ravel(action)
    if number.size != 1 or number.dtype.kind not in "iuf" or not abs(number[0]) < 2**63 or number[0] % 1:
        raise InputError(f"an action is one whole number, not {action!r}")
    return int(number[0])
