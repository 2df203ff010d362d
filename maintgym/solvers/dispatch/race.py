"""Comparing a shop's policies on common random numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.shop_exact import exact_totals
from maintgym.evaluation.shop_sampled import sample_totals, seconds_a_run
from maintgym.solvers.shared.method import Settings

_MOST_RUNS, _HEATS, _RUNS_FOR_AN_ERROR = 40_000, 8, 3
_SURE, _RUNS_TO_BE_SURE = 3.0, 16  # standard errors behind the leader, at which a policy drops out


class Race(NamedTuple):
    """Estimates to choose by, for each policy. They flatter the leader, so they are nobody's value."""

    costs: np.ndarray
    errors: np.ndarray  # the standard error of its distance from the leader

    def order(self) -> list[int]:
        return np.argsort(self.costs, kind="stable").tolist()


def race(policies: Sequence[ShopPolicy], settings: Settings, stream: int, seconds: float) -> Race:
    """In about `seconds` of counted work, exactly where that fits. One heat is run even past the deadline."""
    if (exact := _exact_costs(policies, seconds, settings.origin)) is not None:
        return Race(exact, np.zeros(len(exact)))
    each, going = np.array([seconds_a_run(policy) for policy in policies]), np.ones(len(policies), bool)
    costs, (behind, errors) = np.empty((len(policies), 0)), np.zeros((2, len(policies)))
    for heat in range(_HEATS):
        runs = int(np.clip(seconds / _HEATS / each[going].sum(), 1, _MOST_RUNS / _HEATS))
        key, new = settings.choosing_key(stream * _HEATS + heat), np.full((len(policies), runs), np.nan)
        for at in np.flatnonzero(going).tolist():
            new[at] = sample_totals(policies[at].problem, policies[at], key, runs, settings.origin)["cost"]
        costs = np.hstack([costs, new])
        leader = costs[np.nanargmin(costs.mean(axis=1))]
        gaps = costs[going] - leader
        behind[going], errors[going] = gaps.mean(axis=1), gaps.std(axis=1) / np.sqrt(len(leader))
        if len(leader) >= _RUNS_TO_BE_SURE:
            going &= behind <= _SURE * errors
        is_spent = runs == 1 and (heat + 1) * each.sum() > seconds
        if going.sum() == 1 or is_spent or settings.seconds_left() <= 0:
            break
    if len(leader) < _RUNS_FOR_AN_ERROR:
        errors[:] = np.inf
    return Race(leader.mean() + behind, errors)


def _exact_costs(policies: Sequence[ShopPolicy], seconds: float, origin: Floor | None) -> np.ndarray | None:
    costs = []
    for policy in policies:
        if (totals := exact_totals(policy.problem, policy, 0.5 * seconds / len(policies), origin)) is None:
            return None
        costs.append(totals[0])
    return np.array(costs)
