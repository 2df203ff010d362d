"""Writing files so that a crash or a full disk never leaves half of one."""

import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from maintgym.base.errors import InputError

_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.is_file():
                shutil.copymode(target, scratch)
            _replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from error


def _replace(scratch: Path, target: Path) -> None:
    """Windows refuses while any program has either file open, as a virus scanner does for a moment."""
    for pause in _PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            os.replace(scratch, target)
            return
        time.sleep(pause)
    os.replace(scratch, target)


def cannot_write(path: str | os.PathLike[str], error: OSError) -> InputError:
    may_be_open = sys.platform == "win32" and isinstance(error, PermissionError) and os.path.isfile(path)
    hint = "; close it if Excel or another program has it open" if may_be_open else ""
    return InputError(f"cannot write {path}: {error.strerror or error}{hint}")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def make_folder(folder: Path) -> None:
    """Find out now, and not after long work, whether the folder can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in {folder}: permission denied")
