"""The plan as one page: a Gantt chart to zoom, the orders at risk, the PMs and each machine's list."""

import datetime as dt
from itertools import pairwise
from typing import Any

import numpy as np

from maintgym.envs.lanes import JOB, LOOKS, PM, SETUP, shortened
from maintgym.evaluation.results import AT_RISK
from maintgym.files.outputs import marked
from maintgym.files.sheets import cell_text
from maintgym.files.table import account_line
from maintgym.files.text import FilePath
from maintgym.model.in_words import value_name
from maintgym.report.outlook import PLAIN_PRACTICE, Entry, Outlook, figure
from maintgym.report.page import Badge, Chart, Facts, PageTable, Section, write_page
from maintgym.report.plan_sheets import shop_floor_columns, summary

_RISKY, _LIKELY_LATE, _DONE = "job at risk (10% or more)", "job likely to be late", "done"
_COLOURS = {kind: LOOKS[kind].colour for kind in (JOB, SETUP, PM)} | {
    _RISKY: "#F0C442",
    _LIKELY_LATE: "#E8804A",
    _DONE: "#DDE3E8",
}
_LABEL_LENGTHS = (40, 16, 10, 6, 4)
_MOST_HOURS, _MOST_DAYS = 10_000, 5_000

is_plan_page = marked('<meta name="generator" content="maintgym">', "<title>Plan for ")


def write_plan_page(path: FilePath, outlook: Outlook, title: str) -> None:
    lead = "Times are expected ones, for this plan followed as it stands."
    if outlook.schedule.runs > 1:
        lead += f" Chances and spreads come from {outlook.schedule.runs:,} simulated runs."
    sections = [
        Section("Summary", [Facts(summary(outlook)), *(f"Warning: {said}" for said in outlook.warnings)])
    ]
    sections += [Section("Gantt chart", [_gantt(outlook)])]
    if outlook.has_due_dates:
        sections += [_at_risk(outlook)]
    sections += [_finish(outlook), _maintenance(outlook), _baseline(outlook)]
    sections += [Section("Machines", [_machine(outlook, name) for name in outlook.entries])]
    if outlook.loaded.columns["used"]:
        sections += [Section("Job list", [account_line(outlook.loaded.columns)])]
    write_page(path, f"Plan for {title}", sections, lead=lead)


def _gantt(outlook: Outlook) -> Chart:
    jobs = outlook.problem.jobs
    names = [job.name for job in jobs]
    labels = [shortened(names, length) for length in _LABEL_LENGTHS]
    bars = [
        {
            "lane": lane,
            "kind": _look(outlook, entry),
            "begins": entry.begins,
            "ends": entry.ends,
            "lines": _hover(outlook, entry),
        }
        | (
            {"name": names[entry.job], "labels": [each[entry.job] for each in labels]}
            if entry.kind == JOB
            else {}
        )
        | ({"due": outlook.due_time(entry.job)} if entry.kind == JOB else {})
        for lane, entries in enumerate(outlook.entries.values())
        for entry in entries
    ]
    data = {"lanes": shortened(list(outlook.entries), 24), "colours": list(_COLOURS.items()), "bars": bars}
    caption = "A job's bar includes the repairs and slowdown to be expected."
    if outlook.loaded.calendar and outlook.loaded.calendar.has_breaks:
        caption += " Breaks between shifts are left out."
    return Chart("gantt", data | {"axis": _axis(outlook, float(outlook.schedule.ends.max()))}, caption)


def _look(outlook: Outlook, entry: Entry) -> str:
    chance = outlook.schedule.late_chance[entry.job]
    if outlook.is_over(entry):
        return _DONE
    if entry.kind != JOB or not outlook.has_due_dates or not chance >= AT_RISK:
        return entry.kind
    return _LIKELY_LATE if chance >= 0.5 else _RISKY


def _hover(outlook: Outlook, entry: Entry) -> list[str]:
    name, times = outlook.problem.jobs[entry.job].name, outlook.schedule
    span = f"{entry.machine}: {outlook.when(entry.begins)} to {outlook.when(entry.ends, ending=True)}"
    if entry.kind != JOB:
        return [f"{entry.kind} before {name}", span]
    lines = [name, span, f"ends by {outlook.when(times.ends_p90[entry.job], ending=True)} nine times in ten"]
    lines += [f"{outlook.length(outlook.nominal(entry))} of work"]
    if times.repaired[entry.job] > 0:
        lines[-1] += f", {outlook.length(times.repaired[entry.job])} of expected repairs"
    if due := outlook.due(entry.job):
        lines += [f"due: {due}; chance of being late: {outlook.late(entry.job)}"]
    listed = [
        column for column in outlook.loaded.listed if column.role in (None, "quantity", "family", "weight")
    ]
    return lines + [f"{c.title}: {text}" for c in listed[:12] if (text := cell_text(c.cells[entry.job]))]


