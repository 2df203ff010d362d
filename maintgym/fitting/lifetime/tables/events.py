"""What each row of a failure log records: by its event word, by the user's naming, or by its table's name."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from maintgym.base.errors import InputError, some
from maintgym.files import cells
from maintgym.files.read_table import FILTERED_OUT
from maintgym.files.sheets import cell_text
from maintgym.files.table import Column, Indices, Mask, Table
from maintgym.files.words import key, words
from maintgym.fitting.cell_kinds import NO_VALUE, Kind, sample
from maintgym.fitting.lifetime.tables.event_words import (
    BETWEEN,
    BLANK,
    END,
    FAILURE,
    FAILURES,
    FOUND,
    NEW,
    OTHER,
    PM,
    REPAIR,
    RUNNING,
    SOUND,
    START,
    UNKNOWN,
    further_meaning,
    meaning,
    plain_meaning,
    yes_or_no,
)
from maintgym.fitting.lifetime.tables.sources import Source, holding, name_of, no_such_value
from maintgym.fitting.log_rows import as_option, looks_like_names

Named = Mapping[int, Sequence[str]]
FLAGS = {FAILURE: "--failure", PM: "--pm", OTHER: "--other"}
_TABLE_NAMES = (
    (END, r"suspen|censor|surviv|running|in service|zensiert"),
    (FAILURE, r"unplanned|unscheduled|corrective|fail|fault|breakdown|repai?r|ausf[aä]|st(ö|oe)r|panne|\bcm"),
    (PM, r"\bpms?\b|prevent|maint|wartung|service|overhaul|replace|renew|planned|entretien|wechsel|tausch"),
    (FAILURE, r"down|stop|outage|stillst"),
)
_WHEN = ("time", "start", "end", "date", "day", "gap", "removed", "upper")
_OVER = words("end completed restored cleared")
_GROUPS = {
    "failure": FAILURES,
    "PM": (PM,),
    "start": (NEW, START),
    "other": (OTHER, SOUND, RUNNING, UNKNOWN, END),
}


def classify_events(sources: Sequence[Source], named: Named, *, are_lives: bool) -> None:
    """Set each source's `events`, and leave out the rows of other components."""
    _check_named(sources, named)
    for source in sources:
        table = source.table
        called = [event for event, values in named.items() if _is_called(source, values)]
        if called or "event" not in table or _says_nothing(source, named):
            source.roles.drop("event")
            event = called[0] if called else _event_of_table(source, sources, are_lives)
            source.events = np.full(len(table.rows), event)
        else:
            source.events = _events_of_rows(source, named, are_lives)
        if "component" in table:  # an overhaul or an end that names no component is of them all
            source.beside &= ~table["component"].blank | np.isin(source.events, FAILURES)
        source.beside &= table.kept
        table.skip(source.beside, FILTERED_OUT)


def listed(table: Table, rows: Mask) -> list[str]:
    """The distinct events of these rows."""
    column = table["event"]
    return sorted({cell_text(column.values[code])[:30] for code in np.unique(column.codes[rows])})


def events_understood(sources: Sequence[Source]) -> dict[str, list[str]]:
    """The values, or the tables, that were taken for each kind of event."""
    found: dict[str, list[str]] = {group: [] for group in _GROUPS}
    for source in sources:
        for group, events in _GROUPS.items():
            rows = source.table.kept & np.isin(source.events, events)
            if "event" in source.table:
                found[group] += listed(source.table, rows)
            elif rows.any() and len(sources) > 1:
                found[group].append(source.names[0])
    return {group: list(dict.fromkeys(values))[:50] for group, values in found.items() if values}


def _is_called(source: Source, values: Sequence[str]) -> bool:
    table = source.table
    names = [value for value in values if value.casefold() in map(str.casefold, source.names)]
    return any("event" not in table or not holding(table["event"], name).any() for name in names)


