"""Reading a failure log of any layout."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, some
from maintgym.files.read_table import ReadOptions
from maintgym.fitting.cell_kinds import Kind
from maintgym.fitting.lifetime.histories.read import read_histories
from maintgym.fitting.lifetime.left_out import about_left_out
from maintgym.fitting.lifetime.lives.read import read_lives
from maintgym.fitting.lifetime.tables.event_words import FAILURE, PM, REPAIR
from maintgym.fitting.lifetime.tables.events import classify_events, listed
from maintgym.fitting.lifetime.tables.layouts import holds_lives
from maintgym.fitting.lifetime.tables.measures import heading_unit
from maintgym.fitting.lifetime.tables.reading import Reading
from maintgym.fitting.lifetime.tables.sources import LogOptions, Source, name_of, open_sources

_AMOUNTS = ("time", "gap", "duration", "start", "end", "lower", "upper", "entry", "installed", "removed")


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
        source.table.notes += about_left_out(source, are_lives=kinds[0])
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
        + ("" if "machine" in sources[0].table else " If they are machines, say --column machine=NAME.")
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
