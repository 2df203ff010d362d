"""The optimal policy under the `condition` law, for an objective that does not read the clock.

With R the unfinished jobs and k the condition of the last job,

    V(R, k) = min over j in R and pm of  cost(R, j, k, pm) + W(R - j, pm, k),
    W(R, pm, k) = Σ over k' of  transitions[pm, k, k'] V(R, k').

The table holds W. The "conditions" may also be the points of a grid over the belief.

It is filled in blocks of sets that differ only in the first few jobs. Each of the other jobs leads from a
whole block to a whole earlier one, in a loop that the processor runs on several numbers at once.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, unmanaged
from maintgym.engine.state_policies import TIE
from maintgym.model.job_sets import JobSets, Lattice, Offers
from maintgym.model.laws.condition import stretch
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Prices, running_cost
from maintgym.model.plan import Plan, plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States, first_states
from maintgym.solvers.policies.table_policy import TablePolicy
from maintgym.solvers.shared.budget import as_float, check_size, in_blocks
from maintgym.solvers.shared.method import Settings

_BLOCK = 1024  # entries of the table; a block's arrays should fit in the processor's first cache


class Markov(NamedTuple):
    slowdown: np.ndarray  # [k]
    transitions: np.ndarray  # [pm × conditions + k, k']

    @classmethod
    def of(cls, law: Law) -> "Markov":
        size = law["branches"]
        return cls(
            law["slowdown"][:size].copy(), law["transitions"][:, :size, :size].reshape(-1, size).copy()
        )


class _Pace(NamedTuple):
    """What the kernels read of a law. Given by value, its `fatigue` is tested once and not for every set."""

    fatigue: float
    pm_time: float
    work: float  # of all jobs


class ConditionPolicy(TablePolicy):
    """Acts on the condition seen. Where that is hidden, it weighs each condition's values by the belief."""

    def __init__(self, problem: Problem, sets: JobSets, markov: Markov, settings: Settings) -> None:
        super().__init__(problem, sets)
        tariff, law = tariff_of(problem), law_of(problem.machines[0])
        self._markov, self._means = markov, markov.transitions @ markov.slowdown
        self._pace = _Pace(float(law["fatigue"]), float(law["pm_time"]), float(tariff.times.sum()))
        self._table = self._fill_table(settings)
        self._openings = self._price_openings()
        self.value = float(self._openings.min())

    def mixture(self, states: States) -> tuple[np.ndarray, np.ndarray]:
        """The table's conditions that stand for each state, and their weights: two arrays [state, part]."""
        if states.belief.shape[1]:
            points = np.tile(np.arange(states.belief.shape[1]), (len(states.belief), 1))
            return points, np.array(states.belief, float, order="C")
        return np.rint(states.wear).astype(np.int64)[:, None], np.ones((len(states.wear), 1))

    def prices(self, states: States, keys: np.ndarray, rows: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        prices = self._later_prices(keys, *self.mixture(states))[1]
        first = keys[rows] == self.sets.size - 1
        prices[first, 0], prices[first, 1] = self._openings[jobs[first]], np.inf
        return prices

    @cached_property
    def path(self) -> Plan:  # type: ignore[override]
        """What `decide` does while the condition stays as it began, without the cost of building states."""
        mixture = self.mixture(first_states(self.problem))
        actions = [2 * _first_cheapest(self._openings)]
        keys = np.array([self.sets.size - 1 - self.sets.weights[actions[0] // 2]])
        while keys[0]:
            offers, prices = self._later_prices(keys, *mixture)
            offer, pm = divmod(_first_cheapest(prices), 2)
            actions.append(2 * offers.job[offer] + pm)
            keys[0] -= offers.weight[offer]
        return plan_from(self.problem, [self.sets.sequence(actions)])

    def _later_prices(
        self, keys: np.ndarray, points: np.ndarray, parts: np.ndarray
    ) -> tuple[Offers, np.ndarray]:
        tariff = tariff_of(self.problem)
        offers = self.sets.offers(keys, tariff)
        prices = np.zeros((len(offers.job), 2))
        _price(self._pace, tariff.prices, self._means, self._table, keys, offers, points, parts, prices)
        return offers, prices

    def _price_openings(self) -> np.ndarray:
        """The value of each first job, which runs in the starting condition and without a PM."""
        tariff, law = tariff_of(self.problem), law_of(self.problem.machines[0])
        _, jobs = self.sets.available(np.array([self.sets.size - 1]))
        times, openings = tariff.times[jobs], np.full(len(tariff.times), np.inf)
        durations = times * law["slowdown"][int(law["wear"])]  # with all the work left there is no fatigue
        cost_of = running_cost.py_func  # type: ignore[attr-defined]  # as Python, it needs no compiling
        openings[jobs] = cost_of(tariff.prices, tariff.holding.sum(), 0.0, 0.0, durations, times)
        if len(tariff.times) > 1:
            keys = self.sets.size - 1 - self.sets.weights[jobs]
            seconds, prices = self._later_prices(keys, *self.mixture(first_states(self.problem, len(keys))))
            openings[jobs] += np.minimum.reduceat(prices.ravel(), 2 * seconds.first[:-1])
        return openings

    def _fill_table(self, settings: Settings) -> np.ndarray:
        tariff, sets, width = tariff_of(self.problem), self.sets, len(self._means)
        kinds = len(sets.jobs) if isinstance(sets, Lattice) else 1
        seconds_each = width * (kinds + width) * 2.5e-10
        check_size(as_float(sets.size) * width * 8, as_float(sets.size) * seconds_each, settings)
        table, size = np.empty((sets.size, width)), sets.block_size(_BLOCK / width)
        table[0] = 0.0
        # The length of a tuple is known to the compiler, which then unrolls the loops of the usual case.
        means: Any = tuple(self._means) if width == 4 else self._means
        model = (self._pace, tariff.prices, means, self._markov.transitions)
        rows, scratch = sets.offers(np.arange(size), tariff), np.empty((3, size * width))
        at_once = min(0.1 / seconds_each / size, 10_000)
        for low, high in in_blocks(0, sets.size // size, at_once, settings, "solving exactly"):
            blocks = sets.offers(size * np.arange(low, high), tariff)
            _sweep(*model, rows, blocks, low, table.reshape(-1), *scratch)
        return table


def _first_cheapest(prices: np.ndarray) -> int:
    least = prices.item(prices.argmin())
    return int((prices <= least + TIE * abs(least)).argmax())


@unmanaged
def _price(
    pace: _Pace,
    prices: Prices,
    means: np.ndarray,
    table: np.ndarray,
    keys: np.ndarray,
    offers: Offers,
    points: np.ndarray,
    parts: np.ndarray,
    values: np.ndarray,
) -> None:
    """Add to `values[offer, pm]` its step's cost and the value after it."""
    for row in range(len(keys)):
        longer, held = stretch(pace, offers.work[row] / pace.work), offers.holding[row]
        for offer in range(offers.first[row], offers.first[row + 1]):
            time, child = offers.time[offer], keys[row] - offers.weight[offer]
            for pm in range(2):
                for part in range(points.shape[1]):
                    column = pm * (len(means) // 2) + points[row, part]
                    duration = pm * pace.pm_time + time * longer * means[column]
                    cost = running_cost(prices, held, float(pm), 0.0, duration, time)
                    values[offer, pm] += parts[row, part] * (cost + table[child, column])


@compiled(_nrt=False, fastmath=True)
def _sweep(
    pace: _Pace,
    prices: Prices,
    means: np.ndarray,
    transitions: np.ndarray,
    rows: Offers,
    blocks: Offers,
    low: int,
    table: np.ndarray,
    rates: np.ndarray,
    best: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Fill the flat `table` from block `low` on. A set is the union of one of `blocks` and one of `rows`.

    The last three arrays are scratch space, each as long as a block of the table.
    """
    width, size = len(means), len(means) // 2
    at = np.uint64  # an unsigned index is not tested for being negative
    for block in range(len(blocks.work)):
        work, held, begin = blocks.work[block], blocks.holding[block], (low + block) * len(rates)
        first_row = 0 if begin else 1  # the empty set has no step
        for row in range(first_row, len(rows.work)):
            spare[at(row)] = stretch(pace, (work + rows.work[at(row)]) / pace.work)
        for row in range(first_row, len(rows.work)):
            longer, holding = spare[at(row)], held + rows.holding[at(row)]
            for column in range(width):
                rate = running_cost(prices, holding, 0.0, 0.0, longer * means[column], 1.0)
                rates[at(row * width + column)] = rate  # for each unit of a job's nominal time
        for entry in range(len(rates)):
            best[entry] = 1e300
        for offer in range(blocks.first[block], blocks.first[block + 1]):
            time, child = blocks.time[offer], begin - blocks.weight[offer] * width
            for entry in range(len(rates)):
                # In place, this would compile to masked stores, which some processors do very slowly.
                spare[entry] = min(best[entry], time * rates[entry] + table[at(child + entry)])
            best, spare = spare, best
        # The first few jobs lead to earlier sets of this block, so these go set by set.
        for row in range(first_row, len(rows.work)):
            own = row * width
            pm_cost = running_cost(prices, held + rows.holding[at(row)], 1.0, 0.0, pace.pm_time, 0.0)
            for before in range(0, size, 2):  # two conditions share a pass; an odd last one is taken twice
                one, two = own + before, own + min(before + 1, size - 1)
                plain_one, pm_one = best[at(one)], best[at(one + size)]
                plain_two, pm_two = best[at(two)], best[at(two + size)]
                offer = rows.first[at(row + 1)]
                while offer > rows.first[at(row)]:  # backward, so that the newest entries are read last
                    offer -= 1
                    time, child = rows.time[at(offer)], begin - rows.weight[at(offer)] * width
                    plain_one = min(plain_one, time * rates[at(one)] + table[at(child + one)])
                    plain_two = min(plain_two, time * rates[at(two)] + table[at(child + two)])
                    pm_one = min(pm_one, time * rates[at(one + size)] + table[at(child + one + size)])
                    pm_two = min(pm_two, time * rates[at(two + size)] + table[at(child + two + size)])
                spare[at(one)] = min(plain_one, pm_cost + pm_one)
                spare[at(two)] = min(plain_two, pm_cost + pm_two)
            for before in range(size):
                plain = after_pm = 0.0
                for after in range(size):
                    plain += transitions[before, after] * spare[at(own + after)]
                    after_pm += transitions[at(size + before), after] * spare[at(own + after)]
                table[at(begin + own + before)], table[at(begin + own + size + before)] = plain, after_pm
