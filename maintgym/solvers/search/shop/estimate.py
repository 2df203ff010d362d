"""The quick estimate: one machine's steps, each of which moves a mean and a variance on.

It is exact where nothing is left to chance. Otherwise the delay that chance has added to a time is taken to
be a constant, or else 0 with some chance, plus an exponential tail. That fits a mean and a variance, never
ends a job sooner than it can, and gives lateness in closed form.
"""

import math
from typing import Any

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.engine.shop.facts import setup_time
from maintgym.solvers.search.shop.estimate_inputs import CONDITIONS, RESUMES, STEADY, EstimateInputs
from maintgym.solvers.search.shop.wear_curves import CYCLE, at_age

Mark = Any  # one record of MARK
Wear = Any  # one record of WEAR

STEP_WORK = 6  # of a step on a machine that wears; one on a steady machine is 1
_FAR_OUT = 14.0  # in the tail's means: past this, nothing is late
_LEAST_CHANCE = 1e-9


@inner
def excess(time: float, delay: float, variance: float, limit: float) -> tuple[float, float, float, float]:
    """How far a time passes `limit`: the mean, the chance, the variance, the mean's slope by variance."""
    spread = min(delay, math.sqrt(variance)) if variance > 0.0 else 0.0
    room = limit - time + spread
    if room <= 0.0:
        return time - limit, 1.0, variance, 0.0
    square = variance + spread * spread
    if 2.0 * spread * room >= _FAR_OUT * square or spread <= 0.0:
        return 0.0, 0.0, 0.0, 0.0
    rate = 2.0 * spread / square
    mean = spread * math.exp(-room * rate)
    return mean, mean * rate, mean * (2.0 / rate - mean), mean * rate * room / square


@inner
def take_step(outlook: EstimateInputs, machine: int, mark: Mark, item: int) -> None:
    """Move `mark` on by a job or, for a number past the jobs, by a PM. What is not allowed costs infinity."""
    shop, wear = outlook.shop, outlook.wears[machine]
    if item >= len(shop.jobs):
        _maintain(wear, mark)
        return
    job, time = shop.jobs[item], shop.times[machine, item]
    if time == 0.0:
        mark.cost = math.inf
        return
    if job.release > mark.time - mark.delay:
        _wait_until(mark, job.release)
    mark.time += setup_time(shop, mark.family, item) + time * wear.speed
    mark.family, mark.maintained = job.family, False
    if wear.kind != STEADY:
        _wear_down(wear, outlook.curves, machine, mark, time, job.time / shop.terms.work)
    if mark.variance == 0.0:  # the same as below, without a branch that the processor could not predict
        lateness = mark.time - job.due
        mark.cost += job.holding * mark.time + job.late * max(lateness, 0.0)
        mark.slope += job.holding + (job.late if lateness > 0.0 else 0.0)
    else:
        late, chance, _, bend = excess(mark.time, mark.delay, mark.variance, job.due)
        mark.cost += job.holding * mark.time + job.late * late
        mark.slope += job.holding + job.late * chance
        mark.bend += job.late * bend


@inner
def _wait_until(mark: Mark, release: float) -> None:
    mark.delay, _, mark.variance, _ = excess(mark.time, mark.delay, mark.variance, release)
    mark.idle += release + mark.delay - mark.time
    mark.time = release + mark.delay


@inner
def _maintain(wear: Wear, mark: Mark) -> None:
    mark.cost += math.inf if mark.maintained or wear.kind == STEADY else wear.pm_price
    mark.time += wear.pm_time
    mark.delay += wear.pm_wait
    mark.variance += wear.pm_variance
    if wear.kind == CONDITIONS:
        mark.wear = CYCLE * max(min(int(mark.wear) % CYCLE, wear.remembered), 1)
    else:
        mark.wear = 0.0
    mark.intact, mark.other_age, mark.maintained = 1.0, 0.0, True


@unmanaged
def _wear_down(wear: Wear, curves: np.ndarray, machine: int, mark: Mark, time: float, share: float) -> None:
    """Add what wear does to a job of this `time`, which is this share of the shop's work."""
    if wear.kind == CONDITIONS:
        delay, variance = _slowed(wear, curves, machine, mark, time, share)
        mark.delay += 2.0 * math.sqrt(wear.noise) * time  # noise may also shorten a job
    elif wear.kind == RESUMES:
        before, _ = at_age(curves, machine, wear.scale, mark.wear)
        mark.wear += time
        failures = at_age(curves, machine, wear.scale, mark.wear)[0] - before
        mark.cost += failures * wear.failure_price
        delay, variance = failures * wear.repair_time, failures * (wear.repair_time**2 + wear.repair_variance)
    else:
        delay, variance = _restarted(wear, curves, machine, mark, time)
    mark.time += delay
    mark.delay += delay
    mark.variance += variance


