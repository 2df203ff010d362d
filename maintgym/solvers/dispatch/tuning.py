"""Finding a dispatch rule's best settings for one shop, by simulation."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from maintgym.engine.shop.facts import Shop, is_certain
from maintgym.engine.shop.floor import Floor
from maintgym.evaluation.shop_sampled import runs_within, sample_totals
from maintgym.model.problem import Problem
from maintgym.solvers.dispatch.rule import Knobs, RulePolicy
from maintgym.solvers.shared.method import Settings

_GRIDS = {
    "lookahead": (0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0),
    "threshold": (0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.5, 2.5, 5.0, math.inf),
    "setup_scale": (0.05, 0.15, 0.3, 0.5, 1.0, 2.0, 5.0, math.inf),
    "release_scale": (0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0),
    "patience": (1.0, 2.0, 4.0, 10.0, math.inf),
}
_FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
_MOST_KINDS = 6  # of machines, for each to get a threshold of its own
_SWEEPS = 3
_SECONDS_A_TRIAL, _LEAST_RUNS, _MOST_RUNS = 0.005, 8, 2000

Trial = tuple[Knobs, np.ndarray]  # with the factors of the machines' thresholds


def tuned_rule(
    problem: Problem,
    priority: str,
    settings: Settings,
    given: Mapping[str, float],
    origin: Floor | None = None,
) -> RulePolicy:
    """The rule with the `given` knobs, and the others tried one by one on common random numbers."""
    best: Trial = Knobs(**given), np.ones(len(problem.machines))
    policy = RulePolicy(problem, priority, *best)
    runs = min(max(runs_within(problem, policy, _SECONDS_A_TRIAL, origin), _LEAST_RUNS), _MOST_RUNS)
    runs = 1 if is_certain(problem) else runs
    key, costs = settings.choosing_key(), dict[tuple[Knobs, bytes], float]()

    def cost_of(trial: Trial) -> float:
        known = trial[0], trial[1].tobytes()
        if known not in costs and settings.seconds_left() > 0:
            policy.tune(*trial)
            totals = sample_totals(problem, policy, key, runs, origin)
            costs[known] = float(totals["cost"].mean())
        return costs.get(known, math.inf)

    names = [name for name in knobs_that_matter(policy.shop, priority) if name not in given]
    for sweep in range(_SWEEPS):
        before = best
        for name in names:
            best = min([best, *_along(best, name)], key=cost_of)
        if sweep and "threshold" in names:
            for kind in _kinds(problem):
                best = min(
                    [best, *((best[0], np.where(kind, factor, best[1])) for factor in _FACTORS)], key=cost_of
                )
        if sweep and best is before:
            break
    policy.tune(*best)
    return policy


def knobs_that_matter(shop: Shop, priority: str) -> list[str]:
    wears = shop.laws["life"]["family"].any() or (shop.laws["branches"][shop.laws["ages"] == 0] > 1).any()
    matters = {
        "lookahead": priority == "atc" and shop.jobs["late"].any(),
        "threshold": wears,
        "setup_scale": priority == "atc" and (shop.jobs["setup"].any() or shop.setups.size),
        "release_scale": priority == "atc" and shop.jobs["release"].any(),
        "patience": wears and shop.terms["crew"] < len(shop.laws),
    }
    return [name for name in _GRIDS if matters[name]]


def _along(trial: Trial, name: str) -> Iterator[Trial]:
    for value in _GRIDS[name]:
        yield trial[0]._replace(**{name: value}), trial[1]


def _kinds(problem: Problem) -> list[np.ndarray]:
    """For each kind of machine, which are of it. None if there is one kind, or too many."""
    start = {"name": "", "family": None, "age": 0.0, "condition": 0}
    kinds = [repr(machine.model_dump() | start) for machine in problem.machines]
    distinct = list(dict.fromkeys(kinds))
    return [np.array(kinds) == kind for kind in distinct] if 1 < len(distinct) <= _MOST_KINDS else []
