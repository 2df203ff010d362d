"""A policy's regret, as the sum of the optimal advantages Q*(s, a) - V*(s) along its episodes.

That sum has the regret as its mean, and none of the noise of the costs themselves. An advantage splits into
the choice of job (with the better PM decision for it) and the choice of PM for that job.
"""

from typing import Any, NamedTuple

import numpy as np

from maintgym.base.randomness import root_key
from maintgym.engine.foreign_policies import observer_of
from maintgym.evaluation.policy_sampled import Watcher, run_episodes
from maintgym.model.problem import Problem, is_shop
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
    policy: Any,
    optimal: Any,
    runs: int,
    seed: int,
    *,
    all_seeing: bool = False,
    watch: Watcher | None = None,
) -> Regrets:
    """`policy` is ready for the problem and, if a user's own, tried out. `optimal` has `action_values`.

    `all_seeing` shows `optimal` the hidden condition. Regret from another start counts as ordering.
    """
    regrets = Regrets(np.zeros(runs), np.zeros(runs))

    def add(going: np.ndarray, states: Any, actions: np.ndarray) -> None:
        if watch:
            watch(going, states, actions)
        if isinstance(states, States):
            states = states._replace(belief=states.belief[:, :0]) if all_seeing else states.visible()
        values = optimal.action_values(states)
        taken, between = values[np.arange(len(going)), actions], _with_the_right_pm(problem, values, actions)
        regrets.ordering[going] += between - values.min(axis=1)
        regrets.pm[going] += taken - between

    _run_watched(problem, policy, root_key(seed), runs, add)
    if policy.start != optimal.start:
        ours, best = (
            optimal.action_values(first_states(problem, 1, each.start)).min() for each in (policy, optimal)
        )
        regrets.ordering[:] += ours - best
    return regrets


def _with_the_right_pm(problem: Problem, values: np.ndarray, actions: np.ndarray) -> np.ndarray:
    """The value of each action, had its decision about a PM been the better one."""
    rows = np.arange(len(actions))
    if not is_shop(problem):
        return np.minimum(values[rows, actions], values[rows, actions ^ 1])
    # A PM is an action of its own. Missing one costs what the best other action loses.
    pm, least = len(problem.jobs), values.min(axis=1)
    best_without = np.delete(values, pm, axis=1).min(axis=1)
    return np.where(actions == pm, least, values[rows, actions] - (best_without - least))


def _run_watched(problem: Problem, policy: Any, key: np.uint64, runs: int, watch: Watcher) -> None:
    # Imported here, as solvers need neither.
    if (observer := observer_of(policy)) and observer.doubt:
        from maintgym.evaluation.whole_episodes import watch_in_order

        watch_in_order(problem, observer, key, runs, watch)
    elif is_shop(problem):
        from maintgym.evaluation.shop_sampled import watch_shop

        watch_shop(problem, policy, key, runs, watch)
    else:
        run_episodes(problem, policy, key, runs, watch=watch)
