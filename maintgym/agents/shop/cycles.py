"""What a machine's wear will cost, if the work that is left is cut into cycles between PMs.

These are estimates for a network to read. Work is treated as a fluid, except that `fitted_cost` asks which
sums of the waiting jobs could end the present cycle.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, inner, unmanaged
from maintgym.base.limits import MAX_CONDITIONS
from maintgym.model.hazard import NEVER, cumulative_hazard, mean_residual
from maintgym.model.machine import Law

AGES, AGES_A_LIFE = 128, 50
CELLS_A_CYCLE = 40  # of the 64 in a word of sums
_MOST_FAILURES = 50.0
_LOOK_AHEAD = 6  # jobs, over which conditions are compared
_ENDLESS = 1e6  # jobs
_LOST_SHARE = 0.6  # of a job that must restart

WEAR = np.dtype(
    [
        ("pm_helps", "i8"),  # ever
        ("life", "f8"),  # its mean
        ("spread", "f8"),  # how many failures come in the first three quarters of a mean life
        ("failures", "f8", AGES),  # in so much work from new, at AGES_A_LIFE points a mean life
        # In the long run, for the jobs that wait:
        ("loss", "f8"),  # the time that a failure takes
        ("handicap", "f8", MAX_CONDITIONS),  # the time that a condition will lose, beside the best one
        ("cycle", "f8"),  # the work between PMs
        ("pace", "f8"),  # the time that a unit of work takes
        ("upkeep", "f8"),  # and the price of its PMs and failures
        ("losses", "f8", (_LOOK_AHEAD + 1, MAX_CONDITIONS)),  # room to work the conditions out in
        ("pms", "f8", (_LOOK_AHEAD + 1, MAX_CONDITIONS)),
    ]
)
Wear = Any  # one record of WEAR


class Charges(NamedTuple):
    """With the time that they take."""

    pm: float
    failure: float


@compiled
def tabulate_wear(law: Law, wear: Wear) -> None:
    """The part that depends on the machine alone."""
    wear.pm_helps, wear.life = law.life.family != NEVER if law.ages else law.branches > 1, 1.0
    if not (law.ages and wear.pm_helps):
        return
    wear.life = mean_residual(law.life, 0.0)
    failed = np.zeros(AGES)
    for age in range(1, AGES):
        hazard = cumulative_hazard(law.life, age * wear.life / AGES_A_LIFE)
        failed[age] = -math.expm1(-hazard)
        wear.failures[age] = min(hazard, _MOST_FAILURES)
        if law.repair_renews:  # the renewal equation: the first failure, and those of the rest of the work
            wear.failures[age] = failed[age]
            for first in range(1, age + 1):
                wear.failures[age] += (failed[first] - failed[first - 1]) * wear.failures[age - first]
    wear.spread = failures_in(wear, 0.75 * wear.life)


@unmanaged
def price_wear(law: Law, terms: Any, time: float, price: float, wear: Wear) -> None:
    """The rest, for jobs of about this `time`, and this `price` of the machine's time."""
    wear.pace, wear.cycle = 1.0, time
    if not law.ages:
        _price_conditions(law, terms, time, price, wear)
    else:
        if not wear.pm_helps:  # training has no machine that never fails, but its long lives are like it
            wear.life = _ENDLESS * time
        wear.loss = law.repair_time + (0.0 if law.job_resumes else _LOST_SHARE * time)
        charges = Charges(terms.pm_price + price * law.pm_time, terms.failure_price + price * wear.loss)
        wear.cycle = max(best_cycle(wear, charges), time)
        failures = failures_in(wear, wear.cycle)
        wear.pace += (law.pm_time + failures * wear.loss) / wear.cycle
        wear.upkeep = (terms.pm_price + failures * terms.failure_price) / wear.cycle


