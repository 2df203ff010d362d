"""From invented order lists, in orders/, through the commands to the files that a planner hands out."""

import csv
import datetime as dt
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import maintgym

CALENDAR = '[calendar]\nstart = 2026-12-21T06:00:00\nshifts = ["Mon-Fri 06:00-08:00"]\n'
STEADY = 'wear = "minimal_repair"\npm_time = 20\nrepair_time = 60\nlifetime = "none"\n'
QUICK = ["--frozen", "--time-limit", 1]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "orders", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    machines = "".join(f'[[machines]]\nname = "{name}"\n{STEADY}' for name in ("Mill 4", "Lathe 1"))
    Path("week.toml").write_text(f'jobs = "erp-asis.csv"\nobjective = "tardiness"\n{CALENDAR}{machines}')


def jobs_of(name):
    with pytest.warns(UserWarning):
        return [(job.name, job.time, job.setup) for job in maintgym.load(name).jobs]


def said(result, text):
    return any(text in warning for warning in result.json["warnings"]) and text in result.err


@pytest.mark.parametrize("name", ["erp-asis", "erp-count"])
def test_an_order_is_one_job_of_its_quantity_times_the_time_of_a_piece(name):
    assert jobs_of(f"{name}.toml") == [("4711", 100, 30), ("4712", 80, 15), ("4713", 25, 30)]


@pytest.mark.parametrize(
    ("name", "time"), [("erp-order-qty", "Run time (min)"), ("erp-order-number", "Run time")]
)
def test_the_hint_for_a_time_beside_a_quantity_leads_to_the_right_jobs(cli, name, time):
    result = cli("solve", f"{name}.toml")
    hint = next(line for line in result.err.splitlines() if "for one piece" in line and "=" in line)
    assert (result.code, time in hint) == (2, True)
    with open(f"{name}.toml", "a") as file:
        file.write(f"[columns]\n{hint}\n")
    assert jobs_of(f"{name}.toml") == [("4711", 100, 30), ("4712", 80, 15), ("4713", 25, 30)]


def test_jobs_are_named_by_their_order_number_and_not_their_part(cli):
    assert {step["job"] for step in cli("solve", "erp-part.toml", "--json").json["plan"]} == {
        "4711",
        "4712",
        "4713",
    }


def test_work_centres_and_set_ups_are_honoured_and_the_rest_is_named(cli):
    result = cli("solve", "erp-ignored.toml", *QUICK, "--json")
    places = {step["job"]: step["machine"] for step in result.json["plan"]}
    assert places == {"4711": "Mill", "4712": "Mill", "4713": "Mill", "4714": "Lathe"}
    assert result.json["value"] > 205 + 75
    assert result.json["columns"]["ignored"] == [
        "Article",
        "Due date",
        "Release date",
        "Customer",
        "Priority",
    ]
    assert all(said(result, text) for text in ("'Due date'", "'Release date'", "'Priority'", "'last_finish'"))


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["solve", "due-dates.toml", *QUICK], "'Due date' is not used"),
        (["benchmark", "weight-kg.toml"], "'Priority' is not used"),
        (["solve", "filtered.toml"], "hidden"),
        (["solve", "weight-kg.toml"], "'Weight' is taken for how much a job matters"),
        (["evaluate", "shop.toml", "--plan", "plan-note.csv"], "no 'pm' column"),
    ],
)
def test_what_is_left_or_assumed_is_said(cli, arguments, text):
    assert said(cli(*arguments, "--json"), text)
    result = cli(*arguments)
    assert "Columns used: name = " in result.out + result.err


@pytest.mark.parametrize(("name", "value"), [("plan-seq.csv", 641.98), ("plan-times.csv", 609.08)])
def test_a_plan_runs_in_the_order_of_its_sequence_or_else_of_its_rows(cli, name, value):
    assert cli("evaluate", "shop.toml", "--plan", name, "--json").json["value"] == pytest.approx(
        value, abs=0.01
    )


