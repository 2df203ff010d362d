"""The commands, as a user runs them."""

import json
import subprocess
import sys

import openpyxl
import pytest

import maintgym

AWKWARD = ["<b>", "=1+1", "$x_$", "[red]", "007", "Größe"]


def python(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, **options
    ).stdout


def test_solve_prints_the_promised_keys(cli):
    found = cli("solve", "valve-1", "--json").json
    assert found.keys() >= {
        "method",
        "status",
        "value",
        "lower_bound",
        "error",
        "claimed",
        "adaptive",
        "start",
        "seconds",
    }
    assert found["plan"][0].keys() == {"machine", "job", "pm"}
    assert (found["status"], found["value"]) == ("optimal", pytest.approx(2440.0453, abs=5e-5))


def test_list_names_what_can_be_used(cli):
    found = cli("list", "--json").json
    assert [len(found[key]) for key in ("environments", "problems", "methods")] == [11, 19, 21]
    assert "maintgym/Condition-v0" in cli("list").out


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_awkward_names_survive_a_plan_a_plot_and_the_terminal(cli, tmp_path, suffix):
    data = maintgym.load("parallel-6").to_dict()
    for job, name in zip(data["jobs"], AWKWARD, strict=True):
        job["name"] = name
    problem, plan = tmp_path / "p.json", tmp_path / f"plan.{suffix}"
    problem.write_text(json.dumps(data))
    shown = cli("solve", problem, "--out", plan, "--plot", tmp_path / "plan.svg").out
    assert all(name in shown for name in AWKWARD)
    assert "&lt;b&gt;" in (tmp_path / "plan.svg").read_text(encoding="utf-8")
    found = cli("evaluate", problem, "--plan", plan, "--simulate", 20_000, "--json").json
    assert found["value"] == pytest.approx(139.6919, abs=5e-5)
    assert found["value"] < found["simulation"]["mean"] < found["simulation"]["p90"]
    assert (
        "Promise a date from the simulated" in cli("evaluate", problem, "--plan", plan, "--simulate", 100).out
    )
    if suffix == "xlsx":
        assert all(cell.data_type != "f" for row in openpyxl.load_workbook(plan).active for cell in row)


def test_a_late_start_survives_the_plan_file(cli, tmp_path):
    data = maintgym.load("due-date-erlang").to_dict()
    data["objective"] |= {"due_date": 50.5, "free_start": True}
    (tmp_path / "p.json").write_text(json.dumps(data))
    solved = cli("solve", tmp_path / "p.json", "--frozen", "--out", tmp_path / "plan.csv", "--json").json
    assert solved["start"] > 20
    found = cli("evaluate", tmp_path / "p.json", "--plan", tmp_path / "plan.csv", "--json").json
    assert found["value"] == pytest.approx(solved["value"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "valve1"], "did you mean 'valve-1'"),
        (["solve", "nowhere.toml"], "nowhere.toml"),
        (["solve", "valve-1", "--param", "every"], "KEY=VALUE"),
        (["solve", "valve-1", "--out", "plan.doc"], "plan.doc"),
        (["solve", "valve-1", "--plot", "plan.bmp"], "plan.bmp"),
        (["solve", "valve-1", "--method", "h1"], "spt-search"),
        (["evaluate", "valve-1"], "--plan"),
        (["benchmark", "Conditon"], "did you mean 'Condition'"),
        (["benchmark", "Condition", "--instances", "0"], "instances"),
        (["benchmark", "valve-1", "--jobs", "5"], "leave it out"),
    ],
)
def test_a_fault_exits_2_with_one_line(cli, arguments, message):
    result = cli(*arguments)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


def test_solve_does_not_write_over_its_own_job_list(cli, tmp_path):
    (tmp_path / "jobs.csv").write_text("time\n3\n4\n")
    (tmp_path / "p.json").write_text(json.dumps(maintgym.load("valve-1").to_dict() | {"jobs": "jobs.csv"}))
    assert cli("solve", tmp_path / "p.json", "--out", tmp_path / "jobs.csv").code == 2
    assert (tmp_path / "jobs.csv").read_text() == "time\n3\n4\n"


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], ["torch", "pandas", "numba"]),
        (["solve", "valve-1"], ["torch", "pandas", "matplotlib", "scipy.stats"]),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, unwanted):
    code = f"""
import sys
from maintgym.cli.main import app
app({arguments}, standalone_mode=False)
print([name for name in {unwanted} if name in sys.modules])"""
    assert python(code).endswith("[]\n")
