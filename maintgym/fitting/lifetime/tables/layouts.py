"""Whether a table's rows are lives or events, and so which of the roles that were found are used."""

from itertools import permutations

import numpy as np
import pandas as pd

from maintgym.base.errors import InputError
from maintgym.files import cells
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
_SAMPLED_ROWS, _SAMPLED_COLUMNS = 300, 20


def holds_lives(source: Source, options: LogOptions, *, is_alone: bool) -> bool:
    """Whether each row is a life, rather than an event of a machine. Roles without a use are dropped."""
    roles, table = source.roles, source.table
    _settle_inspections(roles)
    _check_chained_ages(roles)
    _settle_lone_moments(roles, is_alone)
    is_meter = "time" in table and is_dated(roles) and settle_amount_beside_dates(roles, options)
    is_register = "installed" in table and not is_alone
    if not (
        roles.has("time", "gap", "upper", "removed", "start", "date", "day") or is_dated(roles) or is_register
    ):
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
    elif _is_age_at_inspection(roles):
        roles.move("time", "upper")
    is_counted = roles.has("failures") or (roles.has("count", "copies") and not roles.has("event", "machine"))
    if is_counted and not roles.has("time") and roles.kind("start") is roles.kind("end") is Kind.NUMBERS:
        roles.move("start", "lower")
        roles.move("end", "upper")
    if not roles.has("upper"):
        roles.drop("lower")


def _is_age_at_inspection(roles: Roles) -> bool:
    """Whether each row is one look at units that are not named, so that a failure lies anywhere before it."""
    if (
        not roles.has("time")
        or not roles.has("event")
        or roles.is_chosen("time")
        or roles.has("machine", "failures")
    ):
        return False
    said = roles.said("time")
    return "inspection" in said and not said & {"since", "after", "failure"}


def _check_chained_ages(roles: Roles) -> None:
    """Survival packages give a row for each stretch of a history, from one age to another."""
    if (
        roles.has("gap")
        or roles.is_chosen("time")
        or is_dated(roles)
        or (roles.has("time") and says_life(roles))
    ):
        return
    table, role_of = roles.table, {index: role for role, index in roles.taken.items()}
    numeric = [index for index, kind in enumerate(roles.kinds) if kind is Kind.NUMBERS][:_SAMPLED_COLUMNS]
    ages = {
        index: np.array([cells.number(column.values[code], ".") for code in column.codes[:_SAMPLED_ROWS]])
        for index, column in ((index, table.columns[index]) for index in numeric)
    }
    for first, last in permutations(numeric, 2):
        follows = ages[first][1:] == ages[last][:-1]
        is_chain = (ages[first] < ages[last]).all() and follows.sum() >= max(5, 0.2 * len(follows))
        if not is_chain or len(set(ages[last][:-1][follows])) < 5 or follows.all():
            continue
        pair = (role_of.get(first), role_of.get(last))
        if (
            pair[1] in ("time", "removed")
            or pair == ("lower", "upper")
            or (pair[1] == "end" and not roles.has("time"))
        ):
            return
        entry, time = (table.columns[index].title for index in (first, last))
        raise InputError(
            f"{table.name}: many a row's {entry!r} is the {time!r} of the row before. If a machine was "
            f"watched from one age to the other, say --column {as_option('entry', entry)} --column "
            f"{as_option('time', time)}; if it was new at the first, give the two the roles 'installed' and "
            "'removed'; or name another column of lives with --column time=NAME"
        )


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
    if roles.has("upper", "survivors", "inspected", "censored_time") or (
        "removed" in table and "installed" in table
    ):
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
    if roles.is_chosen("installed") and roles.is_chosen("removed") and not roles.is_chosen("time"):
        roles.drop("time")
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
