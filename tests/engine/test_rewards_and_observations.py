"""Rewards and observations against the exact evaluator, for every law and objective."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from brute_force import LAWS, OBJECTIVES, changed, random_problem

import maintgym
from maintgym.engine.foreign_policies import as_policy
from maintgym.engine.generators import draw_problem
from maintgym.engine.observation import decode, layout_of, observe
from maintgym.engine.plan_builder import build_plans
from maintgym.engine.state_policies import pick
from maintgym.model.states import States

CASES = [(law, kind) for law in LAWS for kind in OBJECTIVES]


def episodes(problem, choose, count, **options):
    """The return of each of `count` episodes, and all the (observations, masks) on the way."""
    envs = gym.make_vec("maintgym/Makespan-v0", count, problem=problem, autoreset_mode="Disabled", **options)
    (observations, info), returns, done, seen = envs.reset(seed=0), np.zeros(count), np.zeros(count, bool), []
    while not done.all():
        seen.append((observations[~done], info["action_mask"][~done]))
        actions = np.zeros(count, int)
        actions[~done] = choose(*seen[-1])
        observations, rewards, done, _, info = envs.step(actions)
        assert not info["illegal_action"].any()
        assert envs.observation_space.contains(observations)
        returns += rewards
    return returns, [np.concatenate(column) for column in zip(*seen, strict=True)]


def at_random(observations, masks):
    return pick(masks, np.random.default_rng(int(masks.sum())).random(len(masks)))


def plan_of(problem, order, pms, start=0.0):
    steps = [("M1", problem.jobs[job].name, pm) for job, pm in zip(order, pms, strict=True)]
    return maintgym.Plan(steps, start)


def agrees(samples, mean):
    return abs(samples.mean() - mean) <= 4.5 * samples.std() / len(samples) ** 0.5 + 2e-4 * abs(mean) + 1e-9


@pytest.mark.parametrize("reward", ["sampled", "expected"])
@pytest.mark.parametrize(("law", "kind"), CASES)
def test_the_mean_return_is_minus_the_exact_value(law, kind, reward):
    problem = random_problem(CASES.index((law, kind)) // 3, law, kind)
    policy = as_policy(problem, plan_of(problem, [2, 0, 3, 1], [0, 0, 1, 0], start=1.5))
    returns, _ = episodes(problem, policy.batch, 3000, reward=reward, start=1.5)
    assert agrees(-returns, maintgym.evaluate(problem, policy).value)


@pytest.mark.parametrize("name", ["Condition", "HiddenCondition", "RestartCost", "EarlyTardy"])
def test_the_optimal_policy_earns_its_value_from_observations(name):
    problem = draw_problem(name, 1, 6)
    solution = maintgym.solve(problem, "exact")
    sampled, _ = episodes(problem, solution.policy.batch, 3000)
    expected, _ = episodes(problem, solution.policy.batch, 3000, reward="expected")
    assert agrees(-sampled, solution.value)
    assert agrees(-expected, solution.value)
    assert expected.std() < sampled.std()


@pytest.mark.parametrize(("law", "kind"), CASES)
def test_shaped_returns_are_the_values_shifted_and_scaled(law, kind):
    problem = random_problem(CASES.index((law, kind)), law, kind)
    scale = {"makespan": 1.0, "completion": max(job.weight for job in problem.jobs)}
    scale["earliness_tardiness"] = max(max(job.early, job.late) for job in problem.jobs)
    unit = problem.jobs[0].time / maintgym.make(problem).reset()[0][len(layout_of(problem).context) + 1]
    prices = problem.objective
    scale = (
        prices.delay_cost * unit + prices.pm_cost + prices.repair_cost
        if kind == "cost"
        else scale[kind] * unit
    )
    plans = [plan_of(problem, [2, 0, 3, 1], [0, 0, 1, 0]), plan_of(problem, [1, 3, 2, 0], [0, 1, 1, 1])]
    one, other = (
        episodes(problem, as_policy(problem, plan).batch, 3000, reward="shaped")[0] for plan in plans
    )
    values = [maintgym.evaluate(problem, plan).value for plan in plans]
    assert agrees(values[0] + scale * (one - other), values[1])


@pytest.mark.parametrize(("law", "kind"), [*CASES, ("hidden", "completion")])
def test_observations_decode_to_states_that_give_them_back(law, kind):
    hidden = {"hidden": True, "noise": 0.2, "conditions": 4} if law == "hidden" else {}
    problem = random_problem(3, "condition" if hidden else law, kind, 5, **hidden)
    _, (observations, masks) = episodes(problem, at_random, 100)
    states = decode(problem, observations, masks)
    assert observe(problem, states) == pytest.approx(observations, abs=1e-6)
    assert (states.interrupted >= 0).any() == (law == "restart")


def test_whole_ages_and_clocks_decode_exactly():
    problem, count = draw_problem("EarlyTardy", 0), 30
    left, whole = np.ones((count, 8), bool), np.arange(count, dtype=float)
    states = States(left, 3 * whole, whole, np.full(count, -1), np.zeros((count, 0)))
    back = decode(problem, observe(problem, states), np.repeat(left, 2, axis=1))
    assert back.wear.tolist() == states.wear.tolist()
    assert back.clock.tolist() == np.minimum(whole, problem.objective.due_date).tolist()


def test_the_clock_shows_only_while_it_matters():
    def first(problem, start):
        return maintgym.make(problem, start).reset()[0].tolist()

    assert first("cost-8", 0) == first("cost-8", 50)
    assert first("due-date-fixed", 0) != first("due-date-fixed", 5) != first("due-date-fixed", 16)
    assert first("due-date-fixed", 16) == first("due-date-fixed", 99)


def test_looked_up_risks_equal_computed_ones_and_the_unit_of_time_does_not_show():
    problem = maintgym.load("cost-8")
    lifetime = {"kind": "weibull", "mean": 150 * 0.37, "cv": 0.3}
    scaled = changed(problem, pm_time=7 * 0.37, repair_time=30 * 0.37, lifetime=lifetime)
    scaled = replace(
        scaled, jobs=tuple(job.model_copy(update={"time": job.time * 0.37}) for job in problem.jobs)
    )
    ours, theirs = (episodes(each, at_random, 50)[1][0] for each in (problem, scaled))
    assert ours == pytest.approx(theirs, abs=1e-6)


def test_the_risk_column_is_how_often_the_job_fails():
    envs = gym.make_vec("maintgym/RestartCost-v0", 4000, problem=changed(maintgym.load("cost-8"), age=60))
    rows = envs.reset(seed=0)[0][0, 4:].reshape(8, -1)
    for pm in (0, 1):
        envs.reset(seed=0)
        assert agrees(envs.step(np.full(4000, pm))[4]["action_mask"][:, 0], rows[0, 2 + pm])


def test_a_hidden_condition_shows_only_through_the_durations():
    blind = changed(maintgym.load("valve-1"), hidden=True, noise=0.1, slowdown=[1.0, 1.0])
    _, (observations, _) = episodes(blind, lambda _, masks: masks.argmax(axis=1), 200, reward="expected")
    assert len(np.unique(observations.round(5), axis=0)) == len(blind.jobs)


def test_the_belief_is_the_chance_of_the_condition():
    hidden = changed(maintgym.load("valve-1"), hidden=True, noise=0.1)
    # The same seeds give the same conditions, whether or not they can be seen.
    belief, truth = (
        episodes(problem, lambda _, masks: masks.shape[1] - 1 - masks[:, ::-1].argmax(axis=1), 2000)[1][0][
            :, 4
        ]
        for problem in (hidden, changed(hidden, hidden=False))
    )
    for low in (0.0, 0.25, 0.5, 0.75):
        band = (low <= belief) & (belief < low + 0.25)
        assert agrees(truth[band], belief[band].mean())


def mixed_machines():
    data = maintgym.load("parallel-6").to_dict()
    restart = maintgym.load("restart-parallel-6").to_dict()["machines"][0]
    data["machines"].append(restart | {"name": "M3", "age": 20.5, "retry_can_fail": True})
    return maintgym.Problem.from_dict(data)


@pytest.mark.parametrize("source", ["ParallelRepair", "ParallelRestart", "mixed"])
def test_parallel_rewards_sum_to_the_exact_makespan_of_the_plan_built(source):
    problem = mixed_machines() if source == "mixed" else draw_problem(source, 0)
    envs, shifts = [maintgym.make(problem, reward=reward) for reward in ("sampled", "shaped")], []
    for seed in range(10):
        returns = np.zeros(2)
        for number, env in enumerate(envs):
            env.reset()
            env.action_space.seed(seed)
            for _ in problem.jobs:
                observation, reward, done, _, _ = env.step(
                    env.action_space.sample(env.action_masks().view("i1"))
                )
                assert env.observation_space.contains(observation)
                returns[number] += reward
            assert done
        assert -returns[0] == pytest.approx(maintgym.evaluate(problem, envs[0].plan).value, rel=1e-12)
        shifts.append(returns)
    assert np.corrcoef(np.transpose(shifts))[0, 1] == pytest.approx(1, abs=1e-12)


def test_a_parallel_observation_tells_apart_orders_that_leave_different_ages():
    def after(*actions):
        env = maintgym.make("restart-parallel-6")
        env.reset()
        return [env.step(action)[0][7:].reshape(6, -1) for action in actions][-1][:, 4]

    assert after(0, 2, 4)[:3] * 48 / after(0)[0] == pytest.approx([48 + 41 + 37, 41 + 37, 37])
    assert after(2, 0, 5)[:3] * 48 / after(0)[0] == pytest.approx([0, 0, 37])


def test_plans_are_built_outside_the_environment_as_inside_it():
    def by_observation(observation, mask):
        legal = np.flatnonzero(mask)
        return legal[int(1e3 * observation.sum()) % len(legal)]

    problem = mixed_machines()
    env = maintgym.make(problem)
    observation, _ = env.reset()
    for _ in problem.jobs:
        observation = env.step(by_observation(observation, env.action_masks()))[0]
    assert build_plans(problem, as_policy(problem, by_observation), 3) == [env.plan] * 3
