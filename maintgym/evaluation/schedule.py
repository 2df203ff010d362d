"""When each job is expected to run, under a plan or a policy, for any problem."""

import math
from dataclasses import dataclass, replace

import numpy as np

from maintgym.base.randomness import root_key
from maintgym.engine.shop.batches import first_floor
from maintgym.engine.shop.facts import is_certain, shop_of
from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.plan_policy import ShopPlanPolicy
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.plan_exact import expected_steps
from maintgym.evaluation.shop_sampled import runs_within, sample_shop
from maintgym.model.machine import law_of
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.problem import Problem, is_shop, tariff_of

_LEAST_RUNS, _MOST_RUNS, _MOST_CELLS = 20, 20_000, 2_000_000


@dataclass(frozen=True)
class Schedule:
    """Arrays over the problem's jobs. Times are means over `runs` simulated runs."""

    machine: np.ndarray  # the index of the machine that most often finishes it
    pm_begins: np.ndarray  # in the runs in which a PM comes just before it; NaN if there are none
    begins: np.ndarray  # its set-up
    ends: np.ndarray
    ends_p90: np.ndarray
    late_chance: np.ndarray  # NaN without a due date
    # Of the time from `begins` to `ends`. The rest is work, with what is lost or slowed.
    setup: np.ndarray
    queued: np.ndarray  # waiting for a technician after a failure
    repaired: np.ndarray
    last_finish: np.ndarray  # [run]
    runs: int


def schedule_of(
    problem: Problem,
    policy: Plan | ShopPolicy,
    seed: int = 0,
    seconds: float = 0.3,
    origin: Floor | None = None,
) -> Schedule:
    """A plan is followed as it stands. Only a shop takes a live policy, or a state to start from."""
    if isinstance(policy, Plan):
        policy = ShopPlanPolicy(problem, policy)
    plan = policy.plan if isinstance(policy, ShopPlanPolicy) else None
    if origin is None and plan and plan.start:
        origin = first_floor(shop_of(problem))
        origin.moment["now"] = plan.start
    runs = min(runs_within(problem, policy, seconds, origin), _MOST_RUNS, _MOST_CELLS // len(problem.jobs))
    runs = 1 if is_certain(problem) and plan else max(runs, _LEAST_RUNS)
    blocks = sample_shop(problem, policy, root_key(seed), runs, lambda floors: floors.jobs, origin)
    schedule = _summary(problem, np.concatenate(blocks))
    return schedule if plan is None or is_shop(problem) else _with_exact_means(problem, plan, schedule)


def _summary(problem: Problem, jobs: np.ndarray) -> Schedule:
    """From JOB_STATE [run, job]."""
    common = getattr(problem.objective, "due_date", math.nan)
    due = np.array([common if job.due is None else job.due for job in problem.jobs])
    late = (jobs["ends"] > due * (1 + 1e-9)).mean(axis=0)
    pms = np.isfinite(jobs["pm_begins"]).sum(axis=0)
    return Schedule(
        machine=np.array([np.bincount(own).argmax() for own in jobs["machine"].T]),
        pm_begins=np.where(pms, np.nansum(jobs["pm_begins"], axis=0) / np.maximum(pms, 1), np.nan),
        ends_p90=np.quantile(jobs["ends"], 0.9, axis=0),
        late_chance=np.where(np.isnan(due), np.nan, late),
        last_finish=jobs["ends"].max(axis=1),
        runs=len(jobs),
        **{name: jobs[name].mean(axis=0) for name in ("begins", "ends", "setup", "queued", "repaired")},
    )


def _with_exact_means(problem: Problem, plan: Plan, sampled: Schedule) -> Schedule:
    """In the papers' model the machines are independent, and the means need no simulation."""
    pm_begins, begins, ends, repaired = np.empty((4, len(problem.jobs)))
    for machine, (jobs, pms) in zip(problem.machines, sequences_of(problem, plan), strict=True):
        law = law_of(machine)
        durations, failures = expected_steps(law, tariff_of(problem).times[jobs], pms)
        ends[jobs], repaired[jobs] = plan.start + np.cumsum(durations), failures * law["repair_time"]
        free = np.append(plan.start, ends[jobs])[:-1]
        pm_begins[jobs], begins[jobs] = np.where(pms, free, np.nan), free + pms * machine.pm_time
    return replace(sampled, pm_begins=pm_begins, begins=begins, ends=ends, repaired=repaired)
