"""A fit's machine file: its unit, a fleet's files, and what a refit leaves alone."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from simulated_fleet import END, WINDOW, simulate_fleet, stops, table

import maintgym
from maintgym.fitting.condition.simulated_log import VALVE_LOG

FLEET = simulate_fleet(0)
STOPS = table(stops(FLEET), "Machine,Start,End,Type", "machine", "down", "up", "event")


@pytest.fixture
def fit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    STOPS.to_csv("stops.csv", index=False)
    for name, heading, factor in (("hours", "life (h)", 1), ("minutes", "life (min)", 60), ("km", "km", 1)):
        table(FLEET, f"{heading},event", FLEET["life"] * factor, "event").to_csv(f"{name}.csv", index=False)
    pd.read_csv(VALVE_LOG)[:400].assign(pm=0).to_csv("times.csv", index=False)
    return lambda line: cli("fit", *line.split())


def keys(path):
    text = Path(path).read_text(encoding="utf-8")
    return json.loads(text) if path.endswith(".json") else tomllib.loads(text)


def append(path, text):
    Path(path).write_text(Path(path).read_text(encoding="utf-8") + text, encoding="utf-8")


def problem_on(*machines, **more):
    return {"jobs": [300, 200, 400], "unit": "minutes", "objective": "makespan", "machines": machines} | more


def test_a_downtime_log_gives_a_complete_machine(fit):
    assert fit(f"lifetime stops.csv --where machine=P-2 --until {END.date()} --out m.toml").code == 0
    own = FLEET[FLEET["machine"] == "P-2"]
    machine = maintgym.load(problem_on({"file": "m.toml"}, objective="last_finish")).machines[0]
    assert machine.age == pytest.approx(60 * own["life"].iloc[-1])
    assert machine.repair_time == pytest.approx(60 * own["length"][own["event"] == "failure"].mean())
    assert machine.repair_cv > 0
    assert "earliness_tardiness" in Path("m.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(("heading", "minutes"), [("hours", 60), ("Life (weeks)", 10080), ("years", 525960)])
def test_a_fits_machine_is_converted_to_the_problems_unit(heading, minutes):
    found = maintgym.fit_lifetime(table(FLEET, f"{heading},event", "life", "event"))
    machine = found.machine(wear="minimal_repair", pm_time=1, repair_time=2)
    loaded = maintgym.load(problem_on(machine)).machines[0]
    assert [loaded.lifetime.scale, loaded.pm_time] == pytest.approx([minutes * found.scale, minutes])
    with pytest.warns(UserWarning, match="not converted"):
        plain = maintgym.Problem.from_dict({"jobs": [3], "objective": "makespan", "machines": [machine]})
    assert plain.machines[0].lifetime.scale == found.scale


def test_a_unit_that_is_no_time_is_recorded_as_it_is(fit):
    fit("lifetime km.csv --out m.toml")
    assert keys("m.toml")["unit"] == "km"
    with pytest.warns(UserWarning, match="no unit of time"):
        maintgym.load(problem_on({"file": "m.toml", "wear": "restart", "pm_time": 1, "repair_time": 2}))


def test_one_command_fits_each_machine_of_a_shop(fit):
    few = STOPS[STOPS["Machine"] == "P-1"][:3].assign(Machine="../Press: 1")
    pd.concat([STOPS, few]).to_csv("stops.csv", index=False)
    result = fit(f"lifetime stops.csv {WINDOW} --each --out fleet")
    listing = tomllib.loads(result.out[result.out.index("machines = [") :])["machines"]
    machines = {
        m.name: m for m in maintgym.load(problem_on(*listing, unit="hours", objective="last_finish")).machines
    }
    assert sorted(path.name for path in Path("fleet").iterdir())[::4] == ["P-1.toml", "Press-1.toml"]
    for name, where in (("P-3", "--where machine=P-3"), ("../Press: 1", "")):
        alone = json.loads(fit(f"lifetime stops.csv {WINDOW} {where} --json").out)
        assert [machines[name].lifetime.shape, machines[name].age] == [alone["shape"], alone["ages"][name]]
    assert "'../Press: 1' failed too seldom" in result.out
    assert "name a folder" in fit("lifetime stops.csv --each --out fleet.toml").err


def test_a_refit_keeps_the_users_keys_and_comments(fit):
    fit("lifetime hours.csv --out m.toml")
    append("m.toml", '# From the manual:\npm_time = 2  # two fitters\nwear = "restart"\n')
    result = fit("lifetime hours.csv --family gamma --out m.toml")
    assert (keys("m.toml")["lifetime"]["kind"], keys("m.toml")["wear"]) == ("gamma", "restart")
    text = Path("m.toml").read_text(encoding="utf-8")
    assert "# From the manual:" in text and "pm_time = 2  # two fitters" in text
    assert "kept pm_time = 2" in result.out
    fit("lifetime minutes.csv --out m.toml")
    assert (keys("m.toml")["unit"], keys("m.toml")["pm_time"]) == ("minutes", 120)


def test_a_refit_renews_what_it_fitted_unless_the_user_changed_that(fit):
    fit(f"lifetime stops.csv --where machine=P-1 {WINDOW} --out m.toml")
    before, text = keys("m.toml"), Path("m.toml").read_text(encoding="utf-8")
    Path("m.toml").write_text(text.replace(f"repair_cv = {before['repair_cv']}", "repair_cv = 0"), "utf-8")
    for _ in range(2):
        assert "kept repair_cv = 0 (the log gives" in fit("lifetime stops.csv --out m.toml").out
    after = keys("m.toml")
    assert (after["repair_cv"], "age" in after) == (0, False)
    assert after["repair_time"] != before["repair_time"]


def test_a_json_file_keeps_its_added_keys_too(fit):
    fit("condition times.csv --states 2 --out m.json")
    added = {"pm_time": 12, "transitions_after_pm": [[1, 0], [1, 0]]}
    Path("m.json").write_text(json.dumps(keys("m.json") | added), encoding="utf-8")
    fit("condition times.csv --states 2 --out m.json")
    assert keys("m.json").items() >= added.items()
    assert "pm_time = 12" in fit("condition times.csv --states 1 --out m.json").out
    assert maintgym.load(problem_on({"file": "m.json"})).machines[0].pm_time == 12


@pytest.mark.parametrize(
    "text",
    [
        'jobs = [1]\n[[machines]]\nwear = "restart"\n',
        "slowdown = [1.0]\npm_time = 1\n",
        "not = toml = at all",
    ],
)
def test_a_file_of_another_kind_is_replaced_only_by_force(fit, text):
    Path("mine.toml").write_text(text, encoding="utf-8")
    assert "--force" in fit("lifetime absent.csv --out mine.toml").err
    with pytest.raises(maintgym.InputError, match="--force"):
        maintgym.fit_lifetime("hours.csv").save("mine.toml")
    assert Path("mine.toml").read_text(encoding="utf-8") == text
    assert fit("lifetime hours.csv --out mine.toml --force").code == 0
    assert list(keys("mine.toml")) == ["format", "unit", "lifetime"]


@pytest.mark.parametrize(
    "output", ["--out hours.csv/m.toml", "--plot hours.csv/p.png", "--each --out hours.csv"]
)
def test_outputs_are_checked_before_the_log_is_read(fit, output):
    assert "is a file, not a folder" in fit(f"lifetime absent.csv {output}").err


def test_the_vast_scale_of_a_falling_hazard_suits_a_problem():
    found = maintgym.fit_lifetime(Path(__file__).with_name("logs") / "12_early_failures.csv")
    machine = found.machine(wear="minimal_repair", pm_time=1, repair_time=100)
    solution = maintgym.solve(maintgym.load(problem_on(machine, unit="hours")))
    assert solution.value == pytest.approx(900 + 100 * (900 / found.scale) ** found.shape)
