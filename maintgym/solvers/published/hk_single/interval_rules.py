"""von Hoyningen-Huene and Kiesmüller (2015): a priority rule for the jobs, and a PM interval τ."""

import math
from functools import partial
from typing import Any

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.errors import InputError
from maintgym.base.randomness import root_key
from maintgym.engine.state_policies import RandomisedPolicy, StatePolicy
from maintgym.evaluation.results import standard_error
from maintgym.model.objectives import has_free_start
from maintgym.model.problem import Problem
from maintgym.model.scope import Scope
from maintgym.model.states import States
from maintgym.solvers.published.hk_single import rule_runs
from maintgym.solvers.published.hk_single.best_interval import best_interval, search_key, simulated_cost
from maintgym.solvers.published.hk_single.interval_estimates import ESTIMATES, estimated_interval
from maintgym.solvers.published.hk_single.rule_runs import FIT, Rule, rule_on, shuffled_once
from maintgym.solvers.published.hk_single.rule_values import exact_values
from maintgym.solvers.shared.method import Answer, Method, Settings

_MAX_RUNS = 50_000  # as in the paper
_MAX_STEPS = 5_000_000
_MIN_RUNS = 30


class IntervalPolicy(StatePolicy):
    """Takes the first unfinished job in the rule's order; `ffd` takes the first that fits, if one does."""

    def __init__(self, problem: Problem, rule: Rule, interval: float, start: float, **rest: Any) -> None:
        super().__init__(problem, **rest)
        self.rule, self.interval, self.start = rule, interval, start

    def decide(self, states: States) -> np.ndarray:
        rule, left = self.rule, np.ascontiguousarray(states.left)
        packs = rule.code == rule_runs.FFD
        return _decide(
            rule.order, rule.tariff.times, packs, self.interval, left, np.array(states.wear, float)
        )

    def sample_runs(self, key: np.uint64, first_run: int, out: np.ndarray) -> None:
        self.rule.sample(self.interval, self.start, key, first_run, out)

    def _overruns(self, states: States) -> np.ndarray:
        """[state, rank]: whether the job would take the age past the interval."""
        return (states.wear[:, None] + self.rule.tariff.times) * FIT > self.interval


@compiled
def _decide(
    order: np.ndarray, times: np.ndarray, packs: bool, interval: float, left: np.ndarray, ages: np.ndarray
) -> np.ndarray:
    actions = np.zeros(len(ages), np.int64)
    for row in range(len(ages)):
        chosen = -1
        for rank in range(len(order)):
            if not left[row, order[rank]]:
                continue
            fits = (ages[row] + times[rank]) * FIT <= interval
            if chosen < 0 or fits:
                chosen = rank
                actions[row] = 2 * order[rank] + (not fits and ages[row] > 0)
            if fits or not packs:
                break
    return actions


class ShuffledPolicy(IntervalPolicy, RandomisedPolicy):
    """Drawing each next job uniformly, and repeating an interrupted one, is one shuffle a run."""

    reads_interrupted = True
    decide = RandomisedPolicy.decide

    def weights(self, states: States) -> np.ndarray:
        order, interrupted = self.rule.order, states.interrupted[:, None]
        drawn = np.where(interrupted >= 0, order == interrupted, states.left[:, order])
        pms = self._overruns(states) & (states.wear[:, None] > 0)
        weights = np.zeros((len(drawn), 2 * len(order)))
        weights[:, 2 * order], weights[:, 2 * order + 1] = drawn & ~pms, drawn & pms
        return weights


def _solve(name: str, problem: Problem, settings: Settings) -> Answer:
    rule, free_start = _chosen_rule(name, problem, settings), has_free_start(problem.objective)
    given = settings.params.get("interval", "best")
    if isinstance(given, str) and given == "best":
        interval = best_interval(rule, free_start, settings.with_share(0.7))
    elif isinstance(given, str) and given in ESTIMATES:
        interval = estimated_interval(problem, given)
    else:
        interval = _as_interval(given)
    runs = int(np.clip(_MAX_STEPS / len(problem.jobs), _MIN_RUNS, _MAX_RUNS))
    start = (
        simulated_cost(rule, interval, True, search_key(settings.seed), runs // 10)[1] if free_start else 0.0
    )
    if rule.code == rule_runs.RANDOM:
        policy: IntervalPolicy = ShuffledPolicy(problem, rule, interval, start, seed=settings.seed)
    else:
        policy = IntervalPolicy(problem, rule, interval, start)
    details = {"interval": interval if math.isfinite(interval) else None}
    if rule.tariff.reads_clock:
        return Answer(policy, details=details)
    exact = exact_values(rule, np.array([interval]), settings.deadline, work=3e8)
    if exact is not None:
        return Answer(policy, float(exact[0, 0]), details=details)
    costs, key, batch = np.empty(0), root_key(settings.seed), max(_MIN_RUNS, runs // 50)
    while len(costs) < runs and (len(costs) == 0 or settings.seconds_left() > 0):
        costs = np.r_[costs, rule.estimate(interval, key, batch, len(costs))[:, 0]]
    stderr = standard_error(costs)
    return Answer(policy, float(costs.mean()), stderr=stderr, details={**details, "runs": len(costs)})


def _chosen_rule(name: str, problem: Problem, settings: Settings) -> Rule:
    shuffle = settings.params.get("shuffle", "each-run")
    if not isinstance(shuffle, str) or shuffle not in ("each-run", "once"):
        raise InputError(f"shuffle must be each-run or once, not {shuffle!r}")
    return shuffled_once(problem, settings.seed) if shuffle == "once" else rule_on(problem, name)


def _as_interval(given: Any) -> float:
    try:
        if not isinstance(given, bool) and float(given) >= 0:
            return float(given)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"interval must be a number from 0 up, {', '.join(ESTIMATES)} or best, not {given!r}")


_SCOPE = Scope("one", ("restart", "minimal_repair"))
SPT, LPT, FFD = (Method(partial(_solve, name), _SCOPE, ("interval",)) for name in ("spt", "lpt", "ffd"))
RANDOM_ORDER = Method(partial(_solve, "random-order"), _SCOPE, ("interval", "shuffle"))
