"""A policy that reads observations: an agent, a model, or a user's own function or class."""

from collections.abc import Callable
from inspect import signature
from operator import index
from typing import Any

import numpy as np

from maintgym.base.errors import InputError
from maintgym.engine.trained_view import check_model, hides_belief, machine_rows_for
from maintgym.model.policy import Policy
from maintgym.model.problem import Problem

_LIBRARIES = ("stable_baselines3", "sb3_contrib")
_MOST_KEPT_ROWS, _MOST_KEPT_BYTES = 20_000, 2**26

Asked = tuple[np.ndarray, np.ndarray, Any]  # observation, mask and action; or arrays of many of each


class Observer:
    """Asks the policy, and keeps what evaluation has to know of it.

    `doubt` says why it cannot be taken for a function of observation and mask. `evaluation/trials.py` finds
    that out, and `evaluation/whole_episodes.py` then runs it.
    """

    def __init__(self, problem: Problem, given: Any, machine_rows: int | None = None) -> None:
        """`machine_rows` is the room for machines in a shop's observations, unless the policy has its own."""
        is_model = hasattr(given, "predict") and not isinstance(given, Policy)
        if not is_model and not callable(given):
            raise InputError(
                f"expected a plan, a policy or a function (observation, mask) -> action, not {given!r}"
            )
        self.off_its_ground: tuple[str, ...] = ()  # an agent's warning
        if _written_in(getattr(given, "check", None), "maintgym"):  # an agent knows what it can read
            self.off_its_ground = given.check(problem) or ()
        self.machine_rows = machine_rows_for(given, problem, machine_rows)
        self.belief = not hides_belief(given, problem)
        if is_model:
            check_model(given, problem, self.machine_rows, self.belief)
        self._policy = _Predictor(given) if is_model else given
        self._reset = _own_reset(given)
        self.is_ours = _written_in(type(given), "maintgym") and isinstance(given, Policy)
        # Asked for its likeliest action, a library's model throws no rare dice.
        self.is_of_a_library = is_model and _written_in(given.predict, *_LIBRARIES)
        self.was_illegal = False
        self.was_lumped = False  # whether one of its whole episodes in a shop mended failures in a block
        self.batches: list[Asked] = []  # the first ones that it was asked
        self._kept_rows = 0
        self.doubt: str | None = None
        if self._reset:
            self.doubt = "defines reset()"
        elif not self.belief:
            self.doubt = "reads observations without the belief"

    @property
    def is_recurrent(self) -> bool:
        """Known once it has been asked."""
        return isinstance(self._policy, _Predictor) and self._policy.state is not None

    def reset(self) -> None:
        if isinstance(self._policy, _Predictor):
            self._policy.state = None
        if self._reset:
            self._reset()

    def ask(self, observation: np.ndarray, mask: np.ndarray) -> int:
        """It gets copies, which it may change or keep."""
        action: Any = self._policy(observation.copy(), mask.astype(bool))
        try:
            whole = index(action.item() if getattr(action, "size", None) == 1 else action)
        except TypeError:
            raise InputError(f"a policy must return a whole number as its action, not {action!r}") from None
        return whole if abs(whole) < 2**63 else -1

    def ask_many(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        if not self.has_batch:
            return np.array([self.ask(*row) for row in zip(observations, masks, strict=True)], np.int64)
        actions = np.asarray(self._policy.batch(observations.copy(), masks.astype(bool)))
        if actions.size != len(masks) or (actions % 1).any():
            raise InputError(f"a policy's batch must return a whole number for each row, not {actions!r:.80}")
        return actions.astype(np.int64).reshape(len(masks))

    @property
    def has_batch(self) -> bool:
        return isinstance(self._policy, Policy) and type(self._policy).batch is not Policy.batch

    def decide(self, observations: np.ndarray, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its actions in unrelated states, and the rows where they are illegal."""
        actions = self.ask_many(observations, masks)
        room = min(_MOST_KEPT_ROWS, _MOST_KEPT_BYTES // max(observations[:1].nbytes, 1))
        if not self.is_ours and self._kept_rows < room:
            self.batches.append((observations, masks, actions.copy()))
            self._kept_rows += len(masks)
        inside = actions % masks.shape[1]
        illegal = np.flatnonzero((inside != actions) | (masks[np.arange(len(masks)), inside] == 0))
        self.was_illegal |= bool(len(illegal))
        return actions, illegal


class _Predictor(Policy):
    """A Stable-Baselines3 model. It is given the masks if it takes them, and its state if it has one."""

    def __init__(self, model: Any) -> None:
        self._model, self._takes = model, signature(model.predict).parameters
        self._normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
        self.state: Any = None

    def __call__(self, observation: np.ndarray, mask: np.ndarray) -> int:
        return self.batch(observation[None], mask[None])[0]

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        if self._normaliser:
            observations = self._normaliser.normalize_obs(observations)
        offered = {"action_masks": masks, "episode_start": np.full(len(masks), self.state is None)}
        extra: dict[str, Any] = {key: value for key, value in offered.items() if key in self._takes}
        if self.state is not None:
            extra["state"] = self.state
        answer = self._model.predict(observations, deterministic=True, **extra)
        actions, self.state = answer if isinstance(answer, tuple) else (answer, None)
        return np.ravel(actions)


def _own_reset(given: Any) -> Callable[[], Any] | None:
    reset = getattr(given, "reset", None)
    if not callable(reset) or getattr(reset, "__func__", None) is Policy.reset:
        return None
    try:
        signature(reset).bind()
    except TypeError:
        raise InputError(
            "a policy's reset() is called before each episode, so it takes no arguments"
        ) from None
    except ValueError:  # written in C, such as a list's `clear`
        pass
    return reset


def _written_in(code: Any, *packages: str) -> bool:
    return str(getattr(code, "__module__", "")).partition(".")[0] in packages
