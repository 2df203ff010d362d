"""A lower bound from batches between PMs, where only a batch's total work matters.

That is so under minimal repair, and for a fixed life that no job exceeds: there a failure is a renewal like a
PM, and each is charged the cheaper of the two. Nothing that happens is worth reacting to, so the bound holds
for policies too. A linear programme chooses batches, in fractions, so that every job is done and the latest
machine ends soonest. It starts with a few batches, and a knapsack finds those that the jobs' prices favour.

The bound does not trust the programme. For any prices λ ≥ 0, and weights w ≥ 0 of the machines that sum to 1,

    value ≥ Σ λ + Σ over all batches of (w × its cost - its jobs' λ),

and each machine has one opening batch, and there are no more later ones than jobs. Times that share no unit
are rounded down, which is safe as no batch costs less for more work. Whole values round the bound up.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.model.hazard import FIXED
from maintgym.model.machine import Machine, law_of
from maintgym.model.objectives import Prices
from maintgym.model.plan import Plan, plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.effort import common_unit, planned_seconds, whole_cells
from maintgym.solvers.bounds.highs import Programme
from maintgym.solvers.bounds.parallel_machines import unnamed
from maintgym.solvers.bounds.pm_interval import hazards_from
from maintgym.solvers.plans.knapsack import Knapsack
from maintgym.solvers.plans.minimal_repair_plan import largest_batch
from maintgym.solvers.plans.partitions import Subsets
from maintgym.solvers.shared.method import Settings

_MOST_KINDS = 1000
_CELLS, _MOST_STEPS = 2**13, 2e7  # of the knapsack: the cells if times must be rounded, and cells × jobs
_NEW_LOADS = 6  # batches that join in one round, for each kind of machine
_ROUNDS_A_SECOND = 300
_GAIN = 1e-9  # of a job's cost: a batch that gains less is not wanted
_SMOOTHING = 0.7


class Batch(NamedTuple):
    machine: int  # its kind
    later: bool  # it follows a PM
    jobs: tuple[int, ...]  # their kinds


def renewal_cost(machine: Machine, prices: Prices) -> float:
    law = law_of(machine)
    pm, failure = prices.pm + prices.time * law["pm_time"], prices.failure + prices.time * law["repair_time"]
    return float(min(pm, failure) if law["repair_renews"] else pm)


def rounded_up(problem: Problem, bound: float) -> float:
    """Without failures that cost by the load, a value is at least some work plus whole renewals."""
    tariff, machines = tariff_of(problem), problem.machines
    if any(law_of(machine)["job_resumes"] for machine in machines):
        return bound
    renewals = np.array([renewal_cost(machine, tariff.prices) for machine in machines])
    if len(machines) == 1:
        fixed, unit = (tariff.prices.time - tariff.prices.work) * tariff.times.sum(), renewals[0]
    else:
        fixed, unit = 0.0, common_unit(np.append(tariff.times, renewals), 1e-7 * tariff.times.sum()) or 0.0
    if not unit > 1e-9 * abs(bound):
        return bound
    return max(bound, float(fixed + unit * math.ceil((bound - fixed) / unit - 1e-5)))


class Batches:
    """The programme. Its rows are the kinds of job, then each kind of machine's finish and its opening."""

    def __init__(self, problem: Problem, width: float, lengths: np.ndarray, largest: float) -> None:
        """`lengths` has each job's time in cells of this `width`. No batch has more work than `largest`."""
        tariff, machines = tariff_of(problem), list(map(unnamed, problem.machines))
        kinds = list(dict.fromkeys(machines))
        self.problem, self.kind_of_machine = problem, [kinds.index(machine) for machine in machines]
        self.machines = np.bincount(self.kind_of_machine).astype(float)
        self.is_new = [law_of(kind)["wear"] == 0 for kind in kinds]
        self.is_exact = np.allclose(width * lengths, tariff.times, rtol=1e-12, atol=0)
        self.lengths, self.kind_of, self.counts = np.unique(lengths, return_inverse=True, return_counts=True)
        loads = width * np.arange(max(int(whole_cells(largest, width)), self.lengths[-1]) + 1)
        rate = tariff.prices.time - tariff.prices.work
        costs = np.array([_overheads(kind, tariff.prices, loads) for kind in kinds])
        # Counted apart: on one machine all the work itself, and among equal ones what rounding took off it.
        self.apart = rate * tariff.times.sum() if len(machines) == 1 else 0.0
        if len(machines) > 1:
            costs += rate * loads
            if len(kinds) == 1 and not self.is_exact:
                self.apart = rate * (tariff.times - width * lengths).sum() / len(machines)
        self.scale = float(np.median(costs[:, 1, self.lengths].min(axis=0))) or 1.0
        self.costs = np.where(
            costs < 1e8 * self.scale, costs / self.scale, np.where(costs < np.inf, 1e8, np.inf)
        )
        self.left, self.openings, self.room = self.counts.copy(), self.machines.copy(), len(loads) - 1
        self.programme = Programme(*self._limits())
        finish = np.concatenate([np.zeros(len(self.counts)), -self.machines, np.zeros(len(kinds))])
        self.programme.add(np.array([self.machines.sum()]), finish[None])
        self._duals = np.zeros(self.programme.rows)  # those with the best bound
        self.columns: dict[Batch, None] = {}  # in order, after that of the finish
        best = self.costs[:, 1, self.lengths].argmin(axis=0).tolist()
        singles = [Batch(machine, True, (kind,)) for kind, machine in enumerate(best)]
        self.add([*singles, *(Batch(machine, False, ()) for machine in range(len(kinds)))])

    @classmethod
    def of(cls, problem: Problem, settings: Settings, round_up: bool = False) -> "Batches | None":
        """With times rounded up its batches can all be run, and it gives no bound."""
        tariff, seconds = tariff_of(problem), planned_seconds(settings)
        times = tariff.times
        if settings.seconds_left() <= 0:
            return None
        largest = max(_largest(machine, problem) for machine in set(map(unnamed, problem.machines)))
        distinct, counts = np.unique(times, return_counts=True)
        items = np.log2(2 * np.minimum(counts, largest / distinct + 1)).sum()
        cells = min(_MOST_STEPS * min(seconds, 1.0) / items, 2**17)
        if cells < 100:
            return None
        unit = common_unit(times, largest / cells)
        width = unit or largest / min(cells, _CELLS)
        lengths = (
            np.ceil(times / width).astype(np.int64) if round_up and not unit else whole_cells(times, width)
        )
        if len(np.unique(lengths)) > min(_MOST_KINDS, 300 * math.sqrt(seconds)):
            return None
        return cls(problem, width, np.minimum(lengths, whole_cells(largest, width)), largest)

    def add(self, batches: list[Batch]) -> int:
        """Returns how many were new."""
        batches = [batch for batch in dict.fromkeys(batches) if batch not in self.columns]
        entries, size = np.zeros((len(batches), self.programme.rows)), len(self.counts)
        for row, batch in zip(entries, batches, strict=True):
            row[:size] = np.bincount(np.array(batch.jobs, np.int64), minlength=size)
            row[size + batch.machine] = self.cost(batch)
            row[size + len(self.machines) + batch.machine] = not batch.later
        if batches:
            self.programme.add(np.zeros(len(batches)), entries)
        self.columns |= dict.fromkeys(batches)
        return len(batches)

    def cost(self, batch: Batch) -> float:
        return float(self.costs[batch.machine, int(batch.later), self.lengths[list(batch.jobs)].sum()])

    def restrict(self, left: np.ndarray, openings: np.ndarray) -> None:
        """From here on only these jobs are to be done, with these opening batches."""
        self.left, self.openings = left, openings
        self.programme.set_limits(*self._limits())

    def generate(self, settings: Settings, step: float = 0.0) -> float:
        """Add batches until none gains, and return the best bound.

        If values are multiples of `step`, it ends once the next multiple is settled.
        """
        bound, centre = -math.inf, None
        for _ in range(1 + int(_ROUNDS_A_SECOND * planned_seconds(settings))):
            if not self.programme.solve(settings):
                break
            duals, added = self.programme.duals, 0
            # The programme's prices swing. Those nearer the best so far find better batches.
            for prices in (
                (duals,) if centre is None else (_SMOOTHING * centre + (1 - _SMOOTHING) * duals, duals)
            ):
                found, batches = self._priced(prices)
                if found > bound:
                    bound, centre, self._duals = found, prices, prices
                if added := self.add([batch for batch in batches if self._reduced(batch, duals) < -_GAIN]):
                    break
            value = self.programme.value / self.machines.sum() * self.scale
            if not added or (step and math.ceil(bound / step - 1e-6) >= value / step - 1e-6):
                break
        return self.apart + bound

    def least_values(self) -> np.ndarray:
        """[kind of machine, opening or later, load]: no plan that has such a batch costs less."""
        prices, weights, _ = self._parts(self._duals)
        net = (
            weights[:, None, None] * self.costs - Knapsack(self.lengths, self.left, prices, self.room).earned
        )
        openings, later = net[:, 0].min(axis=1), min(net[:, 1].min(), 0.0)
        net[:, 0] -= openings[:, None]
        total = prices @ self.left + self.openings @ openings + self.left.sum() * later + net
        return self.apart + total / (weights @ self.machines) * self.scale

    def plan(self, machines: list[list[Batch]]) -> Plan:
        waiting = [np.flatnonzero(self.kind_of == kind).tolist() for kind in range(len(self.counts))]
        sequences = []
        for kind, batches in zip(self.kind_of_machine, machines, strict=True):
            order: list[int] = []
            pms = []
            for batch in sorted(batches, key=lambda batch: batch.later):
                pm = batch.later and (bool(order) or not self.is_new[kind])
                order += [waiting[job].pop() for job in batch.jobs]
                pms += [pm and place == 0 for place in range(len(batch.jobs))]
            sequences.append((order, pms))
        return plan_from(self.problem, sequences)

    def _limits(self) -> tuple[np.ndarray, np.ndarray]:
        none = np.zeros(len(self.machines))
        lower = np.concatenate([self.left, none - np.inf, self.openings])
        return lower, np.concatenate([self.left + np.inf, none, self.openings])

    def _parts(self, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The jobs' prices, and the weight and the price of an opening for each kind of machine."""
        prices, weights, openings = np.split(duals, [len(self.counts), len(self.counts) + len(self.machines)])
        return np.maximum(prices, 0.0), np.maximum(-weights, 1e-12), openings

    def _reduced(self, batch: Batch, duals: np.ndarray) -> float:
        prices, weights, openings = self._parts(duals)
        net = weights[batch.machine] * self.cost(batch) - prices[list(batch.jobs)].sum()
        return net if batch.later else net - openings[batch.machine]

    def _priced(self, duals: np.ndarray) -> tuple[float, list[Batch]]:
        """The bound at these prices, and the batches with the least net costs."""
        prices, weights, _ = self._parts(duals)
        knapsack = Knapsack(self.lengths, np.where(prices > 0, self.left, 0), prices, self.room)
        weighted, earned = weights[:, None, None] * self.costs, knapsack.earned
        net = weighted - earned
        batches = [
            Batch(machine, bool(later), knapsack.jobs(load))
            for machine, later in np.ndindex(net.shape[:2])
            for load in _least(net[machine, later], _NEW_LOADS if later else 1)
        ]
        # Either every job is charged the largest gain of a later batch, or all prices fall until none gains.
        charged = prices @ self.left + self.openings @ net[:, 0].min(axis=1)
        charged += self.left.sum() * min(net[:, 1].min(), 0.0)
        part = float((weighted[:, 1, earned > 0] / earned[earned > 0]).min(initial=1.0))
        openings = (weighted[:, 0, earned >= 0] - part * earned[earned >= 0]).min(axis=1)
        total = max(charged, part * prices @ self.left + self.openings @ openings)
        total -= 1e-13 * prices @ self.left  # for the digits that large prices lose
        return float(total / (weights @ self.machines) * self.scale * (1 - 1e-12)), batches


def _least(values: np.ndarray, count: int) -> list[int]:
    """Where the least finite values are."""
    places = np.argpartition(values, count)[:count] if count < len(values) else np.arange(len(values))
    return sorted(places[values[places] < np.inf].tolist())


def _largest(machine: Machine, problem: Problem) -> float:
    """Some best plan has no batch with more work."""
    tariff, law = tariff_of(problem), law_of(machine)
    if law["life"]["family"] == FIXED:
        largest = law["life"]["scale"] * (1 + 1e-9)
    else:
        largest = largest_batch(machine, tariff.prices, Subsets(tariff.times))
    return float(min(max(largest, tariff.times.max()), tariff.times.sum()))


def _overheads(machine: Machine, prices: Prices, loads: np.ndarray) -> np.ndarray:
    """[opening or later, load]: a batch's cost beyond its work."""
    law = law_of(machine)
    failures = np.array([hazards_from(law, age, loads) for age in (law["wear"], 0.0)])
    failures[:, 0] = 0.0
    if law["repair_renews"]:
        costs = np.where(failures > 0, np.inf, 0.0)
    else:
        costs = (prices.failure + prices.time * law["repair_time"]) * failures
    return costs + np.array([[0.0], [renewal_cost(machine, prices)]])
