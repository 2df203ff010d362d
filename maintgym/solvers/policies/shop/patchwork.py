"""A policy that is made of solutions from several states, each solved when a state needs it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from maintgym.engine.shop.batches import first_floor, launched
from maintgym.engine.shop.floor import FREE, IN_PM, Floor
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.evaluate_shop import evaluate_shop
from maintgym.model.problem import Problem
from maintgym.solvers.policies.shop.as_papers import dearer
from maintgym.solvers.shared.method import Answer, Settings

_MOST_PATCHES = 8  # the first, and the latest


class Patch(ABC):
    """The optimum from one state, which answers for some others too."""

    @abstractmethod
    def answer(self, floors: Floor) -> Answer:
        """The cost to come from the state that it was solved from, and how sure that is."""

    @abstractmethod
    def covers(self, floors: Floor) -> np.ndarray: ...

    @abstractmethod
    def decide(self, floors: Floor) -> np.ndarray: ...

    @abstractmethod
    def action_values(self, floors: Floor) -> np.ndarray: ...


AnyPatch = TypeVar("AnyPatch", bound=Patch)


class PatchworkPolicy(ShopPolicy, Generic[AnyPatch]):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.patches: list[AnyPatch] = []

    @abstractmethod
    def solve_from(self, floors: Floor, settings: Settings) -> AnyPatch:
        """A patch that covers the first of these states."""

    def solved(self, settings: Settings, origin: Floor | None = None) -> Answer:
        """This policy with its value on one machine, from time 0 or with the cost so far of `origin`."""
        start = first_floor(self.shop) if origin is None else origin
        floors = launched(self.shop, start, np.uint64(0), 0, 1)
        found = Answer(None, 0.0, proved=True)
        if floors.moment["jobs_left"][0]:
            found = self._add_patch(floors, settings).answer(floors)
        if start.machines["phase"][0, 0] in (FREE, IN_PM):
            return replace(dearer(found, floors.moment["cost"][0]), policy=self)
        # Chance comes before the first decision, and `floors` is only one of its outcomes.
        mean = evaluate_shop(self.problem, self, settings.seed, min(settings.seconds_left() / 2, 1.0), start)
        return Answer(self, mean.value, found.proved, error=found.error, stderr=mean.stderr)

    def _add_patch(self, floors: Floor, settings: Settings) -> AnyPatch:
        del self.patches[1 : 2 - _MOST_PATCHES]
        self.patches.append(self.solve_from(floors, settings))
        return self.patches[-1]

    def decide(self, floors: Floor) -> np.ndarray:
        actions = np.zeros(len(floors.moment), np.int64)
        for patch, rows in self._shared_out(floors):
            actions[rows] = patch.decide(floors.take(rows))
        return actions

    def action_values(self, floors: Floor) -> np.ndarray:
        """[state, action]: the least expected cost still to come; inf where the action is illegal."""
        values = np.full((len(floors.moment), len(self.shop.jobs) + 2), np.inf)
        for patch, rows in self._shared_out(floors):
            values[rows] = patch.action_values(floors.take(rows))
        return values

    def _shared_out(self, floors: Floor) -> Iterator[tuple[AnyPatch, np.ndarray]]:
        """Each unfinished state, with a patch that covers it."""
        rows, known = np.flatnonzero(floors.moment["jobs_left"]), list(self.patches)
        while len(rows):
            waiting = floors if len(rows) == len(floors.moment) else floors.take(rows)
            if known:
                patch = known.pop(0)
                is_covered = patch.covers(waiting)
            else:
                root = np.lexsort((waiting.moment["now"], -waiting.moment["jobs_left"]))[0]
                patch = self._add_patch(waiting.take([root]), Settings())
                is_covered = patch.covers(waiting)
                is_covered[root] = True
            if is_covered.any():
                yield patch, rows[is_covered]
            rows = rows[~is_covered]
