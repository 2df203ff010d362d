"""V-shaped schedules, given by the side of the due date on which each job runs."""

from typing import NamedTuple

import numpy as np

from maintgym.model.objectives import Tariff

EARLY, LATE, PIVOT = range(3)


class DueJobs(NamedTuple):
    times: np.ndarray
    early: np.ndarray
    late: np.ndarray
    due: float
    free_start: bool
    # The jobs from the due date outwards, as they would run on each side.
    early_rank: np.ndarray
    late_rank: np.ndarray


def due_jobs(tariff: Tariff, free_start: bool) -> DueJobs:
    times, early, late = tariff.times, tariff.early, tariff.late
    ranks = (np.argsort(-weights / times, kind="stable") for weights in (early, late))
    return DueJobs(times, early, late, float(tariff.prices.due), bool(free_start), *ranks)


def schedule(jobs: DueJobs, sides: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The order of these sides, its earliest best start, and its cost."""
    before = jobs.early_rank[sides[jobs.early_rank] == EARLY][::-1]
    after = jobs.late_rank[sides[jobs.late_rank] == LATE]
    order = np.concatenate([before, np.flatnonzero(sides == PIVOT), after])
    ends, early, late = np.cumsum(jobs.times[order]), jobs.early[order], jobs.late[order]
    start = best_start(jobs.due, ends, early, late) if jobs.free_start else 0.0
    return order, start, float(due_costs(jobs.due, start + ends, early, late).sum())


def due_costs(due: float, ends: np.ndarray, early: np.ndarray, late: np.ndarray) -> np.ndarray:
    return np.maximum(early * (due - ends), late * (ends - due))


def best_start(due: float, ends: np.ndarray, early: np.ndarray, late: np.ndarray) -> float:
    """The least delay of all these completion times that makes their cost least: a weighted median."""
    latest_first = np.argsort(-ends)
    turned_late = np.cumsum((early + late)[latest_first])
    if not early.any():
        return 0.0
    on_time = latest_first[np.searchsorted(turned_late, early.sum() * (1 - 1e-12))]
    return max(0.0, float(due - ends[on_time]))