def test_a_life_fitted_in_hours_meets_jobs_in_minutes(cli):
    fit = cli("fit", "lifetime", "units-lives.csv", "--out", "units-machine.toml", "--json").json
    assert maintgym.load("units.toml").machines[0].lifetime.scale == pytest.approx(60 * fit["scale"])
    assert 540 < cli("solve", "units.toml", "--json").json["value"] < 700


def test_a_history_in_hours_meets_jobs_in_minutes(cli):
    found = cli("next", "shop.toml", "--history", "units-so-far.csv", "--json").json
    assert (found["clock"], found["age"]) == (300, 300)


def test_a_formula_without_a_value_is_refused_by_its_cell(cli):
    result = cli("solve", "formulas.toml")
    assert (result.code, "cell B" in result.err or "cell C" in result.err) == (2, True)


def test_the_schedule_is_on_the_calendar_and_beside_plain_practice(cli):
    found = cli("solve", "week.toml", *QUICK, "--json").json
    rows = {row["job"]: row for row in found["schedule"]}
    assert rows["4711"] == {
        "machine": "Mill 4",
        "job": "4711",
        "begins": 0,
        "ends": 130,
        "ends_p90": 130,
        "late_chance": 0,
        "begins_at": "2026-12-21T06:00:00",
        "ends_at": "2026-12-22T06:10:00",
    }
    assert (found["baseline"]["value"], found["baseline"]["saving"], found["unit"]) == (0, 0, "minutes")
    found = cli("solve", "shop.toml", "--json").json
    plain = 540 + 60 * (540 / 400) ** 2.5
    assert found["baseline"]["value"] == pytest.approx(plain)
    assert found["baseline"]["saving"] == pytest.approx(1 - found["value"] / plain)
    assert max(row["ends"] for row in found["schedule"]) == pytest.approx(found["value"])


def test_the_terminal_shows_clock_times_and_the_orders_at_risk(cli):
    Path("week.toml").write_text(Path("week.toml").read_text().replace("08:00", "07:00"))
    shown = cli("solve", "week.toml", *QUICK).out
    assert "Tue 22 Dec 06:35" in shown and "plain practice" in shown
    assert "4712 (100%)" in shown.partition("Orders at risk of being late: ")[2]


def test_a_plan_file_has_the_times_and_the_lists_columns_and_reads_back(cli):
    solved = cli("solve", "week.toml", *QUICK, "--out", "plan.csv", "--json").json
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    assert list(rows[0])[:3] == ["machine", "job", "pm"]
    assert [row["job"] for row in rows] == [step["job"] for step in solved["plan"]]
    row = next(row for row in rows if row["job"] == "4712")
    assert (row["Customer"], row["Quantity"], row["ends_at"]) == ("Bolt AG", "100", "2026-12-21 07:35:00")
    again = cli("evaluate", "week.toml", "--plan", "plan.csv", "--json").json
    assert (again["schedule"], again["warnings"]) == (solved["schedule"], solved["warnings"])


