"""The cumulative hazard that a log shows without any family, to set a fit against."""

import numpy as np

from maintgym.files.table import Floats
from maintgym.fitting.lifetime.spells import Spells

_MOST_STEPS = 60
_ROUNDS = 500


def observed_hazard(spells: Spells) -> tuple[Floats, Floats, Floats]:
    """Ages, the cumulative hazard at each, and the factor of its 95% band (1 for inspections)."""
    if spells.inspected.any():
        return _turnbull(spells)
    return _nelson_aalen(spells)


def _nelson_aalen(spells: Spells) -> tuple[Floats, Floats, Floats]:
    """Taken halfway up each step."""
    ages, place = np.unique(spells.age[spells.failed], return_inverse=True)
    failures = np.bincount(place, spells.copies[spells.failed])
    at_risk = np.zeros(len(ages))
    for ends, sign in ((spells.entry, 1), (spells.age, -1)):
        order = np.argsort(ends)
        at_risk += sign * np.r_[0, np.cumsum(spells.copies[order])][np.searchsorted(ends[order], ages)]
    steps = failures / at_risk.clip(1)
    hazard = np.cumsum(steps)
    return ages, hazard - steps / 2, np.exp(1.96 * np.sqrt(np.cumsum(steps / at_risk.clip(1))) / hazard)


def _turnbull(spells: Spells) -> tuple[Floats, Floats, Floats]:
    """Each failure is shared among the steps of its interval as the estimate has it, until that settles."""
    ages = np.unique(spells.age[spells.failed])
    ages = ages[np.unique(np.linspace(0, len(ages) - 1, _MOST_STEPS).round().astype(int))]
    size = len(ages) + 1
    # A spell is at risk from the step `entry`, survives those before `low`, and fails before `high`.
    high = np.where(spells.failed, np.searchsorted(ages, spells.age) + 1, size)
    low = np.minimum(np.searchsorted(ages, spells.sound, side="right"), high - 1)
    entry = np.minimum(np.searchsorted(ages, spells.entry, side="right"), low)
    kinds, place = np.unique(low * (size + 1) + high, return_inverse=True)
    (low, high), copies = np.divmod(kinds, size + 1), np.bincount(place, spells.copies)
    entered = np.bincount(entry, spells.copies, size)
    failed = high < size
    arrived = np.cumsum(entered - np.bincount(low[~failed], copies[~failed], size))[:-1]
    low, high, copies = low[failed], high[failed], copies[failed]
    chances = np.full(len(ages), 1 / size)
    for _ in range(_ROUNDS):
        surviving = np.r_[1, np.cumprod(1 - chances)]
        weights = copies / (surviving[low] - surviving[high]).clip(1e-300)
        covering = np.cumsum(np.bincount(low, weights, size) - np.bincount(high, weights, size))[:-1]
        failures = -np.diff(surviving) * covering
        at_risk = arrived - np.r_[0, np.cumsum(failures)[:-1]]
        chances = (failures / at_risk.clip(1e-9)).clip(1e-9, 1 - 1e-6)
    hazard = -np.cumsum(np.log1p(-chances))
    # Where nothing has failed yet, or everything has, Weibull paper has no place for a point.
    shown = (hazard > 1e-7) & (hazard < 9)
    shown[0] |= not shown.any()
    return ages[shown], hazard[shown], np.ones(shown.sum())
