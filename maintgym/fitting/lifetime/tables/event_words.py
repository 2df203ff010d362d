"""The kinds of event in a failure log, and the words for them. Codes are never guessed."""

import re

import numpy as np

from maintgym.files import cells
from maintgym.files.sheets import Cell, cell_text
from maintgym.files.words import key, words

# In the order in which events of one moment are taken to have happened.
NEW, START, FAILURE, REPAIR, PM, OTHER, SOUND, RUNNING, UNKNOWN, END, FOUND, BETWEEN, BLANK = range(13)
"""START begins observation, and END ends it. A REPAIR is a failure, unless it closes one. SOUND and RUNNING
show a machine working. An inspection FOUND a failure, or placed it BETWEEN two ages."""

FAILURES = (FAILURE, REPAIR, FOUND, BETWEEN)


def _spellings(lists: dict[int, str]) -> dict[str, int]:
    return {key(word): event for event, listed in lists.items() for word in listed.split(",")}


_PLAIN = _spellings(
    {
        NEW: "install, installed, installation, new, commissioned, commissioning, neu, einbau, eingebaut, "
        "inbetriebnahme, mise en service, instalación",
        START: "start, started, begin, start of observation, entry, beginn, anfang, début, inicio",
        FAILURE: "f, fail, fails, failed, failure, fault, breakdown, broke, broken, broke down, dead, death, "
        "replacement, corrective, corrective maintenance, cm, unplanned, unscheduled",
        REPAIR: "repair, repaired",
        PM: "pm, preventive, preventative, preventive maintenance, preventative maintenance, maintenance, "
        "preventive replacement, planned, planned maintenance, scheduled, scheduled maintenance, "
        "service, overhaul",
        SOUND: "ok, good, sound, pass, passed, intact, working, survived, survivor, alive, unfailed, "
        "not failed, did not fail, no failure, no fault, no fault found, no crack, not cracked, "
        "uncracked, none, io, in ordnung, intakt, kein ausfall, nicht ausgefallen",
        RUNNING: "running, still running, in service, in use, up, run, operating, operational, production, "
        "producing, normal, restored, restart, restarted, resumed, back in service, läuft, läuft noch, "
        "in betrieb, produktion, en service, en marche, en servicio, operando",
        END: "c, s, censored, censor, right, right censored, suspended, suspension, end, ended, retired, "
        "end of observation, end of test, ende, zensiert, censuré, censurado, censura",
        FOUND: "left, left censored, found failed, found broken, found cracked, linkszensiert",
        BETWEEN: "interval, interval censored, intervallzensiert",
    }
)
# These count only where the user has named no value for the event.
_FURTHER = _spellings(
    {
        FAILURE: "down, trip, tripped, exact, uncensored, died, cracked, crack, worn out, defect, defective, "
        "worn, fractured, emergency, reactive, bd, forced outage, defekt, kaputt, ausgefallen, nio, "
        "ungeplant, korrektiv, correctif, corrective, correctivo, corretiva, correttiva, correctief, "
        "défaillant, défaillance, fallo, storing",
        PM: "ppm, routine, overhauled, serviced, revision, überholung, geplant, präventiv, préventif, "
        "préventive, preventivo, preventiva, preventief",
        END: "active, withdrawn, runout, still in service, still working",
        OTHER: "idle, standby, break, lunch, lunch break, meeting, training, cleaning, waiting, inspection, "
        "starved, blocked, off, holiday, weekend, shift change, recovering, reading, meter reading, "
        "material shortage, pause, reinigung, leerlauf, inspektion, materialmangel",
    }
)
_DENIAL = re.compile(r"\b(no|not|non|without|false|kein\w*|nicht|ohne|sans|sin)\b", re.IGNORECASE)
_BY_PLAN = words("planned scheduled routine periodic regular weekly monthly quarterly annual yearly")
_LACK = re.compile(r"(no|waiting for|lack of|kein\w*) (material|order|operator|staff|personal|auftrag)\w*")
_UNPLANNED = re.compile(
    r"\b(un-?planned|unscheduled|corrective|emergency|ungeplant|außerplan)", re.IGNORECASE
)


def plain_meaning(cell: Cell, heading: str) -> int:
    """What a cell says beyond doubt, under this heading."""
    text, answers = cell_text(cell), yes_or_no(heading)
    if not text:
        return BLANK
    is_answer = answers and np.isnan(cells.number(text, ".")) and not np.isnan(cells.flag(text))
    if answers and is_answer and (key(text) != "f" or answers[0] == FAILURE):
        return answers[int(cells.flag(text))]
    return _PLAIN.get(key(text), UNKNOWN)


def further_meaning(cell: Cell) -> int:
    """What a cell says in rarer words, or in a phrase such as `Bearing failure`."""
    text = cell_text(cell)[:100]
    if key(text) in _FURTHER:
        return _FURTHER[key(text)]
    if _LACK.fullmatch(text.casefold()):
        return OTHER
    if _DENIAL.search(text):
        return UNKNOWN
    said = words(text)
    if "setup" in said and "failure" not in said:
        return OTHER
    if said & {"preventive", "preventively", "pm"} or (
        "maintenance" in said and not _UNPLANNED.search(text) and "failure" not in said
    ):
        return PM
    if _UNPLANNED.search(text) or (said & {"failure", "repair"} and "planned" not in said):
        return FAILURE
    return PM if said & _BY_PLAN and said & {"service", "overhaul", "replacement", "removed"} else UNKNOWN


def meaning(cell: Cell, heading: str) -> int:
    plain = plain_meaning(cell, heading)
    return further_meaning(cell) if plain == UNKNOWN else plain


def yes_or_no(heading: str) -> tuple[int, int] | None:
    """The events that no and yes stand for, under a heading that asks a question."""
    said = words(heading) - {"is", "was", "flag", "indicator", "machine", "y", "n", "per", "yes", "id"}
    if said in ({"censored"}, {"suspended"}, {"right", "censored"}, {"running"}):
        return FAILURE, END
    if said in ({"event"}, {"failure"}, {"observed"}, {"event", "observed"}, {"cracked"}, {"broken"}):
        return SOUND, FAILURE
    if said and said <= {"planned", "scheduled", "pm", "preventive", "maintenance"}:
        return FAILURE, PM
    return None
