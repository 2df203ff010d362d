"""The optimal policy under the `condition` law, for an objective that does not read the clock.

With R the unfinished jobs and k the condition of the last job,

    V(R, k) = min over j in R and pm of  cost(R, j, k, pm) + W(R - j, pm, k),
    W(R, pm, k) = Σ over k' of  transitions[pm, k, k'] V(R, k').

The table holds W. The "conditions" may also be the points of a grid over the belief.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from maintgym.base.compiled import compiled
from maintgym.model.job_sets import Chain, JobSets, Lattice
from maintgym.model.laws.condition import stretch
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Prices, running_cost
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States, first_states
from maintgym.solvers.policies.table_policy import TablePolicy
from maintgym.solvers.shared.budget import as_float, check_size, in_blocks
from maintgym.solvers.shared.method import Settings


class Markov(NamedTuple):
    slowdown: np.ndarray  # [k]
    transitions: np.ndarray  # [pm × conditions + k, k']

    @classmethod
    def of(cls, law: Law) -> "Markov":
        size = law["branches"]
        return cls(
            law["slowdown"][:size].copy(), law["transitions"][:, :size, :size].reshape(-1, size).copy()
        )


class ConditionPolicy(TablePolicy):
    """Acts on the condition seen. Where that is hidden, it weighs each condition's values by the belief."""

    def __init__(self, problem: Problem, sets: JobSets, markov: Markov, settings: Settings) -> None:
        super().__init__(problem, sets)
        self._markov, self._work = markov, tariff_of(problem).times.sum()
        self._mean_slowdowns = markov.transitions @ markov.slowdown
        self._table = _fill_table(problem, sets, markov, settings)
        self._openings = self._price_openings()
        self.value = float(self._openings.min())

    def mixture(self, states: States) -> tuple[np.ndarray, np.ndarray]:
        """The table's conditions that stand for each state, and their weights: two arrays [state, part]."""
        if states.belief.shape[1]:
            return np.broadcast_to(np.arange(states.belief.shape[1]), states.belief.shape), states.belief
        return np.rint(states.wear).astype(np.int64)[:, None], np.ones((len(states.wear), 1))

    def prices(self, states: States, keys: np.ndarray, rows: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        prices = self._later_prices(*self.mixture(states), keys, rows, jobs)
        first = keys[rows] == self.sets.size - 1
        prices[first, 0], prices[first, 1] = self._openings[jobs[first]], np.inf
        return prices

    def _later_prices(
        self, points: np.ndarray, parts: np.ndarray, keys: np.ndarray, rows: np.ndarray, jobs: np.ndarray
    ) -> np.ndarray:
        tariff, law = tariff_of(self.problem), law_of(self.problem.machines[0])
        columns = points[rows, None, :] + len(self._markov.slowdown) * np.arange(2)[:, None]
        parts = parts[rows, None, :]
        after = (self._table[(keys[rows] - self.sets.weights[jobs])[:, None, None], columns] * parts).sum(
            axis=2
        )
        slowdowns = (self._mean_slowdowns[columns] * parts).sum(axis=2)
        shares = self.sets.totals(keys, tariff.times)[rows] / self._work
        holding = self.sets.totals(keys, tariff.holding)[rows]
        _add_step_costs(law, tariff.prices, shares, holding, tariff.times[jobs], slowdowns, after)
        return after

    def _price_openings(self) -> np.ndarray:
        """The value of each first job, which runs in the starting condition and without a PM."""
        tariff, law = tariff_of(self.problem), law_of(self.problem.machines[0])
        _, jobs = self.sets.available(np.array([self.sets.size - 1]))
        keys = self.sets.size - 1 - self.sets.weights[jobs]
        rows, seconds = self.sets.available(keys)
        mixture = self.mixture(first_states(self.problem, len(keys)))
        rest = np.where(keys > 0, np.inf, 0.0)
        np.minimum.at(rest, rows, self._later_prices(*mixture, keys, rows, seconds).min(axis=1))
        own = np.full((len(jobs), 2), law["slowdown"][int(law["wear"])])
        values, holding = np.column_stack([rest, rest]), np.full(len(jobs), tariff.holding.sum())
        _add_step_costs(law, tariff.prices, np.ones(len(jobs)), holding, tariff.times[jobs], own, values)
        openings = np.full(len(tariff.times), np.inf)
        openings[jobs] = values[:, 0]
        return openings


def _fill_table(problem: Problem, sets: JobSets, markov: Markov, settings: Settings) -> np.ndarray:
    tariff, law = tariff_of(problem), law_of(problem.machines[0])
    width = len(markov.transitions)
    kinds = len(sets.jobs) if isinstance(sets, Lattice) else 1
    each = width * (kinds + width) / 2
    check_size(as_float(sets.size) * width * 8, as_float(sets.size) * each * 1e-9, settings)
    table = np.zeros((sets.size, width))
    means = markov.transitions @ markov.slowdown
    # The length of a tuple is known to the compiler, which then unrolls the loops of the usual case.
    fixed: Any = tuple(means) if width == 4 else means
    model = (
        law,
        tariff.prices,
        fixed,
        markov.transitions,
        tariff.times.sum(),
    )
    if isinstance(sets, Lattice):
        jobs = (tariff.times[sets.jobs], tariff.holding[sets.jobs], sets.counts, sets.strides)
        for low, high in in_blocks(1, sets.size, 2e8 / each, settings, "solving exactly"):
            _sweep(*model, *jobs, table, low, high)
    else:
        assert isinstance(sets, Chain)
        _sweep_chain(*model, tariff.times[sets.order], tariff.holding[sets.order], table)
    return table


@compiled
def _add_step_costs(
    law: Law,
    prices: Prices,
    shares: np.ndarray,
    holding: np.ndarray,
    times: np.ndarray,
    slowdowns: np.ndarray,
    values: np.ndarray,
) -> None:
    for row in range(len(times)):
        for pm in range(2):
            duration = pm * law.pm_time + times[row] * stretch(law, shares[row]) * slowdowns[row, pm]
            values[row, pm] += running_cost(prices, holding[row], pm, 0.0, duration, times[row])


@compiled(fastmath=True)
def _sweep(
    law: Law,
    prices: Prices,
    means: np.ndarray,
    transitions: np.ndarray,
    work: float,
    times: np.ndarray,
    holding: np.ndarray,
    counts: np.ndarray,
    strides: np.ndarray,
    table: np.ndarray,
    low: int,
    high: int,
) -> None:
    kinds, width = len(times), len(means)
    digits, present = np.empty(kinds, np.int64), 0
    above = np.zeros((kinds + 1, 2))  # work and holding of the kinds from each one up
    for kind in range(kinds):
        digits[kind] = low // strides[kind] % (counts[kind] + 1)
        present |= int(digits[kind] > 0) << kind
    best, rates, changed = np.empty(width), np.empty(width), kinds - 1
    for key in range(low, high):
        for kind in range(changed, -1, -1):
            above[kind, 0] = above[kind + 1, 0] + digits[kind] * times[kind]
            above[kind, 1] = above[kind + 1, 1] + digits[kind] * holding[kind]
        longer = stretch(law, above[0, 0] / work)
        for column in range(width):
            best[column] = 1e300
            rates[column] = running_cost(prices, above[0, 1], 0.0, 0.0, longer * means[column], 1.0)
        rest = present  # a bit for each kind that is left: quicker than testing every digit
        while rest:
            kind = trailing_zeros(rest)  # type: ignore[call-arg]
            rest &= rest - 1
            child, time = np.uint64(key - strides[kind]), times[kind]
            for column in range(width):
                best[column] = min(best[column], time * rates[column] + table[child, column])
        _settle(
            running_cost(prices, above[0, 1], 1.0, 0.0, law.pm_time, 0.0),
            best,
            width,
            transitions,
            table,
            key,
        )
        changed = 0
        while changed < kinds - 1 and digits[changed] == counts[changed]:
            digits[changed] = 0
            changed += 1
        digits[changed] += 1
        present = (present >> changed | 1) << changed  # this kind is there, and none below it


@compiled
def _sweep_chain(
    law: Law,
    prices: Prices,
    means: np.ndarray,
    transitions: np.ndarray,
    work: float,
    times: np.ndarray,
    holding: np.ndarray,
    table: np.ndarray,
) -> None:
    best, work_left, held = np.empty(len(means)), 0.0, 0.0
    for key in range(1, len(times) + 1):
        time = times[-key]
        work_left, held = work_left + time, held + holding[-key]
        for column in range(len(means)):
            duration = time * stretch(law, work_left / work) * means[column]
            best[column] = running_cost(prices, held, 0.0, 0.0, duration, time) + table[key - 1, column]
        _settle(
            running_cost(prices, held, 1.0, 0.0, law.pm_time, 0.0), best, len(means), transitions, table, key
        )


@compiled(inline="always")
def _settle(
    pm_cost: float, best: np.ndarray, width: int, transitions: np.ndarray, table: np.ndarray, key: int
) -> None:
    """Choose between PM and none for each condition, and store the expectations over the transitions."""
    size = width // 2
    for index in range(size):
        best[index] = min(best[index], pm_cost + best[size + index])
    for column in range(width):
        total = 0.0
        for index in range(size):
            total += transitions[column, index] * best[index]
        table[key, column] = total
