"""A lower bound on the expected cost of any live policy or plan in a shop.

A policy can steer a job to any machine in any state of wear, but cannot foresee what is drawn once the job is
chosen. So each job takes, on average, at least what it takes from the best state. PMs and the crew are free
here. The last finish, the jobs' own costs and the failures are bounded apart, and the bounds are added.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.engine.shop.batches import first_floor
from maintgym.engine.shop.facts import Shop, shop_of
from maintgym.engine.shop.floor import READY, TAKEN, Floor
from maintgym.model.hazard import FIXED, GAMMA, WEIBULL, cumulative_hazard
from maintgym.model.machine import Law
from maintgym.model.problem import Problem

_MOST_STEPS, _CELLS_FOR_STEPS = 150, 1_000_000  # of the searches for prices, each of which gives a bound


class Least(NamedTuple):
    """[machine, job]: the least expectations over all states of wear; inf where the job cannot run."""

    work: np.ndarray  # of the attempt that finishes the job, without repairs
    time: np.ndarray  # with the repairs that the job must wait for
    failures: np.ndarray


def shop_bound(problem: Problem, origin: Floor | None = None) -> float:
    """From a state `origin` it includes the cost so far, and takes the running jobs to end at once."""
    shop = shop_of(problem)
    floor = (first_floor(shop) if origin is None else origin).take(0)
    now, status = float(floor.moment["now"]), floor.jobs["status"]
    running, jobs = shop.jobs[status == TAKEN], shop.jobs[status <= READY]
    bound = float(floor.moment["cost"] + _cost_from(now, running, np.full(len(running), now)).sum())
    if not len(jobs):
        return bound
    least = _least(shop, floor, status <= READY)
    releases = np.maximum(jobs["release"], now)
    own_setups, all_setups = _least_setups(shop, floor, jobs)
    alone = releases + own_setups + least.time.min(axis=0)
    if shop.terms["time_price"]:
        last = max(alone.max(), _shared_finish(least.time, releases, all_setups))
        bound += shop.terms["time_price"] * (last - now)
    if jobs["holding"].any() or jobs["late"].any():
        bound += _jobs_bound(shop, jobs, now, releases.min(), alone, least.work.min(axis=0))
    return float(bound + shop.terms["failure_price"] * least.failures.min(axis=0).sum())


def _least(shop: Shop, floor: Floor, waiting: np.ndarray) -> Least:
    work = shop.times[:, waiting]  # a copy
    failures, barred = np.zeros_like(work), work == 0
    repairs = np.zeros((len(work), 1))
    for machine, (law, state) in enumerate(zip(shop.laws, floor.machines, strict=True)):
        if not law["ages"]:
            first = math.inf if state["used"] else law["slowdown"][int(state["wear"])]
            work[machine] *= min(first, _slowdown_moments(law, 1).min())
        elif _is_best_when_new(law):
            hazards = _hazards(law, work[machine])
            failures[machine] = hazards if law["job_resumes"] else -np.expm1(-hazards)
            # A job that is waiting again may go elsewhere, and need not wait for the repair.
            repairs[machine] = 0.0 if law["retry_can_fail"] else law["repair_time"]
    least = Least(work, work + repairs * failures, failures)
    for table in least:
        table[barred] = np.inf
    return least


def _slowdown_moments(law: Law, power: int) -> np.ndarray:
    """[pm, condition before]."""
    size = law["branches"]
    return law["transitions"][:, :size, :size] @ law["slowdown"][:size] ** power


def _is_best_when_new(law: Law) -> bool:
    """Whether the hazard rate never falls. Where it may, the bound counts no failures."""
    family, shape = law["life"]["family"], law["life"]["shape"]
    return family == FIXED or (family in (WEIBULL, GAMMA) and shape >= 1)


@compiled
def _hazards(law: Law, times: np.ndarray) -> np.ndarray:
    hazards = np.empty(len(times))
    for at in range(len(times)):
        hazards[at] = cumulative_hazard(law.life, times[at])
    return hazards


def _least_setups(shop: Shop, floor: Floor, jobs: np.ndarray) -> tuple[np.ndarray, float]:
    """For each job, and for all together. A family that no machine is set up for needs at least one."""
    families, of_job, sizes = np.unique(jobs["family"], return_inverse=True, return_counts=True)
    least = np.full(len(families), np.inf)
    np.minimum.at(least, of_job, jobs["setup"])
    listed = families < len(shop.setups)
    usable = (shop.setups >= 0) & ~np.eye(len(shop.setups), dtype=bool)
    into = shop.setups.min(axis=0, where=usable, initial=np.inf)
    least[listed] = np.minimum(least[listed], into[families[listed]])
    least[np.isin(families, floor.machines["family"])] = 0.0
    return np.where(sizes == 1, least, 0.0)[of_job], float(least.sum())


def _steps_for(cells: int) -> int:
    return min(max(_CELLS_FOR_STEPS // cells, 1), _MOST_STEPS)


def _shared_finish(times: np.ndarray, releases: np.ndarray, setups: float) -> float:
    """The last finish is no earlier than any weighted mean of the machines' finishes.

    The jobs that are released from some time on keep the machines busy after that time.
    """
    latest_first = np.argsort(-releases)
    times, releases = times[:, latest_first], releases[latest_first]
    shares, bound = np.full(len(times), 1 / len(times)), 0.0
    for step in range(_steps_for(times.size)):
        weighted = shares[:, None] * times
        work = np.cumsum(weighted.min(axis=0))
        work[-1] += shares.min() * setups
        bound = max(bound, (releases + work).max())
        loads = np.bincount(weighted.argmin(axis=0), weighted.min(axis=0), len(times)) / shares
        shares *= np.exp(0.3 * 0.96**step * loads / loads.max())  # a busier machine counts for more
        shares /= shares.sum()
    return bound


def _cost_from(now: float, jobs: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return jobs["holding"] * (ends - now) + jobs["late"] * np.maximum(ends - jobs["due"], 0.0)


def _jobs_bound(
    shop: Shop, jobs: np.ndarray, now: float, start: float, alone: np.ndarray, work: np.ndarray
) -> float:
    """A job's cost is convex in its end, so by Jensen it is at least the cost of its expected end.

    That is split in two: a price × the end, whose sum the machines' capacity bounds, and the rest, which is
    least either at the job's earliest end or at its due date. Subgradient steps look for good prices.
    """
    machines, most = len(shop.laws), jobs["holding"] + jobs["late"]
    corner = np.where(jobs["late"] > 0, np.maximum(jobs["due"], alone), alone)
    spread = _most_variance(shop) * (machines - 1) / machines
    prices, bound = np.where(jobs["due"] <= alone, most, jobs["holding"]), _cost_from(now, jobs, alone).sum()
    for step in range(_steps_for(4 * len(jobs))):
        crowded = start + _crowded_ends(prices, work, machines, spread)
        ends = np.where(prices > jobs["holding"], corner, alone)
        bound = max(bound, (prices * (crowded - ends) + _cost_from(now, jobs, ends)).sum())
        slopes = crowded - ends
        move = most * slopes / (np.abs(slopes).mean() or 1.0)
        prices = np.clip(prices + 0.2 * 0.97**step * move, 0.0, most)
    return bound


def _crowded_ends(prices: np.ndarray, work: np.ndarray, machines: int, spread: float) -> np.ndarray:
    """Ends whose priced sum no policy's expected ends can undercut: Smith's rule on one quick machine.

    The correction for several machines and random times is that of Möhring, Schulz and Uetz (1999).
    """
    order, ends = np.argsort(-prices / work, kind="stable"), np.empty(len(work))
    ends[order] = np.cumsum(work[order]) / machines
    return ends + 0.5 * work * (1.0 - 1.0 / machines - spread)


def _most_variance(shop: Shop) -> float:
    """The largest squared coefficient of variation of an attempt's work, given the state before it."""
    ratios = [
        (_slowdown_moments(law, 2) / _slowdown_moments(law, 1) ** 2).max() * math.exp(law["noise"] ** 2)
        for law in shop.laws
        if not law["ages"]
    ]
    return max(ratios, default=1.0) - 1.0
