"""The optimal cost of each action, for the observations of a problem's environment."""

from typing import Any

import numpy as np

from maintgym.base.errors import InputError
from maintgym.engine.observation import decode, layout_of
from maintgym.model.job_sets import Lattice
from maintgym.model.problem import is_shop
from maintgym.model.states import legal_actions


def prices_every_action(policy: Any) -> bool:
    """Of an optimal policy. One that keeps to the best order has no values for the other jobs."""
    if not hasattr(policy, "action_values"):
        return False
    return is_shop(policy.problem) or isinstance(policy.sets, Lattice)


def action_values(policy: Any, observations: np.ndarray) -> np.ndarray:
    """[observation, action], with inf where the action is illegal."""
    return (_in_shop if is_shop(policy.problem) else _on_one_machine)(policy, observations)


def _on_one_machine(policy: Any, observations: np.ndarray) -> np.ndarray:
    problem, layout = policy.problem, layout_of(policy.problem)
    if observations.shape[1] != (size := layout.size(len(problem.jobs))):
        raise InputError(
            f"this solution's problem has observations of {size} values, not {observations.shape[1]}"
        )
    left = observations[:, len(layout.context) :: len(layout.row)] != 0
    masks, going = legal_actions(problem, left), left.any(axis=1)
    values = np.full(masks.shape, np.inf)
    if going.any():
        values[going] = policy.action_values(decode(problem, observations[going], masks[going]))
    return np.where(masks, values, np.inf)


def _in_shop(policy: Any, observations: np.ndarray) -> np.ndarray:
    from maintgym.engine.shop.batches import first_floor, launched
    from maintgym.engine.shop.decode import decode as decode_shop
    from maintgym.engine.shop.observation import observe

    shop = policy.shop
    floors = decode_shop(shop, observations)
    values = np.full((len(observations), len(shop.jobs) + 2), np.inf)
    if len(going := np.flatnonzero(floors.moment["jobs_left"])):
        values[going] = policy.action_values(floors.take(going))
    # An environment's first reward includes what fell due before the first decision.
    first = launched(shop, first_floor(shop), np.uint64(0), 0, 1)
    is_first = (observations == observe(shop, first, int(observations[0, 1]))).all(axis=1)
    values[is_first] += first.moment["cost"][0]
    return values
