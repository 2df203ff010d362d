"""`maintgym benchmark`."""

from pathlib import Path
from typing import Annotated

import typer

from maintgym.cli.common import ForceOption, JsonOption, SeedOption, print_json, progress_bar


def register(app: typer.Typer) -> None:
    app.command("benchmark")(benchmark_command)


def benchmark_command(
    target: Annotated[str, typer.Argument(metavar="ENV|PROBLEM|FOLDER|CONFIG", help="What to measure on.")],
    agent: Annotated[
        list[str] | None, typer.Option(metavar="DIR", help="Repeatable; else the shipped one.")
    ] = None,
    instances: Annotated[int | None, typer.Option(help="Problems drawn, 100; or a folder's first.")] = None,
    jobs: Annotated[int | None, typer.Option(help="Jobs in each drawn problem.")] = None,
    workers: Annotated[int, typer.Option(help="Local processes.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="URL", help="A Dask scheduler.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="For the report; a rerun resumes.")] = None,
    force: ForceOption = False,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Score agents and methods against the optimum, on the same unseen problems."""
    from maintgym.report.benchmark import benchmark, check_report

    if out:
        check_report(out, force=force)
    with progress_bar() as progress:
        found = benchmark(
            target,
            agent or None,
            instances=instances,
            jobs=jobs,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            out=out,
            force=force,
            progress=progress,
        )
    if as_json:
        print_json(found.to_dict())
    else:
        print(found)
    if out:
        typer.echo(f"Wrote {out / 'report.html'}, results.csv, values.csv and results.json", err=True)
