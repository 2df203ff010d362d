"""Running any policy through many random episodes on one machine, a step at a time.

Plans and some published rules have compiled loops of their own. Each is tested against this one, run for
run, and `benchmarks/fast_paths.py` shows what it gains.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.state_policies import RandomisedPolicy, StatePolicy, pick
from maintgym.engine.step import (
    Rates,
    Tally,
    Task,
    after_mean_step,
    after_step,
    draw_outcome,
    slowness_of,
    update_belief,
)
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Tariff
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States, first_states

COST, PMS, FAILURES = range(3)
_JOBS, _WORK, _HOLDING = range(3)  # of the unfinished jobs

Watcher = Callable[[np.ndarray, Any, np.ndarray], None]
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
    origin: States | None = None,
) -> np.ndarray:
    """[run, (cost, PMs, failures)]. `smooth` counts each step's expectation, which has less noise.

    `origin` has a state for each run to begin in, all with the same jobs left.
    """
    law, tariff = law_of(problem.machines[0]), tariff_of(problem)
    results = np.zeros((runs, 3))
    results[:, COST] = tariff.waiting_cost(policy.start)
    at_once = max(_CELLS_AT_ONCE // len(problem.jobs), 1)
    for first in range(0, runs, at_once):
        going = np.arange(first, min(first + at_once, runs))
        states = first_states(problem, len(going), policy.start) if origin is None else origin.take(going)
        left = states.left[0]
        rest = np.tile([left.sum(), tariff.times[left].sum(), tariff.holding[left].sum()], (len(going), 1))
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
            if not rest[:, _JOBS].all():
                keep = rest[:, _JOBS] > 0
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
    rest: np.ndarray,  # [row, (_JOBS, _WORK, _HOLDING)]
    actions: np.ndarray,
    keys: np.ndarray,
    smooth: bool,
    runs: np.ndarray,
    results: np.ndarray,
) -> None:
    prices, work = tariff.prices, tariff.times.sum()
    scratch = np.empty(states.belief.shape[1])
    for row in range(len(actions)):
        job, pm, totals = actions[row] // 2, actions[row] % 2, results[runs[row]]
        if not states.left[row, job]:
            raise ValueError("the policy chose a finished job")
        time = tariff.times[job]
        task = Task(time, pm, max(rest[row, _WORK], time) / work, rest[row, _JOBS] == len(tariff.times))
        rates = Rates(rest[row, _HOLDING], tariff.early[job], tariff.late[job])
        tally = Tally(states.wear[row], states.clock[row], totals[COST], totals[PMS], totals[FAILURES])
        outcome = draw_outcome(law, tally.wear, task, keys[row])
        if smooth:
            tally = after_mean_step(law, prices, tally, task, rates, outcome)
        else:
            tally = after_step(prices, tally, task, rates, outcome)
        states.wear[row], states.clock[row], totals[COST], totals[PMS], totals[FAILURES] = tally
        states.interrupted[row] = -1 if outcome.finished else job
        if len(scratch):
            slowness = slowness_of(law, task, outcome.duration)
            update_belief(law, states.belief[row], pm, task.first, slowness, scratch)
        if outcome.finished:
            states.left[row, job] = False
            rest[row, _JOBS] -= 1.0
            rest[row, _WORK] -= time
            rest[row, _HOLDING] -= tariff.holding[job]
