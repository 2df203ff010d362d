"""The next decision on one machine, given what has happened so far."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from maintgym.advice.advice import Advice
from maintgym.advice.agent_advice import ask_policy
from maintgym.advice.replay import Now, replay
from maintgym.base import stopwatch
from maintgym.base.errors import InputError, TooLargeError
from maintgym.base.limits import MAX_NUMBER
from maintgym.engine.foreign_policies import as_policy
from maintgym.engine.state_policies import ValuePolicy
from maintgym.evaluation.simulate import warnings_about
from maintgym.model.history import Attempt
from maintgym.model.job import Job
from maintgym.model.job_sets import Chain, Lattice
from maintgym.model.laws.condition import stretch
from maintgym.model.machine import is_hidden, law_of
from maintgym.model.objectives import due_cost, has_free_start, running_cost
from maintgym.model.plan import sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States, first_states
from maintgym.solvers.methods.exact import solve_exactly
from maintgym.solvers.policies.optimal_policy import solve_adaptive
from maintgym.solvers.shared.method import Settings
from maintgym.solvers.solve import Solution, checked_time_limit, solve


def advise_one_machine(
    problem: Problem,
    history: Sequence[Attempt],
    start: float | None,
    time_limit: float,
    seed: int,
    agent: Any = None,
) -> Advice:
    """`start` is when work began; by default 0, or the best free start."""
    if start is not None and not 0 <= start <= MAX_NUMBER:
        raise InputError(f"the start must be a time from 0 up, not {start!r}")
    time_limit, began = checked_time_limit(time_limit), stopwatch.now()
    if agent is not None:  # which always begins at 0
        return _by_agent(problem, replay(problem, history, start or 0.0), agent, seed)
    if start is None and not history:
        solution = solve(problem, time_limit=time_limit, seed=seed)
        return _advice(problem, replay(problem, history, solution.start), *_opening(solution))
    if start is None:
        start = _best_start(problem, time_limit / 2) if has_free_start(problem.objective) else 0.0
        time_limit = max(time_limit - (stopwatch.now() - began), time_limit / 2)
    now = replay(problem, history, start)
    if not now.left.any():
        return _advice(problem, now, None, False, 0.0, "optimal")
    if now.must_repeat >= 0:
        return _advice(problem, now, *_after_a_retry(problem, now, time_limit, seed))
    rest, overdue = _rest_of(problem, now)
    if law_of(problem.machines[0])["ages"] or not history:
        job, pm, value, status = _opening(solve(rest, time_limit=time_limit, seed=seed))
    else:
        job, pm, value, status = _from_belief(rest, now.belief, time_limit, seed)
    return _advice(problem, now, job, pm, value + overdue, status)


def _best_start(problem: Problem, time_limit: float) -> float:
    """A search's start may differ from run to run, so only a proved one can be taken for granted."""
    with suppress(TooLargeError, TimeoutError):
        answer = solve_exactly(problem, Settings(deadline=stopwatch.now() + time_limit))
        if answer.proved:
            return answer.policy.start
    raise InputError("this problem has a free start; say with --start when work began")


def _advice(problem: Problem, now: Now, job: str | None, pm: bool, value: float, status: str) -> Advice:
    ages = law_of(problem.machines[0])["ages"]
    belief, age = (None, float(now.age)) if ages else (now.belief.tolist(), None)
    clock = float(now.clock) if math.isfinite(now.clock) else None
    name, left = problem.machines[0].name, int(now.left.sum())
    actions = [] if job is None else [{"machine": name, "action": "pm" if pm else "run", "job": job}]
    machines = [{"machine": name, "doing": "free", "job": None, "age": age, "belief": belief}]
    known = (job, pm, float(value), status, belief, age, clock, now.start, left, now.warnings)
    return Advice(*known, actions=actions, machines=machines)


def _opening(solution: Solution) -> tuple[str, bool, float, str]:
    return solution.plan[0].job, solution.plan[0].pm, solution.value, solution.status


