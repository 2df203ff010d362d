"""`benchmark`: its measures, its report and its sweeps."""

import csv
import json

import numpy as np
import pytest

import maintgym
from maintgym import InputError, benchmark, evaluate, load, solve
from maintgym.base.errors import InputWarning
from maintgym.benchmarking import measure
from maintgym.benchmarking.results import summarise
from maintgym.engine.generators import draw_problem


def first_legal(observation, mask):
    return int(np.argmax(mask))


def test_gap_and_score_are_fractions_of_means():
    found = benchmark("RestartCost", first_legal, instances=4, jobs=5)
    problems = [draw_problem("RestartCost", 1_000_000 + index, 5) for index in range(4)]
    value = np.mean([evaluate(problem, first_legal).value for problem in problems])
    optimum, random = (
        np.mean([solve(problem, name).value for problem in problems]) for name in ("exact", "random")
    )
    row = found["first_legal"]
    assert (row.value, row.gap) == pytest.approx((value, value / optimum - 1))
    assert row.interval[0] < row.score == pytest.approx((random - value) / (random - optimum))
    assert (found["exact"].score, found["random"].score, row.estimate) == (1, pytest.approx(0), "exact")


@pytest.mark.parametrize("name", ["valve-2", "cost-8", "completion-4", "due-date-erlang"])
def test_the_two_estimates_of_regret_agree_and_the_optimal_policy_scores_1(name):
    optimal = solve(load(name)).policy
    found = benchmark(
        name,
        {"optimal": lambda observation, mask: optimal(observation, mask)}
        if name == "completion-4"
        else {"optimal": optimal},
    )
    assert found["optimal"].score == pytest.approx(1, abs=1e-5)
    span = found["random"].value - found["exact"].value
    for row in found.results:
        assert row.ordering_regret + row.pm_regret == pytest.approx(
            row.value - found["exact"].value, abs=0.04 * span
        )


def test_regret_is_laid_at_the_right_door():
    found = benchmark("valve-1")
    assert found["no-pm"].pm_regret > 20 * found["no-pm"].ordering_regret
    assert found["best-pm"].ordering_regret > 20 * found["best-pm"].pm_regret
    problem = load("parallel-6")
    careless = maintgym.Plan([(machine, job, False) for machine, job, _ in solve(problem).plan])
    row = benchmark(problem, {"careless": careless})["careless"]
    assert (row.ordering_regret, row.pm_regret) == pytest.approx((0, row.value - 139.6919), abs=1e-4)


def test_intervals_cover_the_true_score_over_problems_and_seeds():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        span = rng.uniform(50, 150, 30)
        regret = span * (
            0.1 + rng.normal(0, 0.01, (4, 1)) + rng.normal(0, 0.05, 30) + rng.normal(0, 0.02, (4, 30))
        )
        methods = [
            {"floor": 500, "proved": True, "policies": {"random": {"value": 500 + each, "stderr": None}}}
            for each in span
        ]
        records = [[{"value": 500 + each, "stderr": None} for each in row] for row in regret]
        low, high = summarise("", "agent", records, methods, 4).interval
        covered += low < 0.9 < high
    assert 0.92 < covered / 400 < 0.98


def test_without_an_optimum_it_compares_with_the_bound_and_says_so():
    found = benchmark("Condition", first_legal, instances=1, jobs=60)
    assert {row.against for row in found.results} == {"lower bound"}
    assert "lower bound" in found.notes[0]
    assert found["first_legal"].score < found["best"].score < 1
    random, best = found["random"].value, min(row.value for row in found.results)
    for row in (found["first_legal"], found["no-pm"], found["periodic"]):
        ends = sorted([row.score, (random - row.value) / (random - best)])
        assert row.score_range == pytest.approx(ends)
    assert "true score" in str(found)


