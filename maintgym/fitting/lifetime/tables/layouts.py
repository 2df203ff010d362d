"""Whether a table's rows are lives or events, and so which of the roles that were found are used."""

import numpy as np
import pandas as pd

from maintgym.base.errors import InputError
from maintgym.files.table import Table
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.lifetime.tables.beside_dates import (
    MOMENT_ROLES,
    is_dated,
    machine_codes,
    says_life,
    settle_amount_beside_dates,
    share_falling,
)
from maintgym.fitting.lifetime.tables.roles import Roles
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source
from maintgym.fitting.log_rows import as_option

_INSPECTIONS = ("lower", "upper", "survivors", "inspected")


def holds_lives(source: Source, options: LogOptions, *, is_alone: bool) -> bool:
    """Whether each row is a life, rather than an event of a machine. Roles without a use are dropped."""
    roles, table = source.roles, source.table
    _settle_inspections(roles)
    _settle_lone_moments(roles, is_alone)
    is_meter = "time" in table and is_dated(roles) and settle_amount_beside_dates(roles, options)
    is_register = "installed" in table and not is_alone
    if not roles.has("time", "gap", "upper", "removed", "start", "date", "day") and not is_register:
        raise _no_time(table)
    lives = not is_meter and _are_lives(roles, options)
    source.are_gaps = "gap" in table and (lives or "time" not in table)
    if lives:
        _keep_roles_of_lives(roles)
        if not roles.has("time", "upper", "removed"):
            raise _no_time(table)
    else:
        roles.drop("copies", "removed", *_INSPECTIONS)
        roles.move("failures", "count")
        roles.drop("gap" if "time" in table else "time")
    roles.check_rivals()
    return lives


def _settle_inspections(roles: Roles) -> None:
    """`lower` and `upper` need each other or a `time`, and as dates they need an installation."""
    if not roles.has("installed"):
        if roles.kind("lower") is Kind.DATES:
            roles.drop("lower")
        if roles.kind("upper") is Kind.DATES:
            roles.move("upper", "date")
    if roles.has("lower"):
        roles.move("date" if roles.kind("lower") is Kind.DATES else "time", "upper")
    elif roles.kind("upper") in (Kind.NUMBERS, Kind.CLOCKS) and not roles.is_chosen("upper"):
        roles.move("time", "lower")
    if (
        roles.has("failures")
        and not roles.has("time")
        and roles.kind("start") is roles.kind("end") is Kind.NUMBERS
    ):
        roles.move("start", "lower")
        roles.move("end", "upper")
    if not roles.has("upper"):
        roles.drop("lower")


def _settle_lone_moments(roles: Roles, is_alone: bool) -> None:
    """An end, a removal or an installation without its counterpart is when the row's event happened."""
    if roles.has("removed") and not roles.has("installed"):
        if is_dated(roles):
            roles.drop("removed")
        roles.move("removed", "start" if roles.kind("removed") is Kind.DATES else "time")
    if roles.has("end") and not roles.has("start", "date", "day"):
        if roles.has("installed"):
            roles.move("end", "removed")
        elif roles.kind("end") is Kind.NUMBERS and roles.has("entry"):
            roles.move("end", "time")
        elif roles.kind("end") is Kind.DATES and not roles.has("duration"):
            roles.move("end", "start")
    if is_alone and not roles.has("time", "gap", "upper", "removed", *MOMENT_ROLES):
        roles.move("installed", "start")


def _are_lives(roles: Roles, options: LogOptions) -> bool:
    table = roles.table
    if roles.has("upper", "survivors", "inspected") or ("removed" in table and "installed" in table):
        return True
    if "gap" in table and not roles.is_chosen("time") and (options.repair is None or roles.is_chosen("gap")):
        roles.drop("time")
    if "time" not in table and "gap" not in table:
        return "installed" in table and _has_one_row_a_life(roles, options)
    if options.repair is None:
        return True
    if "time" in table and says_life(roles) and not roles.is_chosen("time"):
        falling = share_falling(table.durations("time").values[table.kept], machine_codes(table)[table.kept])
        if 0 < falling < 1 or ("machine" not in table and np.isnan(falling)):
            roles.move("time", "gap")
    return "time" not in table and options.repair == "renewal"


def _has_one_row_a_life(roles: Roles, options: LogOptions) -> bool:
    """Beside the date of installation, another date ends a life, unless machines come again unrenewed."""
    table = roles.table
    last = next((role for role in ("start", "date") if roles.kind(role) is Kind.DATES), None)
    if last is None or ("end" in table and "machine" not in table):
        return False
    lives = pd.DataFrame({"machine": machine_codes(table), "new": table["installed"].codes})[table.kept]
    if lives.duplicated().any() if "machine" in table else options.repair:
        return False
    roles.move(last, "removed")
    return True


def _keep_roles_of_lives(roles: Roles) -> None:
    table = roles.table
    roles.move("gap", "time")
    roles.move("copies", "count")
    if "upper" in table:
        roles.drop("time", "removed")
    if "time" in table or ("upper" in table and roles.kind("upper") is not Kind.DATES):
        roles.drop("installed", "removed")
    if (
        "time" in table
        and roles.kind("start") is Kind.NUMBERS
        and "entry" not in table
        and "end" not in table
    ):
        title = table["start"].title
        table.notes.append(
            f"{title!r} is not used; if it is the age at which observation began, "
            f"say --column {as_option('entry', title)}."
        )
    if "failures" in table:
        roles.drop("count")
    if "failures" in table and not roles.has(*_INSPECTIONS):
        raise InputError(
            f"{table.name}: {table['failures'].title!r} counts failures, but not when each came, "
            "which a lifetime needs. "
            "If so many units failed at just that age, "
            f"say --column {as_option('count', table['failures'].title)}"
        )
    roles.drop(*MOMENT_ROLES)


def _no_time(table: Table) -> InputError:
    titles = ", ".join(repr(column.title[:40]) for column in table.columns[:20] if column.title)
    aside = f" ({table['duration'].title!r} is taken as the length of a stop)" if "duration" in table else ""
    return InputError(
        f"{table.name}: found no column of lives, meter readings or dates{aside}. It has {titles}. Name a "
        "life, reading or date with --column time=NAME; a stop with --column start=NAME and end=NAME or "
        "duration=NAME; or the ages of two inspections with --column lower=NAME and upper=NAME"
    )
