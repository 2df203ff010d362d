"""Training: that it learns, repeats, resumes and refuses."""

import json
import random
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from brute_force import changed, random_problem

import maintgym
from maintgym.engine.environment_ids import PAPER_ENVIRONMENTS
from maintgym.engine.generators import draw_problem
from maintgym.engine.state_policies import UniformPolicy
from maintgym.training.config import settled, task_of
from maintgym.training.scoring import Yardstick

pytest.importorskip("sb3_contrib")
torch = pytest.importorskip("torch")

CONFIGS = Path(__file__).parents[2] / "configs"
SMALL = "completion-4"


def same(one, other):
    return all(np.array_equal(array, other.weights[name]) for name, array in one.weights.items())


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A config with a tiny network and short rollouts."""
    path = tmp_path_factory.mktemp("config") / "small.toml"
    path.write_text(
        f'[train]\nproblem = "{SMALL}"\nwidth = 8\nrounds = 1\nrollout = 4\nlearning_rate = 0.02\n'
    )
    return path


@pytest.fixture(scope="module")
def unbroken(small):
    return maintgym.train(small, steps=2000, seed=3)


@pytest.mark.parametrize("algo", ["MaskablePPO", "ppo", "a2c", "dqn"])
def test_each_algorithm_learns_a_small_problem(small, algo):
    problem = maintgym.load(SMALL)
    agent = maintgym.train(small, algo=algo, steps=12_000)
    uniform, optimum = (maintgym.solve(problem, method).value for method in ("random", "exact"))
    score = (uniform - maintgym.evaluate(problem, agent).value) / (uniform - optimum)
    assert score > 0.8
    assert agent.curve[-1]["score"] == pytest.approx(score)


def test_the_curves_score_is_1_for_the_optimum_and_0_for_random():
    problem = maintgym.load("cost-8")
    yardstick = Yardstick((problem,))
    assert yardstick.measure(maintgym.solve(problem, "exact").policy) == pytest.approx((1131.0404, 1.0))
    assert yardstick.measure(UniformPolicy(problem))[1] == pytest.approx(0, abs=0.1)


def test_without_an_optimum_the_curve_is_against_a_bound():
    visible = random_problem(0, "condition", "earliness_tardiness", 3)
    yardstick = Yardstick((changed(visible, hidden=True),))
    assert yardstick.against == "lower bound"
    assert yardstick._references[0].floor == pytest.approx(maintgym.solve(visible).value, rel=1e-3)


def test_a_seed_and_steps_fix_the_agent_and_leave_the_callers_random_numbers_alone(small, unbroken):
    np.random.seed(1), random.seed(1), torch.manual_seed(1)
    assert same(unbroken, maintgym.train(small, steps=2000, seed=3))
    assert np.random.random() == np.random.RandomState(1).random()
    assert random.random() == random.Random(1).random()
    assert torch.rand(1) == torch.rand(1, generator=torch.Generator().manual_seed(1))
    assert not same(unbroken, maintgym.train(small, steps=2000, seed=4))


def test_the_callers_default_dtype_changes_nothing_and_is_kept(small, unbroken):
    value = maintgym.evaluate(SMALL, unbroken).value
    torch.set_default_dtype(torch.float64)
    try:
        agent = maintgym.train(small, steps=2000, seed=3)
        assert torch.get_default_dtype() is torch.float64
        assert maintgym.evaluate(SMALL, agent).value == value
    finally:
        torch.set_default_dtype(torch.float32)
    assert same(unbroken, agent)


@pytest.mark.parametrize("algo", ["maskable-ppo", "dqn"])
def test_the_optimizer_gets_parameters_without_names_as_old_torch_needs(small, algo, monkeypatch):
    given, usual = [], torch.optim.Optimizer.add_param_group

    def noting(optimizer, group):
        given.extend(group["params"])
        usual(optimizer, group)

    monkeypatch.setattr(torch.optim.Optimizer, "add_param_group", noting)
    maintgym.train(small, algo=algo, steps=16)
    assert {type(each) for each in given} == {torch.nn.Parameter}


def test_a_run_resumed_after_ctrl_c_equals_an_unbroken_one(tmp_path, small, unbroken):
    def interrupt(stage, fraction):
        if fraction > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        maintgym.train(small, tmp_path, steps=2000, seed=3, progress=interrupt)
    assert not maintgym.load_agent(tmp_path).description["finished"]
    fractions = []
    resumed = maintgym.train(small, tmp_path, resume=True, progress=lambda _, done: fractions.append(done))
    assert min(fractions) > 0.3
    assert same(unbroken, resumed)
    assert same(unbroken, maintgym.load_agent(tmp_path))
    assert [point["score"] for point in resumed.curve] == [point["score"] for point in unbroken.curve]

    assert same(unbroken, maintgym.train(small, tmp_path, resume=True))
    assert maintgym.train(small, tmp_path, steps=2400, resume=True).curve[-1]["steps"] >= 2400
    with pytest.raises(maintgym.InputError, match="seed 3, not 4"):
        maintgym.train(small, tmp_path, seed=4, resume=True)
    with pytest.raises(maintgym.InputError, match="another problem"):
        maintgym.train(changed(maintgym.load(SMALL), age=1), tmp_path, resume=True)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_run_resumed_after_a_kill_equals_an_unbroken_one(tmp_path, small, unbroken):
    code = (
        "import maintgym, signal, sys\n"
        "die = lambda stage, done: done > 0.5 and signal.raise_signal(signal.SIGKILL)\n"
        "maintgym.train(*sys.argv[1:], steps=2000, seed=3, progress=die)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code, small, tmp_path], timeout=600).returncode
        == -signal.SIGKILL
    )
    assert 0 < maintgym.load_agent(tmp_path).curve[-1]["steps"] < 2000
    assert same(unbroken, maintgym.train(small, tmp_path, resume=True))


def test_the_command_trains_from_a_config_and_fills_the_folder(cli, tmp_path):
    config, out = tmp_path / "mine.toml", tmp_path / "agent"
    config.write_text(
        '[train]\nenvironment = "Makespan"\njobs = [3, 5]\nwidth = 8\n'
        "rounds = 1\nrollout = 5\nseed = 2\nminutes = 9\n"
    )
    result = cli("train", config, "--out", out, "--steps", 500, "--json")
    assert result.code == 0
    assert result.json["steps"] >= 500
    assert [result.json["settings"][key] for key in ("width", "seed", "minutes")] == [8, 2, None]
    description = json.loads((out / "agent.json").read_text())
    assert (description["format"], description["environment"]) == (1, "maintgym/Makespan-v0")
    assert "torch" in description["versions"]
    assert len((out / "learning-curve.csv").read_text().splitlines()) == len(result.json["curve"]) + 1
    assert (out / "learning-curve.png").read_bytes().startswith(b"\x89PNG")
    assert b"curve/score" in next((out / "tensorboard").iterdir()).read_bytes()


def test_a_short_run_on_long_episodes_still_sees_their_ends(small):
    config = small.with_name("long.toml")
    config.write_text(small.read_text().replace("rollout = 4", "rollout = 2"))
    steps = [point["steps"] for point in maintgym.train(config, steps=24).curve]
    assert steps == [8, 16, 24]  # two environments, four jobs


def test_minutes_end_a_run():
    agent = maintgym.train("parallel-6", minutes=1e-4, steps=10**9)
    assert agent.description["finished"]
    assert agent.curve[-1]["steps"] < 10**5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Conditon"], "did you mean 'Condition'"),
        (["Condition", "--algo", "dqm"], "did you mean 'dqn'"),
        (["Condition", "--steps", "0"], "steps must"),
        (["Condition", "--minutes", "-1"], "minutes must"),
        (["Condition", "--jobs", "0"], "jobs"),
        (["Condition", "--jobs", "1001"], "1000"),
        (["valve-1", "--jobs", "5"], "leave it out"),
        (["typo.toml"], "did you mean 'entropy'"),
        (["neither.toml"], "either the key"),
        (["mixed.toml"], "cannot be mixed"),
    ],
)
def test_bad_input_exits_2_and_says_why(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("typo.toml").write_text('[train]\nenvironment = "Condition"\nentrpy = 0.1\n')
    Path("neither.toml").write_text("[train]\nsteps = 5\n")
    Path("mixed.toml").write_text('[train]\nenvironment = "ParallelRepair"\njobs = [3, 4]\n')
    result = cli("train", *arguments, "--out", "agent")
    assert result.code == 2
    assert message in result.err


def test_no_agent_is_lost_or_damaged_unnoticed(tmp_path, small):
    agent = maintgym.train(small, tmp_path, steps=200)
    for name, use in (
        ("weights.safetensors", lambda: maintgym.load_agent(tmp_path)),
        ("checkpoint.safetensors", lambda: maintgym.train(small, tmp_path, steps=200, resume=True)),
    ):
        whole = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(whole[:-2000] + bytes(2000))
        with pytest.raises(maintgym.InputError, match=f"{name} is damaged"):
            use()
        (tmp_path / name).write_bytes(whole)
    (tmp_path / "checkpoint.safetensors").unlink()
    with pytest.raises(maintgym.InputError, match="holds an agent but no checkpoint"):
        maintgym.train(small, tmp_path, steps=200, seed=9, resume=True)
    assert same(agent, maintgym.load_agent(tmp_path))


@pytest.mark.parametrize(
    ("name", "message"),
    [("tensorboard", "is a file"), ("weights.safetensors", "--force"), ("agent.json", "--force")],
)
def test_a_folder_that_holds_something_else_is_refused_before_training(cli, tmp_path, name, message):
    (tmp_path / name).write_text("{}")
    result = cli("train", "Makespan", "--out", tmp_path, "--steps", 200)
    assert (result.code, result.err.count("\n"), (tmp_path / name).read_text()) == (2, 1, "{}")
    assert message in result.err


@pytest.mark.parametrize("name", PAPER_ENVIRONMENTS)
def test_each_shipped_agent_has_the_settings_of_its_config(name):
    file = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)[1:]
    task, agent = task_of(CONFIGS / f"{file}.toml"), maintgym.load_agent(name)
    assert (task.environment, settled(task.settings)) == (agent.environment, settled(agent.settings))
    assert agent.description["finished"]


def test_it_trains_on_a_list_a_folder_and_a_generator(tmp_path):
    problems = [draw_problem("Completion", seed, 3 + seed % 2) for seed in range(4)]
    for number, problem in enumerate(problems):
        (tmp_path / f"{number}.json").write_text(json.dumps(problem.to_dict()))
    listed, filed = maintgym.train(problems, steps=200), maintgym.train(tmp_path, tmp_path / "run", steps=200)
    assert all(np.array_equal(listed.weights[name], filed.weights[name]) for name in listed.weights)
    true = np.mean([maintgym.evaluate(problem, listed).value for problem in problems])
    assert listed.curve[-1]["value"] == pytest.approx(true)
    with pytest.raises(maintgym.InputError, match="4 problems such as"):
        maintgym.train(problems[1:], tmp_path / "run", resume=True)
    drawn = maintgym.train(lambda rng: draw_problem("Completion", rng.integers(99), 3), steps=200)
    assert drawn.description["problem"].startswith("drawn problems")
    with pytest.raises(maintgym.InputError, match="different columns"):
        maintgym.train(["valve-1", "cost-8"], steps=200)
