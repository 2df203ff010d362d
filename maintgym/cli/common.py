"""What the commands share: options, output and progress bars."""

import json
import logging
import math
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Annotated, Any

import typer

from maintgym.base.errors import InputError, InputWarning
from maintgym.base.progress import Progress

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace a file of another kind.")]
SeedOption = Annotated[int, typer.Option(min=0, help="Seed of the random numbers.")]
NowOption = Annotated[
    str | None, typer.Option(help="The time now: a working time or, with a calendar, 2026-03-02T10:30.")
]
ProblemArgument = Annotated[
    str, typer.Argument(metavar="PROBLEM", help="A problem file (TOML or JSON) or a built-in name.")
]

_heard: list[str] = []  # the warnings raised during this command, for its JSON


def pairs(option: str, items: Iterable[str] | None) -> dict[str, str]:
    """The KEY=VALUE settings given to a repeatable option."""
    settings: dict[str, str] = {}
    for item in items or ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals or not key:
            raise InputError(f"{option} takes KEY=VALUE, not {item!r}")
        if key in settings:
            raise InputError(f"{option} sets {key!r} twice")
        settings[key] = value
    return settings


def print_warnings(sentences: Iterable[str]) -> None:
    for warning in sentences:
        if warning not in _heard:  # which was printed when it was raised
            print_aside(f"warning: {warning}")


def print_aside(text: str) -> None:
    """On stderr. A reader that has gone away, as `head` does, must not stop the work."""
    with suppress(OSError):
        typer.echo(text, err=True)


@contextmanager
def remarks_printed() -> Iterator[None]:
    """Print what `load` tells its Python callers: the columns that it used, and its warnings."""
    logger, handler, usual = logging.getLogger("maintgym"), logging.StreamHandler(), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            print_warnings([str(message)])
            _heard.append(str(message))
        else:
            usual(message, category, *place, **more)

    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(action="default", category=InputWarning):
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        _heard.clear()


def print_json(result: dict[str, Any]) -> None:
    if _heard:
        result = result | {"warnings": list(dict.fromkeys([*_heard, *result.get("warnings", ())]))}
    print(json.dumps(_plain(result), allow_nan=False))


def _plain(value: Any) -> Any:
    """Strict JSON: arrays become lists, and numbers that are not finite become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def number(value: Any, error: float = 0.0, stderr: float | None = None) -> str:
    """A figure for people, with its uncertainty where that shows in the digits."""
    if not isinstance(value, float):
        return str(value)
    text = f"{value:.7g}" if abs(value) < 1e7 else f"{value:.0f}"
    if stderr is not None:
        return f"{text} (standard error {stderr:.2g})"
    return f"{text} ± {error:.2g}" if error > 1e-8 * abs(value) and error > 1e-12 else text


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table whose cells stay plain text, whatever brackets they hold."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=any(header))
    for title in header:
        table.add_column(Text(title), overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console().print(table)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on stderr. Away from a terminal it is a line now and then."""
    if not sys.stderr.isatty():
        yield _line_logger()
        return
    from rich import progress as bars
    from rich.console import Console

    text = bars.TextColumn("{task.description}", markup=False)
    columns = (bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeElapsedColumn(), text)
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda stage, fraction: bar.update(task, description=stage, completed=fraction)


def _line_logger() -> Progress:
    last_tenth, last_time = -1, time.monotonic()

    def log(stage: str, fraction: float) -> None:
        nonlocal last_tenth, last_time
        if int(fraction * 10) != last_tenth and time.monotonic() > last_time + 0.5:
            last_tenth, last_time = int(fraction * 10), time.monotonic()
            print_aside(f"{fraction:4.0%} {stage}")

    return log
