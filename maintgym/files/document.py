"""Reading a TOML or JSON file, with hints at the usual slips."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from maintgym.base.errors import InputError
from maintgym.base.limits import MAX_PROBLEM_BYTES
from maintgym.base.schema import as_table, shown
from maintgym.files.text import read_text
from maintgym.model.problem import check_format

_USUAL_SLIPS = {
    "[“”„‘’]": 'write straight quotes ("), not curly quotes',
    "\u00a0": "write plain spaces, not no-break spaces",
    r"[=:]\s*\d+,\d": "write decimals with a point",
    r"\\\w": "write paths with / between folders",
}


def read_document(path: Path) -> Mapping[str, Any]:
    """The table in a TOML or JSON file of a format that this release knows."""
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(
            f'{path} is a table, not TOML or JSON; a problem file names a job list as jobs = "{path.name}"'
        )
    text = read_text(path, limit_bytes=MAX_PROBLEM_BYTES).replace("\r\n", "\n").replace("\r", "\n")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        data = json.loads(text, object_pairs_hook=_no_repeats) if is_json else tomllib.loads(text)
        check_format(as_table(data, "the file"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}{_hint(text, error)}"
        ) from None
    return data


def _hint(text: str, error: Exception) -> str:
    """The line that a parser stopped at, and what people usually have wrong in such a line."""
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    for pattern, mend in _USUAL_SLIPS.items():
        if re.search(pattern, line):
            return f", in {shown(line)}; {mend}"
    return f", in {shown(line)}" if line else ""


def _no_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in items).items():
        if count > 1:
            raise InputError(f"key {key!r} is given twice; keep one")
    return dict(items)
