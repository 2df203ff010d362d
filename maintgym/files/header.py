"""Finding the header row, and which column plays which role."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cache, lru_cache
from itertools import islice

from maintgym.base.errors import InputError, suggest
from maintgym.files.sheets import Sheet, cell_text
from maintgym.files.units import unit_word
from maintgym.files.words import key, words

ROWS_SEARCHED = 200
_FIGURE = re.compile(r"[-<>]?\d[\d\s.,:/+TZ-]*")
_MINUTES_AND_SECONDS = re.compile(r"(.*?)(?:^|[ (\[_])(?:m|mm|min):(?:s|ss|sec|sek)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """What one kind of table holds."""

    kind: str
    roles: Mapping[str, str]
    """Each role's headings besides its own name, between commas. Each `;` begins a less likely group.

    A heading fits by its spelling or by its words (see words.toml), in any order. Words in brackets may be
    there or not: `[open planned] quantity` fits `Qty`, `Planned qty` and `Offene Menge`. A heading in
    'quotes' fits only by its spelling.
    """
    needs: Sequence[Sequence[str]]
    """The table must have all the roles of one of these groups."""
    is_log: bool = False
    """A log skips and counts bad rows, and has options that settle doubts. Other tables refuse both."""
    labels: Sequence[str] = ("machine", "job", "name", "part", "batch", "component", "family")
    """The roles that name things, whose headings may also say `ID`, `No.` or `Name`."""
    by_cells: bool = False
    """The caller settles the roles by what the columns hold. `roles` and `needs` only find the header."""
    optional: Sequence[str] = ()
    """Roles over which the table is never refused: of two likely columns, the first is taken."""
    naming: str | None = None
    """How the user gives a column a role, if not by `--column` or by heading it so."""
    sheets: Sequence[str] = ()
    """The names, as `key` spells them, of a sheet that is taken where several could be the table."""


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int
    titles: Sequence[str]
    matches: Mapping[str, Sequence[int]]
    """For each role that was found, the columns with the best claim to it."""
    complete: bool
    rank: tuple[float, ...]
    above: Sequence[Sequence[str]] = ()


def split_unit(title: str) -> tuple[str, str | None]:
    """`Actual (min)` and `actual_minutes` are the heading `actual` in the unit `minutes`."""
    stem, unit = _without_unit(title)
    return key(stem), unit


def rate_unit(title: str) -> str | None:
    """`hours` for `Pcs/h` and `Output (units per hour)`, but None for `Time / h`, which is in hours."""
    rate = re.search(r"(\w+)\W*?(?:/|[ _](?:per|pro|je|an?)[ _]) *(\w+)\W*$", title, re.IGNORECASE)
    counts = rate and words(rate[1]) & {"piece", "unit", "part", "quantity", "output"}
    return unit_word(rate[2]) if rate and counts else None


@lru_cache(maxsize=4096)
def _without_unit(title: str) -> tuple[str, str | None]:
    if rate_unit(title):
        return title, None
    if clock := _MINUTES_AND_SECONDS.fullmatch(title):
        return clock[1], "seconds"
    if bracketed := re.fullmatch(r"(.+?)[(\[]([^(\[]*)[)\]]\W*", title):
        units = filter(None, map(unit_word, re.findall(r"[^\W_]+", bracketed[2])))
        return bracketed[1], next(units, None)
    parts = re.findall(r"[^\W_]+|[#/]", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title))
    if parts and unit_word(parts[-1]):
        stem = parts[:-2] if len(parts) > 2 and parts[-2].lower() == "in" else parts[:-1]
        return " ".join(stem), unit_word(parts[-1])
    return title, None


def columns_called(name: str, titles: Sequence[str]) -> list[int]:
    """The columns that a user means by `name`: spelled so exactly, or loosely, or but for a unit."""
    wanted = key(name)
    return (
        [index for index, title in enumerate(titles) if title == name]
        or [index for index, title in enumerate(titles) if wanted and key(title) == wanted]
        or [index for index, title in enumerate(titles) if wanted and split_unit(title)[0] == wanted]
    )


def match_roles(titles: Sequence[str], layout: Layout, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """Columns that the user chose come first, then roles' own names, then each group of headings in turn.

    Within a group, a heading that is spelled as listed goes before one that only has the same words.
    """
    matches = {role: found for role, name in chosen.items() if (found := columns_called(name, titles))}
    groups = {role: [role, *text.split(";")] for role, text in layout.roles.items() if role not in chosen}
    spellings = [{key(title), split_unit(title)[0]} for title in titles]
    spelled = {role: _spellings(",".join(texts)) for role, texts in groups.items()}
    open_to = {
        role: [i for i, title in enumerate(titles) if _may_play(title, role, layout)] for role in groups
    }
    listed = {i for role in groups for i in open_to[role] if spellings[i] & spelled[role]}
    for tier in range(max(map(len, groups.values()), default=0)):
        for by_words in (False, True) if tier else (False,):
            for role, texts in groups.items():
                if role in matches or tier >= len(texts):
                    continue
                taken = {index for found in matches.values() for index in found}
                free = [index for index in open_to[role] if index not in taken]
                if by_words:
                    unlisted = {index: titles[index] for index in free if index not in listed}
                    headings = f"{role}, {texts[1]}" if tier == 1 else texts[tier]
                    found = _with_words(unlisted, headings, is_label=role in layout.labels)
                else:
                    found = [index for index in free if spellings[index] & _spellings(texts[tier])]
                if found:
                    matches[role] = found
    return matches


def _may_play(title: str, role: str, layout: Layout) -> bool:
    """`Machine hours` names no machine, but `Job(s)` names jobs."""
    return bool(title) and (role not in layout.labels or not split_unit(title)[1] or title.endswith("(s)"))


@cache
def _spellings(headings: str) -> frozenset[str]:
    return frozenset(key(heading) for heading in headings.split(",") if "[" not in heading) - {""}


@cache
def _phrases(headings: str) -> list[tuple[frozenset[str], frozenset[str]]]:
    """For each heading, the words that it needs and those that it allows."""
    phrases = []
    for heading in headings.split(","):
        optional = [word for group in re.findall(r"\[(.*?)\]", heading) for word in group.split()]
        if needed := words(re.sub(r"\[.*?\]|'.*?'", " ", heading)):
            phrases.append((needed, needed.union(*map(words, optional))))
    return phrases


def _with_words(titles: Mapping[int, str], headings: str, *, is_label: bool) -> list[int]:
    """The columns that fit the first heading that any fits. `Machine no.` goes before `Machine name`."""
    readings = {index: (words(title), words(_without_unit(title)[0])) for index, title in titles.items()}
    for extra in (set(), {"id"}, {"id", "name"}) if is_label else (set(),):
        for needed, allowed in _phrases(headings):
            fitting = [
                index
                for index, both in readings.items()
                if any(needed <= said and said - extra <= allowed for said in both)
            ]
            if fitting:
                return fitting
    return []


def header_from(
    sheet: Sheet, row: int, titles: Sequence[str], layout: Layout, chosen: Mapping[str, str]
) -> Header:
    matches = match_roles(titles, layout, chosen)
    complete = any(all(role in matches for role in group) for group in layout.needs)
    return Header(sheet, row, titles, matches, complete, (complete, len(matches)))


def find_header(sheet: Sheet, layout: Layout, chosen: Mapping[str, str]) -> Header | None:
    """The row near the top that names the most roles, or else the wordiest. None if all is empty."""
    top: list[list[str]] = []
    try:
        top.extend([cell_text(cell)[:200] for cell in row] for row in islice(sheet.rows(), ROWS_SEARCHED))
    except InputError:
        # The wrong separator upsets quoting. With the right one the fault comes up again later.
        if not top:
            raise
    best = None
    for index, titles in enumerate(top):
        wordy = sum(bool(re.search(r"[^\W\d]", title)) for title in titles)
        if not any(titles) or (best and not wordy):
            continue
        found = header_from(sheet, index + 1, titles, layout, chosen)
        below = [row for row in top[index + 1 : index + 21] if any(row)]
        fitting = sum(len(row) == len(titles) for row in below) / len(below) if below else 1.0
        rank = (*found.rank, wordy, fitting if sheet.separator else 1.0)
        if layout.by_cells:  # where a row of data may say `failed` or `end`, which are headings too
            spans = 2 * sum(map(bool, titles)) > max((sum(map(bool, row)) for row in below), default=0)
            rank = (spans and not any(map(_FIGURE.fullmatch, titles)), *rank)
        if best is None or rank[:-1] > best.rank[:-1]:
            best = Header(sheet, index + 1, titles, found.matches, found.complete, rank, top[:index])
    return best


def resolve_roles(header: Header, layout: Layout, chosen: Mapping[str, str], name: str) -> dict[str, int]:
    """One column for each role, or an error that says what is missing or doubtful."""
    if layout.by_cells:
        return {role: found[0] for role, found in header.matches.items()}
    titles = [title for title in header.titles if title]
    for role, title in chosen.items():
        if title and role not in header.matches:
            raise InputError(f"{name}: no column is called {title!r}; {suggest(title, titles)}")
    if not header.complete:
        group = min(layout.needs, key=lambda roles: sum(role not in header.matches for role in roles))
        missing = next(role for role in group if role not in header.matches)
        wanted = ", or ".join(" and ".join(roles) for roles in layout.needs)
        mend = f"name it with --column {missing}=NAME" if layout.is_log else f"head that column {missing!r}"
        if layout.naming:
            mend += f", or {layout.naming.format(role=missing)}"
        raise InputError(
            f"{name}: found no {missing!r} column (a {layout.kind} needs {wanted}). Row {header.row} has "
            f"{', '.join(repr(title[:40]) for title in titles[:20])}; {mend}"
        )
    for role, found in header.matches.items():
        if len(found) > 1 and role not in layout.optional:
            first, second = (header.titles[index] for index in found[:2])
            choose = layout.is_log and first != second
            mend = f"choose with --column {role}=NAME" if choose else "rename or remove one of them"
            if layout.naming and first != second:
                mend = f"to choose one, {layout.naming.format(role=role)}"
            raise InputError(f"{name}: the columns {first!r} and {second!r} could both be {role!r}; {mend}")
    return {role: found[0] for role, found in header.matches.items()}


def misspelled(header: Header, layout: Layout) -> list[tuple[str, str]]:
    """Unused headings that are a slip of the finger away from a role that the table lacks."""
    used = {index for found in header.matches.values() for index in found}
    return [
        (title, role)
        for index, title in enumerate(header.titles)
        if index not in used and (word := split_unit(title)[0])
        for role in layout.roles
        if role not in header.matches
        and word[0] == role[0]
        and abs(len(word) - len(role)) <= 1
        and (SequenceMatcher(None, word, role).ratio() > 0.8 or sorted(word) == sorted(role))
    ]
