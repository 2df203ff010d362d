"""Comparing a shop's policies on common random numbers."""

from collections.abc import Sequence

import numpy as np

from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.shop_exact import exact_totals
from maintgym.evaluation.shop_sampled import sample_totals, seconds_a_run
from maintgym.solvers.shared.method import Settings

_MOST_RUNS, _HEATS = 40_000, 8
_SURE = 3.0  # standard errors behind the leader, at which a policy drops out


def raced_costs(
    policies: Sequence[ShopPolicy], settings: Settings, stream: int, seconds: float, origin: Floor | None
) -> np.ndarray:
    """Estimates to choose by, from about `seconds` of counted work. They are exact where that is quick.

    The first heat is run even if the deadline has passed.
    """
    if (exact := _exact_costs(policies, seconds, origin)) is not None:
        return exact
    each = np.array([seconds_a_run(policy) for policy in policies])
    costs, going = np.empty((len(policies), 0)), np.ones(len(policies), bool)
    behind = np.zeros(len(policies))
    for heat in range(_HEATS):
        runs = int(np.clip(seconds / _HEATS / each[going].sum(), 1, _MOST_RUNS / _HEATS))
        key, new = settings.choosing_key(stream * _HEATS + heat), np.full((len(policies), runs), np.nan)
        for at in np.flatnonzero(going).tolist():
            new[at] = sample_totals(policies[at].problem, policies[at], key, runs, origin)["cost"]
        costs = np.hstack([costs, new])
        leader = costs[np.nanargmin(costs.mean(axis=1))]
        gaps = costs[going] - leader
        behind[going] = gaps.mean(axis=1)
        if len(leader) >= _HEATS:
            going[going] = behind[going] <= _SURE * gaps.std(axis=1) / np.sqrt(len(leader))
        is_spent = runs == 1 and (heat + 1) * each.sum() > seconds
        if going.sum() == 1 or is_spent or settings.seconds_left() <= 0:
            break
    return leader.mean() + behind


def _exact_costs(policies: Sequence[ShopPolicy], seconds: float, origin: Floor | None) -> np.ndarray | None:
    costs = []
    for policy in policies:
        if (totals := exact_totals(policy.problem, policy, 0.5 * seconds / len(policies), origin)) is None:
            return None
        costs.append(totals[0])
    return np.array(costs)
