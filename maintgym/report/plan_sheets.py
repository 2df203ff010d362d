"""The plan to hand out: a table with its times, and in a workbook sheets for the machines and the crew."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from maintgym.envs.lanes import JOB, PM, SETUP
from maintgym.evaluation.results import AT_RISK
from maintgym.files.atomic import replacing
from maintgym.files.loaded import ListedColumn
from maintgym.files.plan_file import SHEET_HEADINGS, MoreColumns, beside_a_plan, plan_table
from maintgym.files.table import account_line
from maintgym.files.text import FilePath
from maintgym.files.words import key
from maintgym.files.write_table import check_table_path, fill_sheet, put_row, write_table
from maintgym.model.in_words import value_name
from maintgym.model.problem import describe
from maintgym.report.outlook import PLAIN_PRACTICE, Entry, Outlook, figure

# Each look's colour, and whether its text is bold.
_LOOKS = {
    "header": ("D9E1E8", True),
    JOB: ("FFFFFF", False),
    PM: ("C9EBDD", True),
    SETUP: ("F0F0F0", False),
    "risk": ("FBDCC5", True),
    "done": ("D0D0D0", False),
}
_KINDS = {PM: "PM", SETUP: "Set-up"}
_HEADER_ROW, _FONT, _WIDEST = 4, "Calibri", 30
_MOST_LISTED = 6  # columns of the job list that fit on a printed page


def write_handout(path: FilePath, outlook: Outlook) -> None:
    header, rows = plan_table(outlook.plan, _more_columns(outlook))
    if check_table_path(path) != ".xlsx":
        write_table(path, header, rows)
        return
    import openpyxl

    book = openpyxl.Workbook()
    _add_looks(book)
    book.active.title = "Plan"
    fill_sheet(book.active, [header, *rows])
    _set_up_page(book.active, header_row=1)
    taken = {"plan", "crew", "summary", "history"}  # Excel keeps the last for itself
    for machine, entries in outlook.entries.items():
        _machine_sheet(book.create_sheet(_sheet_title(machine, taken)), outlook, machine, entries)
    _crew_sheet(book.create_sheet("Crew"), outlook)
    _summary_sheet(book.create_sheet("Summary"), outlook)
    with replacing(path) as scratch:
        book.save(scratch)


def _more_columns(outlook: Outlook) -> MoreColumns:
    times, jobs = outlook.schedule, outlook.jobs
    nominal = [
        outlook.problem.jobs[job]._time_on(step.machine) for step, job in zip(outlook.plan, jobs, strict=True)
    ]
    own: dict[str, Sequence[object]] = {"nominal": nominal}
    for name in ("begins", "ends", "ends_p90", *["late_chance"] * outlook.has_due_dates):
        own[name] = [float(f"{value:.7g}") for value in getattr(times, name)[jobs]]
    if outlook.loaded.calendar:
        own["begins_at"] = [outlook.moment(time) for time in times.begins[jobs]]
        own["ends_at"] = [outlook.moment(time, ending=True) for time in times.ends[jobs]]
    if outlook.now:  # on every row, so that it outlasts moving them
        own["replanned_at"] = [_clock(outlook, outlook.now)] * len(jobs)
    taken = set(map(key, own))
    listed = [
        (
            f"listed {c.title}" if key(c.title) in taken else beside_a_plan(c.title),
            [c.cells[job] for job in jobs],
        )
        for c in outlook.loaded.listed
    ]
    return [*own.items(), *listed]


def _sheet_title(name: str, taken: set[str]) -> str:
    plain = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "-", name)[:31].strip("' ") or "Machine"
    title, number = plain, 1
    while title.casefold() in taken or key(title) == "plan":
        number += 1
        title = f"{plain[:25]} ({number})"
    taken.add(title.casefold())
    return title


def shop_floor_columns(outlook: Outlook) -> list[ListedColumn]:
    """Those of the job list that the plan's own columns do not already say, the quantity first."""
    wanted = [c for c in outlook.loaded.listed if c.role in (None, "quantity", "family") and any(c.cells)]
    return sorted(wanted, key=lambda column: column.role != "quantity")[:_MOST_LISTED]


def _clock(outlook: Outlook, time: float, *, ending: bool = False) -> object:
    return outlook.minute(time, ending=ending) or float(f"{time:.5g}")


def _times(outlook: Outlook, entry: Entry) -> list[object]:
    ends = _clock(outlook, entry.ends, ending=entry.ends > entry.begins)
    return [_clock(outlook, entry.begins), ends, float(f"{outlook.nominal(entry):.5g}")]


def _time_headings(outlook: Outlook) -> list[str]:
    return ["Begins", "Ends", (outlook.loaded.unit or "time").capitalize()]


def _machine_sheet(sheet: Any, outlook: Outlook, machine: str, entries: list[Entry]) -> None:
    listed, jobs = shop_floor_columns(outlook), outlook.problem.jobs
    dates = ["Due", "Late risk"] if outlook.has_due_dates else []
    header = [*SHEET_HEADINGS, *_time_headings(outlook), *dates, *(c.title for c in listed), "Done"]
    rows, number = [], 0
    for entry in entries:
        job = jobs[entry.job]
        if entry.kind != JOB:
            what = f"to {job.family}" if entry.kind == SETUP and job.family else None
            rows.append([None, _KINDS[entry.kind], what, *_times(outlook, entry)])
            continue
        number += 1
        due_time = outlook.due_time(entry.job)
        due = _clock(outlook, due_time, ending=True) if due_time else outlook.due(entry.job)
        risk = [due, outlook.late(entry.job)] if dates else []
        rows.append(
            [number, "Job", job.name, *_times(outlook, entry), *risk, *(c.cells[entry.job] for c in listed)]
        )
    lead = "Times are expected ones, with the usual repairs. To change the plan, edit the sheet 'Plan'."
    _lay_out(sheet, machine, lead if rows else "Nothing is planned for this machine.", header, rows)
    for cells, entry in zip(sheet.iter_rows(min_row=_HEADER_ROW + 1), entries, strict=False):
        if outlook.is_over(entry):
            cells[-1].value = "done"
            _give_look(cells, "done")
        elif entry.kind != JOB:
            _give_look(cells, entry.kind)
        elif dates and outlook.schedule.late_chance[entry.job] >= AT_RISK:
            _give_look(cells[6:8], "risk")


