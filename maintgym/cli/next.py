"""`maintgym next`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from maintgym.cli.common import JsonOption, ProblemArgument, SeedOption, number, print_json, print_table


def register(app: typer.Typer) -> None:
    app.command("next")(next_command)


def next_command(
    problem: ProblemArgument,
    history: Annotated[Path, typer.Option(help="A row for each attempt so far: job, actual, pm, failed.")],
    start: Annotated[float | None, typer.Option(min=0, help="When work began, if not as solved.")] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds.")] = 60.0,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Say what to do next, given the jobs done so far."""
    from maintgym.advice.next_decision import advise
    from maintgym.advice.replay import HistoryError
    from maintgym.files.history import read_history
    from maintgym.files.problem_file import load

    loaded = load(problem)
    try:
        advice = advise(loaded, read_history(history, loaded), start, time_limit, seed)
    except HistoryError as error:
        raise HistoryError(f"{history}: {error}") from None
    if as_json:
        print_json(asdict(advice))
        return
    facts = [("jobs left", f"{advice.jobs_left} of {len(loaded.jobs)}")]
    if advice.start:
        facts += [("work began at", number(advice.start))]
    if advice.clock is not None:
        facts += [("time now", number(advice.clock))]
    if advice.age is not None:
        facts += [("machine age", number(advice.age))]
    for index, chance in enumerate(advice.belief or ()):
        facts += [(f"chance of condition {index}", f"{chance:.1%}")]
    if advice.job is not None:
        facts += [
            ("maintain first", "yes" if advice.pm else "no"),
            ("run next", advice.job),
            ("expected cost from here", f"{number(advice.value)} ({advice.status})"),
        ]
    print_table(["", ""], facts)
    for warning in advice.warnings:
        print(f"warning: {history}, {warning}")
