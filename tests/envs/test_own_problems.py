"""Environments over a list, a generator, or a problem that is given at a reset."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from brute_force import changed
from gymnasium.envs.registration import EnvSpec
from shop_cases import variant

import maintgym
from maintgym import InputError, load
from maintgym.engine.generators import draw_problem
from maintgym.envs import ENVIRONMENTS, environment_id

ID = "maintgym/Makespan-v0"


def with_setups(table):
    return variant("shop-5", setups=table)


def priced(**prices):
    return load(load("cost-8").to_dict() | {"objective": load("cost-8").to_dict()["objective"] | prices})


FAMILY, OTHER = sorted({job.family for job in load("shop-5").jobs})[:2]
LISTS = {
    "machines and prices": [load("cost-8"), changed(load("cost-8"), pm_time=30, age=50), priced(pm_cost=300)],
    "due dates": [draw_problem("EarlyTardy", seed) for seed in range(3)],
    "hidden": [changed(draw_problem("HiddenCondition", seed), noise=0.1 + seed / 10) for seed in range(3)],
    "laws of several machines": [draw_problem(name, 0, 5) for name in ("ParallelRepair", "ParallelRestart")],
    "tables of set-ups": [
        load("shop-5"),
        with_setups({FAMILY: {OTHER: 40}}),
        with_setups({OTHER: {FAMILY: 17}, FAMILY: {OTHER: 1}}),
    ],
    "any shops": [draw_problem("AnyShop", seed, 6) for seed in range(5)],
}


def room(problems):
    return {"machines": 4} if problems is LISTS["any shops"] else {}


def episode(env, **reset):
    """The observations and rewards of an episode of varied actions."""
    (observation, info), done, seen = env.reset(**reset), False, []
    while not done:
        legal = np.flatnonzero(info["action_mask"])
        assert env.observation_space.contains(observation)
        seen.append(observation.tolist())
        observation, reward, done, _, info = env.step(legal[5 * len(seen) % len(legal)])
        seen.append(reward)
    return seen


@pytest.mark.parametrize("way", ["list", "generator", "option"])
@pytest.mark.parametrize("kind", LISTS)
def test_each_episode_is_that_of_an_environment_for_its_problem_alone(kind, way):
    problems, met = LISTS[kind], set()
    given = {"list": problems, "generator": lambda rng: problems[rng.integers(len(problems))]}
    env = gym.make(ID, problems=given.get(way, problems[:1]), reward="shaped", **room(problems))
    for seed in range(20):
        options = {"problem": problems[seed % len(problems)]} if way == "option" else None
        found = episode(env, seed=seed, options=options)
        met.add(problem := env.unwrapped.problem)
        assert found == episode(maintgym.make(problem, reward="shaped", **room(problems)), seed=seed)
    assert len(met) >= min(len(problems), 4)


@pytest.mark.parametrize("kind", LISTS)
def test_the_vector_environment_equals_single_ones(kind):
    problems = LISTS[kind]
    for given in (problems, lambda rng: problems[rng.integers(len(problems))]):
        native, looped = (
            gym.make_vec(ID, 4, mode, problems=given, **room(problems))
            for mode in ("vector_entry_point", "sync")
        )
        assert np.array_equal(native.reset(seed=3)[0], looped.reset(seed=3)[0])
        for actions in np.random.default_rng(0).integers(native.single_action_space.n, size=(40, 4)):
            assert all(map(np.array_equal, native.step(actions)[:3], looped.step(actions)[:3]))
        assert native.problems == list(looped.get_attr("problem"))


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_a_given_problem_lasts_one_episode_and_a_family_is_a_generator(name):
    env, plain = gym.make(environment_id(name), jobs=5), gym.make(environment_id(name), jobs=5)
    mine = env.unwrapped.generator(np.random.default_rng(1))
    assert mine == env.unwrapped.generator(np.random.default_rng(1))
    assert mine != env.unwrapped.generator(np.random.default_rng(2))
    alone = maintgym.make(mine, **({"machines": 4} if name == "AnyShop" else {}))
    assert episode(env, seed=0, options={"problem": mine}) == episode(alone, seed=0)
    assert env.unwrapped.problem == mine
    episode(plain, seed=0)
    assert episode(env) == episode(plain)
    assert env.unwrapped.problem == plain.unwrapped.problem != mine
    assert episode(gym.make(ID, problems=env.unwrapped.generator), seed=4) == episode(plain, seed=4)


def test_a_problem_is_given_to_some_of_a_vector_environment():
    envs, mine = gym.make_vec("maintgym/SmallShop-v0", 3), draw_problem("SmallShop", 99)
    envs.reset(seed=0)
    envs.reset(options={"problem": mine, "reset_mask": np.array([False, True, False])})
    assert envs.problems == [draw_problem("SmallShop", 0), mine, draw_problem("SmallShop", 2)]
    assert pickle.loads(pickle.dumps(envs)).problems == envs.problems


@pytest.mark.parametrize(
    ("problems", "message"),
    [
        (["cost-8", "makespan-10"], "numbers of jobs differ"),
        (["valve-1", "makespan-10"], "observations differ in age"),
        (["cost-8", "shop-8"], "only one of them is a shop"),
        ([], "empty"),
        ([3], "expected a Problem"),
        (lambda rng: None, "must return a Problem"),
    ],
)
def test_problems_that_cannot_share_an_environment_are_refused(problems, message):
    for make in (gym.make, gym.make_vec):
        with pytest.raises(InputError, match=message):
            make(ID, problems=problems)


def test_what_does_not_fit_is_refused_at_the_reset():
    for env in (gym.make(ID), gym.make_vec(ID, 2)):
        with pytest.raises(InputError, match="did you mean 'problem'"):
            env.reset(options={"problems": "makespan-10"})
        with pytest.raises(InputError, match="numbers of jobs differ"):
            env.reset(options={"problem": "cost-8"})
        with pytest.warns(UserWarning, match="outside `observation_space`"):
            env.unwrapped.reset(options={"problem": changed(load("makespan-10"), age=1e5)})
    env = gym.make(ID, problems=lambda rng: draw_problem("Makespan", 0, rng.integers(2, 5)))
    with pytest.raises(InputError, match="numbers of jobs differ"):
        for seed in range(20):
            env.reset(seed=seed)
    with pytest.raises(InputError, match="`machines=` gives more"):
        maintgym.make(draw_problem("SmallShop", 0)).reset(options={"problem": draw_problem("Shop", 0, 6)})


@pytest.mark.parametrize("name", ["cost-8", "shop-8"])
def test_the_spec_is_json_and_makes_the_environment_again(name):
    for env in (maintgym.make(load(name)), gym.make(ID, problems=[load(name)] * 2)):
        again = gym.make(EnvSpec.from_json(json.dumps(json.loads(env.spec.to_json()))))
        assert episode(again, seed=1) == episode(env, seed=1)


def test_without_the_belief_the_last_jobs_slowness_and_pm_are_shown():
    raw, usual = (gym.make("maintgym/HiddenCondition-v0", belief=belief) for belief in (False, True))
    assert raw.reset(seed=0)[0][3:5].tolist() == [0, 0]
    usual.reset(seed=0)
    times = [job.time for job in raw.unwrapped.problem.jobs]
    for job, pm in enumerate([0, 1, 0, 1]):
        (seen, reward, *_), (other, same, *_) = raw.step(2 * job + pm), usual.step(2 * job + pm)
        stretch = (sum(times[job:]) / sum(times)) ** -0.5
        assert seen[3:5] == pytest.approx([(-reward - 12 * pm) / (times[job] * stretch), pm])
        assert (reward, np.delete(seen, [3, 4]).tolist()) == (same, np.delete(other, [3, 4]).tolist())
        assert raw.observation_space.contains(seen)
    with pytest.raises(InputError, match="belief=False"):
        maintgym.solve(raw.unwrapped.problem).policy(seen, raw.unwrapped.action_masks())
    with pytest.raises(InputError, match="where the condition is hidden"):
        gym.make("maintgym/Condition-v0", belief=False)
