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
from maintgym.agents.balance import Balance
from maintgym.agents.shop.network import Weights
from maintgym.base.compiled import ALWAYS_COMPILE
from maintgym.base.errors import InputError
from maintgym.base.kernel_cache import unannounced
from maintgym.engine.environment_ids import ENVIRONMENTS, environment_id
from maintgym.engine.generators import draw_problem
from maintgym.engine.observation import layout_of
from maintgym.engine.shop.facts import shop_of
from maintgym.evaluation.evaluate import FORMULAS
from maintgym.evaluation.regret import sampled_regrets
from maintgym.files.loaded import Loaded
from maintgym.fitting.condition.simulated_log import simulate_log, valve_machine
from maintgym.model.problem import Problem, built_in
from maintgym.report.outlook import Outlook
from maintgym.solvers.common_due_date.best_order import best_due_order
from maintgym.solvers.dispatch.guide import guide_of
from maintgym.solvers.dispatch.guided import STARTING_WEIGHTS, GuidedPolicy
from maintgym.solvers.dispatch.learning import GROUP, learned
from maintgym.solvers.methods.best_one_machine import best_found
from maintgym.solvers.methods.registry import methods_for
from maintgym.solvers.plans.by_batches import by_batches
from maintgym.solvers.shared.method import Settings
from maintgym.training.shop.episodes import Player

_ITERATIONS = 100  # and no time limit, which would make what is reached depend on the machine


def warm_up(name: str) -> None:
    """In a worker process."""
    os.environ[ALWAYS_COMPILE] = "1"
    with warnings.catch_warnings(action="ignore"), unannounced():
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
            with suppress(InputError):  # such as `exact` in a live shop that fails
                solution = maintgym.solve(problem, method, frozen=frozen, iterations=_ITERATIONS)
                _use(problem, solution.policy)
    outlook = Outlook(Loaded(problem), solution.plan, solution.value)
    outlook.schedule, outlook.baseline  # noqa: B018


def _use(problem: Problem, policy: Any) -> None:
    maintgym.simulate(problem, policy, runs=4)
    observation, info = maintgym.make(problem).reset(seed=0)
    policy(observation, info["action_mask"])


def _search(name: str, **changes: Any) -> None:
    """What `best` does on one machine where `exact` gives up."""
    best_found(_like(name, **changes), Settings(iterations=_ITERATIONS), None)


def _judge(name: str, **changes: Any) -> None:
    """What takes a user's own policy."""
    problem = _like(name, **changes)
    maintgym.evaluate(problem, lambda observation, mask: mask.argmax())
    solution = maintgym.solve(problem)
    maintgym.evaluate(problem, solution.plan)
    solution.q_values(maintgym.make(problem).reset(seed=0)[0])
    sampled_regrets(problem, solution.policy, solution.policy, runs=2, seed=0)
    with suppress(InputError):  # its states may not be finite
        maintgym.tabular(problem)


def _learn_to_dispatch() -> None:
    problem = built_in("shop-5")
    guide = guide_of(problem, maintgym.solve(problem, "random").plan, None)
    learned(GuidedPolicy(problem, guide, STARTING_WEIGHTS[0]), GROUP, 0.0, 0, Settings())


def _use_restart_formulas() -> None:
    problem = _like("cost-8", {"retry_can_fail": False})
    plan = maintgym.solve(problem, "ffd", params={"interval": "tau1"}, frozen=True).plan
    for formula in FORMULAS:
        maintgym.evaluate(problem, plan, formula=formula)


def _order_around_a_due_date() -> None:
    many = [{"time": 1 + job % 7, "early": 1, "late": 1} for job in range(30)]
    for jobs in (many, [job | {"early": 1 + at % 5} for at, job in enumerate(many)]):
        best_due_order(_like("due-date-fixed", jobs=jobs), Settings(iterations=1))


def _step_environments() -> None:
    for name in ENVIRONMENTS:
        env: Any = gym.make(environment_id(name)).unwrapped
        env.step(env.reset(seed=0)[1]["action_mask"].argmax())
        env.fork(0)
        draw_problem(name, seed=0)
        vector = gym.make_vec(environment_id(name), 2)
        vector.step(np.argmax(vector.reset(seed=0)[1]["action_mask"], axis=1))


