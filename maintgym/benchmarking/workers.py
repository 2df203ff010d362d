"""Independent cells of work, run in this process, on local processes or on a Dask cluster."""

import hashlib
import json
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent import futures
from contextlib import closing, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from maintgym import __version__
from maintgym.base.errors import InputError
from maintgym.base.progress import Progress, silent
from maintgym.base.stopwatch import ctrl_c_aborts
from maintgym.benchmarking.cluster import on_cluster
from maintgym.files.atomic import write_text

FORMAT = 1
MAX_WORKERS = 512
_MOST_ON_WINDOWS = 61  # `ProcessPoolExecutor` refuses more
# A kept result is found by a hash of these words, so they stay as they are when code moves or is released.
# A function whose results change their meaning takes a new name, or a new key in its cells.
_FIRST_RELEASE = "0.1.0"
_STORED_AS = {
    "maintgym.benchmarking.": "maintgym.training.",
    "maintgym.reproduction.": "maintgym.report.papers.",
}
# Pools in a row that may die without finishing a cell, before the cells are taken to be the cause.
_FRUITLESS_POOLS = 3

Function = Callable[[Any], Any]
Finished = Generator[tuple[str, str], None, None]  # (cell, result), both as JSON text


def run_cells(
    function: Function,
    cells: Iterable[Any],
    *,
    workers: int = 1,
    scheduler: str | None = None,
    keep: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> list[Any]:
    """`[function(cell) for cell in cells]`, with the same results wherever it runs.

    `function` stands at the top level of a module and depends on its cell alone. Cells and results always
    pass through JSON, so tuples and arrays arrive as lists. Equal cells run once, and those of a lost worker
    run again. With `keep`, each result is stored in that folder as it finishes, and a rerun skips it.
    """
    check_placement(workers, scheduler)
    texts = [_to_json(cell) for cell in cells]
    stored = {text: _read(_path(keep, function, text)) if keep else None for text in texts}
    results = {text: result for text, result in stored.items() if result is not None}
    todo = [text for text in stored if text not in results]

    def report(remark: str = "") -> None:
        progress(f"{len(results)} of {len(stored)} cells{remark}", len(results) / max(len(stored), 1))

    report()
    task = partial(_run, function, __version__)
    if scheduler and todo:
        finished = on_cluster(task, todo, scheduler, report)
    elif workers > 1 and len(todo) > 1:
        finished = _on_processes(task, todo, workers)
    else:
        finished = ((text, task(text)) for text in todo)
    with closing(finished):
        for text, result in finished:
            results[text] = result
            if keep:
                write_text(_path(keep, function, text), f'{{"format": {FORMAT}, "result": {result}}}')
            report()
    return [json.loads(results[text]) for text in texts]


def check_placement(workers: int, scheduler: str | None) -> None:
    if isinstance(workers, bool) or not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}")
    if scheduler and workers > 1:
        raise InputError("give workers or a scheduler, not both: a cluster brings its own workers")


@ctrl_c_aborts()
def _run(function: Function, version: str, cell: str) -> str:
    if version != __version__:
        raise InputError(f"a worker has maintgym {__version__}; install {version} on every worker")
    return _to_json(function(json.loads(cell)))


def _to_json(value: Any) -> str:
    def plain(item: Any) -> Any:
        if not hasattr(item, "tolist"):
            raise TypeError(f"cells and results must fit in JSON, and {item!r} does not")
        return item.tolist()

    return json.dumps(value, default=plain)


def _path(keep: str | os.PathLike[str], function: Function, cell: str) -> Path:
    name = f"{function.__module__}.{function.__qualname__}"
    for package, stored_as in _STORED_AS.items():
        name = name.replace(package, stored_as)
    identity = f"{_FIRST_RELEASE} {name} {cell}"
    return Path(keep) / f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.json"


def _read(path: Path) -> str | None:
    """A kept result, or None if it is missing or damaged."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version, result = record["format"], record.get("result")
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if version != FORMAT:
        raise InputError(f"{path} has format {version!r}, and this maintgym reads format {FORMAT}; delete it")
    return json.dumps(result) if "result" in record else None


def _on_processes(task: Callable[[str], str], cells: list[str], workers: int) -> Finished:
    workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    context = multiprocessing.get_context("spawn")  # forking is unsafe once torch or numba has threads
    todo, fruitless = dict.fromkeys(cells), 0
    while todo:
        if fruitless == _FRUITLESS_POOLS:
            raise InputError(
                f"worker processes died {fruitless} times in a row. Use fewer workers if memory is short, "
                "and in a script put the call under `if __name__ == '__main__':`"
            )
        fruitless += 1
        lifeline, held = context.Pipe(duplex=False)
        pool = futures.ProcessPoolExecutor(min(workers, len(todo)), context, _follow, (lifeline,))
        try:
            pending = {}
            with suppress(futures.BrokenExecutor):
                for cell in todo:
                    pending[pool.submit(task, cell)] = cell
            for future in futures.as_completed(pending):
                if not isinstance(future.exception(), futures.BrokenExecutor):
                    yield pending[future], future.result()
                    del todo[pending[future]]
                    fruitless = 0
        finally:
            if todo:
                held.close()  # stops the cells that are still running
            pool.shutdown()
            held.close()
            lifeline.close()


def _follow(lifeline: Connection) -> None:
    """Make this worker end as soon as its parent gives up or dies."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the workers already fill the cores
    threading.Thread(target=wait, daemon=True).start()
