"""The sets of unfinished jobs that a solver ranges over, each known by a whole-number key.

A set's key is the sum of its jobs' weights, so finishing a job always lowers it, and 0 is the empty set.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from maintgym.model.objectives import Tariff
from maintgym.model.policy import TIE, ValuePolicy
from maintgym.model.problem import Problem
from maintgym.model.states import States


class JobSets(ABC):
    size: int  # how many sets there are; the full one has key size - 1
    weights: np.ndarray  # of each job
    twin: np.ndarray  # for each job, the first one that is interchangeable with it

    @abstractmethod
    def available(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The jobs that may come next, twins once: (index into `keys`, job), sorted."""

    @abstractmethod
    def totals(self, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For each set, the sum of `values` over its jobs."""

    @abstractmethod
    def keys_of(self, left: np.ndarray) -> np.ndarray: ...

    def sequence(self, actions: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The jobs and PMs of a plan whose actions name the first of any twins."""
        kinds, pms = np.divmod(actions, 2)
        jobs = np.empty_like(kinds)
        jobs[np.argsort(kinds, kind="stable")] = np.argsort(self.twin, kind="stable")
        return jobs, pms


class Lattice(JobSets):
    """Every set. Equal jobs collapse into counts, which are the digits of the key."""

    def __init__(self, tariff: Tariff) -> None:
        seen: dict[tuple[float, ...], int] = {}
        rows = zip(*(column.tolist() for column in tariff[1:]), strict=True)
        self.twin = np.array([seen.setdefault(row, job) for job, row in enumerate(rows)])
        self.jobs = np.array(list(seen.values()))  # one of each kind
        self.counts = np.bincount(self.twin)[self.jobs]
        self.size = math.prod((self.counts + 1).tolist())
        # These overflow for a lattice that no memory could hold, which every solver refuses by `size`.
        self.strides = np.cumprod(np.append(1, self.counts[:-1] + 1))
        self.weights = self.strides[np.searchsorted(self.jobs, self.twin)]

    def digits(self, keys: np.ndarray) -> np.ndarray:
        return keys[:, None] // self.strides % (self.counts + 1)

    def available(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, kinds = np.nonzero(self.digits(keys))
        return rows, self.jobs[kinds]

    def totals(self, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.digits(keys) @ values[self.jobs]

    def keys_of(self, left: np.ndarray) -> np.ndarray:
        return left @ self.weights


class Chain(JobSets):
    """The ends of one fixed order. The key is the number of jobs left."""

    def __init__(self, order: Sequence[int] | np.ndarray) -> None:
        self.order = np.asarray(order, np.int64)
        self.size = len(self.order) + 1
        self.weights = np.ones(len(self.order), np.int64)
        self.twin = np.arange(len(self.order))

    def available(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.flatnonzero(keys)
        return rows, self.order[-keys[rows]]

    def totals(self, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.append(0.0, np.cumsum(values[self.order[::-1]]))[keys]

    def keys_of(self, left: np.ndarray) -> np.ndarray:
        return np.count_nonzero(left, axis=1)


class SetPolicy(ValuePolicy):
    """A policy from a solver's table. It prices only the available jobs, so a long order stays quick."""

    def __init__(self, problem: Problem, sets: JobSets) -> None:
        super().__init__(problem)
        self.sets = sets

    @abstractmethod
    def prices(self, states: States, keys: np.ndarray, rows: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        """[pair, pm]: the value of starting jobs[pair] in the state at rows[pair]; `keys` are the states'."""

    def action_values(self, states: States) -> np.ndarray:
        rows, jobs, prices = self._offers(states)
        values = np.full((*states.left.shape, 2), np.inf)
        values[rows, jobs] = prices
        return np.where(states.left[:, :, None], values[:, self.sets.twin], np.inf).reshape(len(values), -1)

    def decide(self, states: States) -> np.ndarray:
        rows, jobs, prices = self._offers(states)
        firsts = 2 * np.searchsorted(rows, np.arange(len(states.left)))
        least = np.minimum.reduceat(prices.ravel(), firsts)[rows, None]
        ties = np.flatnonzero(prices <= least + TIE * np.abs(least))
        offer, pm = np.divmod(ties[np.searchsorted(ties, firsts)], 2)
        job = jobs[offer]
        gone = np.flatnonzero(~states.left[np.arange(len(job)), job])
        job[gone] = np.argmax(states.left[gone] & (self.sets.twin == job[gone, None]), axis=1)
        return 2 * job + pm

    def _offers(self, states: States) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        keys = self.sets.keys_of(states.left)
        rows, jobs = self.sets.available(keys)
        return rows, jobs, self.prices(states, keys, rows, jobs)
