"""Finding the best chain of each size from distinct starts, and how many conditions the log supports."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from maintgym.base.progress import Progress
from maintgym.files.table import Floats
from maintgym.fitting.condition.chain import Chain, Expectation, climb, expect
from maintgym.fitting.condition.forward_backward import AFTER_PM, OPENING, PLAIN
from maintgym.fitting.condition.series import Series

MOST_STATES = 10
MOST_AUTO_STATES = 6
JOBS_PER_STATE = 10
SEARCHED_JOBS = 20_000
# Times further apart than this factor are a matter of units or records rather than of wear.
WIDEST_SLOWDOWN = 5.0
_RARE_SHARE = 0.05
_LEAST_GAP, _LEAST_GAP_IN_NOISE = 0.002, 0.1
_FALSE_MEMORY = 1e-3
# Any log has a few odd stretches, such as an unusual order. They pass for a condition only if they recur
# this often, or if their lasting adds this much to the log-likelihood.
_FEWEST_SPELLS, _BEYOND_DOUBT = 10, 50.0
# A further condition must lower the BIC by what Kass and Raftery (1995) call strong evidence.
_STRONG_EVIDENCE = 6.0


class Candidate(NamedTuple):
    chain: Chain
    log_likelihood: float
    bic: float
    shares: Floats
    lasting: list[bool]
    """For each condition, whether the job before, or a PM, makes it more or less likely."""
    recurs: bool
    """Whether every condition is seen often or clearly enough to be more than a few odd stretches."""
    is_rounding: bool = False
    """Whether two conditions are only one speed, rounded up and down by turns."""

    @property
    def too_wide(self) -> bool:
        return bool(np.ptp(self.chain.levels) > np.log(WIDEST_SLOWDOWN))

    @property
    def is_artefact(self) -> bool:
        """Whether a condition is only a home for outliers."""
        stray = (
            share < _RARE_SHARE and not lasts for share, lasts in zip(self.shares, self.lasting, strict=True)
        )
        return self.too_wide or any(stray)

    @property
    def is_credible(self) -> bool:
        return (
            all(self.lasting)
            and self.recurs
            and not (self.too_wide or self.is_rounding or has_twins(self.chain))
        )


def has_twins(chain: Chain) -> bool:
    """Whether two conditions have one slowdown."""
    return bool(np.any(np.diff(np.sort(chain.levels)) < max(_LEAST_GAP, _LEAST_GAP_IN_NOISE * chain.noise)))


def search(
    series: Series, states: int | None, seed: int, progress: Progress
) -> tuple[Candidate, list[Candidate]]:
    """The chosen chain, and the best of each size tried. Without `states`, sizes grow while the BIC falls."""
    series, rng = _sample(series), np.random.default_rng(seed)
    most = states or max(1, min(MOST_AUTO_STATES, int(series.measured.sum()) // JOBS_PER_STATE))
    tried: list[Candidate] = []
    for size in range(1, most + 1):
        progress(f"trying {size} condition{'s' * (size > 1)}", 0.1 + 0.6 * (1 - 0.7 ** (size - 1)))
        tried.append(_best_of_size(series, size, tried[-1].chain if tried else None, rng))
        if states is None and size > 1 and tried[-1].bic >= tried[-2].bic:
            break
    if states:
        return next(found for found in reversed(tried) if not has_twins(found.chain)), tried
    credible = (found for found in tried if found.is_credible)
    return min(credible, key=lambda found: found.bic + _STRONG_EVIDENCE * found.chain.states), tried


def _sample(series: Series) -> Series:
    """A long log is searched on ten stretches of it; only the chosen chain is then fitted to all."""
    jobs = len(series.log_time)
    if jobs <= SEARCHED_JOBS:
        return series
    usable, length = np.flatnonzero(series.ordinary), SEARCHED_JOBS // 10
    starts = usable[np.linspace(0, max(0, len(usable) - length), 10).astype(int)]
    taken = np.unique((starts[:, None] + np.arange(length)).clip(max=jobs - 1))
    return replace(series.take(taken), fits_offsets=False)


def _best_of_size(series: Series, states: int, smaller: Chain | None, rng: np.random.Generator) -> Candidate:
    begun = [
        climb(_chain_at(levels, series), series, rounds=3, tolerance=0.05).top
        for levels in _starting_levels(series, states, smaller, rng)
    ]
    candidates: list[Candidate] = []
    for found in sorted(begun, key=lambda found: -found.objective):
        candidates.append(_judge(climb(found.chain, series, rounds=25, tolerance=0.02).top, series))
        if sum(not candidate.is_artefact for candidate in candidates) == 2 or len(candidates) == 4:
            break
    return min(candidates, key=lambda candidate: (candidate.is_artefact, candidate.bic))


def _starting_levels(
    series: Series, states: int, smaller: Chain | None, rng: np.random.Generator
) -> Iterator[Floats]:
    bulk = series.residuals[series.ordinary]
    yield np.quantile(bulk, (np.arange(states) + 0.5) / states)
    if smaller is None:
        return
    yield np.linspace(np.quantile(bulk, 0.03), np.quantile(bulk, 0.97), states)
    yield np.quantile(bulk, np.sort(rng.random(states)))
    # Levels are measured from the baseline here, as in the other starts.
    levels = smaller.levels + np.mean(
        (smaller.trend(series) + series.residuals - series.log_time)[series.ordinary]
    )
    for index in range(smaller.states if smaller.states > 1 else 0):
        yield np.r_[np.delete(levels, index), levels[index] + np.array([-0.7, 0.7]) * smaller.noise]
    # Outliers that come one after another may be a rare condition.
    far = series.measured & (np.abs(series.residuals[:, None] - levels).min(axis=1) > 3 * smaller.noise)
    runs = far[1:] & far[:-1] & (np.abs(np.diff(series.residuals)) < 4 * smaller.noise)
    if runs.sum() >= 3 + 2 * far.sum() * far.mean():
        yield np.r_[levels, np.quantile(series.residuals[1:][runs], 0.5, method="nearest")]


def _chain_at(levels: Floats, series: Series) -> Chain:
    states = len(levels)
    distances = np.abs(series.residuals[series.ordinary][:, None] - levels).min(axis=1)
    sticky = 0.5 * np.eye(states) + 0.5 / states
    return Chain(
        fatigue=series.baseline_fatigue,
        noise=max(1.1 * float(np.sqrt(np.mean(distances**2))), series.lowest_noise),
        wild=0.01,
        levels=levels,
        opening=np.full(states, 1 / states),
        transitions=np.array([sticky, sticky]),
        offsets=series.baseline_offsets,
    )


def _judge(found: Expectation, series: Series) -> Candidate:
    found = found.in_order(series)
    chain, states, fit = found.chain, found.chain.states, found.passed.log_likelihood
    # Each parameter is charged by the number of jobs that bear on it.
    sizes = np.log(series.arrivals.clip(1))
    penalty = (states + 2 + series.fits_fatigue) * np.log(series.measured.sum())
    penalty += (states - 1) * (states * (sizes[PLAIN] + sizes[AFTER_PM]) + sizes[OPENING])
    shares = found.passed.smoothed.mean(axis=0)
    lasting, recurs, is_rounding = [True], True, False
    if states > 1:
        matrices = max(1, int(np.count_nonzero(series.arrivals[:OPENING])))
        threshold = chdtri(matrices * (2 * states - 2) - 1, _FALSE_MEMORY) / 2
        forgetful = (_without_memory(chain, shares, state) for state in range(states))
        memory = np.array([fit - expect(other, series).passed.log_likelihood for other in forgetful])
        steps = found.passed.counts.sum(axis=0)
        spells = shares * len(series.arrival) - steps.diagonal()
        lasting = (memory > threshold).tolist()
        recurs = bool(np.all((spells >= _FEWEST_SPELLS) | (memory > _BEYOND_DOUBT)))
        is_rounding = _is_rounding(chain, steps, series.rounding_step)
    return Candidate(chain, fit, float(penalty - 2 * fit), shares, lasting, recurs, is_rounding)


def _is_rounding(chain: Chain, steps: Floats, rounding_step: float) -> bool:
    """What one count loses to rounding, the next one gains. Real neighbours so close would each persist."""
    stays = steps.diagonal()[1:] * steps.diagonal()[:-1]
    changes = steps.diagonal(1) * steps.diagonal(-1)
    return bool(np.any((np.diff(chain.levels) < 1.5 * rounding_step) & (stays < changes)))


def _without_memory(chain: Chain, shares: Floats, state: int) -> Chain:
    """The same chain, but one condition strikes at random and says nothing of the next."""
    shares = (shares + 1e-9) / (shares + 1e-9).sum()
    transitions = chain.transitions.copy()
    transitions[:, :, state] = 0.0
    transitions *= (1 - shares[state]) / transitions.sum(axis=2, keepdims=True)
    transitions[:, :, state] = shares[state]
    transitions[:, state] = shares
    return replace(chain, transitions=transitions)