@inner
def _slowed(
    wear: Wear, curves: np.ndarray, machine: int, mark: Mark, time: float, share: float
) -> tuple[float, float]:
    if wear.fatigue > 0.0:
        # The other machines are taken to keep pace, and to be half way through their jobs.
        stretched = time * max(mark.share - 0.5 * (len(curves) - 1) * share, share) ** -wear.fatigue
        mark.share -= len(curves) * share
        mark.time += (stretched - time) * wear.speed
        time = stretched
    row = int(mark.wear)
    slowdown, variance = curves[machine, row, 0], curves[machine, row, 1]
    if row % CYCLE < CYCLE - 1:
        mark.wear += 1.0
    return time * (slowdown - wear.speed), time * time * (variance + wear.noise * slowdown * slowdown)


@inner
def _restarted(wear: Wear, curves: np.ndarray, machine: int, mark: Mark, time: float) -> tuple[float, float]:
    """The ages that earlier failures may have left are taken as one, their mean."""
    survives, lost = _risk(wear, curves, machine, mark.wear, time)
    intact, other, lost = mark.intact * survives, 0.0, mark.intact * lost
    if mark.intact < 1.0:
        survives, wasted = _risk(wear, curves, machine, mark.other_age, time)
        other = (1.0 - mark.intact) * survives
        lost += (1.0 - mark.intact) * wasted
    fails = 1.0 - intact - other
    mark.wear, mark.intact = mark.wear + time, intact
    mark.other_age = time + mark.other_age * other / max(1.0 - intact, _LEAST_CHANCE)
    if fails < _LEAST_CHANCE:
        return 0.0, 0.0
    # What follows a first failure.
    each = wear.repair_variance + (0.0 if wear.life else time * time / 16.0)
    failures, mean, variance = 1.0, lost / fails + wear.repair_time, each
    if wear.retry_can_fail:
        survives, wasted = _risk(wear, curves, machine, 0.0, time)
        survives = max(survives, _LEAST_CHANCE)
        more = (1.0 - survives) / survives
        extra = wasted / survives + more * wear.repair_time
        failures, mean = 1.0 + more, mean + extra
        variance += more * each + extra * extra / max(1.0 - survives, _LEAST_CHANCE)
    mark.cost += fails * failures * wear.failure_price
    return fails * mean, fails * (variance + (1.0 - fails) * mean * mean)


@inner
def _risk(wear: Wear, curves: np.ndarray, machine: int, age: float, time: float) -> tuple[float, float]:
    """As `hazard.risk`, from the curves."""
    if wear.life:
        return (1.0, 0.0) if age + time <= wear.life * (1.0 + 1e-9) else (0.0, max(wear.life - age, 0.0))
    alive, ahead = at_age(curves, machine, wear.scale, age)
    if alive < 1e-200:
        return 0.0, 0.0
    lives, beyond = at_age(curves, machine, wear.scale, age + time)
    survives = min(max(lives / alive, 0.0), 1.0)
    return survives, min(max((ahead - beyond) / alive - survives * time, 0.0), (1.0 - survives) * time)


@inner
def is_in_step(mark: Mark, other: Mark) -> bool:
    """Whether the same steps would take as long after the one as after the other."""
    if mark.family != other.family or mark.wear != other.wear or mark.intact != other.intact:
        return False
    return abs(mark.share - other.share) < 1e-12


@inner
def shifts(shift: float, idle: float) -> tuple[float, float]:
    """If steps with this idle time begin `shift` later: the least by which all end later, and the last."""
    later = max(shift - idle, 0.0)
    return later + min(shift, 0.0), later + min(shift + idle, 0.0)


@inner
def leap(mark: Mark, first: Mark, last: Mark) -> None:
    """Move `mark` over the steps that led from `first` to `last`, at once and to first order.

    The cost is convex in the time at which they begin. So without chance neither it nor the time is put too
    high, and they are exact if that time is the same.
    """
    moves_cost, moves_end = shifts(mark.time - first.time, last.idle - first.idle)
    widening = mark.variance - first.variance
    mark.cost += last.cost - first.cost + moves_cost * (last.slope - first.slope)
    mark.cost += widening * (last.bend - first.bend)
    mark.time = last.time + moves_end
    mark.delay, mark.variance = last.delay + mark.delay - first.delay, last.variance + widening
    mark.wear, mark.intact, mark.other_age, mark.share = last.wear, last.intact, last.other_age, last.share
    mark.family, mark.maintained = last.family, last.maintained