def _check_named(sources: Sequence[Source], named: Named) -> None:
    columns = [source.table["event"] for source in sources if "event" in source.table]
    flags: dict[str, str] = {}
    for event, values in named.items():
        for value in values:
            if (flag := flags.setdefault(value.casefold(), FLAGS[event])) != FLAGS[event]:
                raise InputError(f"{flag} and {FLAGS[event]} name the same value; give each its own")
            if any(_is_called(source, [value]) for source in sources):
                continue
            if not columns:
                raise InputError(
                    f"{name_of(sources)}: found no event column to look for {value!r} in, and no table of "
                    "that name; name the column with --column event=NAME"
                )
            if not any(holding(column, value)[column.codes].any() for column in columns):
                fault = no_such_value(name_of(sources), columns, value)
                raise InputError(f"{fault} (--column event=NAME names another column)")


def _says_nothing(source: Source, named: Named) -> bool:
    """Whether the column is something like a status that is `Closed` throughout."""
    column = source.table["event"]
    if source.roles.is_chosen("event") or source.roles.kind("event") is not Kind.TEXT or column.blank.any():
        return False
    values = [column.values[code] for code in np.unique(column.codes)[:2]]
    is_named = any(cells.same_value(values[0], value) for listed in named.values() for value in listed)
    is_plain = key(column.title) == "event" or "failure" in words(column.title)
    return len(values) == 1 and not is_named and not is_plain and meaning(values[0], column.title) == UNKNOWN


def _event_of_table(source: Source, sources: Sequence[Source], are_lives: bool) -> int:
    """What every row of a table without an event column is."""
    table = source.table
    if source.roles.has("failures", "censored_time") or not source.roles.has(*_WHEN):
        return FAILURE  # such rows say by their columns what they are, or only when a machine was installed
    if len(sources) > 1 and "upper" not in table:
        title = next((table[role].title for role in ("start", "date", "time") if role in table), "")
        for text in (source.names[0], title):
            for event, pattern in _TABLE_NAMES:
                if re.search(pattern, re.sub(r"[\W_\d]+", " ", text).casefold()):
                    return event
        if len({tuple(key(column.title) for column in other.table.columns) for other in sources}) > 1 or (
            not are_lives and "machine" in table and not source.roles.has("end", "duration")
        ):
            name = source.names[0]
            raise InputError(
                f"{table.name} has no event column, and its name does not say what its rows are; "
                f"say --failure {name!r} or --pm {name!r}, or name the column with --column event=NAME"
            )
    if "event" not in source.roles.barred:
        _doubt_that_all_failed(table, are_lives)
    return FAILURE


def _doubt_that_all_failed(table: Table, are_lives: bool) -> None:
    for column in table.unused():
        texts = {cell_text(cell) for cell in sample(column)}
        meanings = {meaning(text, "") for text in texts if len(text) > 1}
        is_flag = 1 < len(texts) + column.blank.any() <= 4 and all(
            np.isfinite(cells.flag(text)) or text in ("-1", "2") for text in texts
        )
        telling = {PM, END, SOUND, RUNNING} if are_lives else {PM, END, SOUND}
        if (is_flag and are_lives) or (meanings & telling and len(texts) <= 12):
            raise InputError(
                f"{table.name} has no event column, but {column.title!r} holds {some(sorted(texts))}. "
                "If that "
                f"tells failures from other rows, say --column {as_option('event', column.title)}; if every "
                "row is a failure, say --column event= (with no name)"
            )
    if "upper" in table:  # an open upper age marks a survivor
        return
    labels = (column for column in looks_like_names(table) if len(np.unique(column.codes)) <= 12)
    few = [repr(column.title) for column in labels if are_lives or not re.search(r"\d", column.text(0))]
    hint = (
        f" If {' or '.join(few[:3])} tells failures from other rows, say --column event=NAME." if few else ""
    )
    what = "life that has ended is taken as" if are_lives else "row is taken as"
    table.notes.append(f"{table.name} has no event column, so every {what} a failure.{hint}")


