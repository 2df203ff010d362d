import json

import numpy as np
import pytest

from maintgym import solve
from maintgym.model.problem import built_in
from maintgym.reproduction import PAPERS, hk_single, hk_single_cells, yang, yang_cells
from maintgym.reproduction.presentation import plain_rows, write_report
from maintgym.reproduction.rows import Distance, claim, compare, sampling_error
from maintgym.reproduction.run import Run


@pytest.mark.parametrize(
    ("published", "ours", "given", "verdict"),
    [
        ("2430.6", 2430.551, {}, "matches"),
        ("2430.6", 2430.549, {}, "differs"),
        ("2430.60", 2430.59, {}, "differs"),
        ("2430.60", 2430.59, {"error": 0.01}, "matches"),
        ("50", 53.4, {"stderr": 1, "missing": "times"}, "within sampling error"),
        ("50", 53.6, {"stderr": 1, "missing": "times"}, "inputs not published"),
        ("50", 53.6, {"stderr": 1}, "differs"),
        ("50", float("nan"), {"stderr": 1}, "differs"),
    ],
)
def test_a_verdict_follows_from_the_figures(published, ours, given, verdict):
    row = compare("item", published, ours, why="a slip", **given)
    assert row.verdict == verdict
    assert row.reason == {"differs": "a slip", "inputs not published": "times"}.get(verdict, "")


def test_a_claim_holds_by_its_test_or_by_equal_texts():
    rows = claim("", "A B", "A B"), claim("", "A B", "B A"), claim("", "falls", "3 to 1", True)
    assert [row.verdict for row in rows] == ["matches", "differs", "matches"] and rows[1].reason


def test_a_distance_says_when_it_is_from_a_bound():
    assert (str(Distance(110, 100)), str(Distance(100.2, 100, False))) == ("10.0%", "≤ 0.200%")


def test_sampling_error_counts_both_samples():
    assert sampling_error([1, 3], 8) == pytest.approx((2 / 2 + 2 / 8) ** 0.5)


def test_the_command_writes_a_report_and_the_same_rows_as_json(cli, tmp_path):
    result = cli("reproduce", "allaoui", "--out", tmp_path, "--json")
    rows = {row["item"]: row for row in result.json["rows"]}
    example, erlang = rows["Section 5: PM before J5"], rows["Section 6: Erlang life"]
    assert (example["paper"], example["published"], example["ours"]) == ("allaoui", 50, pytest.approx(50))
    assert (example["verdict"], erlang["verdict"], erlang["distance_to"]) == ("matches", "differs", "optimum")
    assert erlang["distance"] == pytest.approx(34.2758 / 34.0058 - 1, abs=2e-4)
    assert json.loads((tmp_path / "rows.json").read_text())["rows"] == result.json["rows"]
    assert erlang["reason"] in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_bad_arguments_are_refused(cli, tmp_path):
    result = cli("reproduce", "yung", "--out", tmp_path)
    assert result.code == 2 and "did you mean 'yang'" in result.err
    (tmp_path / "file").touch()
    result = cli("reproduce", "allaoui", "--out", tmp_path / "file")
    assert result.code == 2 and "cannot make the folder" in result.err


def test_yangs_table_6_is_reproduced_and_table_7_is_not(monkeypatch, tmp_path):
    monkeypatch.setattr(yang, "BATCHES", 4)
    monkeypatch.setattr(
        yang_cells, "optimum_or_bound", lambda problem, **_: (solve(problem, "spt-search").claimed, False)
    )
    results = {"yang": yang.experiments(Run())}
    rows = {row["item"]: row for row in plain_rows(results)}
    assert rows["Table 3: scenario 1, makespan"]["verdict"] == "matches"
    assert "2531.3" in rows["Table 3: scenario 2, makespan"]["reason"]
    assert rows["Table 6: 100 jobs, makespan"]["ours"] == pytest.approx(28799, rel=0.02)
    assert rows["Table 6: 100 jobs, PMs"]["ours"] == pytest.approx(9.69, abs=0.7)
    assert rows["Table 7: 100 jobs, no PM, excess %"]["ours"] == pytest.approx(0.28, abs=0.02)
    assert rows["Table 7: 100 jobs, no PM, excess %"]["verdict"] == "differs"
    write_report(tmp_path / "page.html", results, full=False, seed=0)
    assert PAPERS["yang"].heading in (tmp_path / "page.html").read_text(encoding="utf-8")


def study_cell(order, scenario, **rest):
    cell = {"order": order, "scenario": scenario, "seed": 0, "runs": 200, "every_interval": False}
    return hk_single_cells.study_cell({**cell, "whole_shape": True, "rules": ["spt", "lpt", "ffd"], **rest})


def test_one_curve_priced_afterwards_equals_solving_at_those_prices():
    costs = np.array(study_cell("8", 3, whole_shape=False)["costs"])[:, -1]
    for rule, ours in zip(("spt", "lpt", "ffd"), costs, strict=True):
        intervals = ("best", "tau1", "tau2", "tau3")
        direct = [solve(built_in("cost-100"), rule, params={"interval": tau}).value for tau in intervals]
        assert ours + 800 == pytest.approx(direct)


def test_the_quick_search_of_the_study_is_close_to_trying_every_interval():
    quick, every = (np.array(study_cell("1", 0, every_interval=flag)["costs"]) for flag in (False, True))
    assert quick[2, :, 0] == pytest.approx(every[2, :, 0], rel=0.02)


def test_the_single_machine_tables_average_the_right_cases(monkeypatch):
    """Every estimate is made to cost its repair time, in percent, more than the best interval."""

    def made_up(cell):
        costs = np.full((len(cell["rules"]), 27, 4), 100.0)
        costs[:, :, 1:] += np.array(hk_single_cells.PRICES)[:, :1]
        return {"costs": costs, "intervals": np.full_like(costs, 1 + cell["scenario"])}

    monkeypatch.setattr(hk_single_cells, "study_cell", made_up)
    monkeypatch.setattr(
        hk_single_cells, "distance_cell", lambda cell: {"costs": [5, 4, 6, 3], "optimum": 2, "proved": True}
    )
    rows = {row["item"]: row for row in plain_rows({"hk-single": hk_single.experiments(Run())})}
    items = ("repair time 10", "repair time 30", "cv 0.3", "order 8")
    assert [rows[f"Table 7: {item}, lpt mean"]["ours"] for item in items] == pytest.approx([10, 30, 20, 20])
    assert [rows[f"Table 7: {item}, lpt mean"]["published"] for item in items] == [39.2, 5.7, 19.9, 19.6]
    assert rows["Optimum: order 8, scenario 4, ffd"]["distance"] == 0.5
    assert rows["Figures 5 to 7: least K, ffd against the others"]["verdict"] == "matches"
