"""The score of the learning curve: (random - value) / (random - optimum), of means over a few problems.

Solvers serve here only to measure. Nothing that they compute reaches the agent.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from maintgym.base.errors import InputError
from maintgym.base.randomness import root_key
from maintgym.base.stopwatch import ctrl_c_aborts
from maintgym.engine.foreign_policies import as_policy
from maintgym.engine.generators import Problems, draw_problem, example_of
from maintgym.engine.state_policies import ValuePolicy
from maintgym.evaluation.evaluate import evaluate, random_baseline
from maintgym.evaluation.policy_sampled import COST, run_episodes
from maintgym.evaluation.regret import sampled_regrets
from maintgym.model.machine import is_hidden
from maintgym.model.policy import Policy
from maintgym.model.problem import Problem
from maintgym.solvers.solve import Solution, solve

# Training draws from the seeds below this, and benchmarks from 1,000,000 up.
FIRST_CURVE_SEED = 900_000

_SMALL = 12  # jobs, up to which `exact` is quick
_PROBLEMS, _LARGE_PROBLEMS = 12, 2
_SECONDS_FOR_A_PROOF, _SECONDS_FOR_A_BOUND = 60.0, 5.0
_ROWS = 40_000  # runs × jobs², over all the problems, at each point of the curve
_MOST_RUNS = 400


class Reference(NamedTuple):
    problem: Problem
    random: float
    floor: float  # the optimum, or a lower bound
    proved: bool
    optimal: ValuePolicy | None


class Yardstick:
    """Scores policies on the first few problems of a list, or on drawn ones that training never meets."""

    def __init__(self, source: Problems) -> None:
        largest = (
            len(example_of(source).jobs)
            if callable(source)
            else max(len(each.jobs) for each in source[:_PROBLEMS])
        )
        count = _PROBLEMS if largest <= _SMALL else _LARGE_PROBLEMS
        self._references = [reference_of(problem) for problem in curve_problems(source, count)]
        self.against = "optimum" if all(reference.proved for reference in self._references) else "lower bound"

    def measure(self, policy: Policy) -> tuple[float, float]:
        """The policy's mean value and its score."""
        rows = _ROWS // len(self._references)
        totals = [(_value(each, policy, rows), each.random, each.floor) for each in self._references]
        value, random, floor = np.mean(totals, axis=0).tolist()
        return value, score_of(value, random, floor)


def curve_problems(source: Problems, count: int) -> Sequence[Problem]:
    seeds = range(FIRST_CURVE_SEED, FIRST_CURVE_SEED + count)
    return [draw_problem(source, seed) for seed in seeds] if callable(source) else source[:count]


def score_of(value: float, random: float, floor: float) -> float:
    return (random - value) / (random - floor) if random - floor > 1e-9 * abs(random) else 1.0


@lru_cache(maxsize=2 * _PROBLEMS)
@ctrl_c_aborts()
def reference_of(problem: Problem) -> Reference:
    random = random_baseline(problem).value
    try:
        best = _best(problem)
    except InputError:
        if not is_hidden(machine := problem.machines[0]):
            raise
        # No solver takes this objective with a hidden condition. Seeing it can only help: a bound.
        seen = _best(replace(problem, machines=(machine.model_copy(update={"hidden": False}),)))
        return Reference(problem, random, seen.lower_bound or 0.0, False, None)
    proved = best.status == "optimal"
    optimal = best.policy if proved and isinstance(best.policy, ValuePolicy) else None
    return Reference(problem, random, best.value if proved else best.lower_bound or 0.0, proved, optimal)


def _best(problem: Problem) -> Solution:
    if len(problem.jobs) <= _SMALL:
        with suppress(InputError):  # too large all the same
            return solve(problem, "exact", time_limit=_SECONDS_FOR_A_PROOF)
    return solve(problem, "best", time_limit=_SECONDS_FOR_A_BOUND)


def _value(reference: Reference, given: Policy, rows: int) -> float:
    """A quick estimate without bias. Where optimal action values are known, it sums each step's regret."""
    problem, optimal = reference.problem, reference.optimal
    if len(problem.machines) > 1:
        return evaluate(problem, given).value
    policy, runs = as_policy(problem, given), min(max(rows // len(problem.jobs) ** 2, 2), _MOST_RUNS)
    if optimal is None:
        return float(run_episodes(problem, policy, root_key(0), runs, smooth=True)[:, COST].mean())
    return reference.floor + float(sampled_regrets(problem, policy, optimal, runs, 0).total.mean())
