"""What each row of a failure log records. Words are understood; codes are never guessed."""

from typing import Any

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files import cells
from maintgym.files.sheets import Cell, cell_text
from maintgym.files.table import Indices, Mask, Table
from maintgym.files.words import key

# In the order in which events of one moment are taken to have happened.
START, FAILURE, PM, END, UNKNOWN, BLANK = range(6)

_WORDS = {
    key(word): event
    for event, words in {
        START: "start, started, begin, install, installed, installation, new, commissioned",
        FAILURE: "f, fail, fails, failed, failure, fault, breakdown, broke, broken, broke down, dead, death, "
        "repair, repaired, replacement, corrective, corrective maintenance, cm, unplanned, unscheduled",
        PM: "pm, preventive, preventative, preventive maintenance, preventative maintenance, maintenance, "
        "preventive replacement, planned, planned maintenance, scheduled, scheduled maintenance, "
        "service, overhaul",
        END: "c, s, censored, censor, right censored, suspended, suspension, end, ended, end of observation, "
        "running, still running, working, survived, alive, in service, ok, unfailed, not failed, no failure",
    }.items()
    for word in words.split(",")
}


def classify_events(table: Table, failure: Any, pm: Any) -> Indices:
    """Each row's event. `failure` and `pm` name further values, each one or a list."""
    column = table["event"]
    events = np.array([_meaning(value, key(column.title)) for value in column.values], dtype=np.intp)
    given = {FAILURE: failure, PM: pm}
    if all(cells.flag(value) == 1 or not cell_text(value) for value in column.values):
        # Only one answer is marked, as with x, so an empty cell is the other.
        events[events == BLANK] = _meaning("no", key(column.title))
    named = {event: table.matching(column, values) for event, values in given.items() if values is not None}
    if len(named) == 2 and (named[FAILURE] & named[PM]).any():
        raise InputError("--failure and --pm name the same value; give each its own")
    for event, matches in named.items():
        # To name a word that is known anyway can only mean: this one, and no other.
        if (events[matches] == event).any():
            events[events == event] = UNKNOWN
    for event, matches in named.items():
        events[matches] = event
    unnamed = (events == FAILURE) & ~named.get(FAILURE, np.False_)
    if (
        unnamed.any()
        and len({key(cell_text(column.values[i])) for i in np.flatnonzero(events == FAILURE).tolist()}) > 1
    ):
        words = listed(table, (events == FAILURE)[column.codes])
        table.notes.append(f"The events {words} all count as failures; to choose, name each with --failure.")
    found = events[column.codes]
    if failure is None and (unknown := table.kept & (found == UNKNOWN)).any():
        raise table.error(
            int(unknown.argmax()),
            "event",
            f"is not a known event word, and codes are never guessed. The column holds "
            f"{listed(table, table.kept)}; name failures with --failure VALUE, and PMs with --pm VALUE",
        )
    if failure is not None and set(found[table.kept].tolist()) == {FAILURE, BLANK}:
        # A column in which only the failures are marked.
        found[found == BLANK] = UNKNOWN
        table.notes.append(f"Rows with an empty {column.title!r} are taken not to be failures.")
    table.require(found != BLANK, "event", "an event")
    return found


def listed(table: Table, rows: Mask) -> str:
    """The distinct events of these rows, for a message."""
    column = table["event"]
    texts = sorted({cell_text(column.values[code])[:30] for code in np.unique(column.codes[rows])})
    return ", ".join(map(repr, texts[:8])) + (", ..." if len(texts) > 8 else "")


def _meaning(cell: Cell, heading: str) -> int:
    text = cell_text(cell)
    # Yes and no mean something only under a heading that asks a question.
    answers = {"censored": (FAILURE, END), "suspended": (FAILURE, END)}.get(heading)
    if heading in ("event", "failed", "failure", "fail"):
        answers = (END, FAILURE)
    if not text:
        return BLANK
    if key(text) in _WORDS and not (key(text) == "f" and answers and answers[0] == FAILURE):
        return _WORDS[key(text)]
    if answers and np.isnan(cells.number(text, ".")) and not np.isnan(said := cells.flag(text)):
        return answers[int(said)]
    return UNKNOWN
