"""Compiled random runs of a frozen plan. They meet the same random numbers as any other policy's episodes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from maintgym.base.compiled import compiled, lean, unmanaged
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.step import Outcome, Rates, Tally, Task, after_step, draw_outcome
from maintgym.evaluation.policy_sampled import COST, FAILURES, PMS
from maintgym.model.hazard import survival
from maintgym.model.laws.restart import sample_failure
from maintgym.model.machine import Law, laws_of
from maintgym.model.objectives import Prices
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.problem import Problem, tariff_of

Sampler = Callable[[np.uint64, int, np.ndarray], None]
"""Fills `out[run, (cost, PMs, failures)]`, given the key, the number of the first run and `out`."""

_AGES = 16  # in a step's table

# One job of a plan. By the number of jobs since a renewal: the age then, and the chance of no failure.
_STEP = np.dtype(
    [(name, "f8") for name in ("time", "share", "holding", "early", "late")]
    + [("pm", "i8"), ("ages", "f8", _AGES), ("survivals", "f8", _AGES)]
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
            for at in range(begin, edges[machine + 1]):
                step, finished = steps[np.uint64(at)], False
                pm, rates = step.pm, Rates(step.holding, step.early, step.late)
                if pm:
                    since_renewal = 0
                while not finished:
                    task = Task(step.time, pm, step.share, at == begin)
                    outcome = _quick_outcome(
                        law, tally.wear, task, subkey(run_key, attempt), step, since_renewal
                    )
                    tally = after_step(prices, tally, task, rates, outcome)
                    if outcome.failures and law.repair_renews:
                        since_renewal = 0
                    attempt, pm, finished = attempt + 1, 0, outcome.finished
                since_renewal += 1
            worst = tally.cost if machine == 0 else max(worst, tally.cost)
            pms, failures = tally.pms, tally.failures
        out[row, COST], out[row, PMS], out[row, FAILURES] = worst, pms, failures


@lean
def _quick_outcome(
    law: Law, wear: float, task: Task, key: np.uint64, step: Any, since_renewal: int
) -> Outcome:
    """What `draw_outcome` gives, with the chance of no failure looked up where the step's table has it."""
    slot = np.uint64(min(since_renewal, _AGES - 1))
    age = 0.0 if task.pm else wear
    if step.ages[slot] == age:
        draw = uniform(key, 0)
        if draw <= step.survivals[slot]:
            return Outcome(age + task.time, True, 0.0, task.pm * law.pm_time + task.time)
        if law.repair_renews:
            after, finished, failures, duration = sample_failure(law, age, task.time, task.pm, draw)
            return Outcome(after, finished, failures, duration)
    return draw_outcome(law, wear, task, key)
