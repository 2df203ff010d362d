"""Many episodes side by side, in arrays: what an environment needs of any kind of problem."""

import copy
import warnings
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.errors import InputError, InputWarning
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.generators import BuiltInGenerator, Problems, problem_for_key, problem_key
from maintgym.engine.shelf import FactsOf, Shelf
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem, describe, is_shop

REWARDS = ("sampled", "expected", "shaped")
SAMPLED, EXPECTED, SHAPED = range(3)

# The fields with which each kind's record of an episode begins.
COMMON_FIELDS = [
    ("key", "u8"),  # of the seed
    ("number", "i8"),  # of this episode, since the seed
    ("facts", "i4"),  # its row of the shelf's facts
    ("laws", "i4"),  # and of its laws
]


class Episodes(ABC):
    """The arrays have a row for each episode, and change in place.

    `template` is one of the problems, and fixes the sizes. Kernels draw a compiled family's numbers into it.
    """

    def __init__(
        self, problems: Problems, template: Problem, count: int, state: np.dtype, features: int, actions: int
    ) -> None:
        self.problems, self.template = problems, template
        is_compiled = isinstance(problems, BuiltInGenerator) and problems.is_compiled
        self.family: str | None = problems.name if is_compiled else None  # type: ignore[union-attr]
        self.states = np.zeros(count, state)
        self.observations = np.zeros((count, features), np.float32)
        self.masks = np.zeros((count, actions), np.int8)
        self.actions = np.zeros(count, np.int64)  # `advance` reads them, and leaves those that it took
        self.rewards = np.zeros(count)
        self.illegal = np.zeros(count, bool)
        self.done = np.zeros(count, bool)
        self._given: dict[int, Problem] = {}  # for the next episode of these rows
        self._chooses = not is_compiled and (callable(problems) or len(problems) > 1)
        self._reseeded = 0  # times since the last seed

    def _stock(self, facts_of: FactsOf, templates: int = 1) -> None:
        """End each kind's `__init__`. A family that draws into the shelf needs a template for each row."""
        listed = (self.template,) * templates if callable(self.problems) else self.problems
        for problem in () if callable(self.problems) else listed:
            self.check(problem)
        self.shelf = Shelf(listed, len(self.states), facts_of)
        self.bounds = self._bounds(listed)
        rows = np.arange(len(self.states))
        self._point(rows, rows % templates)

    @property
    def draws(self) -> bool:
        """Whether episodes differ in their problems."""
        return self._chooses or bool(self.family)

    def seed(self, episode: int, key: np.uint64) -> None:
        self.states["key"][episode], self.states["number"][episode] = key, -1
        self._reseeded = 0

    def give(self, rows: list[int], problem: Problem) -> None:
        """Set the problem of these rows' next episodes."""
        self._admit(problem)
        self._given |= dict.fromkeys(rows, problem)
        self._chooses = True

    def reset(self, chosen: np.ndarray | slice = slice(None)) -> None:
        """Begin the next episode in these rows."""
        done = self.done.copy()
        self.done[:] = False
        self.done[chosen] = True
        try:
            self.advance(restart=True, move=False)
            done[chosen] = False
        finally:
            self.done[:] = done

    def advance(self, restart: bool, move: bool = True) -> None:
        """With `restart`, episodes that are done begin anew. With `move`, the others take their `actions`."""
        if restart and self._chooses and len(rows := np.flatnonzero(self.done)):
            self._point(rows, self._next_problems(rows))
        self._run_kernel(restart, move)

    def problem(self, episode: int) -> Problem:
        row = int(self.states["facts"][episode])
        is_drawn = self.family and row not in self.shelf.own
        return self._drawn_problem(episode) if is_drawn else self.shelf.problem(row)

    def check(self, problem: Problem) -> None:
        """Refuse a problem whose observations or actions are not those of the template."""
        if is_shop(problem) != is_shop(self.template):
            reason = "only one of them is a shop"
        elif len(problem.jobs) != len(self.template.jobs):
            reason = "their numbers of jobs differ"
        elif not (reason := self._misfit(problem)):
            return
        raise InputError(
            f"one environment cannot hold both a problem of {describe(self.template)} and one of "
            f"{describe(problem)}: {reason}. Make an environment for each kind and size"
        )

    def copy(self) -> Self:
        """The same episodes, with the same future. What never changes is shared, which keeps it quick."""
        shelf = self.shelf
        shared: list[Any] = [self.problems, self.template, self.bounds, shelf.listed, *shelf.own.values()]
        if not shelf.own and not self.family:
            shared += [shelf.law_rows, shelf.laws, *shelf.facts]
        return copy.deepcopy(self, {id(each): each for each in shared})

    def reseed(self, keys: list[np.uint64]) -> None:
        """Keep each episode's state, and draw its future and the later episodes from its key."""
        # Streams of their own, or a copy that got the seed of its original would meet the same future.
        self._reseeded += 1
        for episode, key in enumerate(keys):
            key = np.uint64(subkey(key, -1 - self._reseeded))
            self.states["key"][episode], self.states["number"][episode] = key, 0
            self.redraw(episode, np.uint64(subkey(key, 1)))

    def is_lumped(self) -> bool:
        """Whether an episode has approximated a job's many failures by one block."""
        return False

    def _next_problems(self, rows: np.ndarray) -> np.ndarray:
        """For each of these episodes, the row of the shelf that holds its next problem."""
        keys, places = _next_draws(
            self.states["key"][rows], self.states["number"][rows], len(self.shelf.listed)
        )
        if self.family:
            places = rows % len(self.shelf.listed)
        elif callable(self.problems):
            for row, key in zip(rows.tolist(), keys, strict=True):
                if row not in self._given:
                    self.give([row], problem_for_key(self.problems, key))
        for row in [row for row in self._given if self.done[row]]:
            places[np.searchsorted(rows, row)] = self.shelf.put(row, self._given.pop(row))
        return places

    def _point(self, rows: np.ndarray, places: np.ndarray) -> None:
        self.states["facts"][rows], self.states["laws"][rows] = places, self.shelf.law_rows[places]
        self._take_from_shelf(rows, places)

    def _admit(self, problem: Problem) -> None:
        self.check(problem)
        if (self._bounds((problem,))[1] > self.bounds[1]).any():
            message = "A problem's age, PM or due date is so large that it lies outside `observation_space`."
            warnings.warn(message, InputWarning, stacklevel=2)

    @abstractmethod
    def redraw(self, episode: int, key: np.uint64) -> None:
        """Draw again all that an episode has not shown yet."""

    @abstractmethod
    def plan(self, episode: int, actions: list[int]) -> Plan:
        """The jobs that an episode has finished, by these actions."""

    @abstractmethod
    def why_illegal(self, episode: int, action: int) -> str:
        """For an action that is in range, and that the mask rules out."""

    @abstractmethod
    def upkeep(self, before: tuple[float, float]) -> tuple[float, float]:
        """The PMs and failures of the first episode so far, given those before its last step."""

    @abstractmethod
    def snapshot(self) -> Any:
        """The episodes' states, as the policies of solvers take them."""

    @abstractmethod
    def _run_kernel(self, restart: bool, move: bool) -> None: ...

    @abstractmethod
    def _take_from_shelf(self, rows: np.ndarray, places: np.ndarray) -> None:
        """Make these episodes ready for their new problems. The shelf's arrays may have been replaced."""

    @abstractmethod
    def _drawn_problem(self, episode: int) -> Problem: ...

    @abstractmethod
    def _misfit(self, problem: Problem) -> str:
        """Why a problem of the template's kind and size does not fit, or nothing."""

    @abstractmethod
    def _bounds(self, problems: tuple[Problem, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The least and the largest value of each entry of an observation."""


@compiled
def _next_draws(keys: np.ndarray, numbers: np.ndarray, choices: int) -> tuple[np.ndarray, np.ndarray]:
    """The key of each next problem, and the place in a list that it picks."""
    next_keys, places = np.empty(len(keys), np.uint64), np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        next_keys[row] = problem_key(keys[row], numbers[row] + 1)
        places[row] = min(int(uniform(next_keys[row], 0) * choices), choices - 1)
    return next_keys, places
