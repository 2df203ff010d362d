"""The headings of failure logs. A column gets a role by its heading's words and by what its cells hold."""

from typing import NamedTuple

from maintgym.files.header import Layout
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.log_rows import MACHINE_HEADINGS
from maintgym.fitting.moments import DATE_PARTS

# This finds the header row and the sheet, and lists the roles that `--column` takes.
FAILURE_LOG = Layout(
    "log of failures",
    {
        "time": "life, lifetime, age, time to failure, ttf, [failure run operating cumulative] time, "
        "[run operating] hours, days, minutes, weeks, months, years, miles, km, cycles, life duration",
        "event": "event type, status, failed, failure, censored; type, state, outcome, kind, action, code",
        "machine": MACHINE_HEADINGS,
        "date": "timestamp, [event failure] date",
        "start": "[down failure stop date time] start, [down] from",
        "end": "[down failure stop date time] end, [down] until, to",
        "duration": "[down failure stop repair] duration, down time, repair time",
        "gap": "time between failures, tbf, up time",
        "installed": "[date] installed",
        "removed": "[date] removed",
        **dict.fromkeys(("end_day", "lower", "upper", "entry", "count", "component", *DATE_PARTS), ""),
        **dict.fromkeys(("failures", "survivors", "inspected", "censored_time"), ""),
    },
    needs=[
        *(["event", role] for role in ("time", "date", "duration", "gap", "day")),
        *(["start", role] for role in ("end", "duration")),
        *(["date", role] for role in ("duration", "machine")),
        ["lower", "upper"],
        ["installed", "removed"],
    ],
    is_log=True,
    by_cells=True,
)


class Rule(NamedTuple):
    """A role goes to the free column of one of these `kinds` whose heading fits the earliest phrase.

    A heading fits if it has all the words of the phrase, and none of `unless`. After `=`, it may have no
    other words either, but for a unit, or `ID` and `name`.
    """

    role: str
    kinds: tuple[Kind, ...]
    phrases: str
    unless: str = ""


DATES, CLOCKS, NUMBERS, TEXT = (Kind.DATES,), (Kind.CLOCKS,), (Kind.NUMBERS,), (Kind.TEXT,)
LENGTHS = NUMBERS + CLOCKS

PARTS = [
    Rule("year", NUMBERS, "=year, =yyyy, =yr, year start, year failure"),
    Rule("month", NUMBERS + TEXT, "=month, =mm, =mo, month start, month failure", "days"),
    Rule("day", NUMBERS, "=day, =dd, =dy, =tag, day month, day start, day failure", "week"),
]

_NOT_WHEN = "due planned scheduled next modified updated exported printed previous"
_ENDS = (
    "down end, failure end, repair end, actual end, end, until, =to, to date, to time, down to, restored, "
    "up, completed"
)
_STARTS = (
    "failure start, down start, stop start, down from, failure, down, reported, actual start, start, from, "
    "stop, trip, event"
)
_A_LENGTH = "duration hours minutes run operating life age between ttf tbf ttr total lost elapsed since"

# `stop` and `mended` end a stop that has another start. The roles with `_clock` hold times of day.
MOMENTS = [
    Rule(
        "installed",
        DATES,
        "installed, commissioned, built, manufactured, purchased, fitted, inservice",
        "restored",
    ),
    Rule("removed", DATES, "removed, retired, scrapped, replaced"),
    Rule("lower", DATES, "lower, previous inspection, previous ok, previous good"),
    Rule("upper", DATES, "upper, found"),
    Rule("end", DATES, _ENDS, _NOT_WHEN),
    Rule("start", DATES, _STARTS, _NOT_WHEN),
    Rule("stop", DATES, "stop, =start, start date, start time, repair", _NOT_WHEN),
    Rule("date", DATES, "=date, =timestamp, =time, date time, date, timestamp, *", _NOT_WHEN),
    Rule("end_clock", CLOCKS, _ENDS, f"{_NOT_WHEN} {_A_LENGTH} uptime"),
    Rule("start_clock", CLOCKS, f"{_STARTS}, clock, =time", f"{_NOT_WHEN} {_A_LENGTH} downtime"),
    Rule("start_clock", CLOCKS, "clock, =start, =hhmm, =hhmmss"),
    Rule("end_clock", CLOCKS, "=end"),  # `Hora fin` has a word for hours, and is no length
    Rule("stop_clock", CLOCKS, "stop, =start, start time", f"{_NOT_WHEN} {_A_LENGTH}"),
]

