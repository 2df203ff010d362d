"""When each row's event began and how long it lasted, by dates or by a meter."""

from collections.abc import Sequence

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files.table import Floats, Times
from maintgym.fitting.lifetime.histories.timeline import Clock
from maintgym.fitting.lifetime.tables.beside_dates import MOMENT_ROLES, is_dated
from maintgym.fitting.lifetime.tables.measures import amounts, converted, rate
from maintgym.fitting.lifetime.tables.reading import HOUR
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source, name_of
from maintgym.fitting.moments import start_and_end


def times_of(source: Source, options: LogOptions) -> tuple[Floats, Times, Clock | None]:
    """When each row's event began, how long it lasted, and by what clock; None in a list of installations."""
    table, roles = source.table, source.roles
    meter = next((role for role in ("time", "gap") if role in table), None)
    if meter and "duration" in table:
        roles.drop("end", "end_day")
    if meter == "time" and "end" not in table:
        roles.drop(*MOMENT_ROLES)
    start, end = start_and_end(table, options.zone, may_be_open=True)
    if start is not None and start.unit and not start.dated and (not meter):
        raise InputError(
            f"{table.name}: {table['start' if 'start' in table else 'date'].title!r} holds times of day, "
            "and no column has their dates; "
            "name it with --column date=NAME"
        )
    length = _lengths(source, start, end, options)
    if meter:
        reading = amounts(table, meter, options.unit)
        table.require(reading.values >= 0, meter, "a running time from 0 up, or a date")
        source.order = None if start is None or meter != "gap" else np.argsort(start.values, kind="stable")
        return reading.values, length, Clock(reading.unit, False, False)
    if start is None and end is not None and end.dated and "duration" in table:
        began = end.values - np.nan_to_num(converted(length, "seconds", table.name).values)
        table.require(np.isfinite(began), "end", "a date")
        start = end._replace(values=began)
    if start is None:
        return np.zeros(len(table.rows)), length, None
    if start.dated:
        return start.values / HOUR, length, Clock("hours", True, True)
    first = "start" if "start" in table else "date"
    table.require(start.values >= 0, first, "a running time from 0 up, or a date")
    return start.values, length, Clock(amounts(table, first, options.unit).unit or length.unit, False, True)


def _lengths(source: Source, start: Times | None, end: Times | None, options: LogOptions) -> Times:
    """By the stop's end if that is exact, and else by its duration."""
    table = source.table
    if start is not None and end is not None:
        span = end.values - start.values
        if "duration" not in table or (
            not source.roles.is_chosen("duration") and (not start.unit or np.nansum(span % (24 * HOUR)))
        ):
            source.roles.drop("duration")
            if source.roles.is_end_guessed:
                table.notes.append(
                    f"{table['end'].title!r} is taken as the end of each stop; "
                    "if it is not, say --column end= (with no name)."
                )
            unit = "hours" if start.unit else amounts(table, "end", options.unit).unit
            return Times(np.where(span >= 0, span / HOUR if start.unit else span, np.nan), unit)
    source.roles.drop("end", "end_day")
    if "duration" not in table:
        return Times(np.zeros(len(table.rows)), None)
    length, title = amounts(table, "duration", options.unit), table["duration"].title
    if is_dated(source.roles) and not source.roles.has("time", "gap") and rate(length.unit, "hours") is None:
        raise InputError(f"{table.name}: {title!r} has no unit of time; say --unit minutes or --unit hours")
    return Times(np.where(length.values >= 0, length.values, np.nan), length.unit)


def shared_clock(sources: Sequence[Source], clocks: Sequence[Clock]) -> Clock:
    if not clocks:
        raise InputError(
            f"{name_of(sources)}: found no column of dates or meter readings; say --column time=NAME"
        )
    if len({clock.dated for clock in clocks}) > 1 or len({"gap" in source.table for source in sources}) > 1:
        raise InputError(
            f"{name_of(sources)} count time differently: by dates, by a meter, or from event to event. "
            "Name a column of the same kind in each, with --column time=NAME once for each heading"
        )
    unit = next((clock.unit for clock in clocks if clock.unit), None)
    return Clock(unit, clocks[0].dated, any(clock.runs_in_stops for clock in clocks))
