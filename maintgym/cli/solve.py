"""`maintgym solve`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from maintgym.base.errors import InputError
from maintgym.cli import plan_output
from maintgym.cli.common import (
    ForceOption,
    JsonOption,
    NowOption,
    ProblemArgument,
    SeedOption,
    number,
    pairs,
    print_json,
    print_table,
    print_warnings,
    progress_bar,
)
from maintgym.cli.plan_output import HistoryOption, OutOption, Outputs, PlotOption, ReportOption

if TYPE_CHECKING:
    from maintgym.files.loaded import Loaded
    from maintgym.report.outlook import Outlook
    from maintgym.solvers.solve import Solution


def register(app: typer.Typer) -> None:
    app.command("solve")(solve_command)


def solve_command(
    problem: ProblemArgument,
    method: Annotated[str, typer.Option(help="`maintgym list` names the methods.")] = "best",
    param: Annotated[list[str] | None, typer.Option(metavar="K=V", help="A parameter of the method.")] = None,
    frozen: Annotated[bool, typer.Option("--frozen", help="Fix order and PMs in advance.")] = False,
    time_limit: Annotated[float | None, typer.Option(help="Seconds; 60 for `best`, else none.")] = None,
    iterations: Annotated[int | None, typer.Option(help="Stop a search after this many.")] = None,
    history: HistoryOption = None,
    now: NowOption = None,
    out: OutOption = None,
    plot: PlotOption = None,
    report: ReportOption = None,
    force: ForceOption = False,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Find the best order and maintenance for a problem."""
    from maintgym.files.problem_file import read_problem
    from maintgym.solvers.solve import solve_from

    loaded, outputs = read_problem(problem), Outputs(out, plot, report, Path(problem).stem)
    outputs.check([*loaded.files, *([history] if history else [])], force)
    loaded, state, accounts = plan_output.after_history(loaded, history, now)
    origin = state.floors if state else None
    if state:
        _check_goes_on(method, loaded)
    print_warnings(loaded.warnings)
    with progress_bar() as progress:
        solution = solve_from(
            origin,
            loaded.problem,
            method,
            params=pairs("--param", param),
            frozen=frozen,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            progress=progress,
        )
    if state and not state.is_sure:
        solution = replace(solution, status="feasible", lower_bound=None)
    outlook = replace(outlook_of(loaded, solution, seed), origin=origin)
    print_warnings(outlook.warnings[len(loaded.warnings) :])
    with outputs.written(outlook):
        if as_json:
            print_json(solution.to_dict() | outlook.to_dict() | accounts)
        else:
            print_solution(outlook, solution)
            plan_output.print_accounts(outlook, *(("The history", each) for each in accounts.values()))


def _check_goes_on(method: str, loaded: "Loaded") -> None:
    """With a history any problem is a shop, which its file need not show."""
    from maintgym.solvers.solve import method_named, methods_for

    if method_named(method).scope.needs(loaded.problem):
        usable = ", ".join(methods_for(loaded.problem))
        raise InputError(f"method {method!r} cannot go on from a history of this problem; use {usable}")


def outlook_of(loaded: "Loaded", solution: "Solution", seed: int = 0) -> "Outlook":
    from maintgym.model.problem import is_shop
    from maintgym.report.outlook import Outlook
    from maintgym.solvers.methods.exact import plan_suffices

    adapts = solution.adaptive and (is_shop(loaded.problem) or not plan_suffices(loaded.problem))
    warnings = [*loaded.warnings, *(said for said in solution.warnings if said not in loaded.warnings)]
    return Outlook(
        loaded,
        solution.plan,
        solution.value,
        solution.policy if adapts else None,
        warnings,
        seed,
        solution.stderr,
    )


def print_solution(outlook: "Outlook", solution: "Solution") -> None:
    from maintgym.model.in_words import value_name
    from maintgym.model.problem import builds_plans, describe
    from maintgym.report.outlook import figure

    problem = outlook.problem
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
    print_table(["", ""], facts + plan_output.outlook_facts(outlook))
    plan_output.print_outlook(outlook)
    if outlook.policy is not None:
        print(
            "\nThe policy adapts: this is its path while nothing fails and the condition stays as it began."
        )
        if plan_output.shows_times(outlook):
            print(
                "The times are for that path followed as it stands, whose value is "
                f"{figure(outlook.as_it_stands)}."
            )
        print("`maintgym next` gives its later decisions, and --frozen a plan to follow as it stands.")
    elif builds_plans(problem) and not plan_output.shows_times(outlook):
        print("\nThe last job is expected to end later than that: see `maintgym evaluate --simulate`.")
