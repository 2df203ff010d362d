"""The optimal plan where only a batch's total work matters and times share a unit, as an integer programme.

A batch is a path over loads from 0, with an arc for each job, the longest first (Valério de Carvalho's
model of bin packing). Whole flows are exactly the ways to cut the jobs into batches. Each machine takes some
number of the batches of each load, which fixes its finish. Loads that the prices of `batch_columns` show to
lead above a known plan are left out. HiGHS searches the rest; its proof holds to about seven digits.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from maintgym.solvers.bounds.effort import is_timed, planned_seconds
from maintgym.solvers.plans.batch_columns import Batch, Batches
from maintgym.solvers.shared.method import Settings

TOLERANCE = 1e-7
_MOST_ARCS, _MOST_CHOICES = 6000, 1200
_NODES_A_SECOND = 500
_STOPPED = ("kOptimal", "kTimeLimit", "kInterrupt", "kSolutionLimit")


class Settled(NamedTuple):
    bound: float = -math.inf
    machines: list[list[Batch]] | None = None  # each machine's batches, in the problem's order of machines


def settle(batches: Batches, ceiling: float, settings: Settings) -> Settled:
    """A bound, and the best plan found. `ceiling` is the value of some plan. Nothing if it is too large."""
    allowed = batches.least_values()[batches.kind_of_machine] <= ceiling * (1 + TOLERANCE)
    allowed[:, :, 0] = False
    if not batches.is_exact or not 0 < allowed.sum() <= 2 * _MOST_CHOICES or settings.seconds_left() < 0.5:
        return Settled()
    arcs = _arcs(batches.lengths, batches.counts, int(np.nonzero(allowed)[2].max()))
    if len(arcs) > _MOST_ARCS:
        return Settled()
    model = _Model(batches, arcs, allowed)
    if not model.solve((ceiling * (1 + TOLERANCE) - batches.apart) / batches.scale, settings):
        return Settled()
    bound = batches.apart + batches.scale * model.highs.getInfo().mip_dual_bound
    return Settled(min(bound, ceiling) * (1 - TOLERANCE), model.machines())


def _arcs(lengths: np.ndarray, counts: np.ndarray, room: int) -> list[tuple[int, int]]:
    """(load before, kind): the loads that longer jobs and other jobs of this kind can make."""
    reached, arcs = np.arange(room + 1) == 0, []
    for kind in reversed(range(len(lengths))):
        tails, latest = np.zeros(room + 1, bool), reached.copy()
        for _ in range(min(counts[kind], room // lengths[kind])):
            latest[room + 1 - lengths[kind] :] = False
            tails |= latest
            latest = np.roll(latest, lengths[kind])
            reached |= latest
        arcs += [(load, kind) for load in np.flatnonzero(tails).tolist()]
        if len(arcs) > _MOST_ARCS:
            break
    return arcs


class _Model:
    def __init__(self, batches: Batches, arcs: list[tuple[int, int]], allowed: np.ndarray) -> None:
        self.batches, self.highs = batches, highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.finish = self.highs.addVariable()
        self.flows = {arc: self.highs.addIntegral(ub=int(batches.counts[arc[1]])) for arc in arcs}
        self.taken = [self._machine(*each) for each in zip(batches.kind_of_machine, allowed, strict=True)]
        at_load: dict[int, list] = {}
        of_kind: dict[int, list] = {kind: [] for kind in range(len(batches.counts))}
        for (load, kind), flow in self.flows.items():
            at_load.setdefault(load, []).append(-flow)
            at_load.setdefault(load + int(batches.lengths[kind]), []).append(flow)
            of_kind[kind].append(flow)
        for (_, load), number in (item for taken in self.taken for item in taken.items()):
            at_load.setdefault(load, []).append(-number)
        for load in at_load.keys() - {0}:
            self.highs.addConstr(self.highs.qsum(at_load[load]) == 0)
        for kind, flows in of_kind.items():
            self.highs.addConstr(self.highs.qsum(flows) == int(batches.counts[kind]))

    def _machine(self, kind: int, allowed: np.ndarray) -> dict[tuple[int, int], highspy.highs_var]:
        """How many batches it takes, by (whether they follow a PM, load)."""
        highs, costs, refund = self.highs, self.batches.costs[kind], 0.0
        if self.batches.is_new[kind]:  # its first batch is like any other, less the PM
            allowed, refund = np.array([np.zeros_like(allowed[0]), allowed.any(axis=0)]), float(costs[1, 0])
        taken = {(later, load): highs.addIntegral() for later, load in np.argwhere(allowed).tolist()}
        if openings := [number for (later, _), number in taken.items() if not later]:
            highs.addConstr(highs.qsum(openings) <= 1)
        if taken:
            highs.addConstr(
                highs.qsum(float(costs[key]) * taken[key] for key in taken) - self.finish <= refund
            )
            # Branching on a machine's totals settles far more than on any one load.
            highs.addConstr(highs.qsum(taken.values()) == highs.addIntegral())
            highs.addConstr(
                highs.qsum(load * taken[later, load] for later, load in taken) == highs.addIntegral()
            )
        return taken

    def solve(self, ceiling: float, settings: Settings) -> bool:
        highs = self.highs
        highs.changeColBounds(self.finish.index, 0.0, ceiling)
        highs.setOptionValue("presolve", "off")  # it would remove the totals
        highs.setOptionValue("mip_rel_gap", TOLERANCE / 10)
        highs.setOptionValue("mip_abs_gap", 0.0)
        highs.setOptionValue("time_limit", max(settings.seconds_left(), 0.0))
        if not is_timed(settings):
            highs.setOptionValue("mip_max_nodes", int(_NODES_A_SECOND * planned_seconds(settings)))
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(settings.seconds_left() <= 0))  # Ctrl-C
        highs.minimize(self.finish)
        return highs.getModelStatus().name in _STOPPED

    def machines(self) -> list[list[Batch]] | None:
        """Cuts the flow into paths, each followed back from its load."""
        if not self.highs.getSolution().value_valid:
            return None
        values, lengths = np.rint(self.highs.getSolution().col_value).astype(int), self.batches.lengths
        into: dict[int, list[int]] = {}
        for (load, kind), flow in self.flows.items():
            into.setdefault(load + lengths[kind], []).extend([kind] * values[flow.index])

        def path(load: int) -> tuple[int, ...]:
            kinds = []
            while load:
                kinds.append(into[load].pop())
                load -= lengths[kinds[-1]]
            return tuple(kinds)

        return [
            [
                Batch(kind, bool(key[0]), path(key[1]))
                for key in taken
                for _ in range(values[taken[key].index])
            ]
            for kind, taken in zip(self.batches.kind_of_machine, self.taken, strict=True)
        ]
