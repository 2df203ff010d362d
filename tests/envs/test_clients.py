"""The manual's examples for other libraries. None of these is a dependency, so each skips without its own."""

import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import maintgym
from maintgym.envs import ENVIRONMENTS, environment_id

PAGE = (Path(__file__).parents[2] / "docs" / "clients.md").read_text(encoding="utf-8")


def run_example(library, *edit):
    pytest.importorskip(library.lower())
    code, names = re.search(rf"^## {library}\n.*?^```py\n(.*?)^```", PAGE, re.M | re.S)[1], {}
    exec(code.replace(*edit) if edit else code, names)
    return names


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_a_reset_and_a_step_have_the_same_keys(name):
    for env in (gym.make(environment_id(name), jobs=3), gym.make_vec(environment_id(name), 2, jobs=3)):
        first, later = env.reset(seed=0)[1], env.step(env.action_space.sample())[4]
        assert {key: np.asarray(each).dtype for key, each in first.items()} == {
            key: np.asarray(each).dtype for key, each in later.items()
        }


@pytest.mark.parametrize("mode", ["SameStep", "Disabled"])
def test_torchrl_runs_the_native_vector_environment(mode):
    after = run_example("TorchRL", "SameStep", mode)["data"]["next"]
    done = after["done"].squeeze(-1)
    assert done.sum() >= 4
    assert after["observation"][done][:, 0].max() == 0  # no work is left in a last observation


def test_tianshou_trains_with_the_masks():
    names = run_example("Tianshou")  # whose environments are strict
    assert len(names["collector"].buffer) >= 200
    assert all(weights.isfinite().all() for weights in names["net"].parameters())


def test_minari_records_masks_and_recovers_ones_own_problem(tmp_path, monkeypatch):
    pytest.importorskip("jax")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    names = run_example("Minari")
    episode = names["dataset"][0]
    assert episode.infos["action_mask"].shape == (len(episode.actions) + 1, 16)
    assert names["again"].unwrapped.problem == maintgym.load("cost-8")
