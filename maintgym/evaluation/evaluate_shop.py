"""The expected value of a plan or a policy in a shop: exact where the outcomes are few, else simulated."""

import numpy as np

from maintgym.base import stopwatch
from maintgym.base.randomness import root_key, subkey
from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.plan_policy import ShopPlanPolicy
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.results import LUMPED, Evaluation, standard_error
from maintgym.evaluation.shop_exact import exact_totals
from maintgym.evaluation.shop_sampled import runs_within, sample_totals, seconds_a_run
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem

USUAL_SECONDS = 2.0
_LEAST_RUNS_IN_HASTE, _LEAST_RUNS, _MOST_RUNS = 3, 32, 400_000


def evaluate_shop(
    problem: Problem,
    policy: ShopPolicy,
    seed: int,
    seconds: float = USUAL_SECONDS,
    origin: Floor | None = None,
) -> Evaluation:
    """`seconds` sets the effort. From a state `origin`, the value includes that state's cost so far."""
    if (totals := exact_totals(problem, policy, seconds, origin)) is not None:
        return Evaluation(*totals.tolist())
    least = _LEAST_RUNS if seconds >= USUAL_SECONDS else _LEAST_RUNS_IN_HASTE
    runs = min(max(runs_within(problem, policy, seconds / 2, origin), least), _MOST_RUNS)
    return _mean_of(sample_totals(problem, policy, root_key(seed), runs, origin))


def evaluate_plan_from(origin: Floor, problem: Problem, plan: Plan, seed: int) -> Evaluation:
    return evaluate_shop(problem, ShopPlanPolicy(problem, plan), seed, origin=origin)


def evaluate_in_time(
    problem: Problem, policy: ShopPolicy, seed: int, seconds: float, origin: Floor | None = None
) -> Evaluation:
    """`evaluate_shop`, but by the clock: it keeps to these seconds on any computer, and so may not repeat."""
    deadline = stopwatch.now() + seconds
    if (totals := exact_totals(problem, policy, max(seconds, 0.02), origin)) is not None:
        return Evaluation(*totals.tolist())
    began, samples, done = stopwatch.now(), list[np.ndarray](), 0
    runs = max(int(0.005 / seconds_a_run(policy)), _LEAST_RUNS_IN_HASTE)
    while runs > 0:
        key = np.uint64(subkey(root_key(seed), len(samples)))
        samples.append(sample_totals(problem, policy, key, runs, origin))
        done, now = done + runs, stopwatch.now()
        fitting = done * (deadline - now) / max(now - began, 1e-9)
        runs = int(min(3 * done, 0.6 * fitting, _MOST_RUNS - done)) if fitting > 0.1 * done else 0
    return _mean_of(np.concatenate(samples))


def _mean_of(sample: np.ndarray) -> Evaluation:
    value, pms, failures = (float(sample[name].mean()) for name in ("cost", "pms", "failures"))
    warnings = (LUMPED,) if sample["lumped"].any() else ()
    return Evaluation(value, pms, failures, stderr=standard_error(sample["cost"]), warnings=warnings)
