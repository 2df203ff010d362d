"""A shop's jobs as its exact solvers see them: jobs that nothing tells apart are one kind.

A set of jobs is known by a key whose digits count each kind. The key of the empty set is 0.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.errors import TooLargeError
from maintgym.engine.shop.facts import NO_FAMILY, Shop, setup_time
from maintgym.engine.shop.floor import DONE, READY, Floor
from maintgym.model.hazard import NEVER

UNFINISHED, PREPARED = range(2)

_MOST_JOBS, _MOST_SETS = 500, 2**22
_MOST_PARTS = 10_000  # of the shortest time


class Kinds(NamedTuple):
    """Under every objective, a job that ends at C costs weight × max(0, C - due)."""

    needs: np.ndarray  # that they serve
    of_job: np.ndarray  # -1 for a job that is left out
    examples: np.ndarray  # a job of each kind
    strides: np.ndarray  # what a job of each kind adds to a key
    counts: np.ndarray
    size: int  # how many sets there are
    digits: np.ndarray  # [key, kind], once the sets are `listed`
    weights: np.ndarray
    dues: np.ndarray
    releases: np.ndarray
    # Families from which every set-up takes the same time are one tooling.
    setups: np.ndarray  # [tooling, kind]
    tooling_of: np.ndarray  # by family; the last entry is for NO_FAMILY
    toolings: np.ndarray  # that each kind leaves on its machine


def needs_of(shop: Shop, floors: Floor) -> np.ndarray:
    """bool [state, (UNFINISHED, PREPARED), job]: what the kinds must be able to tell of each state.

    A job is prepared if it is alone in its family, and a machine may be set up for it while it waits. The
    family of any other lone job is as good as none, which saves many states.
    """
    families, statuses = shop.jobs["family"], floors.jobs["status"]
    prepared = (statuses != DONE) & (np.bincount(families)[families] == 1)
    if prepared.any() and not sends_back(shop).any():
        prepared &= (statuses <= READY) & (floors.machines["family"][:, :, None] == families).any(axis=1)
    return np.stack([statuses != DONE, prepared], axis=1)


def kinds_of(shop: Shop, needs: np.ndarray) -> Kinds:
    """For the states with at most these needs."""
    numbers = np.flatnonzero(needs[UNFINISHED])
    if len(numbers) > _MOST_JOBS:
        raise too_many_jobs(len(numbers))
    jobs = shop.jobs[numbers]
    setups, tooling_of = np.unique(_setups(shop, needs), axis=0, return_inverse=True)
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
    of_job, strides = np.full(len(shop.jobs), -1), np.cumprod(np.append(1, counts[:-1] + 1))
    of_job[numbers] = kinds
    return Kinds(
        needs,
        of_job,
        numbers[firsts],
        strides,
        counts,
        size,
        np.empty((0, len(counts)), np.int16),
        weights[firsts],
        dues[firsts],
        jobs["release"][firsts],
        np.ascontiguousarray(setups[:, firsts]),
        tooling_of,
        toolings[firsts],
    )


def listed(kinds: Kinds) -> Kinds:
    """With its digits, which take time and memory. Check first that the shop can be solved."""
    grid = np.indices(tuple((kinds.counts[::-1] + 1).tolist()), np.int16).reshape(-1, kinds.size)
    return kinds._replace(digits=np.ascontiguousarray(grid[::-1].T))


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
    """The greatest time of which all these are multiples, or 0 if there is none worth the name."""
    times = np.unique(times[times > 0])
    parts = 1
    for ratio in (times / times[0]).tolist():
        fraction = Fraction(ratio).limit_denominator(_MOST_PARTS)
        parts = math.lcm(parts, fraction.denominator)
        if parts > _MOST_PARTS or not math.isclose(fraction, ratio, rel_tol=1e-13):
            return 0.0
    return float(times[0] / parts)


def _setups(shop: Shop, needs: np.ndarray) -> np.ndarray:
    """[family, unfinished job], with a last row for NO_FAMILY."""
    families, jobs = shop.jobs["family"], np.flatnonzero(needs[UNFINISHED])
    count = max(len(shop.setups), int(families.max()) + 1)
    table = _setups_from(shop, np.append(np.arange(count), NO_FAMILY), jobs)
    own = families[jobs]
    unprepared = np.flatnonzero((np.bincount(families)[own] == 1) & ~needs[PREPARED, jobs])
    table[own[unprepared], unprepared] = table[NO_FAMILY, unprepared]
    return table


@compiled
def _setups_from(shop: Shop, families: np.ndarray, jobs: np.ndarray) -> np.ndarray:
    table = np.empty((len(families), len(jobs)))
    for row in range(len(families)):
        for column in range(len(jobs)):
            table[row, column] = setup_time(shop, families[row], jobs[column])
    return table
