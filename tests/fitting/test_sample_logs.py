"""Invented logs in the layouts of public ones. The right values come from a separate likelihood program."""

import shlex
import shutil
from pathlib import Path

import pytest

import maintgym

LOGS = Path(__file__).with_name("logs")


@pytest.fixture
def run(cli, monkeypatch):
    monkeypatch.chdir(LOGS)
    return lambda line: cli("fit", *shlex.split(line), "--json")


def warns(result, words):
    return any(words in warning for warning in result.json["warnings"])


STOPS = (2.2464, 0.795644, 14)
SEALS = (1.5032, 2057.23, 10)
SEAL = "--repair renewal --until 2024-12-20"


@pytest.mark.parametrize(
    ("line", "right"),
    [
        ("01_machine_heading.csv --repair renewal", (2.5832, 708.132, 16)),
        ("02_history_as_lives.csv --repair minimal", (0.85591, 310.862, 18)),
        ("03_end_count_zero.csv --repair minimal", (1.9815, 667.676, 20)),
        ("04_observation_window.csv --repair minimal", (2.6999, 2462.1, 43)),
        ("05_intervals.csv", (0.81221, 848.971, 49)),
        ("05_intervals.csv --column time=upper", (0.81221, 848.971, 49)),
        ("05_intervals.csv --column time=upper --failure Left --failure Interval", (0.81221, 848.971, 49)),
        ("06_found_failed.csv", (1.7735, 24.6387, 45)),
        ("06_found_failed.csv --failure Left", (1.7735, 24.6387, 45)),
        ("07_left_with_entry.csv", (1.2913, 419.146, 24)),
        ("07_left_with_entry.csv --failure failed", (1.2913, 419.146, 24)),
        ("07_left_with_entry.csv --failure failed --failure 'left censored'", (1.2913, 419.146, 24)),
        ("08_split_date_time.csv --repair renewal", (1.9659, 9.05316, 21)),
        ("08_split_date_time.csv --repair renewal --column time=stop_time", (1.9659, 9.05316, 21)),
        ("09_year_month_day.csv --repair renewal", (2.9725, 556.753, 13)),
        ("09_year_month_day.csv --repair renewal --column time=day", (2.9725, 556.753, 13)),
        ("10_only_lives.csv", (2.5489, 1400.41, 12)),
        ("11_downtime_log.csv", STOPS),
        ("11_downtime_log.csv --repair renewal --column 'time=Down from'", STOPS),
        ("11_downtime_log_with_event.csv --repair renewal --column 'time=Down from'", STOPS),
        ("12_early_failures.csv", (0.19751, 2.98395e17, 9)),
        (f"13_failures.csv 13_replacements.csv {SEAL} --where component=seal", SEALS),
        (f"13_replacements.csv 13_failures.csv {SEAL} --where failure=seal", SEALS),
        (f"13_stacked.csv {SEAL} --where component!=belt", SEALS),
        ("14_where_not.csv --where site!=Lab", (2.6395, 820.439, 12)),
        ("19_sheets.xlsx --sheet Stops", (3.5858, 349.898, 10)),
        ("19_sheets.xlsx --column 'time=Ran for' --column 'event=Why off'", (3.5858, 349.898, 10)),
    ],
)
def test_a_lifetime_has_its_right_value(run, line, right):
    result = run(f"lifetime {line}")
    assert result.code == 0, result.err
    assert [result.json[key] for key in ("shape", "scale", "failures")] == pytest.approx(right, rel=5e-5)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("02_history_as_lives.csv", ["'unit'", "--repair minimal"]),
        ("01_machine_heading.csv", ["dated events", "--repair renewal"]),
        ("08_split_date_time.csv", ["dated events"]),
        ("09_year_month_day.csv", ["dated events"]),
        ("13_failures.csv 13_replacements.csv --repair renewal", ["'seal', 'belt'", "--where component="]),
        ("19_sheets.xlsx", ["'Assets'", "'Stops'", "--sheet"]),
    ],
)
def test_what_is_open_is_refused_with_its_mend(run, line, words):
    result = run(f"lifetime {line}")
    assert result.code == 2
    assert all(word in result.err for word in words), result.err


def test_the_fit_says_what_it_understood(run):
    fit = run("lifetime 01_machine_heading.csv --repair renewal").json
    assert (fit["layout"], fit["machines"], fit["unit"]) == ("histories", 5, "hours")
    assert fit["columns"] == {
        "used": {"machine": "Equipment_ID", "date": "Date", "event": "Type"},
        "ignored": [],
    }
    assert fit["events"] == {"failure": ["Corrective"], "PM": ["Preventive"]}
    assert run("lifetime 03_end_count_zero.csv --repair minimal").json["rows_skipped"] == 0
    assert warns(run("lifetime 10_only_lives.csv"), "every life that has ended is taken as a failure")


def test_a_downtime_log_gives_the_repair_time(run):
    fit = run("lifetime 11_downtime_log.csv").json
    assert (fit["repair_time"], fit["rows_skipped"]) == (pytest.approx(0.4778, abs=5e-5), 0)


def test_auto_says_that_the_hazard_falls_and_what_it_dropped(run):
    result = run("lifetime 12_early_failures.csv --family auto")
    likelihoods = {found["kind"]: found["log_likelihood"] for found in result.json["candidates"]}
    assert [likelihoods["weibull"], likelihoods["exponential"]] == pytest.approx([-111.36, -133.34], abs=0.01)
    assert (result.json["kind"], list(result.json["dropped"])) == ("weibull", ["lognormal"])
    assert warns(result, "but falls") and warns(result, "lognormal family was dropped")


def test_lives_in_hours_meet_jobs_in_minutes(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(LOGS, tmp_path / "logs"))
    assert cli("fit", "lifetime", "15_lives.csv", "--out", "15_machine.toml").code == 0
    assert maintgym.load("15_problem.toml").machines[0].lifetime.scale == pytest.approx(2572.14, rel=1e-5)
    assert cli("solve", "15_problem.toml", "--json").json["value"] == pytest.approx(415.061, abs=1e-3)


def test_a_workbooks_time_past_midnight_is_read(run):
    fit = run("condition 16_past_midnight.xlsx --states 1").json
    assert (fit["rows_used"], fit["slowdown"]) == (12, pytest.approx([1.1240], abs=1e-3))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("17_sorted_by_grade.csv", "sorted by 'grade'"),
        ("17_true_order.csv", "no lasting slow condition"),
        ("18_counts_per_interval.csv", "no lasting slow condition"),
    ],
)
def test_sorting_and_rounding_make_no_conditions(run, name, words):
    result = run(f"condition {name}")
    assert result.json["states"] == 1
    assert warns(result, words)


def test_forced_conditions_differ_and_have_sane_intervals(run):
    result = run("condition 18_counts_per_interval.csv --states 3")
    slowdown, bounds = result.json["slowdown"], result.json["intervals"]
    assert len({round(value, 2) for value in slowdown}) == len(slowdown)
    assert bounds["noise"][1] < 0.2 and bounds["slowdown"][-1][1] < 1.5


def test_blank_rows_are_counted_and_keep_their_place(run):
    rows, cells = (run(f"condition 20_blank_{name}.csv").json for name in ("rows", "actual"))
    assert (rows["rows_used"], rows["skipped"][0]["reason"]) == (551, "an empty row")
    assert rows["rows_skipped"] == 349
    assert rows["transitions"][1][1] == pytest.approx(cells["transitions"][1][1], abs=0.002)
