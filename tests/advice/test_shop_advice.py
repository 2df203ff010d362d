"""`next`, `advise` and `solve --history` in a shop."""

import datetime as dt
import json
import math

import numpy as np
import openpyxl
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
        "machine,Task,job,start,end\nM1,run,J1,0,19\nM1,unplanned maintenance,,4,14\nM1,PM,,19,21\n"
        "M1,idle,,21,22\nM2,run,J2,0,running\n",
        "machine,event,start,end\nM1,J1,0,19\nM1,repair,4,14\nM1,PM,19,21\nM2,J2,0,10\nM2,J2,10,-\n",
        "machine,job,start,duration\nM1,J1,0,4\nM1,repair,4,10\nM1,J1,14,5\nM1,PM,19,2\nM2,J2,0,\n",
        "machine,job,start,end,Outcome\nM1,J1,0,4,failed\nM1,J1,14,19,done\nM1,PM,19,21,\nM2,J2,0,,running\n",
        "machine,kind,job,start,end\nM1,failed attempt,J1,0,4\nM1,job,J1,14,19\nM1,pm,,19,21\nM2,job,J2,0,\n",
        "machine,job,start,end,failed\nM1,J1,0,4,\nM1,repair,4,14,yes\nM1,J1,14,19,\nM1,PM,19,21,\nM2,J2,0,,\n",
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
        ("M1 setup 0", None, "no job follows this set-up"),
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
        ("M1 J1 0 4; M1 J1 8 18", 18, "'J1' is taken to have failed, as it runs again"),
        ("M1 J1 0 4; M1 repair 4 4", 4, "took no working time"),
        ("M1 J1 0 10", None, "time now is not given"),
    ],
)
def test_what_is_assumed_is_said(text, now, warning):
    advice = advised(shop([10, {"time": 10, "release": 30}, 10], [WEARS] * 2, crew=1), text, now)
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


@pytest.mark.parametrize("wear", ["restart", "minimal_repair"])
def test_a_repair_after_a_whole_job_does_not_undo_the_job(wear):
    problem = read_problem(shop([9, 5], [WEARS | {"wear": wear}] * 2))
    whole, cut = (shop_now(problem, rows(f"M1 J1 0 {end}; M1 repair 20 30"), 30)[0] for end in (9, 8))
    assert [each.floors.moment["jobs_left"][0] for each in (whole, cut)] == [1, 2]
    assert "ran its whole time" in whole.warnings[0] and not cut.warnings


def test_a_set_up_without_a_job_is_for_the_next():
    problem = read_problem(shop([{"time": 9, "setup": 3}, 5], [WEARS] * 2))
    found = shop_now(problem, rows("M1 Set-up 0 4; M1 J1 4"), 6)[0]
    assert found.floors.machines[["since", "length"]][0, 0].tolist() == (4, 9)


@pytest.mark.parametrize(
    "table",
    [
        "Date,job,start,end\n2026-03-02,J1,23:30,00:30\n2026-03-03,J2,00:40,\n",
        "Auftrag;Startdatum;Startzeit;Enddatum;Endzeit\nJ2;03.03.2026;0:40;;\n"
        "J1;02.03.2026;23:30;03.03.2026;0:30\n",
        "job,Start date,End date/time\nJ1,2026-03-02 23:30,2026-03-03 00:30\nJ2,2026-03-03 00:40,\n",
    ],
)
def test_dates_and_times_may_stand_in_columns_of_their_own(table, tmp_path):
    (tmp_path / "so-far.csv").write_text(table)
    calendar = {"start": "2026-03-02T22:00:00", "shifts": ["Mon-Fri 22:00-06:00"]}
    problem = read_problem(shop([60, 30]).to_dict() | {"unit": "minutes", "calendar": calendar})
    found = shop_now(problem, tmp_path / "so-far.csv", "2026-03-03T00:50")[0]
    assert (found.floors.jobs["begins"][0].tolist(), found.floors.jobs["ends"][0, 0]) == ([90, 160], 150)
    assert found.warnings == []


def test_rows_after_the_shift_keep_the_order_of_the_clock():
    calendar = {"start": "2026-03-02T06:00:00", "shifts": ["06:00-14:00"]}
    problem = read_problem(shop([20, 30], [WEARS]).to_dict() | {"unit": "minutes", "calendar": calendar})
    history = rows("M1 PM 2026-03-02T15:00 2026-03-02T15:05; M1 J1 2026-03-02T14:10 2026-03-02T14:30")
    assert shop_now(problem, history, None)[0].floors.machines["wear"][0, 0] == 0


