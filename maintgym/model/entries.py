"""The lists of jobs and machines in a problem file, with names given and counts spelt out."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, TooLargeError, suggest, whole_number
from maintgym.base.schema import (
    as_table,
    shown,
)


@lru_cache(maxsize=256)
def _is_count_misspelt(key: str) -> bool:
    return key != "count" and suggest(key, ["count", "condition", "unit"]) == "did you mean 'count'?"


def named_entries(items: Any, noun: str, limit: int) -> Iterator[tuple[dict[str, Any], str]]:
    """Each job or machine with its name, and where it stands. A `count` becomes that many."""
    if not isinstance(items, list | tuple | range | np.ndarray):
        raise InputError(f"{noun}s must be a list, not {shown(items)}")
    made = 0
    for number, item in enumerate(items, 1):
        where = f"{noun} {number}"
        table = (
            {"time": item} if noun == "job" and not isinstance(item, Mapping) else dict(as_table(item, where))
        )
        for key in table:
            if _is_count_misspelt(key):
                raise InputError(f"{where}: unknown key {key!r}; did you mean 'count'?")
        name = table.get("name")
        if name is not None:
            where += f" ({shown(name)})"
        count = whole_number(f"{where}: count", table.pop("count", 1), 1)
        if made + count > limit:
            raise TooLargeError(f"{where} makes {made + count:,} {noun}s; the limit is {limit:,}")
        for copy in range(1, count + 1):
            made += 1
            if name is None:
                table["name"] = f"{noun[0].upper()}{made}"
            elif count != 1:
                table["name"] = f"{name}-{copy}"
            yield dict(table), where
