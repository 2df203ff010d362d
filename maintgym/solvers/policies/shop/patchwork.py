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
_OUTCOMES = 256  # drawn from a busy machine, to find which states come next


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

    def solved(self, settings: Settings) -> Answer:
        """This policy with its value on one machine, which includes the cost so far of `settings.origin`."""
        start = first_floor(self.shop) if settings.origin is None else settings.origin
        is_sure = start.machines["phase"][0, 0] in (FREE, IN_PM)
        floors = launched(self.shop, start, np.uint64(0), 0, 1 if is_sure else _OUTCOMES)
        if not is_sure:  # chance comes before the first decision, so solve for all times from now on
            floors.moment["now"] = start.moment["now"][0]
        found = [patch.answer(floors.take(rows[:1])) for patch, rows in self._shared_out(floors, settings)]
        if is_sure and found:
            return replace(dearer(found[0], floors.moment["cost"][0]), policy=self)
        mean = evaluate_shop(self.problem, self, settings.seed, min(settings.seconds_left() / 2, 1.0), start)
        error = max((each.error for each in found), default=0.0)
        return Answer(self, mean.value, all(each.proved for each in found), error=error, stderr=mean.stderr)

    def _add_patch(self, floors: Floor, settings: Settings) -> AnyPatch:
        del self.patches[1 : 2 - _MOST_PATCHES]
        self.patches.append(self.solve_from(floors, settings))
        return self.patches[-1]

    def decide(self, floors: Floor) -> np.ndarray:
        actions = np.zeros(len(floors.moment), np.int64)
        for patch, rows in self._shared_out(floors, Settings()):
            actions[rows] = patch.decide(floors.take(rows))
        return actions

    def action_values(self, floors: Floor) -> np.ndarray:
        """[state, action]: the least expected cost still to come; inf where the action is illegal."""
        values = np.full((len(floors.moment), len(self.shop.jobs) + 2), np.inf)
        for patch, rows in self._shared_out(floors, Settings()):
            values[rows] = patch.action_values(floors.take(rows))
        return values

    def _shared_out(self, floors: Floor, settings: Settings) -> Iterator[tuple[AnyPatch, np.ndarray]]:
        """Each unfinished state, with a patch that covers it."""
        rows, known = np.flatnonzero(floors.moment["jobs_left"]), list(self.patches)
        while len(rows):
            waiting = floors if len(rows) == len(floors.moment) else floors.take(rows)
            if known:
                patch = known.pop(0)
                is_covered = patch.covers(waiting)
            else:
                root = np.lexsort((waiting.moment["now"], -waiting.moment["jobs_left"]))[0]
                patch = self._add_patch(waiting.take([root]), settings)
                is_covered = patch.covers(waiting)
                is_covered[root] = True
            if is_covered.any():
                yield patch, rows[is_covered]
            rows = rows[~is_covered]