def _rest_of(problem: Problem, now: Now) -> tuple[Problem, float]:
    """The unfinished jobs as a problem of their own that begins now, and the tardiness they already have."""
    tariff, law = tariff_of(problem), law_of(problem.machines[0])
    objective, overdue = problem.objective, 0.0
    if tariff.reads_clock:
        objective = objective.model_copy(
            update={"due_date": max(tariff.prices.due - now.clock, 0.0), "free_start": False}
        )
        overdue = tariff.late[now.left].sum() * max(now.clock - tariff.prices.due, 0.0)
    if law["ages"]:
        changes: dict[str, object] = {"age": float(now.age)}
    else:  # the fatigue so far becomes part of the slowdown
        tired = stretch(law, tariff.times[now.left].sum() / tariff.times.sum())
        slowdown = tuple((tired * law["slowdown"][: law["branches"]]).tolist())
        changes = {"slowdown": slowdown, "condition": int(now.belief.argmax())}
    jobs = tuple(job for job, left in zip(problem.jobs, now.left, strict=True) if left)
    return Problem(jobs, objective, (problem.machines[0].model_copy(update=changes),)), overdue


def _after_a_retry(problem: Problem, now: Now, time_limit: float, seed: int) -> tuple[str, bool, float, str]:
    name, value, after = _retry(problem, now)
    if not after.left.any():
        return name, False, value, "optimal"
    rest, overdue = _rest_of(problem, after)
    solution = solve(rest, time_limit=time_limit, seed=seed)
    return name, False, value + overdue + solution.value, solution.status


def _retry(problem: Problem, now: Now) -> tuple[str, float, Now]:
    """The interrupted job runs next, without a PM and without risk: its name, its cost and what it leaves."""
    tariff, job = tariff_of(problem), now.must_repeat
    length, left = tariff.times[job], now.left & (np.arange(len(now.left)) != job)
    value = running_cost(tariff.prices, tariff.holding[now.left].sum(), 0.0, 0.0, length, length)
    if tariff.reads_clock:
        value += due_cost(tariff.prices.due, tariff.early[job], tariff.late[job], now.clock + length)
    after = replace(now, left=left, clock=now.clock + length, age=length, interrupted=-1, must_repeat=-1)
    return problem.jobs[job].name, value, after


def _by_agent(problem: Problem, now: Now, agent: Any, seed: int) -> Advice:
    policy = as_policy(problem, agent)
    retried, spent, after = _retry(problem, now) if now.must_repeat >= 0 else (None, 0.0, now)
    if not after.left.any():
        return _advice(problem, now, retried, False, spent, "optimal")
    action, value, stderr = ask_policy(problem, after, policy, seed)
    job, pm = (retried, False) if retried else (problem.jobs[action // 2].name, bool(action % 2))
    advice = _advice(problem, now, job, pm, spent + value, "feasible")
    return replace(advice, stderr=stderr, warnings=[*advice.warnings, *warnings_about(policy)])


def _from_belief(
    rest: Problem, belief: np.ndarray, time_limit: float, seed: int
) -> tuple[str, bool, float, str]:
    problem = _behind_a_finished_job(rest)
    settings = Settings(deadline=stopwatch.now() + time_limit, seed=seed)
    hidden, answer = is_hidden(rest.machines[0]), None
    with suppress(TooLargeError, TimeoutError):
        answer = solve_adaptive(problem, Lattice(tariff_of(problem)), settings.with_share(0.5))
    proved = answer is not None and answer.proved
    if answer is None:
        plan = solve(rest, time_limit=max(settings.seconds_left() * 0.7, 1e-3), seed=seed).plan
        order = sequences_of(rest, plan)[0].jobs
        answer = solve_adaptive(problem, Chain(np.append(0, order + 1)), Settings(seed=seed))
    assert isinstance(answer.policy, ValuePolicy)
    states = first_states(problem, 1 if hidden else len(belief))
    states.left[:, 0] = False
    if hidden:
        values = answer.policy.action_values(States(*states[:4], belief[None]))[0]
    else:  # noise may leave the condition in doubt even so
        possible = np.flatnonzero(belief)
        each_condition = states._replace(wear=np.arange(len(belief), dtype=float))
        values = belief[possible] @ answer.policy.action_values(each_condition)[possible]
    job, pm = divmod(int(np.argmin(values)), 2)
    proved = proved and (hidden or belief.max() > 1 - 1e-9)
    return rest.jobs[job - 1].name, bool(pm), values.min(), "optimal" if proved else "feasible"


def _behind_a_finished_job(rest: Problem) -> Problem:
    """The same jobs, named by number from 1, behind a job 0 that stands for all that is done.

    Before a problem's first job the condition stays and no PM is allowed, which is not so for the next job of
    a running machine. So the advice is read at the state in which job 0, of no length or cost, is over.
    """
    done = Job(name="0", time=1e-12 * rest.jobs[0].time, weight=0, early=0, late=0)
    jobs = (job.model_copy(update={"name": str(number)}) for number, job in enumerate(rest.jobs, 1))
    return replace(rest, jobs=(done, *jobs))
