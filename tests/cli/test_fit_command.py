"""From a log through the command line to a machine file, a picture and a policy."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import maintgym
from maintgym.fitting.condition.simulated_log import VALVE_LOG, simulate_log, valve_machine
from maintgym.report.figures import figure_svg, new_figure
from maintgym.report.fit_plots import lifetime_figure

PROBLEM = 'unit = "hours"\njobs = [16, 14]\nobjective = "makespan"\n[[machines]]\nfile = "{}"\n'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.read_csv(VALVE_LOG)[:600].rename(columns={"actual": "Kesto"}).to_csv("times.csv", index=False)
    ages = 100 * np.random.default_rng(0).weibull(2.5, 50)
    pd.DataFrame({"unit": range(50), "hours": ages, "code": -1}).to_csv("lives.csv", index=False)
    return tmp_path


@pytest.mark.parametrize("out", ["machine.toml", "machine.json"])
def test_a_condition_fit_becomes_a_problems_machine(cli, folder, out):
    fit = cli("fit", "condition", "times.csv", "--column", "actual=Kesto", "--out", out, "--json").json
    assert (fit["states"], fit["rows_used"], fit["rows_skipped"], fit["warnings"]) == (2, 600, 0, [])
    (folder / "problem.toml").write_text(PROBLEM.format(out))
    with pytest.raises(maintgym.InputError, match="pm_time"):
        maintgym.load("problem.toml")
    (folder / "problem.toml").write_text(PROBLEM.format(out) + "pm_time = 12\n")
    machine = maintgym.load("problem.toml").to_dict()["machines"][0]
    for key in ("slowdown", "transitions", "transitions_after_pm", "noise", "fatigue"):
        assert machine[key] == fit[key]


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal", "exponential"])
def test_a_lifetime_fit_becomes_a_machine_once_its_file_is_completed(cli, folder, family):
    result = cli("fit", "lifetime", "lives.csv", "--failure", "-1", "--family", family, "--out", "m.toml")
    for key in ("wear", "pm_time", "repair_time"):
        assert f"  {key}: " in result.out
        assert f"# {key} = " in (folder / "m.toml").read_text()
    with (folder / "m.toml").open("a") as file:
        file.write('wear = "restart"\npm_time = 1\nrepair_time = 5\n')
    (folder / "problem.toml").write_text(PROBLEM.format("m.toml"))
    assert maintgym.load("problem.toml").machines[0].lifetime.kind == family


def test_the_text_accounts_for_rows_and_the_plot_is_drawn(cli, folder):
    where = ("--where", "batch=1", "--where", "batch=2")
    result = cli(
        "fit", "condition", "times.csv", "--column", "actual=Kesto", *where, "--states", 2, "--plot", "c.png"
    )
    assert "Rows: 100 used, 500 left out.\n  500: does not match --where (rows 102, 103," in result.out
    assert imread(folder / "c.png").std() > 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["condition", "absent.csv"], "no such file"),
        (["condition", "times.csv"], "--column actual=NAME"),
        (["condition", "times.csv", "--out", "times.csv"], ".toml or .json"),
        (["lifetime", "lives.csv"], "--failure"),
        (["lifetime", "lives.csv", "--plot", "life.bmp"], ".png, .svg, .pdf"),
        (["lifetime", "lives.csv", "--repair", "perfect"], "minimal, renewal"),
    ],
)
def test_a_fault_exits_2_with_its_mend(cli, folder, arguments, message):
    result = cli("fit", *arguments)
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_the_probability_plots_points_follow_its_line():
    rng = np.random.default_rng(0)
    ages, entry = 100 * rng.weibull(2.5, 5000), rng.uniform(30, 60, 5000)
    log = pd.DataFrame({"time": ages.clip(max=120), "failed": ages < 120, "entry": entry})[ages > entry]
    points, line = lifetime_figure(maintgym.fit_lifetime(log)).axes[0].lines
    assert points.get_ydata() == pytest.approx(np.interp(points.get_xdata(), *line.get_data()), abs=0.05)


def test_names_are_drawn_as_they_are_written():
    figure, axes = new_figure()
    axes.bar(["$x_$", "<b>"], [1, 3000])
    axes.set_yscale("log")
    svg = figure_svg(figure)
    assert all(f">{text}<" in svg for text in ("$x_$", "&lt;b&gt;", "1,000"))


def test_a_policy_planned_on_39_batches_is_nearly_optimal_on_the_true_machine():
    contents = maintgym.load("valve-1").to_dict()
    truth = maintgym.load(contents | {"machines": [valve_machine().model_dump()]})
    best, chance = (maintgym.solve(truth, method=method).value for method in ("exact", "random"))
    values = []
    for seed in range(6):
        fit = maintgym.fit_condition(simulate_log(valve_machine(), batches=39, seed=seed), states=2)
        planned = maintgym.solve(
            maintgym.load(contents | {"machines": [fit.machine(pm_time=12)]}), method="exact"
        )
        values.append(maintgym.evaluate(truth, planned.policy).value)
    assert (chance - np.mean(values)) / (chance - best) >= 0.98
