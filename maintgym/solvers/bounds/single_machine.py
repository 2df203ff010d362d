"""A lower bound on what any policy costs on one machine, for every law and objective."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Prices, Tariff
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.preemptive import preemptive_bound
from maintgym.solvers.bounds.renewal import renewal_prices
from maintgym.solvers.common_due_date.best_order import due_order_bound
from maintgym.solvers.policies.by_condition import Markov

Bound = Callable[[np.ndarray], float]
"""From each job's holding rate to a bound on the cost."""

_EFFORT = 1.2e6


def single_machine_bound(problem: Problem, deadline: float = math.inf) -> float:
    tariff, law = tariff_of(problem), law_of(problem.machines[0])
    fails = law["ages"]
    if fails and not tariff.reads_clock and not tariff.holding.any():
        per_job, credit = renewal_prices(law, tariff.prices, tariff.times, _EFFORT)
        return max(per_job.sum() - credit, preemptive_bound(problem) or 0.0)
    bound = _failing_bound(law, tariff.times) if fails else _condition_bound(law, tariff)
    if not tariff.reads_clock:
        return bound(tariff.holding)
    # For any 0 ≤ μ ≤ late, tardiness is at least Σ μ (C - due), which is a weighted completion time.
    ratios = np.quantile(tariff.late / tariff.times, np.linspace(0, 1, 33))
    weights = [np.minimum(tariff.late, ratio * tariff.times) for ratio in ratios]
    tardiness = max(bound(rates) - tariff.prices.due * rates.sum() for rates in weights)
    if law["noise"]:
        return max(tardiness, 0.0)
    # Failures, PMs and slowdown only delay jobs, as idle time would.
    least = 1.0 if fails else float(law["slowdown"][: law["branches"]].min())
    jobs = tuple(job.model_copy(update={"time": job.time * least}) for job in problem.jobs)
    return max(tardiness, due_order_bound(replace(problem, jobs=jobs), deadline))


def smith_order(times: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The order with the least weighted completion time; shortest first where the ratios tie."""
    return np.lexsort((times, -weights / times))


def _failing_bound(law: Law, times: np.ndarray) -> Bound:
    """Each job holds the others up for its renewal price. Holding rates only fall, so one credit serves."""
    priced, credit = renewal_prices(law, Prices(time=1.0), times, _EFFORT)

    def completion(lengths: np.ndarray, weights: np.ndarray) -> float:
        order = smith_order(lengths, weights)
        return float(weights[order] @ np.cumsum(lengths[order]))

    if priced.min() <= 0:
        priced, credit = times, 0.0
    return lambda weights: max(
        completion(priced, weights) - credit * weights.sum(), completion(times, weights)
    )


def _condition_bound(law: Law, tariff: Tariff) -> Bound:
    """The best order at the least expected slowdown, plus the least that the slowdown above it can cost."""
    times, prices, work = tariff.times, tariff.prices, tariff.times.sum()
    slowdown, transitions = Markov.of(law)
    means = transitions @ slowdown
    least, rising = means.min(), np.sort(times)

    def stretch(work_left: np.ndarray) -> np.ndarray:
        return (work_left / work) ** -law["fatigue"]

    # Fatigue is convex in the work done, so shortest first has the least total time.
    makespan = rising @ stretch(np.cumsum(rising[::-1])[::-1])
    # No order gets through this much work sooner, as a job's fatigue is that of its start.
    done = np.linspace(0, work, 20_001)
    soonest = np.append(0, np.cumsum(stretch(np.minimum(work - done[:-1] + rising[-1], work)) * done[1]))
    shortest = rising[0] * stretch(np.cumsum(rising[::-1]))  # by the number of jobs left, less one

    def bound(holding: np.ndarray) -> float:
        order = smith_order(times, holding)
        middles = np.cumsum(times[order]) - times[order] / 2
        ordered = prices.time * makespan + holding[order] @ (
            np.interp(middles, done, soonest) + times[order] / 2
        )
        rates, excess = prices.time + np.cumsum(np.sort(holding)), np.zeros(len(slowdown))
        for rate, length in zip(rates[:-1], shortest[:-1], strict=True):
            without, with_pm = (rate * length * (means - least) + transitions @ excess).reshape(2, -1)
            excess = np.minimum(without, with_pm + prices.pm + rate * law["pm_time"])
        first = rates[-1] * (slowdown[int(law["wear"])] - least) * rising[[0, -1]]
        return float(least * ordered + first.min() + excess[int(law["wear"])] - prices.work * work)

    return bound
