"""Which columns of a failure log say when: whole timestamps, or dates and times of day in parts."""

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files.words import key, words
from maintgym.fitting.cell_kinds import (
    Kind,
    as_clocks,
    as_dates,
    has_times_of_day,
    sampled_moments,
    sampled_numbers,
)
from maintgym.fitting.lifetime.tables import headings
from maintgym.fitting.lifetime.tables.measures import unit_in
from maintgym.fitting.lifetime.tables.roles import TIME_OF_DAY, Roles, said_by

_MOMENT_WORDS = words(
    "date timestamp time start end from until to stop failure down installed removed completed restored"
)
_OF_A_DATE = words("date timestamp installed removed")
_OF_A_STOP = words("start end from until to stop restored completed")
_NO_END = words(
    "due planned scheduled next modified updated exported printed previous reported entered logged"
)
_OF_A_LENGTH = words("life age run operating duration hours")


def find_date_roles(roles: Roles) -> None:
    """Settle `start` and `end`, and the `date` and `end_day` that times of day need."""
    _find_date_parts(roles)
    _spell_out_dates(roles)
    _spell_out_clocks(roles)
    has_day = "day" in roles.taken or Kind.DATES in roles.kinds
    if roles.kind("time") is Kind.DATES or (
        roles.kind("time") is Kind.CLOCKS and has_day and not roles.said("time") & _OF_A_LENGTH
    ):
        roles.move("time", "start")
        roles.barred.add("time")
    for role in ("start", "end"):
        if roles.kind(role) is Kind.CLOCKS:
            roles.move(role, f"{role}_clock")
    roles.apply(headings.MOMENTS)
    _place_stop(roles, "start", "end", "stop")
    _place_stop(roles, "start_clock", "end_clock", "stop_clock")
    if not has_day and "end_clock" not in roles.taken and not roles.is_chosen("start_clock"):
        roles.drop("start_clock")  # such as 01:30 under `time`, which may be a length
    _join_clocks(roles)
    _pair_dates(roles)
    if roles.kind("start") is Kind.DATES:
        roles.drop("start" if roles.is_chosen("date") and not roles.is_chosen("start") else "date")


def _find_date_parts(roles: Roles) -> None:
    """A year, a month and a day make a date, whatever else the day was said to be."""
    before, table = dict(roles.taken), roles.table
    if "time" in before and key(table["time"].title) in ("day", "tag", "month", "year"):
        roles.drop("time")
    roles.apply(headings.PARTS)
    years = sampled_numbers(table["year"]) if "year" in table else np.zeros(1)
    is_whole = {"year", "month", "day"} <= roles.taken.keys() and np.all(sampled_numbers(table["day"]) <= 31)
    if is_whole and (Kind.DATES not in roles.kinds or "year" in before):
        _find_time_of_day(roles)
        return
    if is_whole or np.all((years > 1900) & (years < 2100)):
        for role in ("year", "month", "day")[: 2 + bool(is_whole)]:  # they are no ages
            if role in table and roles.taken[role] in roles.chosen:
                raise InputError(
                    f"{table.name}: {table[role].title!r} is part of a date. Name its three parts with "
                    "--column year=NAME, month=NAME and day=NAME, or a whole date with --column date=NAME"
                )
            if role in table:
                roles.kinds[roles.taken[role]] = Kind.EMPTY
    table.roles = before


def _find_time_of_day(roles: Roles) -> None:
    for role, titles in TIME_OF_DAY.items():
        columns = roles.table.columns
        found = [index for index in roles.free([Kind.NUMBERS]) if key(columns[index].title) in titles.split()]
        if role not in roles.taken and not found:
            return
        roles.taken.setdefault(role, *found[:1])


