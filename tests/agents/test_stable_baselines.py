"""The adapter for Stable-Baselines3, and the places where its users lose their masks."""

from functools import partial
from multiprocessing import get_all_start_methods

import gymnasium as gym
import numpy as np
import pytest

import maintgym

pytest.importorskip("sb3_contrib")

import plain_ppo
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor

from maintgym.agents.optimizer import Soap
from maintgym.agents.vec_env import MaskedVecEnv
from maintgym.engine.environment_ids import SHOP_ENVIRONMENTS, environment_id
from maintgym.engine.generators import draw_problem

ID = "maintgym:maintgym/RestartCost-v0"


def native(count, **options):
    return gym.make_vec(ID, count, autoreset_mode="SameStep", **options)


def test_the_adapter_equals_stable_baselines_own_loop():
    ours, theirs = MaskedVecEnv(native(4, jobs=4)), DummyVecEnv([partial(gym.make, ID, jobs=4)] * 4)
    ours.seed(3), theirs.seed(3)
    assert np.array_equal(ours.reset(), theirs.reset())
    endings = 0
    for actions in np.random.default_rng(0).integers(8, size=(20, 4)):
        assert np.array_equal(get_action_masks(ours), get_action_masks(theirs))
        (*mine, my_infos), (*other, other_infos) = ours.step(actions), theirs.step(actions)
        assert all(np.array_equal(*pair) for pair in zip(mine, other, strict=True))
        for info, peer in zip(my_infos, other_infos, strict=True):
            assert info["illegal_action"] == peer["illegal_action"]
            assert np.array_equal(info.get("terminal_observation", 0), peer.get("terminal_observation", 0))
            endings += "terminal_observation" in info
    assert endings > 8
    assert ours.get_attr("problem", [2]) == theirs.get_attr("problem", [2])


def test_smaller_problems_are_padded_with_finished_jobs():
    mixed, alone = MaskedVecEnv(native(2, jobs=3), native(1, jobs=6)), MaskedVecEnv(native(2, jobs=3))
    mixed.seed(0), alone.seed(0)
    padded, plain = mixed.reset(), alone.reset()
    for _ in range(12):
        assert np.array_equal(padded[:2], np.pad(plain, [(0, 0), (0, 15)]))
        assert not mixed.action_masks()[:2, 6:].any()
        padded, plain = mixed.step(np.zeros(3, int))[0], alone.step(np.zeros(2, int))[0]


def test_the_wrong_autoreset_mode_is_refused():
    with pytest.raises(maintgym.InputError, match="SameStep"):
        MaskedVecEnv(gym.make_vec(ID, 2))


@pytest.mark.parametrize("kind", ["native", "subprocesses"])
def test_masks_reach_training_prediction_and_evaluation(kind):
    # A strict environment raises at the first action that is chosen without its mask.
    makers = [partial(gym.make, ID, strict=True)]
    env = VecMonitor(
        MaskedVecEnv(native(2, strict=True))
        if kind == "native"
        else SubprocVecEnv(makers, get_all_start_methods()[0])
    )
    try:
        model = MaskablePPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0).learn(64)
        assert len(evaluate_policy(model, env, 4, return_episode_rewards=True)[0]) == 4
    finally:
        env.close()
    single = gym.make(ID, strict=True, reward="expected")
    (observation, info), done = single.reset(seed=0), False
    while not done:
        action = model.predict(observation, action_masks=info["action_mask"], deterministic=True)[0]
        observation, _, done, _, info = single.step(action)
    assert len(single.unwrapped.plan) == 10


def test_the_optimizer_solves_a_badly_scaled_regression_that_adam_does_not():
    generator = torch.Generator().manual_seed(0)
    turn = torch.linalg.qr(torch.randn(8, 8, generator=generator))[0]
    inputs = torch.randn(200, 8, generator=generator) * torch.logspace(0, -3, 8) @ turn
    truth = torch.randn(3, 8, generator=generator)

    def error(kind):
        weights = torch.zeros(3, 8, requires_grad=True)
        optimizer = kind([weights], lr=0.05)
        for _ in range(300):
            optimizer.zero_grad()
            (inputs @ (weights - truth).T).square().mean().backward()
            optimizer.step()
        return (weights - truth).norm().item()

    assert error(Soap) < 0.3 * error(torch.optim.Adam)


