"""A lower bound on what any policy costs on one machine, for every law and objective.

The jobs are priced: by `renewal` on a machine that fails, by `priced_by_work` under the `condition` law, and
by `priced_by_clock` with a due date. The last two need a grid. The bounds in closed form here stand in where
the time allows none, and cover what `priced_by_clock` leaves out, such as fatigue.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Prices, Tariff
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.due_date import due_date_bound
from maintgym.solvers.bounds.preemptive import preemptive_bound
from maintgym.solvers.bounds.priced_by_work import work_left_prices
from maintgym.solvers.bounds.renewal import renewal_prices
from maintgym.solvers.common_due_date.best_order import due_order_bound
from maintgym.solvers.policies.by_condition import Markov
from maintgym.solvers.shared.method import Settings

Bound = Callable[[np.ndarray], float]
"""From each job's holding rate to a bound on the cost."""


def single_machine_bound(problem: Problem, settings: Settings) -> float:
    """When time runs out it is weaker, and still valid."""
    tariff, law = tariff_of(problem), law_of(problem.machines[0])
    if tariff.reads_clock:
        return _with_a_due_date(problem, settings)
    if not law["ages"]:
        plain, priced = _condition_bound(law, tariff)(tariff.holding), work_left_prices(problem, settings)
        return max(plain, priced[0]) if priced else plain
    if not tariff.holding.any():
        per_job, credit = renewal_prices(law, tariff.prices, tariff.times, settings)
        return max(per_job.sum() - credit, preemptive_bound(problem) or 0.0)
    upkeep = 0.0
    if any(tariff.prices):  # a shop's `completion` may price PMs and repairs, which are bounded apart
        per_job, credit = renewal_prices(law, tariff.prices, tariff.times, settings.timed_share(0.5))
        upkeep = max(per_job.sum() - credit, 0.0)
    lengths, credit = renewal_prices(law, Prices(time=1.0), tariff.times, settings)
    return upkeep + _failing_bound(tariff.times, lengths, credit)(tariff.holding)


def smith_order(times: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The order with the least weighted completion time; shortest first where the ratios tie."""
    return np.lexsort((times, -weights / times))


def _with_a_due_date(problem: Problem, settings: Settings) -> float:
    tariff, law = tariff_of(problem), law_of(problem.machines[0])
    if law["ages"]:
        lengths, credit = renewal_prices(law, Prices(time=1.0), tariff.times, settings.timed_share(0.1))
        bound, least = _failing_bound(tariff.times, lengths, credit), 1.0
    else:
        slowdowns = law["slowdown"][: law["branches"]]
        bound, least = _condition_bound(law, tariff), float(slowdowns.min())
        lengths = tariff.times * slowdowns.mean()
    found = 0.0
    # For any 0 ≤ μ ≤ late, tardiness is at least Σ μ (C - due), which is a weighted completion time.
    for ratio in np.quantile(tariff.late / tariff.times, np.linspace(1, 0, 17)):
        rates = np.minimum(tariff.late, ratio * tariff.times)
        found = max(found, bound(rates) - tariff.prices.due * rates.sum())
        if settings.seconds_left() <= 0:
            return found
    if not law["noise"]:  # failures, PMs and slowdown only delay jobs, as idle time would
        jobs = tuple(job.model_copy(update={"time": job.time * least}) for job in problem.jobs)
        quick = replace(problem, jobs=jobs) if least != 1 else problem
        found = max(found, due_order_bound(quick, settings.timed_share(0.2).deadline))
    return max(found, due_date_bound(problem, np.maximum(lengths, least * tariff.times), settings))


def _failing_bound(times: np.ndarray, priced: np.ndarray, credit: float) -> Bound:
    """Each job holds the others up for its renewal price. Holding rates only fall, so one credit serves."""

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
