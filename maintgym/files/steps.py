"""What plans and histories share: a row names one of the problem's jobs, and says whether a PM came first."""

import math
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from maintgym.base.errors import InputError, suggest
from maintgym.files import cells
from maintgym.files.sheets import cell_text
from maintgym.files.table import Table

if TYPE_CHECKING:  # it brings in the model, which a fit does without
    from maintgym.files.loaded import Loaded

JOB_HEADINGS = (
    "job name, jobs; name, job id, job no, job number, id, task, work order, order; production order"
)
PM_HEADINGS = (
    "pm before, pm first, pm done, maintenance, maintenance before, preventive maintenance, maintain, "
    "maintained; service, serviced"
)
PM_WORDS = ("pm", "maintenance", "preventive", "maintain", "service", "wartung")


def indices_by_name(table: Table, role: str, names: Sequence[str]) -> list[int]:
    """For each row, which of `names` it means; -1 on rows that were passed over.

    Spreadsheets turn 007 into 7 and people change case, so a looser match counts if it is the only one.
    """
    readings: tuple[Callable[[str], Hashable], ...] = (_exactly, _loosely, _as_number)
    lookups: list[dict[Hashable, list[int]]] = [{} for _ in readings]
    for index, name in enumerate(names):
        for reading, lookup in zip(readings, lookups, strict=True):
            lookup.setdefault(reading(name), []).append(index)
    indices = [-1] * len(table.rows)
    texts = table.texts(role)
    for row in np.flatnonzero(table.kept):
        matches = (lookup.get(reading(texts[row])) for reading, lookup in zip(readings, lookups, strict=True))
        found = next(filter(None, matches), [])
        if not found and row in table.totals:
            raise table.error(row, role, "is on a row of totals; delete the row")
        if len(found) != 1:
            raise table.error(row, role, f"is not a {role} of the problem; {suggest(texts[row], names)}")
        indices[row] = found[0]
    return indices


def job_indices(table: Table, loaded: "Loaded") -> list[int]:
    """The jobs that the rows mean: by name, or else by another column of the job list or their place."""
    names = [job.name for job in loaded.problem.jobs]
    said = set(np.array(table.texts("job"))[table.kept].tolist())
    if loaded.columns["used"] and said and said.isdisjoint(names):
        others = {f"its column {each.title!r}": list(map(cell_text, each.cells)) for each in loaded.listed}
        for source, aliases in (
            others | {"their place in it": [f"J{n + 1}" for n in range(len(names))]}
        ).items():
            unique = len(set(aliases)) == len(names)
            if unique and said <= set(aliases) and not all(map(str.isdecimal, said)):
                table.notes.append(f"{table.name} does not use the job list's names, but goes by {source}.")
                return indices_by_name(table, "job", aliases)
    return indices_by_name(table, "job", names)


def pm_flags(table: Table) -> list[bool]:
    if "pm" in table:
        flags = table.flags("pm", PM_WORDS)
        table.require(np.isfinite(flags), "pm", "yes or no (1, 0, x or empty)")
        return (flags == 1).tolist()
    for column in table.unused():
        said = [cells.flag(value) for value in column.values]
        if 1 in said and not np.isnan(said).any() and len(table.rows) > 1:
            raise InputError(
                f"{table.name} has no 'pm' column, but {column.title!r} holds yes and no; "
                "head it 'pm' if it marks maintenance, or else add a 'pm' column"
            )
    return [False] * len(table.rows)


def _exactly(name: str) -> str:
    return unicodedata.normalize("NFC", cell_text(name))


def _loosely(name: str) -> str:
    return " ".join(cells.tidy(name).casefold().split())


def _as_number(name: str) -> Hashable:
    value = cells.number(name, ".")
    return name if math.isnan(value) else value