def test_one_machine_of_the_papers_takes_pm_rows_and_a_job_that_still_runs():
    problem = {"jobs": [9, 5, 7], "objective": "completion", "machines": [WEARS]}
    maintained = maintgym.advise(problem, [{"job": "J1", "actual": 9}, {"job": "PM", "actual": 2}])
    assert (maintained.clock, maintained.age) == (11, 0)
    assert maintgym.advise(problem, [{"job": "J1", "kind": "failed attempt", "actual": 4}]).jobs_left == 3
    timed = [
        each | {"duration": took} for each, took in zip(rows("M1 J1 0 9; M1 J2 20"), (9, None), strict=True)
    ]
    running = maintgym.advise(problem, timed)
    assert (running.jobs_left, running.actions) == (2, [])
    assert "'start' is not used" in maintgym.advise(problem, timed[:1]).warnings[-1]


def test_a_pm_before_a_condition_machines_first_job_can_be_planned_on_from(cli, tmp_path):
    (tmp_path / "so-far.csv").write_text("machine,job,start,end\nM1,PM,0,4\nM1,J1,4,\n")
    for options in (["--method", "atc"], ["--frozen", "--time-limit", 1]):
        assert cli("solve", "shop-5", "--history", tmp_path / "so-far.csv", *options).code == 0


def test_a_new_plan_marks_what_is_done_and_reads_back_with_its_history(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.toml").write_text(
        'objective = "completion"\njobs = [10, 10, 6, 3]\n'
        'machines = {count = 2, wear = "restart", pm_time = 1, repair_time = 1, lifetime = "none"}\n'
    )
    (tmp_path / "so-far.csv").write_text("machine,job,start,end\nM2,J2,0,10\nM2,PM,10,12\nM2,J1,12,\n")
    after = ("shop.toml", "--history", "so-far.csv", "--now", 14)
    solved = cli("solve", *after, "--method", "wspt", "--frozen", "--out", "p.xlsx", "--report", "p.html")
    assert (solved.code, "[PM]" in solved.out) == (0, False)
    book = openpyxl.load_workbook("p.xlsx")
    steps = [(row[1], row[-1]) for row in book["M2"].iter_rows(min_row=5, values_only=True)]
    assert (steps, book["Crew"].max_row) == ([("Job", "done"), ("PM", "done"), ("Job", None)], 4)
    assert cli("evaluate", *after, "--plan", "p.xlsx", "--json").json["value"] == 10 + 22 + 17 + 23
    # The morning's plan had the two begun jobs elsewhere.
    (tmp_path / "old.csv").write_text("machine,job\nM1,J1\nM1,J3\nM1,J2\nM2,J4\n")
    assert cli("evaluate", *after, "--plan", "old.csv", "--json").json["value"] == 10 + 22 + 20 + 25
    assert "cannot go on from a history" in cli("solve", *after, "--method", "ffd").err


@pytest.mark.parametrize("plan", ["plan.csv", "plan.xlsx"])
def test_a_replanned_plan_warns_if_it_is_judged_from_a_fresh_start(plan, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.json").write_text(json.dumps(shop([10, 10, 3]).to_dict()))
    (tmp_path / "so-far.csv").write_text("machine,job,start,end\nM1,J2,0,12\n")
    history = ("--history", "so-far.csv", "--now", 14)

    def warnings(*more):
        return cli("evaluate", "shop.json", "--plan", plan, "--json", *more).json["warnings"]

    solve = ("solve", "shop.json", "--method", "wspt", "--frozen", "--out", plan)
    assert cli(*solve, *history).code == 0
    [warning] = warnings()
    assert "fresh start" in warning
    assert "--history" in warning
    assert not any("fresh start" in each for each in warnings(*history))
    assert cli(*solve).code == 0
    assert warnings() == []


@pytest.mark.parametrize(
    "table",
    [
        [["job", "start", "end"], ["J1", 46083.25, 46083.375]],
        [["date", "job", "start", "end"], [46083, "J1", "06:00", "09:00"]],
        [["date", "job", "start", "end"], [dt.date(2026, 3, 2), "J1", dt.time(6), dt.time(9)]],
    ],
)
def test_a_workbooks_dates_are_dates_whatever_their_format(table, tmp_path):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    book.save(tmp_path / "so-far.xlsx")
    problem = shop([3, 1]).to_dict() | {"unit": "hours", "calendar": {"start": "2026-03-02T05:00:00"}}
    found = shop_now(read_problem(problem), tmp_path / "so-far.xlsx", None)[0]
    assert found.floors.jobs[["begins", "ends"]][0, 0].tolist() == (1, 4)
