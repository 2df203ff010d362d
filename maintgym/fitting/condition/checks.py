"""How far a fitted chain can be trusted: its confidence intervals, and its forecasts of jobs it never saw."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import approx_fprime
from scipy.special import expit, logit

from maintgym.files.table import Floats
from maintgym.fitting.condition.chain import (
    FATIGUE,
    LEVELS,
    LOG_NOISE,
    MOST_FATIGUE,
    Chain,
    Expectation,
    climb,
    expect,
    gradient,
)
from maintgym.fitting.condition.forward_backward import OPENING
from maintgym.fitting.condition.series import Series
from maintgym.fitting.result import Z_95

# Yang, Chen and Dauzère-Pérès hold out 5 of their 39 batches.
HELD_OUT = 5 / 39
_FEWEST_HELD_OUT = 10


def log_slowdown(chain: Chain, relative: bool) -> Floats:
    """The noise has mean 1, not median 1. Without nominal times, the fastest condition sets them."""
    return (
        chain.levels - chain.levels[0] if relative else chain.levels + chain.offsets[0] + chain.noise**2 / 2
    )


def intervals(found: Expectation, series: Series, relative: bool) -> dict[str, Floats]:
    """95% intervals from the likelihood's curvature, taken on logarithms and log odds; bounds come last."""
    chain = found.chain
    centre, covariance = chain.vector(), _covariance(found, series)
    size = len(covariance)

    def bounds(quantity: Callable[[Chain], Any]) -> Floats:
        def flat(head: Floats) -> Floats:
            return np.ravel(quantity(chain.at(np.r_[head, centre[size:]])))

        slopes = np.atleast_2d(approx_fprime(centre[:size], flat, 1e-7))
        reach = Z_95 * np.sqrt(np.einsum("ij,jk,ik->i", slopes, covariance, slopes).clip(0, 100))
        middle = np.asarray(quantity(chain))
        return middle[..., None] + reach.reshape(middle.shape)[..., None] * np.array([-1, 1])

    chances = np.ones((2, 1, 1, 2))
    if chain.states > 1:
        chances = expit(bounds(lambda other: logit(other.transitions)))
        # Log odds never reach 0 or 1, though a step that was hardly seen may be impossible.
        seen = found.passed.counts
        chances[..., 0][seen < 2] = 0.0
        chances[..., 1][seen.sum(axis=2, keepdims=True) - seen < 2] = 1.0
    # Where the likelihood is flat, its curvature would allow slowdowns that no job came near.
    slowdown, span = log_slowdown(chain, relative), np.ptp(series.residuals[series.ordinary]) + chain.noise
    return {
        "slowdown": np.exp(
            bounds(lambda other: log_slowdown(other, relative)).clip(slowdown[0] - span, slowdown[-1] + span)
        ),
        "transitions": chances[0],
        "transitions_after_pm": chances[1],
        "noise": np.array([0, chain.noise])
        if _is_rounded(chain, series)
        else np.exp(bounds(lambda other: np.log(other.noise))).clip(max=span),
        "fatigue": bounds(lambda other: other.fatigue).clip(0, MOST_FATIGUE),
    }


def _is_rounded(chain: Chain, series: Series) -> bool:
    """Whether the noise rests on its lower limit: it is all rounding, and the likelihood has no summit."""
    return chain.noise <= series.lowest_noise * (1 + 1e-9)


def _covariance(found: Expectation, series: Series) -> Floats:
    """The inverse of the observed information, which comes from differences of the exact gradient."""
    chain, slope = found.chain, gradient(found, series)
    centre, size = chain.vector(), len(slope)
    steps = np.full(size, 1e-4)
    steps[[FATIGUE, *range(LEVELS, LEVELS + chain.states)]] *= chain.noise
    is_free = np.ones(size, dtype=bool)
    is_free[FATIGUE], is_free[LOG_NOISE] = series.fits_fatigue, not _is_rounded(chain, series)
    free = np.flatnonzero(is_free)
    rows = []
    for index in free:
        moved = centre.copy()
        moved[index] += steps[index]
        rows.append((slope - gradient(expect(chain.at(moved), series), series))[free] / steps[index])
    information = (np.array(rows) + np.array(rows).T) / 2
    # A direction in which the likelihood is flat gets a huge variance, rather than a negative one.
    scale = 1 / np.sqrt(np.abs(np.diag(information)).clip(1e-6))
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    covariance = np.zeros((size, size))
    covariance[np.ix_(free, free)] = (vectors / values.clip(1e-6)) @ vectors.T * np.outer(scale, scale)
    return covariance


def forecast(found: Expectation, series: Series) -> Floats:
    """Each job's expected time (on the scale of exp(log_time)), from the jobs before it and none after."""
    chain = found.chain
    before = np.roll(found.passed.filtered, 1, axis=0)
    speeds = np.exp(chain.levels + chain.noise**2 / 2)
    ahead = (before @ (chain.transitions @ speeds).T)[np.arange(len(before)), series.arrival % OPENING]
    return np.where(series.arrival == OPENING, chain.opening @ speeds, ahead) * np.exp(chain.trend(series))


def validate(found: Expectation, single: Chain, series: Series) -> dict[str, Any] | None:
    """Fit again without the last jobs, and forecast those. None if the log is too short for that."""
    jobs = len(series.log_time)
    cut = round(jobs * (1 - HELD_OUT))
    openings = np.flatnonzero(series.arrival == OPENING)
    nearest = int(openings[np.abs(openings - cut).argmin()])
    cut = nearest if abs(nearest - cut) < (jobs - cut) / 2 else cut
    training = series.take(np.arange(cut))
    known_parts = np.bincount(training.part[training.measured], minlength=len(single.offsets)) >= 2
    scored = (np.arange(jobs) >= cut) & (found.weights.sum(axis=1) > 0.5) & known_parts[series.part]
    if scored.sum() < _FEWEST_HELD_OUT or training.measured.sum() < _FEWEST_HELD_OUT:
        return None

    measured_too = replace(series, measured=scored | (series.measured & (np.arange(jobs) < cut)))
    errors, scores = [], []
    for chain in (found.chain, single)[: min(2, found.chain.states)]:
        refitted = climb(chain, training, rounds=30, tolerance=0.01 + 1e-6 * jobs).top
        whole = expect(refitted.chain, measured_too)
        ratio = forecast(whole, series)[scored] / np.exp(series.log_time[scored])
        errors.append(float(np.abs(ratio - 1).mean()))
        scores.append((whole.passed.log_likelihood - refitted.passed.log_likelihood) / scored.sum())
    return {
        "rows": int(scored.sum()),
        "error": round(errors[0], 5),
        "error_one_state": round(errors[-1], 5),
        "log_likelihood_gain": round(float(scores[0] - scores[-1]), 5),
    }