def _events_of_rows(source: Source, named: Named, are_lives: bool) -> Indices:
    table, column = source.table, source.table["event"]
    matches = {
        event: rows
        for event, values in named.items()
        if (rows := np.logical_or.reduce([holding(column, value) for value in values])).any()
    }
    events = _meanings(column, matches)
    if FAILURE not in matches and source.roles.kind("event") is Kind.TEXT:
        said = words(column.title)
        has_stops = not are_lives and source.roles.has("end", "duration")
        # Under `Fault`, or as the reason for a stop, any other text tells what failed.
        if "failure" in said or (has_stops and (said & {"reason", "mode", "category"} or matches)):
            is_none = [
                bool(NO_VALUE.fullmatch(cell_text(cell))) or cells.flag(cell) == 0 for cell in column.values
            ]
            events[np.isin(events, (UNKNOWN, BLANK)) & is_none] = FAILURE if has_stops else BLANK
            events[events == UNKNOWN] = FAILURE
            matches[BLANK] = events == BLANK
    found = events[column.codes]
    rows = table.kept & ~source.beside
    if FAILURE not in matches and (unknown := rows & (found == UNKNOWN)).any():
        mend = ""
        if source.roles.kind("event") is Kind.TEXT:
            mend = ", or say --column event= (with no name) if every row is a failure"
        elif "failure" in words(column.title) and len(column.values) > 3:
            mend = f"; but if it counts failures, say --column {as_option('failures', column.title)}"
        raise table.error(
            int(unknown.argmax()),
            "event",
            f"is not a known event word, and codes are never guessed. The column holds "
            f"{some(listed(table, rows))}; name failures with --failure VALUE, and PMs with --pm VALUE{mend}",
        )
    kinds = set(np.unique(found[rows]).tolist())
    if matches.keys() & {FAILURE, BLANK} and kinds == {FAILURE, BLANK}:
        found[found == BLANK] = SOUND
        table.notes.append(f"Rows with an empty {column.title!r} are taken not to be failures.")
    elif are_lives and BLANK in kinds and kinds - {BLANK} and kinds <= {BLANK, END, SOUND, RUNNING}:
        found[found == BLANK] = FAILURE
        table.notes.append(f"Rows with an empty {column.title!r} are taken to be failures.")
    table.require(found != BLANK, "event", "an event")
    return found


def _meanings(column: Column, named: Mapping[int, Mask]) -> Indices:
    """The event of each of the column's values."""
    events = np.array([plain_meaning(value, column.title) for value in column.values], dtype=np.intp)
    answers = yes_or_no(column.title)
    if answers and all(cells.flag(value) == 1 or not cell_text(value) for value in column.values):
        events[events == BLANK] = answers[0]  # only one answer is marked, as with x
    for event, matches in named.items():
        # To name a word that is known anyway can only mean: this one, and no other.
        alike = np.isin(events, (FAILURE, REPAIR) if event == FAILURE else event)
        if (alike & matches).any():
            events[alike] = UNKNOWN
    for index in np.flatnonzero(events == UNKNOWN).tolist():
        further = further_meaning(column.values[index])
        is_open = further not in named or further == OTHER
        if is_open and plain_meaning(column.values[index], column.title) == UNKNOWN:
            events[index] = further
    _mark_ends_of_stops(column, events)
    for event, matches in named.items():
        # What an inspection found is a failure already, and its time stays unknown.
        events[matches & ~(np.isin(events, (FOUND, BETWEEN)) & (event == FAILURE))] = event
    return events


def _mark_ends_of_stops(column: Column, events: Indices) -> None:
    """`Breakdown end` is no second failure. It closes one, and beside `PM start` so does `PM end`."""
    if len(column.values) > 50:  # free text
        return
    said = [words(cell_text(value)[:100]) for value in column.values]
    for index in np.flatnonzero(np.isin(events, (FAILURE, PM))).tolist():
        if said[index] & _OVER and (said[index] - _OVER) | {"start"} in said:
            events[index] = RUNNING
        elif said[index] & _OVER and events[index] == FAILURE:
            events[index] = REPAIR
