"""Simulation of plans and policies."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numba import config

from maintgym.model.compiled import compiled
from maintgym.model.errors import whole_number
from maintgym.model.laws import sample_step
from maintgym.model.limits import MAX_RUNS
from maintgym.model.machine import laws_of
from maintgym.model.objectives import Tariff, due_cost, running_cost
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.policy import PlanPolicy, StatePolicy, as_policy
from maintgym.model.problem import Problem, check_problem, tariff_of
from maintgym.model.randomness import root_key, subkey
from maintgym.solvers.episodes import COST, FAILURES, PMS, run_episodes
from maintgym.solvers.plans import plans_built_by

Sampler = Callable[[np.uint64, int, np.ndarray], None]
"""Fills `out[run, (cost, PMs, failures)]`, given the key, the number of the first run and `out`."""

_JOBS_IN_A_BLOCK = 100_000


@dataclass(frozen=True)
class Simulation:
    """The objective over many runs. On several machines it is the latest finish of each run."""

    mean: float
    stderr: float
    p50: float
    p90: float
    pms: float
    failures: float
    runs: int


def simulate(problem: Problem, policy: Any, runs: int = 10_000, *, seed: int = 0) -> Simulation:
    """Run a plan or a policy `runs` times. The result depends on the seed, not on the threads."""
    runs = whole_number("runs", runs, 2, MAX_RUNS)
    problem = check_problem(problem)
    results = sample_results(problem, as_policy(problem, policy), runs, seed)
    costs = results[:, COST]
    p50, p90 = map(float, np.quantile(costs, [0.5, 0.9]))
    mean, pms, failures = (float(results[:, column].mean()) for column in (COST, PMS, FAILURES))
    return Simulation(mean, standard_error(costs), p50, p90, pms, failures, runs)


def standard_error(samples: np.ndarray) -> float:
    return float(samples.std(ddof=1)) / math.sqrt(len(samples))


def sample_results(
    problem: Problem, policy: StatePolicy, runs: int, seed: int, smooth: bool = False
) -> np.ndarray:
    """[run, (cost, PMs, failures)]. `smooth` allows less noisy samples with the same mean."""
    key = root_key(whole_number("seed", seed, 0))
    if len(problem.machines) > 1 or isinstance(policy, PlanPolicy):
        samplers = [_plan_sampler(problem, plan) for plan in plans_built_by(problem, policy)]
    elif hasattr(policy, "sample_runs") and policy.problem == problem:
        samplers = [policy.sample_runs]
    else:
        return run_episodes(problem, policy, key, runs, smooth)
    results = np.zeros((runs, 3))
    size = max(min(_JOBS_IN_A_BLOCK // len(problem.jobs), runs // len(samplers)), 1)

    def fill(block: int) -> None:
        samplers[block % len(samplers)](key, block * size, results[block * size : (block + 1) * size])

    fill(0)  # on this thread, where compiling can be interrupted
    pool = ThreadPoolExecutor(config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    try:
        list(pool.map(fill, range(1, math.ceil(runs / size))))
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def _plan_sampler(problem: Problem, plan: Plan) -> Sampler:
    tariff, sequences = tariff_of(problem), sequences_of(problem, plan)

    def from_each_on(values: np.ndarray) -> np.ndarray:
        return np.concatenate([np.cumsum(values[jobs][::-1])[::-1] for jobs, _ in sequences])

    jobs, pms = (np.concatenate(column) for column in zip(*sequences, strict=True))
    edges = np.cumsum([0, *(len(sequence.jobs) for sequence in sequences)])
    steps = (edges, jobs, pms, from_each_on(tariff.times), from_each_on(tariff.holding))
    laws = laws_of(problem.machines)
    return partial(_sample_plan, laws, tariff, steps, float(plan.start), tariff.waiting_cost(plan.start))


@compiled
def _sample_plan(
    laws: np.ndarray,
    tariff: Tariff,
    steps: tuple[np.ndarray, ...],
    start: float,
    waiting_cost: float,
    key: np.uint64,
    first_run: int,
    out: np.ndarray,
) -> None:
    edges, jobs, pms, work_left, holding_left = steps
    prices, times, _, early, late = tariff
    for row in range(len(out)):
        run_key, attempt = subkey(key, first_run + row), 0
        worst = all_pms = all_failures = 0.0
        for machine in range(len(laws)):
            law, begin = laws[machine], edges[machine]
            wear, clock, cost = law.wear, start, waiting_cost
            for at in range(begin, edges[machine + 1]):
                job, pm, finished = jobs[at], pms[at], False
                time, share = times[job], work_left[at] / work_left[begin]
                all_pms += pm
                while not finished:
                    wear, finished, failures, duration = sample_step(
                        law, wear, time, pm, share, at == begin, subkey(run_key, attempt)
                    )
                    cost += running_cost(prices, holding_left[at], pm, failures, duration, finished * time)
                    clock += duration
                    all_failures += failures
                    attempt, pm = attempt + 1, 0
                cost += due_cost(prices.due, early[job], late[job], clock)
            worst = cost if machine == 0 else max(worst, cost)
        out[row, COST], out[row, PMS], out[row, FAILURES] = worst, all_pms, all_failures
