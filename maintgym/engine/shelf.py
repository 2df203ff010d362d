"""The problems of an environment, in the arrays from which kernels read them."""

from collections.abc import Callable, Sequence

import numpy as np

from maintgym.model.machine import laws_of
from maintgym.model.problem import Problem

FactsOf = Callable[[Problem], Sequence[np.ndarray]]

# What fills the room beside a problem's smaller array. In a table of set-ups it means "the job's own".
_UNUSED = -1


class Shelf:
    """Each array of `facts` has a row for each listed problem, and from the first `put` one for each episode.

    Laws are large, so listed problems with the same machines share a row of `laws`.
    """

    def __init__(self, listed: tuple[Problem, ...], episodes: int, facts_of: FactsOf) -> None:
        self.listed, self._episodes, self._facts_of = listed, episodes, facts_of
        self.own: dict[int, Problem] = {}  # by row
        rows: dict[tuple, int] = {}
        self.law_rows = np.array([rows.setdefault(problem.machines, len(rows)) for problem in listed])
        self.laws = _stacked([laws_of(machines) for machines in rows])
        self._listed_laws = len(rows)
        self.facts = [_stacked(parts) for parts in zip(*map(facts_of, listed), strict=True)]

    def problem(self, row: int) -> Problem:
        return self.listed[row] if row < len(self.listed) else self.own[row]

    def put(self, episode: int, problem: Problem) -> int:
        """Store a problem in an episode's own row, and return that row. The arrays may be replaced."""
        if not self.own:
            self.law_rows = np.append(self.law_rows, self._listed_laws + np.arange(self._episodes))
        row, rows = len(self.listed) + episode, len(self.law_rows)
        self.own[row] = problem
        parts = zip(self.facts, self._facts_of(problem), strict=True)
        self.facts = [_with_row(array, rows, row, part) for array, part in parts]
        self.laws = _with_row(self.laws, self.law_rows[-1] + 1, self.law_rows[row], laws_of(problem.machines))
        return row


def _stacked(parts: Sequence[np.ndarray]) -> np.ndarray:
    widest = [max(sizes) for sizes in zip(*(np.shape(part) for part in parts), strict=True)]
    array = np.zeros((len(parts), *widest), parts[0].dtype)
    for row, part in enumerate(parts):
        _write(array, row, part)
    return array


def _with_row(array: np.ndarray, rows: int, row: int, part: np.ndarray) -> np.ndarray:
    """The array or, if it lacks the room, a larger one."""
    shape = tuple(map(max, array.shape, (rows, *np.shape(part))))
    if shape != array.shape:
        smaller, array = array, np.zeros(shape, array.dtype)
        for kept, old in enumerate(smaller):
            _write(array, kept, old)
    _write(array, row, part)
    return array


def _write(array: np.ndarray, row: int, part: np.ndarray) -> None:
    if np.shape(part) != array.shape[1:] and array.dtype.names is None:
        array[row] = _UNUSED
    place: tuple[int | slice, ...] = (row, *map(slice, np.shape(part)))
    array[place] = part
