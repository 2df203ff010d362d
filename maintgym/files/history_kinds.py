"""What each row of a shop's history is about: an attempt, a set-up, a PM or a repair."""

import numpy as np

from maintgym.files.loaded import Loaded
from maintgym.files.sheets import cell_text
from maintgym.files.table import Table
from maintgym.files.words import key, words
from maintgym.model.history import Kind

_ATTEMPT = "job attempt run production work order processing operation retry resume"
# The first that shares a word with a text is its meaning. A failure is a repair or a failed attempt.
_MEANINGS = {
    meaning: set(listed.split())
    for meaning, listed in {
        "idle": "idle wait waiting break pause lunch",
        "repair": "repair corrective cm unplanned unscheduled emergency down",
        "failure": "failure interrupted aborted",
        "pm": "pm maintenance preventive service",
        "setup": "setup",
        "job": _ATTEMPT,
    }.items()
}


def row_kinds(table: Table, loaded: Loaded, pms: list[bool]) -> tuple[list[Kind], list[bool]]:
    """Each row's kind, and whether that calls it a failed attempt. Rows of idle time are set aside.

    A kind stands in a column for it, or in place of a job. A PM flag without a job is a PM.
    """
    names = {key(job.name) for job in loaded.problem.jobs}
    _settle_columns(table, names)
    blank = [""] * len(table.rows)
    said, jobs = (table.texts(role) if role in table else blank for role in ("kind", "job"))
    meanings = []
    for at, (word, job) in enumerate(zip(said, jobs, strict=True)):
        meaning = _meaning(word)
        if word and meaning is None and table.kept[at]:
            raise table.error(at, "kind", "is none of job, setup, pm and repair")
        if not word and key(job) not in names and not any(map(str.isdigit, job)):
            meaning = _meaning(job)
        meanings.append(meaning or ("pm" if pms[at] and not job else "job"))
    table.skip(np.array(meanings) == "idle", "the machine is idle")
    attempted = {job for job, meaning in zip(jobs, meanings, strict=True) if meaning == "job"}
    failed = [
        meaning == "failure" and key(job) in names and (job not in attempted or _is_of_an_attempt(word))
        for meaning, word, job in zip(meanings, said, jobs, strict=True)
    ]
    kinds: dict[str, Kind] = {"repair": "repair", "failure": "repair", "pm": "pm", "setup": "setup"}
    return [
        "job" if own else kinds.get(each, "job") for each, own in zip(meanings, failed, strict=True)
    ], failed


def _settle_columns(table: Table, names: set[str]) -> None:
    """The cells tell better than a heading: `Task` may hold kinds, and `Event` may hold jobs."""
    if "kind" in table and "job" not in table and not names.isdisjoint(map(key, table.texts("kind"))):
        table.roles = {"job" if role == "kind" else role: index for role, index in table.roles.items()}
    if "kind" in table:
        return
    for index, column in enumerate(table.columns):
        meanings = {_meaning(text) for text in map(cell_text, column.values) if text}
        if (
            index not in table.roles.values()
            and None not in meanings
            and meanings & {"pm", "repair", "setup"}
        ):
            table.roles = {**table.roles, "kind": index}
            return


def _meaning(text: str) -> str | None:
    said = {key(text), *words(text)}
    return next((meaning for meaning, known in _MEANINGS.items() if said & known), None)


def _is_of_an_attempt(text: str) -> bool:
    """`failed` and `aborted run` are, while `failure` and `breakdown` may be the stop after one."""
    return key(text) in ("failed", "interrupted", "aborted") or bool(words(text) & _MEANINGS["job"])
