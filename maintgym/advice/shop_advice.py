"""What each free machine of a shop should do now, and which orders are at risk."""

from dataclasses import replace
from typing import Any

import numpy as np

from maintgym.advice.advice import Advice
from maintgym.advice.shop_replay import ShopNow
from maintgym.base import stopwatch
from maintgym.base.errors import InputError
from maintgym.engine.shop.batches import act_now, legal_actions
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.floor import BROKEN, DONE, FREE, IN_PM, IN_REPAIR, NOBODY, READY, RUNNING
from maintgym.engine.shop.foreign import as_shop_policy
from maintgym.evaluation.evaluate_shop import USUAL_SECONDS, evaluate_shop
from maintgym.evaluation.results import AT_RISK
from maintgym.evaluation.schedule import schedule_of
from maintgym.evaluation.shop_sampled import seconds_a_run
from maintgym.model.plan import Plan
from maintgym.model.policy import ProblemReader
from maintgym.solvers.shared.method import Answer
from maintgym.solvers.solve import Solution, solution_of, solve_from

_DOING = {FREE: "free", RUNNING: "running", BROKEN: "broken", IN_REPAIR: "in repair", IN_PM: "in PM"}
_RISK_SHARE, _MOST_RISK_SECONDS = 0.1, 1.0  # of the time limit
_AGENTS_RUNS, _AGENTS_LEAST_SECONDS = 25, 1.0  # that must fit, for the agent to be simulated itself
_BY_BEST = (
    "The actions are the agent's. Too few of its runs fit the time limit, so the cost and the risks are "
    "those of following `best`."
)


def advise_shop(now: ShopNow, time_limit: float, seed: int, agent: Any = None) -> Advice:
    moment, machines = now.floors.moment[0], _machines(now)
    value, stderr, status, actions, at_risk, warnings = 0.0, None, "optimal", [], [], list(now.warnings)
    if moment["jobs_left"]:
        risk_seconds = min(_RISK_SHARE * time_limit, _MOST_RISK_SECONDS)
        solution, policy = _solution(now, agent, time_limit - risk_seconds, seed)
        value, stderr = solution.value - moment["cost"], solution.stderr
        status = solution.status if now.is_sure else "feasible"
        actions, at_risk = _actions(now, policy, solution.plan), _at_risk(now, solution, seed, risk_seconds)
        warnings += solution.warnings
    first = next((each for each in actions if each["action"] in ("run", "pm", "resume")), {})
    alone = machines[0] if len(machines) == 1 else {}
    return Advice(
        job=first.get("job"),
        pm=first.get("action") == "pm",
        value=float(value),
        status=status,
        belief=alone.get("belief"),
        age=alone.get("age"),
        clock=float(moment["now"]),
        start=0.0,
        jobs_left=int(moment["jobs_left"]),
        warnings=warnings,
        stderr=stderr,
        actions=actions,
        machines=machines,
        at_risk=at_risk,
    )


def _solution(now: ShopNow, agent: Any, seconds: float, seed: int) -> tuple[Solution, Any]:
    """What gives the value and the risks, and the policy that decides."""
    if agent is None:
        solution = solve_from(now.floors, now.problem, "best", time_limit=seconds, seed=seed)
        return solution, solution.policy
    if not isinstance(agent, ProblemReader):
        raise InputError(
            "this agent serves one machine without due dates, whose history gives lengths and not times; "
            "here use the agent AnyShop, or one that was trained from it"
        )
    began, policy = stopwatch.now(), as_shop_policy(now.problem, agent)
    if _AGENTS_RUNS * seconds_a_run(policy) > max(seconds, _AGENTS_LEAST_SECONDS):
        other = _solution(now, None, seconds, seed)[0]
        said = [*policy.warnings, _BY_BEST, *other.warnings]
        return replace(other, status="feasible", plan=Plan(()), warnings=said), policy
    # Never in haste: a few runs that all cost 0 would pass for a sure answer.
    found = evaluate_shop(now.problem, policy, seed, USUAL_SECONDS, now.floors)
    answer = Answer(policy, value=found.value, stderr=found.stderr, warnings=policy.warnings + found.warnings)
    return solution_of(now.problem, "agent", answer, now.floors, began), policy


def _machines(now: ShopNow) -> list[dict[str, Any]]:
    """As the history leaves them, before the actions."""
    problem, clock, rows = now.problem, now.floors.moment["now"][0], []
    started = dict(now.started)
    for index, (machine, state) in enumerate(zip(problem.machines, now.floors.machines[0], strict=True)):
        age = state["wear"]
        if state["phase"] == RUNNING:
            age += min(max(clock - state["since"], 0.0), state["length"])
        doing = {"repair": "broken", "resume": "free"}.get(started.get(index, ""), _DOING[state["phase"]])
        rows.append(
            {
                "machine": machine.name,
                "doing": doing,
                "job": None if state["job"] == NOBODY else problem.jobs[state["job"]].name,
                "age": float(age) if now.beliefs[index] is None else None,
                "belief": now.beliefs[index],
            }
        )
    return rows


def _actions(now: ShopNow, policy: Any, plan: Plan) -> list[dict[str, Any]]:
    """The free machines decide in their order, each knowing what those before it have taken."""
    problem, shop, floors = now.problem, shop_of(now.problem), now.floors.take([0])
    chosen: dict[int, tuple[str, int]] = {
        machine: (action, int(floors.machines["job"][0, machine])) for machine, action in now.started
    }
    for machine in np.flatnonzero(floors.machines["phase"][0] == FREE).tolist():
        floors.moment["asked"] = machine
        if not floors.machines["waiting"][0, machine]:
            chosen[machine] = "idle", NOBODY
            continue
        has_a_choice = legal_actions(shop, floors)[0, :-1].any()
        action = int(policy.decide(floors)[0]) if has_a_choice else len(problem.jobs) + 1
        act_now(shop, floors, action)
        chosen[machine] = (
            ("run", action)
            if action < len(problem.jobs)
            else (("pm", "wait")[action - len(problem.jobs)], NOBODY)
        )
    waiting = {
        job.name
        for job, status in zip(problem.jobs, floors.jobs["status"][0], strict=True)
        if status <= READY
    }
    rows = []
    for machine, (action_name, job) in sorted(chosen.items()):
        name = problem.machines[machine].name
        planned = (step.job for step in plan if step.machine == name and step.job in waiting)
        then = next(planned, None) if action_name in ("pm", "wait") else None
        rows.append(
            {"machine": name, "action": action_name, "job": then if job == NOBODY else problem.jobs[job].name}
        )
    return rows


def _at_risk(now: ShopNow, solution: Solution, seed: int, seconds: float) -> list[dict[str, Any]]:
    """The unfinished orders that may well be late under the policy, the likeliest first."""
    jobs, policy = now.problem.jobs, solution.policy
    if all(job.due is None for job in jobs):
        return []
    times = schedule_of(now.problem, policy, seed, seconds, now.floors)  # type: ignore[arg-type]
    risky = np.flatnonzero((times.late_chance >= AT_RISK) & (now.floors.jobs["status"][0] != DONE)).tolist()
    return [
        {
            "job": jobs[job].name,
            "late_chance": float(times.late_chance[job]),
            "ends": float(times.ends[job]),
            "due": jobs[job].due,
        }
        for job in sorted(risky, key=lambda job: (-times.late_chance[job], jobs[job].due))
    ]
