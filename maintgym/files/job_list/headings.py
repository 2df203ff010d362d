"""The roles of a job list's columns, and doubts about those that got none."""

import re
from collections.abc import Iterator

from maintgym.files import cells
from maintgym.files.header import Layout, match_roles
from maintgym.files.sheets import cell_text
from maintgym.files.table import Column, Table
from maintgym.files.units import SECONDS_IN
from maintgym.files.words import is_known, key, words

_WORK = "run processing production machine work operation standard planned nominal estimated required"
_A_PIECE = f"[{_WORK} per rate time duration {' '.join(SECONDS_IN)} 1 10 100 1000]"
_ORDERED = (
    "[order ordered job planned scheduled total required production operation batch run start release "
    "delivery due net piece unit to make id]"
)
_WHEN = "date time per clock by timestamp order job customer planned scheduled"


def _with_each(optional: str, *needed: str) -> str:
    return ", ".join(f"{optional} {each}" for each in needed)


_LENGTHS = ("time", "duration", *SECONDS_IN)

JOB_LIST = Layout(
    "job list",
    {
        "name": "job, job name; job id, job no, job number; 'id', order, order no, work order, task; "
        "production order, [shop operating planned processing job] order, [job] card, ticket; "
        "[sales customer] order, ordered id, document id, po, so; batch; part; id; operation, description",
        "piece_time": _with_each(_A_PIECE, *(f"piece {word}" for word in _LENGTHS), "piece per", "unit per")
        + f", {_A_PIECE} per 100, {_A_PIECE} per 1000, {_A_PIECE} part per, [{_WORK}] unit time; "
        + _with_each(f"[{_WORK} per piece time] cycle", *_LENGTHS)
        + ", 'cycle'",
        "time": "duration, processing time, process time, job time, run time, nominal, nominal time, "
        "standard time, planned time; p, minutes, hours, seconds, days, min; "
        + _with_each(f"[{_WORK} order job] total", *_LENGTHS)
        + "; "
        + _with_each(f"[{_WORK} order job open load]", *_LENGTHS, "workload"),
        "weight": "job weight; w",
        "early": "earliness, early cost, earliness cost, early penalty, earliness penalty",
        "late": "tardy, tardiness, late cost, tardiness cost, late penalty, tardiness penalty",
        "count": "copies, repeats",
        "quantity": f"{_ORDERED} open quantity, {_ORDERED} open piece; {_ORDERED} [part] quantity, "
        f"{_ORDERED} [count] piece, batch size, order size, 'units', 'parts', 'number of parts', 'no of "
        "parts'; ordered [unit], order unit, [planned order] part count",
        "setup": f"[{_WORK} total duration time per order batch {' '.join(SECONDS_IN)}] setup",
        "family": "[setup part tool] family, setup group, setup type, setup id, setup class",
        "due": f"[{_WHEN} delivery end required] due; "
        + _with_each(f"[{_WHEN} required latest completed]", "delivery date", "delivery by", "delivery")
        + ", "
        + _with_each(f"[{_WHEN} end delivery]", "required date", "required by", "latest end", "customer date")
        + "; "
        + _with_each(f"[{_WHEN} basic]", "end date", "end by", "end until", "basic end", "scheduled end")
        + ", 'termin', 'solltermin', 'target date', 'del date'",
        "release": _with_each(
            f"[{_WHEN} from part]",
            "release",
            "earliest start",
            "available",
            "earliest",
            "start after",
            "start from",
        ),
        "machine": "[planned allowed] machine, [allowed] workcentre, machine group, [production] line, "
        "station, [work] cell, 'm/c', 'w/c'",
    },
    needs=[["time"], ["piece_time"]],
    optional=("name", "piece_time", "quantity", "setup", "family", "due", "release", "machine"),
    sheets=("jobs", "orders", "openorders", "workorders", "aufträge", "auftraege"),
    naming='name it under [columns], as {role} = "HEADING"',
)

