"""Pictures of episodes."""

import re

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import maintgym
from maintgym.envs import ENVIRONMENTS, environment_id
from maintgym.envs.lanes import JOB, LOOKS, Bar
from maintgym.envs.picture import as_pixels
from maintgym.envs.scene import Scene, as_text, scene_of


def test_the_text_shows_jobs_pms_failures_and_the_age():
    env = maintgym.make("due-date-fixed", render_mode="ansi")
    env.reset(seed=0)
    for action in (0, 2, 4, 7):
        env.step(action)
    title, lane, _, due, waiting, _ = env.render().splitlines()
    assert title == "time 19, jobs done 4 of 5, PMs 1, failures 1"
    assert re.fullmatch(r"M1 \|\[J1=+\[J2=+x+R+\[J3=+P+\[J4=+ +\| age 3", lane)
    assert (due.strip(), waiting) == ("^ due 16", "waiting: J5 (6)")


@pytest.mark.parametrize("name", ["Condition", "RestartCost", "Makespan", "ParallelRestart"])
def test_the_chart_has_each_job_once_and_no_gaps(name):
    env = gym.make(environment_id(name), render_mode="ansi").unwrapped
    env.reset(seed=0)
    done = False
    while not done:
        done = env.step(int(env.np_random.integers(env.action_space.n)))[2]
    scene = scene_of(env.problem, env._episodes, env._actions, env._steps)
    assert sorted(bar.label for bar in scene.bars if bar.kind == JOB) == sorted(f"J{n}" for n in range(1, 11))
    for machine in range(len(scene.machines)):
        bars = [bar for bar in scene.bars if bar.machine == machine]
        assert [bar.begin for bar in bars] == pytest.approx([0] + [bar.end for bar in bars[:-1]])
    assert max(bar.end for bar in scene.bars) == pytest.approx(env._episodes.states["moment"]["clock"][0])


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_frames_keep_their_size_and_grow(name):
    env = gym.make(environment_id(name), render_mode="rgb_array")
    env.reset(seed=0)
    empty = env.render()
    for _ in range(5):  # in a shop, time moves on only once every machine has chosen
        env.step(0)
    frame = env.render()
    assert empty.shape == frame.shape == (384, 768, 3)
    assert frame.dtype == np.uint8
    assert (frame != 255).sum() > (empty != 255).sum() + 1000


def test_every_kind_of_bar_is_drawn_and_named_and_idle_time_is_a_gap():
    bars = [Bar(0, kind, 2.0 * at, 2.0 * at + 1) for at, kind in enumerate(LOOKS)]
    scene = Scene("", ["M1"], ["age 0"], bars, "age", [[(0.0, 0.0)]], "", None, 14.0, tuple(LOOKS))
    _, lane, *_, legend = as_text(scene).splitlines()
    assert re.search(r"s+ +w+ +P+ +\[=+ +x+ +~+ +R+ ", lane)
    assert all(kind in legend for kind in LOOKS)
    across = {tuple(pixel) for pixel in as_pixels(scene)[140]}
    assert all(tuple(round(255 * part) for part in to_rgb(look.colour)) in across for look in LOOKS.values())


def test_names_stay_text():
    data = maintgym.load("cost-8").to_dict() | {
        "jobs": [{"name": n, "time": 9} for n in ("$x_$", "a\x1b[2J", "泵")]
    }
    for mode in ("ansi", "rgb_array"):
        env = maintgym.make(maintgym.Problem.from_dict(data), render_mode=mode)
        env.reset(seed=0)
        env.step(0)
        shown = env.render()
        assert ("$x_$" in shown and "\x1b" not in shown) if mode == "ansi" else shown.ndim == 3


def test_gymnasiums_recorder_writes_a_video(tmp_path):
    pytest.importorskip("moviepy")
    env = gym.make("maintgym/EarlyTardy-v0", jobs=2, render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"))
    env.reset(seed=0)
    while not env.step(0)[2]:
        pass
    env.close()
    assert next((tmp_path / "videos").glob("*.mp4")).stat().st_size > 2000
