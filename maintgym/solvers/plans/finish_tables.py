"""For one machine, the earliest expected finish of every set of jobs, over all orders and PMs."""

import math

import numpy as np

from maintgym.model.machine import Machine, law_of
from maintgym.model.problem import Problem
from maintgym.solvers.bounds.parallel_machines import unnamed
from maintgym.solvers.bounds.preemptive import MAKESPAN
from maintgym.solvers.plans.minimal_repair_plan import batch_failures, largest_batch
from maintgym.solvers.plans.partitions import SUM, Batch, Parts, Subsets, extend, trace
from maintgym.solvers.plans.restart_orders import best_orders, deepest
from maintgym.solvers.shared.budget import as_float
from maintgym.solvers.shared.method import Settings


class FinishTable:
    """`finishes` has an entry for each set, which is inf if it would be above the ceiling."""

    def __init__(self, machine: Machine, sets: Subsets, ceiling: float, settings: Settings) -> None:
        law, cap = law_of(machine), ceiling
        self._sets, self._orders = sets, None
        if law["repair_renews"]:
            self._orders = best_orders(law, sets, ceiling, settings)
            values, costs = (orders.overheads.copy() for orders in self._orders)
        else:
            cap = min(cap, largest_batch(machine, MAKESPAN, sets))
            values, costs = (batch_failures(law, age, sets, cap, settings) for age in (law["wear"], 0.0))
            for failures in (values, costs):
                np.multiply(failures, law["repair_time"], out=failures, where=failures < math.inf)
        costs += law["pm_time"]
        self._last_parts = np.zeros(sets.size, np.int32)
        parts = Parts(SUM, costs, cap, reach=ceiling)
        extend(sets, parts, values, values, self._last_parts, settings, f"batching jobs for {machine.name}")
        values += sets.loads
        values[values > ceiling] = math.inf
        self.finishes = values

    def batches(self, number: int) -> list[Batch]:
        """The batches behind a set's finish."""
        first, later = trace(self._last_parts, number)
        return [(False, self._order(first, False)), *((True, self._order(batch, True)) for batch in later)]

    def _order(self, batch: int, pm: bool) -> list[int]:
        kinds = self._sets.kinds_in(batch)
        if self._orders is None:
            return kinds
        orders = self._orders[pm]
        return orders.kinds[orders.rows[batch], : len(kinds)].tolist()


def finish_tables(problem: Problem, sets: Subsets, ceiling: float, settings: Settings) -> list[FinishTable]:
    """A table for each machine; identical machines share one."""
    named = {unnamed(machine): machine for machine in reversed(problem.machines)}
    tables = {kind: FinishTable(machine, sets, ceiling, settings) for kind, machine in named.items()}
    return [tables[unnamed(machine)] for machine in problem.machines]


def tables_size(problem: Problem, sets: Subsets, ceiling: float) -> tuple[float, float]:
    """The bytes of `finish_tables` with its working room, and roughly its seconds."""
    kinds, size = set(map(unnamed, problem.machines)), as_float(sets.size)
    needed, seconds = size * (40 + 12 * len(kinds)), 5e-8 * size * len(kinds)
    if size > 2**40:
        return needed, seconds
    divided = sets.count_by_load(ceiling, lambda count, taken: taken + 1)  # sets, each parted in two
    seconds += 5e-9 * len(kinds) * divided
    if restarts := [machine for machine in kinds if law_of(machine)["repair_renews"]]:
        fitting, depth = sets.count_by_load(ceiling), deepest(sets, ceiling)
        risks, bounds = (
            fitting * len(sets.times),
            sets.count_by_load(ceiling, lambda count, taken: 3 * taken + 1),
        )
        needed += 48 * risks + 8 * depth**2 + len(restarts) * (20 * size + 2 * fitting * depth)
        layers = sum(1 + (law_of(machine)["wear"] > 0) for machine in restarts)
        seconds += layers * (2e-7 * risks + 2e-7 * divided + 2e-9 * bounds)
    return needed, seconds
