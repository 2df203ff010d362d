"""A policy's regret, as the sum of the optimal advantages Q*(s, a) - V*(s) along its episodes.

That sum has the regret as its mean, and none of the noise of the costs themselves. An advantage splits into
the choice of job (with the better PM decision for it) and the choice of PM for that job.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.randomness import root_key
from maintgym.engine.state_policies import StatePolicy, ValuePolicy
from maintgym.evaluation.policy_sampled import Watcher, run_episodes
from maintgym.model.problem import Problem
from maintgym.model.states import States, first_states


class Regrets(NamedTuple):
    """An entry for each episode."""

    ordering: np.ndarray
    pm: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return self.ordering + self.pm


def sampled_regrets(
    problem: Problem,
    policy: StatePolicy,
    optimal: ValuePolicy,
    runs: int,
    seed: int,
    *,
    all_seeing: bool = False,
    watch: Watcher | None = None,
) -> Regrets:
    """`all_seeing` shows `optimal` the hidden condition. Regret from another start counts as ordering."""
    regrets = Regrets(np.zeros(runs), np.zeros(runs))

    def add(going: np.ndarray, states: States, actions: np.ndarray) -> None:
        if watch:
            watch(going, states, actions)
        seen = states._replace(belief=states.belief[:, :0]) if all_seeing else states.visible()
        values, rows = optimal.action_values(seen), np.arange(len(going))
        for_the_job = np.minimum(values[rows, actions], values[rows, actions ^ 1])
        regrets.ordering[going] += for_the_job - values.min(axis=1)
        regrets.pm[going] += values[rows, actions] - for_the_job

    run_episodes(problem, policy, root_key(seed), runs, watch=add)
    if policy.start != optimal.start:
        ours, best = (
            optimal.action_values(first_states(problem, 1, each.start)).min() for each in (policy, optimal)
        )
        regrets.ordering[:] += ours - best
    return regrets
