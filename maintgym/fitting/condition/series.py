"""A log as the condition model sees it, with a first, robust fit that knows nothing of conditions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from maintgym.files.table import Floats, Indices, Mask
from maintgym.fitting.condition.forward_backward import AFTER_PM, OPENING, PLAIN
from maintgym.fitting.condition.time_log import TimeLog

# Without batches, fatigue is fitted only if its slope is this many standard errors: drift looks much like it.
_CLEAR_FATIGUE = 10.0
_LOWEST_NOISE = 1e-4


class Baseline(NamedTuple):
    """log time ≈ offsets[part] + fatigue × progress."""

    offsets: Floats
    fatigue: float
    residuals: Floats
    ordinary: Mask
    """The measured jobs that lie near the rest."""


@dataclass(frozen=True)
class Series:
    """One entry a job, in running order."""

    log_time: Floats
    """log(actual / nominal), or of the time a piece when nominal times are to be fitted; 0 if unmeasured."""
    measured: Mask
    progress: Floats
    """log(T / R), whose coefficient is the fatigue; all 0 when that is not fitted."""
    arrival: Indices
    part: Indices
    wild_density: Floats
    """The density of the job's time, were it a recording error."""
    residuals: Floats
    ordinary: Mask
    baseline_offsets: Floats
    baseline_fatigue: float
    lowest_noise: float
    rounding_step: float
    """How far apart, in log time, rounding alone can put two jobs."""
    fits_offsets: bool

    @cached_property
    def fits_fatigue(self) -> bool:
        return bool(np.ptp(self.progress[self.measured]) > 1e-9)

    @cached_property
    def arrivals(self) -> Indices:
        return np.bincount(self.arrival, minlength=3)

    def take(self, jobs: Indices) -> "Series":
        """Some of the jobs. A new sequence opens wherever one is left out."""
        names = (
            "log_time",
            "measured",
            "progress",
            "arrival",
            "part",
            "wild_density",
            "residuals",
            "ordinary",
        )
        taken = {name: getattr(self, name)[jobs] for name in names}
        taken["arrival"][np.diff(jobs, prepend=-2) != 1] = OPENING
        return replace(self, **taken)


def series_of(log: TimeLog, *, in_order: bool = True) -> Series:
    """Jobs that are not `in_order` of running can show no fatigue."""
    pieces = log.quantity if log.nominal is None else log.nominal * log.quantity
    log_time = np.log(log.actual / pieces)
    measured = np.isfinite(log_time)
    log_time[~measured] = 0.0

    # T / R needs every job's nominal work, some of which is unknown or mistyped until there is a fit.
    progress = _progress(np.ones(len(log_time)), log.first)
    baseline = _baseline(log_time, measured, progress, log.part)
    for _ in range(2):
        progress = _progress(_work(log, pieces, measured, baseline), log.first)
        baseline = _baseline(log_time, measured, progress, log.part)
    if "batch" not in log.table and not (in_order and _shows_fatigue(baseline, progress)):
        progress = np.zeros(len(log_time))
        baseline = _baseline(log_time, measured, progress, log.part)

    # Recording errors follow a Cauchy law far wider than the ordinary scatter.
    width = max(1.0, 2 * float(baseline.residuals[baseline.ordinary].std()))
    # Rounded times or counts would otherwise let each value pass for a noiseless condition.
    actual, quantity = log.actual[measured], log.quantity[measured]
    time_step, count_step = _time_step(actual), _count_step(quantity)
    step = count_step if count_step and _are_fixed_intervals(actual, quantity) else time_step
    return Series(
        log_time=log_time,
        measured=measured,
        progress=progress,
        arrival=np.where(log.first, OPENING, np.where(log.pm, AFTER_PM, PLAIN)),
        part=log.part,
        wild_density=width / (np.pi * (width**2 + baseline.residuals**2)),
        residuals=baseline.residuals,
        ordinary=baseline.ordinary,
        baseline_offsets=baseline.offsets,
        baseline_fatigue=baseline.fatigue,
        lowest_noise=max(0.4 * step, _LOWEST_NOISE),
        rounding_step=max(time_step, count_step),
        fits_offsets=len(baseline.offsets) > 1,
    )


