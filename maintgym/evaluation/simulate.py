"""Simulation of plans and policies."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from maintgym.base.errors import whole_number
from maintgym.base.limits import MAX_RUNS
from maintgym.base.randomness import root_key
from maintgym.base.threads import on_all_cores
from maintgym.engine.foreign_policies import as_policy, observer_of
from maintgym.engine.state_policies import PlanPolicy, StatePolicy
from maintgym.evaluation.plan_sampled import plan_sampler
from maintgym.evaluation.plans_of_policies import plans_built_by
from maintgym.evaluation.policy_sampled import run_episodes
from maintgym.evaluation.results import LUMPED, Simulation, standard_error
from maintgym.evaluation.trials import findings, try_out
from maintgym.evaluation.whole_episodes import results_in_order
from maintgym.model.in_words import assumptions
from maintgym.model.problem import Problem, check_problem, is_shop
from maintgym.model.scope import EVERYTHING

SCOPE = EVERYTHING
_JOBS_IN_A_BLOCK = 200_000


def simulate(problem: Problem, policy: Any, runs: int = 10_000, *, seed: int = 0) -> Simulation:
    """Run a plan or a policy many times, to see how its outcome varies.

    Args:
        problem: A `Problem`, or the name of a built-in one.
        policy: A plan, a solution, a `Policy`, an agent, a Stable-Baselines3 model, or a function
            (observation, mask) -> action.
        runs: How many times.
        seed: It alone fixes the result, and policies simulated with one seed meet the same random numbers.

    Returns:
        The objective's `mean`, `stderr`, median `p50` and 90th percentile `p90`, the mean `pms` and
        `failures`, `runs`, and `warnings` as in `evaluate`.

    Example:
        >>> plan = maintgym.solve("cost-8", frozen=True).plan
        >>> result = maintgym.simulate("cost-8", plan, runs=1000)
        >>> round(result.mean), round(result.p90)
        (1151, 2695)
    """
    runs = whole_number("runs", runs, 2, MAX_RUNS)
    problem = check_problem(problem)
    SCOPE.check(problem, "simulate")
    ready, key = ready_for(problem, policy), root_key(whole_number("seed", seed, 0))
    if observer := observer_of(ready):
        try_out(problem, observer)
    if observer and observer.doubt:
        found = _summary(*results_in_order(problem, observer, key, runs).T)
    elif is_shop(problem):
        found = _simulate_shop(problem, ready, runs, key)
    else:
        found = _summary(*sample_results(problem, ready, runs, seed).T)
    return replace(found, warnings=(*assumptions(problem), *found.warnings, *warnings_about(ready)))


def ready_for(problem: Problem, policy: Any, machine_rows: int | None = None) -> Any:
    """Whatever was given as a policy, as a `StatePolicy` or, for a shop, a `ShopPolicy`."""
    if not is_shop(problem):
        return as_policy(problem, policy)
    from maintgym.engine.shop.foreign import as_shop_policy

    return as_shop_policy(problem, policy, machine_rows)


def warnings_about(ready: Any) -> tuple[str, ...]:
    """Once it has run."""
    if not (observer := observer_of(ready)):
        return ()
    lumped = [LUMPED] if observer.was_lumped else []
    return (*observer.off_its_ground, *findings("The policy", observer.doubt, observer.was_illegal), *lumped)


def _simulate_shop(problem: Problem, policy: Any, runs: int, key: np.uint64) -> Simulation:
    from maintgym.evaluation.shop_sampled import sample_totals

    totals = sample_totals(problem, policy, key, runs)
    warnings = (LUMPED,) if totals["lumped"].any() else ()
    return replace(_summary(totals["cost"], totals["pms"], totals["failures"]), warnings=warnings)


def _summary(costs: np.ndarray, pms: np.ndarray, failures: np.ndarray) -> Simulation:
    p50, p90 = map(float, np.quantile(costs, [0.5, 0.9]))
    mean, stderr = float(costs.mean()), standard_error(costs)
    return Simulation(mean, stderr, p50, p90, float(pms.mean()), float(failures.mean()), len(costs))


def sample_results(
    problem: Problem, policy: StatePolicy, runs: int, seed: int, smooth: bool = False
) -> np.ndarray:
    """[run, (cost, PMs, failures)]. `smooth` allows less noisy samples with the same mean."""
    key = root_key(whole_number("seed", seed, 0))
    if len(problem.machines) > 1 or isinstance(policy, PlanPolicy):
        samplers = [plan_sampler(problem, plan) for plan in plans_built_by(problem, policy)]
    elif hasattr(policy, "sample_runs") and policy.problem == problem:
        samplers = [policy.sample_runs]
    else:
        return run_episodes(problem, policy, key, runs, smooth)
    results = np.zeros((runs, 3))
    size = max(min(_JOBS_IN_A_BLOCK // len(problem.jobs), runs // len(samplers)), 1)

    def fill(block: int) -> None:
        samplers[block % len(samplers)](key, block * size, results[block * size : (block + 1) * size])

    on_all_cores(fill, math.ceil(runs / size))
    return results