# Failures and survivors as two lists of ages, side by side.
FAILURE_AGES = Rule("time", NUMBERS, "failure", "censored not between")
SURVIVOR_AGES = Rule("censored_time", NUMBERS, "censored, suspended, suspensions, survivors, survived")

_NO_AGE = "cost labour work planned waiting response rate per speed remaining mtbf mttr"
AMOUNTS = [
    Rule(
        "entry",
        LENGTHS,
        "entry, trunc, truncation, truncated, start age, start observation, start meter, initial age, =tl",
    ),
    Rule("installed", NUMBERS, "installed, fitted", "year since cost count"),
    Rule("removed", NUMBERS, "removed", "year cost count"),
    Rule(
        "lower",
        LENGTHS,
        "lower, =left, =l, =xl, =ltime, age from, previous pass, =time1, left time, interval start, "
        "inspection start, previous inspection, "
        "previous inspected, previous ok, previous good, previous working",
        "since",
    ),
    Rule(
        "upper",
        LENGTHS,
        "upper, =right, =r, =u, =xr, =rtime, age to, =time2, right time, interval end, inspection end, "
        "found failure, "
        "=found, "
        "first failure, first bad",
    ),
    Rule("inspected", NUMBERS, "inspected, examined, tested"),
    Rule(
        "survivors",
        NUMBERS,
        "survivors, surviving, survived, suspensions, suspended, censored, not failure, not cracked, "
        "uncracked, unfailed, sound, =ok, =good, =passed",
        "time hours days age",
    ),
    Rule(
        "failures",
        NUMBERS,
        "failures, =failure, counted failure, cracked, =broken",
        "time hours days age between",
    ),
    Rule("count", NUMBERS, "=count, =frequency, =freq"),
    Rule("copies", NUMBERS, "=quantity, =n, =piece, counted"),
    Rule(
        "gap",
        LENGTHS,
        "between, tbf, since previous failure, since failure, since repair, =since previous, uptime, "
        "interarrival, interfailure, =gap",
        "cost",
    ),
    Rule(
        "duration",
        LENGTHS,
        "downtime, down duration, failure duration, stop duration, down, ttr, repair time, repair duration, "
        "repair hours, repair minutes, repair days, =mttr, lost time, lost minutes, lost hours, "
        "stop minutes, "
        "stop hours, maintenance duration",
        "cost start end from until",
    ),
    Rule("end", NUMBERS, "=end, =until, =to, =end time, =stop, down end, failure end, restored"),
    Rule("start", NUMBERS, "=start, =from, =start time, down start, down from, failure start, stop start"),
    Rule(
        "time",
        LENGTHS,
        "=time, life, ttf, time failure, age, operating hours, operating time, run hours, run time, "
        "cumulative, meter, odometer, mileage, survival, since new, since overhaul, time service, =tsn, "
        "=usage, =distance, run, operating, "
        "=duration",
        _NO_AGE,
    ),
    Rule("time", LENGTHS, "=, measure, =t, =length, =date, =timestamp, state end time", _NO_AGE),
]

_NO_NAME = "type group class category status state failure model cost operator quantity count description"
_MACHINES = (
    "machine, tag, functional location, functional loc, techn platz, serial, vin, tail, fleet, rig, =unit, "
    "truck, pump, press, turbine, compressor, generator, "
    "aircraft, plane, bus, crane, robot, conveyor, kiln, loom, mill, lathe, workcentre, system, engine, "
    "vehicle, device, station, line, floc, wtg, genset, locomotive, pumpe, presse, ofen, kompressor"
)
LABELS = [
    Rule(
        "component",
        TEXT,
        "component, subsystem, assembly, failure part, replaced part, =part, =comp",
        "cost id",
    ),
    Rule("component", TEXT + NUMBERS, "=component"),
    Rule("machine", TEXT + NUMBERS, ", ".join(f"={name.strip(' =')}" for name in _MACHINES.split(","))),
    Rule("machine", TEXT, _MACHINES, _NO_NAME),
    Rule("machine", TEXT, "=machine description, =id, =name"),
    Rule("machine", NUMBERS, "=id"),
]

EVENT_PHRASES = (
    "=event, event type, =status, =failure, =censored, =suspended, =observed, event observed, =type, =state, "
    "=outcome, =kind, =action, =code, censored, status, failure, event, state, type, result, category, "
    "reason, "
    "mode, =pm, =planned, =scheduled, =preventive, =cracked, =broken, =death, =dead, =e"
)
