"""The optimum for one minimal-repair machine, by dynamic programming over the batches between PMs.

Failures change neither age nor order, so a frozen plan is optimal among all policies. With g(D) the least
cost of doing the set D first,

    g(D) = min(D as one batch from the starting age,  min over B ⊆ D of g(D - B) + PM and batch B).

Under `completion` a batch has a recursion of its own for its order, and delays the jobs that wait.
"""

import math

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.evaluation.plan_exact import machine_costs
from maintgym.model.lifetimes import hazard_increases
from maintgym.model.machine import FailingMachine, Law, Machine, law_of
from maintgym.model.objectives import Prices
from maintgym.model.plan import plan_from, sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.pm_interval import hazards_from
from maintgym.solvers.bounds.preemptive import (
    least_overhead,
    least_overheads,
    preemptive_bound,
    relaxation_of,
)
from maintgym.solvers.plans.partitions import ORDERED, UNORDERED, Batch, Parts, Subsets, extend, trace
from maintgym.solvers.shared.budget import as_float, check_size, checkpoint
from maintgym.solvers.shared.method import Answer, Settings

_STAGE = "comparing batches"
_SETS_A_CALL = 2**18
_FEW_SETS = 2**12  # too few to be worth a bound


def solve_batches(problem: Problem, settings: Settings) -> Answer:
    """The optimal plan under `makespan`, `cost` or `completion`, or an unproved one if time runs out."""
    tariff, machine = tariff_of(problem), problem.machines[0]
    sets = Subsets(tariff.times, tariff.holding)
    check_size(*_size(problem, sets), settings)
    if sets.holding.any():
        batches, proved = _ordered_batches(machine, tariff.prices, sets, settings), True
    else:
        batches, proved = unordered_batches(machine, tariff.prices, sets, settings)
    plan = plan_from(problem, sets.sequences([batches]))
    value = float(machine_costs(problem, sequences_of(problem, plan))[0, 0])
    return Answer(plan, value, proved, value if proved else preemptive_bound(problem))


def largest_batch(machine: Machine, prices: Prices, sets: Subsets, ordered: bool = False) -> float:
    """A load above which a batch of several jobs always gains from one more PM.

    With a convex H, parting x from a load L saves at least H(L) - H(L - x) - H(x) failures, from any age, and
    that grows with L and with the smaller part. In an ordered batch only the last job parts without delaying
    others. Otherwise the longest job or a greedy third can go, and so can a greedy half.
    """
    assert isinstance(machine, FailingMachine)
    if not hazard_increases(machine.lifetime):
        return math.inf
    law, relaxation = law_of(machine), relaxation_of(machine, prices, sets.work)
    loads = sets.times[-1] * np.geomspace(2.0, max(2.0, sets.work / sets.times[-1]), 512)
    smaller = np.full(len(loads), sets.times[-1])
    if not ordered:
        others = loads - sets.times[0]
        smaller = np.maximum(smaller, np.maximum(others / 2, np.minimum(others, loads / 3)))
    whole, larger, parted = (hazards_from(law, 0.0, works) for works in (loads, loads - smaller, smaller))
    gains = relaxation.failure * (whole * (1 - 1e-9) - larger - parted) > relaxation.pm
    return float(loads[np.argmax(gains)]) if gains.any() else math.inf


def batch_failures(law: Law, age: float, sets: Subsets, cap: float, settings: Settings) -> np.ndarray:
    """The expected failures of each set as one batch from `age`; inf above `cap`, except for single jobs."""
    failures = np.full(sets.size, math.inf)
    for start in range(0, sets.size, _SETS_A_CALL):
        checkpoint(settings, "timing batches", start / sets.size)
        wanted = start + np.flatnonzero(sets.loads[start : start + _SETS_A_CALL] <= cap)
        failures[wanted] = hazards_from(law, age, sets.loads[wanted])
    failures[sets.strides] = hazards_from(law, age, sets.times)
    return failures


