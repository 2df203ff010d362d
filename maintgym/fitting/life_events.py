"""What each row of a failure log records. Words are understood; codes are never guessed."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from maintgym.files import cells
from maintgym.files.header import key
from maintgym.files.sheets import Cell, as_cell, cell_text
from maintgym.files.table import Indices, Mask, Table
from maintgym.model.errors import InputError, suggest

# In the order in which events of one moment are taken to have happened.
START, FAILURE, PM, END, UNKNOWN, BLANK = range(6)

_WORDS = {
    key(word): event
    for event, words in {
        START: "start, started, begin, install, installed, installation, new, commissioned",
        FAILURE: "f, fail, fails, failed, failure, fault, breakdown, broke, broken, broke down, dead, death, "
        "repair, repaired, replacement, corrective, corrective maintenance, cm, unplanned, unscheduled",
        PM: "pm, preventive, preventative, preventive maintenance, preventative maintenance, maintenance, "
        "preventive replacement, planned, planned maintenance, scheduled, scheduled maintenance, service, overhaul",
        END: "c, s, censored, censor, right censored, suspended, suspension, end, ended, end of observation, "
        "running, still running, working, survived, alive, in service, ok, unfailed, not failed, no failure",
    }.items()
    for word in words.split(",")
}


def classify_events(table: Table, failure: Any, pm: Any) -> Indices:
    """Each row's event. Values named by `failure` or `pm` take the place of the usual words for it."""
    column = table["event"]
    events = np.array([_meaning(value, key(column.title)) for value in column.values], dtype=np.intp)
    named: dict[int, Mask] = {}
    for event, flag, given in ((FAILURE, "--failure", failure), (PM, "--pm", pm)):
        if given is not None:
            named[event] = _named(table, flag, given)
            events[events == event] = UNKNOWN
    if len(named) == 2 and (named[FAILURE] & named[PM]).any():
        raise InputError("--failure and --pm name the same value; give each its own")
    for event, matches in named.items():
        events[matches] = event
    found = events[column.codes]
    if failure is None and (unknown := table.kept & (found == UNKNOWN)).any():
        raise table.error(
            int(unknown.argmax()),
            "event",
            f"is not a known event word, and codes are never guessed. The column holds {listed(table, table.kept)}; "
            "say which mean a failure with --failure VALUE, and which a PM with --pm VALUE",
        )
    if failure is not None and set(found[table.kept].tolist()) == {FAILURE, BLANK}:
        # A column in which only the failures are marked.
        found[found == BLANK] = UNKNOWN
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


def _named(table: Table, flag: str, given: Any) -> Mask:
    column = table["event"]
    matches = np.zeros(len(column.values), dtype=bool)
    for value in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        text = cell_text(as_cell(value))
        same = np.array([cells.same_value(cell, text) for cell in column.values], dtype=bool)
        if not same[column.codes].any():
            hint = suggest(text, filter(None, map(cell_text, column.values[:1000])))
            raise InputError(
                f"{table.name}: no row has {flag} {text!r} in the column {column.title!r}; {hint}"
            )
        matches |= same
    return matches
