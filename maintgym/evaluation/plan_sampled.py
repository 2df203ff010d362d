"""Compiled random runs of a frozen plan. They meet the same luck as any other policy's episodes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from maintgym.base.compiled import compiled, unmanaged
from maintgym.base.randomness import subkey, uniform
from maintgym.evaluation.policy_sampled import COST, FAILURES, PMS
from maintgym.model.hazard import survival
from maintgym.model.laws import sample_step
from maintgym.model.laws.restart import sample_failure
from maintgym.model.machine import RESTART, laws_of
from maintgym.model.objectives import Prices, due_cost, running_cost
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.problem import Problem, tariff_of

Sampler = Callable[[np.uint64, int, np.ndarray], None]
"""Fills `out[run, (cost, PMs, failures)]`, given the key, the number of the first run and `out`."""

_CALM_STEPS = 16

# One job of a plan. By the number of jobs since a renewal: the age then, and the chance of no failure.
_STEP = np.dtype(
    [(name, "f8") for name in ("time", "share", "holding", "early", "late")]
    + [("pm", "i8"), ("wear", "f8", _CALM_STEPS), ("calm", "f8", _CALM_STEPS)]
)


def plan_sampler(problem: Problem, plan: Plan) -> Sampler:
    tariff, sequences = tariff_of(problem), sequences_of(problem, plan)
    steps = np.zeros(len(problem.jobs), _STEP)
    edges = np.cumsum([0, *(len(sequence.jobs) for sequence in sequences)])
    for (jobs, pms), own in zip(sequences, np.split(steps, edges[1:-1]), strict=True):
        own["time"], own["early"], own["late"], own["pm"] = (
            tariff.times[jobs],
            tariff.early[jobs],
            tariff.late[jobs],
            pms,
        )
        work_left, own["holding"] = (
            np.cumsum(each[jobs][::-1])[::-1] for each in (tariff.times, tariff.holding)
        )
        own["share"] = work_left / work_left[:1]
    laws = laws_of(problem.machines)
    _tabulate_calm(laws, edges, steps)
    return partial(
        _sample_plan, laws, edges, steps, tariff.prices, float(plan.start), tariff.waiting_cost(plan.start)
    )


@compiled
def _tabulate_calm(laws: np.ndarray, edges: np.ndarray, steps: np.ndarray) -> None:
    """A step begins at one of a few ages, so its chances of no failure are worth computing only once."""
    for machine in range(len(laws)):
        law = laws[machine]
        for since in range(edges[machine], edges[machine + 1] * law.pm_renews):
            wear = law.wear if since == edges[machine] else 0.0
            for at in range(since, min(since + _CALM_STEPS, edges[machine + 1])):
                step = steps[at]
                if step.pm and at > since:
                    break
                step.wear[at - since] = wear = 0.0 if step.pm else wear
                step.calm[at - since] = survival(law.life, wear, step.time)
                wear += step.time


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
        worst = all_pms = all_failures = 0.0
        for machine in range(len(laws)):
            law, begin = laws[machine], edges[machine]
            wear, clock, cost, run = law.wear, start, waiting_cost, 0  # `run` counts the jobs since a renewal
            for at in range(begin, edges[machine + 1]):
                step, finished = steps[np.uint64(at)], False
                pm = step.pm
                all_pms += pm
                run *= 1 - pm
                while not finished:
                    luck, slot = subkey(run_key, attempt), np.uint64(min(run, _CALM_STEPS - 1))
                    known, draw = pm or step.wear[slot] == wear, uniform(luck, 0)
                    if known and draw <= step.calm[slot]:
                        wear, finished, failures = wear * (1 - pm) + step.time, True, 0.0
                        duration = pm * law.pm_time + step.time
                    elif known and law.code == RESTART:
                        wear, finished, failures, duration = sample_failure(
                            law, step.wear[slot], step.time, pm, draw
                        )
                        run = 0
                    else:
                        wear, finished, failures, duration = sample_step(
                            law, wear, step.time, pm, step.share, at == begin, luck
                        )
                        run *= wear > step.time
                    cost += running_cost(prices, step.holding, pm, failures, duration, finished * step.time)
                    clock += duration
                    all_failures += failures
                    attempt, pm = attempt + 1, 0
                run += 1
                cost += due_cost(prices.due, step.early, step.late, clock)
            worst = cost if machine == 0 else max(worst, cost)
        out[row, COST], out[row, PMS], out[row, FAILURES] = worst, all_pms, all_failures
