"""The condition model of a log, and its fit by expectation and maximisation (Baum-Welch).

    log time = levels[condition] + offsets[part] + fatigue × log(T / R) + noise × normal

except that a share `wild` of the times are recording errors, which say nothing of the condition. The
condition steps by `transitions[0]`, or by `transitions[1]` after a PM, and opens a sequence by `opening`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from maintgym.files.table import Floats
from maintgym.fitting.condition.forward_backward import OPENING, Pass, forward_backward
from maintgym.fitting.condition.series import Series

# Positions in `Chain.vector`; the levels, the chances and the offsets follow.
FATIGUE, LOG_NOISE, WILD, LEVELS = range(4)
MOST_FATIGUE, MOST_NOISE, MOST_WILD = 5.0, 2.0, 0.1
# Imagined rows, wild and ordinary, that keep the share of wild ones small and above 0.
_WILD_PRIOR = (0.25, 10.0)


@dataclass(frozen=True)
class Chain:
    fatigue: float
    noise: float
    wild: float
    levels: Floats
    opening: Floats
    transitions: Floats
    offsets: Floats

    @property
    def states(self) -> int:
        return len(self.levels)

    @property
    def chances(self) -> Floats:
        """Every row of chances: the opening, then the two matrices."""
        return np.vstack([self.opening, *self.transitions])

    def vector(self) -> Floats:
        """The parameters on scales without bounds."""
        odds = np.log(self.chances[:, 1:] / self.chances[:, :1])
        return np.r_[
            self.fatigue, np.log(self.noise), logit(self.wild), self.levels, odds.ravel(), self.offsets
        ]

    def at(self, vector: Floats) -> "Chain":
        states = self.states
        levels, odds, offsets = np.split(vector[LEVELS:], [states, states + (2 * states + 1) * (states - 1)])
        chances = softmax(
            np.c_[np.zeros(2 * states + 1), odds.reshape(2 * states + 1, -1).clip(-30, 30)], axis=1
        )
        noise, wild = np.exp(np.clip(vector[LOG_NOISE], -20, 5)), expit(np.clip(vector[WILD], -30, 5))
        transitions = chances[1:].reshape(2, states, states)
        return Chain(
            float(vector[FATIGUE]), float(noise), float(wild), levels, chances[0], transitions, offsets
        )

    def fastest_first(self) -> "Chain":
        order = np.argsort(self.levels)
        transitions = self.transitions[:, order][:, :, order]
        return replace(self, levels=self.levels[order], opening=self.opening[order], transitions=transitions)

    def trend(self, series: Series) -> Floats:
        """Each job's expected log time, but for its condition."""
        return self.offsets[series.part] + self.fatigue * series.progress


class Expectation(NamedTuple):
    """What a chain makes of a series."""

    chain: Chain
    objective: float
    """The log-likelihood with the priors."""
    passed: Pass
    weights: Floats
    """[job, condition]: the chance that the job ran so and that its time is sound."""
    errors: Floats

    def in_order(self, series: Series) -> "Expectation":
        """The same, with the conditions numbered from the fastest."""
        return self if (np.diff(self.chain.levels) >= 0).all() else expect(self.chain.fastest_first(), series)


class Climb(NamedTuple):
    top: Expectation
    converged: bool


def expect(chain: Chain, series: Series) -> Expectation:
    errors = (series.log_time - chain.trend(series))[:, None] - chain.levels
    sound = np.exp(-0.5 * (errors / chain.noise) ** 2) * (
        (1 - chain.wild) / (chain.noise * np.sqrt(2 * np.pi))
    )
    likelihood = sound + (chain.wild * series.wild_density)[:, None]
    sound[~series.measured], likelihood[~series.measured] = 0.0, 1.0
    passed = forward_backward(likelihood, series.arrival, chain.opening, chain.transitions)
    prior = (
        np.log(chain.chances).sum() * _imagined_steps(chain)
        + _WILD_PRIOR[0] * np.log(chain.wild)
        + _WILD_PRIOR[1] * np.log1p(-chain.wild)
        + _fitted_means(chain, series) * np.log(chain.noise)
    )
    return Expectation(
        chain, passed.log_likelihood + prior, passed, passed.smoothed * sound / likelihood, errors
    )


