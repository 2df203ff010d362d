"""Solving a problem by a named method."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from numbers import Real
from threading import Event
from typing import Any

import numpy as np

from maintgym.base import stopwatch
from maintgym.base.errors import InputError, suggest, whole_number
from maintgym.base.progress import Progress, silent
from maintgym.model.in_words import assumptions
from maintgym.model.plan import Plan
from maintgym.model.policy import Policy
from maintgym.model.problem import Problem, check_problem
from maintgym.solvers.methods.registry import method_named, methods_for
from maintgym.solvers.shared.method import DEFAULT_TIME_LIMIT, Answer, Settings
from maintgym.solvers.shared.valued import policy_and_plan, valued

# Ctrl-C in a solve this short was meant for the loop around it.
_MOMENT = 0.5
_OVERRUN = 1.2  # of the time limit, from which the user is told


@dataclass(frozen=True)
class Solution:
    """What `solve` found.

    Attributes:
        method: The method's name.
        status: "optimal" only when that is proved, else "feasible".
        value: The expected objective of `policy`.
        lower_bound: No answer is better than this; None if the method gives no bound.
        error: How far a grid may have put `value` off.
        stderr: The standard error of `value` where it had to be simulated, else None.
        claimed: A paper's own figure, where that is not the true one; else None.
        adaptive: Whether `policy` reacts to what happens.
        start: The time at which work begins.
        seconds: How long solving took, without compiling.
        details: What else the method reports, such as its PM interval.
        plan: The plan. Of an adaptive policy, its path when nothing fails and the condition stays.
        policy: The answer as a `Policy`.
        warnings: What was assumed or approximated, in sentences.

    Example:
        >>> solution = maintgym.solve("cost-8")
        >>> solution.adaptive, len(solution.plan)
        (True, 8)
    """

    method: str
    status: str
    value: float
    lower_bound: float | None
    error: float
    stderr: float | None
    claimed: float | None
    adaptive: bool
    start: float
    seconds: float
    details: dict[str, Any]
    plan: Plan = field(repr=False)
    policy: Policy = field(repr=False)
    warnings: list[str] = field(default_factory=list)

    def q_values(self, observation: np.ndarray) -> np.ndarray:
        """What each action costs from here on, if the optimal policy follows it.

        Args:
            observation: From the problem's environment; or several, as rows.

        Returns:
            The optimal expected cost of each action, and `inf` where it is illegal. At the start the least
            of them is `value`. Past a common due date, the tardiness that has built up so far is left out.

        Example:
            >>> observation, info = maintgym.make("cost-8").reset()
            >>> round(float(maintgym.solve("cost-8").q_values(observation).min()), 1)
            1131.0
        """
        from maintgym.solvers.policies.action_values import action_values, prices_every_action

        if self.status != "optimal":
            raise InputError(
                f"this solution of {self.method!r} is not proved optimal, so it has no optimal values; "
                "solve by 'exact'"
            )
        if not prices_every_action(self.policy):
            raise InputError(
                "this solution has no optimal values: it was found without valuing the other actions. "
                "Solve by 'exact', and not frozen; or `maintgym.tabular` gives a small problem's whole MDP"
            )
        rows = np.asarray(observation, np.float32)
        if rows.ndim not in (1, 2) or not rows.size:
            raise InputError(f"q_values takes an observation or rows of them, not the shape {rows.shape}")
        return action_values(self.policy, np.atleast_2d(rows)).reshape(*rows.shape[:-1], -1)

    def to_dict(self) -> dict[str, Any]:
        """The fields that `maintgym solve --json` prints."""
        plain = {key: value for key, value in vars(self).items() if key != "policy"}
        return plain | {"plan": [step._asdict() for step in self.plan]}


def solve(
    problem: Problem,
    method: str = "best",
    *,
    params: Mapping[str, Any] | None = None,
    frozen: bool = False,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Solution:
    """Find a policy or a plan.

    Args:
        problem: A `Problem`, or the name of a built-in one.
        method: A name from `maintgym list`. Ctrl-C makes "best" return the best so far.
        params: The method's own parameters, such as {"interval": 40} for "ffd".
        frozen: Whether to find a plan that is followed whatever happens, instead of a policy.
        time_limit: In seconds. By default 60 for "best", and none for the others.
        iterations: Stops a search after this many, so that the same seed gives the same answer.
        seed: Of searches and of any simulation.
        progress: Called now and then with what is going on and the fraction done.

    Returns:
        A `Solution`, with its `value`, `status`, `plan` and `policy`.

    Example:
        >>> solution = maintgym.solve("cost-8")
        >>> solution.status, round(solution.value, 1)
        ('optimal', 1131.0)
    """
    options: dict[str, Any] = {"time_limit": time_limit, "iterations": iterations, "seed": seed}
    return solve_from(None, problem, method, params=params, frozen=frozen, progress=progress, **options)


def solve_from(
    origin: Any,
    problem: Problem,
    method: str,
    *,
    params: Mapping[str, Any] | None = None,
    frozen: bool = False,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Solution:
    """`solve`, for a shop in the state `origin`. The value and the plan include what has already run."""
    began = stopwatch.now()
    chosen = method_named(method)
    problem = check_problem(problem)
    if needs := chosen.scope.needs(problem):
        raise InputError(
            f"method {method!r} needs {needs}; this problem takes {', '.join(methods_for(problem))}"
        )
    for key in params or ():
        if key not in chosen.params:
            hint = suggest(key, chosen.params) if chosen.params else "it takes none"
            raise InputError(f"method {method!r} has no parameter {key!r}; {hint}")
    anytime = method == "best"
    limit = checked_time_limit(
        (DEFAULT_TIME_LIMIT if anytime else math.inf) if time_limit is None else time_limit
    )
    limit = min(limit, stopwatch.LONGEST_LIMIT) if anytime else limit
    iterations = None if iterations is None else whole_number("iterations", iterations, 0)
    seed = whole_number("seed", seed, 0)
    settings = Settings(dict(params or {}), frozen, began + limit, iterations, seed, progress, origin)
    try:
        with stopwatch.ctrl_c_ends_the_time() if anytime else nullcontext(Event()) as interrupted:
            answer = valued(problem, chosen.run(problem, settings), settings)
    except TimeoutError:
        raise InputError(
            f"method {method!r} did not finish within the time limit of {limit:g} s; "
            "raise it, or use method 'best'"
        ) from None
    if interrupted.is_set():
        if stopwatch.now() - began < _MOMENT:
            raise KeyboardInterrupt
        answer = replace(answer, details={**answer.details, "interrupted": True})
    solution = solution_of(problem, method, answer, origin, began)
    if (seconds := solution.seconds) > _OVERRUN * limit + _MOMENT and not interrupted.is_set():
        late = f"This took {seconds:.1f} s, over the limit of {limit:g} s: some steps cannot be cut short."
        solution.warnings.append(late)
    return solution


def solution_of(problem: Problem, method: str, answer: Answer, origin: Any, began: float) -> Solution:
    """From an answer that has its value."""
    policy, plan = policy_and_plan(problem, answer, origin)
    assert answer.value is not None
    return Solution(
        method=method,
        status="optimal" if answer.proved else "feasible",
        value=float(answer.value),
        lower_bound=_number(answer.value - answer.error if answer.proved else answer.lower_bound),
        error=float(answer.error),
        stderr=_number(answer.stderr),
        claimed=_number(answer.claimed),
        adaptive=policy.adaptive,
        start=float(policy.start),
        details=dict(answer.details),
        plan=plan,
        warnings=[*assumptions(problem), *answer.warnings],
        policy=policy,
        seconds=stopwatch.now() - began,
    )


def checked_time_limit(seconds: float) -> float:
    if not isinstance(seconds, Real) or not float(seconds) > 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds!r}")
    return float(seconds)


def _number(value: float | None) -> float | None:
    return None if value is None else float(value)
