import subprocess
import sys

import pytest

from maintgym.base.errors import InputError
from maintgym.files.job_list.read import Setting, open_job_list, read_jobs


@pytest.fixture
def jobs(tmp_path):
    def read(text):
        (tmp_path / "jobs.csv").write_text(text, encoding="utf-8")
        return read_jobs(open_job_list(tmp_path / "jobs.csv", {}), Setting()).jobs

    return read


def test_only_filled_cells_become_keys(jobs):
    assert jobs("Job;Processing time;Weight;Count;Customer\n007;12,5;2;3;Acme\nNA;4;;;\n") == [
        {"name": "007", "time": 12.5, "weight": 2, "count": 3},
        {"name": "NA", "time": 4},
    ]


def test_hours_and_minutes_are_minutes(jobs):
    assert jobs("time\n01:30\n0:05\n") == [{"time": 90}, {"time": 5}]


def test_a_total_that_adds_up_is_no_job(jobs):
    assert [job["name"] for job in jobs("name,time\nA,1\nB,2\nTotal,3\n")] == ["A", "B"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,time\n", "no jobs"),
        ("12\n13\n", "head that column 'time'"),
        ("name,time\nA,1\n\nB,-2\n", "row 4, column 'time': '-2'"),
        ("name,time\nA,1\nB,\n", "row 3, column 'time': an empty cell"),
        ("name,time\nD,\nE,2\n", "row 2, column 'time': an empty cell"),
        ("name,time\nA,1\n,2\n", "row 3, column 'name'"),
        ("name,time\nA,1\nA,2\n", "row 3.*also on row 2"),
        ("time,count\n1,2.5\n", "whole number"),
        ("time,late\n1,soon\n", "row 2, column 'late': 'soon'"),
        ("time,wieght\n1,2\n", "'wieght' looks like 'weight'"),
        ("name,time\nA,1\nB,2\nTotal,9\n", "row 4.*not the sum"),
        ("name;time\nA;1.250\n", "ambiguous.*without a thousands mark"),
        ("name,time\nA,12,5\nB,3\n", "row 2 has more cells"),
    ],
)
def test_a_bad_row_is_refused_by_its_number(jobs, text, message):
    with pytest.raises(InputError, match=message):
        jobs(text)


def test_reading_a_job_list_needs_no_pandas(tmp_path):
    (tmp_path / "jobs.csv").write_text("time\n3\n")
    script = "import sys, maintgym.files.job_list.read as jobs\njobs.open_job_list('jobs.csv', {})\n"
    script += "print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
    assert "maintgym.files.job_list" in modules
    assert not {"pandas", "openpyxl", "charset_normalizer"} & set(modules)


def test_a_quantity_is_neither_guessed_at_nor_ignored(jobs):
    with pytest.raises(InputError, match="one piece or for the whole 'Qty'"):
        jobs("Job,Time,Qty\nA,10,5\nB,20,3\n")
