"""`maintgym next`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from maintgym.cli.common import (
    JsonOption,
    ProblemArgument,
    SeedOption,
    number,
    print_json,
    print_table,
    print_warnings,
)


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
    from maintgym.files.problem_file import read_problem
    from maintgym.files.table import account_line

    read = read_problem(problem)
    loaded, done = read.problem, read_history(history, read)
    warnings = [*read.warnings, *done.warnings]
    print_warnings(warnings)
    try:
        advice = advise(loaded, done.attempts, start, time_limit, seed)
    except HistoryError as error:
        raise HistoryError(f"{history}: {error}") from None
    if as_json:
        accounts = {"columns": read.columns, "history_columns": done.columns}
        print_json(asdict(advice) | accounts | {"warnings": [*warnings, *advice.warnings]})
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
    print()
    for name, columns in (("The job list", read.columns), ("The history", done.columns)):
        if columns["used"]:
            print(f"{name}. {account_line(columns)}")
    for warning in advice.warnings:
        print(f"warning: {history}, {warning}")
