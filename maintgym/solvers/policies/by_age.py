"""The optimal policy on a machine that fails, for an objective that does not read the clock.

With R the unfinished jobs and a the age,

    Q(R, a, j) = cost + survival × V(R - j, a + p) + (1 - survival) × V(after a failure),
    V(R, a)    = min(min over j of Q(R, a, j),  PM + V(R, 0)).

If a retry can fail, V(R, 0) stands on both sides, and dividing by the survival solves for it. An age is a sum
of finished jobs' times, and equal sums are one state, so nothing is rounded and the unit does not matter.
The path with no renewal yet, which keeps the starting age, has a value of its own for each R.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, unmanaged
from maintgym.model.job_sets import Lattice
from maintgym.model.laws import branch, expected_step
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Prices, running_cost
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States
from maintgym.solvers.policies.table_policy import TablePolicy
from maintgym.solvers.shared.budget import as_float, check_size, in_blocks
from maintgym.solvers.shared.method import Settings

_SAME = 1e-12  # ages closer than this part of the work are one


class _Table(NamedTuple):
    ages: np.ndarray  # every sum of job times, sorted
    begin: np.ndarray  # a set's entries are begin[key + 1] to begin[key]
    entry_age: np.ndarray  # an index into `ages`, ascending within a set
    value: np.ndarray
    unrenewed_age: np.ndarray  # by key
    unrenewed_value: np.ndarray


class AgePolicy(TablePolicy):
    def __init__(self, problem: Problem, sets: Lattice, settings: Settings) -> None:
        super().__init__(problem, sets)
        self._table = _fill_table(problem, sets, settings)
        self.value = float(self._table.unrenewed_value[-1])

    def prices(self, states: States, keys: np.ndarray, rows: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        tariff, law = tariff_of(self.problem), law_of(self.problem.machines[0])
        holding = self.sets.totals(keys, tariff.holding)[rows]
        pairs = (keys[rows], self.sets.weights[jobs], holding, states.wear[rows], tariff.times[jobs])
        return _prices(law, tariff.prices, self._table, *pairs)

    def age_errors(self, states: States) -> np.ndarray:
        """How far each state's age is from the nearest that the table has for its set."""
        return _age_errors(self._table, self.sets.keys_of(states.left), states.wear)


def count_states(problem: Problem, sets: Lattice, settings: Settings) -> tuple[np.ndarray, float]:
    """The possible ages, and a bound on the number of (set, age) states. Refuses what cannot fit."""
    times, kinds = tariff_of(problem).times, len(sets.jobs)
    check_size(as_float(sets.size) * 100, 0, settings)
    ages, slack, states = np.zeros(1), _SAME * times.sum(), 1.0
    done, subsets = np.zeros(1), np.ones(1)  # by key
    for time, count in zip(times[sets.jobs], sets.counts, strict=True):
        check_size(len(ages) * (count + 1) * 16, 0, settings)
        ages = np.sort((ages + time * np.arange(count + 1)[:, None]).ravel())
        ages = ages[np.diff(ages, prepend=-np.inf) > slack]
        finished = np.arange(count, -1, -1)[:, None]
        done, subsets = (done + time * finished).ravel(), (subsets * (finished + 1)).ravel()
        # More kinds only add ages to a set, so the kinds so far can already rule the whole out.
        states = sets.size * float(np.minimum(subsets, np.searchsorted(ages, done + slack, "right")).mean())
        memory = 12 * states + 28 * len(ages) * kinds + 24 * sets.size
        check_size(memory, states * kinds * 2e-9 + len(ages) * kinds * 5e-7, settings)
    return ages, states


def _fill_table(problem: Problem, sets: Lattice, settings: Settings) -> _Table:
    tariff, law = tariff_of(problem), law_of(problem.machines[0])
    ages, states = count_states(problem, sets, settings)
    times, room = tariff.times[sets.jobs], int(states) + 1 + 2 * len(ages)
    older = np.searchsorted(ages, ages + times[:, None] - 2 * _SAME * tariff.times.sum()).astype(np.int32)
    steps = np.empty((len(times), len(ages), 3))
    for kind, _ in in_blocks(0, len(times), 1, settings, "tabulating risks"):
        _tabulate(law, ages, times[kind], steps[kind])
    begin = np.zeros(sets.size + 1, np.int64)
    table = _Table(ages, begin, np.empty(room, np.int32), np.zeros(room), *np.zeros((2, sets.size)))
    for low, high in in_blocks(0, sets.size, 5e7 * sets.size / states, settings, "listing ages"):
        _list_ages(table, older, sets.counts, sets.strides, sets.size - low - 1, sets.size - high - 1)
    jobs = (times, tariff.holding[sets.jobs], sets.counts, sets.strides)
    scratch = (np.empty(len(times), np.int64), np.empty(len(times)), np.zeros(len(ages), np.int64))
    for low, high in in_blocks(
        1, sets.size, 1e7 * sets.size / states / len(times), settings, "solving exactly"
    ):
        _sweep(law, tariff.prices, table, older, steps, *jobs, low, high, *scratch)
    return table


@compiled
def _tabulate(law: Law, ages: np.ndarray, time: float, steps: np.ndarray) -> None:
    for index in range(len(ages)):
        steps[index, 0], steps[index, 1], steps[index, 2] = _step(law, ages[index], time)


@compiled
def _step(law: Law, age: float, time: float) -> tuple[float, float, float]:
    """Without PM: the chance that the age just grows by `time`, and the expected failures and duration."""
    _, failures, duration = expected_step(law, age, time, 0, 1.0, False)
    return branch(law, age, time, 0, 1.0, False, 0)[0], failures, duration


