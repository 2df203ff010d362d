"""What a planner should know about a lifetime fit, in plain words."""

import math
from collections.abc import Iterator

import numpy as np

from maintgym.files.table import Floats
from maintgym.fitting.lifetime.choose_family import Choice
from maintgym.fitting.lifetime.families import FAMILIES
from maintgym.fitting.lifetime.likelihood import SHAPE, Estimate
from maintgym.fitting.lifetime.spells import Spells
from maintgym.fitting.lifetime.tables.measures import rate
from maintgym.fitting.lifetime.tables.reading import Reading

_FEW_FAILURES = 10


def about_choice(choice: Choice, spells: Spells) -> Iterator[str]:
    best, *others = choice.ranking
    yield from _about_hazard(best.kind, best.found, best.bounds)
    yield from _about_evidence(best.kind, best.found, spells)
    if rivals := [other.kind for other in others if other.bic < best.bic + 2]:
        yield f"The log hardly tells {best.kind} from {' and '.join(rivals)} (BIC within 2)."
    for kind, reason in choice.dropped.items():
        yield f"The {kind} family was dropped, as {reason}."


def about_stops(read: Reading) -> Iterator[str]:
    stops = read.stops
    for what, key, is_pm in (("repair", "repair_time", False), ("PM", "pm_time", True)):
        lengths = stops.length[stops.is_pm == is_pm]
        if len(lengths) and rate(stops.unit, read.unit) is None:
            yield (
                f"A {what} takes {lengths.mean():.4g} {stops.unit or '(in no stated unit)'} on average, "
                "but lives are "
                f"in {read.unit or 'no stated unit'}, so {key} is left out."
                + ("" if stops.unit and read.unit else " Give the missing unit with --unit.")
            )
        elif len(lengths) >= _FEW_FAILURES and lengths.max() > 0.5 * lengths.sum():
            yield f"One {what} makes up most of {key}; check that its end is right."


def _about_hazard(kind: str, found: Estimate, bounds: Floats) -> Iterator[str]:
    useless = "so PM cannot make failures rarer."
    if kind == "exponential":
        yield f"The hazard of an exponential life does not increase with age, {useless}"
    elif kind == "lognormal":
        family, ages = FAMILIES[kind], np.exp(np.linspace(-(found.shape**2), 1.5, 2000))
        peak = ages[
            np.argmax(family.log_density(ages, found.shape) + family.cumulative_hazard(ages, found.shape))
        ]
        if family.cumulative_hazard(peak, found.shape) < 3:  # more than a twentieth of the lives get there
            yield f"The hazard does not increase beyond an age of about {peak * found.scale:,.5g}, but falls."
    elif bounds[SHAPE, 1] < 1:
        yield (
            f"The hazard does not increase with age, but falls (shape {found.shape:.3g}): failures come "
            "early, and a PM that renews the machine makes them more frequent."
        )
    elif found.shape <= 1:
        yield f"The hazard does not increase with age (shape {found.shape:.3g}), {useless}"
    elif bounds[SHAPE, 0] <= 1:
        yield (
            "It is possible that the hazard does not increase with age: the shape's interval "
            f"({bounds[SHAPE, 0]:.3g} to {bounds[SHAPE, 1]:.3g}) includes 1, at which PM is of no use."
        )


def _about_evidence(kind: str, found: Estimate, spells: Spells) -> Iterator[str]:
    if spells.failures < _FEW_FAILURES:
        yield f"The fit rests on very few failures ({spells.failures}); mind the intervals."
    oldest = spells.age.max()
    reached = -math.expm1(-FAMILIES[kind].cumulative_hazard(np.array([oldest / found.scale]), found.shape)[0])
    if reached < 0.5:
        yield (
            f"No machine was seen beyond the age of {oldest:g}, by which only {100 * reached:.2g}% fail; "
            "the mean life, and all that lies past that age, is extrapolated."
        )
