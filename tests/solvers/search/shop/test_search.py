import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numba import config
from search_cases import (
    CONDITION,
    FIXED_LIFE,
    HIDDEN,
    KINDS,
    MINIMAL,
    RESTART,
    SAFE_RETRY,
    STEADY,
    all_plans,
    shop,
)

from maintgym import Problem, evaluate, solve
from maintgym.base import stopwatch
from maintgym.engine.shop.batches import first_floor, launched, move_rows
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.floor import NOBODY, READY
from maintgym.engine.shop.plan_policy import ShopPlanPolicy
from maintgym.evaluation.shop_sampled import sample_totals
from maintgym.solvers.search.shop.plan_search import search_shop_plan
from maintgym.solvers.shared.method import Settings

QUICK = Settings(iterations=2000)


def simulated(problem, plan, runs, origin=None):
    return sample_totals(problem, ShopPlanPolicy(problem, plan), np.uint64(7), runs, origin)["cost"].mean()


def midway(problem, plan, decisions, seed):
    """The state that following a plan leads to, once every free machine is to be asked again."""
    facts, policy = shop_of(problem), ShopPlanPolicy(problem, plan)
    floors = launched(facts, first_floor(facts), np.uint64(seed), 0, 1)
    for _ in range(decisions):
        if floors.moment["jobs_left"][0]:
            move_rows(facts, floors, np.array([0]), policy.decide(floors))
    floors.moment["asked"] = NOBODY
    return floors


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("jobs", "machines"), [(6, 1), (5, 2), (4, 3)])
def test_without_failures_it_finds_the_best_of_all_plans(kind, jobs, machines):
    problem = shop(jobs, jobs, [STEADY] * machines, kind)
    best = min(simulated(problem, plan, 1) for plan in all_plans(problem, with_pms=False))
    plan = search_shop_plan(problem, QUICK)
    assert evaluate(problem, plan).value == pytest.approx(best)
    assert not any(step.pm for step in plan)


@pytest.mark.parametrize(
    ("seed", "machines"),
    list(
        enumerate(
            [[RESTART, MINIMAL], [HIDDEN, SAFE_RETRY], [FIXED_LIFE] * 2, [CONDITION, STEADY], [RESTART]]
        )
    ),
)
def test_with_failures_and_one_technician_it_is_as_good_as_the_best_of_all_plans(seed, machines):
    problem = shop(seed, 4, machines, KINDS[seed % 3], crew=1, pm_cost=0.5, repair_cost=6)
    likely = sorted(all_plans(problem), key=lambda plan: simulated(problem, plan, 100))[:15]
    best = min(simulated(problem, plan, 20_000) for plan in likely)
    assert simulated(problem, search_shop_plan(problem, Settings(iterations=20_000)), 20_000) <= 1.005 * best


def test_a_cost_below_zero_does_not_end_the_search():
    quick = CONDITION | {"slowdown": [0.3, 0.3, 0.3]}
    problem = shop(4, 6, [quick], "cost", pm_cost=1, repair_cost=1, delay_cost=2)
    best = min(simulated(problem, plan, 1) for plan in all_plans(problem, with_pms=False))
    assert best < 0
    assert evaluate(problem, search_shop_plan(problem, QUICK)).value == pytest.approx(best)


def test_a_seed_gives_one_plan_whatever_the_threads(monkeypatch):
    problem, plans = shop(0, 25, [RESTART, MINIMAL, CONDITION], crew=1), []
    for threads, seed in ((1, 0), (3, 0), (3, 1)):
        monkeypatch.setattr(config, "NUMBA_NUM_THREADS", threads)
        plans.append(search_shop_plan(problem, Settings(iterations=500, seed=seed)))
    assert plans[0] == plans[1] != plans[2]


def test_it_keeps_a_start_that_it_cannot_beat():
    problem = shop(1, 30, [STEADY] * 2)
    good = search_shop_plan(problem, QUICK)
    assert search_shop_plan(problem, Settings(iterations=0)) != good
    assert search_shop_plan(problem, Settings(iterations=0), [good]) == good


def test_it_ends_without_a_limit_once_it_has_converged():
    assert solve("shop-5", frozen=True, time_limit=math.inf).value == pytest.approx(11.3)


def test_it_stops_at_enough():
    problem, reports = shop(2, 150, [STEADY] * 3), []
    first = evaluate(problem, search_shop_plan(problem, Settings(iterations=0))).value
    settings = Settings(iterations=10**9, progress=lambda stage, done: reports.append(done))
    assert evaluate(problem, search_shop_plan(problem, settings, enough=0.9 * first)).value <= 0.9 * first
    assert 0 < len(reports) < 50


def test_it_stops_when_the_clock_is_set_forward(monkeypatch):
    def press_ctrl_c(stage, done):
        monkeypatch.setattr(stopwatch._adjustments, "skipped", 2 * stopwatch.LONGEST_LIMIT)

    problem = shop(3, 300, [RESTART, CONDITION], crew=1)
    search_shop_plan(problem, Settings(deadline=stopwatch.now() + 1e6, progress=press_ctrl_c)).check(problem)


@pytest.mark.parametrize("decisions", [1, 4, 7, 11, 16, 22, 200])
def test_from_mid_run_what_has_begun_stays_and_the_rest_is_planned_better(decisions):
    problem = shop(decisions, 14, [RESTART, MINIMAL, CONDITION, SAFE_RETRY], crew=1, repair_cost=5)
    old = search_shop_plan(problem, Settings(iterations=0))
    old = type(old)([step._replace(pm=step.machine != "M3" and at % 2) for at, step in enumerate(old)])
    origin = midway(problem, old, decisions, seed=decisions)
    new = search_shop_plan(problem, replace(QUICK, origin=origin))
    begun = {
        job.name for job, status in zip(problem.jobs, origin.jobs["status"][0], strict=True) if status > READY
    }
    for machine in problem.machines:
        before, after = ([step for step in plan if step.machine == machine.name] for plan in (old, new))
        kept = [step for step in before if step.job in begun]
        assert after[: len(kept)] == kept
    assert simulated(problem, new, 2000, origin) <= simulated(problem, old, 2000, origin)


@pytest.mark.parametrize("kind", KINDS)
def test_from_mid_run_without_failures_it_finds_the_best_rest(kind):
    problem = shop(5, 5, [STEADY] * 2, kind)
    plans = list(all_plans(problem, with_pms=False))
    origin = midway(problem, plans[len(plans) // 3], 2, seed=0)
    best = min(simulated(problem, plan, 1, origin) for plan in plans)
    assert simulated(
        problem, search_shop_plan(problem, replace(QUICK, origin=origin)), 1, origin
    ) == pytest.approx(best)


def test_one_job_and_an_objective_that_prices_nothing():
    for jobs in ([5], [5, 6, 7]):
        table = {
            "jobs": jobs,
            "machines": [RESTART, CONDITION],
            "objective": {"kind": "tardiness", "pm_cost": 1},
        }
        problem = Problem.from_dict(table | {"jobs": [{"time": time, "due": 1e6} for time in jobs]})
        assert evaluate(problem, search_shop_plan(problem, QUICK)).value == 0


def test_memory_grows_no_faster_than_the_jobs():
    peaks = []
    for jobs in (30, 300, 3000):  # the first loads the kernels
        problem = shop(0, jobs, [RESTART] * 3, crew=1)
        tracemalloc.start()
        search_shop_plan(problem, Settings(iterations=10))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 11 * peaks[1]
