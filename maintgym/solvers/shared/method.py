"""What a solving method is given, and what it gives back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from maintgym.base import stopwatch
from maintgym.base.progress import Progress, silent
from maintgym.model.problem import Problem
from maintgym.model.scope import Scope

DEFAULT_TIME_LIMIT = 60.0


@dataclass(frozen=True)
class Settings:
    params: Mapping[str, Any] = field(default_factory=dict)  # as typed, so numbers may come as text
    frozen: bool = False
    deadline: float = math.inf  # on `stopwatch.now`
    iterations: int | None = None  # of a search; with it, the same seed gives the same answer
    seed: int = 0
    progress: Progress = silent
    origin: Any = None  # a shop's state to go on from (a `Floor`, as a batch of one); None is time 0

    def seconds_left(self) -> float:
        return self.deadline - stopwatch.now()

    def choosing_key(self, stream: int = 0) -> np.uint64:
        """Random numbers to choose by. They share none with those that give an answer its value."""
        return np.random.SeedSequence([self.seed, stream], spawn_key=(1,)).generate_state(1, np.uint64)[0]

    def with_share(self, share: float) -> "Settings":
        """These settings with a deadline that leaves this share of the time that is left."""
        return replace(self, deadline=stopwatch.now() + share * self.seconds_left())

    def timed_share(self, share: float) -> "Settings":
        """`with_share`, except in a run by iterations: that must repeat, so only the last deadline counts."""
        return self.with_share(share) if self.iterations is None else self


@dataclass(frozen=True)
class Answer:
    policy: Any  # a Plan; else a StatePolicy or, for a shop, a ShopPolicy
    value: float | None = None  # the true expectation of `policy`; None leaves it to `solve` to evaluate
    proved: bool = False  # optimal, to within `error`
    lower_bound: float | None = None
    error: float = 0.0  # of a grid
    stderr: float | None = None  # set when `value` is simulated
    claimed: float | None = None  # the paper's own figure, where it is not the true value
    details: Mapping[str, Any] = field(default_factory=dict)  # plain values, such as the interval chosen
    warnings: tuple[str, ...] = ()  # what was assumed or approximated


@dataclass(frozen=True)
class Method:
    run: Callable[[Problem, Settings], Answer]
    scope: Scope
    params: tuple[str, ...] = ()


class Listing(NamedTuple):
    """Where a method lives. Its module is imported when it is first wanted, which keeps commands quick."""

    module: str
    attribute: str
    summary: str

    @property
    def method(self) -> Method:
        return getattr(import_module(self.module), self.attribute)
