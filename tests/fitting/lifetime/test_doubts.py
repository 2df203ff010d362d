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


@pytest.mark.parametrize("headings", ["Off,On", "Date Out,Date In", "t0,t1", "Trip time,Return to service"])
def test_a_stops_two_moments_are_found_under_any_headings(headings):
    fit = fit_lifetime(table(STOPS, f"Machine,{headings},Type", "machine", "down", "up", "event"))
    assert [fit.shape, fit.scale, fit.failures] == of_lives(BETWEEN)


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
        ([], {}, "at least one"),
    ],
)
def test_what_cannot_be_read_is_refused(log, options, message):
    with pytest.raises(InputError, match=message):
        fit_lifetime(log, **options)
