"""Finding a dispatch rule's best settings for one shop, by simulation."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from maintgym.engine.shop.facts import Shop, is_certain
from maintgym.evaluation.shop_sampled import runs_within, sample_totals, seconds_a_run
from maintgym.model.problem import Problem
from maintgym.solvers.dispatch.rule import Knobs, RulePolicy
from maintgym.solvers.shared.method import Settings

_GRIDS = {
    "lookahead": (0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0),
    "threshold": (0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.5, 2.5, 5.0, math.inf),
    "foresight": (0.0, 0.5, 1.0),
    "setup_scale": (0.05, 0.15, 0.3, 0.5, 1.0, 2.0, 5.0, math.inf),
    "release_scale": (0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0),
    "patience": (1.0, 2.0, 4.0, 10.0, math.inf),
}
_FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
_MOST_KINDS = 6  # of machines, for each to get a threshold of its own
_SWEEPS, _SHAKES = 3, 20
_SECONDS_A_TRIAL, _USUAL_LEAST_RUNS, _MOST_RUNS = 0.005, 8, 1000
_LEAST_TRIALS = 200  # for which the runs are cut when time is short
_FINAL_RUNS = 8  # times as many, to choose between descents

Trial = tuple[Knobs, np.ndarray]  # with the factors of the machines' thresholds


def tuned_rule(
    problem: Problem, priority: str, settings: Settings, given: Mapping[str, float], seconds: float = math.inf
) -> RulePolicy:
    """The rule with the `given` knobs, and the others tuned by the deadline or in `seconds` of counted work.

    A knob's best value depends on how a PM's saving is reckoned, so there is a descent for each way.
    """
    tuner = _Tuner(RulePolicy(problem, priority, Knobs(**given)), settings, seconds)
    names = [name for name in knobs_that_matter(tuner.policy.shop, priority) if name not in given]
    starts = [Knobs(**given), Knobs(**given, foresight=1.0)] if "foresight" in names else [Knobs(**given)]
    ends = [tuner.descent((knobs, np.ones(len(problem.machines))), names) for knobs in starts]
    if names:
        ends.append(tuner.shaken(tuner.best_afresh(ends), names))
    tuner.policy.tune(*tuner.best_afresh(ends))
    return tuner.policy


class _Tuner:
    def __init__(self, policy: RulePolicy, settings: Settings, seconds: float) -> None:
        self.policy, self.settings, self.seconds = policy, settings, seconds
        self.key, self.costs, self.runs = settings.choosing_key(), dict[tuple[Knobs, bytes], float](), 1
        if not is_certain(policy.problem):
            usual = runs_within(policy.problem, policy, _SECONDS_A_TRIAL, settings.origin)
            fitting = min(seconds, settings.seconds_left()) / (_LEAST_TRIALS * seconds_a_run(policy))
            self.runs = int(max(min(max(usual, _USUAL_LEAST_RUNS), fitting, _MOST_RUNS), 1))

    def descent(self, best: Trial, names: list[str]) -> Trial:
        """The knobs are tried one by one, on common random numbers."""
        for sweep in range(_SWEEPS):
            before = best
            for name in names:
                best = min([best, *_along(best, name)], key=self._cost_of)
            for kind in _kinds(self.policy.problem) if sweep and "threshold" in names else ():
                others = ((best[0], np.where(kind, factor, best[1])) for factor in _FACTORS)
                best = min([best, *others], key=self._cost_of)
            if sweep and best is before:
                break
        return best

    def shaken(self, best: Trial, names: list[str]) -> Trial:
        """Random steps in several knobs at once, which go where one knob at a time cannot."""
        random = np.random.default_rng(int(self.key))
        kinds = _kinds(self.policy.problem) if "threshold" in names else []
        names = [name for name in names if name != "foresight"]
        for _ in range(_SHAKES * (len(names) + len(kinds))):
            knobs, factors = best
            for name in names:
                if random.random() < 0.1:
                    knobs = knobs._replace(**{name: float(random.choice(_GRIDS[name]))})
                elif random.random() < 0.4:
                    knobs = knobs._replace(
                        **{name: _rounded(getattr(knobs, name) * random.lognormal(0, 0.4))}
                    )
            for kind in kinds:
                if random.random() < 0.4:
                    factors = np.where(kind, _rounded(factors[kind][0] * random.lognormal(0, 0.6)), factors)
            best = min([best, (knobs, factors)], key=self._cost_of)
        return best

    def best_afresh(self, trials: list[Trial]) -> Trial:
        """On new random numbers, as each has adapted to the old ones. Without time for that, on the old."""
        trials, usual = sorted(trials, key=self._cost_of), (self.key, self.costs, self.runs)
        if len(trials) == 1 or self.runs == 1:
            return trials[0]
        self.key, self.costs, self.runs = self.settings.choosing_key(1), {}, _FINAL_RUNS * self.runs
        best = min(trials, key=self._cost_of)
        self.key, self.costs, self.runs = usual
        return best

    def _cost_of(self, trial: Trial) -> float:
        known, takes = (trial[0], trial[1].tobytes()), self.runs * seconds_a_run(self.policy)
        if known not in self.costs and min(self.seconds, self.settings.seconds_left()) > takes:
            self.policy.tune(*trial)
            totals = sample_totals(
                self.policy.problem, self.policy, self.key, self.runs, self.settings.origin
            )
            self.costs[known], self.seconds = float(totals["cost"].mean()), self.seconds - takes
        return self.costs.get(known, math.inf)


def knobs_that_matter(shop: Shop, priority: str) -> list[str]:
    wears = shop.laws["life"]["family"].any() or (shop.laws["branches"][shop.laws["ages"] == 0] > 1).any()
    matters = {
        "lookahead": priority == "atc" and shop.jobs["late"].any(),
        "threshold": wears,
        "foresight": wears,
        "setup_scale": priority == "atc" and (shop.jobs["setup"].any() or shop.setups.size),
        "release_scale": priority == "atc" and shop.jobs["release"].any(),
        "patience": wears and shop.terms["crew"] < len(shop.laws),
    }
    return [name for name in _GRIDS if matters[name]]


def _rounded(knob: float) -> float:
    return float(f"{knob:.2g}")


def _along(trial: Trial, name: str) -> Iterator[Trial]:
    for value in _GRIDS[name]:
        yield trial[0]._replace(**{name: value}), trial[1]


def _kinds(problem: Problem) -> list[np.ndarray]:
    """For each kind of machine, which are of it. None if there is one kind, or too many."""
    start = {"name": "", "family": None, "age": 0.0, "condition": 0}
    kinds = [repr(machine.model_dump() | start) for machine in problem.machines]
    distinct = list(dict.fromkeys(kinds))
    return [np.array(kinds) == kind for kind in distinct] if 1 < len(distinct) <= _MOST_KINDS else []
