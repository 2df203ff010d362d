"""The best interval between PMs under minimal repair: the τ that minimises (pm + failure × H(τ)) / τ."""

import math
from functools import lru_cache

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.errors import InputError
from maintgym.model.hazard import LOGNORMAL, WEIBULL, hazard_between
from maintgym.model.lifetimes import hazard_increases
from maintgym.model.machine import FailingMachine, Law, Machine, law_of


def best_interval(machine: Machine) -> float:
    """The age at which a PM gives the most availability, or inf. The thesis's equation 15, for any life."""
    law = law_of(machine)
    return cheapest_interval(machine, law["pm_time"], law["repair_time"])


def availability_interval(machine: Machine) -> float:
    """`best_interval`, for methods that cannot do without one."""
    interval = best_interval(machine)
    if math.isfinite(interval):
        return interval
    reason = (
        "its hazard does not increase enough" if law_of(machine)["repair_time"] else "repairs take no time"
    )
    raise InputError(
        f"no finite PM interval exists for machine {machine.name!r}: {reason} for a PM to pay. "
        "Use the method 'best', which needs none"
    )


@lru_cache(maxsize=512)
def cheapest_interval(machine: FailingMachine, pm: float, failure: float) -> float:
    """τ for these whole costs of a PM and of a failure, or inf if no PM pays."""
    law = law_of(machine)
    family, shape, scale = (law["life"][key] for key in ("family", "shape", "scale"))
    if failure == 0 or not (family == LOGNORMAL or hazard_increases(machine.lifetime)):
        return math.inf
    if family == WEIBULL or pm == 0:
        return float(scale * (pm / (failure * (shape - 1))) ** (1 / shape)) if pm else 0.0
    # The first dip. A lognormal's rate falls again in the end, but only after very many failures.
    ages = scale * np.geomspace(1e-12, 1e15, 4096)
    for zoom in range(4):
        rates = (pm + failure * hazards_from(law, 0.0, ages)) / ages
        rises = np.flatnonzero(rates[1:] > rates[:-1] * (1 + 1e-9))
        if not zoom and not len(rises):
            return math.inf
        dip = np.argmin(rates) if zoom else rises[0]
        ages = np.linspace(ages[max(dip - 1, 0)], ages[min(dip + 1, len(ages) - 1)], 257)
    return float(ages[128])


@compiled
def hazards_from(law: Law, age: float, works: np.ndarray) -> np.ndarray:
    """The expected failures of each amount of work, begun at `age` with no PM."""
    failures = np.empty(len(works))
    for at in range(len(works)):
        failures[at] = hazard_between(law.life, age, works[at])
    return failures
