"""A log that could be misread is refused or warned of, and the hint leads to the right fit."""

import shlex

import numpy as np
import pandas as pd
import pytest
from simulated_fleet import BEGINNING, END, HOUR, said, simulate_fleet, stops, table

from maintgym import InputError, fit_lifetime

FLEET = simulate_fleet(0)
STOPS = stops(FLEET)
BETWEEN = STOPS[STOPS["machine"].duplicated()]
LINES = STOPS["machine"].map({"P-1": 1, "P-2": 1, "P-3": 2, "P-4": 2})
STATIONS = STOPS["machine"].map({"P-1": "Filler", "P-2": "Capper", "P-3": "Filler", "P-4": "Capper"})
RENEWAL = "--repair renewal"
CANCELLED = STOPS[:9].assign(down=STOPS["down"] + 20 * HOUR, up=STOPS["up"] + 20 * HOUR, status="Cancelled")
ORDERS = pd.concat([STOPS.assign(status="Closed"), CANCELLED], ignore_index=True)


def estimates(fit):
    return pytest.approx([fit.shape, fit.scale, fit.failures], rel=1e-5)


def of_lives(rows):
    return estimates(fit_lifetime(table(rows, "life,event", "life", said(rows, "F", "S", "S"))))


def warns(fit, words):
    return any(words in warning for warning in fit.warnings)


DOUBTS = {
    "a machine heading in another language": (
        table(STOPS, "Kone,Start,End,Type", "machine", "down", "up", "event"),
        "",
        "--column machine=Kone",
        BETWEEN,
    ),
    "such a heading over meter readings": (
        table(FLEET, "Kone,Hours,Type", "machine", "meter", "event"),
        RENEWAL,
        "--column machine=Kone",
        FLEET,
    ),
    "a name that two lines share": (
        table(STOPS, "Line,Machine,Start,End,Type", LINES, STATIONS, "down", "up", "event"),
        "",
        "--column machine=Line --column machine=Machine",
        BETWEEN,
    ),
    "runs under the headings of stops": (
        table(FLEET, "Machine,Start,End,Type", "machine", "began", "down", "event"),
        "",
        "--column installed=Start --column removed=End",
        FLEET,
    ),
    "a history as lives": (table(FLEET, "unit,hours,event", "machine", "meter", "event"), "", RENEWAL, FLEET),
    "a shuffled history without ends": (
        table(STOPS, "unit,hours,event", "machine", "meter", "event").sample(frac=1, random_state=0),
        "",
        RENEWAL,
        STOPS,
    ),
    "a meter beside dates": (
        table(STOPS, "Date,Asset,Hours,Type", "down", "machine", "meter", "event"),
        "",
        RENEWAL,
        STOPS,
    ),
    "lives as a history": (
        table(STOPS.sort_index(), "plane,hours,event", "machine", "life", "event"),
        RENEWAL,
        "--column gap=hours",
        STOPS,
    ),
    "such lives under a heading that was named": (
        table(STOPS, "Kesto,event", "life", "event"),
        f"{RENEWAL} --column time=Kesto",
        "--column gap=Kesto",
        STOPS,
    ),
    "a flag of failure under another heading": (
        table(FLEET, "hours,delta", "life", said(FLEET, 1, 0, 0)),
        "--failure 1",
        "--column event=",
        FLEET,
    ),
    "events in another language": (
        table(FLEET, "hours,Tila", "life", said(FLEET, "vika", "ehjä", "ehjä")),
        "",
        "--column event=",
        FLEET,
    ),
    "a time of day under another heading": (
        table(
            STOPS,
            "Machine,Date,Kello,Downtime (h),Type",
            "machine",
            STOPS["down"].dt.date,
            STOPS["down"].dt.time,
            "length",
            "event",
        ),
        "",
        "--column start=Kello",
        BETWEEN,
    ),
    "durations without a unit": (
        table(STOPS, "Machine,Date,Downtime,Type", "machine", "down", "length", "event"),
        "",
        "--unit hours",
        BETWEEN,
    ),
    "durations under another heading": (
        table(STOPS, "Machine,Date,Lost,Type", "machine", "down", "length", "event"),
        f"{RENEWAL} --unit hours",
        "--column duration=Lost",
        BETWEEN,
    ),
    "a line taken for the machine": (
        table(STOPS, "Line,Kone,Start,End,Type", LINES, "machine", "down", "up", "event"),
        "",
        "--column machine=Kone",
        BETWEEN,
    ),
    "orders that were raised long before": (
        table(
            STOPS,
            "Asset,Created,Started,Finished,Type",
            "machine",
            STOPS["down"] - 20 * HOUR,
            "down",
            "up",
            "event",
        ),
        "",
        "--column start=Started",
        BETWEEN,
    ),
    "cancelled orders": (
        table(ORDERS, "Asset,Start,End,Type,Status", "machine", "down", "up", "event", "status"),
        "",
        '--where "Status!=Cancelled"',
        BETWEEN,
    ),
    "the two dates of each unit's life": (
        table(FLEET, "Serial,Start,End,Type", FLEET.index, "began", "down", "event"),
        "",
        "--column installed=Start --column removed=End",
        FLEET,
    ),
    "the age of something else": (
        table(FLEET, "Age,Hours,Type", 30 + FLEET.index % 7, "life", "event"),
        "",
        "--column time=Hours",
        FLEET,
    ),
    "survivors that are only remarked on": (
        table(FLEET, "Hours,Remarks", "life", said(FLEET, "", "still running", "still running")),
        "",
        "--column event=Remarks",
        FLEET,
    ),
    "stretches of a history": (
        table(
            FLEET,
            "id,age,t0,t1,event",
            "machine",
            50,
            FLEET.groupby("machine")["meter"].shift(fill_value=0),
            "meter",
            "event",
        ),
        RENEWAL,
        "--column entry=t0 --column time=t1",
        FLEET,
    ),
}
COMPLETED = {
    "a flag of failure under another heading": "--failure 1 --column event=delta",
    "events in another language": "--column event=Tila --failure vika",
    "such lives under a heading that was named": f"{RENEWAL} --column gap=Kesto",
}


