"""What only the shop's environments have. test_registry.py and test_vector.py cover them too."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from shop_cases import SHOP_8_PLAN, plan, variant

import maintgym
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.foreign import as_shop_policy
from maintgym.model.lifetimes import Lifetime

PM, WAIT = 5, 6  # in shop-5


def returns(problem, policy, reward, count=4000):
    envs = gym.make_vec("maintgym/Shop-v0", count, problem=problem, reward=reward, autoreset_mode="Disabled")
    (observations, info), totals = envs.reset(seed=0), np.zeros(count)
    while info["action_mask"].any():
        observations, rewards, _, _, info = envs.step(policy.batch(observations, info["action_mask"]))
        assert not info["illegal_action"].any()
        totals += rewards
    return totals


@pytest.mark.parametrize("name", ["shop-5", "shop-8", "tardiness-6"])
def test_the_three_rewards_agree_with_evaluate_and_lose_noise(name):
    problem = maintgym.load(name)
    if name == "tardiness-6":
        problem = variant(problem, objective={"kind": "last_finish", "repair_cost": 30})
    policy = maintgym.solve(problem, "wspt").policy
    value = maintgym.evaluate(problem, policy).value
    sampled, expected, shaped = (returns(problem, policy, each) for each in ("sampled", "expected", "shaped"))
    for each in (sampled, expected):
        assert -each.mean() == pytest.approx(value, abs=4.5 * stats.sem(each))
    assert expected.std() < 0.95 * sampled.std()
    assert stats.linregress(expected, shaped).rvalue == pytest.approx(1)


def test_the_mask_follows_the_rules_of_a_live_decision():
    env = maintgym.make("shop-5")
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [1, 1, 0, 0, 1, 0, 1]
    assert env.step(0)[4]["action_mask"].tolist() == [0, 1, 0, 0, 1, 0, 1]
    assert env.step(1)[4]["action_mask"].tolist() == [0, 0, 1, 0, 1, 1, 1]  # M2 at 13, before J4's release
    assert env.step(PM)[4]["action_mask"].tolist() == [
        0,
        0,
        1,
        0,
        1,
        0,
        1,
    ]  # M1 at 15, with the technician away


@pytest.mark.parametrize(
    ("before", "action", "reason", "taken"),
    [
        ([], 2, "'J3' is not released yet", 4),
        ([], PM, "no PM may come before the first job", 0),
        ([], 7, "0 to 6", 0),
        ([0], 0, "'J1' is running", 1),
        ([0, 1], 1, "'J2' is done", 2),
        ([0, 1, PM], PM, "no technician is free", 2),
        ([0, 1, PM], 3, "'J4' may not run on 'M1'", 4),
        ([0, 1, PM, 2], PM, "'M2' has just had a PM", 3),
        ([WAIT] * 5, WAIT, "'M2' may not wait", 0),
    ],
)
def test_an_illegal_action_is_refused_or_becomes_the_next_job(before, action, reason, taken):
    strict, lenient = maintgym.make("shop-5", strict=True), maintgym.make("shop-5")
    for env in (strict, lenient):
        env.reset(seed=0)
        for legal in before:
            env.step(legal)
    with pytest.raises(maintgym.InputError, match=reason):
        strict.step(action)
    info = lenient.step(action)[4]
    assert (info["illegal_action"], info["action"]) == (True, taken)


def test_a_plan_runs_in_the_environment_and_is_drawn_with_set_ups_and_waiting():
    env = maintgym.make("shop-8", render_mode="ansi", strict=True)
    policy, drawn = as_shop_policy(env.problem, SHOP_8_PLAN), set()
    for seed in range(8):
        (observation, info), done = env.reset(seed=seed), False
        while not done:
            observation, _, done, _, info = env.step(policy(observation, info["action_mask"]))
        assert env.plan == SHOP_8_PLAN
        drawn |= {symbol for line in env.render().splitlines()[1:4] for symbol in line.split("|")[1]}
    assert drawn >= set("=sPxRw ")


def test_a_hidden_machine_takes_plans_only():
    machines = maintgym.load("shop-5").to_dict()["machines"]
    hidden = variant("shop-5", machines=[machines[0] | {"hidden": True}, machines[1]])
    assert maintgym.evaluate(hidden, plan("J1 PM J3; J2 PM J4 J5")).value == pytest.approx(16.78)
    for call in (maintgym.make, lambda each: maintgym.simulate(each, lambda observation, mask: 0)):
        with pytest.raises(maintgym.InputError, match="frozen plans only"):
            call(hidden)
    with pytest.raises(maintgym.InputError, match="without 'hidden'"):
        maintgym.solve(hidden, "atc")


def test_a_policy_is_refused_where_it_does_not_belong():
    live, plain = maintgym.solve("tardiness-6", "edd"), maintgym.solve("cost-8", "exact")
    for problem, policy in (("cost-8", live), (variant("cost-8", crew=1), plain), ("shop-5", live)):
        with pytest.raises(maintgym.InputError, match="this policy was solved for"):
            maintgym.evaluate(problem, policy)
    with pytest.raises(maintgym.InputError, match="the problem that it was solved for"):
        live.policy(*(lambda seen, info: (seen, info["action_mask"]))(*maintgym.make("shop-5").reset()))


@pytest.mark.parametrize(
    ("name", "times", "divisors", "setups"),
    [("SmallShop", range(4, 21, 2), (4, 2), {3}), ("Shop", range(10, 61), (8, 3), set(range(5, 16)))],
)
def test_jobs_are_drawn_as_documented(name, times, divisors, setups):
    problems = [draw_problem(name, seed) for seed in range(300)]
    jobs = [(job, sum(each.time for each in problem.jobs)) for problem in problems for job in problem.jobs]
    assert {job.time for job, _ in jobs} == set(times)
    assert {job.weight for job, _ in jobs} == {1, 2, 3, 4, 5}
    assert {job.setup for job, _ in jobs} == setups
    releases = np.array([job.release / (work // divisors[0]) for job, work in jobs])
    slacks = np.array([(job.due - job.release - job.time) / (work // divisors[1]) for job, work in jobs])
    assert (releases.max(), slacks.min(), slacks.max()) == (1, 0, 1)
    assert (releases.mean(), slacks.mean()) == pytest.approx((0.25, 0.5), abs=0.02)
    assert all(2 * sum(job.release == 0 for job in problem.jobs) >= len(problem.jobs) for problem in problems)
    barred = np.mean([job.machines is not None for job, _ in jobs])
    assert barred == pytest.approx(0.2 if name == "Shop" else 0, abs=0.02)
    starts = {getattr(problem.machines[1], "age" if name == "Shop" else "condition") for problem in problems}
    assert (min(starts), max(starts)) == (0, 60 if name == "Shop" else 1)


def test_any_shop_covers_its_ranges():
    problems = [draw_problem("AnyShop", seed, 10) for seed in range(300)]
    means = [np.mean([job.time for job in problem.jobs]) for problem in problems]
    machines = [
        (machine, mean) for problem, mean in zip(problems, means, strict=True) for machine in problem.machines
    ]
    lives = [
        (each.lifetime, mean) for each, mean in machines if isinstance(getattr(each, "lifetime", 0), Lifetime)
    ]
    priced = [problem.objective for problem in problems if problem.objective.pm_cost]
    for values, low, high in [
        ([life.mean / mean for life, mean in lives], 2, 10),
        ([life.cv for life, _ in lives], 0.15, 0.7),
        ([machine.pm_time / mean for machine, mean in machines], 0.05, 0.6),
        ([each.repair_cost / each.pm_cost for each in priced], 1, 40),
    ]:
        assert min(values) <= low < high <= max(values)
    assert {len(problem.machines) for problem in problems} == {1, 2, 3, 4}
    assert {len(each.slowdown) for each, _ in machines if each.wear == "condition"} == {2, 3}
    assert {problem.objective.kind for problem in problems} == {
        "last_finish",
        "completion",
        "tardiness",
        "cost",
    }
    env = gym.make("maintgym/AnyShop-v0", machines=7)
    assert max(len((env.reset(seed=seed), env.unwrapped.problem)[1].machines) for seed in range(60)) == 7
