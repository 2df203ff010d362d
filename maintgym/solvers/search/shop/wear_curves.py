"""Each machine's wear as a table, from which the estimate reads a job's mean and variance."""

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.model.hazard import cumulative_hazard

CELLS = 1024
# A condition machine's table has a row for each count of jobs in a cycle. The first cycle comes first. Those
# after a PM follow, by the length of the cycle before, which matters if a PM does not wipe the slate.
CYCLE = 128
LONGEST_REMEMBERED = CELLS // CYCLE - 1
_MOST_HAZARD = 1e30  # its square is still a number


def age_curves(laws: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """[machine, cell, 2] at ages from 0 to very old, of which half are below the machine's scale.

    Under minimal repair the first column is the cumulative hazard. Otherwise the columns are the chance of
    reaching the age, and its integral from there on.
    """
    cells = np.arange(CELLS)
    ages = scales[:, None] * cells / (CELLS - cells)
    hazards = np.empty_like(ages)
    _fill_hazards(laws, ages, hazards)
    survivals = np.exp(-hazards)
    areas = np.zeros_like(ages)
    areas[:, :-1] = np.diff(ages) * (survivals[:, 1:] + survivals[:, :-1]) / 2
    beyond = np.cumsum(areas[:, ::-1], axis=1)[:, ::-1]
    return np.stack([np.where(laws["job_resumes"][:, None], hazards, survivals), beyond], axis=2)


@unmanaged
def _fill_hazards(laws: np.ndarray, ages: np.ndarray, hazards: np.ndarray) -> None:
    for machine in range(len(laws)):
        for cell in range(CELLS):
            hazards[machine, cell] = min(
                cumulative_hazard(laws[machine].life, ages[machine, cell]), _MOST_HAZARD
            )


@inner
def at_age(curves: np.ndarray, machine: int, scale: float, age: float) -> tuple[float, float]:
    place = CELLS * age / (age + scale)
    cell = min(int(place), CELLS - 2)
    part = place - cell
    first, second = curves[machine, cell, 0], curves[machine, cell, 1]
    return (
        first + part * (curves[machine, cell + 1, 0] - first),
        second + part * (curves[machine, cell + 1, 1] - second),
    )


def condition_curves(laws: np.ndarray, states: np.ndarray) -> np.ndarray:
    """[machine, cell, 2]: a job's mean slowdown, and what it adds to the variance of its cycle's slowdowns.

    `states` are the machines' MACHINE_STATE at the start.
    """
    size = laws["branches"].max()
    slowdown = laws["slowdown"][:, None, :size]
    plain, after_pm = (laws["transitions"][:, pm, :size, :size] for pm in (0, 1))
    present = np.eye(size)[states["wear"].astype(int)][:, None]
    moved = present @ np.where(states["maintained"][:, None, None], after_pm, plain)
    first = np.where(states["used"][:, None, None], moved, present)
    chances = np.concatenate([first, *_after_cycles(first, plain, after_pm)], axis=1)
    covariances = np.zeros_like(chances)  # of the cycle's slowdowns so far with each condition
    curves = np.empty((*chances.shape[:2], CYCLE, 2))
    for count in range(CYCLE):
        mean = (chances * slowdown).sum(axis=2)
        own = chances * (slowdown - mean[..., None])
        curves[:, :, count, 0] = mean
        curves[:, :, count, 1] = ((own + 2 * covariances) * slowdown).sum(axis=2)
        chances, covariances = chances @ plain, (covariances + own) @ plain
    return np.maximum(curves, 0.0).reshape(len(laws), CELLS, 2)


def _after_cycles(first: np.ndarray, plain: np.ndarray, after_pm: np.ndarray) -> list[np.ndarray]:
    """The conditions' chances after a PM, when PMs have come every 1, 2, ... jobs for a while."""
    found, cycle = [], after_pm
    for _ in range(LONGEST_REMEMBERED):
        found.append(first @ cycle @ cycle)
        cycle = plain @ cycle
    return found