@pytest.mark.parametrize("case", DOUBTS)
def test_the_hint_leads_to_the_right_fit(cli, tmp_path, case):
    log, options, hint, lives = DOUBTS[case]
    log.to_csv(tmp_path / "log.csv", index=False)
    first = cli("fit", "lifetime", tmp_path / "log.csv", *shlex.split(options), "--json")
    assert hint in (first.err if first.code else " ".join(first.json["warnings"]))
    mended = shlex.split(COMPLETED.get(case, f"{options} {hint}"))
    fit = cli("fit", "lifetime", tmp_path / "log.csv", *mended, "--json").json
    assert [fit["shape"], fit["scale"], fit["failures"]] == of_lives(lives)


@pytest.mark.parametrize(
    "headings", ["Off,On", "Date Out,Date In", "t0,t1", "Trip time,Return to service", "Start,Loppu"]
)
def test_a_stops_two_moments_are_found_under_any_headings(headings):
    fit = fit_lifetime(table(STOPS, f"Machine,{headings},Type", "machine", "down", "up", "event"))
    assert [fit.shape, fit.scale, fit.failures] == of_lives(BETWEEN)


def test_pms_that_no_row_ends_take_no_time():
    failures, pms = (STOPS[STOPS["event"] == event] for event in ("failure", "PM"))
    parts = ((failures, "down", "failure"), (failures, "up", "repair complete"), (pms, "down", "PM"))
    log = pd.concat(
        table(rows, "Machine,Date", "machine", when).assign(Event=word) for rows, when, word in parts
    )
    fit = fit_lifetime(log)
    pm_before = STOPS["length"].where(STOPS["event"] == "PM", 0).groupby(STOPS["machine"]).shift()
    assert [fit.shape, fit.scale, fit.failures] == of_lives(BETWEEN.assign(life=STOPS["life"] + pm_before))
    assert fit.pm_time is None