def test_the_report_keeps_names_as_text_and_stands_alone(tmp_path):
    found = benchmark(
        "Makespan", {"<b>$x_$": first_legal, "=1+1": first_legal}, instances=2, jobs=4, out=tmp_path
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x_$" in page
    assert "<b>$" not in page
    assert 'src="http' not in page
    assert (
        json.loads((tmp_path / "results.json").read_text())["results"][0]["score"] == found.results[0].score
    )
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        assert not any(row["policy"].startswith("=") for row in csv.DictReader(file))


def test_files_of_another_kind_are_kept_beside_the_report_unless_forced(tmp_path):
    def texts_kept():
        return {path.name: path.read_text() for path in tmp_path.glob("*.old*")}

    for text in ("mine", "mine too"):
        (tmp_path / "values.csv").write_text(text)
        with pytest.warns(InputWarning, match="values.csv was no part of a benchmark's report"):
            benchmark("completion-4", out=tmp_path)
    assert texts_kept() == {"values.old1.csv": "mine", "values.old2.csv": "mine too"}
    (tmp_path / "values.csv").write_text("to go")
    benchmark("completion-4", out=tmp_path, force=True)
    assert len(texts_kept()) == 2
    assert (tmp_path / "values.csv").read_text().startswith("environment,")


def test_a_report_that_cannot_be_written_is_refused_before_the_work(tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(InputError, match="it is a folder"):
        benchmark("completion-4", out=tmp_path)
    assert not (tmp_path / "cells").exists()


def test_a_changed_function_is_measured_again_while_methods_are_kept(tmp_path, monkeypatch):
    before = benchmark("cost-8", {"mine": first_legal}, out=tmp_path)
    monkeypatch.setattr(measure, "_methods", None)
    after = benchmark(
        "cost-8", {"mine": lambda observation, mask: first_legal(observation, mask) + 1}, out=tmp_path
    )
    assert after["mine"].value != before["mine"].value
    assert after["ffd"] == before["ffd"]


def test_a_function_gets_the_same_results_on_local_processes():
    mine = {"last": lambda observation, mask: np.flatnonzero(mask)[-1]}
    assert benchmark("Condition", mine, instances=12, workers=2) == benchmark("Condition", mine, instances=12)


def test_a_stable_baselines_model_is_benchmarked_with_its_masks():
    sb3_contrib = pytest.importorskip("sb3_contrib")
    model = sb3_contrib.MaskablePPO("MlpPolicy", maintgym.make(load("completion-4")), seed=0)
    env, total, done = maintgym.make(load("completion-4"), strict=True), [], False
    observation, _ = env.reset(seed=0)
    while not done:
        action = int(model.predict(observation, action_masks=env.action_masks(), deterministic=True)[0])
        observation, _, done, _, _ = env.step(action)
        total.append(("M1", f"J{action // 2 + 1}", action % 2))
    assert benchmark("completion-4", model)["agent"].value == pytest.approx(
        evaluate(load("completion-4"), total).value
    )


def test_a_model_keeps_its_normaliser_and_is_refused_on_another_size():
    sb3_contrib = pytest.importorskip("sb3_contrib")
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    envs = VecNormalize(DummyVecEnv([lambda: maintgym.make("makespan-10")]))
    model = sb3_contrib.MaskablePPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=0).learn(64)

    def through(convert):
        def policy(observation, mask):
            return model.predict(convert(observation), action_masks=mask, deterministic=True)[0]

        return evaluate("makespan-10", policy).value

    assert evaluate("makespan-10", model).value == through(envs.normalize_obs) != through(np.asarray)
    with pytest.raises(InputError, match="takes observations of shape"):
        benchmark("Makespan", model, jobs=5)


def test_illegal_actions_are_noted():
    assert "chose illegal actions" in benchmark("completion-4", lambda observation, mask: 99).notes[0]


def test_the_shipped_agent_takes_part_and_a_wrong_one_is_refused(cli):
    pytest.importorskip("torch")
    rows = cli("benchmark", "Condition", "--instances", 3, "--json").json["results"]
    assert next(row["score"] for row in rows if row["policy"] == "agent") > 0.95
    with pytest.raises(InputError, match="was trained on"):
        benchmark("Condition", "RestartCost", instances=1)


def test_a_sweep_gives_the_same_results_on_a_cluster_and_skips_finished_cells(
    tmp_path, monkeypatch, scheduler
):
    pytest.importorskip("sb3_contrib")
    config = tmp_path / "sweep.toml"
    config.write_text(
        '[benchmark]\nenvironments = ["Condition"]\nseeds = [0, 1]\nsteps = 6000\ninstances = 12\n'
    )
    here, away = benchmark(config), benchmark(config, scheduler=scheduler, out=tmp_path / "out")
    assert here == away
    assert here["maskable-ppo, 2 seeds"].value == pytest.approx(
        np.mean([here[f"maskable-ppo-{seed}"].value for seed in (0, 1)])
    )
    assert (
        maintgym.load_agent(tmp_path / "out" / "agents" / "Condition-v0" / "maskable-ppo-1").settings["seed"]
        == 1
    )
    monkeypatch.setattr("maintgym.benchmarking.workers._run", lambda *_: pytest.fail("a cell ran again"))
    assert benchmark(config, out=tmp_path / "out") == here