_MASS = re.compile(r"(\b|\d)(kg|g|t|to|lbs?|oz|tons?|tonnes?|kilos?|grams?)\b", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d{4}-\d\d-\d\d")
_DATE_WORDS = {"due", "delivery", "required", "release", "available", "earliest", "latest", "start", "end"}
_TIME_WORDS = {"time", "duration", "setup", *SECONDS_IN}
_WEIGHTED = ("completion", "tardiness")
_NOT_OPEN = re.compile(
    "(complete|close|finishe|cancell?e|delete|blocke|shippe)d?|done|(on)?hold|teco|tabg|erledigt|"
    "abgeschlossen|fertig|storniert|gesperrt"
)


def is_mass(column: Column) -> bool:
    """`Weight (kg)` says how heavy a part is, not how much its order matters."""
    return any(
        _MASS.search(cell_text(text).replace("_", " ")) for text in (column.title, *column.values[:50])
    )


def runners_up(table: Table, role: str) -> Iterator[int]:
    """The unused columns that could play a role, the likeliest first."""
    titles = ["" if i in table.roles.values() else column.title for i, column in enumerate(table.columns)]
    while found := match_roles(titles, JOB_LIST, {}).get(role):
        yield found[0]
        titles[found[0]] = ""


def setting_line(role: str, column: Column) -> str:
    """The line of `[columns]` that gives a column this role."""
    title = column.title.replace("\\", "\\\\").replace('"', '\\"')
    return f'{role} = "{title}"'


def doubt_about(column: Column, table: Table, objective: str) -> str | None:
    """Why an unused column may matter, and how to use it, to follow "The column is not used,"."""
    said = words(column.title)
    texts = [text for text in map(cell_text, column.values[:200]) if text and text != column.title]
    if not texts:
        return None
    if "status" in said:
        return _about_status(texts)
    if "priority" in said:
        return _about_priority(column, table, objective)
    if said & {"date", "due"} or 2 * sum(bool(_DATE.match(text)) for text in texts) > len(texts):
        if "due" in table and not said & _DATE_WORDS:
            return None
        return f"though it holds dates; to use them, {_say('release' if 'start' in said else 'due', column)}"
    if said & {"sequence", "predecessor"}:
        return "so the jobs may be planned in any order"
    if said & {"family", "group", "tool"} and "setup" in table and "family" not in table:
        return f"so each job has its own set-up; if equal entries share one, {_say('family', column)}"
    if said & {"machine", "workcentre"} and "machine" not in table and not said & _TIME_WORDS:
        return f"so any machine may run any job; if it names the machines, {_say('machine', column)}"
    if any(cells.number(text.split()[0], ".") > 0 or cells.duration_seconds(text) > 0 for text in texts):
        return _about_numbers(column, texts, table, objective)
    return None


def _say(role: str, column: Column) -> str:
    return f"say {setting_line(role, column)} under [columns]"


def _about_status(texts: list[str]) -> str | None:
    for text in texts:
        if any(map(_NOT_OPEN.fullmatch, [key(text), *text.lower().split()])):
            return f"so rows that say {text!r} are planned too; delete those that are not to run"
    return None


def _about_priority(column: Column, table: Table, objective: str) -> str:
    doubt = "as 1 may be the highest or the lowest"
    if objective not in _WEIGHTED:
        return f"{doubt}, and only the objectives 'tardiness' and 'completion' weigh jobs"
    if "weight" in table:
        doubt += f", and {table['weight'].title!r} is taken for how much a job matters"
    return f"{doubt}; if a larger one is more urgent, {_say('weight', column)}"


def _about_numbers(column: Column, texts: list[str], table: Table, objective: str) -> str | None:
    said = words(column.title)
    if said & {"weight", "mass"}:
        doubt = f"as it seems to be a mass; if it says how much a job matters, {_say('weight', column)}"
        return doubt if objective in _WEIGHTED else None
    if said & {"cost", "price"}:
        return None
    if said & _TIME_WORDS:
        return "though it seems to hold times; they are not in the plan"
    if said & {"completed", "done", "progress"} or ("end" in said and "%" in column.title):
        return "so each order is planned in full; to plan what is left, give the open quantity or time"
    if said & {"cavity", "cavities", "base"} and "piece_time" in table:
        return f"so {table['piece_time'].title!r} is taken for the time of one piece"
    foreign = not any(map(is_known, said)) and "quantity" not in table and all(map(str.isdecimal, texts))
    if not said & {"quantity", "piece", "amount", "open"} and not foreign:
        return None
    if "quantity" in table:
        return f"as {table['quantity'].title!r} is the quantity; to change that, {_say('quantity', column)}"
    if "total" in words(table["time"].title):
        return None
    whole = f"so {table['time'].title!r} is taken for a job's whole time"
    return f"{whole}; if this is a quantity, {_say('quantity', column)}"
