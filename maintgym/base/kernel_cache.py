"""Compiled kernels on disk, a file for each kernel and signature.

A file is named by the digest of all that went into it, so none is ever stale, and its date and its owner do
not matter. One that is damaged, or that cannot be written, only costs the time to compile again.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from multiprocessing import parent_process
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import address_of_symbol
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from maintgym.base.kernel_digest import digest

NOTICES = logging.getLogger("maintgym.compiling")
_COMPILING = "maintgym is compiling, which can take up to a minute; `maintgym compile` does it all ahead"
_FORMAT = 1  # of the files' contents
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LONGEST_WAIT = 180.0  # seconds, for another process that compiles the same kernel: it may be suspended
_config: Any = numba.config


@cache
def folders() -> tuple[Path, ...]:
    """Where kernels are looked for. New ones go to the last."""
    chosen = _config.CACHE_DIR
    usual = Path(chosen, "maintgym") if chosen else Path(__file__).parents[1] / "__pycache__" / "kernels"
    if is_writable(usual):
        return (usual,)
    return usual, Path(AppDirs("numba", appauthor=False).user_cache_dir, "maintgym")


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class KernelCache:
    """Takes the place of a dispatcher's own cache; numba calls `load_overload` and `save_overload`."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._names: dict[tuple, str] = {}

    @property
    def cache_path(self) -> str:
        return str(folders()[-1])

    def holds(self, signature: tuple) -> bool:
        return any(os.path.exists(folder / self._name(signature)) for folder in folders())

    @contextmanager
    def turn_to_compile(self, signature: tuple) -> Iterator[None]:
        """Wait while another process compiles this. Callers lock before their callees, so none deadlock."""
        from filelock import FileLock

        if parent_process() is None:  # of a pool's workers, only those speak that come to compile
            _say_once(_COMPILING)
        with ExitStack() as held:
            with suppress(OSError, NotImplementedError):  # without a lock, the work is merely done twice
                lock = FileLock(folders()[-1] / "locks" / f"{self._name(signature)}.lock")
                held.enter_context(lock.acquire(_LONGEST_WAIT))
            yield

    def load_overload(self, signature: tuple, context: Any) -> CompileResult | None:
        for folder in folders():
            with suppress(OSError):
                stored = (folder / self._name(signature)).read_bytes()
                checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(content).digest():  # damaged machine code would crash
                    return _rebuilt(context, *pickle.loads(content))
        _say_once(_COMPILING)
        return None

    def save_overload(self, signature: tuple, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses, which mean nothing to another process
            return
        content = serialize.dumps((_symbols_needed(result), result._reduce()))
        draft = folders()[-1] / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(draft.with_name(self._name(signature)))
        except OSError as error:
            _say_once(
                f"warning: compiled code cannot be kept in {draft.parent} ({error.strerror}), so the next "
                "run compiles it again; NUMBA_CACHE_DIR sets another folder"
            )
        finally:
            with suppress(OSError):
                draft.unlink()

    def _name(self, signature: tuple) -> str:
        if signature not in self._names:
            versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
            processor = self._kernel.targetctx.codegen().magic_tuple()
            settings = _config.BOUNDSCHECK, _config.OPT
            whole = digest(_FORMAT, self._kernel, signature, versions, processor, settings)
            self._names[signature] = f"{self._kernel.__name__}-{whole[:32]}.nbc"
        return self._names[signature]


def _symbols_needed(result: Any) -> list[str]:
    module = result.library._final_module
    declared = (each.name for each in (*module.functions, *module.global_variables) if each.is_declaration)
    return [name for name in declared if not name.startswith("llvm.")]


def _rebuilt(context: Any, symbols: list[str], reduced: tuple) -> CompileResult:
    """numba's own cache loads the whole compiler first, which is a third of a short command's time."""
    if not all(map(address_of_symbol, symbols)):
        rtsys.initialize(context)
    if not all(map(address_of_symbol, symbols)):
        context.refresh()
    return CompileResult._rebuild(context, *reduced)


@contextmanager
def unannounced() -> Iterator[None]:
    """For a user who has asked for compiling."""

    def is_news(record: logging.LogRecord) -> bool:
        return record.msg != _COMPILING

    NOTICES.addFilter(is_news)
    try:
        yield
    finally:
        NOTICES.removeFilter(is_news)


@cache
def _say_once(notice: str) -> None:
    NOTICES.warning(notice)
