"""`maintgym train`."""

from pathlib import Path
from typing import Annotated

import typer

from maintgym.cli.common import ForceOption, JsonOption, number, print_json, print_table, progress_bar


def register(app: typer.Typer) -> None:
    app.command()(train)


def train(
    target: Annotated[
        str,
        typer.Argument(
            metavar="ENV|PROBLEM|FOLDER|CONFIG",
            help="An environment, a problem, a folder of them or a config.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the agent, checkpoints and logs.")],
    from_agent: Annotated[
        str | None, typer.Option("--from", metavar="NAME|DIR", help="Tune this agent, such as AnyShop.")
    ] = None,
    algo: Annotated[str | None, typer.Option(help="maskable-ppo (the default), ppo, a2c or dqn.")] = None,
    jobs: Annotated[int | None, typer.Option(help="The size of an environment's problems.")] = None,
    minutes: Annotated[float | None, typer.Option(help="Stop after this long.")] = None,
    steps: Annotated[
        int | None, typer.Option(help="Stop after this many steps, which is repeatable.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Seed of the random numbers; else the config's, or 0.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the folder's last checkpoint.")
    ] = False,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Train an agent."""
    from maintgym.training.folder import PICTURE, holds_a_run
    from maintgym.training.train import train

    if resume and not holds_a_run(out):
        typer.echo(f"{out} holds no checkpoint, so training begins afresh", err=True)
    try:
        with progress_bar() as progress:
            agent = train(
                target,
                out,
                from_agent=from_agent,
                algo=algo,
                jobs=jobs,
                minutes=minutes,
                steps=steps,
                seed=seed,
                resume=resume,
                force=force,
                progress=progress,
            )
    except KeyboardInterrupt:
        typer.echo(f"stopped; if this run reached a checkpoint in {out}, --resume goes on from it", err=True)
        raise typer.Exit(130) from None

    from maintgym.report.figures import save_figure
    from maintgym.report.learning_curve import learning_curve

    picture, against = out / PICTURE, agent.description["scored_against"]
    save_figure(learning_curve(agent), picture)
    last = agent.curve[-1]
    if as_json:
        about = {"out": str(out), "environment": agent.environment, "settings": agent.settings}
        print_json(about | last | {"scored_against": against, "curve": agent.curve})
        return
    rows = [
        ("agent", out),
        ("trained", f"{last['steps']:,} steps of {agent.settings['algorithm']} in {last['seconds']:.0f} s"),
        ("value", f"{number(last['value'])} (a quick estimate; `maintgym benchmark` measures it)"),
        *([("before", number(agent.curve[0]["value"]))] if "from" in agent.description else []),
        ("score", f"{last['score']:.4f} (0 is random, 1 the {against})"),
        ("curve", picture),
    ]
    print_table(("", ""), rows)
