"""Checking an output before the work that fills it, so that neither that work nor an older file is lost."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from maintgym.base.errors import InputError
from maintgym.files.text import FilePath

_HEAD = 4096  # bytes


def check_output(
    path: FilePath,
    kind: str,
    is_of_kind: Callable[[Path], bool],
    *,
    force: bool = False,
    inputs: Iterable[FilePath] = (),
) -> None:
    """Refuse a path that cannot be written, is one of the `inputs`, or holds something that is no `kind`.

    `is_of_kind` is asked only about a file that is not empty, and may say no by raising an InputError.
    `force` allows a file of another kind, but never an input.
    """
    target = Path(path)
    check_writable(target)
    if not target.is_file():
        return
    if any(os.path.exists(source) and target.samefile(source) for source in inputs):
        raise InputError(f"{path} is an input of this command; write the {kind} to another file")
    try:
        replaceable = force or target.stat().st_size == 0 or is_of_kind(target)
    except (InputError, OSError):
        replaceable = False
    if not replaceable:
        raise InputError(f"{path} exists and is no {kind}; choose another name, or replace it with --force")


def marked(*marks: str) -> Callable[[Path], bool]:
    """An `is_of_kind` for files of ours, which have all these texts near their beginning."""

    def has_marks(path: Path) -> bool:
        with path.open("rb") as file:
            head = file.read(_HEAD)
        return all(mark.encode() in head for mark in marks)

    return has_marks


def check_writable(path: FilePath) -> None:
    """Whether a file could be written there, folders and all. Nothing is made."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; name a file")
        folder = next(parent for parent in target.parents if parent.exists())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if not folder.is_dir():
        raise InputError(f"cannot write {path}: {folder.name} is a file, not a folder")
    if not os.access(folder, os.W_OK | os.X_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: permission denied")
