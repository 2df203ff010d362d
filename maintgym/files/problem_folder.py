"""A folder of problem files."""

import warnings
from pathlib import Path

from maintgym.base.errors import InputError, InputWarning, some
from maintgym.files.document import read_document
from maintgym.files.problem_file import load
from maintgym.model.problem import Problem

_SUFFIXES = (".toml", ".json")


def read_folder(folder: Path) -> dict[str, Problem]:
    """By the names of their files, in that order. Job lists and machine files may lie among them."""
    problems, others = {}, []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.suffix.lower() not in _SUFFIXES or not path.is_file():
            continue
        if read_document(path).keys() & {"objective", "machines"}:
            problems[path.name] = load(path)
        else:
            others.append(path.name)
    if not problems:
        raise InputError(f"the folder {folder} holds no problem files, which end in .toml or .json")
    if others:
        message = (
            f"These files in {folder} are no problems, as they have no objective or machines: {some(others)}."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return problems