def maximise(found: Expectation, series: Series) -> Chain:
    """The best chain for these expected conditions: levels and fatigue, then offsets, then noise."""
    chain, weights, x = found.chain, found.weights, series.progress
    mass, job_mass = weights.sum(axis=0) + 1e-12, weights.sum(axis=1)
    weighted = weights * found.errors
    shift, x_mean = weighted.sum(axis=0) / mass, x @ weights / mass
    slope = 0.0
    if series.fits_fatigue:
        spread = job_mass @ x**2 - mass @ x_mean**2
        slope = ((x @ weighted).sum() - mass @ (x_mean * shift)) / max(spread, 1e-9)
        slope = float(np.clip(chain.fatigue + slope, 0, MOST_FATIGUE)) - chain.fatigue
    shift -= slope * x_mean
    errors = found.errors - shift - slope * x[:, None]

    offsets = chain.offsets
    if series.fits_offsets:
        sums = np.bincount(series.part, (weights * errors).sum(axis=1), len(offsets))
        moves = sums / (np.bincount(series.part, job_mass, len(offsets)) + 1e-9)
        offsets, errors = offsets + moves, errors - moves[series.part, None]
    noise = np.sqrt((weights * errors**2).sum() / max(mass.sum() - _fitted_means(chain, series), 1.0))

    measured = series.measured.sum()
    wild = (measured - job_mass.sum() + _WILD_PRIOR[0]) / (measured + sum(_WILD_PRIOR))
    counts = _counts(found, series)
    chances = counts / counts.sum(axis=1, keepdims=True)
    return Chain(
        fatigue=chain.fatigue + slope,
        noise=float(np.clip(noise, series.lowest_noise, MOST_NOISE)),
        wild=min(float(wild), MOST_WILD),
        levels=chain.levels + shift,
        opening=chances[0],
        transitions=chances[1:].reshape(chain.transitions.shape),
        offsets=offsets,
    )


def gradient(found: Expectation, series: Series) -> Floats:
    """The objective's slope along `Chain.vector`, without the offsets (Fisher's identity)."""
    chain, sound = found.chain, found.weights.sum()
    pull = found.weights * found.errors / chain.noise**2
    counts = _counts(found, series)
    wild = series.measured.sum() - sound + _WILD_PRIOR[0]
    return np.r_[
        (series.progress @ pull).sum(),
        (pull * found.errors).sum() - sound + _fitted_means(chain, series),
        wild * (1 - chain.wild) - (sound + _WILD_PRIOR[1]) * chain.wild,
        pull.sum(axis=0),
        (counts - chain.chances * counts.sum(axis=1, keepdims=True))[:, 1:].ravel(),
    ]


def climb(chain: Chain, series: Series, *, rounds: int, tolerance: float) -> Climb:
    """Baum-Welch, each two steps extended along their path (SQUAREM; Varadhan and Roland, 2008)."""
    here, longest = expect(maximise(expect(chain, series), series), series), 2.0
    for _ in range(rounds):
        once = expect(maximise(here, series), series)
        if abs(once.objective - here.objective) < 0.01 * tolerance:
            return Climb(once, True)
        twice = maximise(once, series)
        origin = here.chain.vector()
        step = once.chain.vector() - origin
        bend = twice.vector() - origin - 2 * step
        length = float(np.clip(np.linalg.norm(step) / (np.linalg.norm(bend) + 1e-300), 1, longest))
        leap = expect(twice.at(origin + 2 * length * step + length**2 * bend), series)
        there = expect(maximise(leap, series), series)
        if there.objective >= once.objective:
            longest *= 3 if length == longest else 1
        else:
            there, longest = expect(twice, series), max(2.0, length / 3)
        here, gain = there, there.objective - here.objective
        if gain < tolerance:
            return Climb(here, True)
    return Climb(here, False)


def _counts(found: Expectation, series: Series) -> Floats:
    """Expected and imagined steps, in the order of `Chain.chances`."""
    openings = found.passed.smoothed[series.arrival == OPENING].sum(axis=0)
    return np.vstack([openings, *found.passed.counts]) + _imagined_steps(found.chain)


def _imagined_steps(chain: Chain) -> float:
    """One step spread over each row, so that no chance is 0 and an unvisited row is even."""
    return 1 / chain.states


def _fitted_means(chain: Chain, series: Series) -> int:
    """The degrees of freedom that the noise loses."""
    return chain.states + series.fits_fatigue + series.fits_offsets * (len(chain.offsets) - 1)
