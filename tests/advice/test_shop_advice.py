"""`next`, `advise` and `solve --history` in a shop."""

import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest
from shop_cases import NEVER_FAILS, shop

import maintgym
from maintgym.advice.advise import shop_now
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop import floor as state
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.observation import observe
from maintgym.files.problem_file import read_problem

WEARS = NEVER_FAILS | {
    "pm_time": 2,
    "repair_time": 10,
    "lifetime": {"kind": "weibull", "shape": 3, "scale": 40},
}
README_SHOP = """jobs = [54, 50, 45, 39, 25, 18, 33, 41]
objective = "makespan"
[[machines]]
count = 2
wear = "minimal_repair"
pm_time = 5
repair_time = 15
lifetime = { kind = "weibull", shape = 2.5, scale = 90 }
"""


def rows(text):
    """ "M1 J1 0 5; M1 repair 5" has an open end in its second row."""
    listed = [line.split() for line in text.split(";") if line.strip()]
    return [dict(zip(("machine", "job", "start", "end"), [*each, None], strict=False)) for each in listed]


def advised(problem, text, now=None):
    return maintgym.advise(problem, rows(text), now=now, time_limit=1)


def said(advice):
    return [(each["machine"], each["action"], each["job"]) for each in advice.actions]


def history_of(problem, floor):
    """The rows that a clerk would have written, from the engine's log and its running phases."""
    stretches = [row[:5] for row in floor.log[: floor.moment["logged"]].tolist()]
    kinds = {state.RUNNING: state.WORK, state.IN_REPAIR: state.REPAIR, state.IN_PM: state.PM}
    for machine, own in enumerate(floor.machines):
        if own["phase"] in kinds:
            stretches.append((machine, kinds[own["phase"]], own["job"], own["since"], None))
    written, setups = [], {}
    for machine, kind, job, begin, end in stretches:
        if kind == state.SETUP:
            setups[machine] = begin
        elif kind != state.QUEUE:
            name = {state.REPAIR: "repair", state.PM: "PM"}.get(kind) or problem.jobs[job].name
            failed = kind in (state.WORK, state.LOST) and end is not None and floor.jobs["ends"][job] != end
            start = setups.pop(machine, begin)
            written.append(
                {"machine": f"M{machine + 1}", "job": name, "start": start, "end": end, "failed": failed}
            )
    return written


@pytest.mark.parametrize("seed", range(8))
def test_a_history_gives_back_the_state_that_the_engine_was_in(seed):
    described = draw_problem("Shop" if seed % 2 else "AnyShop", seed, 10).to_dict()
    for machine in described["machines"]:
        machine |= {"noise": 0} if "noise" in machine else {"age": 2 * machine["age"] + 60}
    problem = maintgym.Problem.from_dict(described)
    env, done, compared = maintgym.make(problem, render_mode="ansi"), False, 0
    env.action_space.seed(seed)
    observation, info = env.reset(seed=seed)
    while not done:
        floor = env._episodes.floors.take(0)
        replayed = shop_now(read_problem(problem), history_of(problem, floor), float(floor.moment["now"]))[0]
        assert replayed.floors.moment["cost"][0] == pytest.approx(floor.moment["cost"])
        assert np.array_equal(replayed.floors.jobs["status"][0], floor.jobs["status"])
        # A running job's condition is not in a history, and a lost job is forgotten.
        if (
            replayed.is_sure
            and not (floor.jobs["status"][floor.machines["job"]] != state.TAKEN)[
                floor.machines["job"] >= 0
            ].any()
        ):
            replayed.floors.moment["asked"] = floor.moment["asked"]
            assert observe(shop_of(problem), replayed.floors, len(problem.machines))[0] == pytest.approx(
                observation, abs=1e-5
            )
            compared += 1
        observation, _, done, _, info = env.step(env.action_space.sample(info["action_mask"]))
    assert compared


def test_each_free_machine_gets_its_own_job_and_a_running_one_none():
    jobs = [{"time": 5, "due": 5}, {"time": 5, "due": 7}, {"time": 5, "due": 7}, {"time": 5, "due": 8}]
    advice = advised(shop(jobs, [NEVER_FAILS] * 3, "tardiness"), "M2 J1 0", now=2)
    assert {(machine, action) for machine, action, _ in said(advice)} == {("M1", "run"), ("M3", "run")}
    assert {job for *_, job in said(advice)} == {"J2", "J3"}
    assert (advice.value, advice.jobs_left, advice.clock) == (2, 4, 2)
    assert advice.at_risk == [{"job": "J4", "late_chance": 1, "ends": 10, "due": 8}]


