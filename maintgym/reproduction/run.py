"""Running the papers' experiments."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from maintgym.base.errors import InputError, suggest
from maintgym.base.progress import Progress, silent
from maintgym.benchmarking.workers import run_cells
from maintgym.reproduction import PAPERS
from maintgym.reproduction.rows import Reproduction


@dataclass(frozen=True)
class Run:
    """What a paper's `experiments` is given."""

    full: bool = False  # use the paper's own sizes
    seed: int = 0
    workers: int = 1
    scheduler: str | None = None
    keep: Path | None = None
    progress: Progress = silent

    def cells(self, function: Callable[[Any], Any], cells: Iterable[Any]) -> list[Any]:
        """`run_cells`, wherever the user asked for it. Each call starts its workers anew, so make few.

        A kept result is found again by its cell, so a cell holds all that matters: sizes and seed too.
        """
        return run_cells(
            function,
            cells,
            workers=self.workers,
            scheduler=self.scheduler,
            keep=self.keep,
            progress=self.progress,
        )


def papers_named(name: str | None) -> list[str]:
    """One paper, or all of them for None."""
    if name is not None and name not in PAPERS:
        raise InputError(f"unknown paper {name!r}; {suggest(name, PAPERS)}")
    return [name] if name else list(PAPERS)


def reproduce(papers: Sequence[str], run: Run) -> dict[str, Reproduction]:
    results = {}
    for index, paper in enumerate(papers):
        module = import_module(f"{__package__}.{paper.replace('-', '_')}")
        results[paper] = module.experiments(replace(run, progress=_part(run.progress, papers, index)))
    return results


def _part(progress: Progress, papers: Sequence[str], index: int) -> Progress:
    """One paper's share of the bar, which stays put when the paper starts on further cells."""
    furthest = 0.0

    def report(stage: str, fraction: float) -> None:
        nonlocal furthest
        furthest = max(furthest, fraction)
        progress(f"{papers[index]}: {stage}", (index + furthest) / len(papers))

    return report
