"""Fitting each family that was asked for, ranking them, and saying why any could not be fitted."""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.errors import InputError
from maintgym.base.progress import Progress
from maintgym.files.table import Floats
from maintgym.fitting.lifetime.families import FAMILIES
from maintgym.fitting.lifetime.likelihood import SCALE, SHAPE, Estimate, estimate, intervals
from maintgym.fitting.lifetime.spells import Spells

# A problem file takes no lognormal life with a larger coefficient of variation.
_WIDEST_LOGNORMAL = 100.0


class Candidate(NamedTuple):
    kind: str
    found: Estimate
    bounds: Floats
    bic: float


class Choice(NamedTuple):
    ranking: list[Candidate]
    """The best first."""
    dropped: dict[str, str]


class _Unidentified(Exception):
    """The argument is the reason, to follow "as"."""


def choose_family(spells: Spells, family: str, name: str, progress: Progress) -> Choice:
    """The fit of one family, or of all for "auto"; an error if the log identifies none."""
    if not spells.failures:
        raise InputError(
            f"{name} has no failures among its usable rows, so a lifetime cannot be identified; "
            "if some rows are failures, name their event with --failure VALUE"
        )
    kinds = list(FAMILIES) if family == "auto" else [family]
    ranking, dropped = [], {}
    for index, kind in enumerate(kinds):
        progress(f"fitting {kind}", 0.3 + 0.7 * index / len(kinds))
        try:
            ranking.append(_candidate(kind, spells))
        except _Unidentified as reason:
            dropped[kind] = str(reason)
    if not ranking:
        mend = "add more failures" + (
            ", or see which families fit with --family auto" if len(kinds) == 1 else ""
        )
        raise InputError(f"{name} cannot identify a {kinds[0]} lifetime, as {dropped[kinds[0]]}; {mend}")
    return Choice(sorted(ranking, key=lambda candidate: candidate.bic), dropped)


def _candidate(kind: str, spells: Spells) -> Candidate:
    family = FAMILIES[kind]
    ages = np.unique(spells.age[spells.failed])
    if family.has_shape and len(ages) == 1:
        raise _Unidentified(f"the log has failures at one age only ({ages[0]:g})")
    found = estimate(family, spells)
    if found is None:
        raise _Unidentified(_why_no_summit(kind, spells))
    if kind == "lognormal" and family.moments(found.shape)[1] > _WIDEST_LOGNORMAL:
        raise _Unidentified(f"its cv would be above {_WIDEST_LOGNORMAL:g}, the most that a problem takes")
    bounds = intervals(family, spells, found)
    is_bounded = np.all((bounds > 0) & np.isfinite(bounds))
    # That the hazard falls is an answer, even if the log leaves open how steeply.
    falls = kind != "lognormal" and bounds[SHAPE, 1] < 1 and bounds[SCALE, 0] > 0
    if not is_bounded and not falls:
        raise _Unidentified("the log sets no bound on its shape or its scale")
    bic = (1 + family.has_shape) * math.log(spells.failures) - 2 * found.log_likelihood
    return Candidate(kind, found, bounds, bic)


def _why_no_summit(kind: str, spells: Spells) -> str:
    if kind in ("weibull", "gamma") and not spells.inspected.any():
        running = spells.copies @ (spells.age - spells.entry)
        early = np.median(spells.age[spells.failed])
        if spells.copies @ (spells.age.clip(max=early) - spells.entry.clip(max=early)) < 0.02 * running:
            return "the hazard falls more steeply than this family allows, so PM cannot make failures rarer"
    return "the log sets no bound on its shape or its scale"
