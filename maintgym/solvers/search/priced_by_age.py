"""A policy for many jobs on a restart machine, which takes the bound's prices for the jobs that will be left.

With a price λ paid for each job, V(work left, age) is the least net cost if any job could be run at any time.
It knows how the last cycles must be filled. The policy takes the unfinished job that is best by V. Long jobs
are the hardest to place, so on a new machine it leans toward them.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, inner
from maintgym.engine.state_policies import StatePolicy
from maintgym.evaluation.evaluate import exact_evaluation
from maintgym.evaluation.policy_exact import OUTCOMES_A_SECOND
from maintgym.evaluation.policy_sampled import COST
from maintgym.evaluation.results import standard_error
from maintgym.evaluation.simulate import sample_results
from maintgym.model.hazard import time_to_hazard
from maintgym.model.machine import law_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States
from maintgym.solvers.bounds.effort import common_unit, planned_seconds
from maintgym.solvers.bounds.renewal import renewal_prices
from maintgym.solvers.bounds.renewal_programme import age_steps
from maintgym.solvers.shared.method import Answer, Settings

_AGES = 256
_OLDEST_HAZARD = 2.0
_STEPS_A_SECOND = 3e8
_LEAN = 0.03  # of a job's price
_NEVER = 1e200
_SECONDS_A_STEP, _SECONDS_A_LOOK = 5e-7, 2e-9  # of a simulated decision, and for each job that it looks at
_RUNS = (200, 40_000)


def priced_answer(problem: Problem, settings: Settings) -> Answer:
    """The policy with its value. Raises TimeoutError if there is no time to find that."""
    tariff, seconds = tariff_of(problem), planned_seconds(settings)
    jobs = len(tariff.times)
    runs = int(min(0.6 * seconds / (jobs * (_SECONDS_A_STEP + jobs * _SECONDS_A_LOOK)), _RUNS[1]))
    if runs < _RUNS[0]:
        raise TimeoutError
    law = law_of(problem.machines[0])
    prices = renewal_prices(law, tariff.prices, tariff.times, settings.timed_share(0.2))[0]
    policy = PricedAgePolicy(problem, prices, 0.1 * seconds)
    if exact := exact_evaluation(problem, policy, 0.1 * seconds * OUTCOMES_A_SECOND):
        return Answer(policy, exact.value)
    costs = sample_results(problem, policy, runs, settings.seed, smooth=True)[:, COST]
    return Answer(policy, float(costs.mean()), stderr=standard_error(costs))


class AgeTable(NamedTuple):
    """Ages, work and lengths are in cells."""

    lengths: np.ndarray  # [kind]
    costs: np.ndarray  # [kind, age]: of an attempt, net of the price
    survivals: np.ndarray  # [kind, age]
    values: np.ndarray  # [work left, age]; the last row serves for all more work
    pm: float
    repeats: bool  # a failure is followed by a retry that cannot fail


class PricedAgePolicy(StatePolicy):
    def __init__(self, problem: Problem, prices: np.ndarray, seconds: float) -> None:
        """`prices` are those of `renewal_prices`, and `seconds` is roughly what the table may take."""
        super().__init__(problem)
        tariff, law = tariff_of(problem), law_of(problem.machines[0])
        times, rates = tariff.times, tariff.prices
        oldest = max(time_to_hazard(law["life"], 0.0, _OLDEST_HAZARD, times.sum()), times.max())
        self._width = width = common_unit(times, oldest / _AGES) or oldest / _AGES
        rounded = np.maximum(times / width + 0.5, 1).astype(np.int64)
        lengths, self._kinds = np.unique(rounded, return_inverse=True)
        ages, excess = width * np.arange(int(oldest / width) + 2), prices - (rates.time - rates.work) * times
        costs, finishes, chances, _ = age_steps(law, rates._replace(work=rates.time), ages, width * lengths)
        rising = np.argsort(times)
        paid = np.interp(width * lengths, times[rising], (excess / times)[rising]) * width * lengths
        rows = int(min(rounded.sum(), max(min(seconds, 0.5) * _STEPS_A_SECOND / costs.size, lengths[-1])))
        pm, values = float(rates.pm + rates.time * law["pm_time"]), np.zeros((rows + 1, len(ages)))
        costs -= finishes * paid[:, None]
        self._table = AgeTable(lengths, costs, chances[0], values, pm, not law["retry_can_fail"])
        self._lean = _LEAN * float(excess.sum() / rounded.sum())
        _fill(self._table)

    def decide(self, states: States) -> np.ndarray:
        ages = np.minimum(states.wear / self._width + 0.5, self._table.costs.shape[1] - 1).astype(np.int64)
        return _decide(self._table, self._kinds, self._lean, np.ascontiguousarray(states.left), ages)


@inner
def _attempt(table: AgeTable, left: int, age: int, kind: int) -> float:
    length, oldest, survives = table.lengths[kind], table.values.shape[1] - 1, table.survivals[kind, age]
    failed = table.values[left - length, min(length, oldest)] if table.repeats else table.values[left, 0]
    survived = table.values[left - length, min(age + length, oldest)]
    return table.costs[kind, age] + survives * survived + (1.0 - survives) * failed


@compiled(_nrt=False)
def _fill(table: AgeTable) -> None:
    for left in range(1, len(table.values)):
        row, fresh = table.values[left], _NEVER
        for kind in range(len(table.lengths)):
            if table.lengths[kind] <= left:  # row[0] is still 0, so this is one try; all tries are alike
                tries = 1.0 if table.repeats else 1.0 / max(table.survivals[kind, 0], 1e-9)
                fresh = min(fresh, tries * _attempt(table, left, 0, kind))
        for age in range(len(row)):
            row[age] = fresh + (table.pm if age else 0.0)
        for kind in range(len(table.lengths)):
            for age in range(1, len(row) if table.lengths[kind] <= left else 0):
                row[age] = min(row[age], _attempt(table, left, age, kind))


@inner
def _choose(table: AgeTable, spare: np.ndarray, left: int, age: int, lean: float) -> tuple[float, int]:
    """The kind to take from those that have a `spare` job, and its value."""
    least, value, chosen = np.inf, np.inf, 0
    for kind in range(len(spare)):
        if spare[kind] >= 0:
            own = _attempt(table, left, age, kind)
            if own - lean * table.lengths[kind] < least:
                least, value, chosen = own - lean * table.lengths[kind], own, kind
    return value, chosen


@compiled
def _decide(
    table: AgeTable, kinds: np.ndarray, lean: float, left: np.ndarray, ages: np.ndarray
) -> np.ndarray:
    actions, spare = np.empty(len(ages), np.int64), np.empty(len(table.lengths), np.int64)
    for row in range(len(ages)):
        work = 0
        for kind in range(len(spare)):
            spare[kind] = -1
        for job in range(len(kinds) - 1, -1, -1):
            if left[row, job]:
                spare[kinds[job]] = job
                work += table.lengths[kinds[job]]
        work = min(work, len(table.values) - 1)
        fresh, first = _choose(table, spare, work, 0, lean)
        onward, kind = _choose(table, spare, work, ages[row], 0.0 if ages[row] else lean)
        actions[row] = 2 * spare[first] + 1 if table.pm + fresh < onward else 2 * spare[kind]
    return actions