def _advise(name: str, timed: bool, **changes: Any) -> None:
    problem = _like(name, **changes)
    done, running = ({"machine": problem.machines[0].name, "job": job.name} for job in problem.jobs[:2])
    time = problem.jobs[0].time
    if timed:
        history = [done | {"start": 0, "end": time}, running | {"start": time, "end": None}]
        maintgym.advise(problem, history, now=time + 9)
    else:
        maintgym.advise(problem, [done | {"actual": time}])


def _run_agent(name: str) -> None:
    if find_spec("torch"):
        observation, info = gym.make(environment_id(name)).reset(seed=0)
        maintgym.load_agent(name)(observation, info["action_mask"])


def _run_the_agent_for_shops() -> None:
    agent = maintgym.load_agent("AnyShop")
    for problem in map(built_in, ("shop-5", "valve-1")):
        maintgym.simulate(problem, agent, runs=2)
    Player(0.9).play(shop_of(problem), Weights(**agent.weights), np.uint64(0))


def _balance_machines() -> None:
    problem = built_in("parallel-6")
    Balance(layout_of(problem), [[1.0] * 4] * 2)(maintgym.make(problem).reset(seed=0)[0][None])


_HIDDEN = {"hidden": True, "noise": 0.05}
_THREE_CONDITIONS = {
    "slowdown": [1, 1.1, 1.2],
    **{key: [[0.5, 0.25, 0.25]] * 3 for key in ("transitions", "transitions_after_pm")},
}
_FEW_JOBS = [38, 26, 17]
_ORDERS = [{"time": time, "due": 20, "family": str(time % 2), "setup": 2} for time in (9, 14, 17, 30)]

# Those that take longest come first, so that the workers finish together.
WARM_UPS: dict[str, Callable[[], object]] = {
    "a shop that fails": partial(_solve, "shop-8", jobs=_ORDERS, setups={}, machine={"family": None}),
    "the agent for shops": _run_the_agent_for_shops,
    "learning to dispatch": _learn_to_dispatch,
    "one machine with due dates": partial(_judge, "tardiness-6", jobs=_ORDERS),
    "more jobs with due dates": partial(maintgym.solve, built_in("tardiness-6"), "exact"),
    "a shop that slows down": partial(_solve, "shop-5", "exact", "best"),
    "environments": _step_environments,
    "a common due date": partial(_solve, "due-date-erlang"),
    "restarts": partial(_solve, "cost-8"),
    "a used machine": partial(_solve, "cost-8", "exact", machine={"age": 30}),
    "conditions": partial(_solve, "valve-1"),
    "three conditions": partial(_solve, "valve-1", "exact", machine=_THREE_CONDITIONS),
    "hidden conditions": partial(_solve, "valve-1", "best", machine=_HIDDEN, jobs=_FEW_JOBS),
    "completion times": partial(_solve, "completion-4"),
    "many completion times": partial(_solve, "completion-16", "exact"),
    "minimal repairs": partial(_solve, "makespan-10"),
    "packing batches": partial(by_batches, built_in("makespan-10"), np.inf, Settings(iterations=10_000)),
    "restart formulas": _use_restart_formulas,
    "many jobs around a due date": _order_around_a_due_date,
    "one machine as a shop": partial(_solve, "cost-8", "exact", objective={"kind": "last_finish"}),
    "parallel machines": partial(_solve, "parallel-6"),
    "many jobs in parallel": partial(_solve, "parallel-43", "best"),
    "parallel restarts": partial(_solve, "restart-parallel-6"),
    "searching with restarts": partial(_search, "cost-8"),
    "searching with conditions": partial(_search, "valve-1"),
    "searching with a due date": partial(_search, "due-date-erlang"),
    "searching completion times": partial(_search, "completion-4"),
    "policies on one machine": partial(_judge, "cost-8", jobs=_FEW_JOBS),
    "policies in a shop": partial(_judge, "shop-5", jobs=_ORDERS, setups={}),
    "advice in a shop": partial(_advise, "shop-8", True),
    "advice on conditions": partial(_advise, "shop-5", True),
    "advice on a hidden condition": partial(_advise, "valve-1", False, machine=_HIDDEN, jobs=_FEW_JOBS),
    "advice on restarts": partial(_advise, "cost-8", False),
    "the papers' agents": partial(_run_agent, "RestartCost"),
    "agents on parallel machines": _balance_machines,
    "simulated logs": lambda: simulate_log(valve_machine(), batches=1),
}
