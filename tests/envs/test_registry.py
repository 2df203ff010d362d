"""What holds for every registered environment."""

import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import check_env

import maintgym
from maintgym.engine.generators import draw_problem
from maintgym.envs import ENVIRONMENTS, environment_id
from maintgym.model.problem import built_in_names

IDS = [environment_id(name) for name in ENVIRONMENTS]


def play(env, seed, steps=25):
    """Everything that comes back from random legal actions, over several episodes."""
    env.action_space.seed(seed)
    observation, info = env.reset(seed=seed)
    trace = [observation.tolist()]
    for _ in range(steps):
        observation, reward, done, _, info = env.step(env.action_space.sample(info["action_mask"]))
        assert env.observation_space.contains(observation)
        trace.append((observation.tolist(), reward, done))
        if done:
            observation, info = env.reset()
    return trace


@pytest.mark.parametrize("env_id", IDS)
def test_gymnasiums_checker_has_no_warning(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id).unwrapped, skip_render_check=env_id != IDS[0])


@pytest.mark.parametrize("name", built_in_names())
def test_gymnasiums_checker_has_no_warning_on_a_fixed_problem(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(maintgym.make(maintgym.load(name)), skip_render_check=True)


def test_stable_baselines_checker_has_no_warning():
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for env in [*map(gym.make, IDS), maintgym.make("valve-1"), maintgym.make("parallel-6")]:
            checker.check_env(env)


@pytest.mark.parametrize("env_id", IDS)
def test_a_seed_fixes_the_problems_and_the_luck(env_id):
    env = gym.make(env_id)
    assert play(env, 5) == play(env, 5) == play(gym.make(env_id), 5) != play(env, 6)


@pytest.mark.parametrize("env_id", IDS)
def test_a_pickled_environment_goes_on_from_where_it_was(env_id):
    env = gym.make(env_id)
    env.reset(seed=1)
    env.step(4)
    twin = pickle.loads(pickle.dumps(env))
    for action in (1, 6, 3):
        ours, theirs = env.step(action), twin.step(action)
        assert (ours[0].tolist(), ours[1]) == (theirs[0].tolist(), theirs[1])
    assert env.reset()[0].tolist() == twin.reset()[0].tolist()


@pytest.mark.parametrize("jobs", [1, 3, 60])
@pytest.mark.parametrize("env_id", IDS)
def test_any_size_stays_in_bounds_and_equals_the_environment_of_its_problem(env_id, jobs):
    env = gym.make(env_id, jobs=jobs)
    first = env.reset(seed=9)[0]
    problem = env.unwrapped.problem
    assert len(problem.jobs) == jobs
    assert problem == draw_problem(env_id, 9, jobs) == maintgym.Problem.from_dict(problem.to_dict())
    fixed = gym.make(env_id, problem=problem)
    assert fixed.reset(seed=9)[0].tolist() == first.tolist()
    assert fixed.observation_space == env.observation_space
    assert play(fixed, 9, jobs) == play(env, 9, jobs)
    play(env, 2, 3 * jobs + 20)


def test_each_reset_draws_a_new_problem():
    env, seen = gym.make(IDS[0]), set()
    env.reset(seed=0)
    for _ in range(20):
        seen.add(env.unwrapped.problem)
        env.reset()
    assert len(seen) == 20


def test_ids_have_several_spellings_and_typos_get_a_hint():
    assert {environment_id(name) for name in ("Condition", "Condition-v0", IDS[0])} == {
        "maintgym/Condition-v0"
    }
    with pytest.raises(maintgym.InputError, match="did you mean 'RestartCost'"):
        environment_id("maintgym/restartcosts-v0")


def test_a_fresh_process_finds_the_ids_without_loading_numba():
    code = "import gymnasium, sys, maintgym; gymnasium.spec('maintgym/Makespan-v0'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numba", "pydantic", "torch"} & set(loaded.split())
