import csv

import numpy as np
import openpyxl
import pytest

from maintgym import InputError, Plan
from maintgym.files.plan_file import beside_a_plan, is_plan_file, read_plan, write_plan
from maintgym.files.problem_file import read_problem
from maintgym.files.write_table import write_table

AWKWARD = [
    "<b>",
    "=1+1",
    "$x_$",
    "007",
    "7",
    "NA",
    "-2",
    "@a",
    "'=x",
    'a,"b";c',
    "Total",
    "job",
    "Größe 阀",
    "1.250",
]


def problem_of(names, machines=1):
    machine = {"wear": "restart", "pm_time": 1, "repair_time": 1, "lifetime": "none", "count": machines}
    return read_problem(
        {
            "jobs": [{"name": name, "time": 1} for name in names],
            "objective": "makespan",
            "machines": [machine],
        }
    )


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".XLSX"])
def test_awkward_names_and_the_start_survive_the_round_trip(tmp_path, suffix):
    plan = Plan([(f"M{1 + i % 2}", name, i % 3 == 0) for i, name in enumerate(AWKWARD)], start=1.125)
    write_plan(tmp_path / f"plan{suffix}", plan)
    assert read_plan(tmp_path / f"plan{suffix}", problem_of(AWKWARD, machines=2)).plan == plan


def test_no_text_becomes_a_formula_and_numbers_stay_numbers(tmp_path):
    row = ["=1+1", "007", -2.5, np.int64(3), True, None, float("nan")]
    for name in ("t.csv", "t.xlsx"):
        write_table(tmp_path / name, list("abcdefg"), [row])
    assert list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))[1] == [
        "'=1+1",
        "007",
        "-2.5",
        "3",
        "1",
        "",
        "",
    ]
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active[2][:3]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("007", "s"), (-2.5, "n")]


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.csv, \.tsv or \.xlsx"):
        write_table(tmp_path / "t.xls", ["a"], [])


def test_a_plan_edited_in_a_spreadsheet_still_names_its_jobs(tmp_path):
    (tmp_path / "plan.csv").write_text("Job;PM before\n7;\n shaft ;x\n")
    plan = read_plan(tmp_path / "plan.csv", problem_of(["Shaft", "007"])).plan
    assert plan == Plan([("M1", "007", False), ("M1", "Shaft", True)])


@pytest.mark.parametrize(
    ("text", "machines", "message"),
    [
        ("job,pm\nA,0\n", 1, "plan.csv: the plan misses job 'B'"),
        ("job,pm\nA,0\nB,0\nA,1\n", 1, "row 4.*repeats row 2"),
        ("job,pm\nA,0\nC,0\n", 1, "row 3, column 'job': 'C'"),
        ("job,pm\nA,0\nB,maybe\n", 1, "row 3, column 'pm': 'maybe'"),
        ("job,Huolto\nA,nein\nB,ja\n", 1, "'Huolto' holds yes and no"),
        ("job,seq\nA,1\nB,\n", 1, "row 3, column 'seq'"),
        ("machine,job,pm\n,A,0\nM2,B,0\n", 1, "row 3, column 'machine': 'M2'"),
        ("job,pm\nA,0\nB,0\n", 2, "needs a 'machine' column"),
    ],
)
def test_a_faulty_plan_is_refused(tmp_path, text, machines, message):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_plan(tmp_path / "plan.csv", problem_of("AB", machines))


@pytest.mark.parametrize(
    ("text", "steps", "warning"),
    [
        ("Seq. no.,job,pm\n30,A,0\n5,B,0\n10,C,1\n", "B *C A", "order of 'Seq. no.'"),
        ("job,Note\nA,\nB,PM first\nC,\n", "A B C", "no 'pm' column"),
        ("job,pm,start,end\nA,0,0,1\nB,1,2,3\nC,0,3,4\n", "A *B C", "work begins at 0"),
        ("job,pm,start\nA,0,06:00\nB,0,07:10\nC,0,08:00\n", "A B C", "work begins at 0"),
        (
            "job,pm,start\nA,0,2026-03-02 06:00\nB,0,2026-03-03 06:00\nC,0,2026-03-04 06:00\n",
            "A B C",
            "not kept",
        ),
        ("job,pm,begins\nB,0,1\nA,0,0\nC,0,2\n", "B A C", "order of the rows counts"),
        ("job\nSet-up\nA\nPM\nSet-up\nB\nC\nPM\n", "A *B C", "row 8 comes after"),
    ],
)
def test_a_plan_as_people_keep_it_is_read_with_a_word_on_how(tmp_path, text, steps, warning):
    (tmp_path / "plan.csv").write_text(text)
    plan, _, warnings = read_plan(tmp_path / "plan.csv", problem_of("ABC"))
    assert (" ".join("*" * step.pm + step.job for step in plan), plan.start) == (steps, 0)
    assert len(warnings) == 1 and warning in warnings[0]


def test_starts_on_some_rows_are_refused_but_one_may_be_moved(tmp_path):
    (tmp_path / "plan.csv").write_text("job,pm,start\nA,0,5\nB,0,9\nC,0,\n")
    with pytest.raises(InputError, match=r"row 3.*first row only"):
        read_plan(tmp_path / "plan.csv", problem_of("ABC"))
    (tmp_path / "plan.csv").write_text("job,pm,start\nB,0,\nA,0,5\nC,0,\n")
    assert read_plan(tmp_path / "plan.csv", problem_of("ABC")).plan.start == 5


def test_the_job_lists_columns_are_never_taken_for_the_plans_own(tmp_path):
    plan = Plan([("M1", "A", False), ("M2", "B", True)])
    titles = ("Machine", "Job", "PM", "Start", "Begins", "Seq", "Work centre", "Customer")
    more = [(beside_a_plan(title), [2, 1]) for title in titles]
    write_plan(tmp_path / "plan.csv", plan, more)
    found = read_plan(tmp_path / "plan.csv", problem_of("AB", machines=2))
    assert (found.plan, found.warnings) == (plan, [])
    assert found.columns["ignored"][-3:] == ["listed Seq", "Work centre", "Customer"]


@pytest.mark.parametrize("names", [("J2", "J1"), ("Cover", "Housing")])
def test_a_plan_may_name_its_jobs_by_place_or_by_another_column(tmp_path, names):
    (tmp_path / "jobs.csv").write_text("Order number,Part,Time\n4711,Housing,3\n4712,Cover,4\n")
    (tmp_path / "plan.csv").write_text("job,pm\n{},0\n{},0\n".format(*names))
    loaded = read_problem(problem_of("A").problem.to_dict() | {"jobs": tmp_path / "jobs.csv"})
    assert [step.job for step in read_plan(tmp_path / "plan.csv", loaded).plan] == ["4712", "4711"]


@pytest.mark.parametrize(
    ("header", "is_plan"),
    [
        ("machine,job,pm,nominal,begins,ends,ends_p90,Customer", True),
        ("machine,job,pm,start,end", False),
        ("machine,job,pm,start\nM1,A,0,0\nM1,B,0,30", False),
        ("machine,job,pm,start\nM1,A,0,5\nM1,B,0,", True),
        ("Job,PM", True),
        ("machine,job,pm,actual", False),
        ("Machine,Job,Maintenance,Booked", False),
        ("Job,Machine", False),
    ],
)
def test_a_log_or_a_history_is_not_taken_for_a_plan(tmp_path, header, is_plan):
    (tmp_path / "t.csv").write_text(header + "\n")
    assert is_plan_file(tmp_path / "t.csv") == is_plan
