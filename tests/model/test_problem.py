"""Problems and problem files."""

import dataclasses
import json
import pickle

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from maintgym import InputError, Problem, load
from maintgym.model.problem import built_in_names

VALVE, COST = load("valve-1").to_dict(), load("cost-8").to_dict()


def with_machine(data, **keys):
    return data | {"machines": [data["machines"][0] | keys]}


@pytest.mark.parametrize("name", built_in_names())
def test_a_problem_survives_toml_json_and_pickle(name, tmp_path):
    problem = load(name)
    (tmp_path / "p.toml").write_text(tomli_w.dumps(problem.to_dict()))
    (tmp_path / "p.json").write_text(json.dumps(problem.to_dict()))
    assert (
        load(tmp_path / "p.toml")
        == load(tmp_path / "p.json")
        == pickle.loads(pickle.dumps(problem))
        == problem
    )


def test_kinds_may_be_written_in_any_case():
    problem = load("makespan-10")
    assert (
        load(with_machine(problem.to_dict(), wear="Minimal repair") | {"objective": " MAKESPAN"}) == problem
    )


def test_a_problem_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        load("valve-1").jobs = ()
    with pytest.raises(ValueError, match="frozen"):
        load("valve-1").jobs[0].time = 3


def test_counts_expand_into_names():
    problem = Problem.from_dict(
        COST | {"jobs": [5, {"time": 6, "count": 2}, {"name": "A", "time": 7, "count": 2}]}
    )
    assert [job.name for job in problem.jobs] == ["J1", "J2", "J3", "A-1", "A-2"]
    assert [machine.name for machine in load("restart-parallel-6").machines] == ["M1", "M2"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (VALVE | {"jobs": []}, "jobs is empty"),
        (VALVE | {"jobs": [3, -2]}, "job 2: time must be greater than 0, not -2"),
        (VALVE | {"jobs": [float("nan")]}, "job 1: time .* not nan"),
        (VALVE | {"jobs": [float("inf")]}, "job 1: time .* not inf"),
        (VALVE | {"jobs": [True]}, "time must be a number, not true"),
        (VALVE | {"jobs": [{"tme": 3}]}, "unknown key 'tme'; did you mean 'time'"),
        (VALVE | {"jobs": [{"time": 3, "cuont": 2}]}, "did you mean 'count'"),
        (VALVE | {"jobs": [{"time": 3, "count": 0}]}, "count must be a whole number"),
        (VALVE | {"jobs": [{"time": 3, "count": 10**12}]}, "the limit is 10,000"),
        (VALVE | {"jobs": [{"name": "A", "time": 3}] * 2}, "2 jobs are named 'A'"),
        (VALVE | {"job": []}, "did you mean 'jobs'"),
        (VALVE | {"format": 2}, "reads format 1"),
        (VALVE | {"objective": {"kind": "makespn"}}, "did you mean 'makespan'"),
        (VALVE | {"objective": {"kind": "cost"}}, "'pm_cost', 'repair_cost', 'delay_cost'"),
        (
            with_machine(VALVE, transitions=[[0.55, 0.45], [0.25, 0.7]]),
            r"transitions\[1\] .* sum to 1, not 0.95",
        ),
        (with_machine(VALVE, transitions=[[1.2, -0.2], [0, 1]]), r"transitions\[0\]\[1\] .* not -0.2"),
        (with_machine(VALVE, transitions_after_pm=[[1]]), "transitions_after_pm must be 2 by 2"),
        (with_machine(VALVE, condition=2), "condition must be 0 to 1, not 2"),
        (with_machine(VALVE, slowdown=[1] * 51), "1 to 50 conditions"),
        (with_machine(VALVE, pm_tim=3), "did you mean 'pm_time'"),
        (with_machine(VALVE, count=2), "several machines must each have wear"),
        (with_machine(COST, count=2), "several machines take the objective 'makespan'"),
        (with_machine(COST, count=201), "the limit is 200"),
        (
            with_machine(COST, lifetime={"kind": "weibull", "shape": 2, "mean": 9}),
            "shape and scale, or mean and cv",
        ),
        (with_machine(COST, lifetime={"kind": "weibul"}), "did you mean 'weibull'"),
        (
            with_machine(COST, lifetime={"kind": "fixed", "life": 80}),
            "job 'J1' .* can practically never finish",
        ),
        (
            with_machine(load("makespan-10").to_dict(), lifetime={"kind": "fixed", "life": 80}),
            "needs wear = 'restart'",
        ),
    ],
)
def test_a_fault_is_named(data, message):
    with pytest.raises(InputError, match=message):
        Problem.from_dict(data)


JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["kind", "time", "count", "file", "x"]), inner)
    ),
    max_leaves=4,
)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([VALVE, COST]), st.data(), JUNK)
def test_any_value_anywhere_gives_a_problem_or_a_short_input_error(base, data, junk):
    tampered = json.loads(json.dumps(base))
    table = data.draw(
        st.sampled_from([tampered, tampered["objective"], tampered["jobs"][0], tampered["machines"][0]])
    )
    table[data.draw(st.sampled_from([*table, "count"]))] = junk
    try:
        problem = load(tampered)
    except InputError as error:
        assert len(str(error)) < 300
    else:
        assert Problem.from_dict(problem.to_dict()) == problem


def test_job_lists_and_machine_files_are_found_beside_the_problem(tmp_path):
    (tmp_path / "jobs.csv").write_text("Name;Time\nhousing;12,5\ncap;3\n")
    (tmp_path / "fit.toml").write_text(
        'format = 1\nwear = "restart"\nlifetime = { kind = "exponential", mean = 90 }'
    )
    text = 'jobs = "jobs.csv"\n[objective]\nkind = "makespan"\n[[machines]]\nfile = "fit.toml"\n'
    (tmp_path / "p.toml").write_text(text, encoding="utf-16")
    with pytest.raises(
        InputError, match=r"p\.toml: machine 1: add the missing keys 'pm_time', 'repair_time'"
    ):
        load(tmp_path / "p.toml")
    (tmp_path / "p.toml").write_text(f"{text}pm_time = 1\nrepair_time = 4", encoding="utf-8-sig")
    problem = load(tmp_path / "p.toml")
    assert [(job.name, job.time) for job in problem.jobs] == [("housing", 12.5), ("cap", 3)]
    assert problem.machines[0].lifetime.mean == 90


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.toml", "jobs = [1,", "not valid TOML"),
        ("p.toml", "jobs = “a.csv”", "curly quotes"),
        ("p.json", '{"jobs": [1], "jobs": [2]}', "'jobs' is given twice"),
        ("p.json", "[" * 100_000, "not valid JSON"),
        ("p.toml", "jobs = [1]\npm_time = 7,5", "'pm_time = 7,5'; write decimals with a point"),
        ("p.csv", "time\n3", "is a table"),
    ],
    ids=range(6),
)
def test_a_broken_file_is_named_with_its_cause(tmp_path, name, text, message):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load(tmp_path / name)
