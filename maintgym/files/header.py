"""Finding the header row, and which column plays which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import islice

from maintgym.base.errors import InputError, suggest
from maintgym.files.sheets import Sheet, cell_text

ROWS_SEARCHED = 200

SECONDS_IN = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second seconds",
        "minutes": "min mins minute minutes",
        "hours": "h hr hrs hour hours",
        "days": "d day days",
    }.items()
    for word in words.split()
}


@dataclass(frozen=True)
class Layout:
    """What one kind of table holds."""

    kind: str
    roles: Mapping[str, str]
    """Each role's usual headings besides its own name, between commas. Those after `;` are a last resort."""
    needs: Sequence[Sequence[str]]
    """The table must have all the roles of one of these groups."""
    is_log: bool = False
    """A log skips and counts bad rows, and has options that settle doubts. Other tables refuse both."""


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


def key(text: str) -> str:
    """A heading or a word without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def unit_word(text: str) -> str | None:
    return _UNIT_WORDS.get(key(text))


def split_unit(title: str) -> tuple[str, str | None]:
    """`Actual (min)` and `actual_minutes` are the heading `actual` in the unit `minutes`."""
    bracketed = re.fullmatch(r"(.+?)[(\[]([^(\[]*)[)\]]\W*", title)
    if bracketed:
        return key(bracketed[1]), unit_word(bracketed[2])
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title))
    if words and unit_word(words[-1]):
        stem = words[:-2] if len(words) > 2 and words[-2].lower() == "in" else words[:-1]
        return key("".join(stem)), unit_word(words[-1])
    return key(title), None


def columns_called(name: str, titles: Sequence[str]) -> list[int]:
    """The columns that a user means by `name`: spelled so exactly, or loosely, or but for a unit."""
    wanted = key(name)
    return (
        [index for index, title in enumerate(titles) if title == name]
        or [index for index, title in enumerate(titles) if wanted and key(title) == wanted]
        or [index for index, title in enumerate(titles) if wanted and split_unit(title)[0] == wanted]
    )


def match_roles(titles: Sequence[str], layout: Layout, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """Columns that the user chose come first, then roles' own names, then the usual headings."""
    matches = {role: found for role, name in chosen.items() if (found := columns_called(name, titles))}
    spellings = [{key(title), split_unit(title)[0]} for title in titles]
    for tier in range(3):
        for role, headings in layout.roles.items():
            if role in chosen or role in matches:
                continue
            usual, _, last_resort = headings.partition(";")
            names = {key(name) for name in (role, usual, last_resort)[tier].split(",")} - {""}
            taken = {index for found in matches.values() for index in found}
            if found := [i for i, spelled in enumerate(spellings) if spelled & names and i not in taken]:
                matches[role] = found
    return matches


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
        words = sum(bool(re.search(r"[^\W\d]", title)) for title in titles)
        if not any(titles) or (best and not words):
            continue
        found = header_from(sheet, index + 1, titles, layout, chosen)
        below = [row for row in top[index + 1 : index + 21] if any(row)]
        fitting = sum(len(row) == len(titles) for row in below) / len(below) if below else 1.0
        rank = (*found.rank, words, fitting if sheet.separator else 1.0)
        if best is None or rank[:3] > best.rank[:3]:
            best = Header(sheet, index + 1, titles, found.matches, found.complete, rank, top[:index])
    return best


def resolve_roles(header: Header, layout: Layout, chosen: Mapping[str, str], name: str) -> dict[str, int]:
    """One column for each role, or an error that says what is missing or doubtful."""
    titles = [title for title in header.titles if title]
    for role, title in chosen.items():
        if title and role not in header.matches:
            raise InputError(f"{name}: no column is called {title!r}; {suggest(title, titles)}")
    if not header.complete:
        group = min(layout.needs, key=lambda roles: sum(role not in header.matches for role in roles))
        missing = next(role for role in group if role not in header.matches)
        wanted = ", or ".join(" and ".join(roles) for roles in layout.needs)
        mend = f"name it with --column {missing}=NAME" if layout.is_log else f"head that column {missing!r}"
        raise InputError(
            f"{name}: found no {missing!r} column (a {layout.kind} needs {wanted}). Row {header.row} has "
            f"{', '.join(repr(title[:40]) for title in titles[:20])}; {mend}"
        )
    for role, found in header.matches.items():
        if len(found) > 1:
            first, second = (header.titles[index] for index in found[:2])
            choose = layout.is_log and first != second
            mend = f"choose with --column {role}=NAME" if choose else "rename or remove one of them"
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
