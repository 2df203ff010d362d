"""`maintgym evaluate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from maintgym.base.errors import InputError
from maintgym.cli.common import JsonOption, ProblemArgument, SeedOption, number, print_json, print_table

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
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Compute what a plan or an agent is expected to cost."""
    from maintgym.evaluation.evaluate import evaluate
    from maintgym.evaluation.simulate import simulate
    from maintgym.files.problem_file import read_problem
    from maintgym.model.problem import describe, value_name

    if (plan is None) == (agent is None):
        raise InputError("give either --plan FILE or --agent DIR")
    read = read_problem(problem)
    loaded = read.problem
    policy: Any
    if plan is not None:
        from maintgym.files.plan_file import read_plan

        policy = read_plan(plan, read).plan
    else:
        from maintgym.agents.storage import load_agent

        policy = load_agent(str(agent))
    simulated = None if runs is None else simulate(loaded, policy, runs, seed=seed)
    found = evaluate(loaded, policy, formula=formula, seed=seed)
    if as_json:
        print_json(asdict(found) | {"formula": formula, "simulation": simulated and asdict(simulated)})
        return
    several = len(loaded.machines) > 1
    by = f" by {formula!r}" * (formula != "exact")
    facts = [
        ("problem", describe(loaded)),
        (value_name(loaded) + by, number(found.value, found.error, found.stderr)),
        ("expected PMs", number(found.pms)),
        ("expected failures", number(found.failures)),
    ]
    if simulated:
        what = "latest finish" if several else loaded.objective.kind
        facts += [
            (f"simulated {what}, mean", number(simulated.mean, stderr=simulated.stderr)),
            ("  half of the runs within", number(simulated.p50)),
            ("  nine in ten within", number(simulated.p90)),
        ]
    print_table(["", ""], facts)
    if several:
        print(_TWO_FIGURES + ("." if simulated else ": add --simulate 100000."))
