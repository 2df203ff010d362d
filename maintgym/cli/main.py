"""The `maintgym` command. Commands import their libraries when they run, so that `--help` is quick."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from maintgym.model.errors import InputError

app = typer.Typer(
    help="Schedule jobs and preventive maintenance together on machines that wear.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for _name in ("demo", "solve", "evaluate", "next", "fit", "train", "benchmark", "reproduce", "list"):
    if find_spec(f"maintgym.cli.{_name}"):
        import_module(f"maintgym.cli.{_name}").register(app)


@app.callback()
def _options() -> None:
    pass


def main() -> None:
    try:
        app(prog_name="maintgym")
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
