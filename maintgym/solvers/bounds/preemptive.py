"""The pre-emptive relaxation of minimal repair (Abdelrahim, 2017): a PM may interrupt a job.

With a convex H, k PMs are best spread evenly, so work P from age a has the overhead

    k × pm + failure × ((k + 1) × H((a + P) / (k + 1)) - H(a)),

except that the first interval cannot be shorter than a. That is convex in k, and least beside the k
that makes an interval τ, where τ minimises (pm + failure × H(τ)) / τ.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.hazard import LOGNORMAL, hazard_between
from maintgym.model.machine import Law, Machine, law_of
from maintgym.model.objectives import Prices
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.pm_interval import cheapest_interval, hazards_from

MAKESPAN = Prices(time=1.0)
# More PMs than any plan has. It keeps the count finite when a PM is free.
_MOST_PMS = 1e12


class Relaxation(NamedTuple):
    """What a machine's overhead, its cost beyond the work itself, depends on besides its law."""

    pm: float  # the whole cost of a PM, its time included
    failure: float  # the same of a failure
    interval: float  # τ, or inf
    rate: float  # no batch with its PM has less overhead for each unit of work; used where H bends both ways


def relaxation_of(machine: Machine, prices: Prices, work: float) -> Relaxation:
    """The relaxation of a machine that is given at most `work`."""
    law = law_of(machine)
    pm, failure = prices.pm + prices.time * law["pm_time"], prices.failure + prices.time * law["repair_time"]
    relaxation = Relaxation(float(pm), float(failure), cheapest_interval(machine, pm, failure), 0.0)
    if law["life"]["family"] != LOGNORMAL:
        return relaxation
    return relaxation._replace(rate=float(least_rates(law, relaxation, np.zeros(1), law["wear"] + work)[0]))


def preemptive_bound(problem: Problem) -> float | None:
    """A lower bound for minimal-repair machines under `makespan` or `cost`, and None for other problems."""
    tariff = tariff_of(problem)
    resumes = all(law_of(machine)["job_resumes"] for machine in problem.machines)
    if tariff.holding.any() or tariff.reads_clock or not resumes:
        return None
    if len(problem.machines) > 1:
        return balanced_loads(problem)[0]
    machine, prices, work = problem.machines[0], tariff.prices, float(tariff.times.sum())
    law = law_of(machine)
    overhead = least_overhead(law, relaxation_of(machine, prices, work), law["wear"], work)
    return (prices.time - prices.work) * work + overhead


def balanced_loads(problem: Problem) -> tuple[float, np.ndarray]:
    """The earliest time at which all machines can finish if work divides freely, and their loads then.

    A restart machine counts as one that never fails.
    """
    work = float(tariff_of(problem).times.sum())
    machines = [(law_of(m), relaxation_of(m, MAKESPAN, work)) for m in problem.machines]

    def loads(finish: float) -> np.ndarray:
        return np.array(
            [finish if law["repair_renews"] else most_work(law, own, finish, work) for law, own in machines]
        )

    low = high = work / len(machines)
    while loads(high).sum() < work * (1 - 1e-15):
        low, high = high, high * max(2.0, high / work)
    while high > low * (1 + 1e-13):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if loads(middle).sum() < work else (low, middle)
    return low, loads(high)


def least_rates(law: Law, relaxation: Relaxation, shortest: np.ndarray, longest: float) -> np.ndarray:
    """For each of `shortest`, a floor under (pm + failure × H(x)) / x for every x from there to `longest`."""
    if law["life"]["family"] != LOGNORMAL:  # the rate falls until τ and then rises
        loads = np.clip(relaxation.interval, np.maximum(shortest, longest / _MOST_PMS), longest)
        return (relaxation.pm + relaxation.failure * hazards_from(law, 0.0, loads)) / loads
    edges = np.append(0.0, np.geomspace(1e-6 * longest, longest, 2**15))
    # H never falls, so its value at a cell's start and the load at its end bound the whole cell.
    rates = (relaxation.pm + relaxation.failure * hazards_from(law, 0.0, edges[:-1])) / edges[1:]
    onward = np.minimum.accumulate(rates[::-1])[::-1]
    return onward[np.minimum(np.searchsorted(edges, shortest, side="right") - 1, len(rates) - 1)]


@compiled
def even_overhead(law: Law, relaxation: Relaxation, age: float, work: float) -> float:
    """The thesis's EMS less the work: evenly spread PMs, in the better of the two counts beside τ."""
    least = relaxation.failure * hazard_between(law.life, age, work)
    if relaxation.interval == math.inf:
        return least
    ideal = (work + min(age - relaxation.interval, 0.0)) / relaxation.interval
    fewer = max(np.floor(ideal), 1.0) if ideal < _MOST_PMS else _MOST_PMS
    for pms in (fewer, fewer + 1.0):
        first = max((age + work) / (pms + 1.0) - age, 0.0)
        failures = hazard_between(law.life, age, first) + pms * hazard_between(
            law.life, 0.0, (work - first) / pms
        )
        least = min(least, pms * relaxation.pm + relaxation.failure * failures)
    return least


@compiled
def least_overhead(law: Law, relaxation: Relaxation, age: float, work: float) -> float:
    """No plan for `work` from `age` has less overhead, whatever the life. It never falls as work grows."""
    if law.life.family != LOGNORMAL:  # H is convex, or else concave and no PM pays
        return even_overhead(law, relaxation, age, work)
    spent = relaxation.pm + relaxation.failure * hazard_between(law.life, 0.0, age)
    with_pms = max(relaxation.pm, relaxation.rate * (age + work) - spent)
    return min(with_pms, relaxation.failure * hazard_between(law.life, age, work))


@compiled
def least_overheads(law: Law, relaxation: Relaxation, age: float, works: np.ndarray) -> np.ndarray:
    overheads = np.empty(len(works))
    for at in range(len(works)):
        overheads[at] = least_overhead(law, relaxation, age, works[at])
    return overheads


@compiled
def most_work(law: Law, relaxation: Relaxation, finish: float, work: float) -> float:
    """No plan ends more than this much of `work` by the time `finish`."""
    low, high = 0.0, min(finish, work)
    for _ in range(52):
        middle = 0.5 * (low + high)
        if middle + least_overhead(law, relaxation, law.wear, middle) <= finish:
            low = middle
        else:
            high = middle
    return high
