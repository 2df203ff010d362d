"""`maintgym evaluate`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
    print_json,
    print_table,
    print_warnings,
)
from maintgym.cli.plan_output import HistoryOption, OutOption, Outputs, PlotOption, ReportOption

if TYPE_CHECKING:
    from maintgym.evaluation.results import Evaluation, Simulation
    from maintgym.model.plan import Plan
    from maintgym.model.problem import Problem
    from maintgym.report.outlook import Outlook

_TWO_FIGURES = """
The first figure is the papers' objective: the mean finish of the machine whose mean is latest.
An order is done when its last machine is, whichever that turns out to be, which is later on average.
Promise a date from the simulated latest finish"""


def register(app: typer.Typer) -> None:
    app.command("evaluate")(evaluate_command)


def evaluate_command(
    problem: ProblemArgument,
    plan: Annotated[Path | None, typer.Option(help="A plan file, as `solve --out` writes.")] = None,
    agent: Annotated[
        str | None, typer.Option(metavar="DIR", help="An agent's folder, or an environment id.")
    ] = None,
    formula: Annotated[
        str, typer.Option(help="exact, or for a restart plan enumerate, cut or pol.")
    ] = "exact",
    runs: Annotated[int | None, typer.Option("--simulate", metavar="RUNS", help="Also simulate.")] = None,
    history: HistoryOption = None,
    now: NowOption = None,
    out: OutOption = None,
    plot: PlotOption = None,
    report: ReportOption = None,
    force: ForceOption = False,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Compute what a plan or an agent is expected to cost."""
    from maintgym.evaluation.evaluate import evaluate
    from maintgym.evaluation.evaluate_shop import evaluate_plan_from
    from maintgym.evaluation.simulate import simulate
    from maintgym.files.plan_file import read_plan
    from maintgym.files.problem_file import read_problem
    from maintgym.report.outlook import Outlook

    if (plan is None) == (agent is None):
        raise InputError("give either --plan FILE or --agent DIR")
    if (history or now is not None) and (agent or runs is not None or formula != "exact"):
        raise InputError("--history and --now go with --plan, and not with --agent, --simulate or --formula")
    loaded, outputs = read_problem(problem), Outputs(out, plot, report, Path(problem).stem)
    outputs.check([*loaded.files, *filter(None, [plan, history])], force)
    loaded, state, accounts = plan_output.after_history(loaded, history, now)
    if plan is None:
        policy, steps = _agent_and_path(str(agent), loaded.problem)
        columns, notes = dict[str, Any](used={}, ignored=[]), list[str]()
    else:
        steps, columns, notes = read_plan(plan, loaded, after_history=state is not None)
        policy = steps = state.going_on_with(steps) if state else steps
    simulated = None if runs is None else simulate(loaded.problem, policy, runs, seed=seed)
    if state:
        found = evaluate_plan_from(state.floors, loaded.problem, steps, seed)
    else:
        found = evaluate(loaded.problem, policy, formula=formula, seed=seed)
    said = [*loaded.warnings, *notes, *found.warnings, *(simulated.warnings if simulated else ())]
    outlook = Outlook(
        loaded,
        steps,
        found.value,
        None if plan else policy,
        list(dict.fromkeys(said)),
        seed,
        found.stderr,
        state.floors if state else None,
    )
    print_warnings(outlook.warnings)
    with outputs.written(outlook):
        if as_json:
            more = {
                "formula": formula,
                "simulation": simulated and asdict(simulated),
                "plan_columns": columns,
            }
            print_json(asdict(found) | more | outlook.to_dict() | accounts)
        else:
            _print_evaluation(outlook, found, formula, simulated)
            plan_output.print_accounts(
                outlook, ("The plan", columns), *(("The history", each) for each in accounts.values())
            )


def _agent_and_path(source: str, problem: "Problem") -> tuple[Any, "Plan"]:
    from maintgym.agents.storage import load_agent
    from maintgym.model.problem import is_shop
    from maintgym.solvers.shared.method import Answer
    from maintgym.solvers.shared.valued import policy_and_plan

    agent = load_agent(source)
    policy, path = policy_and_plan(problem, Answer(agent))
    return policy if is_shop(problem) else agent, path


def _print_evaluation(
    outlook: "Outlook", found: "Evaluation", formula: str, simulated: "Simulation | None"
) -> None:
    from maintgym.model.in_words import value_name
    from maintgym.model.problem import builds_plans, describe

    problem = outlook.problem
    by = "" if formula == "exact" else f" by {formula!r}"
    facts = [
        ("problem", describe(problem)),
        (value_name(problem) + by, number(found.value, found.error, found.stderr)),
        ("expected PMs", number(found.pms)),
        ("expected failures", number(found.failures)),
    ]
    if simulated:
        what = "latest finish" if builds_plans(problem) else value_name(problem).removeprefix("expected ")
        facts += [
            (f"simulated {what}, mean", number(simulated.mean, stderr=simulated.stderr)),
            ("  half of the runs within", number(simulated.p50)),
            ("  nine in ten within", number(simulated.p90)),
        ]
    print_table(["", ""], facts + plan_output.outlook_facts(outlook))
    if plan_output.shows_times(outlook):
        plan_output.print_outlook(outlook)
        if outlook.policy is not None:
            print(
                "The agent adapts: these times are for its path while nothing fails, followed as it stands."
            )
    if builds_plans(problem):
        print(_TWO_FIGURES + ("." if simulated else ": add --simulate 100000."))
