"""`maintgym next`."""

import json
import math

import pytest
from brute_force import LAWS, OBJECTIVES, BruteForce, changed, random_problem

from maintgym import load, solve
from maintgym.advice.one_machine_advice import advise_one_machine
from maintgym.model.history import Attempt


def advice(problem, *rows):
    return advise_one_machine(
        problem, [Attempt(number, *row) for number, row in enumerate(rows, 2)], None, 600, 0
    )


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("law", LAWS)
def test_the_cost_from_here_equals_brute_force(law, kind):
    problem = random_problem(0, law, kind, 4, "fixed" if law.startswith("restart") else None)
    machine, times = problem.machines[0], [job.time for job in problem.jobs]
    if law == "condition":
        first = times[2] * machine.slowdown[machine.condition]
        second = times[0] * (sum(times) / (sum(times) - times[2])) ** machine.fatigue * machine.slowdown[1]
        rows, wear, clock = [(2, first, False, 0), (0, second, True, 0)], 1, first + second
    elif law == "minimal_repair":
        rows, wear = [(2, times[2], True, 1), (0, times[0], False, 0)], times[2] + times[0]
        clock = wear + machine.repair_time
    else:
        rows, wear = [(2, times[2], True, 0), (0, 0.4, False, 1), (0, math.nan, False, 0)], times[0]
        clock = times[2] + 0.4 + machine.repair_time + times[0]
    clock += machine.pm_time
    found, due = advice(problem, *rows), getattr(problem.objective, "due_date", None)
    expected = BruteForce(problem).value(frozenset({1, 3}), wear, min(clock, due or math.inf), None)
    expected += max(clock - due, 0) * (problem.jobs[1].late + problem.jobs[3].late) if due else 0
    assert found.value == pytest.approx(expected, rel=1e-5)
    assert (found.clock, found.status, found.jobs_left) == (pytest.approx(clock), "optimal", 2)
    assert found.age == pytest.approx(wear) if law != "condition" else found.belief == pytest.approx([0, 1])


def test_a_retry_that_cannot_fail_comes_next():
    problem = load("restart-10")
    found = advice(problem, (3, 20.0, False, 1))
    rest = problem.to_dict() | {"jobs": [50] * 9}
    assert (found.job, found.pm, found.age) == ("J4", False, 0)
    assert found.value == pytest.approx(50 + solve(changed(load(rest), age=50)).value)


@pytest.mark.parametrize(("slowdown", "maintain"), [(0.95, False), (1.35, True)])
def test_a_slow_job_on_a_hidden_machine_calls_for_maintenance(slowdown, maintain):
    problem = changed(load("valve-1"), hidden=True, noise=0.05)
    found = advice(problem, (7, 145.0, False, 0), (4, 122 * (1490 / 1345) ** 0.5 * slowdown, False, 0))
    assert found.pm == maintain
    assert found.belief[maintain] > 0.99


def test_a_large_condition_problem_gets_advice_too():
    problem = random_problem(0, "condition", "makespan", 40)
    found = advice(problem, (0, 5.0, False, 0))
    assert found.status == "feasible"
    assert found.value == pytest.approx(solve(problem, "spt-search").value, rel=0.1)


def test_an_empty_history_gives_the_solution_and_a_full_one_nothing(cli, tmp_path):
    history = tmp_path / "history.csv"
    history.write_text("job,actual,pm\n")
    found = cli("next", "completion-4", "--history", history, "--json").json
    assert (found["job"], found["pm"], found["value"]) == ("J3", True, pytest.approx(361.5592, abs=1e-4))
    history.write_text("job\nJ1\nJ2\nJ3\nJ4\n")
    found = cli("next", "completion-4", "--history", history, "--json").json
    assert (found["job"], found["value"], found["age"]) == (None, 0, 159)


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("cost-8", "J1,92,0,0\nJ1,92,0,0", "row 3: job 'J1' is already finished"),
        ("cost-8", "J1,92,0,2", "row 2: job 'J1' failed 2 times"),
        ("valve-1", "J1,92,0,1", "no failures"),
        ("valve-1", "J1,92,1,0", "no PM before the first job"),
        ("due-date-erlang", "J1,,0,1", "give 'actual'"),
        ("parallel-6", "J1,54,0,0", "needs a 'machine' column"),
    ],
)
def test_an_impossible_history_is_refused(cli, tmp_path, name, rows, message):
    (tmp_path / "history.csv").write_text(f"job,actual,pm,failed\n{rows}\n")
    result = cli("next", name, "--history", tmp_path / "history.csv")
    assert result.code == 2
    assert message in result.err


def test_work_is_taken_to_begin_at_the_solved_start_unless_told(cli, tmp_path):
    problem = changed(load("due-date-erlang"), {"free_start": True, "due_date": 40})
    (tmp_path / "p.json").write_text(json.dumps(problem.to_dict()))
    (tmp_path / "h.csv").write_text("job,actual\nJ1,5\n")
    command = ("next", tmp_path / "p.json", "--history", tmp_path / "h.csv", "--json")
    assert cli(*command).json["clock"] == pytest.approx(solve(problem).start + 5)
    assert cli(*command, "--start", 3).json["clock"] == 8


@pytest.mark.parametrize(
    ("name", "rows", "warning"),
    [
        ("valve-1", [(2, 143.0, False, 0)], None),
        ("valve-1", [(2, 171.6, False, 0)], "starting `condition`"),
        ("valve-1", [(2, 143.0, False, 0), (0, 16600.0, False, 0)], "any condition"),
        ("due-date-fixed", [(0, 5.0, False, 0), (4, 6.0, False, 0)], "rules out that 'J5' got through"),
        ("cost-8", [(0, 30.0, False, 0)], "'J1' is taken as finished"),
        ("restart-10", [(0, 5.0, False, 1), (1, 50.0, False, 0)], "'J1' repeated at once"),
    ],
)
def test_a_row_that_goes_against_the_model_is_warned_of(name, rows, warning):
    warnings = advice(load(name), *rows).warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)
