"""The fewest PMs on one machine with a fixed life, which is bin packing.

It dives: it takes the batches that the linear programme of `batch_columns` uses most, and solves that again
for the jobs that are left. Where those no longer fit the bound's number of batches, it backs up and tries
another, for a limited number of departures from the first choice.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from maintgym.model.plan import Plan
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.effort import is_timed, planned_seconds
from maintgym.solvers.plans.batch_columns import Batch, Batches, renewal_cost
from maintgym.solvers.shared.method import Settings

_NODES_A_SECOND = 200
_MOST_DEPARTURES = 6


def packed_plan(problem: Problem, settings: Settings) -> Plan | None:
    """The best plan that the dives find, if they find one in time."""
    batches = Batches.of(problem, settings, round_up=True)
    renewal = renewal_cost(problem.machines[0], tariff_of(problem).prices)
    if batches is None or not renewal:
        return None
    diver = _Diver(batches, renewal, settings)
    for departures in range(_MOST_DEPARTURES + 1):
        diver.search(departures)
    return batches.plan([diver.best]) if diver.best else None


_Node = tuple[list[Batch], frozenset[Batch], int]  # the batches taken, those barred, and departures left


class _Diver:
    def __init__(self, batches: Batches, renewal: float, settings: Settings) -> None:
        self.batches, self.renewal, self.settings = batches, renewal, settings
        self.nodes = math.inf if is_timed(settings) else _NODES_A_SECOND * planned_seconds(settings)
        self.best: list[Batch] = []
        self.fewest, self.floor = math.inf, -1  # PMs: of the best so far, and of the programme
        self._jobs = np.zeros((0, len(batches.counts)), np.int16)  # [column, kind]

    def search(self, departures: int) -> None:
        stack: list[Iterator[_Node]] = [iter([([], frozenset(), departures)])]
        while stack and self.fewest > self.floor and self.nodes > 0 and self.settings.seconds_left() > 0:
            if node := next(stack[-1], None):
                stack.append(self._children(*node))
            else:
                stack.pop()

    def _children(self, taken: list[Batch], barred: frozenset[Batch], departures: int) -> Iterator[_Node]:
        batches, pms = self.batches, sum(batch.later for batch in taken)
        left = batches.counts - self._counts([kind for batch in taken for kind in batch.jobs])
        if not left.any():
            if pms < self.fewest:
                self.best, self.fewest = taken, pms
            return
        self.nodes -= 1
        opened = len(taken) > pms
        self._allow(left)
        batches.restrict(left, np.array([0.0 if opened else 1.0]))
        bound = batches.generate(self.settings, self.renewal) - batches.apart
        if bound == -math.inf:
            return
        needed = pms + math.ceil(bound / self.renewal - 1e-6)
        self.floor = self.floor if taken else needed
        amounts, columns = batches.programme.amounts[1:], list(batches.columns)
        used = [
            (columns[at], amounts[at]) for at in np.argsort(-amounts, kind="stable") if amounts[at] > 1e-6
        ]
        used = [(batch, amount) for batch, amount in used if batch not in barred and batch.jobs]
        for tried, (batch, _) in zip(range(departures + 1), used, strict=False):
            if needed >= self.fewest:
                return
            whole = [each for each, amount in used for _ in range(int(amount + 1e-6))]
            chosen = _fitting(whole if whole and not tried and not departures else [batch], left)
            yield [*taken, *chosen], barred | {each for each, _ in used[:tried]}, departures - tried

    def _counts(self, kinds: Sequence[int]) -> np.ndarray:
        return np.bincount(np.array(kinds, np.int64), minlength=len(self.batches.counts))

    def _allow(self, left: np.ndarray) -> None:
        """Only batches whose jobs are all left."""
        new = list(self.batches.columns)[len(self._jobs) :]
        rows = [self._counts(batch.jobs) for batch in new]
        self._jobs = np.vstack([self._jobs, *rows], dtype=np.int16, casting="unsafe")
        self.batches.programme.allow(np.append(True, (self._jobs <= left).all(axis=1)))


def _fitting(batches: list[Batch], left: np.ndarray) -> list[Batch]:
    """Each batch without the jobs that those before it have taken."""
    spare, kept = left.copy(), []
    for batch in batches:
        jobs = []
        for kind in batch.jobs:
            if spare[kind]:
                jobs.append(kind)
                spare[kind] -= 1
        if jobs:
            kept.append(batch._replace(jobs=tuple(jobs)))
    return kept
