"""A log of processing times, from a table to jobs in running order."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files.header import Layout
from maintgym.files.read_table import ReadOptions, read_table
from maintgym.files.steps import PM_HEADINGS, PM_WORDS
from maintgym.files.table import Floats, Indices, Mask, Table, Times
from maintgym.files.units import SECONDS_IN
from maintgym.fitting.log_rows import MACHINE_HEADINGS, group_column, joint_groups
from maintgym.fitting.moments import DATE_PARTS, start_and_end

TIME_LOG = Layout(
    "log of processing times",
    {
        "actual": "actual time, actual duration, actual processing time, actual run time, real time, "
        "observed, observed time, measured; duration, processing time, run time, elapsed, elapsed time, "
        "cycle time, time taken, minutes, hours, seconds",
        "start": "start time, start timestamp, started, started at, begin, begin time, actual start, "
        "[actual] start date time; start date, from, start hours",
        "end": "end time, end timestamp, ended, ended at, finish, finish time, finished, finished at, stop, "
        "stop time, complete timestamp, completed at, completion time, actual end, actual finish, "
        "[actual] end date time; end date, until, end hours",
        "date": "timestamp, datetime, production date, work date; start date",
        "end_day": "; end date",
        **dict.fromkeys(DATE_PARTS[:3], ""),
        "nominal": "nominal time, nominal duration, planned, planned time, planned duration, standard time, "
        "std time, target time, expected time; standard, target, expected, estimate",
        "part": "part no, part number, part id, product, item, article, sku; part desc, part description, "
        "part name, part type, job type",
        "quantity": "qty, qty completed, quantity completed, completed qty, qty produced, good qty; "
        "pieces, pcs, units",
        "machine": MACHINE_HEADINGS,
        "batch": "batch id, batch no, batch number; lot, lot no, lot id",
        "pm": PM_HEADINGS,
    },
    needs=[["actual"], ["start", "end"]],
    is_log=True,
)
FEWEST_OF_A_PART = 3
# After so many jobs, the condition before them says nothing more.
_LONGEST_GAP = 100


@dataclass(frozen=True)
class TimeLog:
    """Jobs in running order. A job whose time is unusable keeps its place, with NaN for `actual`."""

    table: Table
    index: Indices
    """Each job's position in the table."""
    actual: Floats
    nominal: Floats | None
    quantity: Floats
    pm: Mask
    first: Mask
    """Whether the job opens a sequence: a batch, or else a machine's whole record."""
    part: Indices
    """Jobs of one part share a nominal time. All 0 when the log has nominal times."""
    part_names: list[str]
    unit: str | None
    dates: Floats | None
    """Seconds since 1970, for plots."""
    is_timed: bool
    """Whether timestamps or a clock put the jobs in order, rather than the table."""
    machine: Indices
    machine_names: list[str]

    def take(self, jobs: Indices) -> "TimeLog":
        arrays: dict[str, Any] = {
            name: value[jobs] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    def of_machine(self, machine: int) -> "TimeLog":
        """One machine's jobs, with an account of rows of its own."""
        own = self.take(np.flatnonzero(self.machine == machine))
        table = self.table.only(np.isin(np.arange(len(self.table.rows)), own.index))
        table.skipped, table.notes, table.blank_rows = {}, [], table.blank_rows[:0]
        _require_rows(table)
        if self.nominal is not None:
            return replace(own, table=table)
        parts = np.unique(own.part[np.isfinite(own.actual)])
        names = [self.part_names[part].removeprefix(f"{self.machine_names[machine]} / ") for part in parts]
        return replace(own, table=table, part=np.searchsorted(parts, own.part) % len(parts), part_names=names)


def read_time_log(source: Any, options: ReadOptions, zone: str | None = None) -> TimeLog:
    table = read_table(source, TIME_LOG, options)
    size = len(table.rows)
    machine, machine_names = group_column(table, "machine")
    batch, _ = group_column(table, "batch")
    if not all(role in table for role in DATE_PARTS[:3]) or "date" in table:
        for role in DATE_PARTS[:3]:
            table.leave_unused(role)
    start, end = start_and_end(table, zone)
    actual = _actual(table, start, end, {role.lower() for role in options.columns})
    order = _running_order(table, start, end)
    machines = len(np.unique(machine[table.kept]))
    pm = table.flags("pm", PM_WORDS) if "pm" in table else np.zeros(size)
    quantity = table.numbers("quantity") if "quantity" in table else np.ones(size)
    table.skip(quantity == 0, "no parts were made")
    described = [table[role].blank for role in ("nominal", "part") if role in table]
    if described:
        table.skip((pm == 1) & np.isnan(actual.values) & np.all(described, axis=0), "a PM and no job")
    is_job = table.kept.copy()

    if "pm" in table:
        table.require(np.isfinite(pm), "pm", "yes or no")
    if "quantity" in table:
        table.require(quantity > 0, "quantity", "a positive number")
    if "actual" in table:
        table.require(actual.values > 0, "actual", "a positive time")
    table.skip(~(actual.values > 0), "does not end after it starts")
    nominal, part = None, np.zeros(size, dtype=np.intp)
    part_names: list[str] = []
    if "nominal" in table:
        planned = table.durations("nominal")
        table.require(planned.values > 0, "nominal", "a positive time")
        _require_rows(table)
        nominal, quantity = (
            planned.values,
            _pieces(table, actual.values / planned.values.clip(1e-300), quantity),
        )
        actual = _in_unit_of(table, actual, Times(nominal * quantity, planned.unit))
    else:
        part, part_names = _parts(table, machine, machine_names if machines > 1 else None)
        _require_rows(table)

    sequence = joint_groups(machine[order], batch[order])
    order = order[np.argsort(sequence, kind="stable")]
    sequence = np.sort(sequence)
    jobs = np.flatnonzero(is_job[order])
    index = order[jobs]
    # A PM that is marked on a row which is no job counts for the next job.
    pms_so_far = np.cumsum(pm[order] == 1)[jobs]
    clock = start if start is not None else end
    log = TimeLog(
        table=table,
        index=index,
        actual=np.where(table.kept, actual.values, np.nan)[index],
        nominal=None if nominal is None else np.where(nominal > 0, nominal, np.nan)[index],
        quantity=np.where(quantity > 0, quantity, np.nan)[index],
        pm=np.diff(pms_so_far, prepend=0) > 0,
        first=np.diff(sequence[jobs], prepend=-1) != 0,
        part=part[index],
        part_names=part_names,
        unit=actual.unit,
        dates=clock.values[index] if clock is not None and clock.dated else None,
        is_timed=clock is not None and (clock.dated or not clock.unit),
        machine=machine[index],
        machine_names=machine_names,
    )
    return log if log.is_timed else _with_blank_rows(log)


def _with_blank_rows(log: TimeLog) -> TimeLog:
    """In a log that only its rows put in order, an empty row is a job that nobody timed."""
    gaps = np.diff(np.searchsorted(log.table.blank_rows, log.table.rows[log.index]), prepend=0)
    gaps[log.first | (np.diff(log.index, prepend=-2) != 1)] = 0
    if not gaps.any() or np.mean(gaps > 0) > 0.9:  # an empty row after every row is only spacing
        return log
    log.table.notes.append(
        f"Empty rows between jobs ({gaps.sum():,} here) are taken as jobs whose times are missing; "
        "delete them if no job ran there."
    )
    jobs = np.repeat(np.arange(len(gaps)), 1 + gaps.clip(max=_LONGEST_GAP))
    is_blank = np.diff(jobs, append=-1) == 0
    spread = log.take(jobs)
    return replace(spread, actual=np.where(is_blank, np.nan, spread.actual), pm=spread.pm & ~is_blank)


def _actual(table: Table, start: Times | None, end: Times | None, chosen: set[str]) -> Times:
    """A column of durations comes before timestamps, unless it is the timestamps that the user named."""
    between = None
    if start is not None and end is not None:
        span = end.values - start.values
        between = Times(span / 60, "minutes") if start.unit else Times(span, table["end"].unit)
    prefer_timestamps = {"start", "end"} <= chosen and "actual" not in chosen
    if between and ("actual" not in table or prefer_timestamps or table["actual"].blank.all()):
        table.roles = {role: index for role, index in table.roles.items() if role != "actual"}
        return between
    if "actual" not in table:
        raise InputError(f"{table.name}: the 'start' or the 'end' column is empty, so no job has a duration")
    actual = table.durations("actual")
    if between and (both := table.kept & (actual.values > 0) & (between.values > 0)).any():
        ratio = np.log(actual.values[both] / between.values[both])
        if (differing := int((np.abs(ratio - np.median(ratio)) > 0.2).sum())) > 0.02 * both.sum():
            table.notes.append(
                f"Durations come from {table['actual'].title!r}, which disagrees with the timestamps on "
                f"{differing:,} rows; to use the timestamps, say --column actual= (with no name)."
            )
    return actual


def _running_order(table: Table, start: Times | None, end: Times | None) -> Indices:
    """The kept rows by time, without the repeats of any that the timestamps show to be one job."""
    clocks = [times for times in (start, end) if times is not None]
    if not clocks or (clocks[0].unit and not clocks[0].dated):
        return np.flatnonzero(table.kept)
    when = clocks[0].values
    if not clocks[0].dated or np.any(when[table.kept] % 86400):
        identity = joint_groups(*(column.codes for column in table.columns))
        table.skip(identity <= np.maximum.accumulate(np.r_[-1, identity[:-1]]), "repeats an earlier row")
    rows = np.flatnonzero(table.kept)
    steps = np.diff(when[rows])
    if (steps <= 0).all() and (steps < 0).any():
        rows = rows[::-1]  # newest first, so rows that share a date are as well
    return rows[np.lexsort([times.values[rows] for times in reversed(clocks)])]


def _pieces(table: Table, ratio: Floats, quantity: Floats) -> Floats:
    """How many nominal times each row covers: its quantity, unless the times show that to be counted in."""
    per_row, per_piece = np.log(ratio[table.kept]), np.log(ratio[table.kept] / quantity[table.kept])
    spreads = [np.subtract(*np.quantile(logs, [0.8, 0.2])) for logs in (per_row, per_piece)]
    offsets = [abs(np.median(logs)) for logs in (per_row, per_piece)]
    if spreads[0] < 0.9 * spreads[1] or (spreads[0] < 1.1 * spreads[1] and offsets[0] + 0.5 < offsets[1]):
        table.notes.append(
            f"{table['quantity'].title!r} is not used: the actual and nominal times match better without it."
        )
        return np.ones_like(quantity)
    return quantity


def _in_unit_of(table: Table, actual: Times, nominal: Times) -> Times:
    """Actual times in the nominal times' unit. Units lie so far apart that a missing one can be told."""
    if actual.unit and nominal.unit:
        actual = Times(actual.values * SECONDS_IN[actual.unit] / SECONDS_IN[nominal.unit], nominal.unit)
    ratio = float(np.median(actual.values[table.kept] / nominal.values[table.kept]))
    title = table["nominal"].title
    if 1 / 8 < ratio < 8:
        return actual
    if known := (actual.unit is None) != (nominal.unit is None) and (actual.unit or nominal.unit):
        for unit in ("seconds", "minutes", "hours"):
            factor = (SECONDS_IN[known] / SECONDS_IN[unit]) ** (1 if actual.unit else -1)
            if 1 / 3 < ratio * factor < 4:
                other = title if actual.unit else table["actual"].title
                table.notes.append(
                    f"{other!r} is taken to be in {unit}, the only unit in which the times match."
                )
                return Times(actual.values * factor, nominal.unit or unit)
    raise InputError(
        f"{table.name}: jobs take about {ratio:.3g} times their nominal time, so the units seem to differ; "
        f"put each unit in its heading, as in '{title} (h)', or drop nominal times with --column nominal="
    )


def _parts(table: Table, machine: Indices, machine_names: list[str] | None) -> tuple[Indices, list[str]]:
    """Jobs of one part on one machine share a nominal time, which a few of them are needed to tell."""
    part, names = group_column(table, "part")
    if "part" not in table:
        table.notes.append(
            "The log has neither nominal times nor parts, so all jobs are taken to be alike; "
            "if they are not, say --column nominal=NAME or --column part=NAME."
        )
    group = joint_groups(machine, part)
    counts = np.bincount(group[table.kept], minlength=group.max() + 1)
    if "part" in table:
        table.skip(
            counts[group] < FEWEST_OF_A_PART, f"its part has fewer than {FEWEST_OF_A_PART} usable rows"
        )
    rows = np.flatnonzero(table.kept)
    _, firsts, numbers = np.unique(group[rows], return_index=True, return_inverse=True)
    renumbered = np.zeros(len(group), dtype=np.intp)
    renumbered[rows] = numbers
    labels = [
        f"{machine_names[machine[row]]} / {names[part[row]]}" if machine_names else names[part[row]]
        for row in rows[firsts]
    ]
    return renumbered, labels


def _require_rows(table: Table, fewest: int = 5) -> None:
    if table.kept.sum() < fewest:
        reasons = "".join(f"; {len(rows):,} left out: {reason}" for reason, rows in table.skipped.items())
        raise InputError(
            f"{table.name} has {table.kept.sum()} usable rows, and a fit needs {fewest}{reasons}"
        )
