"""`maintgym next`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from maintgym.cli.common import (
    JsonOption,
    NowOption,
    ProblemArgument,
    SeedOption,
    number,
    print_json,
    print_table,
    print_warnings,
)

if TYPE_CHECKING:
    from maintgym.advice.advice import Advice
    from maintgym.files.loaded import Loaded

_RISKS_SHOWN = 15
_ACTIONS = {
    "run": "run {job}",
    "resume": "go on with {job}",
    "repair": "repair it",
    "pm": "maintain it{then}",
    "wait": "wait{then}",
    "idle": "nothing is left for it",
}


def register(app: typer.Typer) -> None:
    app.command("next")(next_command)


def next_command(
    problem: ProblemArgument,
    history: Annotated[
        Path | None, typer.Option(help="A row for each attempt, PM or repair: machine, job, start, end.")
    ] = None,
    now: NowOption = None,
    start: Annotated[float | None, typer.Option(min=0, help="When work began, if not as solved.")] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds; 0.5 in a shop, else 60.")] = None,
    agent: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|DIR", help="Let this agent decide: AnyShop, say, or a trained one's folder."
        ),
    ] = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Say what to do next, given what has happened so far."""
    from maintgym.advice.advise import advise_loaded
    from maintgym.files.problem_file import read_problem
    from maintgym.files.table import account_line

    loaded = read_problem(problem)
    advice = advise_loaded(loaded, history, now, start, time_limit, seed, agent)
    print_warnings(advice.warnings)
    if as_json:
        print_json(advice.to_dict())
        return
    if advice.at_risk is None:
        _print_one_machine(loaded, advice)
    else:
        _print_shop(loaded, advice)
    print()
    for name, columns in (("The job list", advice.columns), ("The history", advice.history_columns)):
        if columns["used"] and (history or name == "The job list"):
            print(f"{name}. {account_line(columns)}")


def _print_one_machine(loaded: "Loaded", advice: "Advice") -> None:
    facts = [("jobs left", f"{advice.jobs_left} of {len(loaded.problem.jobs)}")]
    if advice.start:
        facts += [("work began at", number(advice.start))]
    if advice.clock is not None:
        facts += [("time now", number(advice.clock))]
    if advice.age is not None:
        facts += [("machine age", number(advice.age))]
    for index, chance in enumerate(advice.belief or ()):
        facts += [(f"chance of condition {index}", f"{chance:.1%}")]
    if advice.job is not None:
        facts += [("maintain first", "yes" if advice.pm else "no"), ("run next", advice.job), _cost(advice)]
    print_table(["", ""], facts)


def _print_shop(loaded: "Loaded", advice: "Advice") -> None:
    from maintgym.evaluation.results import AT_RISK
    from maintgym.report.outlook import when

    facts = [("jobs left", f"{advice.jobs_left} of {len(loaded.problem.jobs)}")]
    facts += [("time now", when(loaded, advice.clock or 0.0)), _cost(advice)]
    print_table(["", ""], facts)
    print()
    actions = {each["machine"]: _in_words(each) for each in advice.actions}
    rows = [(each["machine"], *_state(each), actions.get(each["machine"], "")) for each in advice.machines]
    print_table(["machine", "is", "wear", "do now"], rows)
    if advice.at_risk:
        print()
        risks = [
            (
                each["job"],
                when(loaded, each["due"], ending=True),
                when(loaded, each["ends"], ending=True),
                f"{each['late_chance']:.0%}",
            )
            for each in advice.at_risk[:_RISKS_SHOWN]
        ]
        print_table(["at risk", "due", "expected end", "late"], risks)
        if (more := len(advice.at_risk) - _RISKS_SHOWN) > 0:
            print(f"and {more} more (--json has them all)")
    elif advice.jobs_left and any(job.due is not None for job in loaded.problem.jobs):
        print(f"\nNo order is at risk: each is late in under {AT_RISK:.0%} of runs.")


def _cost(advice: "Advice") -> tuple[str, str]:
    return "expected cost from here", f"{number(advice.value, stderr=advice.stderr)} ({advice.status})"


def _in_words(action: dict[str, Any]) -> str:
    then = f", then most likely {action['job']}" if action["job"] else ""
    return _ACTIONS[action["action"]].format(job=action["job"], then=then)


def _state(machine: dict[str, Any]) -> tuple[str, str]:
    doing = f"running {machine['job']}" if machine["doing"] == "running" else machine["doing"]
    if (belief := machine["belief"]) is None:
        return doing, f"age {machine['age']:.4g}"
    return doing, f"condition {belief.index(max(belief))} ({max(belief):.0%})"
