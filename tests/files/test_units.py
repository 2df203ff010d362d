import json

import pytest

from maintgym import Problem
from maintgym.files.problem_file import read_problem

FITTED = {"unit": "hours", "wear": "restart", "repair_time": 1, "age": 2, "repair_cv": 0}


@pytest.mark.parametrize(
    ("life", "converted"),
    [
        ({"kind": "weibull", "shape": 2, "scale": 7}, {"shape": 2, "scale": 420}),
        ({"kind": "lognormal", "mean": 7, "cv": 0.5}, {"mean": 420, "cv": 0.5}),
        ({"kind": "fixed", "life": 7}, {"life": 420}),
    ],
)
def test_a_machine_file_is_converted_and_the_keys_beside_it_are_not(tmp_path, life, converted):
    (tmp_path / "m.json").write_text(json.dumps(FITTED | {"lifetime": life}))
    (tmp_path / "jobs.csv").write_text("Time (min)\n30\n")
    machine = {"file": tmp_path / "m.json", "pm_time": 20}
    loaded = read_problem({"jobs": tmp_path / "jobs.csv", "objective": "makespan", "machines": [machine]})
    found = loaded.problem.to_dict()["machines"][0]
    assert (found["pm_time"], found["repair_time"], found["age"]) == (20, 60, 120)
    assert (found["lifetime"], loaded.unit, loaded.warnings) == (life | converted, "minutes", [])


@pytest.mark.parametrize(
    ("own", "stated", "pm_time", "warning"),
    [
        ("h", "minutes", 30, None),
        ("hours", None, 0.5, "gives no unit"),
        ("km", "hours", 0.5, "no unit of time"),
    ],
)
def test_a_machine_that_states_its_unit_is_converted_or_warned_of(own, stated, pm_time, warning):
    machine = FITTED | {"unit": own, "pm_time": 0.5, "lifetime": "none"}
    loaded = read_problem({"jobs": [3], "unit": stated, "objective": "makespan", "machines": machine})
    assert loaded.problem.machines[0].pm_time == pm_time
    assert [warning in said for said in loaded.warnings] == [True] * bool(warning)


def test_a_problem_made_without_load_says_that_it_converts_nothing():
    machine = FITTED | {"pm_time": 0.5, "lifetime": "none"}
    with pytest.warns(UserWarning, match="not converted"):
        Problem.from_dict({"jobs": [3], "objective": "makespan", "machines": machine})


@pytest.mark.parametrize(
    ("header", "stated", "expected", "warned"),
    [
        ("Time (min),Setup (min)", "hours", (1.5, 0.5), False),
        ("Time (min),Setup (s)", None, (90, 0.5), True),
        ("Time (min),Setup", "hours", (1.5, 30), True),
        ("Time,Setup", "hours", (90, 30), False),
    ],
)
def test_a_job_list_is_converted_to_the_problems_unit(tmp_path, header, stated, expected, warned):
    (tmp_path / "jobs.csv").write_text(f"{header}\n90,30\n")
    machine = {"wear": "restart", "pm_time": 1, "repair_time": 1, "lifetime": "none"}
    loaded = read_problem(
        {"jobs": tmp_path / "jobs.csv", "unit": stated, "objective": "makespan", "machines": machine}
    )
    job = loaded.problem.jobs[0]
    assert ((job.time, job.setup), bool(loaded.warnings)) == (expected, warned)
