"""A lower bound on the latest expected finish of several machines, for any mix of laws and any lifetimes.

It is the largest of three.

Loads: the pre-emptive relaxation.

Prices: machine i spends at least Σ price[i, j] - credit[i] on any set of jobs. The latest finish is no
earlier than a weighted mean of the finishes, so for any weights w that sum to 1 it is at least
Σ_j min_i w[i] × price[i, j] - Σ_i w[i] × credit[i]. This one knows that jobs do not divide.

Long jobs: among the k × m + 1 longest, some machine has k + 1.
"""

import math
from collections import Counter

import numpy as np

from maintgym.model.machine import Machine, law_of
from maintgym.model.objectives import Prices
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.pm_interval import hazards_from
from maintgym.solvers.bounds.preemptive import (
    MAKESPAN,
    balanced_loads,
    least_overheads,
    least_rates,
    relaxation_of,
)
from maintgym.solvers.shared.method import Settings

_ROUNDS = 600
_PRICES_READ = 2e8  # over all rounds


def parallel_bound(problem: Problem, settings: Settings) -> float:
    """No plan's `makespan` is below this. When time runs out it is weaker, and still valid."""
    times = np.sort(tariff_of(problem).times)[::-1].copy()
    counts = Counter(map(unnamed, problem.machines))
    bound = max(balanced_loads(problem)[0], _long_jobs(list(counts), len(problem.machines), times))
    prices, credits = np.tile(times, (len(counts), 1)), np.zeros(len(counts))
    for row, machine in enumerate(counts):
        if settings.seconds_left() > 0:
            prices[row], credits[row] = job_prices(
                machine, MAKESPAN, times, settings.timed_share(1 / (len(counts) - row + 1))
            )
    bound = max(bound, (prices - credits[:, None]).min(axis=0).max())
    return float(max(bound, _priced(prices, credits, np.array(list(counts.values())), settings)))


def unnamed(machine: Machine) -> Machine:
    """The same for identical machines."""
    return machine.model_copy(update={"name": "M1"})


def job_prices(
    machine: Machine, prices: Prices, times: np.ndarray, settings: Settings
) -> tuple[np.ndarray, float]:
    """(per job, credit): any subset of the jobs costs the machine at least its prices, less the credit.

    Under minimal repair a job is charged the least overhead rate of a batch that is long enough to hold it.
    The opening batch counts as one that includes the starting age; the credit refunds that age and a PM.
    """
    law = law_of(machine)
    if law["repair_renews"]:
        from maintgym.solvers.bounds.renewal import renewal_prices

        return renewal_prices(law, prices, times, settings)
    age, work = law["wear"], float(times.sum())
    relaxation = relaxation_of(machine, prices, work)
    rates = least_rates(law, relaxation, np.append(times, 0.0), age + work)
    refund = relaxation.pm + relaxation.failure * hazards_from(law, 0.0, np.array([age]))[0] - rates[-1] * age
    return times * (prices.time - prices.work + rates[:-1]), float(max(refund, 0.0) * (1 + 1e-14))


def _long_jobs(kinds: list[Machine], machines: int, times: np.ndarray) -> float:
    shortest_last = np.append(0.0, np.cumsum(times))
    crowds = np.arange(0, len(times), machines)
    load = (shortest_last[crowds + 1] - shortest_last[crowds - crowds // machines]).max()
    return min(_least_finish(machine, load, times) for machine in kinds)


def _least_finish(machine: Machine, load: float, times: np.ndarray) -> float:
    """The earliest end of a machine that has at least this load."""
    law = law_of(machine)
    if law["repair_renews"]:
        return load
    relaxation = relaxation_of(machine, MAKESPAN, float(times.sum()))
    return load + least_overheads(law, relaxation, law["wear"], np.array([load]))[0]


def _priced(prices: np.ndarray, credits: np.ndarray, counts: np.ndarray, settings: Settings) -> float:
    """The best bound met while moving weight toward the machines that the cheapest assignment overloads."""
    weights, jobs, bound = (
        1 / np.maximum(prices, 0).sum(axis=1).clip(1e-300),
        np.arange(prices.shape[1]),
        -math.inf,
    )
    rounds = 1 if len(counts) == 1 else int(min(_ROUNDS, _PRICES_READ / prices.size))
    for step in np.geomspace(0.03, 1e-5, rounds):
        weights /= weights @ counts
        owners = (weights[:, None] * prices).argmin(axis=0)
        finishes = np.bincount(owners, prices[owners, jobs], len(counts)) / counts - credits
        mean = (weights * counts) @ finishes
        bound = max(bound, mean)
        if settings.seconds_left() <= 0 or finishes.max() <= mean:
            break
        weights *= np.exp(step * (finishes - mean) / np.abs(finishes - mean).max())
    return bound
