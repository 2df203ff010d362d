"""Reading a failure log of any layout."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, some
from maintgym.files.read_table import ReadOptions
from maintgym.files.words import words
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.lifetime.histories.read import read_histories
from maintgym.fitting.lifetime.lives.read import read_lives
from maintgym.fitting.lifetime.tables.event_words import FAILURE, PM, REPAIR
from maintgym.fitting.lifetime.tables.events import classify_events, listed
from maintgym.fitting.lifetime.tables.layouts import holds_lives
from maintgym.fitting.lifetime.tables.measures import heading_unit
from maintgym.fitting.lifetime.tables.reading import Reading
from maintgym.fitting.lifetime.tables.roles import said_by
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source, name_of, open_sources
from maintgym.fitting.log_rows import as_option, looks_like_names

_AMOUNTS = ("time", "gap", "duration", "start", "end", "lower", "upper", "entry", "installed", "removed")
_MATTERS = {
    "tell which lives had not ended": words("censored suspended"),
    "count equal rows": words("count frequency quantity") | {"counted"},
    "hold PMs, which belong on rows of their own": words("pm preventive overhaul"),
}


def read_log(
    log: Any, sheets: Any, reading: ReadOptions, options: LogOptions
) -> tuple[list[Source], Reading]:
    named = [value for values in options.named.values() for value in values]
    sources = open_sources(log, sheets, reading, named)
    kinds = [holds_lives(source, options, is_alone=len(sources) == 1) for source in sources]
    if len(set(kinds)) > 1:
        lives, events = (sources[kinds.index(kind)].table.name for kind in (True, False))
        raise InputError(f"{lives} has a row for each life, and {events} one for each event; fit them apart")
    classify_events(sources, options.named, are_lives=kinds[0])
    _check_components(sources, are_lives=kinds[0])
    found = read_lives(sources, options) if kinds[0] else read_histories(sources, options)
    for source in sources:
        _note_several_failures(source, options)
        _note_unused(source, are_lives=kinds[0])
    if options.unit and not any(map(_has_plain_numbers, sources)):
        sources[0].table.notes.append(f"--unit {options.unit} is not used, as the log states its own units.")
    return sources, found


def _has_plain_numbers(source: Source) -> bool:
    roles = (role for role in _AMOUNTS if source.roles.kind(role) is Kind.NUMBERS)
    return any(not heading_unit(source.table[role].title, source.table[role].unit) for role in roles)


def _check_components(sources: Sequence[Source], *, are_lives: bool) -> None:
    """A new belt does not renew the seal, so a log of several components is several logs."""
    found: dict[str, str] = {}
    renewed = False
    for source in sources:
        if "component" in source.table:
            codes, names = source.table.groups("component")
            rows = source.table.kept & (codes >= 0)
            found |= {names[code].casefold(): names[code] for code in np.unique(codes[rows])}
            renewed |= len(np.unique(codes[rows & (source.events == PM)])) > 1
    if len(found) < 2:
        return
    listing = f"several components ({some(list(found.values()))})"
    if renewed and len(sources) > 1 and not are_lives:
        raise InputError(
            f"{name_of(sources)} hold {listing}, which are replaced one by one; select one with "
            "--where component=NAME, or fit the machine as a whole with --column component= (with no name)"
        )
    sources[0].table.notes.append(
        f"The log holds {listing}, which are fitted as one; to fit one alone, say --where component=NAME."
    )


def _note_several_failures(source: Source, options: LogOptions) -> None:
    table = source.table
    if "event" not in table or table.roles["event"] == table.roles.get("component"):
        return
    values = listed(table, table.kept & np.isin(source.events, (FAILURE, REPAIR)))
    named = {value.casefold()[:30] for value in options.named.get(FAILURE, ())}
    if len({value.casefold() for value in values}) > 1 and any(
        value.casefold() not in named for value in values
    ):
        table.notes.append(
            f"The events {some(values)} all count as failures; to choose, name each with --failure, "
            "or name the rest with --pm or --other."
        )


def _note_unused(source: Source, *, are_lives: bool) -> None:
    """Columns that look as if they mattered."""
    table = source.table
    for index in source.roles.chosen - {*table.roles.values()}:
        title, rows = table.columns[index].title, "lives" if are_lives else "events"
        table.notes.append(
            f"The column {title!r} was named, but has no use among these {rows} with the others found."
        )
    if not are_lives and "date" in table and not {"start", "time", "gap"} & {*table.roles}:
        for index in source.roles.free([Kind.CLOCKS]):
            title = table.columns[index].title
            table.notes.append(
                f"The column {title!r} is not used; if it is the time of day, "
                f"say --column {as_option('start', title)}, "
                f"or if it is the length of a stop, --column {as_option('duration', title)}."
            )
    for column in table.unused():
        for purpose, said in _MATTERS.items():
            if said_by(column.title) & said and not column.blank.all() and not source.roles.barred:
                table.notes.append(f"The column {column.title!r} is not used, though it may {purpose}.")
    if are_lives or "machine" not in table:
        return
    machine = table["machine"].codes[table.kept]
    for column in looks_like_names(table):
        is_place = words(column.title) & words("machine line station workcentre site plant")
        pairs = np.unique(machine * len(column.values) + column.codes[table.kept])
        if is_place and len(pairs) >= 1.5 * len(np.unique(machine)):
            table.notes.append(
                f"One {table['machine'].title!r} has several values of {column.title!r}. "
                "If those are different "
                f"machines, this fit is wrong: say --column {as_option('machine', column.title)} --column "
                f"{as_option('machine', table['machine'].title)}."
            )
