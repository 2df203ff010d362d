"""The forward-backward pass of a chain with two transition matrices, on hmmlearn.

hmmlearn knows one matrix. So its state here is a pair, the job's condition and what came before the job
(nothing, a PM, or the start of a sequence), and a job has likelihood 0 in the pairs that the log rules out.
The step into a pair then follows that pair's own matrix, and all sequences pass through in one call.
"""

from typing import Any, NamedTuple

import numpy as np
from hmmlearn.base import BaseHMM

from maintgym.files.table import Floats, Indices

PLAIN, AFTER_PM, OPENING = range(3)


class Pass(NamedTuple):
    log_likelihood: float
    smoothed: Floats
    """[job, condition], given the whole log."""
    filtered: Floats
    """[job, condition], given the log up to and including the job."""
    counts: Floats
    """[PLAIN or AFTER_PM, from, to]: the expected number of steps."""


def forward_backward(likelihood: Floats, arrival: Indices, opening: Floats, transitions: Floats) -> Pass:
    """`likelihood` is [job, condition], and `arrival` says what came before each job."""
    jobs, states = likelihood.shape
    present = np.flatnonzero(np.bincount(arrival, minlength=3))
    place = np.arange(jobs), np.searchsorted(present, arrival)
    paired = np.zeros((jobs, len(present), states))
    paired[place] = likelihood

    matrices = np.concatenate([transitions, np.tile(opening, (1, states, 1))])[present]
    chain = _PairedChain(
        len(present) * states, n_iter=1, init_params="", params="t", implementation="scaling"
    )
    chain.startprob_ = np.tile(opening, len(present)) / len(present)
    chain.transmat_ = np.tile(np.hstack(list(matrices)), (len(present), 1)) / len(present)
    chain.fit(paired.reshape(jobs, -1))

    counts = np.zeros((3, states, states))
    counts[present] = chain.steps_.reshape(len(present), states, len(present), states).sum(0).swapaxes(0, 1)
    return Pass(
        # Each arrival was given an equal chance, which is no part of the model.
        chain.monitor_.history[-1] + jobs * np.log(len(present)),
        chain.smoothed_.reshape(paired.shape)[place],
        chain.filtered_.reshape(paired.shape)[place],
        counts[:OPENING],
    )


class _PairedChain(BaseHMM):
    """Takes likelihoods for observations, and keeps what one expectation step finds."""

    def _init(self, X: Floats, lengths: Any = None) -> None:
        pass

    def _compute_likelihood(self, X: Floats) -> Floats:
        return X

    def _accumulate_sufficient_statistics(
        self,
        stats: Any,
        X: Floats,
        lattice: Floats,
        posteriors: Floats,
        fwdlattice: Floats,
        bwdlattice: Floats,
    ) -> None:
        super()._accumulate_sufficient_statistics(stats, X, lattice, posteriors, fwdlattice, bwdlattice)
        self.smoothed_, self.filtered_ = posteriors, fwdlattice

    def _do_mstep(self, stats: Any) -> None:
        self.steps_ = stats["trans"]
