"""Which machine each row is of, through all the tables of a log."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from maintgym.base.errors import InputError, some
from maintgym.files.table import Floats, Indices
from maintgym.fitting.lifetime.tables.event_words import FAILURES
from maintgym.fitting.lifetime.tables.reading import shared_names
from maintgym.fitting.lifetime.tables.sources import Source, name_of
from maintgym.fitting.log_rows import group_column, note_pooled_machines


def machines_of(sources: Sequence[Source], times: Sequence[Floats]) -> tuple[Indices, list[str]]:
    groups = [group_column(source.table, "machine") for source in sources]
    nameless = [source for source in sources if "machine" not in source.table]
    for source in nameless:
        if "machine" not in source.roles.barred:
            note_pooled_machines(source.table)
    if not nameless:
        machine, names = shared_names(groups)
        _check_same_machines(sources, machine, names)
        return machine, names
    if len(nameless) < len(sources):
        raise InputError(
            f"{nameless[0].table.name} has no machine column, though another table has; "
            "name it with --column machine=NAME"
        )
    if not _are_of_different_machines(sources, times):
        return np.concatenate([codes for codes, _ in groups]), ["the machine"]
    names = [source.names[0] for source in sources]
    sources[0].table.notes.append(
        f"Each table is taken as one machine, as their times overlap: {some(names)}."
    )
    return np.repeat(np.arange(len(sources)), [len(time) for time in times]), names


def _check_same_machines(sources: Sequence[Source], machine: Indices, names: list[str]) -> None:
    """Failures and PMs whose machines are spelled differently would never meet."""
    kept = np.concatenate([source.table.kept for source in sources])
    failed = np.concatenate([np.full(len(s.events), np.isin(s.events, FAILURES).any()) for s in sources])
    failing, others = (np.unique(machine[kept & rows]) for rows in (failed, ~failed))
    if len(others) and len(lone := np.setdiff1d(failing, others)):
        listed = some([names[index] for index in lone])
        if len(lone) == len(failing):
            raise InputError(
                f"{name_of(sources)} have no machine in common: one has {listed}, and another "
                f"{some([names[index] for index in others])}; spell them alike, "
                "or check --column machine=NAME"
            )
        sources[0].table.notes.append(
            f"Only the table of failures has {listed}; check the names in the others."
        )


def _are_of_different_machines(sources: Sequence[Source], times: Sequence[Floats]) -> bool:
    """Tables of failures that cover the same time are a sheet for each machine, not one for each year."""
    spans = sorted(
        (np.nanmin(time[s.table.kept]), np.nanmax(time[s.table.kept]))
        for s, time in zip(sources, times, strict=True)
        if np.isin(s.events[s.table.kept], FAILURES).any()
    )
    overlap = any(later[0] < earlier[1] for earlier, later in pairwise(spans))
    if overlap and len(spans) < len(sources):
        raise InputError(
            f"{name_of(sources)} do not say which machine each row is of; give each a machine column"
        )
    return overlap
