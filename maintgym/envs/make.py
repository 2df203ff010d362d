"""An environment for a problem of one's own."""

from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from maintgym.model.problem import Problem


def make(problem: Problem | str, start: float = 0, **options: Any) -> gymnasium.Env:
    """An environment in which every episode is this problem, with work beginning at time `start`.

    `problem` is a Problem or a built-in name. The options are `reward`, `strict` and `render_mode`.
    """
    spec = EnvSpec(
        "maintgym/Problem-v0",
        entry_point="maintgym.envs.single:MaintenanceEnv",
        vector_entry_point="maintgym.envs.vector:MaintenanceVectorEnv",
        # With no wrapper round it, `action_masks()` and `problem` are on the object that the user holds.
        order_enforce=False,
        disable_env_checker=True,
    )
    return gymnasium.make(spec, problem=problem, start=start, **options)