def unordered_batches(
    machine: Machine, prices: Prices, sets: Subsets, settings: Settings
) -> tuple[list[Batch], bool]:
    """The batches with the least cost of PMs and failures, and whether there was time to prove it."""
    law, relaxation = law_of(machine), relaxation_of(machine, prices, sets.work)
    if relaxation.failure == 0:
        return [(False, sets.kinds_in(sets.size - 1))], True
    cap = largest_batch(machine, prices, sets)
    values = batch_failures(law, law["wear"], sets, cap, settings)
    values *= relaxation.failure
    costs = (
        relaxation.failure * batch_failures(law, 0.0, sets, cap, settings) if law["wear"] else values.copy()
    )
    costs += relaxation.pm
    parts, last_parts = Parts(UNORDERED, costs, cap), np.zeros(sets.size, np.int32)
    least = ceiling = least_overhead(law, relaxation, law["wear"], sets.work)
    singly = float(costs[sets.strides] @ sets.counts)
    slack = singly
    if sets.size > _FEW_SETS:
        cells = np.linspace(0.0, sets.work, min(sets.size // 16, 2**16))
        parts = parts._replace(floors=relaxation.pm + least_overheads(law, relaxation, 0.0, cells))
        slack = max(1e-4 * least, 1e-9 * singly)
    try:
        # A low ceiling leaves few sets to extend. Raise it until a plan comes in under it.
        while values[-1] > ceiling * (1 + 1e-12):
            ceiling, slack = min(least + slack, values[-1]), 4 * slack or math.inf
            extend(
                sets,
                parts._replace(ceiling=ceiling * (1 + 1e-12)),
                values,
                values,
                last_parts,
                settings,
                _STAGE,
            )
        proved = True
    except TimeoutError:
        if values[-1] == math.inf:
            raise
        proved = False
    first, later = trace(last_parts, sets.size - 1)
    return [(False, sets.kinds_in(first)), *((True, sets.kinds_in(batch)) for batch in later)], proved


def _ordered_batches(machine: Machine, prices: Prices, sets: Subsets, settings: Settings) -> list[Batch]:
    law, weights = law_of(machine), sets.table(sets.holding)
    cap = _largest_ordered_batch(machine, prices, sets)
    values, spans, aged_lasts = _order_within(law, law["wear"], prices, sets, cap, settings)
    with np.errstate(invalid="ignore"):  # inf × 0, for a set that is no batch and that nothing waits for
        values += np.nan_to_num(spans * weights[::-1], copy=False, posinf=math.inf)
    costs, spans, lasts = _order_within(law, 0.0, prices, sets, cap, settings)
    costs += law["pm_time"] * weights + prices.pm
    spans += law["pm_time"]
    last_parts = np.zeros(sets.size, np.int32)
    parts = Parts(ORDERED, costs, cap, spans=spans, weights=weights)
    extend(sets, parts, values, values, last_parts, settings, _STAGE)

    def order(batch: int, last_kinds: np.ndarray) -> list[int]:
        kinds = []
        while batch:
            kinds.append(int(last_kinds[batch]))
            batch -= sets.strides[kinds[-1]]
        return kinds[::-1]

    first, later = trace(last_parts, sets.size - 1)
    return [(False, order(first, aged_lasts)), *((True, order(batch, lasts)) for batch in later)]


def _largest_ordered_batch(machine: Machine, prices: Prices, sets: Subsets) -> float:
    """The PM must gain whatever the weight that waits for it, and its gain is linear in that weight."""
    weights = (sets.holding.min(), sets.holding @ sets.counts) if any(prices) else (1.0,)
    return max(largest_batch(machine, prices._replace(time=float(each)), sets, True) for each in weights)


def _order_within(
    law: Law, age: float, prices: Prices, sets: Subsets, cap: float, settings: Settings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of each set as a batch from `age`: its least cost, its time, and its last kind."""
    spans = batch_failures(law, age, sets, cap, settings)
    if law["repair_time"]:
        spans *= law["repair_time"]
    else:
        spans[np.isfinite(spans)] = 0.0
    spans += sets.loads
    costs, lasts = np.full(sets.size, math.inf), np.zeros(sets.size, np.int8)
    costs[0] = 0.0
    for start in range(1, sets.size, _SETS_A_CALL):
        checkpoint(settings, "ordering batches", start / sets.size)
        _choose_last_jobs(sets.counts, sets.strides, sets.holding, spans, costs, lasts, start)
    if prices.failure:
        costs += prices.failure * batch_failures(law, age, sets, cap, settings)
    return costs, spans, lasts


@compiled
def _choose_last_jobs(
    counts: np.ndarray,
    strides: np.ndarray,
    weights: np.ndarray,
    spans: np.ndarray,
    costs: np.ndarray,
    lasts: np.ndarray,
    start: int,
) -> None:
    # The last job ends when the batch does, whatever the order of the others.
    for batch in range(start, min(start + _SETS_A_CALL, len(spans))):
        if spans[batch] == math.inf:
            continue
        digits = batch
        for kind in range(len(counts)):
            digits, present = divmod(digits, counts[kind] + 1)
            if present:
                cost = costs[batch - strides[kind]] + weights[kind] * spans[batch]
                if cost < costs[batch]:
                    costs[batch], lasts[batch] = cost, kind


def _size(problem: Problem, sets: Subsets) -> tuple[float, float]:
    """The bytes needed, and roughly the seconds. The bound often saves most of those."""
    ordered, size = bool(sets.holding.any()), as_float(sets.size)
    needed, per_set, per_pair = (62, 4e-7, 4e-9) if ordered else (36, 6e-8, 1e-10)
    if size > 2**40:
        return needed * size, per_set * size
    largest = _largest_ordered_batch if ordered else largest_batch
    cap = largest(problem.machines[0], tariff_of(problem).prices, sets)
    return needed * size, per_set * size + per_pair * sets.count_pairs(cap)