@pytest.mark.parametrize("kind", ["native", "sync", "sync with wrappers inside"])
def test_the_statistics_of_episodes_reach_stable_baselines(kind):
    inside = [gym.wrappers.RecordEpisodeStatistics] if "inside" in kind else []
    sync = {"vectorization_mode": "sync", "vector_kwargs": {"autoreset_mode": "SameStep"}, "wrappers": inside}
    envs = native(2, jobs=4) if kind == "native" else gym.make_vec(ID, 2, jobs=4, **sync)
    ours = MaskedVecEnv(envs if inside else gym.wrappers.vector.RecordEpisodeStatistics(envs))
    theirs = VecMonitor(MaskedVecEnv(native(2, jobs=4)))
    logged = [
        MaskablePPO("MlpPolicy", each, n_steps=32, n_epochs=1, seed=0).learn(64).ep_info_buffer
        for each in (ours, theirs)
    ]
    assert len(logged[0]) > 8
    for key in "rl":
        assert [each[key] for each in logged[0]] == pytest.approx([each[key] for each in logged[1]])


def test_a_time_limit_is_passed_on_as_truncation():
    sync = {"vectorization_mode": "sync", "vector_kwargs": {"autoreset_mode": "SameStep"}}
    envs = MaskedVecEnv(gym.make_vec(ID, 2, max_episode_steps=1, **sync))
    envs.reset()
    _, _, done, infos = envs.step(np.zeros(2, int))
    assert done.all()
    assert infos[0]["TimeLimit.truncated"]
    assert infos[0]["terminal_observation"].shape == envs.observation_space.shape


def test_the_outermost_masks_and_the_options_of_a_reset_count():
    class NoPm(gym.vector.VectorWrapper):
        def action_masks(self):
            return self.unwrapped.action_masks() & (np.arange(16) % 2 == 0)

    envs = MaskedVecEnv(gym.wrappers.vector.RecordEpisodeStatistics(NoPm(native(2, jobs=8))))
    envs.set_options({"problem": "cost-8"})
    envs.reset()
    assert get_action_masks(envs).tolist() == [[True, False] * 8] * 2
    assert envs.get_attr("problem") == [maintgym.load("cost-8")] * 2


def test_shops_of_different_sizes_are_not_padded():
    parts = [gym.make_vec("maintgym/SmallShop-v0", 2, jobs=n, autoreset_mode="SameStep") for n in (3, 4)]
    with pytest.raises(maintgym.InputError, match="cannot be mixed"):
        MaskedVecEnv(*parts)


@pytest.mark.parametrize("name", SHOP_ENVIRONMENTS)
@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        (MaskablePPO, {"n_steps": 16, "batch_size": 16, "n_epochs": 1}),
        (PPO, {"n_steps": 16, "batch_size": 16, "n_epochs": 1}),
        (A2C, {}),
        (DQN, {"buffer_size": 64, "learning_starts": 8}),
    ],
)
def test_each_algorithm_trains_on_each_shop_alone_and_in_a_vector(name, algorithm, options):
    made = {"id": environment_id(name), "jobs": 3, "strict": algorithm is MaskablePPO}
    for env in (gym.make(**made), MaskedVecEnv(gym.make_vec(**made, num_envs=2, autoreset_mode="SameStep"))):
        model = algorithm("MlpPolicy", env, policy_kwargs={"net_arch": [8]}, seed=0, **options)
        before = model.policy.parameters_to_vector()
        after = model.learn(32).policy.parameters_to_vector()
        assert np.isfinite(after).all()
        assert (after != before).any()


def test_a_stored_model_from_a_shop_earns_what_evaluate_says(tmp_path):
    fresh = plain_ppo.trained("SmallShop", steps=1, seed=0)
    model = plain_ppo.stored("SmallShop", tmp_path, steps=1)
    problem, runs = draw_problem("SmallShop", 0), 2000
    envs = gym.make_vec(environment_id("SmallShop"), runs, autoreset_mode="SameStep", strict=True)
    observations, going, costs = envs.reset(seed=0, options={"problem": problem})[0], np.ones(runs), 0.0
    while going.any():
        seen = fresh.get_vec_normalize_env().normalize_obs(observations)
        actions = fresh.predict(seen, action_masks=envs.action_masks(), deterministic=True)[0]
        observations, rewards, done, _, _ = envs.step(actions)
        costs, going = costs - going * rewards, going * ~done
    earned = pytest.approx(costs.mean(), abs=5 * costs.std() / runs**0.5)
    assert maintgym.evaluate(problem, model).value == earned
