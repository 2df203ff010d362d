"""The look-ahead on several minimal-repair machines, and training with it."""

import itertools
import json
import shutil

import gymnasium as gym
import numpy as np
import pytest
from shop_cases import variant

import maintgym
from maintgym.agents import storage
from maintgym.agents.balance import Balance
from maintgym.engine.generators import draw_problem
from maintgym.engine.observation import layout_of
from maintgym.envs.vector import MaintenanceVectorEnv

pytest.importorskip("sb3_contrib")

from maintgym.training import learner
from maintgym.training.balancing import BalancedVecEnv, shared_upkeep

PMS, REPAIRS, SHAPES, SCALES = np.array([[5, 3, 8], [15, 25, 30], [2.5, 1.6, 3], [90, 60, 70]])


def on_machines(times, count, **changes):
    machines = [
        {"name": f"M{number}", "wear": "minimal_repair", "pm_time": pm, "repair_time": repair}
        | {"lifetime": {"kind": "weibull", "shape": shape, "scale": scale}}
        | changes
        for number, pm, repair, shape, scale in zip(range(count), PMS, REPAIRS, SHAPES, SCALES, strict=False)
    ]
    return variant("parallel-6", jobs=list(times), machines=machines)


def repairs(work, machine):
    return REPAIRS[machine] * (work / SCALES[machine]) ** SHAPES[machine]


def rough_finish(times, machine, age):
    batches = np.linspace(1, 200, 20_000)
    losses = (PMS[machine] + repairs(batches, machine)) / batches
    alone = PMS[machine] + repairs(times, machine)
    lost = np.where(times < batches[losses.argmin()], losses.min() * times, alone)
    lost_if_next = repairs(age + times, machine) - repairs(age, machine)
    return times.sum() + lost.sum() - (lost - lost_if_next).max(initial=0)


@pytest.mark.parametrize("count", [2, 3])
def test_the_look_ahead_equals_a_plain_count_of_every_share(count):
    times = np.array([17.0, 58, 12, 33, 45, 26])
    problem = on_machines(times, count)
    env = maintgym.make(problem)
    env.reset()
    observation = env.step(0)[0]  # the first job goes to the first machine
    outlook = Balance(layout_of(problem), shared_upkeep((problem,)))(observation[None])

    ages, finishes = [17, 0, 0], np.array([17 + repairs(17, 0), 0, 0])
    ways = np.array(list(itertools.product(range(count), repeat=5)))
    ends = np.array(
        [
            max(finishes[m] + rough_finish(times[1:][way == m], m, ages[m]) for m in range(count))
            for way in ways
        ]
    )
    even = (finishes.sum() + times[1:].sum()) / count
    assert outlook.excess[0] * PMS[0] / observation[2] == pytest.approx(ends.min() - even, abs=1e-3)
    delays = np.array([[ends[column == m].min() - ends.min() for m in range(count)] for column in ways.T])
    rows = outlook.rows[0].reshape(6, count, -1)
    assert rows[1:, :, 1] == pytest.approx(1 / (1 + 2 * delays / PMS[:count]), abs=1e-3)
    assert not rows[0].any()


@pytest.mark.parametrize("jobs", [4, 14])
def test_the_rewards_add_up_to_the_first_estimate_less_the_makespan(jobs):
    problem = draw_problem("ParallelRepair", 0, jobs)
    balance = Balance(layout_of(problem), shared_upkeep((problem,)))
    envs = BalancedVecEnv(
        MaintenanceVectorEnv(1, problem=problem, reward="shaped", autoreset_mode="SameStep"), balance=balance
    )
    first, env = envs.reset().copy(), maintgym.make(problem)
    estimate, per_unit = balance(first).excess[0] + first[0, 0] / 2, first[0, 2] / 5
    for seed in range(2):
        env.reset()
        actions = 2 * np.arange(jobs) + np.random.default_rng(seed).choice([0, 1, 2 * jobs], jobs)
        makespan = -sum(env.step(action)[1] for action in actions)
        earned = sum(envs.step(action[None])[1][0] for action in actions)
        assert earned == pytest.approx(estimate - makespan * per_unit, abs=1e-4)


def test_it_is_only_for_the_same_several_machines_on_which_a_pm_pays():
    usual, never = on_machines([3, 4], 2), {"kind": "weibull", "shape": 1, "scale": 50}
    assert len(shared_upkeep((usual, on_machines([5, 6], 2, age=9)))) == 2
    assert shared_upkeep((usual, on_machines([3, 4], 2, repair_time=9))) is None
    assert shared_upkeep(lambda random: on_machines([3, 4], 2, repair_time=random.uniform(5, 9))) is None
    for changes in ({"wear": "restart"}, {"pm_time": 0}, {"lifetime": never}):
        assert shared_upkeep((on_machines([3, 4], 2, **changes),)) is None
    assert shared_upkeep((on_machines([3, 4], 1),)) is None


@pytest.mark.parametrize("balanced", [True, False])
def test_a_run_resumes_with_the_inputs_that_it_began_with(tmp_path, monkeypatch, balanced):
    problem = on_machines([17, 58, 12], 2)
    with monkeypatch.context() as patch:
        if not balanced:  # as the first release trained
            patch.setattr(learner, "shared_upkeep", lambda _: None)
        maintgym.train(problem, tmp_path, steps=40)
    maintgym.train(problem, tmp_path, steps=80, resume=True)
    description = maintgym.load_agent(tmp_path).description
    assert (description["steps"] >= 80, "upkeep" in description) == (True, balanced)


@pytest.mark.parametrize("upkeep", [None, [[5, 15, 49, 1.2]], [[0, 15, 49, 1.2]] * 2, "many"])
def test_a_damaged_upkeep_is_refused(tmp_path, upkeep):
    path = shutil.copytree(storage.SHIPPED / "ParallelRepair", tmp_path / "agent") / storage.DESCRIPTION
    path.write_text(json.dumps(json.loads(path.read_text()) | {"upkeep": upkeep}))
    with pytest.raises(maintgym.InputError, match="does not describe"):
        maintgym.load_agent(path)


def test_the_shipped_agent_leaves_the_machines_nearly_level():
    agent, envs = maintgym.load_agent("ParallelRepair"), gym.make_vec("maintgym/ParallelRepair-v0", 50)
    observations = envs.reset(seed=950_000)[0]
    for _ in range(10):
        observations = envs.step(agent.batch(observations, envs.action_masks()))[0]
    lags = observations[:, [4, 6]].sum(axis=1)
    assert (lags / (1 - lags) * 5 / observations[:, 2]).mean() < 1  # 3 without the look-ahead
