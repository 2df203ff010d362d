"""The best sides, proved: over all subsets of a few jobs, or by a recursion over time."""

import math
from fractions import Fraction

import numpy as np

from maintgym.base import stopwatch
from maintgym.base.compiled import compiled
from maintgym.model.objectives import due_cost
from maintgym.solvers.common_due_date.sides import EARLY, LATE, PIVOT, DueJobs, schedule

MAX_SUBSET_JOBS = 22
# Of the recursion: a byte for each (job, early work), and that many steps for each kind of pivot.
_MAX_CELLS = 10**8
_MAX_STEPS = 10**9


def exact_sides(jobs: DueJobs, deadline: float) -> np.ndarray | None:
    """None where neither method applies, or time runs out."""
    size = len(jobs.times)
    if jobs.due <= jobs.times.min():
        return np.full(size, LATE)
    if jobs.due >= jobs.times.sum() and not jobs.free_start:
        return np.full(size, EARLY)
    return by_subsets(jobs) if size <= MAX_SUBSET_JOBS else by_recursion(jobs, deadline)


def by_subsets(jobs: DueJobs) -> np.ndarray:
    subset, pivot = _best_subset(jobs)
    sides = np.array([EARLY if subset >> job & 1 else LATE for job in range(len(jobs.times))])
    sides[pivot] = PIVOT
    return sides


def by_recursion(jobs: DueJobs, deadline: float) -> np.ndarray | None:
    """When one ranking serves both sides, each job in turn joins one, and the early work is the whole state.

    That covers equal weights, one pair of weights for all jobs, and early = late (Hall, Kubiak and Sethi;
    Hoogeveen and van de Velde). The times must be multiples of one unit.
    """
    early, late = jobs.early / jobs.times, jobs.late / jobs.times
    rank = np.argsort(-(early / (early.max() or 1) + late / (late.max() or 1)), kind="stable")
    if any((np.diff(ratios[rank]) > 1e-12 * ratios[rank][1:]).any() for ratios in (early, late)):
        return None
    unit = _common_unit(jobs.times)
    if unit is None:
        return None
    ticks = np.rint(jobs.times / unit).astype(np.int64)
    room = int(min(jobs.due / unit + 1e-9, ticks.sum())) + 1
    pivots = np.unique(np.column_stack([ticks, jobs.early, jobs.late]), axis=0, return_index=True)[1]
    if len(rank) * room > _MAX_CELLS:
        return None
    goes_early = np.empty((len(rank), room), np.bool_)
    found = []
    if jobs.free_start:
        found.append(_recurse(jobs, rank, ticks, unit, -1, goes_early))
        if jobs.due >= jobs.times.sum():
            return found[0]
    if len(rank) * room * len(pivots) > _MAX_STEPS:
        return None
    for pivot in pivots:
        if stopwatch.now() > deadline:
            return None
        found.append(_recurse(jobs, rank[rank != pivot][::-1].copy(), ticks, unit, pivot, goes_early))
    return min(found, key=lambda sides: schedule(jobs, sides)[2])


def _common_unit(times: np.ndarray) -> float | None:
    least, parts = float(times.min()), 1
    for ratio in np.unique(times) / least:
        fraction = Fraction(ratio).limit_denominator(100_000)
        parts = math.lcm(parts, fraction.denominator)
        if abs(fraction - ratio) > 1e-13 * ratio or parts * ratio > 1e12:
            return None
    return least / parts


@compiled
def _best_subset(jobs: DueJobs) -> tuple[int, int]:
    size, due = len(jobs.times), jobs.due
    work, early, early_cost = _side_tables(jobs.times, jobs.early, jobs.early_rank, 0.0)
    _, late, late_cost = _side_tables(jobs.times, jobs.late, jobs.late_rank, 1.0)
    best, best_subset, best_pivot = np.inf, 0, 0
    for subset in range(1 << size):
        if work[subset] > due * (1 + 1e-12):
            continue
        for pivot in range(size):
            end = work[subset] + jobs.times[pivot]
            if subset >> pivot & 1 or (end < due * (1 - 1e-12) and not jobs.free_start):
                continue
            end, rest = max(end, due), (1 << size) - 1 - subset - (1 << pivot)
            cost = early_cost[subset] + early[subset] * (due - end + jobs.times[pivot])
            cost += late_cost[rest] + (late[rest] + jobs.late[pivot]) * (end - due)
            if cost < best * (1 - 1e-12):
                best, best_subset, best_pivot = cost, subset, pivot
    return best_subset, best_pivot


@compiled
def _side_tables(
    times: np.ndarray, weights: np.ndarray, rank: np.ndarray, own: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each subset: its work, its weight, and its cost when packed against the due date on one side."""
    count = 1 << len(times)
    work, weight, cost = np.zeros(count), np.zeros(count), np.zeros(count)
    placed = 0
    for job in rank:
        inner = placed
        while inner >= 0:  # over the subsets of the jobs that rank nearer to the due date
            subset = inner | 1 << job
            work[subset], weight[subset] = work[inner] + times[job], weight[inner] + weights[job]
            cost[subset] = cost[inner] + weights[job] * (work[inner] + own * times[job])
            inner = (inner - 1) & placed if inner else -1
        placed |= 1 << job
    return work, weight, cost


@compiled
def _recurse(
    jobs: DueJobs, turns: np.ndarray, ticks: np.ndarray, unit: float, pivot: int, goes_early: np.ndarray
) -> np.ndarray:
    """With a pivot, fill the time from 0 to the end inwards. Without, build outwards from the due date."""
    room, total, due = goes_early.shape[1], ticks.sum(), jobs.due
    costs, later = np.full(room, np.inf), np.empty(room)
    costs[0], placed = 0.0, 0
    for turn in range(len(turns)):
        job = turns[turn]
        tick, early, late = ticks[job], jobs.early[job], jobs.late[job]
        for work in range(room):
            late_end = (total - placed + work) * unit if pivot >= 0 else due + (placed - work + tick) * unit
            early_end = work * unit if pivot >= 0 else due - (work - tick) * unit
            as_late = costs[work] + due_cost(due, early, late, late_end)
            as_early = costs[work - tick] + early * (due - early_end) if work >= tick else np.inf
            goes_early[turn, work] = as_early < as_late
            later[work] = min(as_early, as_late)
        costs, later, placed = later, costs, placed + tick
    best, at = np.inf, 0
    for work in range(room):
        cost = costs[work]
        if pivot >= 0:
            cost += due_cost(due, jobs.early[pivot], jobs.late[pivot], (work + ticks[pivot]) * unit)
        if cost < best:
            best, at = cost, work
    sides = np.full(len(ticks), PIVOT)
    for turn in range(len(turns) - 1, -1, -1):
        sides[turns[turn]] = EARLY if goes_early[turn, at] else LATE
        at -= ticks[turns[turn]] if goes_early[turn, at] else 0
    return sides
