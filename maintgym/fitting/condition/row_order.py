"""Conditions that come from how a table was sorted, or from a column that was left unused."""

from collections.abc import Iterator

import numpy as np

from maintgym.files.table import Column, Indices
from maintgym.fitting.cell_kinds import Kind, kind_of
from maintgym.fitting.condition.chain import Chain, Expectation, expect
from maintgym.fitting.condition.series import Series
from maintgym.fitting.condition.time_log import TimeLog
from maintgym.fitting.log_rows import as_option, joint_groups, looks_like_names

_FEWEST_STEPS = 20
_NOT_IN_ORDER = "the rows seem not to be in running order."


def doubt_of_order(log: TimeLog, series: Series, chain: Chain) -> str | None:
    """A sentence on why the rows seem sorted by something other than time, if they do."""
    if log.is_timed:
        return None
    if _is_sorted_by_time_taken(log, series):
        return f"The times only rise or only fall down the table, so {_NOT_IN_ORDER}"
    if chain.states == 1:
        return None
    states = expect(chain, series).passed.smoothed.argmax(axis=1)
    changes = np.flatnonzero((np.diff(states, prepend=states[0]) != 0) & ~log.first)
    for column in [*log.table.unused(), *_planned_parts(log)]:
        edges = _edges_of_blocks(column.codes[log.index], log.machine)
        if len(edges) and len(changes) and (_lie_at(changes, edges) or _differ_by_block(series, edges)):
            return (
                f"The table is sorted by {column.title!r}, and the speed changes just where that does, "
                f"so {_NOT_IN_ORDER}"
            )
    if 0 < len(changes) < chain.states and not log.first[1:].any():
        return f"Each speed fills one block of the table and never comes again, so {_NOT_IN_ORDER}"
    return None


def about_labels(log: TimeLog, found: Expectation) -> Iterator[str]:
    """Unused columns that explain the conditions, name machines, or could put the rows in order."""
    table, states = log.table, found.passed.smoothed.argmax(axis=1)
    names = looks_like_names(table)
    for column in _planned_parts(log) if found.chain.states > 1 else ():
        if _explains(column, log.index, states):
            yield (
                f"The conditions go with {column.title!r}, so they may be errors in the planned times, "
                "and no wear. To fit a time for each part, say --column nominal= (with no name)."
            )
    for column in names if found.chain.states > 1 else ():
        if _explains(column, log.index, states):
            yield (
                f"The conditions go with the unused column {column.title!r}. "
                "If that names products or machines, they "
                f"are no wear: say --column {as_option('part', column.title)} or --column "
                f"{as_option('machine', column.title)}."
            )
            return
    if "machine" not in table and (few := [c for c in names if _looks_like_machines(c)]):
        yield (
            f"All jobs are taken to be of one machine; if {few[0].title!r} names machines, "
            f"say --column {as_option('machine', few[0].title)}."
        )
    for column in table.unused() if not log.is_timed else ():
        if kind_of(column) is Kind.DATES:
            yield (
                f"The rows are taken to be in running order; to sort them by {column.title!r}, "
                f"say --column {as_option('date', column.title)}."
            )
            return


def _looks_like_machines(column: Column) -> bool:
    return (
        len(column.values) <= 50
        and kind_of(column) is Kind.TEXT
        and any(char.isdigit() for char in column.text(0))
    )


def _is_sorted_by_time_taken(log: TimeLog, series: Series) -> bool:
    sequence = np.cumsum(log.first, dtype=np.intp)[series.measured]
    groups = joint_groups(sequence, log.part[series.measured])
    for times in (log.actual[series.measured], series.log_time[series.measured]):
        steps = np.diff(times.round(9))[np.diff(groups) == 0]
        rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
        if (
            "batch" not in log.table
            and rises + falls >= _FEWEST_STEPS
            and min(rises, falls) <= 0.02 * (rises + falls)
        ):
            return True
    return False


def _planned_parts(log: TimeLog) -> list[Column]:
    """The column of parts, unless a time is fitted for each, which would take up their differences."""
    return [log.table["part"]] if "part" in log.table and log.nominal is not None else []


def _edges_of_blocks(labels: Indices, machine: Indices) -> Indices:
    """Where the label changes, if each fills one block of a machine's rows."""
    labels = joint_groups(machine, labels)
    edges = np.flatnonzero(np.diff(labels)) + 1
    return edges if len(edges) == labels.max() and len(edges) < len(labels) / 10 else edges[:0]


def _differ_by_block(series: Series, edges: Indices) -> bool:
    """Whether a few blocks account for most of the spread. Fatigue can then take the place of some steps."""
    times, block = (
        series.log_time[series.measured],
        np.searchsorted(edges, np.flatnonzero(series.measured), "right"),
    )
    means = np.bincount(block, times) / np.bincount(block).clip(1)
    return bool(len(edges) < 10 and np.var(times - means[block]) < 0.2 * np.var(times))


def _lie_at(changes: Indices, edges: Indices) -> bool:
    return bool(np.isin(changes, np.r_[edges - 1, edges, edges + 1]).mean() >= 0.8)


def _explains(column: Column, rows: Indices, states: Indices) -> bool:
    """Whether a few labels tell the condition of nearly every job."""
    labels = joint_groups(column.codes[rows])
    if labels.max() >= max(2, np.count_nonzero(np.diff(states)) / 5, min(10, len(rows) / 20)):
        return False
    together = np.zeros((labels.max() + 1, states.max() + 1))
    np.add.at(together, (labels, states), 1)
    missed, missed_blindly = (
        len(rows) - hits for hits in (together.max(axis=1).sum(), together.sum(axis=0).max())
    )
    return bool(missed < 0.1 * missed_blindly)