@inner
def _price_conditions(law: Law, terms: Any, time: float, price: float, wear: Wear) -> None:
    """By backward induction over a few mean jobs."""
    size, pm_loss, losses, pms = law.branches, law.pm_time + terms.pm_price / price, wear.losses, wear.pms
    for left in range(1, _LOOK_AHEAD + 1):
        for before in range(size):
            losses[left, before] = math.inf
            for pm in range(2):
                loss, count = pm * pm_loss, float(pm)
                for after in range(size):
                    chance = law.transitions[pm, before, after]
                    loss += chance * (law.slowdown[after] * time + losses[left - 1, after])
                    count += chance * pms[left - 1, after]
                if loss < losses[left, before]:
                    losses[left, before], pms[left, before] = loss, count
    best = 0
    for condition in range(size):
        if losses[_LOOK_AHEAD, condition] < losses[_LOOK_AHEAD, best]:
            best = condition
    for condition in range(size):
        wear.handicap[condition] = losses[_LOOK_AHEAD, condition] - losses[_LOOK_AHEAD, best]
    wear.upkeep = pms[_LOOK_AHEAD, best] * terms.pm_price / (_LOOK_AHEAD * time)
    wear.pace = losses[_LOOK_AHEAD, best] / (_LOOK_AHEAD * time) - wear.upkeep / price


@inner
def failures_in(wear: Wear, work: float) -> float:
    place = work * AGES_A_LIFE / wear.life
    below = int(min(place, AGES - 2.0))
    return wear.failures[below] + (place - below) * (wear.failures[below + 1] - wear.failures[below])


@inner
def best_cycle(wear: Wear, charges: Charges) -> float:
    best, least = 1, math.inf
    for age in range(2, AGES, 2):
        cost = charges.pm + charges.failure * wear.failures[age]
        if cost * best < least * age:
            best, least = age, cost
    return best * wear.life / AGES_A_LIFE


@unmanaged
def even_cost(
    wear: Wear, charges: Charges, cycle: float, age: float, work: float, jobs: int
) -> tuple[float, float]:
    """The least cost of `work` in cycles of equal length near `cycle`, and the age at the first PM.

    The age is that of the best choice with a PM, even where none is better.
    """
    if work <= 0.0:
        return 0.0, age
    spent = charges.failure * failures_in(wear, age)
    least, target = math.inf, age
    fewest = max(int(min((age + work) / cycle - 1.0, jobs - 1.0)), 1)
    for pms in range(fewest, fewest + 2):
        first = max(age, (age + work) / (pms + 1))
        later = charges.pm + charges.failure * failures_in(wear, (age + work - first) / pms)
        cost = charges.failure * failures_in(wear, first) + pms * later
        if cost < least:
            least, target = cost, first
    return min(least, charges.failure * failures_in(wear, age + work)) - spent, target


@unmanaged
def closing_cost(
    wear: Wear, charges: Charges, cycle: float, age: float, more: float, work: float, jobs: int
) -> float:
    """Of `work`, with a PM after `more` of it."""
    more = min(more, work)
    cost = charges.failure * (failures_in(wear, age + more) - failures_in(wear, age))
    if more < work:
        cost += charges.pm + even_cost(wear, charges, cycle, 0.0, work - more, jobs - 1)[0]
    return cost


@unmanaged
def fitted_cost(
    wear: Wear, charges: Charges, cycle: float, age: float, work: float, jobs: int, sums: np.uint64
) -> float:
    """Of `work`, if this cycle must end on one of `sums`, whose bits count cells of `cycle`."""
    cell = cycle / CELLS_A_CYCLE
    target = even_cost(wear, charges, cycle, age, work, jobs)[1]
    below = int(min((target - age) / cell, 62.0))
    above = below + 1
    while not sums >> np.uint64(below) & np.uint64(1):
        below -= 1
    while above < 63 and not sums >> np.uint64(above) & np.uint64(1):
        above += 1
    least = closing_cost(wear, charges, cycle, age, work, work, jobs)
    least = min(least, closing_cost(wear, charges, cycle, age, below * cell, work, jobs))
    return min(least, closing_cost(wear, charges, cycle, age, above * cell, work, jobs))