def _axis(outlook: Outlook, until: float) -> dict[str, Any]:
    """With a calendar, the axis runs in working time and is marked with days, or hours once they fit."""
    calendar, last = outlook.loaded.calendar, outlook.moment(until, ending=True)
    if calendar is None or last is None or (last - calendar.start).days > _MOST_DAYS:
        return {"title": f"working time ({outlook.loaded.unit})" if outlook.loaded.unit else "time"}
    midnight = dt.datetime.combine(calendar.start.date(), dt.time())
    count = (last - midnight).days + 2

    def marks(step: dt.timedelta, number: int) -> list[tuple[float, str]]:
        times = sorted({calendar.working_time(midnight + index * step) for index in range(number)})
        moments = [(time, calendar.moment(time)) for time in times]
        return [(time, f"{moment:%a %d %b|%H:%M}") for time, moment in moments if moment]

    hours = marks(dt.timedelta(hours=1), 24 * count) if 24 * count <= _MOST_HOURS else []
    return {"title": "", "days": marks(dt.timedelta(days=1), count), "hours": hours}


def _risk(outlook: Outlook, job: int) -> Badge | str:
    chance = outlook.schedule.late_chance[job]
    return Badge(outlook.late(job), "bad") if chance >= AT_RISK else outlook.late(job)


def _at_risk(outlook: Outlook) -> Section:
    risky, listed = outlook.at_risk(), shop_floor_columns(outlook)
    if not risky:
        return Section("Orders at risk", [f"No order has a chance of {AT_RISK:.0%} or more of being late."])
    header = ["Order", "Chance of being late", "Due", "Expected end", "Nine in ten by", "Machine"]
    rows = [
        [
            outlook.problem.jobs[entry.job].name,
            _risk(outlook, entry.job),
            outlook.due(entry.job),
            outlook.when(entry.ends, ending=True),
            outlook.when(outlook.schedule.ends_p90[entry.job], ending=True),
            entry.machine,
            *(cell_text(column.cells[entry.job]) for column in listed),
        ]
        for entry in risky
    ]
    return Section("Orders at risk", [PageTable([*header, *(column.title for column in listed)], rows)])


def _finish(outlook: Outlook) -> Section:
    finishes = outlook.schedule.last_finish
    low, median, p90, high = np.quantile(finishes, [0, 0.5, 0.9, 0.995]).tolist()
    if high - low <= 1e-9 * high:
        return Section(
            "Finish",
            [f"The last job ends at {outlook.when(median, ending=True)}, in all or nearly all runs."],
        )
    counts, edges = np.histogram(np.minimum(finishes, high), bins=min(40, max(8, len(finishes) // 20)))
    texts = [outlook.when(edge, ending=True) for edge in edges]
    data = {
        "edges": edges.tolist(),
        "shares": (counts / len(finishes)).tolist(),
        "lines": [f"{a} to {b}" for a, b in pairwise(texts[:-1])] + [f"after {texts[-2]}"],
        "marks": [(median, "half"), (p90, "nine in ten")],
        "axis": _axis(outlook, high),
    }
    text = f"The last job ends at {outlook.finish()}. Promise the later of the two."
    return Section("Finish", [text, Chart("spread", data, "The share of runs by the end of their last job.")])


def _maintenance(outlook: Outlook) -> Section:
    names = [job.name for job in outlook.problem.jobs]
    rows = [
        [
            pm.machine,
            outlook.when(pm.begins),
            outlook.when(pm.ends, ending=pm.ends > pm.begins),
            names[pm.job],
        ]
        for pm in outlook.pms_to_come()
    ]
    table = PageTable(["Machine", "PM begins", "Ends", "Before order"], rows)
    return Section("Preventive maintenance", [table if rows else "No PM is planned."])


def _baseline(outlook: Outlook) -> Section:
    values = [("This plan", outlook.as_it_stands)]
    if outlook.policy is not None:
        values += [("Live decisions, by `maintgym next`", outlook.value)]
    rows = [[name, figure(value), outlook.saving_text(value)] for name, value in values]
    rows += [["Plain practice", figure(outlook.baseline.value), ""]]
    table = PageTable(["", value_name(outlook.problem).capitalize(), ""], rows)
    return Section("Baseline", [f"Plain practice is {PLAIN_PRACTICE}.", table])


def _machine(outlook: Outlook, machine: str) -> Section:
    listed, dated = shop_floor_columns(outlook), outlook.has_due_dates
    header = ["Order", "Begins", "Ends", *(["Due", "Chance of being late"] if dated else [])]
    header += [column.title for column in listed]
    rows = []
    for entry in outlook.entries[machine]:
        if outlook.is_over(entry):
            continue
        times = [outlook.when(entry.begins), outlook.when(entry.ends, ending=entry.ends > entry.begins)]
        row: list[object] = [Badge(entry.kind, "good" if entry.kind == PM else "plain"), *times]
        if entry.kind == JOB:
            row[0] = outlook.problem.jobs[entry.job].name
            row += [outlook.due(entry.job), _risk(outlook, entry.job)] if dated else []
            row += [cell_text(column.cells[entry.job]) for column in listed]
        rows.append(row + [None] * (len(header) - len(row)))
    return Section(machine, [PageTable(header, rows) if rows else "Nothing is planned for this machine."])
