"""`maintgym demo`."""

import shlex
import sys
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stdout
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from maintgym.base.errors import InputError
from maintgym.cli.common import JsonOption, SeedOption, number, print_json, print_table, progress_bar

if TYPE_CHECKING:
    from maintgym.agents.trained import TrainedAgent
    from maintgym.model.problem import Problem

_PROBLEM = """\
# The ten-job batch of Yang, Chen and Dauzère-Pérès (2022), on a machine fitted from a simulated log.
jobs = "jobs.csv"

[objective]
kind = "makespan"

[[machines]]
file = "machine.toml"
pm_time = 12  # a log cannot tell this
"""
_LOG = "log-simulated.csv"
_OUTPUTS = ("machine.toml", "fit.png", "plan.csv", "plan.png", "agent", "benchmark", "scores.png")
_BREAKDOWNS, _SHOP_SECONDS = "breakdowns-simulated.csv", 3
_SHOP_OUTPUTS = ("press.toml", "week.xlsx", "week.html")
_COMMANDS = """
To do the same with your own files, put your logs and lists in their place:

  cd {folder}
  maintgym fit condition {log} --out machine.toml --plot fit.png
  maintgym solve problem.toml --frozen --out plan.csv --plot plan.png
  maintgym train problem.toml --out agent --minutes 1
  maintgym benchmark problem.toml --agent agent --out benchmark

  maintgym fit lifetime {breakdowns} --repair minimal --out press.toml
  maintgym solve week.toml --frozen --time-limit {seconds} --out week.xlsx --report week.html"""


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to work in.")] = Path("maintgym-demo"),
    steps: Annotated[int, typer.Option(min=1, help="How long the agent trains.")] = 600_000,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Fit a machine, solve a batch, train an agent, score each policy, and plan a shop's week."""
    from maintgym.files.problem_file import load

    with redirect_stdout(sys.stderr) if as_json else nullcontext():
        _write_inputs(out)
        print("The first run compiles the solvers, which takes a minute or so; later runs do not.")
        summary = {"out": str(out), "fit": _fit(out, seed)}
        problem = load(out / "problem.toml")
        summary["solution"] = _solve(problem, out)
        summary |= _compare(out, _train(problem, out, steps, seed))
        summary["shop"] = _plan_a_week(out, seed)
        print(f"\nPictures are in {out}: fit.png, plan.png, scores.png and benchmark/report.html.")
        print("Open week.html there for the week's plan, and week.xlsx for the sheets to hand out.")
        print(
            _COMMANDS.format(
                folder=shlex.quote(str(out)), log=_LOG, breakdowns=_BREAKDOWNS, seconds=_SHOP_SECONDS
            )
        )
        if Path(sys.prefix).name == ".venv":
            print("\n(`source .venv/bin/activate` first, if your shell does not find maintgym.)")
    if as_json:
        print_json(summary)


def _write_inputs(folder: Path) -> None:
    from maintgym.files.atomic import write_text
    from maintgym.fitting.condition.simulated_log import VALVE_LOG
    from maintgym.model.problem import built_in

    jobs = "".join(f"{job.name},{job.time:g}\n" for job in built_in("valve-1").jobs)
    batch = {_LOG: VALVE_LOG.read_text("utf-8"), "jobs.csv": f"name,time\n{jobs}", "problem.toml": _PROBLEM}
    shop = {file.name: file.read_text("utf-8") for file in (files(__package__) / "demo_shop").iterdir()}
    _check_nothing_is_lost(folder, batch, _OUTPUTS)
    _check_nothing_is_lost(folder, shop, _SHOP_OUTPUTS)
    for name, text in (batch | shop).items():
        write_text(folder / name, text)


def _check_nothing_is_lost(folder: Path, inputs: dict[str, str], outputs: Sequence[str]) -> None:
    """Outputs are the demo's own only if all their inputs are."""
    present = [name for name in (*inputs, *outputs) if (folder / name).exists()]
    ours = [name for name in present if name in inputs and _holds(folder / name, inputs[name])]
    for name in present:
        if name not in ours and (name in inputs or len(ours) < len(inputs)):
            raise InputError(f"the demo would replace {folder / name}, which is yours; give another --out")


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_text("utf-8", errors="replace") == text


