"""The methods `edd`, `wspt` and `atc`."""

import math
from functools import partial
from typing import Any

from maintgym.base.errors import InputError
from maintgym.model.problem import Problem
from maintgym.model.scope import LIVE_SHOPS
from maintgym.solvers.dispatch.rule import PRIORITIES, Knobs, RulePolicy
from maintgym.solvers.dispatch.tuning import knobs_that_matter, tuned_rule
from maintgym.solvers.shared.method import Answer, Method, Settings


def _run(priority: str, problem: Problem, settings: Settings) -> Answer:
    given = {name: _knob(name, value) for name, value in settings.params.items()}
    policy = tuned_rule(problem, priority, settings.with_share(0.7), given)
    return Answer(policy, details=_details(policy, priority))


def _knob(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if name == "foresight":
        if 0 <= number <= 1:
            return number
        raise InputError(f"foresight must be a number from 0 to 1, not {value!r}")
    if number > 0 or (number == 0 and name == "release_scale"):
        return number
    raise InputError(f"{name} must be a positive number or inf, not {value!r}")


def _details(policy: RulePolicy, priority: str) -> dict[str, Any]:
    knobs, thresholds = policy.rule.knobs, policy.rule.thresholds
    details: dict[str, Any] = {
        name: getattr(knobs, name) for name in knobs_that_matter(policy.shop, priority)
    }
    if (thresholds != knobs.threshold).any():
        details["thresholds"] = thresholds.tolist()
    return details


EDD, WSPT, ATC = (
    Method(partial(_run, name), LIVE_SHOPS, Knobs._fields if name == "atc" else Knobs._fields[:3])
    for name in PRIORITIES
)
