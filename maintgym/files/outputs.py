"""Checking an output before the work that fills it, so that neither that work nor an older file is lost."""

import os
import warnings
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path

from maintgym.base.errors import InputError, InputWarning
from maintgym.files.atomic import cannot_write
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
    if not force and not _is_replaceable(target, is_of_kind):
        raise InputError(f"{path} exists and is no {kind}; choose another name, or replace it with --force")


def set_aside(path: Path, kind: str, is_of_kind: Callable[[Path], bool]) -> None:
    """Where refusing would stop a program that used to run: rename a file that is no `kind`, and say so."""
    if not path.is_file() or _is_replaceable(path, is_of_kind):
        return
    names = (path.with_stem(f"{path.stem}.old{number}") for number in count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        path.rename(kept)
    except OSError as error:
        raise cannot_write(path, error) from None
    warnings.warn(f"{path} was no {kind}, so it is kept as {kept.name}.", InputWarning, stacklevel=2)


def _is_replaceable(path: Path, is_of_kind: Callable[[Path], bool]) -> bool:
    try:
        return path.stat().st_size == 0 or is_of_kind(path)
    except (InputError, OSError):
        return False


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
        if target.is_file():  # on Windows, `os.access` sees neither permissions nor Excel's lock
            target.open("rb+").close()
    except OSError as error:
        raise cannot_write(path, error) from None
    if not folder.is_dir():
        raise InputError(f"cannot write {path}: {folder.name} is a file, not a folder")
    if not os.access(folder, os.W_OK | os.X_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: permission denied")
