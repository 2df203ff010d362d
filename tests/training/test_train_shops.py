from pathlib import Path

import numpy as np
import pytest

import maintgym
from maintgym.agents.shop.network import Weights
from maintgym.base.errors import InputError
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.facts import shop_of
from maintgym.training.config import task_of
from maintgym.training.shop import scoring
from maintgym.training.shop.episodes import Player

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("ignore:The agent trained on")


@pytest.fixture(autouse=True)
def a_short_curve(monkeypatch):
    monkeypatch.setattr(scoring, "_SECONDS_FOR_A_POINT", 0.02)
    monkeypatch.setattr(scoring, "_PROBLEMS", 2)


def test_torch_gives_the_chances_and_values_of_the_compiled_network():
    from maintgym.training.shop.twin import Batch, chances_taken

    weights = maintgym.load_agent("AnyShop").weights
    played = Player(0.9).play(shop_of(draw_problem("Shop", 0, jobs=14)), Weights(**weights), np.uint64(1))[0]
    tensors = {name: torch.tensor(each) for name, each in weights.items()}
    chances, taken, values = chances_taken(tensors, Batch(played), np.arange(len(played.each)))
    assert len(set(played.each["choice"])) > 5
    assert chances[taken].log().numpy() == pytest.approx(played.each["log_chance"], abs=2e-3)
    assert values.numpy() == pytest.approx(played.each["value"], abs=1e-4)


def test_the_config_is_that_of_the_shipped_agent():
    task = task_of(Path(__file__).parents[2] / "configs" / "any-shop.toml")
    assert task.settled(task.settings) == task.settled(maintgym.load_agent("AnyShop").settings)


def test_it_learns_a_shop_afresh():
    problems = [draw_problem("SmallShop", seed) for seed in range(10)]
    agent = maintgym.train(problems, steps=60_000)
    untrained = maintgym.train(problems, steps=1)
    trained, before = (sum(maintgym.evaluate(p, each).value for p in problems) for each in (agent, untrained))
    optimum = sum(maintgym.solve(problem, "exact").value for problem in problems)
    assert trained - optimum < 0.8 * (before - optimum)


def test_a_resumed_tuning_ends_as_an_unbroken_one(tmp_path):
    def stop(_, done):
        if done > 0.4:
            raise KeyboardInterrupt

    options = {"from_agent": "AnyShop", "steps": 4000}
    whole = maintgym.train("shop-5", **options)
    with pytest.raises(KeyboardInterrupt):
        maintgym.train("shop-5", tmp_path, progress=stop, **options)
    with pytest.raises(InputError, match="began from another agent"):
        maintgym.train("shop-5", tmp_path, steps=4000, resume=True)
    maintgym.train("shop-5", tmp_path, resume=True, **options)
    resumed, shipped = maintgym.load_agent(tmp_path), maintgym.load_agent("AnyShop")
    assert all(np.array_equal(resumed.weights[name], each) for name, each in whole.weights.items())
    assert 0 < np.abs(resumed.weights["job"] - shipped.weights["job"]).max() < 0.1
    assert resumed.curve[0]["steps"] == 0 and not resumed.check(maintgym.load("shop-5"))


@pytest.mark.parametrize("start", ["AnyShop", "Completion"])
def test_the_command_tunes_either_kind_of_agent_on_one_machine(cli, tmp_path, start):
    run = cli("train", "completion-4", "--from", start, "--steps", 400, "--out", tmp_path)
    assert run.code == 0 and "before" in run.out
    tuned, shipped = maintgym.load_agent(tmp_path), maintgym.load_agent(start)
    assert type(tuned) is type(shipped)
    assert all(np.allclose(tuned.weights[name], each, atol=0.1) for name, each in shipped.weights.items())


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('environment = "Shop"\nalgorithm = "dqn"', "'dqn' trains no agent for shops"),
        ('environment = "Shop"\nwidth = 8', "unknown key 'width'"),
        ('environment = "Shop"\nsizes = [{jobs = 3, machines = 2}]', "is for the environment AnyShop"),
        ('environment = "Shop"\nfrom = "Makespan"', "takes no shop"),
        ('environment = "Makespan"\nfrom = "Makespan"\nwidth = 8', "those of the agent to tune"),
        ('environment = "EarlyTardy"\nfrom = "AnyShop"', "earliness_tardiness"),
        ('environment = "Shop"\nfrom = "AnyShopp"', "did you mean 'AnyShop'"),
    ],
)
def test_a_config_that_cannot_work_is_refused(tmp_path, lines, cause):
    (config := tmp_path / "config.toml").write_text(f"[train]\n{lines}\n")
    with pytest.raises(InputError, match=cause):
        maintgym.train(config, steps=100)
