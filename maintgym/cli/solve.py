"""`maintgym solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from maintgym.base.errors import InputError
from maintgym.cli.common import (
    JsonOption,
    ProblemArgument,
    SeedOption,
    number,
    pairs,
    print_json,
    print_table,
    progress_bar,
)

if TYPE_CHECKING:
    from maintgym.model.problem import Problem
    from maintgym.solvers.solve import Solution

_STEPS_SHOWN = 60


def register(app: typer.Typer) -> None:
    app.command("solve")(solve_command)


def solve_command(
    problem: ProblemArgument,
    method: Annotated[str, typer.Option(help="`maintgym list` names the methods.")] = "best",
    param: Annotated[list[str] | None, typer.Option(metavar="K=V", help="A parameter of the method.")] = None,
    frozen: Annotated[bool, typer.Option("--frozen", help="Fix order and PMs in advance.")] = False,
    time_limit: Annotated[float | None, typer.Option(help="Seconds; 60 for `best`, else none.")] = None,
    iterations: Annotated[int | None, typer.Option(help="Stop a search after this many.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write the plan: .csv, .tsv or .xlsx.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw a Gantt chart: .png, .svg or .pdf.")] = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Find the best order and maintenance for a problem."""
    from maintgym.files.problem_file import read_problem
    from maintgym.solvers.solve import solve

    read = read_problem(problem)
    loaded = read.problem
    if out:
        from maintgym.files.plan_file import write_plan
        from maintgym.files.write_table import check_table_path

        check_table_path(out)
        if out.exists() and any(map(out.samefile, read.files)):
            raise InputError(f"{out} is part of the problem; write the plan to another file")
    if plot:
        from maintgym.report.figures import check_figure_path, save_figure
        from maintgym.report.gantt import gantt_figure

        check_figure_path(plot)
    with progress_bar() as progress:
        solution = solve(
            loaded,
            method,
            params=pairs("--param", param),
            frozen=frozen,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            progress=progress,
        )
    # Printed first, so that a file that cannot be written does not lose a long solve.
    if as_json:
        print_json(solution.to_dict())
    else:
        print_solution(loaded, solution)
    if out:
        write_plan(out, solution.plan)
        typer.echo(f"Wrote {out}", err=True)
    if plot:
        save_figure(gantt_figure(loaded, solution.plan), plot)
        typer.echo(f"Wrote {plot}", err=True)


def print_solution(problem: "Problem", solution: "Solution") -> None:
    from maintgym.model.problem import describe, value_name
    from maintgym.solvers.methods.exact import plan_suffices

    facts = [("problem", describe(problem)), ("method", f"{solution.method}, in {solution.seconds:.2f} s")]
    facts += [(key.replace("_", " "), number(value)) for key, value in solution.details.items()]
    facts += [(value_name(problem), number(solution.value, solution.error, solution.stderr))]
    facts += [("status", solution.status)]
    if solution.status != "optimal" and solution.lower_bound is not None:
        above = (
            f" (at most {solution.value / solution.lower_bound - 1:.2%} from the optimum)"
            if solution.lower_bound > 0
            else ""
        )
        facts += [("lower bound", number(solution.lower_bound) + above)]
    if solution.claimed is not None:
        facts += [("the paper's own figure", number(solution.claimed))]
    if solution.start:
        facts += [("start work at", number(solution.start))]
    print_table(["", ""], facts)
    print()
    lines = []
    for machine in problem.machines:
        steps = [step for step in solution.plan if step.machine == machine.name]
        shown = "  ".join(f"[PM]  {step.job}" if step.pm else step.job for step in steps[:_STEPS_SHOWN])
        more = f"  and {len(steps) - _STEPS_SHOWN} more (--out writes them all)" * (len(steps) > _STEPS_SHOWN)
        lines.append((f"{machine.name}:", shown + more or "(empty)"))
    print_table(["", ""], lines)
    if solution.adaptive and not plan_suffices(problem):
        print(
            "\nThe policy adapts: this is its path while nothing fails and the condition stays as it began."
        )
        print("`maintgym next` gives its later decisions, and --frozen a plan to follow as it stands.")
    elif len(problem.machines) > 1:
        print("\nThe last job is expected to end later than that: see `maintgym evaluate --simulate`.")