def _crew_sheet(sheet: Any, outlook: Outlook) -> None:
    names = [job.name for job in outlook.problem.jobs]
    after = {
        entry: names[before.job]
        for entries in outlook.entries.values()
        for before, entry in pairwise(entries)
        if entry.kind == PM
    }
    header = ["No.", "Step", "Machine", *_time_headings(outlook), "After order", "Before order", "Done"]
    rows = [
        [number, "PM", pm.machine, *_times(outlook, pm), after.get(pm), names[pm.job]]
        for number, pm in enumerate(outlook.pms_to_come(), start=1)
    ]
    lead = (
        "A PM is due when the order before it ends, even if that is earlier or later."
        if rows
        else "No PM is planned."
    )
    if repairs := outlook.schedule.repaired.sum():
        lead += f" Repairs are expected to take {outlook.length(repairs)} in all."
    _lay_out(sheet, "Maintenance crew", lead, header, rows)


def summary(outlook: Outlook) -> list[tuple[str, str]]:
    """The plan's figures, followed as it stands."""
    facts = [("Problem", describe(outlook.problem))]
    if calendar := outlook.loaded.calendar:
        facts += [("Work starts", f"{calendar.start:%a %d %b %Y %H:%M}")]
    if outlook.now is not None:
        facts += [("Planned anew at", outlook.when(outlook.now))]
    if outlook.loaded.unit:
        facts += [("Unit of time", outlook.loaded.unit)]
    facts += [("Last job ends", outlook.finish())]
    if outlook.has_due_dates:
        late = sum(chance for chance in outlook.schedule.late_chance if chance > 0)
        facts += [
            (
                "Orders at risk",
                f"{len(outlook.at_risk())} of {len(outlook.plan)}; {late:.1f} are expected to be late",
            )
        ]
    value, name = outlook.as_it_stands, value_name(outlook.problem)
    facts += [(name.capitalize(), f"{figure(value)} ({outlook.saving_text(value)})")]
    if outlook.policy is not None:
        facts += [("With live decisions", f"{figure(outlook.value)} ({outlook.saving_text(outlook.value)})")]
    return [*facts, ("Plain practice", f"{figure(outlook.baseline.value)} ({PLAIN_PRACTICE})")]


def _summary_sheet(sheet: Any, outlook: Outlook) -> None:
    from openpyxl.styles import Alignment, Font

    facts = summary(outlook)
    if outlook.loaded.columns["used"]:
        facts += [("Job list", account_line(outlook.loaded.columns))]
    for number, fact in enumerate([*facts, *(("Warning", said) for said in outlook.warnings)], start=1):
        name, text = put_row(sheet, number, fact)
        name.font, name.alignment = Font(_FONT, 11, bold=True), Alignment(vertical="top")
        text.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 34, 100
    _set_up_page(sheet, header_row=None)


def _lay_out(sheet: Any, title: str, lead: str, header: list[str], rows: Sequence[Sequence[object]]) -> None:
    from openpyxl.styles import Font

    fill_sheet(sheet, [header, *rows], _HEADER_ROW, dates="ddd dd mmm hh:mm", widest=_WIDEST)
    put_row(sheet, 1, [title])[0].font = Font(_FONT, 16, bold=True)
    put_row(sheet, 2, [lead])[0].font = Font(_FONT, 9, italic=True)
    for cells in sheet.iter_rows(min_row=_HEADER_ROW):
        _give_look(cells, JOB)
        if all(len(str(cell.value)) < _WIDEST - 4 for cell in cells):  # else it grows with its text
            sheet.row_dimensions[cells[0].row].height = 22
    _set_up_page(sheet, _HEADER_ROW)


def _add_looks(book: Any) -> None:
    """Named styles, as openpyxl is slow to give each cell a style of its own."""
    from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

    line = Side(style="thin", color="9AA7B4")
    for look, (colour, bold) in _LOOKS.items():
        font, fill = Font(_FONT, 11, bold=bold), PatternFill("solid", fgColor=colour)
        alignment = Alignment("left", "center", wrap_text=True)
        book.add_named_style(NamedStyle(look, font, fill, Border(line, line, line, line), alignment))


def _give_look(cells: Sequence[Any], look: str) -> None:
    for cell in cells:
        kept = cell.number_format
        cell.style = look
        cell.number_format = kept


def _set_up_page(sheet: Any, header_row: int | None) -> None:
    """A4 across and one page wide, with the headings on every page."""
    from openpyxl.worksheet.page import PageMargins
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    sheet.page_setup.fitToHeight = 0
    sheet.page_margins = PageMargins(left=0.5, right=0.5, top=0.6, bottom=0.8)
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&A", "Page &P of &N"
    if header_row:
        sheet.print_title_rows = f"1:{header_row}"
        _give_look(sheet[header_row], "header")
