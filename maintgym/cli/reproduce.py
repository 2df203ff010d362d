"""`maintgym reproduce`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from maintgym.cli.common import ForceOption, JsonOption, SeedOption, print_json, print_table, progress_bar
from maintgym.reproduction import PAPERS

# The files of a report, and the texts by which an earlier one is known.
_MARKS = {"report.html": ["<title>The papers, reproduced"], "rows.json": ['"format"', '"full"', '"seed"']}


def register(app: typer.Typer) -> None:
    app.command()(reproduce)


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help=f"One of {', '.join(PAPERS)}. Default: all.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Use the papers' own sizes, which is slow.")] = False,
    workers: Annotated[int, typer.Option(min=1, help="Number of local processes.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="URL", help="Address of a Dask scheduler.")] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Folder for the report. A rerun resumes from it.")
    ] = Path("reproduction"),
    force: ForceOption = False,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Compute the papers' experiments afresh, and set them beside the published figures."""
    from maintgym.files.atomic import make_folder, write_text
    from maintgym.files.outputs import check_output, marked
    from maintgym.reproduction import presentation, run

    papers, report = run.papers_named(paper), out / "report.html"
    make_folder(out)
    for name, marks in _MARKS.items():
        check_output(out / name, "part of a reproduction's report", marked(*marks), force=force)
    with progress_bar() as progress:
        results = run.reproduce(papers, run.Run(full, seed, workers, scheduler, out / "cells", progress))
    presentation.write_report(report, results, full=full, seed=seed)
    findings = {name: results[name].findings for name in papers}
    record = {"full": full, "seed": seed, "findings": findings, "rows": presentation.plain_rows(results)}
    write_text(out / "rows.json", json.dumps({"format": 1, **record}, indent=1))
    if as_json:
        print_json({"report": str(report), **record})
        return
    print_table(
        ("paper", *presentation.TALLIED), [(name, *presentation.tally(results[name])) for name in papers]
    )
    typer.echo(f"\nOpen {report} for the tables, the figures and the reasons.")
