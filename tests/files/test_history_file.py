import math

import pytest

from maintgym import InputError
from maintgym.files.history import Attempt, read_history
from maintgym.files.problem_file import read_problem


def attempts(path, problem):
    return read_history(path, read_problem(problem)).attempts


@pytest.fixture
def history(tmp_path):
    def read(text):
        (tmp_path / "done.csv").write_text(text)
        return attempts(tmp_path / "done.csv", "cost-100")

    return read


def test_attempts_keep_their_rows_and_count_failures(history):
    assert history("Done today\n\nJob,Actual,PM,Failed\nJ3,02:30,,no\n\nj1,1:00,x,yes\nJ1,2:00,0,2\n") == [
        Attempt(row=4, job=2, actual=150, pm=False, failed=0),
        Attempt(row=6, job=0, actual=60, pm=True, failed=1),
        Attempt(row=7, job=0, actual=120, pm=False, failed=2),
    ]


def test_a_header_alone_is_an_empty_history(history):
    assert history("job,actual,pm,failed\n") == []


@pytest.mark.parametrize("text", ["job\nJ2\n", "job,actual\nJ2,\n"])
def test_all_but_the_job_may_be_left_out(history, text):
    (attempt,) = history(text)
    assert (attempt.job, math.isnan(attempt.actual), attempt.pm, attempt.failed) == (1, True, False, 0)


@pytest.mark.parametrize(
    ("row", "column"), [("J111,1,0", "job"), ("J1,-1,0", "actual"), ("J1,1,0.5", "failed")]
)
def test_a_bad_row_is_refused(history, row, column):
    with pytest.raises(InputError, match=f"row 3, column '{column}'"):
        history(f"job,actual,failed\nJ2,1,0\n{row}\n")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("valve-1", "job,Booked\nJ1,170\n", "no 'actual' column"),
        ("valve-1", "job,time,Booked\nJ1,166,170\n", "'time' and 'Booked' could both"),
        ("cost-8", "job,actual,status\nJ1,92,meh\nJ2,30,failed\n", "'status' tells of failures"),
    ],
)
def test_a_column_that_would_change_the_advice_is_not_passed_over(tmp_path, name, text, message):
    (tmp_path / "history.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        attempts(tmp_path / "history.csv", name)


def test_failures_may_be_told_in_words(tmp_path):
    (tmp_path / "history.csv").write_text("job,failed\nJ1,OK\nJ2,Failed\n")
    assert [attempt.failed for attempt in attempts(tmp_path / "history.csv", "cost-8")] == [0, 1]


@pytest.mark.parametrize(("unit", "actual", "warned"), [({"unit": "minutes"}, 120, False), ({}, 2, True)])
def test_times_are_converted_to_the_problems_unit(tmp_path, unit, actual, warned):
    (tmp_path / "history.csv").write_text("Auftrag;Istzeit (Std.);Wartung\nJ1;2;nein\n")
    found = read_history(
        tmp_path / "history.csv", read_problem(read_problem("cost-8").problem.to_dict() | unit)
    )
    assert (found.attempts[0].actual, bool(found.warnings)) == (actual, warned)
