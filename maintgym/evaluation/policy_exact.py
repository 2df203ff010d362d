"""The exact expectation of a policy, by carrying probability forward over the states that it reaches.

A layer holds the states in which equally many jobs are finished. Clocks stop at the due date: from there
on, tardiness is charged as time passes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.randomness import subkey
from maintgym.model.laws import branch, duration_atoms
from maintgym.model.laws.atoms import single_atom
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Tariff, running_cost
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States

Chooser = Callable[[States], tuple[np.ndarray, np.ndarray, np.ndarray]]
"""Gives the actions taken in a batch of states, as (row of the state, action, its chance)."""

_SET, _JOB, _FINISHED, _WEAR, _CLOCK, _MASS = range(6)
_NEGLIGIBLE = 1e-17

OUTCOMES_A_SECOND = 1.5e7  # roughly; budgets count the outcomes of steps


class TooManyStatesError(Exception):
    """An exact evaluation is not feasible."""


class Layer(NamedTuple):
    sets: np.ndarray  # bool [set, job]: the distinct sets of unfinished jobs
    set: np.ndarray  # the rest have an entry for each state
    wear: np.ndarray
    clock: np.ndarray
    mass: np.ndarray


class Flow:
    """Moves layers forward for one problem, on one grid, within a budget of work."""

    def __init__(
        self, problem: Problem, cell: float, tell_interrupted: bool, budget: float = math.inf
    ) -> None:
        self.law, self.tariff = law_of(problem.machines[0]), tariff_of(problem)
        self.cell, self.tell_interrupted, self.budget = cell, tell_interrupted, budget
        self.reads_clock = self.tariff.reads_clock
        self.codes = np.random.default_rng(0).integers(2**63, size=len(problem.jobs)).astype(np.uint64)
        tariff = self.tariff
        self.per_job = np.column_stack([tariff.times / tariff.times.sum(), tariff.holding, tariff.late])

    def begin(self, start: float) -> tuple[Layer, float]:
        """The first layer, and the cost of waiting for it."""
        due, sets = self.tariff.prices.due, np.ones((1, len(self.codes)), bool)
        layer = Layer(sets, np.zeros(1, np.int64), *np.array([[self.law["wear"]], [min(start, due)], [1.0]]))
        return layer, self.tariff.waiting_cost(start) + self.tariff.late.sum() * max(start - due, 0.0)

    def finish_one(self, layer: Layer, choose: Chooser) -> tuple[Layer, np.ndarray]:
        """The next layer, and the expected (cost, PMs, failures) on the way to it."""
        sets, first = layer.sets, bool(layer.sets[0].all())
        sums, codes = sets @ self.per_job, sets @ self.codes
        rows = np.empty((len(layer.set), 6))
        rows[:, _SET], rows[:, _JOB], rows[:, _WEAR:] = layer.set, -1, np.column_stack(layer[2:])
        totals, done, done_keys = np.zeros(3), [], []
        retry_keys, ratios, last_round = np.empty(0, np.uint64), np.empty(0), False
        while len(rows):
            self.spend(len(rows) * (10 + len(self.codes) / 4) + 5000)
            wear, clock = rows[:, _WEAR].copy(), rows[:, _CLOCK].copy()
            interrupted = (rows[:, _JOB] if self.tell_interrupted else np.full(len(rows), -1)).astype(
                np.int64
            )
            left = sets[rows[:, _SET].astype(np.int64)]
            taken, actions, chances = choose(States(left, wear, clock, interrupted, np.empty((len(rows), 0))))
            sources = rows[taken]
            sources[:, _MASS] *= chances
            order = np.lexsort((sources[:, _WEAR], actions, sources[:, _SET]))
            settings = (
                self.cell,
                float(min(self.budget, 1e18)),
                first,
                self.reads_clock,
                self.tell_interrupted,
            )
            after, keys, work = _advance(
                self.law,
                self.tariff,
                sums,
                codes,
                self.codes,
                sources[order],
                actions[order],
                settings,
                totals,
            )
            self.spend(work)
            finished = after[:, _FINISHED] > 0
            done.append(after[finished])
            done_keys.append(keys[finished])
            if last_round or finished.all():
                break
            before, rows, keys = rows, after[~finished], keys[~finished]
            rows, keys = rows[np.argsort(keys)], np.sort(keys)
            # Once the retries keep their states and shrink at steady rates, sum the geometric series.
            latest = rows[:, _MASS] / before[:, _MASS] if np.array_equal(keys, retry_keys) else np.empty(0)
            last_round = 0 < len(latest) == len(ratios) and np.allclose(latest, ratios, rtol=1e-11, atol=0)
            if last_round:
                rows[:, _MASS] /= 1 - latest
            retry_keys, ratios = keys, latest
        return self._layer(sets, codes, np.concatenate(done), np.concatenate(done_keys)), totals

    def spend(self, work: float) -> None:
        self.budget -= work
        if self.budget < 0:
            raise TooManyStatesError

    def _layer(self, sets: np.ndarray, codes: np.ndarray, rows: np.ndarray, keys: np.ndarray) -> Layer:
        _, kept, merged = np.unique(keys, return_index=True, return_inverse=True)
        mass, rows = np.bincount(merged, rows[:, _MASS]), rows[kept]
        parent, job = rows[:, _SET].astype(np.int64), rows[:, _JOB].astype(np.int64)
        _, example, index = np.unique(codes[parent] - self.codes[job], return_index=True, return_inverse=True)
        self.spend(len(example) * len(self.codes) / 4)
        new_sets = sets[parent[example]]
        new_sets[np.arange(len(example)), job[example]] = False
        return Layer(new_sets, index, rows[:, _WEAR].copy(), rows[:, _CLOCK].copy(), mass)


@compiled
def _advance(
    law: Law,
    tariff: Tariff,
    sums: np.ndarray,  # [set, (share, holding, late)]
    set_codes: np.ndarray,
    job_codes: np.ndarray,
    sources: np.ndarray,
    actions: np.ndarray,
    settings: tuple[float, float, bool, bool, bool],
    totals: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float]:
    """One step from each source, with equal outcomes merged: their rows, their keys and the work done."""
    cell, budget, first, reads_clock, tell_interrupted = settings
    prices, due = tariff.prices, tariff.prices.due
    places = {np.uint64(0): 0}
    rows, keys, size, work = np.empty((64, 6)), np.empty(64, np.uint64), 0, 0.0
    for index in range(law.branches):
        known = (-1, -1, -1.0)
        chance, after, finished, failures, atoms = 0.0, 0.0, True, 0.0, single_atom(0.0)
        for source in range(len(sources)):
            of_set, wear, clock = int(sources[source, _SET]), sources[source, _WEAR], sources[source, _CLOCK]
            job, pm = actions[source] // 2, actions[source] % 2
            time, share = tariff.times[job], sums[of_set, 0]
            if known != (of_set, actions[source], wear):  # sources that differ only in clock come together
                known = (of_set, actions[source], wear)
                chance, after, finished, failures, mean = branch(law, wear, time, pm, share, first, index)
                atoms = single_atom(mean)
                if reads_clock and chance > 0.0:
                    atoms = duration_atoms(law, wear, time, pm, share, index, cell, due)
                work += 3 * len(atoms)
            mass = sources[source, _MASS] * chance
            if mass < _NEGLIGIBLE:
                continue
            done = time if finished else 0.0
            totals[0] += mass * running_cost(prices, sums[of_set, 1], pm, failures, mean, done)
            totals[1] += mass * pm
            totals[2] += mass * failures
            code = set_codes[of_set] - job_codes[job] if finished else set_codes[of_set]
            code = subkey(subkey(code, job if tell_interrupted and not finished else -2), rounded_bits(after))
            work += len(atoms)
            if work > budget:
                return rows[:0], keys[:0], work
            for atom in range(len(atoms)):
                end, part = clock + atoms[atom, 0], mass * atoms[atom, 1]
                if part < _NEGLIGIBLE:
                    continue
                totals[0] += part * sums[of_set, 2] * max(end - due, 0.0)
                if finished:
                    totals[0] += part * tariff.early[job] * max(due - end, 0.0)
                end = min(end, due)
                key = subkey(code, int(end / due * 2.0**36 + 0.5) if due > 0.0 else 0)
                place = places.setdefault(key, size)
                if place < size:
                    rows[place, _MASS] += part
                    continue
                if size == len(rows):
                    rows, keys = np.concatenate((rows, rows)), np.concatenate((keys, keys))
                rows[size, _SET], rows[size, _JOB], rows[size, _FINISHED] = of_set, job, finished
                rows[size, _WEAR], rows[size, _CLOCK], rows[size, _MASS] = after, end, part
                keys[size] = key
                size += 1
                work += 10
    return rows[:size], keys[:size], work


@compiled
def rounded_bits(wear: float) -> int:
    """A whole number that is the same for wears that differ only by rounding, in any unit."""
    fraction, exponent = math.frexp(wear * 1.0000001)  # off the powers of two, where rounding would split
    return int(fraction * 2.0**36 + 0.5) + exponent * 2**37
