"""What users may rely on in every later release. Lines here are only ever added."""

import inspect

import pytest

import maintgym

ARGUMENTS = {
    "advise": "problem history now start time_limit seed",
    "benchmark": "target agents instances jobs seed workers scheduler out progress",
    "evaluate": "problem policy formula seed",
    "fit_condition": "log columns where states sheet dates decimal encoding seed progress",
    "fit_lifetime": "log columns where failure pm repair family sheet dates decimal encoding progress",
    "load": "source",
    "load_agent": "source",
    "make": "problem start",
    "simulate": "problem policy runs seed",
    "solve": "problem method params frozen time_limit iterations seed progress",
    "tabular": "problem",
    "train": "target out algo jobs minutes steps seed resume progress",
}
FORMAT_1 = {
    "machine.toml": """format = 1
        wear = "minimal_repair"
        lifetime = { kind = "weibull", shape = 2, scale = 70 }""",
    "jobs.csv": "name,time\nJ1,41\nJ2,27\nJ3,25\nJ4,33\n",
    "problem.json": """{"format": 1, "jobs": "jobs.csv", "objective": {"kind": "completion"},
        "machines": [{"file": "machine.toml", "pm_time": 5, "repair_time": 15, "age": 33}]}""",
    "plan.csv": "machine,job,pm\nM1,J3,yes\nM1,J2,no\nM1,J4,yes\nM1,J1,yes\n",
}


def test_the_public_names_are_these():
    assert set(maintgym.__all__) == {*ARGUMENTS, "InputError", "Plan", "Policy", "Problem", "Solution"}
    assert all(getattr(maintgym, name).__doc__ for name in maintgym.__all__)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_functions_keep_their_arguments(name):
    assert inspect.signature(getattr(maintgym, name)).parameters.keys() >= set(ARGUMENTS[name].split())


def test_files_of_format_1_open(cli, tmp_path):
    for name, text in FORMAT_1.items():
        (tmp_path / name).write_text(text)
    found = cli("evaluate", tmp_path / "problem.json", "--plan", tmp_path / "plan.csv", "--json").json
    assert found["value"] == pytest.approx(361.5592, abs=5e-5)
