"""What a model saw in training: which of a problem's observations, and whether through wrappers."""

from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from maintgym.base.errors import InputError
from maintgym.engine.observation import upper_bounds
from maintgym.model.machine import is_hidden
from maintgym.model.problem import Problem, describe, is_shop

_HARMLESS = ("FlattenObservation", "DtypeObservation")  # on a flat vector of floats
_MEND = (
    "Give a function that does what its wrappers did, such as `lambda observation, mask: "
    "model.predict(wrapper.observation(observation), action_masks=mask, deterministic=True)[0]`"
)


def machine_rows_for(policy: Any, problem: Problem, usual: int | None) -> int | None:
    """In a shop, the room for machines. A model from `AnyShop` has room for more than a shop may have."""
    if not is_shop(problem):
        return None
    from maintgym.engine.shop.columns import machine_rows_in

    shape = getattr(getattr(policy, "observation_space", None), "shape", None)
    own = machine_rows_in(int(np.prod(shape)), len(problem.jobs)) if shape else None
    return max(own or usual or 0, len(problem.machines))


def hides_belief(policy: Any, problem: Problem) -> bool:
    """Whether its `observation_space` is that of the problem's environment under belief=False."""
    space = getattr(policy, "observation_space", None)
    if not hasattr(space, "high") or is_shop(problem) or not is_hidden(problem.machines[0]):
        return False
    return _is_like(space, *_bounds(problem, None, belief=False))


def check_model(model: Any, problem: Problem, machine_rows: int | None, belief: bool) -> None:
    """Refuse a model that would not be shown what it was trained on."""
    (low, high), space = _bounds(problem, machine_rows, belief), getattr(model, "observation_space", None)
    if space is not None and space.shape != high.shape:
        raise InputError(
            f"this model takes observations of shape {space.shape}, and a problem of {describe(problem)} has "
            f"{high.shape}; give it the kind and size of problem that it was trained on. If wrappers changed "
            "the shape, give a function or a Policy that does what they did"
        )
    if hasattr(space, "high") and not _is_like(space, low, high):
        raise InputError(
            f"this model's observation_space is not that of a problem of {describe(problem)}: it was trained "
            f"on another kind of problem, or behind a wrapper. {_MEND}"
        )
    for env in _layers(getattr(model, "env", None)):
        if change := _change_by(env):
            raise InputError(f"this model was trained behind {type(env).__name__}, which {change}. {_MEND}")
    # A saved model keeps its last observations, but not the statistics that normalised them.
    last, normaliser = getattr(model, "_last_obs", None), getattr(model, "_vec_normalize_env", None)
    if isinstance(last, np.ndarray) and normaliser is None and (last < low).any():
        raise InputError(
            "this model was trained on normalised observations; load its VecNormalize, and give it that "
            "environment with `set_env`"
        )


def _bounds(problem: Problem, machine_rows: int | None, belief: bool) -> tuple[np.ndarray, np.ndarray]:
    if machine_rows:
        from maintgym.engine.shop.columns import observation_bounds

        return observation_bounds(len(problem.jobs), machine_rows)
    high = upper_bounds(problem, belief)
    return np.zeros_like(high), high


def _is_like(space: Any, low: np.ndarray, high: np.ndarray) -> bool:
    """Equal, but for the bounds above 1, which extreme problems raise."""
    if space.shape != high.shape or not np.isfinite(space.high).all():
        return False
    return np.array_equal(space.low, low) and np.array_equal(np.minimum(space.high, 2), np.minimum(high, 2))


def _layers(env: Any) -> Iterator[Any]:
    """The environment and all that it wraps, as far as they are in this process."""
    while env is not None:
        yield env
        own = getattr(env, "__dict__", {})
        inner = own.get("envs") or own.get("parts") or [own.get("venv") or own.get("env")]
        env = inner[0]


def _change_by(env: Any) -> str:
    vector = gymnasium.vector
    if isinstance(env, gymnasium.ObservationWrapper | vector.VectorObservationWrapper):
        return "" if type(env).__name__ in _HARMLESS else "changes observations"
    if isinstance(env, gymnasium.ActionWrapper | vector.VectorActionWrapper):
        return "changes actions"
    if isinstance(env, gymnasium.Wrapper | vector.VectorWrapper) and hasattr(env, "action_masks"):
        plain = getattr(env.unwrapped, "action_masks", env.action_masks)()
        return "" if np.array_equal(env.action_masks(), plain) else "changes masks"
    return ""
