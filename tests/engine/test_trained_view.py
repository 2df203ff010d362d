"""A Stable-Baselines3 model is shown what it was trained on, or refused. Untrained models serve."""

import gymnasium as gym
import numpy as np
import pytest

import maintgym
from maintgym import InputError, benchmark, evaluate
from maintgym.engine.generators import draw_problem

pytest.importorskip("sb3_contrib")

from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from maintgym.agents.vec_env import MaskedVecEnv

ID = "maintgym/Completion-v0"


class NoPm(gym.Wrapper):
    def action_masks(self):
        return self.unwrapped.action_masks() & (np.arange(self.action_space.n) % 2 == 0)


def wrapped(wrapper, *arguments):
    envs = make_vec_env(ID, 1, env_kwargs={"jobs": 4}, wrapper_class=lambda env: wrapper(env, *arguments))
    envs.reset()
    return envs


def native(wrapper, *arguments):
    return MaskedVecEnv(wrapper(gym.make_vec(ID, 2, jobs=4, autoreset_mode="SameStep"), *arguments))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wrapped(gym.wrappers.NormalizeObservation), "observation_space is not that"),
        (lambda: wrapped(gym.wrappers.RescaleObservation, np.float32(0), np.float32(1)), "is not that"),
        (lambda: wrapped(gym.wrappers.TransformObservation, np.sqrt, None), "changes observations"),
        (lambda: wrapped(gym.wrappers.TransformAction, lambda action: action ^ 1, None), "changes actions"),
        (lambda: wrapped(NoPm), "changes masks"),
        (lambda: VecFrameStack(wrapped(gym.Wrapper), 2), "If wrappers changed"),
        (lambda: native(gym.wrappers.vector.TransformReward, np.negative), None),
        (lambda: wrapped(gym.wrappers.FlattenObservation), None),
    ],
)
def test_a_model_from_behind_a_wrapper_is_refused_unless_that_changed_nothing(make, message):
    model = MaskablePPO("MlpPolicy", make())
    if message is None:
        assert evaluate("completion-4", model).stderr is None
        return
    for call in (lambda: evaluate("completion-4", model), lambda: benchmark(ID, model, jobs=4)):
        with pytest.raises(InputError, match=message):
            call()


def test_a_function_gives_a_model_its_wrapper():
    envs = wrapped(gym.wrappers.TransformObservation, np.sqrt, None)
    model, wrapper = MaskablePPO("MlpPolicy", envs, seed=0), envs.envs[0]

    def policy(observation, mask):
        return model.predict(wrapper.observation(observation), action_masks=mask, deterministic=True)[0]

    env = gym.wrappers.TransformObservation(maintgym.make("completion-4", reward="expected"), np.sqrt, None)
    assert evaluate("completion-4", policy).value == pytest.approx(episode(env, model, masked=True))


def test_a_saved_model_that_lost_its_normaliser_is_refused(tmp_path):
    envs = VecNormalize(wrapped(gym.Wrapper))
    MaskablePPO("MlpPolicy", envs, n_steps=8, batch_size=8, n_epochs=1).learn(8).save(tmp_path / "model")
    model = MaskablePPO.load(tmp_path / "model")
    with pytest.raises(InputError, match="VecNormalize"):
        evaluate("completion-4", model)
    model.set_env(envs)
    assert evaluate("completion-4", model).stderr is None


def episode(env, model, masked=False, remembers=True):
    (observation, info), cost, done, state = env.reset(seed=0), 0.0, False, None
    while not done:
        masks = {"action_masks": info["action_mask"]} if masked else {}
        action, state = model.predict(observation, state if remembers else None, deterministic=True, **masks)
        observation, reward, done, _, info = env.step(action)
        cost -= reward
    return cost


def test_a_recurrent_model_keeps_its_memory_within_an_episode(monkeypatch):
    monkeypatch.setattr("maintgym.evaluation.evaluate._DECISIONS_IN_ORDER", 100)
    env, differs = maintgym.make("makespan-10", reward="expected"), []
    for seed in range(3):
        model = RecurrentPPO("MlpLstmPolicy", env, policy_kwargs={"lstm_hidden_size": 32}, seed=seed)
        found = evaluate("makespan-10", model)
        assert (found.value, found.stderr) == pytest.approx((episode(env, model), 0), abs=1e-9)
        assert "is recurrent" in found.warnings[0]
        differs.append(found.value != pytest.approx(episode(env, model, remembers=False)))
    assert any(differs)


def test_a_model_is_checked_at_the_size_that_is_measured():
    model = MaskablePPO("MlpPolicy", gym.make(ID, jobs=5))
    assert benchmark(ID, model, jobs=5, instances=2)["agent"].estimate == "exact"
    with pytest.raises(InputError, match="takes observations of shape"):
        benchmark(ID, model, instances=2)


def test_a_model_gets_the_observations_of_its_own_environment(monkeypatch):
    monkeypatch.setattr("maintgym.evaluation.evaluate._DECISIONS_IN_ORDER", 100)
    hidden = draw_problem("HiddenCondition", 0, 4)
    for belief in (True, False):
        model = MaskablePPO("MlpPolicy", maintgym.make(hidden, belief=belief))
        assert bool(maintgym.simulate(hidden, model, 10).warnings) != belief
    roomy = MaskablePPO("MlpPolicy", gym.make("maintgym/AnyShop-v0", jobs=5))
    assert evaluate("shop-5", roomy).stderr is None
    with pytest.raises(InputError, match="another kind of problem"):
        evaluate(draw_problem("Condition", 0, 4), model)
