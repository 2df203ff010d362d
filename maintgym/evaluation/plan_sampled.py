"""Compiled random runs of a frozen plan. They meet the same random numbers as any other policy's episodes."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from maintgym.base.compiled import compiled, inner, unmanaged
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.step import Outcome, Rates, Tally, Task, after_step, draw_outcome
from maintgym.evaluation.policy_sampled import COST, FAILURES, PMS
from maintgym.model.hazard import WEIBULL, cumulative_hazard, survival, time_to_hazard
from maintgym.model.laws.restart import after_failure
from maintgym.model.machine import Law, laws_of
from maintgym.model.objectives import Prices
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.problem import Problem, tariff_of

Sampler = Callable[[np.uint64, int, np.ndarray], None]
"""Fills `out[run, (cost, PMs, failures)]`, given the key, the number of the first run and `out`."""

_AGES = 16  # in a step's table

# One job of a plan. By the number of jobs since a renewal: the age, its hazard, the chance of no failure.
_STEP = np.dtype(
    [(name, "f8") for name in ("time", "share", "holding", "early", "late")]
    + [("pm", "i8"), ("ages", "f8", _AGES), ("hazards", "f8", _AGES), ("survivals", "f8", _AGES)]
)


def plan_sampler(problem: Problem, plan: Plan) -> Sampler:
    tariff, sequences = tariff_of(problem), sequences_of(problem, plan)
    steps = np.zeros(len(problem.jobs), _STEP)
    steps["ages"] = np.nan  # equal to no age, wherever nothing is tabulated
    edges = np.cumsum([0, *(len(sequence.jobs) for sequence in sequences)])
    for (jobs, pms), own in zip(sequences, np.split(steps, edges[1:-1]), strict=True):
        own["time"], own["pm"] = tariff.times[jobs], pms
        own["early"], own["late"] = tariff.early[jobs], tariff.late[jobs]
        own["holding"] = np.cumsum(tariff.holding[jobs][::-1])[::-1]
        work_left = np.cumsum(tariff.times[jobs][::-1])[::-1]
        own["share"] = work_left / work_left[:1]
    laws = laws_of(problem.machines)
    _tabulate_survivals(laws, edges, steps)
    return partial(
        _sample_plan, laws, edges, steps, tariff.prices, float(plan.start), tariff.waiting_cost(plan.start)
    )


@compiled
def _tabulate_survivals(laws: np.ndarray, edges: np.ndarray, steps: np.ndarray) -> None:
    """A step begins at one of a few ages, so its chances of no failure are worth computing only once."""
    for machine in range(len(laws)):
        law = laws[machine]
        if not (law.pm_renews and (law.repair_renews or law.job_resumes)):
            continue
        for since in range(edges[machine], edges[machine + 1]):
            age = law.wear if since == edges[machine] else 0.0
            for at in range(since, min(since + _AGES, edges[machine + 1])):
                step = steps[at]
                if step.pm and at > since:
                    break
                if step.pm:
                    age = 0.0
                step.ages[at - since], step.survivals[at - since] = age, survival(law.life, age, step.time)
                step.hazards[at - since] = cumulative_hazard(law.life, age)
                age += step.time


@unmanaged
def _sample_plan(
    laws: np.ndarray,
    edges: np.ndarray,
    steps: np.ndarray,
    prices: Prices,
    start: float,
    waiting_cost: float,
    key: np.uint64,
    first_run: int,
    out: np.ndarray,
) -> None:
    for row in range(len(out)):
        run_key, attempt = subkey(key, first_run + row), 0
        worst = pms = failures = 0.0
        for machine in range(len(laws)):
            law, begin = laws[machine], edges[machine]
            tally, since_renewal = Tally(law.wear, start, waiting_cost, pms, failures), 0
            at, end, retry = begin, edges[machine + 1], False
            while at < end:
                step, step_key = steps[np.uint64(at)], subkey(run_key, attempt)
                task = Task(step.time, 0 if retry else step.pm, step.share, at == begin)
                rates, attempt = Rates(step.holding, step.early, step.late), attempt + 1
                age, since_renewal = (0.0, 0) if task.pm else (tally.wear, since_renewal)
                slot = np.uint64(min(since_renewal, _AGES - 1))
                tabulated = step.ages[slot] == age
                # The usual case has a line of its own, on which the compiler knows that nothing failed.
                if tabulated and uniform(step_key, 0) <= step.survivals[slot]:
                    outcome = Outcome(age + task.time, True, 0.0, task.pm * law.pm_time + task.time)
                    tally = after_step(prices, tally, task, rates, outcome)
                    at, since_renewal, retry = at + 1, since_renewal + 1, False
                    continue
                if tabulated and law.repair_renews:
                    outcome = _failure(law, step, slot, task, uniform(step_key, 0))
                else:
                    outcome = draw_outcome(law, tally.wear, task, step_key)
                tally = after_step(prices, tally, task, rates, outcome)
                if outcome.failures and law.repair_renews:
                    since_renewal = 0
                retry = not outcome.finished
                if outcome.finished:
                    at, since_renewal = at + 1, since_renewal + 1
            worst = tally.cost if machine == 0 else max(worst, tally.cost)
            pms, failures = tally.pms, tally.failures
        out[row, COST], out[row, PMS], out[row, FAILURES] = worst, pms, failures


@inner
def _failure(law: Law, step: Any, slot: np.uint64, task: Task, draw: float) -> Outcome:
    """What `draw_outcome` gives for a draw above the tabulated chance of survival."""
    age, hazard = step.ages[slot], -math.log(draw)
    if law.life.family == WEIBULL:  # the same number, but counting from age 0 saves one of its two powers
        fails_at = time_to_hazard(law.life, 0.0, step.hazards[slot] + hazard, math.inf)
        lost = min(max(fails_at - age, 0.0), task.time)
    else:
        lost = time_to_hazard(law.life, age, hazard, task.time)
    after, finished, failures, duration = after_failure(law, task.time, task.pm, lost)
    return Outcome(after, finished, failures, duration)
