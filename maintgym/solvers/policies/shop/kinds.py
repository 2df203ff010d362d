"""A shop's jobs as its exact solvers see them: jobs that nothing tells apart are one kind.

A set of jobs is known by a key whose digits count each kind. The key of the empty set is 0.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.errors import TooLargeError
from maintgym.engine.shop.facts import NO_FAMILY, Shop, setup_time
from maintgym.model.hazard import NEVER

_MOST_JOBS, _MOST_SETS = 500, 2**22


class Kinds(NamedTuple):
    """Under every objective, a job that ends at C costs weight × max(0, C - due)."""

    of_job: np.ndarray  # -1 for a job that is left out
    examples: np.ndarray  # a job of each kind
    strides: np.ndarray  # what a job of each kind adds to a key
    digits: np.ndarray  # [key, kind]
    weights: np.ndarray
    dues: np.ndarray
    releases: np.ndarray
    # Families from which every set-up takes the same time are one tooling.
    setups: np.ndarray  # [tooling, kind]
    tooling_of: np.ndarray  # by family; the last entry is for NO_FAMILY
    toolings: np.ndarray  # that each kind leaves on its machine


def kinds_of(shop: Shop, wanted: np.ndarray) -> Kinds:
    """The kinds of the jobs where `wanted` is true."""
    numbers = np.flatnonzero(wanted)
    if len(numbers) > _MOST_JOBS:
        raise too_many_jobs(len(numbers))
    jobs = shop.jobs[numbers]
    setups, tooling_of = np.unique(_setups(shop, numbers), axis=0, return_inverse=True)
    weights, toolings = jobs["holding"] + jobs["late"], tooling_of[jobs["family"]]
    dues = np.where(jobs["late"] > 0, jobs["due"], 0.0)
    traits = np.vstack(
        [jobs["time"], jobs["release"], weights, dues, toolings, setups, shop.times[:, numbers]]
    )
    _, firsts, kinds, counts = np.unique(
        traits, axis=1, return_index=True, return_inverse=True, return_counts=True
    )
    size = math.prod((counts + 1).tolist())
    if size > _MOST_SETS:
        raise too_many_jobs(len(numbers))
    of_job, strides = np.full(len(wanted), -1), np.cumprod(np.append(1, counts[:-1] + 1))
    of_job[numbers] = kinds
    return Kinds(
        of_job,
        numbers[firsts],
        strides,
        _digits(counts, size),
        weights[firsts],
        dues[firsts],
        jobs["release"][firsts],
        np.ascontiguousarray(setups[:, firsts]),
        tooling_of,
        toolings[firsts],
    )


def too_many_jobs(count: int) -> TooLargeError:
    return TooLargeError(
        f"the {count:,} jobs of this shop are too many for an exact solution; use method 'best'"
    )


def sends_back(shop: Shop) -> np.ndarray:
    """By machine: whether a failure can put its job back among the waiting."""
    return (shop.laws["retry_can_fail"] != 0) & (shop.laws["life"]["family"] != NEVER)


def is_wear_free(shop: Shop) -> bool:
    """Whether no machine fails, changes its condition or tires."""
    laws = shop.laws
    is_steady = (laws["branches"] == 1) & (laws["fatigue"] == 0)
    return bool(np.where(laws["ages"], laws["life"]["family"] == NEVER, is_steady).all())


def least_slowdowns(shop: Shop) -> np.ndarray:
    return np.array([1.0 if law["ages"] else law["slowdown"][: law["branches"]].min() for law in shop.laws])


def common_step(times: np.ndarray) -> float:
    """The greatest common divisor of times with up to four decimals; else 0."""
    scaled = times * 1e4
    if scaled.max() > 1e15 or not np.allclose(scaled, np.rint(scaled), rtol=1e-12, atol=0):
        return 0.0
    return float(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / 1e4


def _setups(shop: Shop, jobs: np.ndarray) -> np.ndarray:
    """[family, job], with a last row for NO_FAMILY."""
    families = shop.jobs["family"]
    count = max(len(shop.setups), int(families.max()) + 1)
    table = _setups_from(shop, np.append(np.arange(count), NO_FAMILY), jobs)
    if not sends_back(shop).any():
        # No machine is ever set up for a waiting job that is alone in its family, unless it began so.
        own = families[jobs]
        alone = np.flatnonzero((np.bincount(families)[own] == 1) & ~np.isin(own, shop.starts["family"]))
        table[own[alone], alone] = table[NO_FAMILY, alone]
    return table


@compiled
def _setups_from(shop: Shop, families: np.ndarray, jobs: np.ndarray) -> np.ndarray:
    table = np.empty((len(families), len(jobs)))
    for row in range(len(families)):
        for column in range(len(jobs)):
            table[row, column] = setup_time(shop, families[row], jobs[column])
    return table


def _digits(counts: np.ndarray, size: int) -> np.ndarray:
    grid = np.indices(tuple((counts[::-1] + 1).tolist()), np.int16)
    return np.ascontiguousarray(grid.reshape(len(counts), size)[::-1].T)