@compiled
def _list_ages(
    table: _Table, older: np.ndarray, counts: np.ndarray, strides: np.ndarray, first: int, stop: int
) -> None:
    """A set's ages are those of a set with one more job j, merged with the same ages plus j's time."""
    begin, entries = table.begin, table.entry_age
    for key in range(first, stop, -1):
        at, kind = begin[key + 1], 0
        while kind < len(counts) and key // strides[kind] % (counts[kind] + 1) == counts[kind]:
            kind += 1
        if kind == len(counts):
            entries[at], begin[key] = 0, at + 1
            continue
        plain = shifted = begin[key + strides[kind] + 1]
        end, last = begin[key + strides[kind]], -1
        while shifted < end:
            age = older[kind, entries[shifted]]
            if plain < end and entries[plain] <= age:
                age = entries[plain]
                plain += 1
            else:
                shifted += 1
            if age != last:
                entries[at] = last = age
                at += 1
        begin[key] = at


@unmanaged
def _sweep(
    law: Law,
    prices: Prices,
    table: _Table,
    older: np.ndarray,
    steps: np.ndarray,
    times: np.ndarray,
    holding: np.ndarray,
    counts: np.ndarray,
    strides: np.ndarray,
    low: int,
    high: int,
    digits: np.ndarray,
    after_one: np.ndarray,
    places: np.ndarray,
) -> None:
    """The last three arrays are scratch space, as a kernel that allocates is slower to compile.

    `places` has each age's entry in the latest child that had it, which is quicker than merging two lists.
    """
    begin, entries, value = table.begin, table.entry_age, table.value
    at = np.uint64  # an unsigned index is not tested for being negative
    for key in range(low, high):
        held, age = 0.0, law.wear
        for kind in range(len(times)):
            digits[kind] = key // strides[kind] % (counts[kind] + 1)
            held += digits[kind] * holding[kind]
            age += (counts[kind] - digits[kind]) * times[kind]
        renewed = np.inf
        for kind in range(len(times)):
            if digits[kind]:
                after_one[kind] = _nearest(table, key - strides[kind], times[kind])[0]
                grows, failures, duration = steps[kind, 0, 0], steps[kind, 0, 1], steps[kind, 0, 2]
                finishes = grows if law.retry_can_fail else 1.0
                cost = running_cost(prices, held, 0.0, failures, duration, finishes * times[kind])
                renewed = min(renewed, cost / finishes + after_one[kind])
        first, stop = begin[key + 1], begin[key]
        unrenewed = renewed + running_cost(prices, held, 1.0, 0.0, law.pm_time, 0.0)
        for entry in range(first, stop):
            value[entry] = unrenewed
        for kind in range(len(times)):
            if not digits[kind]:
                continue
            child, time = key - strides[kind], times[kind]
            # Both are less the refund for the job's work, which comes only if the job is finished.
            failed = renewed + prices.work * time if law.retry_can_fail else after_one[kind]
            match, end = begin[child + 1], begin[child]
            for entry in range(match, end):
                places[at(entries[at(entry)])] = entry
            for entry in range(first, stop):
                index = at(entries[at(entry)])
                wanted = older[kind, index]
                if match <= places[at(wanted)] < end:
                    match = places[at(wanted)]
                while entries[at(match)] < wanted:  # only if rounding has made two ages of one sum
                    match += 1
                cost = running_cost(prices, held, 0.0, steps[kind, index, 1], steps[kind, index, 2], time)
                cost += failed + steps[kind, index, 0] * (value[at(match)] - failed)
                value[at(entry)] = min(value[at(entry)], cost)
            if law.wear == 0.0:  # then the path with no renewal has the set's greatest age
                unrenewed = value[stop - 1]
                continue
            grows, failures, duration = _step(law, age, time)
            cost = running_cost(prices, held, 0.0, failures, duration, time)
            unrenewed = min(unrenewed, cost + failed + grows * (table.unrenewed_value[child] - failed))
        table.unrenewed_age[key], table.unrenewed_value[key] = age, unrenewed


@compiled
def _age_errors(table: _Table, keys: np.ndarray, ages: np.ndarray) -> np.ndarray:
    errors = np.empty(len(keys))
    for row in range(len(keys)):
        errors[row] = _nearest(table, keys[row], ages[row])[1]
    return errors


@compiled
def _nearest(table: _Table, key: int, age: float) -> tuple[float, float]:
    """The value at the nearest age that the set can have, and how far away that age is."""
    if key == 0:
        return 0.0, 0.0
    low, high = table.begin[key + 1], table.begin[key] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table.ages[table.entry_age[middle]] <= age else (low, middle)
    below, above = abs(age - table.ages[table.entry_age[low]]), abs(table.ages[table.entry_age[high]] - age)
    if abs(age - table.unrenewed_age[key]) < min(below, above):
        return table.unrenewed_value[key], abs(age - table.unrenewed_age[key])
    return table.value[low if below <= above else high], min(below, above)


@compiled
def _prices(
    law: Law,
    prices: Prices,
    table: _Table,
    keys: np.ndarray,
    weights: np.ndarray,
    holding: np.ndarray,
    ages: np.ndarray,
    times: np.ndarray,
) -> np.ndarray:
    values = np.zeros((len(keys), 2))
    for row in range(len(keys)):
        for pm in range(2):
            for index in range(law.branches):
                chance, age, finished, failures, duration = branch(
                    law, ages[row], times[row], pm, 1.0, False, index
                )
                work, key = (times[row], keys[row] - weights[row]) if finished else (0.0, keys[row])
                cost = running_cost(prices, holding[row], pm, failures, duration, work)
                values[row, pm] += chance * (cost + _nearest(table, key, age)[0])
    return values
