"""The native vector environment against Gymnasium's loop over single ones."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import maintgym
from maintgym.engine.generators import draw_problem
from maintgym.envs import ENVIRONMENTS, environment_id

COUNT = 5


def assert_same_info(ours, theirs):
    assert theirs.keys() <= ours.keys()
    for key in (key for key in ours if key[0] != "_"):
        there, theirs_there = ours[f"_{key}"], theirs.get(f"_{key}", np.zeros(COUNT, bool))
        if key in ("action", "illegal_action"):  # an automatic reset takes no action, and need not say so
            took_one = theirs["action"] >= 0
            there, theirs_there = there & took_one, theirs_there & took_one
        assert there.tolist() == theirs_there.tolist(), key
        if key == "final_info":
            assert_same_info(ours[key], theirs[key])
        elif there.any():
            assert np.array_equal(ours[key][there], np.stack(theirs[key][there])), key


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_it_equals_single_environments_step_by_step(name, mode):
    options = {"jobs": 5, "reward": "shaped" if mode is AutoresetMode.SAME_STEP else "sampled"}
    native = gym.make_vec(environment_id(name), COUNT, autoreset_mode=mode, **options)
    looped = gym.make_vec(environment_id(name), COUNT, "sync", {"autoreset_mode": mode}, **options)
    assert native.metadata["autoreset_mode"] is mode
    assert (native.observation_space, native.action_space) == (looped.observation_space, looped.action_space)
    ours, theirs = native.reset(seed=7), looped.reset(seed=7)
    native.action_space.seed(0)
    for _ in range(30):
        for mine, other in zip(ours[:-1], theirs[:-1], strict=True):
            assert mine.dtype == other.dtype
            assert np.array_equal(mine, other)
        assert_same_info(ours[-1], theirs[-1])
        if mode is AutoresetMode.DISABLED and len(ours) > 2 and ours[2].any():
            ours, theirs = (envs.reset(options={"reset_mask": ours[2]}) for envs in (native, looped))
        else:
            actions = native.action_space.sample()  # legal or not
            ours, theirs = native.step(actions), looped.step(actions)
    assert native.problems == list(looped.get_attr("problem"))
    assert np.array_equal(native.action_masks(), looped.call("action_masks"))


def test_more_environments_than_a_block_each_follow_their_own_seed():
    envs = gym.make_vec("maintgym/HiddenCondition-v0", 150)
    envs.reset(seed=10)
    single = gym.make("maintgym/HiddenCondition-v0")
    single.reset(seed=159)
    assert envs.problems[149] == draw_problem("HiddenCondition", 159)
    for _ in range(3):
        assert envs.step(np.ones(150, int))[0][149].tolist() == single.step(1)[0].tolist()


def test_what_a_step_returned_is_not_overwritten_and_a_pickle_goes_on_alike():
    envs = gym.make_vec("maintgym/RestartCost-v0", COUNT)
    envs.reset()
    actions = np.zeros(COUNT, int)
    first = envs.step(actions)
    kept, twin = pickle.loads(pickle.dumps((first, envs)))
    assert np.array_equal(envs.step(actions)[0], twin.step(actions)[0])
    assert all(np.array_equal(*pair) for pair in zip(first[:4], kept[:4], strict=True))
    assert np.array_equal(first[4]["action_mask"], kept[4]["action_mask"])
    assert not actions.any()


def test_gymnasiums_statistics_wrapper_counts_whole_episodes():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec("maintgym/Makespan-v0", COUNT))
    envs.reset(seed=0)
    for _ in range(32):
        envs.step(np.zeros(COUNT, int))
    assert list(envs.length_queue) == [10] * 3 * COUNT


def test_bad_actions_are_refused():
    envs = gym.make_vec("maintgym/Condition-v0", 3, strict=True)
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0, 0])
    envs.reset()
    for actions, message in [
        ([0, 0], "3 whole numbers"),
        ([0.5, 0, 0], "float64"),
        ([0, 2, 3], "environment 2"),
    ]:
        with pytest.raises(maintgym.InputError, match=message):
            envs.step(actions)


def test_a_finished_episode_is_not_stepped_in_silence_while_autoreset_is_disabled():
    for strict, objection in ((False, pytest.warns), (True, pytest.raises)):
        envs = gym.make_vec("maintgym/Makespan-v0", 2, jobs=1, autoreset_mode="Disabled", strict=strict)
        assert envs.autoreset_mode is AutoresetMode.DISABLED
        envs.reset()
        envs.step([0, 0])
        with objection(gym.error.ResetNeeded if strict else UserWarning, match="reset_mask"):
            envs.step([0, 0])


def test_a_limit_on_steps_is_plainly_refused():
    with pytest.raises(maintgym.InputError, match="max_episode_steps"):
        gym.make_vec("maintgym/Makespan-v0", 2, max_episode_steps=4)