def test_a_worn_machine_is_maintained_and_the_next_waits_for_the_technician():
    machine = WEARS | {"lifetime": {"kind": "fixed", "life": 12}, "repair_time": 50}
    advice = advised(shop([10] * 4, [machine] * 2, crew=1), "M1 J1 0 10; M2 J2 0 10")
    assert sorted(action for _, action, _ in said(advice)) == ["pm", "wait"]
    assert advice.value == 2 + 2 + 10
    assert [each["age"] for each in advice.machines] == [10, 10]


@pytest.mark.parametrize(
    ("keys", "text", "expected"),
    [
        ({}, "M1 J1 0 4; M1 repair 4", [("M2", "run", "J1")]),
        (
            {"retry_can_fail": False},
            "M1 J1 0 4; M1 repair 4 14",
            [("M1", "resume", "J1"), ("M2", "idle", None)],
        ),
        ({"wear": "minimal_repair"}, "M1 J1 0; M1 repair 4", [("M2", "idle", None)]),
    ],
)
def test_after_a_failure_the_law_says_who_goes_on(keys, text, expected):
    assert said(advised(shop([9], [WEARS | keys, NEVER_FAILS]), text)) == expected


def test_a_broken_machine_gets_a_technician_if_one_is_free():
    problem = shop([9, 9, 9], [WEARS | {"wear": "minimal_repair"}] * 2, crew=1)
    history = [each | {"failed": "yes"} for each in rows("M1 J1 0 4; M2 J2 0 3")]
    advice = maintgym.advise(problem, history, now=5)
    assert said(advice) == [("M2", "repair", "J2")]
    assert [(each["doing"], each["age"]) for each in advice.machines] == [("broken", 4), ("broken", 3)]


@pytest.mark.parametrize(
    "table",
    [
        "machine,job,start,end\nM1,J1,0,4\nM1,Repair,4,14\nM1,J1,14,19\nM1,pm,19,21\nM2,J2,0,\n",
        "Machine,Activity,Order,From,To\nM2,job,J2,0,\nM1,PM,,19,21\nM1,attempt,J1,0,19\n"
        "M1,breakdown repair,J1,4,14\n",
        "machine,job,pm,failed,start,end\nM1,J1,0,1,0,19\nM1,,1,0,19,21\nM2,J2,0,0,0,\n",
        "Maschine;Ereignis;Auftrag;Beginn;Ende\nM1;;J1;0;4\nM1;Reparatur;;4;14\n"
        "M1;;J1;14;19\nM1;Wartung;;19;21\nM2;;J2;0;\n",
    ],
)
def test_one_history_in_several_layouts(table, tmp_path):
    (tmp_path / "so-far.csv").write_text(table)
    objective = {"kind": "last_finish", "pm_cost": 100, "repair_cost": 1000}
    problem = shop([9, 30, 5], [WEARS | {"wear": "minimal_repair"}] * 2, objective)
    found = shop_now(read_problem(problem), tmp_path / "so-far.csv", 22)[0]
    assert found.floors.moment["cost"][0] == 1122
    assert found.floors.jobs["status"][0].tolist() == [state.DONE, state.TAKEN, state.READY]
    assert found.floors.machines[["phase", "wear", "maintained"]][0].tolist() == [
        (state.FREE, 0, 1),
        (state.RUNNING, 0, 0),
    ]
    assert found.warnings == []


@pytest.mark.parametrize(
    ("text", "now", "message"),
    [
        ("M9 J1 0 5", None, "'M9' is not a machine"),
        ("M1 J9 0 5", None, "'J9' is not a job"),
        ("M1 J1 5 3", None, "not a time from the row's start on"),
        ("M1 J1 0 15; M1 J2 10 20", None, "row 1 starts on 'M1' at 10, but row 0 lasts until 15"),
        ("M1 J1 0; M1 J2 10", None, "row 0 has no end"),
        ("M1 J1 0 15", 10, "after now = 10"),
        ("M1 J1 0; M2 J1 0", None, "still running on 'M1'"),
        ("M1 J4 14 20", None, "'J4' cannot run on 'M1'"),
        ("M1 J1 0 5; M1 repair 5 9", None, "wear 'condition' has none"),
        ("M1 J1 06:00 06:15", None, "needs its date"),
        ("M1 J1 2026-03-02T06:00 2026-03-02T06:15", None, r"needs a \[calendar\]"),
        ("", "noon", "must be a date"),
        ("", -1, "now must be a time from 0 up"),
    ],
)
def test_a_history_that_cannot_have_happened_is_refused(text, now, message):
    with pytest.raises(maintgym.InputError, match=message):
        advised("shop-5", text, now)


