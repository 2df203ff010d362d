"""What a solving method is given, and what it gives back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from maintgym.model.plan import Plan
from maintgym.model.policy import StatePolicy
from maintgym.model.problem import Problem
from maintgym.model.progress import Progress, silent
from maintgym.solvers import stopwatch

DEFAULT_TIME_LIMIT = 60.0


@dataclass(frozen=True)
class Settings:
    params: Mapping[str, Any] = field(default_factory=dict)  # as typed, so numbers may come as text
    frozen: bool = False
    deadline: float = math.inf  # on `stopwatch.now`
    iterations: int | None = None  # of a search; with it, the same seed gives the same answer
    seed: int = 0
    progress: Progress = silent

    def seconds_left(self) -> float:
        return self.deadline - stopwatch.now()

    def with_share(self, share: float) -> "Settings":
        """These settings with a deadline that leaves this share of the time that is left."""
        return replace(self, deadline=stopwatch.now() + share * self.seconds_left())


@dataclass(frozen=True)
class Answer:
    policy: StatePolicy | Plan
    value: float | None = None  # the true expectation of `policy`; None leaves it to `solve` to evaluate
    proved: bool = False  # optimal, to within `error`
    lower_bound: float | None = None
    error: float = 0.0  # of a grid
    stderr: float | None = None  # set when `value` is simulated
    claimed: float | None = None  # the paper's own figure, where it is not the true value
    details: Mapping[str, Any] = field(default_factory=dict)  # plain values, such as the interval chosen


@dataclass(frozen=True)
class Method:
    run: Callable[[Problem, Settings], Answer]
    # None if the method fits the problem, else what it needs: "one machine with wear 'condition'".
    needs: Callable[[Problem], str | None] = lambda problem: None
    params: tuple[str, ...] = ()


def single_machine(
    wears: tuple[str, ...] = (), kinds: tuple[str, ...] = ()
) -> Callable[[Problem], str | None]:
    """A `needs` for a method that takes one machine, and only these laws and objectives if any are listed."""

    def needs(problem: Problem) -> str | None:
        wear_fits = not wears or problem.machines[0].wear in wears
        if len(problem.machines) == 1 and wear_fits and (not kinds or problem.objective.kind in kinds):
            return None
        wear = f" with wear {' or '.join(map(repr, wears))}" if wears else ""
        return f"one machine{wear}" + (f" and the objective {' or '.join(map(repr, kinds))}" if kinds else "")

    return needs
