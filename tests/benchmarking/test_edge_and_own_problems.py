"""`edge` and `values`; and benchmarks on lists, folders, generators and shops."""

import csv
import json

import gymnasium as gym
import numpy as np
import pytest

from maintgym import InputError, benchmark, evaluate, load, solve
from maintgym.engine.generators import draw_problem


def first(observation, mask):
    return int(np.argmax(mask))


def test_edge_is_measured_from_the_rule_that_is_best_on_average(tmp_path):
    problems = [draw_problem("RestartCost", seed, jobs) for seed, jobs in enumerate([4, 6, 5])]
    found = benchmark(problems, first, out=tmp_path)
    values = {
        name: [solve(problem, name).value for problem in problems] for name in ("exact", "spt", "lpt", "ffd")
    }
    optimum, rule = np.mean(values.pop("exact")), min(values, key=lambda name: sum(values[name]))
    mine, row = [evaluate(problem, first).value for problem in problems], found["first"]
    assert (row.rule, row.values) == (rule, pytest.approx(mine))
    assert row.edge == pytest.approx((np.mean(values[rule]) - row.value) / (np.mean(values[rule]) - optimum))
    assert row.edge_interval[0] < row.edge < row.edge_interval[1]
    assert (found["exact"].edge, found[rule].edge) == (1, pytest.approx(0))
    assert str(found).split()[:2] == ["policy", "edge"]
    with (tmp_path / "values.csv").open(encoding="utf-8-sig") as file:
        written = [float(each["value"]) for each in csv.DictReader(file) if each["policy"] == "first"]
    assert written == pytest.approx(mine)
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["edge"]) == 1
    assert f"Edge is 0 for {rule}" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "legend"), [("completion-4", "within 0.01%"), ("restart-parallel-6", "no published heuristic")]
)
def test_there_is_no_edge_without_room_or_without_a_rule(name, legend):
    found = benchmark(name, first)
    assert {row["edge"] for row in found.to_dict()["results"]} == {None}
    assert legend in str(found)
    assert "edge" not in str(found).splitlines()[0]


def test_an_exact_method_of_a_paper_is_no_rule():
    assert benchmark("parallel-6")["exact"].rule in ("first-fit", "separate")


def test_a_generator_is_measured_on_what_its_environment_draws():
    def generator(rng):
        return load(load("completion-4").to_dict() | {"jobs": rng.integers(10, 60, 4).tolist()})

    env, values = gym.make("maintgym/Completion-v0", problems=generator), []
    for seed in range(1_000_000, 1_000_003):
        env.reset(seed=seed)
        values.append(evaluate(env.unwrapped.problem, first).value)
    assert benchmark(generator, first, instances=3)["first"].values == pytest.approx(values)
    with pytest.raises(InputError, match="leave it out"):
        benchmark(generator, jobs=4)


def test_a_folder_may_mix_kinds_of_problems(cli, tmp_path):
    for name in ("completion-4", "valve-1"):
        (tmp_path / f"{name}.json").write_text(json.dumps(load(name).to_dict()))
    found = cli("benchmark", tmp_path, "--out", tmp_path / "out", "--json").json
    optima = [solve(name).value for name in ("completion-4", "valve-1")]
    assert found["results"][0]["values"] == pytest.approx(optima)
    assert any("spt is left out" in note for note in found["notes"])
    assert "valve-1.json" in (tmp_path / "out" / "values.csv").read_text(encoding="utf-8")
    (tmp_path / "machine.toml").write_text('wear = "restart"')
    with pytest.warns(UserWarning, match="machine.toml"):
        assert benchmark(tmp_path, instances=1)["exact"].values == pytest.approx(optima[:1])
    assert "holds no problem files" in cli("benchmark", tmp_path / "out" / "cells").err


def test_a_shop_has_dispatch_rules_and_two_estimates_of_regret():
    found = benchmark("SmallShop", first, instances=2, jobs=4)
    assert found["first"].rule in ("edd", "wspt", "atc")
    optimum = found["exact"].value
    for row in found.results:
        assert row.estimate == "exact"
        assert row.ordering_regret + row.pm_regret == pytest.approx(row.value - optimum, rel=0.25, abs=0.3)