@pytest.mark.parametrize(
    ("text", "now", "warning"),
    [
        ("M1 J1 0 3", 3, "'J1' counts as finished, but took 3, not 10"),
        ("M1 J1 0", 50, "'M1' should have been free by now"),
        ("M1 J2 1 11", 11, "'J2' began before its release"),
        ("M1 PM 0; M2 PM 0", 0, "than the crew has technicians"),
        ("M1 J1 0 10", None, "time now is not given"),
    ],
)
def test_what_is_assumed_is_said(text, now, warning):
    advice = advised(shop([10, {"time": 10, "release": 30}, 10], [NEVER_FAILS] * 2, crew=1), text, now)
    assert any(warning in each for each in advice.warnings)
    assert math.isfinite(advice.value)


def test_a_condition_is_read_from_how_long_a_job_took_or_has_taken():
    assert advised("shop-5", "M1 J1 0 15; M1 J3 15 47").machines[0]["belief"] == pytest.approx([0, 1])
    early, late = (advised("shop-5", "M1 J1 0 15; M1 J3 15", now) for now in (20, 40))
    assert (early.machines[0]["belief"], early.status) == (pytest.approx([0.3, 0.7]), "feasible")
    assert late.machines[0]["belief"] == pytest.approx([0, 1])


def test_the_readmes_two_machines_get_advice_from_either_kind_of_history(cli, tmp_path):
    (tmp_path / "shop.toml").write_text(README_SHOP)
    (tmp_path / "timed.csv").write_text("machine,job,start,end\nM1,J1,0,54\nM2,J2,0,\n")
    (tmp_path / "plain.csv").write_text("machine,job,pm\nM1,J1,no\nM2,J2,no\n")
    timed, plain = (
        cli("next", tmp_path / "shop.toml", "--history", tmp_path / f"{name}.csv", "--json").json
        for name in ("timed", "plain")
    )
    assert ([each["machine"] for each in timed["actions"]], timed["jobs_left"]) == (["M1"], 7)
    assert ([each["age"] for each in plain["machines"]], plain["jobs_left"]) == ([54, 50], 6)
    assert "'makespan' means 'last_finish'" in timed["warnings"][0]
    assert "do now" in cli("next", tmp_path / "shop.toml", "--history", tmp_path / "timed.csv").out


def test_dates_go_through_the_calendar():
    jobs = [{"time": 120, "due": 200}, {"time": 60, "due": 500}]
    calendar = {"start": "2026-03-06T12:00:00", "shifts": ["Mon-Fri 06:00-13:00"]}
    problem = shop(jobs, objective="tardiness").to_dict() | {"unit": "minutes", "calendar": calendar}
    history = pd.DataFrame(
        {"job": ["J1"], "start": [dt.datetime(2026, 3, 6, 12)], "end": [dt.datetime(2026, 3, 9, 7)]}
    )
    advice = maintgym.advise(problem, history, now=dt.datetime(2026, 3, 9, 7, 30))
    assert (advice.clock, advice.age, advice.job, advice.pm, advice.warnings) == (150, 120, "J2", False, [])


@pytest.mark.parametrize("options", [["--frozen"], [], ["--method", "atc"], ["--method", "exact"]], ids=str)
def test_solve_keeps_what_has_run_and_plans_the_rest_with_a_new_order(options, cli, tmp_path):
    (tmp_path / "shop.toml").write_text(
        'objective = "tardiness"\n'
        "jobs = [{time = 10, due = 99}, {time = 10, due = 4}, {time = 6, due = 99}, "
        "{time = 3, due = 16, name = 'new'}]\n"
        'machines = {count = 2, wear = "restart", pm_time = 1, repair_time = 1, lifetime = "none"}\n'
    )
    (tmp_path / "so-far.csv").write_text("machine,job,start,end\nM2,J2,0,10\nM2,J1,11,\n")
    files = [
        item
        for flag, name in (("out", "p.xlsx"), ("plot", "p.png"), ("report", "p.html"))
        for item in (f"--{flag}", tmp_path / name)
    ]
    found = cli(
        "solve",
        tmp_path / "shop.toml",
        "--history",
        tmp_path / "so-far.csv",
        "--now",
        14,
        "--time-limit",
        2,
        "--json",
        *options,
        *(files if not options else ()),
    ).json
    assert found["value"] == 6 + 1
    times = {row["job"]: (row["machine"], row["begins"], row["ends"]) for row in found["schedule"]}
    assert [times[name] for name in ("J2", "J1", "new")] == [("M2", 0, 10), ("M2", 11, 21), ("M1", 14, 17)]
    assert [step["job"] for step in found["plan"] if step["machine"] == "M2"][:2] == ["J2", "J1"]
    assert found["baseline"]["value"] == 6 + 7
