"""The `maintgym` command. Commands import their libraries when they run, so that `--help` is quick."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from maintgym import __version__
from maintgym.base.errors import InputError
from maintgym.cli.common import remarks_printed

app = typer.Typer(
    help="Schedule jobs and preventive maintenance together on machines that wear.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_COMMANDS = ("demo", "solve", "evaluate", "next", "fit", "train", "benchmark", "reproduce", "list", "compile")
for _name in _COMMANDS:
    import_module(f"maintgym.cli.{_name}").register(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"maintgym {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):  # a job's name must not crash a terminal that cannot show it
        sys.stdout.reconfigure(errors="replace")
    try:
        with remarks_printed():
            app(prog_name="maintgym")
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
