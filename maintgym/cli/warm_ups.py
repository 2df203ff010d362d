"""Small pieces of work that between them call every kernel, for `maintgym compile`.

A new kernel needs a line in WARM_UPS, unless one of them reaches it already; a test says which do not.
"""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from typing import Any

import gymnasium as gym
import numpy as np

import maintgym
from maintgym.base.compiled import ALWAYS_COMPILE
from maintgym.base.errors import InputError
from maintgym.engine.environment_ids import ENVIRONMENTS, environment_id
from maintgym.files.loaded import Loaded
from maintgym.fitting.condition.simulated_log import simulate_log, valve_machine
from maintgym.model.problem import Problem, built_in
from maintgym.report.outlook import Outlook
from maintgym.solvers.methods.best_one_machine import best_found
from maintgym.solvers.methods.registry import methods_for
from maintgym.solvers.shared.method import Settings

_SHORT: dict[str, Any] = {"iterations": 100, "time_limit": 2.0}


def warm_up(name: str) -> None:
    """In a worker process."""
    os.environ[ALWAYS_COMPILE] = "1"
    with warnings.catch_warnings(action="ignore"):
        WARM_UPS[name]()


def _like(name: str, machine: dict[str, Any] | None = None, **changes: Any) -> Problem:
    """A built-in problem with other keys."""
    keys = built_in(name).to_dict() | changes
    return Problem.from_dict(keys | {"machines": [each | (machine or {}) for each in keys["machines"]]})


def _solve(name: str, *methods: str, **changes: Any) -> None:
    """By these methods or by all, and then what a user does with an answer."""
    problem = _like(name, **changes)
    for method in methods or methods_for(problem):
        for frozen in (False, True):
            with suppress(InputError):  # the method cannot, or not in so short a time
                solution = maintgym.solve(problem, method, frozen=frozen, **_SHORT)
                _use(problem, solution.policy)
    outlook = Outlook(Loaded(problem), solution.plan, solution.value)
    outlook.schedule, outlook.baseline  # noqa: B018


def _use(problem: Problem, policy: Any) -> None:
    maintgym.simulate(problem, policy, runs=4)
    observation, info = maintgym.make(problem).reset(seed=0)
    policy(observation, info["action_mask"])


def _search(name: str, **changes: Any) -> None:
    """What `best` does on one machine where `exact` gives up."""
    best_found(_like(name, **changes), Settings(iterations=100), None)


def _judge(name: str, **changes: Any) -> None:
    """What takes a user's own policy."""
    problem = _like(name, **changes)
    maintgym.evaluate(problem, lambda observation, mask: mask.argmax())
    solution = maintgym.solve(problem)
    maintgym.evaluate(problem, solution.plan)
    with suppress(InputError):
        solution.q_values(maintgym.make(problem).reset(seed=0)[0])
    with suppress(InputError):
        maintgym.tabular(problem)


def _step_environments() -> None:
    for name in ENVIRONMENTS:
        env: Any = gym.make(environment_id(name)).unwrapped
        env.step(env.reset(seed=0)[1]["action_mask"].argmax())
        env.fork(0)
        vector = gym.make_vec(environment_id(name), 2)
        vector.step(np.argmax(vector.reset(seed=0)[1]["action_mask"], axis=1))


def _advise(name: str, timed: bool, **changes: Any) -> None:
    problem = _like(name, **changes)
    job, machine = problem.jobs[0], problem.machines[0]
    length = {"start": 0, "end": job.time} if timed else {"actual": job.time}
    maintgym.advise(problem, [{"machine": machine.name, "job": job.name} | length])


def _run_agent(name: str) -> None:
    if find_spec("torch"):
        observation, info = gym.make(environment_id(name)).reset(seed=0)
        maintgym.load_agent(name)(observation, info["action_mask"])


_HIDDEN = {"hidden": True, "noise": 0.05}
_FEW_JOBS = [38, 26, 17]

# Those that take longest come first, so that the workers finish together.
WARM_UPS: dict[str, Callable[[], object]] = {
    "a shop that fails": partial(_solve, "shop-8"),
    "one machine with due dates": partial(_solve, "tardiness-6", "exact"),
    "a shop that slows down": partial(_solve, "shop-5", "exact", "best"),
    "environments": _step_environments,
    "a common due date": partial(_solve, "due-date-erlang"),
    "restarts": partial(_solve, "cost-8"),
    "conditions": partial(_solve, "valve-1"),
    "hidden conditions": partial(_solve, "valve-1", "best", machine=_HIDDEN, jobs=_FEW_JOBS),
    "completion times": partial(_solve, "completion-16"),
    "minimal repairs": partial(_solve, "makespan-10"),
    "parallel machines": partial(_solve, "parallel-6"),
    "many jobs in parallel": partial(_solve, "parallel-43", "best"),
    "parallel restarts": partial(_solve, "restart-parallel-6"),
    "searching with restarts": partial(_search, "cost-8"),
    "searching with conditions": partial(_search, "valve-1"),
    "searching with a due date": partial(_search, "due-date-erlang"),
    "searching completion times": partial(_search, "completion-16"),
    "policies on one machine": partial(_judge, "cost-8", jobs=_FEW_JOBS),
    "policies in a shop": partial(_judge, "shop-5", jobs=[{"time": 9, "due": 9}] * 3, setups={}),
    "advice in a shop": partial(_advise, "shop-8", True),
    "advice on conditions": partial(_advise, "shop-5", True),
    "advice on a hidden condition": partial(_advise, "valve-1", False, machine=_HIDDEN, jobs=_FEW_JOBS),
    "advice on restarts": partial(_advise, "cost-8", False),
    "the papers' agents": partial(_run_agent, "RestartCost"),
    "simulated logs": lambda: simulate_log(valve_machine(), batches=1),
}
