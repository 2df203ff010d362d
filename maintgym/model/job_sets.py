"""The sets of unfinished jobs that a solver ranges over, each known by a whole-number key.

A set's key is the sum of its jobs' weights, so finishing a job always lowers it, and 0 is the empty set.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintgym.model.objectives import Tariff


class Offers(NamedTuple):
    """Some sets, and the jobs that may come next in each, as kernels take them."""

    work: np.ndarray  # by set: the sum of its jobs' times
    holding: np.ndarray  # by set
    first: np.ndarray  # a set's offers are first[set] to first[set + 1]
    job: np.ndarray  # by offer
    time: np.ndarray
    weight: np.ndarray  # by which the job lowers the key


class JobSets(ABC):
    size: int  # how many sets there are; the full one has key size - 1
    weights: np.ndarray  # of each job
    first_equal: np.ndarray  # for each job, the first one that is interchangeable with it

    @abstractmethod
    def available(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The jobs that may come next, equal ones once: (index into `keys`, job), sorted."""

    @abstractmethod
    def totals(self, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For each set, the sum of `values` over its jobs. The array must not change afterwards."""

    @abstractmethod
    def keys_of(self, left: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def block_size(self, wanted: float) -> int:
        """A size near `wanted`, such that the key block × size + row is the union of its two terms' sets."""

    def offers(self, keys: np.ndarray, tariff: Tariff) -> Offers:
        rows, jobs, work, holding = self._contents(keys, tariff)
        first = rows.searchsorted(np.arange(len(keys) + 1))
        return Offers(work, holding, first, jobs, tariff.times[jobs], self.weights[jobs])

    def _contents(self, keys: np.ndarray, tariff: Tariff) -> tuple[np.ndarray, ...]:
        return *self.available(keys), self.totals(keys, tariff.times), self.totals(keys, tariff.holding)

    def sequence(self, actions: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The jobs and PMs of a plan whose actions name the first of any equal jobs."""
        kinds, pms = np.divmod(actions, 2)
        jobs = np.empty_like(kinds)
        jobs[np.argsort(kinds, kind="stable")] = np.argsort(self.first_equal, kind="stable")
        return jobs, pms


class Lattice(JobSets):
    """Every set. Equal jobs collapse into counts, which are the digits of the key."""

    def __init__(self, tariff: Tariff) -> None:
        seen: dict[tuple[float, ...], int] = {}
        rows = zip(*(column.tolist() for column in tariff[1:]), strict=True)
        self.first_equal = np.array([seen.setdefault(row, job) for job, row in enumerate(rows)])
        self.jobs = np.array(list(seen.values()))  # one of each kind
        self.counts = np.bincount(self.first_equal)[self.jobs]
        self.size = math.prod((self.counts + 1).tolist())
        # These overflow for a lattice that no memory could hold, which every solver refuses by `size`.
        self.strides = np.cumprod(np.append(1, self.counts[:-1] + 1))
        self.weights = self.strides[np.searchsorted(self.jobs, self.first_equal)]

    def digits(self, keys: np.ndarray) -> np.ndarray:
        return keys[:, None] // self.strides % (self.counts + 1)

    def available(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, kinds = np.nonzero(self.digits(keys))
        return rows, self.jobs[kinds]

    def totals(self, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.digits(keys) @ values[self.jobs]

    def keys_of(self, left: np.ndarray) -> np.ndarray:
        return left @ self.weights

    def block_size(self, wanted: float) -> int:
        return min([*self.strides.tolist(), self.size], key=lambda size: max(size / wanted, wanted / size))

    def _contents(self, keys: np.ndarray, tariff: Tariff) -> tuple[np.ndarray, ...]:
        digits = self.digits(keys)  # once, as dividing takes most of the time
        rows, kinds = digits.nonzero()
        return rows, self.jobs[kinds], digits @ tariff.times[self.jobs], digits @ tariff.holding[self.jobs]


class Chain(JobSets):
    """The ends of one fixed order. The key is the number of jobs left."""

    def __init__(self, order: Sequence[int] | np.ndarray) -> None:
        self.order = np.asarray(order, np.int64)
        self.size = len(self.order) + 1
        self.weights = np.ones(len(self.order), np.int64)
        self.first_equal = np.arange(len(self.order))
        self._sums: list[tuple[np.ndarray, np.ndarray]] = []

    def available(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.flatnonzero(keys)
        return rows, self.order[-keys[rows]]

    def totals(self, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
        # A policy asks about the same few arrays at every step, which must not cost a pass over all the jobs.
        sums = next((sums for known, sums in self._sums if known is values), None)
        if sums is None:
            sums = np.append(0.0, np.cumsum(values[self.order[::-1]]))
            self._sums = [(values, sums), *self._sums[:3]]
        return sums[keys]

    def keys_of(self, left: np.ndarray) -> np.ndarray:
        if len(left) == 1:  # along an axis, numpy counts ten times as slowly
            return np.array([np.count_nonzero(left)])
        return np.count_nonzero(left, axis=1)

    def block_size(self, wanted: float) -> int:
        return 1
