"""Running a benchmark and writing its report: CSV, JSON and one self-contained page."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from maintgym.base.progress import Progress, silent
from maintgym.benchmarking.compare import run_benchmark
from maintgym.benchmarking.results import Benchmark, Decisions, Result, result_table
from maintgym.files.atomic import write_text
from maintgym.files.problem_file import ProblemSource
from maintgym.report.page import PageTable, Picture, Section, write_page

_LEAD = (
    "Every policy meets the same problems. Score is (random − value) / (random − optimum), so 1 is optimal "
    "and 0 is no better than random actions. Gap is (value − optimum) / optimum. Both are ratios of means "
    "over the problems."
)


def benchmark(
    target: ProblemSource,
    agents: Any = None,
    *,
    instances: int | None = None,
    jobs: int | None = None,
    seed: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Benchmark:
    """Score agents and every method that applies against the optimum.

    Args:
        target: An environment's id, a problem (itself, a file or a built-in name) or a config file.
        agents: An agent, its folder, a Stable-Baselines3 model or a function (observation, mask) -> action;
            or a list of these; or a dict of them by name. By default an environment's shipped agent.
        instances: How many problems to draw from an environment; by default 100.
        jobs: The number of jobs in each of them.
        seed: Chooses the problems, and any sampled episodes.
        workers: How many processes share the work.
        scheduler: The address of a Dask scheduler, whose workers then do it.
        out: A folder for the report, which also keeps finished work for a rerun.
        progress: Called now and then with what is going on and the fraction done.

    Returns:
        `results`, with a row for each policy, best first, and `notes`. Print it, or index it by a policy's
        name.

    Example:
        >>> found = maintgym.benchmark("Condition", {"mine": lambda seen, mask: mask.argmax()}, instances=2)
        >>> found["mine"].score < found["exact"].score
        True
    """
    folder = None if out is None else Path(out)
    found = run_benchmark(
        target,
        agents,
        instances=instances,
        jobs=jobs,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        folder=folder,
        progress=progress,
    )
    if folder:
        write_report(found, folder)
    return found


def write_report(found: Benchmark, folder: Path) -> None:
    from maintgym.files.write_table import write_table

    write_text(folder / "results.json", json.dumps(found.to_dict(), indent=1) + "\n")
    rows = [_flat(result) for result in found.results]
    write_table(folder / "results.csv", list(rows[0]), [list(row.values()) for row in rows])
    sections = [Section("Notes", found.notes)] if found.notes else []
    for name, decisions in found._decisions.items():
        sections.append(
            _section(name, [result for result in found.results if result.environment == name], decisions)
        )
    write_page(folder / "report.html", "maintgym benchmark", sections, lead=_LEAD)


def _flat(result: Result) -> dict[str, Any]:
    row = asdict(result)
    for key in ("interval", "gap_interval"):
        row[f"{key}_low"], row[f"{key}_high"] = row.pop(key) or (None, None)
    return row


def _section(name: str, results: list[Result], decisions: Decisions) -> Section:
    from maintgym.report.benchmark_plots import decisions_figure, regret_figure

    count, sampled = (
        results[0].instances,
        [result.policy for result in results if result.estimate == "sampled"],
    )
    how = f"{count} problem{'s' * (count > 1)}, against the {results[0].against}. "
    how += (
        f"Values are exact, except those of {', '.join(sampled)}, which are sampled."
        if sampled
        else "All values are exact."
    )
    blocks: list[str | PageTable | Picture] = [
        how,
        PageTable(*result_table(results)),
        Picture(regret_figure(results), "What each policy loses, from choosing jobs and from choosing PMs."),
    ]
    made = decisions.by_policy
    ranked = [result.policy for result in results if result.policy != "exact" and made.get(result.policy)]
    if ranked and made["exact"]:
        figure = decisions_figure(
            {policy: made[policy] for policy in ("exact", *ranked[:2])}, decisions.wear_name
        )
        blocks.append(
            Picture(figure, "Where each policy does a PM, in episodes of its own on the same problems.")
        )
    return Section(name, blocks)