def _spell_out_dates(roles: Roles) -> None:
    for index, column in enumerate(roles.table.columns):
        said = words(column.title)
        if roles.kinds[index] is not Kind.NUMBERS or unit_in(column.title):
            continue
        if said & _MOMENT_WORDS or index in roles.chosen:
            # Starts and ends in whole numbers are a running clock; as days they would hold no time of day.
            is_timestamp = said & _OF_A_STOP and np.any(sampled_numbers(column) % 1)
            is_date = said & _OF_A_DATE or roles.taken.get("date") == index
            if dates := as_dates(column, serial=bool(is_date or is_timestamp)):
                roles.respell(index, dates, Kind.DATES)


def _spell_out_clocks(roles: Roles) -> None:
    """Beside dates that lack them, times of day may be written as plain numbers."""
    table = roles.table
    days = [column for column, kind in zip(table.columns, roles.kinds, strict=True) if kind is Kind.DATES]
    if "hour" in table or not ("day" in table or (days and not any(map(has_times_of_day, days)))):
        return
    for index, column in enumerate(table.columns):
        said, is_hour = said_by(column.title), key(column.title) in TIME_OF_DAY["hour"].split()
        is_time = is_hour or (said <= _MOMENT_WORDS | {"clock"} and said & (_OF_A_STOP | {"time"}))
        is_time = is_time or key(column.title) in ("hhmm", "hhmmss")
        if roles.kinds[index] is Kind.NUMBERS and is_time and (clocks := as_clocks(column, hours=is_hour)):
            roles.respell(index, clocks, Kind.CLOCKS)


def _place_stop(roles: Roles, start: str, end: str, stop: str) -> None:
    """`Stop` after `Start` is an end; before it, it is a machine that stopped and started again."""
    taken = roles.taken
    if stop in taken and start in taken and end not in taken and end not in roles.barred:
        if "stop" in roles.said(stop) and taken[stop] < taken[start] and not roles.is_chosen(start):
            taken[stop], taken[start] = taken[start], taken[stop]
        roles.move(stop, end)
    roles.move(stop, start)


def _pair_dates(roles: Roles) -> None:
    """Under whatever headings, two moments of which one always follows soon are a stop's start and end."""
    table, free = roles.table, roles.free([Kind.DATES])
    known = [role for role in ("start", "date", "end") if roles.kind(role) is Kind.DATES]
    is_start_settled = known == ["start", "date"] and not free and _may_be_an_end(roles, "date")
    if is_start_settled:
        known, free = ["start"], [roles.taken["date"]]
    if (
        len(known) != 1
        or len(free) != 1
        or roles.has("installed", "removed", "end_day")
        or "end" in roles.barred
    ):
        return
    if roles.kind("start") is Kind.CLOCKS or said_by(table.columns[free[0]].title) & _NO_END:
        return
    pair = [roles.taken[known[0]], free[0]]
    times = sampled_moments([table.columns[index] for index in pair])
    if np.nansum(np.sign(times[1] - times[0])) < 0 and not is_start_settled:
        pair, times = pair[::-1], times[::-1]
    spans = (times[1] - times[0])[np.isfinite(times).all(axis=0)]
    if (
        len(spans) < 3
        or np.mean(spans < 0) > 0.05
        or not 0 < np.median(spans) < 0.1 * np.ptp(times[0][np.isfinite(times[0])])
    ):
        return
    roles.drop(known[0])
    roles.taken.update(start=pair[0], end=pair[1])
    roles.is_end_guessed = True


def _may_be_an_end(roles: Roles, role: str) -> bool:
    return not roles.is_chosen(role) and has_times_of_day(roles.table[role])


def _join_clocks(roles: Roles) -> None:
    """A time of day takes the place of the start or the end, whose date becomes its day."""
    table = roles.table
    dates = next((table[role] for role in ("start", "date") if role in table), None)
    if dates and has_times_of_day(dates) and "end_clock" not in table and not roles.is_chosen("start_clock"):
        roles.drop("start_clock")
    for role, day in (("start", "date"), ("end", "end_day")):
        if f"{role}_clock" in table and role in table:
            roles.drop(day)
            roles.move(role, day)
        roles.move(f"{role}_clock", role)
