"""The roles of a failure log's columns while they are being settled, and how a heading fits a rule."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import cast

import numpy as np

from maintgym.base.errors import InputError
from maintgym.files.header import columns_called
from maintgym.files.table import Column, Table
from maintgym.files.words import key, words
from maintgym.fitting.cell_kinds import (
    Kind,
    kind_of,
)
from maintgym.fitting.lifetime.tables.headings import Rule
from maintgym.fitting.lifetime.tables.measures import unit_in
from maintgym.fitting.log_rows import joint_groups

_MARKS = frozenset(("measure", "downtime", "uptime", "inservice", "failures", "counted"))
_COUNTED = re.compile(r"(number|no|num|nr)\.?[ _]*(of|failed|in state)|n[ _]|anzahl|units$")
TIME_OF_DAY = {"hour": "hour hh stunde heure hora", "minute": "minute minuto", "second": "second sekunde"}


@lru_cache(maxsize=4096)
def said_by(title: str) -> frozenset[str]:
    """A heading's words, and a few marks of what its spelling says besides."""
    spelled = key(title)
    marks = {
        "measure": unit_in(title),
        "downtime": re.search("^down ?time|ausfallzeit|störzeit|stillstandszeit", title.casefold()),
        "clock": spelled in TIME_OF_DAY["hour"].split(),
        "uptime": spelled.startswith("uptime"),
        "inservice": "inservice" in spelled,
        "failures": re.search("failures|ausfälle|breakdowns", spelled) and "between" not in spelled,
        "counted": _COUNTED.match(title.casefold()),
        "type": re.search("(?<!st)(?<!p)(?<!ch)art$", spelled),  # German, where it is not short for Artikel
    }
    return words(title) | {mark for mark, found in marks.items() if found}


class Roles:
    """The roles of one table while they are being settled."""

    def __init__(self, table: Table, chosen: Mapping[str, Sequence[str]]) -> None:
        self.table, self.titles = table, [column.title for column in table.columns]
        self.kinds = [kind_of(column) for column in table.columns]
        self.barred = {role for role, names in chosen.items() if not any(names)}
        self.is_end_guessed = False
        self.rivals: dict[int, int] = {}
        table.roles = {}
        for role, names in chosen.items():
            if found := [index for name in names if name for index in columns_called(name, self.titles)]:
                self.taken[role] = found[0]
                if role == "machine" and len(set(found)) > 1:
                    self._join_names(list(dict.fromkeys(found)))
        self.chosen = set(self.taken.values())

    @property
    def taken(self) -> dict[str, int]:
        return cast(dict[str, int], self.table.roles)

    def said(self, role: str) -> frozenset[str]:
        return said_by(self.table[role].title)

    def kind(self, role: str) -> Kind | None:
        return self.kinds[self.taken[role]] if role in self.taken else None

    def has(self, *roles: str) -> bool:
        """Whether any of these has a column."""
        return any(role in self.taken for role in roles)

    def is_chosen(self, role: str) -> bool:
        return self.taken.get(role) in self.chosen

    def free(self, kinds: Iterable[Kind]) -> list[int]:
        return [i for i, kind in enumerate(self.kinds) if kind in kinds and i not in self.taken.values()]

    def move(self, role: str, to: str) -> None:
        """Give a column another role, if that is vacant; else it stays unused."""
        if (index := self.taken.pop(role, None)) is not None and to not in self.barred:
            self.taken.setdefault(to, index)

    def drop(self, *roles: str) -> None:
        for role in roles:
            self.taken.pop(role, None)

    def respell(self, index: int, column: Column, kind: Kind) -> None:
        self.table.columns = [*self.table.columns[:index], column, *self.table.columns[index + 1 :]]
        self.kinds[index] = kind

    def apply(self, rules: Iterable[Rule]) -> None:
        for rule in rules:
            if rule.role in self.taken or rule.role in self.barred:
                continue
            if found := next(filter(None, self.fitting(rule)), None):
                self.taken[rule.role] = found[0]
                if len(found) > 1 and self._wordiness(found[0]) == self._wordiness(found[1]):
                    self.rivals[found[0]] = found[1]

    def fitting(self, rule: Rule) -> list[list[int]]:
        """For each phrase, the free columns that fit it, the plainest heading first."""
        barring = set(rule.unless.split())
        free = [i for i in self.free(rule.kinds) if not said_by(self.table.columns[i].title) & barring]
        return [
            sorted(
                (i for i in free if _fits(self.table.columns[i].title, phrase.strip())), key=self._wordiness
            )
            for phrase in rule.phrases.split(",")
        ]

    def first_fitting(self, rules: Iterable[Rule]) -> int | None:
        """The free column that these rules would take."""
        return next((found[0] for rule in rules for found in self.fitting(rule) if found), None)

    def check_rivals(self) -> None:
        """Once the layout is known: no role in use may have had two equal claims."""
        for role, index in self.taken.items():
            if index in self.rivals and self.rivals[index] not in self.taken.values():
                first, second = (self.table.columns[i].title for i in (index, self.rivals[index]))
                mend = f"choose with --column {role}=NAME" if first != second else "rename or remove one"
                raise InputError(
                    f"{self.table.name}: the columns {first!r} and {second!r} could both be {role!r}; {mend}"
                )

    def _join_names(self, indices: Sequence[int]) -> None:
        """Several columns name a machine together, as a line and a station do."""
        parts = [self.table.columns[index] for index in indices]
        codes = joint_groups(*(part.codes for part in parts))
        names = [" ".join(part.text(row) for part in parts) for row in np.unique(codes, return_index=True)[1]]
        for index, part in zip(indices, parts, strict=True):
            self.respell(index, replace(part, title=""), Kind.EMPTY)
        self.respell(indices[0], Column(" + ".join(part.title for part in parts), names, codes), Kind.TEXT)

    def _wordiness(self, index: int) -> tuple[int, bool]:
        said = words(self.table.columns[index].title)
        return len(said - {"id", "name"}), "name" in said


def _fits(title: str, phrase: str) -> bool:
    if phrase == "*":
        return bool(title)
    if phrase == f"={title.casefold()}":  # such as `L`, which is no word
        return True
    terms = phrase.lstrip("=").split()
    needed = frozenset().union(*({term} if term in _MARKS else words(term) or {term} for term in terms))
    if not phrase.startswith("="):
        return needed <= said_by(title)
    rest = {word for word in words(re.sub(r"(?<=.)[(\[].*", "", title)) - needed if not unit_in(word)}
    is_measured = bool(unit_in(title))
    return needed <= words(title) and rest <= {"id", "name"} and (bool(needed) or (is_measured and not rest))
