"""Shipped agents, the set network and an agent's folder."""

import json
import pickle
import shutil
import sys

import gymnasium as gym
import numpy as np
import pytest

import maintgym
from maintgym.agents import storage
from maintgym.engine.environment_ids import PAPER_ENVIRONMENTS, environment_id
from maintgym.engine.generators import draw_problem
from maintgym.engine.observation import layout_of
from maintgym.engine.state_policies import pick
from maintgym.envs.vector import MaintenanceVectorEnv

torch = pytest.importorskip("torch")


def midway(name, count=40, jobs=None):
    """Observations and masks three steps into some episodes."""
    envs = gym.make_vec(environment_id(name), count, jobs=jobs)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    observations = [envs.step(envs.action_space.sample())[0] for _ in range(3)][-1]
    return observations, envs.action_masks()


def mean_cost(problems, choose, runs=150):
    costs = []
    for number, problem in enumerate(problems):
        envs = MaintenanceVectorEnv(runs, problem=problem, reward="expected", autoreset_mode="Disabled")
        observations, done = envs.reset(seed=number * runs)[0], np.zeros(runs, bool)
        while not done.all():
            observations, rewards, done, _, _ = envs.step(choose(observations, envs.action_masks()))
            costs.append(-rewards.mean())
    return sum(costs) / len(problems)


@pytest.mark.parametrize("name", PAPER_ENVIRONMENTS)
def test_each_shipped_agent_is_far_nearer_the_optimum_than_random(name):
    agent = maintgym.load_agent(name)
    assert (agent.environment, agent.settings["seed"]) == (environment_id(name), 0)
    problems, generator = (
        [draw_problem(name, 950_000 + number) for number in range(6)],
        np.random.default_rng(0),
    )
    optimum = np.mean([maintgym.solve(problem, "exact").value for problem in problems])
    value = mean_cost(problems, agent.batch)
    random = mean_cost(problems, lambda _, masks: pick(masks, generator.random(len(masks))))
    assert 0.93 < (random - value) / (random - optimum) < 1.07


def test_the_shipped_agents_are_small():
    assert sum(path.stat().st_size for path in storage.SHIPPED.rglob("*.*")) < 5e6


@pytest.mark.parametrize("name", ["EarlyTardy", "RestartCost", "ParallelRestart"])
def test_shuffling_the_jobs_shuffles_the_scores(name):
    network, layout = maintgym.load_agent(name)._network, layout_of(draw_problem(name, 0))
    observations, _ = midway(name, jobs=7)
    order, head = np.random.default_rng(0).permutation(7), len(layout.context)
    shuffled = observations.copy()
    shuffled[:, head:] = observations[:, head:].reshape(40, 7, -1)[:, order].reshape(40, -1)
    with torch.no_grad():
        (scores, values), (other_scores, other_values) = network(observations), network(shuffled)
    by_job = (40, layout.machines, 7, 2)
    assert torch.allclose(scores.view(by_job)[:, :, order], other_scores.view(by_job), atol=1e-3)
    assert torch.allclose(values, other_values, atol=1e-3)


@pytest.mark.parametrize("jobs", [4, 300])
def test_an_agent_acts_legally_at_any_size_alone_or_in_batches_and_after_pickling(jobs):
    agent = maintgym.load_agent("maintgym/Condition-v0")
    observations, masks = midway("Condition", jobs=jobs)
    actions = pickle.loads(pickle.dumps(agent)).batch(observations, masks)
    assert masks[np.arange(40), actions].all()
    assert actions.tolist() == agent.batch(observations, masks).tolist()
    assert jobs > 4 or actions.tolist() == [agent(*row) for row in zip(observations, masks, strict=True)]


def test_an_agent_earns_in_the_environment_what_evaluate_says():
    agent, problem = maintgym.load_agent("Makespan"), maintgym.load("makespan-10")
    env, total = maintgym.make(problem, reward="expected", strict=True), 0.0
    observation, info = env.reset()
    for _ in problem.jobs:
        observation, reward, _, _, info = env.step(agent(observation, info["action_mask"]))
        total -= reward
    assert total == pytest.approx(maintgym.evaluate(problem, agent).value)


def test_an_agent_refuses_what_it_cannot_read():
    agent = maintgym.load_agent("Condition")
    assert agent.check(maintgym.load("valve-1")) == ()
    for problem in (maintgym.load("cost-8"), draw_problem("HiddenCondition", 0), maintgym.load("parallel-6")):
        with pytest.raises(maintgym.InputError, match="trained on maintgym/Condition-v0"):
            agent.check(problem)
    with pytest.raises(maintgym.InputError, match="cannot read observations"):
        agent.batch(*midway("RestartCost"))


def edit(key, value):
    def damage(folder):
        path = folder / storage.DESCRIPTION
        path.write_text(json.dumps(json.loads(path.read_text()) | {key: value}))

    return damage


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (edit("format", 2), "format = 2"),
        (edit("settings", {"width": 7, "rounds": 2}), "does not describe"),
        (edit("layout", None), "does not describe"),
        (edit("ranges", {"jobs": [1, "many"]}), "does not describe"),
        (lambda folder: (folder / storage.DESCRIPTION).write_text("{"), "not valid JSON"),
        (lambda folder: (folder / storage.DESCRIPTION).unlink(), "holds no agent.json"),
        (lambda folder: (folder / storage.WEIGHTS).write_bytes(b"half a file"), "cannot read"),
        (lambda folder: (folder / storage.WEIGHTS).unlink(), "cannot read"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, damage, message):
    folder = shutil.copytree(storage.SHIPPED / "Condition", tmp_path / "agent")
    assert maintgym.load_agent(folder).environment == "maintgym/Condition-v0"
    damage(folder)
    with pytest.raises(maintgym.InputError, match=message):
        maintgym.load_agent(folder)


def test_a_mistyped_id_gets_a_hint():
    with pytest.raises(maintgym.InputError, match="did you mean 'Makespan'"):
        maintgym.load_agent("Makespam-v0")


def test_without_torch_agents_and_training_say_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    for call in (maintgym.load_agent, maintgym.train):
        with pytest.raises(maintgym.InputError, match=r'pip install "maintgym\[rl\]"'):
            call("Condition")
