"""An environment for a problem of one's own."""

from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from maintgym.model.problem import Problem


def make(problem: Problem | str, start: float = 0, **options: Any) -> gymnasium.Env:
    """An environment in which every episode is this problem.

    Args:
        problem: A `Problem`, or the name of a built-in one.
        start: The time at which work begins.
        options: `reward` ("sampled", "expected" or "shaped"), `strict` (whether an illegal action raises
            instead of being replaced by a legal one), `belief` (False shows a hidden condition only by the
            last job's slowness), `machines` (room for more in a shop's observations) and `render_mode`
            ("ansi" or "rgb_array").

    Returns:
        A Gymnasium environment, with `action_masks()`, `problem` and `fork(seed)`.

    Example:
        >>> env = maintgym.make("cost-8")
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, done, _, info = env.step(info["action_mask"].argmax())
        >>> done
        False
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
