"""The policy behind a table over sets of unfinished jobs."""

from abc import abstractmethod

import numpy as np

from maintgym.engine.state_policies import TIE, ValuePolicy
from maintgym.model.job_sets import JobSets
from maintgym.model.problem import Problem
from maintgym.model.states import States


class TablePolicy(ValuePolicy):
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
        return np.where(states.left[:, :, None], values[:, self.sets.first_equal], np.inf).reshape(
            len(values), -1
        )

    def decide(self, states: States) -> np.ndarray:
        rows, jobs, prices = self._offers(states)
        firsts = 2 * np.searchsorted(rows, np.arange(len(states.left)))
        least = np.minimum.reduceat(prices.ravel(), firsts)[rows, None]
        ties = np.flatnonzero(prices <= least + TIE * np.abs(least))
        offer, pm = np.divmod(ties[np.searchsorted(ties, firsts)], 2)
        job = jobs[offer]
        gone = np.flatnonzero(~states.left[np.arange(len(job)), job])
        if len(gone):
            job[gone] = np.argmax(states.left[gone] & (self.sets.first_equal == job[gone, None]), axis=1)
        return 2 * job + pm

    def _offers(self, states: States) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        keys = self.sets.keys_of(states.left)
        rows, jobs = self.sets.available(keys)
        return rows, jobs, self.prices(states, keys, rows, jobs)
