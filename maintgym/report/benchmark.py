"""Running a benchmark and writing its report: CSV, JSON and one self-contained page."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from maintgym.base.progress import Progress, silent
from maintgym.benchmarking.compare import run_benchmark
from maintgym.benchmarking.results import Benchmark, Details, Result, edge_legend, result_table
from maintgym.files.atomic import write_text
from maintgym.files.outputs import check_output, marked, set_aside
from maintgym.report.page import PageTable, Picture, Section, write_page
from maintgym.training.config import Target

_LEAD = (
    "Every policy meets the same problems. Edge is (rule − value) / (rule − optimum): how much of the best "
    "rule's distance to the optimum a policy closes. Score is the same with random actions in place of the "
    "rule. Gap is (value − optimum) / optimum. All are ratios of means over the problems."
)
_MOST_PROBLEMS_SHOWN = 30
# The files of a report, and how an earlier one is known.
_KIND = "part of a benchmark's report"
_FILES = {
    "report.html": marked("<title>maintgym benchmark"),
    "results.json": marked('"format"', '"results"', '"policy"'),
    "results.csv": marked("environment,policy,value,"),
    "values.csv": marked("environment,policy,problem,value"),
}


def benchmark(
    target: Target,
    agents: Any = None,
    *,
    instances: int | None = None,
    jobs: int | None = None,
    seed: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Benchmark:
    """Score agents and every method that applies against the optimum.

    Args:
        target: An environment's id, a problem (itself, a file or a built-in name), a config file, a list or
            a folder of problems, or a function from a numpy `Generator` to a problem.
        agents: An agent, its folder, a Stable-Baselines3 model or a function (observation, mask) -> action;
            or a list of these; or a dict of them by name. By default an environment's shipped agent.
        instances: How many problems to draw, by default 100; or to take from the start of a list.
        jobs: The number of jobs in an environment's problems.
        seed: Chooses the problems, and any sampled episodes.
        workers: How many processes share the work.
        scheduler: The address of a Dask scheduler, whose workers then do it.
        out: A folder for the report, which also keeps finished work for a rerun.
        force: Replace files in `out` that have the report's names but are of another kind. Without it they
            are renamed, with a warning.
        progress: Called now and then with what is going on and the fraction done.

    Returns:
        `results`, with a row for each policy, best first, and `notes`. Print it, or index it by a policy's
        name. A row has `edge`, `score`, `gap`, the mean `value`, and the `values` on each problem.

    Example:
        >>> found = maintgym.benchmark("Condition", {"mine": lambda seen, mask: mask.argmax()}, instances=2)
        >>> found["mine"].score < found["exact"].score
        True
    """
    folder = None if out is None else Path(out)
    if folder:
        check_report(folder, force=True)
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
        if not force:
            for name, is_ours in _FILES.items():
                set_aside(folder / name, _KIND, is_ours)
        write_report(found, folder)
    return found


def check_report(folder: Path, *, force: bool) -> None:
    """Refuse a folder where the report cannot be written or, without `force`, would replace other files."""
    for name, is_ours in _FILES.items():
        check_output(folder / name, _KIND, is_ours, force=force)


def write_report(found: Benchmark, folder: Path) -> None:
    from maintgym.files.write_table import write_table

    write_text(folder / "results.json", json.dumps(found.to_dict(), indent=1) + "\n")
    rows = [_flat(result) for result in found.results]
    write_table(folder / "results.csv", list(rows[0]), [list(row.values()) for row in rows])
    by_problem = [
        [result.environment, result.policy, problem, value]
        for result in found.results
        for problem, value in zip(found._details[result.environment].problems, result.values, strict=True)
    ]
    write_table(folder / "values.csv", ["environment", "policy", "problem", "value"], by_problem)
    sections = [Section("Notes", found.notes)] if found.notes else []
    for name, details in found._details.items():
        sections.append(
            _section(name, [result for result in found.results if result.environment == name], details)
        )
    write_page(folder / "report.html", "maintgym benchmark", sections, lead=_LEAD)


def _flat(result: Result) -> dict[str, Any]:
    row = asdict(result)
    del row["values"]
    for key in ("interval", "gap_interval", "edge_interval"):
        row[f"{key}_low"], row[f"{key}_high"] = row.pop(key) or (None, None)
    # Columns that came later stand last, so that the others keep their places.
    return dict(sorted(row.items(), key=lambda column: column[0].startswith(("edge", "rule"))))


def _section(name: str, results: list[Result], details: Details) -> Section:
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
        f"{how} {edge_legend(results[0])}",
        PageTable(*result_table(results)),
        Picture(regret_figure(results), "What each policy loses, from choosing jobs and from choosing PMs."),
    ]
    made = details.decisions
    ranked = [result.policy for result in results if result.policy != "exact" and made.get(result.policy)]
    if ranked and made.get("exact"):
        figure = decisions_figure(
            {policy: made[policy] for policy in ("exact", *ranked[:2])}, details.wear_name
        )
        blocks.append(
            Picture(figure, "Where each policy does a PM, in episodes of its own on the same problems.")
        )
    return Section(name, blocks + (_values_blocks(results, details.problems) if count > 1 else []))


def _values_blocks(results: list[Result], problems: list[str]) -> list[str | PageTable | Picture]:
    shown = problems[:_MOST_PROBLEMS_SHOWN]
    which = (
        "each problem" if shown == problems else f"the first {len(shown)} problems; values.csv has them all"
    )
    rows = [[name, *(f"{result.values[at]:.6g}" for result in results)] for at, name in enumerate(shown)]
    return [f"The value on {which}.", PageTable(["problem", *(result.policy for result in results)], rows)]
