"""The shop's engine against reference values, the papers' model and a SimPy model."""

import math
import random

import numpy as np
import pytest
from scipy import stats
from shop_cases import NEVER_FAILS, SHOP_8_PLAN, plan, shop, variant
from simpy_shop import simulate_plan

import maintgym
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.batches import first_floor, launched
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.floor import IN_REPAIR, RUNNING
from maintgym.engine.shop.plan_policy import ShopPlanPolicy
from maintgym.evaluation.schedule import schedule_of


def fails_after(life, **keys):
    return NEVER_FAILS | {"lifetime": {"kind": "fixed", "life": life}, "repair_time": 10} | keys


def finished(problem, steps, runs=200):
    policy = ShopPlanPolicy(problem, steps)
    floors = launched(policy.shop, first_floor(policy.shop), np.uint64(5), 0, runs)
    policy.finish(floors)
    return floors


def test_the_exact_values_of_shop_5():
    found = maintgym.evaluate("shop-5", plan("J1 PM J3; J2 PM J4 J5"))
    assert (found.value, found.pms, found.stderr) == (pytest.approx(16.78), 2, None)
    at_random = maintgym.solve("shop-5", "random")
    assert (at_random.value, at_random.stderr) == (pytest.approx(199.1980, abs=5e-5), None)
    sampled = maintgym.simulate("shop-5", at_random, 100_000)
    assert sampled.mean == pytest.approx(199.1980, abs=4 * sampled.stderr)


@pytest.mark.parametrize(
    ("keys", "value", "doubt"),
    [({}, 437.6, 0.5), ({"crew": 3}, 392.6, 0.4), ({"objective": "last_finish"}, 180.30, 0.08)],
)
def test_the_simulated_values_of_shop_8(keys, value, doubt):
    found = maintgym.evaluate(variant("shop-8", **keys), SHOP_8_PLAN)
    assert found.value == pytest.approx(value, abs=3 * math.hypot(doubt, found.stderr))
    assert found.stderr < 1.5 * doubt


def test_ffd_dispatched_live_on_live_30():
    """At τ = 60, with the job chosen before its PM. A job that is promised to one machine is no other's."""
    problem = maintgym.load("live-30")
    times, costs = np.array([job.time for job in problem.jobs]), []
    env = maintgym.make(problem, strict=True)
    for seed in range(1500):
        (_, info), done, cost, promised = env.reset(seed=seed), False, 0.0, {}
        while not done:
            floor = env._episodes.floors.take(0)
            machine = int(floor.moment["asked"])
            age = floor.machines["wear"][machine]
            free = [job for job in np.flatnonzero(info["action_mask"][:30]) if job not in promised.values()]
            if machine in promised or not free:
                action = promised.pop(machine, 31)
            else:
                action = max([job for job in free if age + times[job] <= 60] or free, key=times.__getitem__)
                if age > 0 and age + times[action] > 60:
                    promised[machine], action = action, 30
            _, reward, done, _, info = env.step(action)
            cost -= reward
        costs.append(cost)
    assert np.mean(costs) == pytest.approx(226.7, abs=3 * math.hypot(0.1, stats.sem(costs)))


@pytest.mark.parametrize("seed", range(3))
def test_plans_agree_with_simpy(seed):
    problem = draw_problem("Shop", seed, 12)
    steps = maintgym.solve(problem, "random", seed=seed).plan
    generator, described = random.Random(seed), problem.to_dict()
    theirs = np.array([simulate_plan(described, steps, generator) for _ in range(2500)])
    ours = maintgym.simulate(problem, steps, 50_000)
    assert ours.mean == pytest.approx(theirs[:, 0].mean(), abs=4 * stats.sem(theirs[:, 0]))
    assert ours.failures == pytest.approx(theirs[:, 3].mean(), abs=4 * stats.sem(theirs[:, 3]))
    assert ours.pms == theirs[0, 2]


@pytest.mark.parametrize("name", ["valve-1", "cost-8", "restart-10", "completion-4", "makespan-10"])
def test_on_one_machine_the_engine_gives_the_papers_values(name):
    best = maintgym.solve(name, "exact", frozen=True)
    found = maintgym.evaluate(variant(name, crew=1), best.plan)
    assert found.value == pytest.approx(best.value, abs=4 * (found.stderr or 1e-9))
    assert (found.stderr is None) == (name == "valve-1")


