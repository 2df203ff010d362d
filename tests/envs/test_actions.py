"""Masks, illegal actions and bad arguments."""

import gymnasium as gym
import numpy as np
import pytest
from brute_force import changed

import maintgym


def started(problem, **options):
    env = maintgym.make(problem, **options)
    env.reset(seed=0)
    return env


def test_the_mask_closes_finished_jobs_and_the_condition_laws_first_pm():
    env = maintgym.make("valve-1")
    mask = env.reset(seed=0)[1]["action_mask"]
    assert mask.dtype == np.int8
    assert mask.tolist() == [1, 0] * 10
    assert env.step(2)[4]["action_mask"].tolist() == env.action_masks().tolist() == [1, 1, 0, 0] + [1] * 16
    assert started("cost-8").action_masks().all()


def test_the_papers_example_costs_45_and_leaves_its_plan():
    env = started("due-date-fixed")
    steps = [env.step(action) for action in (0, 2, 5, 7, 8)]
    assert sum(step[1] for step in steps) == -45
    assert [step[2] for step in steps] == [False] * 4 + [True]
    assert [(step.job, step.pm) for step in env.plan if step.pm] == [("J3", True), ("J4", True)]
    assert env.step(0)[1:3] == (0.0, True)


def test_an_illegal_action_becomes_the_next_unfinished_job_and_is_flagged():
    env = started("valve-1")
    taken = [env.step(action)[4] for action in (19, 19, 0, 4, -1, 10**6 + 13)]
    assert [info["action"] for info in taken] == [18, 1, 2, 4, 7, 13]
    assert [info["illegal_action"] for info in taken] == [True, True, True, False, True, True]


@pytest.mark.parametrize(
    ("before", "action", "reason"), [([], 1, "no PM"), ([4], 5, "'J3' is done"), ([], 20, "0 to 19")]
)
def test_strict_refuses_an_illegal_action_and_stays_where_it_was(before, action, reason):
    env = started("valve-1", strict=True)
    for legal in before:
        env.step(legal)
    with pytest.raises(maintgym.InputError, match=reason):
        env.step(action)
    assert len(env.plan) == len(before)
    assert not env.step(0)[4]["illegal_action"]


def test_an_action_is_any_one_whole_number():
    env = started("makespan-10")
    given = (np.int32(2), np.array(4), np.array([6]), 8.0)
    assert [env.step(action)[4]["action"] for action in given] == [2, 4, 6, 8]
    for action in (1.5, "1", [1, 2], None, float("nan")):
        with pytest.raises(maintgym.InputError, match="one whole number"):
            env.step(action)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": 2.5}, "jobs must be"),
        ({"jobs": 10**6}, "10,000"),
        ({"jobs": 5, "problem": "valve-1"}, "not both"),
        ({"problem": "problem.toml"}, "maintgym.load"),
        ({"reward": "expect"}, "did you mean 'expected'"),
        ({"start": -1}, "start must be"),
        ({"problem": "parallel-6", "start": 3}, "begin at time 0"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(maintgym.InputError, match=message):
        gym.make("maintgym/Condition-v0", **options)


def test_a_policy_for_another_problem_is_refused():
    env = maintgym.make("cost-8")
    observation, info = env.reset()
    with pytest.raises(maintgym.InputError, match="the problem it was solved for"):
        maintgym.solve(maintgym.load("valve-1"), "exact").policy(observation, info["action_mask"])


@pytest.mark.parametrize(
    "machine",
    [
        {"age": 1e6},
        {"pm_time": 1e9},
        {"lifetime": "none"},
        {"lifetime": {"kind": "fixed", "life": 92}, "age": 500},
        {"lifetime": {"kind": "weibull", "shape": 3, "scale": 1}, "retry_can_fail": False},
    ],
    ids=str,
)
def test_extreme_machines_keep_observations_in_bounds_and_rewards_finite(machine):
    env, done = started(changed(maintgym.load("cost-8"), **machine), reward="shaped"), False
    while not done:
        observation, reward, done, _, _ = env.step(0)
        assert env.observation_space.contains(observation)
        assert np.isfinite(reward)
