import csv

import numpy as np
import openpyxl
import pytest

from maintgym import InputError, Plan, load
from maintgym.files.plan_file import read_plan, write_plan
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
    return load(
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
    assert read_plan(tmp_path / f"plan{suffix}", problem_of(AWKWARD, machines=2)) == plan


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
    plan = read_plan(tmp_path / "plan.csv", problem_of(["Shaft", "007"]))
    assert plan == Plan([("M1", "007", False), ("M1", "Shaft", True)])


@pytest.mark.parametrize(
    ("text", "machines", "message"),
    [
        ("job,pm\nA,0\n", 1, "plan.csv: the plan misses job 'B'"),
        ("job,pm\nA,0\nB,0\nA,1\n", 1, "row 4.*repeats row 2"),
        ("job,pm\nA,0\nC,0\n", 1, "row 3, column 'job': 'C'"),
        ("job,pm\nA,0\nB,maybe\n", 1, "row 3, column 'pm': 'maybe'"),
        ("job,Huolto\nA,nein\nB,ja\n", 1, "'Huolto' holds yes and no"),
        ("job,pm,start\nA,0,5\nB,0,9\n", 1, "row 3.*first row only"),
        ("machine,job,pm\n,A,0\nM2,B,0\n", 1, "row 3, column 'machine': 'M2'"),
        ("job,pm\nA,0\nB,0\n", 2, "needs a 'machine' column"),
    ],
)
def test_a_faulty_plan_is_refused(tmp_path, text, machines, message):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_plan(tmp_path / "plan.csv", problem_of("AB", machines))