@pytest.mark.parametrize("has_flag", [True, False])
def test_a_counter_that_is_read_on_each_cycle(has_flag):
    lives = (FLEET if has_flag else FLEET.assign(event="failure")).assign(life=FLEET["life"] // 10 + 1)
    rows = lives.loc[lives.index.repeat(lives["life"])]
    wear = rows.groupby(level=0).cumcount().to_numpy() + 1
    log = pd.DataFrame({"Tool wear [min]": wear, "s1": np.sin(wear)})
    if has_flag:
        log["Machine failure"] = np.where((wear == rows["life"]) & (rows["event"] == "failure"), "yes", "no")
    fit = fit_lifetime(log)
    assert [fit.shape, fit.scale, fit.failures] == of_lives(lives)
    with pytest.raises(InputError, match="leave out --repair"):
        fit_lifetime(log, repair="minimal")
    assert not warns(fit_lifetime(log, columns={"entry": ""}), "counter")
    assert not warns(fit_lifetime(log.assign(Serial=range(len(log)))), "counter")


def test_faults_whose_names_have_start_and_end_are_failures():
    faults = said(STOPS, "Start failure", "PM").mask(
        (STOPS.index % 3 == 0) & (STOPS["event"] != "PM"), "Drive end failure"
    )
    fit = fit_lifetime(table(STOPS, "Machine,Start,End,Type", "machine", "down", "up", faults))
    assert [fit.shape, fit.scale, fit.failures] == of_lives(BETWEEN)


def test_what_one_look_at_each_unit_found():
    ages, cracked = np.repeat([5, 10, 15, 20], 2), [True, False] * 4
    log = pd.DataFrame(
        {"Age": ages, "Result": np.where(cracked, "cracked", "ok"), "n": [2, 28, 6, 24, 11, 19, 17, 13]}
    )
    right = estimates(fit_lifetime(log.assign(Result=np.where(cracked, "left", "right"))))
    assert warns(fit_lifetime(log), "--column upper=Age")
    for fit in (
        fit_lifetime(log, columns={"upper": "Age"}),
        fit_lifetime(log.rename(columns={"Age": "Inspection age"})),
    ):
        assert [fit.shape, fit.scale, fit.failures] == right


def test_counted_intervals_from_start_to_end():
    log = pd.DataFrame(
        {"Start": ["*", 100, 200, 300], "End": [100, 200, 300, "*"], "Frequency": [6, 14, 17, 9]}
    )
    fit = fit_lifetime(log)
    assert [fit.shape, fit.scale, fit.failures] == estimates(
        fit_lifetime(log.set_axis(["lower", "upper", "count"], axis=1))
    )


def test_named_dates_come_before_a_column_of_ages():
    log = table(FLEET, "In,Out,Age,Type", "began", "down", 30 + FLEET.index, "event")
    fit = fit_lifetime(log, columns={"installed": "In", "removed": "Out"})
    assert [fit.shape, fit.scale, fit.failures] == of_lives(FLEET)


def test_counts_under_other_headings():
    log = table(FLEET, "Hours,Type,Lkm", "life", "event", 1 + FLEET.index % 3)
    assert warns(fit_lifetime(log), "--column count=Lkm")
    for heading in ("Units", "Stück"):
        assert (
            fit_lifetime(log.rename(columns={"Lkm": heading})).failures
            == log["Lkm"][log["Type"] == "failure"].sum()
        )


def test_a_long_silence_before_until_is_pointed_out():
    log = table(STOPS, "Machine,Start,End,Type", "machine", "down", "up", "event")
    assert warns(fit_lifetime(log, until="2024-01-01"), "correct --until")
    assert not warns(fit_lifetime(log, until=END), "correct --until")


def test_one_end_of_intervals_alone_is_pointed_out():
    log = table(FLEET, "alku,loppu", FLEET["life"] // 50 * 50, FLEET["life"] // 50 * 50 + 50)
    for title in log:
        assert warns(fit_lifetime(log, columns={"time": title}), "--column lower=alku --column upper=loppu")


def test_lives_beside_their_dates_are_not_taken_for_stops():
    log = table(STOPS, "Date,Asset,Hours,Type", "down", "machine", STOPS["life"] / 10, "event")
    fit = fit_lifetime(log, repair="renewal")
    assert [fit.shape, 10 * fit.scale, fit.failures] == of_lives(STOPS)


def test_meters_that_ran_before_the_log_began():
    log = table(FLEET, "unit,hours,event", "machine", FLEET["meter"] + 12000, "event")
    for options in ({}, {"since": 12000}):
        fit = fit_lifetime(log, repair="renewal", **options)
        assert [fit.shape, fit.scale, fit.failures] == of_lives(FLEET[FLEET["machine"].duplicated()])
    fit = fit_lifetime(log, repair="renewal", installed=12000)
    assert [fit.shape, fit.scale, fit.failures] == of_lives(FLEET)


def test_observation_from_one_reading_to_another_under_minimal_repair():
    ages = 100 * np.cumsum(np.random.default_rng(0).exponential(size=80)) ** (1 / 1.8)
    seen = ages[(ages > 400) & (ages < 1000)]
    spells = {"entry": [400, *seen], "time": [*seen, 1000], "event": ["F"] * len(seen) + ["S"]}
    expected = estimates(fit_lifetime(pd.DataFrame(spells)))
    new = pd.Timestamp("2020-03-01")
    dates = {"installed": new, "since": new + 400 * HOUR, "until": new + 1000 * HOUR}
    for log, options in (
        ({"meter": ages}, {"since": 400, "until": 1000}),
        ({"meter": seen, "entry": 400}, {"until": "1000"}),
        ({"date": new + pd.to_timedelta(ages, "h")}, dates),
    ):
        fit = fit_lifetime(pd.DataFrame(log), repair="minimal", **options)
        assert [fit.shape, fit.scale, fit.failures] == expected
        assert fit.machine()["age"] == pytest.approx(1000)


DAY = pd.DataFrame(
    [
        ("00:00", "01:00", "failure", "seal"),
        ("03:00", "03:30", "set-up", ""),
        ("05:00", "06:00", "failure", "belt"),
        ("08:00", "10:00", "failure", "seal"),
        ("09:00", "11:00", "failure", "seal"),
        ("15:00", "16:00", "overhaul", ""),
        ("19:00", "", "failure", "seal"),
    ],
    columns=["From", "To", "Type", "Component"],
).assign(Date="2024-05-06")


def test_a_days_stops_worked_out_by_hand():
    whole = fit_lifetime(DAY, family="exponential", until="2024-05-06 23:00")
    assert (whole.failures, whole.mean) == (3, pytest.approx((3.5 + 2 + 4 + 3) / 3))
    assert (whole.repair_time, whole.pm_time) == (pytest.approx((1 + 1 + 3) / 3), 1)
    seal = fit_lifetime(DAY, family="exponential", where={"component": "seal"})
    assert (seal.failures, seal.mean, seal.repair_time, seal.pm_time) == (2, (5.5 + 4 + 3) / 2, 2, 1)


def test_where_that_drops_every_survivor_is_pointed_out():
    log = table(FLEET, "km,mode,event", "life", said(FLEET, "wear", "-", "-"), said(FLEET, "F", "S", "S"))
    assert warns(fit_lifetime(log, where={"mode": "wear"}), "needs the lives that had not failed")
    log = table(STOPS, "Machine,Start,End,Type", "machine", "down", "up", "event")
    assert warns(fit_lifetime(log, where={"Type": "failure"}), "needs the PMs")


def test_a_misspelled_role_is_pointed_out():
    assert warns(fit_lifetime(table(FLEET, "hours,event,cuont", "life", "event", FLEET.index)), "count=cuont")


def test_repair_times_in_another_measure_stay_out_of_the_machine():
    fit = fit_lifetime(table(STOPS, "km between failures,Repair time (h),Type", "life", "length", "event"))
    assert (fit.unit, fit.repair_time, "repair_time" in fit.missing_keys) == ("km", None, True)
    assert warns(fit, "A repair takes 3.105 hours")


def test_data_frames_by_name_are_one_log():
    logs = {
        name: table(STOPS[STOPS["event"] == event], "Asset,Start,End", "machine", "down", "up")
        for name, event in (("a", "failure"), ("b", "PM"))
    }
    fit = fit_lifetime(logs, failure="a", pm="b", installed=BEGINNING, until=END.date())
    assert [fit.shape, fit.scale, fit.failures] == of_lives(FLEET)
    logs["b"]["Asset"] = logs["b"]["Asset"].str.replace("P-", "Pump ")
    with pytest.raises(InputError, match="no machine in common"):
        fit_lifetime(logs, failure="a", pm="b")


CLOCKS = table(STOPS, "time,event", STOPS["down"].dt.time, "event")
MONTHS = table(STOPS, "year,month,event", STOPS["down"].dt.year, STOPS["down"].dt.month, "event")
DATED = table(STOPS, "machine,date,event", "machine", "down", "event")


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (CLOCKS, {"repair": "renewal"}, "times of day"),
        (DAY.drop(columns="Date"), {}, "times of day"),
        (MONTHS, {"repair": "renewal"}, "found no column"),
        (MONTHS, {"repair": "renewal", "columns": {"time": "month"}}, "part of a date"),
        (table(STOPS, "Asset,Downtime (h)", "machine", "length"), {}, "length of a stop"),
        (table(FLEET, "hours,delta", "life", said(FLEET, 1, 0, 0)), {}, "--column event=delta"),
        (pd.DataFrame({"Hours": [500, 700, 300], "Failures": [3, 1, 0]}), {}, "not when each came"),
        (pd.DataFrame({"Installed": ["2024-01-05"] * 2, "Removed": ["2024-03-01", ""]}), {}, "--until"),
        (DATED, {"repair": "renewal", "until": 5000}, "--until must be a date"),
        (DATED, {"repair": "renewal", "until": "2001-01-01"}, "no event lies"),
        (DATED, {"repair": "renewal", "timezone": "Europe/Berlinn"}, "such as Europe/Berlin,"),
        (DATED, {"repair": "renewal", "where": {"machine!=": "P-9"}}, "no row has 'P-9'"),
        (table(FLEET, "hours", "life"), {"until": 500}, "--until has no use"),
        (table(FLEET, "hours", "life"), {"each": True}, "--column machine=NAME"),
        ([table(FLEET, "hours,event", "life", "event"), DATED], {}, "fit them apart"),
        ([DATED.drop(columns="event")] * 2, {"repair": "renewal"}, "--failure .* or --pm"),
        (pd.DataFrame({"Age": [5, 5, 5], "Kesto": [3.5, 9.1, 7.2]}), {}, "time = 'Age'. Not used: 'Kesto'"),
        ([], {}, "at least one"),
    ],
)
def test_what_cannot_be_read_is_refused(log, options, message):
    with pytest.raises(InputError, match=message):
        fit_lifetime(log, **options)
