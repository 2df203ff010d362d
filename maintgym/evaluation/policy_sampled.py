"""Running any policy through many random episodes on one machine, a step at a time."""

from collections.abc import Callable

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.state_policies import RandomisedPolicy, StatePolicy, pick
from maintgym.model.laws import expected_step, sample_step
from maintgym.model.laws.condition import filter_belief, stretch
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Tariff, due_cost, running_cost
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States, first_states

COST, PMS, FAILURES = range(3)

Watcher = Callable[[np.ndarray, States, np.ndarray], None]
"""Called before each step with the runs that are still going, their true states and their actions."""

_POLICY_DRAW = 9  # clear of the draws that a law takes from a step's key
_CELLS_AT_ONCE = 2_000_000


def run_episodes(
    problem: Problem,
    policy: StatePolicy,
    key: np.uint64,
    runs: int,
    smooth: bool = False,
    watch: Watcher | None = None,
) -> np.ndarray:
    """[run, (cost, PMs, failures)]. `smooth` counts each step's expectation, which has less noise."""
    law, tariff = law_of(problem.machines[0]), tariff_of(problem)
    results = np.zeros((runs, 3))
    results[:, COST] = tariff.waiting_cost(policy.start)
    at_once = max(_CELLS_AT_ONCE // len(problem.jobs), 1)
    for first in range(0, runs, at_once):
        going = np.arange(first, min(first + at_once, runs))
        states = first_states(problem, len(going), policy.start)
        rest = np.tile([len(problem.jobs), tariff.times.sum(), tariff.holding.sum()], (len(going), 1))
        attempt = 0
        while len(going):
            keys, draws = _keys(key, going, attempt)
            if isinstance(policy, RandomisedPolicy):
                actions = pick(policy.weights(states.visible()), draws)
            else:
                actions = np.ascontiguousarray(policy.decide(states.visible()), np.int64)
            if watch:
                watch(going, states, actions)
            _step(law, tariff, states, rest, actions, keys, smooth, going, results)
            attempt += 1
            if not rest[:, 0].all():
                keep = rest[:, 0] > 0
                going, states, rest = going[keep], states.take(keep), rest[keep]
    return results


@compiled
def _keys(key: np.uint64, runs: np.ndarray, attempt: int) -> tuple[np.ndarray, np.ndarray]:
    keys, draws = np.empty(len(runs), np.uint64), np.empty(len(runs))
    for row in range(len(runs)):
        keys[row] = subkey(subkey(key, runs[row]), attempt)
        draws[row] = uniform(keys[row], _POLICY_DRAW)
    return keys, draws


@compiled
def _step(
    law: Law,
    tariff: Tariff,
    states: States,
    rest: np.ndarray,  # [row, (jobs, work, holding)] of the unfinished jobs
    actions: np.ndarray,
    keys: np.ndarray,
    smooth: bool,
    runs: np.ndarray,
    results: np.ndarray,
) -> None:
    prices, work = tariff.prices, tariff.times.sum()
    belief = np.empty(states.belief.shape[1])
    for row in range(len(actions)):
        job, pm, run = actions[row] // 2, actions[row] % 2, runs[row]
        if not states.left[row, job]:
            raise ValueError("the policy chose a finished job")
        time, wear = tariff.times[job], states.wear[row]
        share, first = max(rest[row, 1], time) / work, rest[row, 0] == len(tariff.times)
        states.wear[row], finished, failures, duration = sample_step(
            law, wear, time, pm, share, first, keys[row]
        )
        states.clock[row] += duration
        states.interrupted[row] = -1 if finished else job
        if len(belief):
            ratio = (duration - pm * law.pm_time) / (time * stretch(law, share))
            filter_belief(law, states.belief[row], pm, first, ratio, belief)
            for index in range(len(belief)):
                states.belief[row, index] = belief[index]
        finishes = 1.0 if finished else 0.0
        if smooth:
            finishes, failures, duration = expected_step(law, wear, time, pm, share, first)
        results[run, COST] += running_cost(prices, rest[row, 2], pm, failures, duration, finishes * time)
        results[run, PMS] += pm
        results[run, FAILURES] += failures
        if finished:
            results[run, COST] += due_cost(prices.due, tariff.early[job], tariff.late[job], states.clock[row])
            states.left[row, job] = False
            rest[row, 0] -= 1.0
            rest[row, 1] -= time
            rest[row, 2] -= tariff.holding[job]