def test_with_a_technician_each_the_machines_of_a_plan_are_independent():
    together = variant("shop-8", crew=3)
    ends = finished(together, SHOP_8_PLAN).jobs["ends"]
    changed = finished(together, plan("J3 J2 J1; PM J4 PM J5 J6; J8 J7")).jobs["ends"]
    assert np.array_equal(ends[:, 3:6], changed[:, 3:6])
    shared = finished(maintgym.load("shop-8"), SHOP_8_PLAN).jobs["ends"]
    assert (shared >= ends - 1e-9).all()  # the same luck, and only waiting is added
    assert (shared > ends + 1).any()


def test_technicians_go_to_the_earliest_failure_and_then_to_pms():
    machines = [fails_after(9, age=6), fails_after(9, age=7), NEVER_FAILS, fails_after(9, age=8)]
    problem = shop([4, 4, 1, 1, 4], machines, crew=1)
    times = schedule_of(problem, plan("J1; J2; J3 PM J4; J5"))
    assert times.ends.tolist() == [35, 25, 1, 33, 15]
    assert times.queued.tolist() == [18, 9, 0, 0, 0]


@pytest.mark.parametrize(("retry_can_fail", "value"), [(True, 2 + 4), (False, 2 + 10 + 4)])
def test_an_interrupted_job_is_free_for_another_machine_only_if_its_retry_can_fail(retry_can_fail, value):
    problem = shop([4, 2], [fails_after(9, age=7, retry_can_fail=retry_can_fail), NEVER_FAILS])
    assert maintgym.evaluate(problem, lambda observation, mask: mask.argmax()).value == value


def test_set_ups_follow_the_family_the_table_and_the_release():
    jobs = [{"time": 1, "family": family, "setup": 2} for family in "AABA"] + [
        {"time": 1, "setup": 7, "release": 20}
    ]
    problem = shop(jobs, [NEVER_FAILS | {"family": "A"}], setups={"B": {"A": 5}})
    times = schedule_of(problem, plan("J1 PM J2 J3 J4 J5"))
    assert times.ends.tolist() == [1, 3, 6, 12, 28]
    assert times.setup.tolist() == [0, 0, 2, 5, 7]


def test_times_that_differ_by_rounding_are_one_instant():
    jobs = [0.1, 0.2, {"time": 1, "release": 0.3}, 0.3]
    problem = shop(jobs, [NEVER_FAILS] * 2)
    env = maintgym.make(problem)
    env.reset(seed=0)
    for action in (0, 3, 1):
        env.step(action)
    assert env._episodes.floors.moment["asked"][0] == 0


def test_a_machine_that_is_never_maintained_still_ends_and_the_user_is_told():
    machine = NEVER_FAILS | {
        "wear": "minimal_repair",
        "lifetime": {"kind": "weibull", "shape": 12, "scale": 3},
    }
    steps = plan(" ".join(f"J{number}" for number in range(1, 21)))
    found = maintgym.evaluate(shop([3] * 20, [machine]), steps)
    assert found.failures == pytest.approx(20.0**12, rel=1e-6)
    assert "in one block" in found.warnings[0]


@pytest.mark.parametrize("favourite", [-1, -2, 0])
def test_no_policy_loops_for_ever(favourite):
    """Policies that always wait, always maintain or always run, where PMs and repairs take no time."""
    instant = fails_after(5, pm_time=0, repair_time=0)
    problem = shop([{"time": 4, "release": 3}, 4, 5], [instant, instant], crew=1)
    found = maintgym.simulate(problem, lambda observation, mask: favourite % len(mask), 5)
    assert 7 <= found.mean <= 20


@pytest.mark.parametrize("elapsed", [0.0, 15.0, 90.0])
def test_a_state_in_mid_run_gets_its_future_given_what_has_been_seen(elapsed):
    problem = maintgym.load("shop-8")
    origin = first_floor(shop_of(problem))
    origin.moment["now"], origin.moment["asked"] = elapsed, 2
    origin.machines["phase"][0, :2], origin.machines["length"][0, :2] = (IN_REPAIR, RUNNING), (25, 1000)
    origin.machines["repairs"] = 1
    repair, failure = launched(shop_of(problem), origin, np.uint64(1), 0, 4000).machines["until"].T[:2]
    lasting = stats.lognorm(math.sqrt(math.log(1.25)), scale=25 / math.sqrt(1.25))
    life = stats.weibull_min(2, loc=-45, scale=70)
    for ends, law in ((repair, lasting), (failure, life)):
        assert stats.kstest(law.sf(ends) / law.sf(elapsed), "uniform").pvalue > 1e-3
