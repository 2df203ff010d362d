"""Copies of an environment: `fork` has new luck, and a plain copy shares the future."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from brute_force import changed

import maintgym
from maintgym.envs import ENVIRONMENTS, environment_id


def finish(env, action=0):
    total, done = 0.0, False
    while not done:
        _, reward, done, _, _ = env.step(action)
        total -= reward
    return total


def reseeded(env, seed):
    twin = copy.deepcopy(env)
    twin.np_random = np.random.default_rng(seed)
    return twin


def under_way(env, seed=0, steps=3):
    env.reset(seed=seed)
    return env, sum(-env.step(0)[1] for _ in range(steps))


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_a_fork_has_the_state_and_leaves_the_original_alone(name):
    env, untouched = (under_way(gym.make(environment_id(name)))[0].unwrapped for _ in range(2))
    twin = env.fork(0)
    assert (twin.problem, twin.plan) == (env.problem, env.plan)
    assert np.array_equal(twin.action_masks(), env.action_masks())
    assert finish(twin) == finish(env.fork(0))
    twin.reset()
    assert (env.problem, finish(env), env.plan) == (untouched.problem, finish(untouched), untouched.plan)


@pytest.mark.parametrize("branch", [lambda env, seed: env.fork(seed), reseeded])
@pytest.mark.parametrize("name", ["cost-8", "valve-2", "shop-8"])
def test_forks_spread_as_episodes_do(name, branch):
    env, totals = maintgym.make(name), []
    for seed in range(400):
        so_far = under_way(env, seed)[1]
        totals.append([so_far + finish(each) for each in (branch(env, seed), copy.deepcopy(env), env)])
    forked, copied, true = np.array(totals).T
    assert np.array_equal(copied, true)
    assert np.mean(forked != true) > 0.5  # although each got the seed of its original
    assert abs(np.mean(forked - true)) < 4 * np.std(forked - true) / 20


@pytest.mark.parametrize("name", ["cost-8", "shop-8"])
def test_a_fork_knows_nothing_of_the_future_of_its_original(name):
    # In the shop, the first machine's failure is already drawn when the second is asked.
    envs = [under_way(maintgym.make(name), seed, steps=int(name == "shop-8"))[0] for seed in range(30)]
    assert len({finish(env.fork(7)) for env in envs}) == 1
    assert len({finish(each) for env in envs[:1] for each in (env.fork(7), env.fork(7).fork(7))}) == 2


def test_a_hidden_condition_is_drawn_from_the_belief():
    stays = [[1, 0], [0, 1]]
    keys = {"hidden": True, "noise": 0.3, "transitions": stays, "transitions_after_pm": [[0.5, 0.5]] * 2}
    env = maintgym.make(changed(maintgym.load("valve-1"), **keys))
    env.reset(seed=0)
    env.step(0)
    belief = env.step(3)[0][4]
    conditions = [env.fork(seed)._episodes.states["moment"]["wear"][0] for seed in range(1000)]
    assert 0.1 < belief < 0.9
    assert np.mean(conditions) == pytest.approx(belief, abs=0.05)


def test_a_search_over_forks_does_not_beat_the_optimum():
    best, env, costs = maintgym.solve("completion-4"), maintgym.make("completion-4"), []
    for seed in range(150):
        (_, info), cost, done = env.reset(seed=seed), 0.0, False
        while not done:
            legal = np.flatnonzero(info["action_mask"])
            action = legal[np.argmin([finish(env.fork(seed), each) for each in legal])]
            _, reward, done, _, info = env.step(action)
            cost -= reward
        costs.append(cost)
    assert np.mean(costs) > best.value - 2 * np.std(costs) / 150**0.5


def test_a_vector_environment_forks_too():
    envs = gym.make_vec("maintgym/HiddenCondition-v0", 3)
    with pytest.raises(gym.error.ResetNeeded):
        envs.fork(0)
    envs.reset(seed=0)
    twin, actions = envs.fork(0), np.zeros(3, int)
    assert twin.problems == envs.problems
    assert (twin.step(actions)[1] != envs.step(actions)[1]).all()


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_the_reported_seed_replays_an_unseeded_episode(make):
    env = make("maintgym/Makespan-v0")
    first = env.reset()[0]
    assert np.array_equal(env.reset(seed=env.np_random_seed)[0], first)