def _fit(folder: Path, seed: int) -> dict[str, Any]:
    from maintgym.fitting.condition.fit import fit_condition
    from maintgym.report.figures import save_figure
    from maintgym.report.fit_plots import condition_figure
    from maintgym.report.fit_text import condition_rows

    print("\n1. Fit a machine to a log. It is simulated, from the valve workshop's published parameters.\n")
    with progress_bar() as progress:
        fit = fit_condition(folder / _LOG, seed=seed, progress=progress)
    fit.save(folder / "machine.toml")
    save_figure(condition_figure(fit), folder / "fit.png")
    print_table([f"{fit.states} conditions", "estimate", "95% interval"], condition_rows(fit))
    return fit.to_dict()


def _solve(problem: "Problem", folder: Path) -> dict[str, Any]:
    from maintgym.cli.solve import outlook_of, print_solution
    from maintgym.files.loaded import Loaded
    from maintgym.files.plan_file import write_plan
    from maintgym.report.figures import save_figure
    from maintgym.report.gantt import gantt_figure
    from maintgym.solvers.solve import solve

    print("\n2. Solve the paper's ten-job batch on that machine.\n")
    with progress_bar() as progress:
        solution, frozen = (solve(problem, frozen=each, progress=progress) for each in (False, True))
    print_solution(outlook_of(Loaded(problem), solution), solution)
    print(f"The best frozen plan, in plan.csv and plan.png, takes {number(frozen.value)}.")
    write_plan(folder / "plan.csv", frozen.plan)
    save_figure(gantt_figure(problem, frozen.plan), folder / "plan.png")
    return solution.to_dict()


def _train(problem: "Problem", folder: Path, steps: int, seed: int) -> "TrainedAgent | None":
    from maintgym.agents.storage import require_rl
    from maintgym.training.train import train

    print("\n3. Train an agent, which gets nothing from the solver.\n", flush=True)
    try:
        require_rl("training", "stable_baselines3", "sb3_contrib", "tensorboard")
    except InputError as missing:
        print(f"Skipped: {missing}")
        return None
    with progress_bar() as progress:
        agent = train(problem, folder / "agent", steps=steps, seed=seed, progress=progress)
    print(f"Trained for {agent.curve[-1]['steps']:,} steps in {agent.curve[-1]['seconds']:.0f} s.")
    return agent


def _compare(folder: Path, agent: "TrainedAgent | None") -> dict[str, Any]:
    from maintgym.report.benchmark import benchmark
    from maintgym.report.benchmark_plots import regret_figure
    from maintgym.report.figures import save_figure

    print("\n4. Put every policy beside the optimum. A score of 1 is optimal, and 0 is random.\n", flush=True)
    with progress_bar() as progress:
        agents = {"agent": agent} if agent else {}
        found = benchmark(folder / "problem.toml", agents, out=folder / "benchmark", progress=progress)
    print(found)
    save_figure(regret_figure(found.results), folder / "scores.png")
    return {"results": found.to_dict()["results"]}


def _plan_a_week(folder: Path, seed: int) -> dict[str, Any]:
    from maintgym.cli.common import print_warnings
    from maintgym.cli.plan_output import Outputs, print_accounts
    from maintgym.cli.solve import outlook_of, print_solution
    from maintgym.files.problem_file import read_problem
    from maintgym.fitting.lifetime.fit import fit_lifetime
    from maintgym.solvers.solve import solve

    print("\n5. Plan a week of three presses from an order list and a log. Both are simulated.\n", flush=True)
    fit_lifetime(folder / _BREAKDOWNS, repair="minimal").save(folder / "press.toml")
    loaded = read_problem(folder / "week.toml")
    with progress_bar() as progress:
        solution = solve(loaded.problem, frozen=True, time_limit=_SHOP_SECONDS, seed=seed, progress=progress)
    outlook = outlook_of(loaded, solution, seed)
    print_warnings(outlook.warnings)
    with Outputs(folder / "week.xlsx", None, folder / "week.html", "a simulated week").written(outlook):
        print_solution(outlook, solution)
        print_accounts(outlook)
    return solution.to_dict() | outlook.to_dict()