def _time_step(actual: Floats) -> float:
    """Times may be whole numbers, or multiples of 5 or 15."""
    if not np.allclose(actual, actual.round(), rtol=0, atol=1e-6):
        return 0.0
    # A few values, such as 10 and 12, have other common divisors by chance.
    divisor = int(np.gcd.reduce(actual.round().astype(np.int64)))
    return (divisor if divisor % 5 == 0 else 1) / float(np.median(actual))


def _count_step(quantity: Floats) -> float:
    is_counted = np.ptp(quantity) > 0 and not np.any(quantity % 1)
    return float(np.log1p(1 / np.floor(quantity.mean()))) if is_counted else 0.0


def _are_fixed_intervals(actual: Floats, quantity: Floats) -> bool:
    """Whether the time is set and the count measured, rather than the other way round."""
    of_time, of_count = (np.abs(np.log(values / np.median(values))).mean() for values in (actual, quantity))
    return bool(of_time < 0.5 * of_count or np.mean(actual == np.median(actual)) > 0.8)


def _progress(work: Floats, first: Mask) -> Floats:
    sequence = np.cumsum(first) - 1
    remaining = pd.Series(work[::-1]).groupby(sequence[::-1]).cumsum().to_numpy()[::-1]
    return np.log(remaining[first][sequence] / remaining)


def _work(log: TimeLog, pieces: Floats, measured: Mask, baseline: Baseline) -> Floats:
    """Each job's nominal work. One mistyped nominal time would distort T / R for its whole batch."""
    work = pieces if log.nominal is not None else pieces * np.exp(baseline.offsets[log.part])
    usual = work[baseline.ordinary]
    mistyped = measured & ~baseline.ordinary & ((work < 0.8 * usual.min()) | (work > 1.25 * usual.max()))
    work = np.where(mistyped, (work * np.exp(baseline.residuals)).clip(usual.min(), usual.max()), work)
    # An unmeasured job has nothing to be checked against, and its part may be unknown.
    doubtful = ~measured & (log.nominal is None or ~(work < 3 * usual.max()))
    return np.where(doubtful, np.median(usual), work)


def _baseline(log_time: Floats, measured: Mask, progress: Floats, part: Indices) -> Baseline:
    """Least squares on the jobs near the last fit, starting from each part's median."""
    offsets = pd.Series(log_time[measured]).groupby(part[measured]).median().to_numpy()
    fatigue = 0.0
    for _ in range(6):
        residuals = log_time - offsets[part] - fatigue * progress
        reach = max(np.log(2), 2.5 * np.quantile(np.abs(residuals[measured]), 0.8))
        ordinary = measured & (np.abs(residuals) <= reach)
        parts, x, y = part[ordinary], progress[ordinary], log_time[ordinary]
        counts = np.bincount(parts, minlength=len(offsets))
        mean_x, mean_y = (np.bincount(parts, values, len(offsets)) / counts.clip(1) for values in (x, y))
        centred = x - mean_x[parts]
        fatigue = max(0.0, float(centred @ y / max(centred @ centred, 1e-9)))
        offsets = np.where(counts > 0, mean_y - fatigue * mean_x, offsets)
    residuals = np.where(measured, log_time - offsets[part] - fatigue * progress, 0.0)
    return Baseline(offsets, fatigue, residuals, ordinary)


def _shows_fatigue(baseline: Baseline, progress: Floats) -> bool:
    x, residuals = progress[baseline.ordinary], baseline.residuals[baseline.ordinary]
    explained = baseline.fatigue * x.std() * np.sqrt(len(x))
    return bool(baseline.fatigue > 0.05 and explained > _CLEAR_FATIGUE * residuals.std())
