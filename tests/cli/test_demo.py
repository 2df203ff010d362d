"""`maintgym demo`, with a short training."""

import shlex

import pytest

from maintgym.agents import storage


def test_the_agent_beats_the_rules_and_the_printed_commands_run(cli, tmp_path, monkeypatch):
    pytest.importorskip("sb3_contrib")
    result = cli("demo", "--out", tmp_path, "--steps", 150_000, "--json")
    scores = {row["policy"]: row["score"] for row in result.json["results"]}
    assert scores["exact"] == 1 >= scores["agent"] > max(scores["no-pm"], scores["periodic"])
    assert result.json["fit"]["transitions"][1][1] == pytest.approx(0.6, abs=0.05)
    shop = result.json["shop"]
    assert (len(shop["schedule"]), shop["warnings"]) == (30, []) and shop["baseline"]["saving"] > 0.5
    monkeypatch.chdir(tmp_path)
    commands = [shlex.split(line)[1:] for line in result.err.splitlines() if line.startswith("  maintgym")]
    assert [command[0] for command in commands] == ["fit", "solve", "train", "benchmark", "fit", "solve"]
    for command in commands:
        assert cli(*command, *["--steps", 2000] * (command[0] == "train")).code == 0


def test_without_the_rl_extra_it_says_what_to_install_and_goes_on(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "find_spec", lambda name: None)
    result = cli("demo", "--out", tmp_path)
    assert result.code == 0
    assert "maintgym[rl]" in result.out
    assert (tmp_path / "scores.png").exists() and (tmp_path / "week.html").exists()


@pytest.mark.parametrize("name", ["jobs.csv", "plan.csv", "week.toml", "week.xlsx"])
def test_it_never_replaces_a_users_file(cli, tmp_path, name):
    (tmp_path / name).write_text("mine")
    result = cli("demo", "--out", tmp_path)
    assert (result.code, (tmp_path / name).read_text()) == (2, "mine")
    assert name in result.err
