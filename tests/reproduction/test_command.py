import html
import json

import pytest


def test_the_command_writes_a_report_and_the_same_rows_as_json(cli, tmp_path):
    result = cli("reproduce", "allaoui", "--out", tmp_path, "--json")
    rows = {row["item"]: row for row in result.json["rows"]}
    example, erlang = rows["Section 5: PM before J5"], rows["Section 6: Erlang life"]
    assert (example["paper"], example["published"], example["ours"]) == ("allaoui", 50, pytest.approx(50))
    assert (example["verdict"], erlang["verdict"], erlang["distance_to"]) == ("matches", "differs", "optimum")
    assert erlang["distance"] == pytest.approx(34.2758 / 34.0058 - 1, abs=2e-4)
    assert json.loads((tmp_path / "rows.json").read_text())["rows"] == result.json["rows"]
    assert (example["cause"], erlang["cause"]) == (None, "slip")
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert erlang["reason"] in page and "differs: slip in the paper" in page
    assert f"Allaoui et al.</h2>\n<p>{result.json['findings']['allaoui']}</p>" in page
    assert '<span class="badge bad">34.2758</span>' in page


def test_bad_arguments_are_refused(cli, tmp_path):
    result = cli("reproduce", "yung", "--out", tmp_path)
    assert result.code == 2 and "did you mean 'yang'" in result.err
    (tmp_path / "file").touch()
    result = cli("reproduce", "allaoui", "--out", tmp_path / "file")
    assert result.code == 2 and "cannot make the folder" in result.err
