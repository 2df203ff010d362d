"""`maintgym list`."""

import typer

from maintgym.cli.common import JsonOption, print_json, print_table


def register(app: typer.Typer) -> None:
    app.command("list")(list_command)


def list_command(as_json: JsonOption = False) -> None:
    """Name the environments, the built-in problems and the methods."""
    from maintgym.engine.environment_ids import ENVIRONMENTS, environment_id
    from maintgym.model.problem import built_in, built_in_names, describe
    from maintgym.solvers.methods.registry import METHODS

    tables = {
        "environments": {environment_id(name): summary for name, summary in ENVIRONMENTS.items()},
        "problems": {name: describe(built_in(name)) for name in built_in_names()},
        "methods": {name: listing.summary for name, listing in METHODS.items()},
    }
    if as_json:
        print_json({title: list(table) for title, table in tables.items()})
        return
    for title, table in tables.items():
        print_table([title.capitalize(), ""], table.items())
        print()