def test_an_edited_workbook_reads_back_and_gives_new_sheets(cli):
    cli("solve", "week.toml", *QUICK, "--out", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["Plan", "Mill 4", "Lathe 1", "Crew", "Summary"]
    assert not said(cli("evaluate", "week.toml", "--plan", "plan.xlsx", "--json"), "sheets")
    for row in book["Plan"].iter_rows(min_row=2):
        row[2].value = "x" if row[1].value == "4713" else None
    book.save("plan.xlsx")
    assert said(
        cli("evaluate", "week.toml", "--plan", "plan.xlsx", "--out", "new.xlsx", "--json"),
        "('Mill 4') differ",
    )
    book = openpyxl.load_workbook("new.xlsx")
    mill, crew = (list(book[name].iter_rows(min_row=5, values_only=True)) for name in ("Mill 4", "Crew"))
    assert [row[1] for row in mill] == ["Set-up", "Job", "PM", "Set-up", "Job"]
    assert [row[2:5] for row in crew] == [("Mill 4", *(dt.datetime(2026, 12, 22, 6, m) for m in (10, 30)))]
    assert "Acme" in mill[1]


def test_names_stay_text_on_every_sheet(cli):
    names = ["=1+1", "Plan", "a/b:[c]", "A-B--C-", "x" * 40]
    machines = "".join(f'[[machines]]\nname = "{name}"\n{STEADY}' for name in names)
    Path("odd.csv").write_text("Order,Time,=A1,Machine\n=2+2,3,@SUM(1),=1+1\n007,4,-1+1,Plan\n")
    Path("odd.toml").write_text(f'jobs = "odd.csv"\nobjective = "last_finish"\n{machines}')
    assert cli("solve", "odd.toml", *QUICK, "--out", "plan.xlsx").code == 0
    book = openpyxl.load_workbook("plan.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert len(book.sheetnames) == 8 and all(cell.data_type != "f" for cell in cells)
    assert {*names, "=2+2", "007", "=A1", "@SUM(1)"} <= {cell.value for cell in cells}
    assert cli("evaluate", "odd.toml", "--plan", "plan.xlsx", "--json").json["warnings"] == []


@pytest.mark.parametrize(
    ("flag", "name"), [("--out", "units-lives.csv"), ("--report", "mine.html"), ("--plot", "mine.svg")]
)
def test_a_file_of_another_kind_is_replaced_only_by_force(cli, flag, name):
    Path(name).write_text("Life (h),status\n")
    result = cli("solve", "shop.toml", flag, name)
    assert (result.code, "--force" in result.err, Path(name).read_text()) == (2, True, "Life (h),status\n")
    assert [cli("solve", "shop.toml", flag, name, *force).code for force in (["--force"], [])] == [0, 0]


def test_an_output_that_cannot_be_written_is_found_before_solving(cli, monkeypatch):
    monkeypatch.setattr("maintgym.solvers.solve.solve", None)
    Path("afile").touch()
    result = cli("solve", "shop.toml", "--out", "afile/p.csv")
    assert (result.code, "afile is a file" in result.err) == (2, True)


def test_the_plan_is_written_though_nobody_reads_the_output():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "maintgym", "solve", "weight-kg.toml", "--out", "p.xlsx"]
    subprocess.run(command, stdout=writing, stderr=writing, check=False)
    os.close(writing)
    assert openpyxl.load_workbook("p.xlsx")["Plan"].max_row == 4


def test_long_names_get_short_labels_that_tell_them_apart(cli):
    cli("solve", "long-names.toml", "--method", "spt", "--plot", "p.svg")
    picture = Path("p.svg").read_text(encoding="utf-8")
    assert all(f">{number}" in picture for number in range(4711, 4727))


def test_a_manual_and_a_workbook_with_a_sheet_of_the_users_are_kept(cli):
    Path("manual.pdf").write_text("%PDF-1.4")
    assert "--force" in cli("solve", "shop.toml", "--plot", "manual.pdf").err
    assert "--force" in cli("fit", "lifetime", "units-lives.csv", "--plot", "manual.pdf").err
    outputs = ("solve", "shop.toml", "--out", "p.xlsx", "--plot", "p.pdf")
    assert [cli(*outputs).code, cli(*outputs).code] == [0, 0]
    book = openpyxl.load_workbook("p.xlsx")
    book.create_sheet("Notes")["A1"] = "Ring the customer"
    book.save("p.xlsx")
    assert "p.xlsx exists and is no plan" in cli(*outputs).err


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("benchmark", name) for name in ("report.html", "results.json", "results.csv", "values.csv")),
        *(("reproduce", name) for name in ("report.html", "rows.json")),
    ],
)
def test_a_report_replaces_no_file_of_the_users(cli, command, name):
    Path(name).write_text("mine")
    result = cli(command, *["cost-8"] * (command == "benchmark"), "--out", ".")
    assert (result.code, "--force" in result.err, Path(name).read_text()) == (2, True, "mine")


def test_a_benchmark_replaces_its_own_report(cli):
    Path("results.csv").write_text("mine")
    codes = [cli("benchmark", "shop.toml", "--out", ".", *force).code for force in (["--force"], [])]
    assert codes == [0, 0]
