"""`maintgym fit condition` and `maintgym fit lifetime`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from maintgym.base.errors import InputError
from maintgym.cli.common import JsonOption, SeedOption, pairs, print_json, print_table, progress_bar
from maintgym.report import fit_text

if TYPE_CHECKING:
    from maintgym.fitting.result import Fit


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


Log = Annotated[Path, typer.Argument(metavar="LOG", help="A CSV, TSV or xlsx file.")]
Columns = Annotated[list[str] | None, _text("ROLE=NAME", "The column that plays a role; ROLE= for none.")]
Where = Annotated[
    list[str] | None, _text("NAME=VALUE", "Keep matching rows. Repeat a NAME to allow more values.")
]
Out = Annotated[Path | None, _text("FILE", "Write a machine file (.toml or .json) for a problem to use.")]
Plot = Annotated[Path | None, _text("FILE", "Draw the fit (.png, .svg or .pdf).")]
Sheet = Annotated[str | None, _text("NAME", "The workbook's sheet, if several could be the log.")]
Dates = Annotated[str | None, _text("dmy|mdy|ymd", "How to read 03/04/24, if the file does not show it.")]
Decimal = Annotated[str | None, _text("point|comma", "The decimal mark, if the file does not show it.")]
Encoding = Annotated[str | None, _text("NAME", "The file's code page, such as cp1250.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Fit a machine to a plant's log.", no_args_is_help=True, rich_markup_mode=None)
    group.command()(condition)
    group.command()(lifetime)
    app.add_typer(group, name="fit")


def condition(
    log: Log,
    column: Columns = None,
    where: Where = None,
    states: Annotated[str, typer.Option(metavar="N|auto", help="How many conditions.")] = "auto",
    out: Out = None,
    plot: Plot = None,
    sheet: Sheet = None,
    dates: Dates = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Fit hidden conditions to a log of processing times.

    Roles: actual, or start and end; and optionally nominal, part, quantity, machine, batch, pm and date.
    """
    _check_outputs(log, out, plot)
    from maintgym.fitting.condition.fit import fit_condition

    reading = _reading(column, where, sheet=sheet, dates=dates, decimal=decimal, encoding=encoding)
    with progress_bar() as progress:
        fit = fit_condition(log, states=states, seed=seed, **reading, **_if_long(log, progress))
    if plot:
        from maintgym.report.figures import save_figure
        from maintgym.report.fit_plots import condition_figure

        save_figure(condition_figure(fit), plot)
    title = f"{fit.states} condition{'s' * (fit.states > 1)}"
    _finish(fit, title, fit_text.condition_rows(fit), fit_text.condition_remarks(fit), out, plot, as_json)


def lifetime(
    log: Log,
    column: Columns = None,
    where: Where = None,
    failure: Annotated[list[str] | None, _text("VALUE", "An event that is a failure. Repeatable.")] = None,
    pm: Annotated[list[str] | None, _text("VALUE", "An event that is a PM. Repeatable.")] = None,
    repair: Annotated[
        str | None,
        _text("minimal|renewal", "Rows are events in machines' histories, and a repair is of this kind."),
    ] = None,
    family: Annotated[
        str,
        typer.Option(metavar="NAME", help="weibull, gamma, lognormal, exponential, or auto to compare them."),
    ] = "weibull",
    out: Out = None,
    plot: Plot = None,
    sheet: Sheet = None,
    dates: Dates = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a lifetime to a log of failures.

    Roles of lives: time, event, and optionally count and entry.
    Roles of histories (--repair): machine, time and event.
    """
    _check_outputs(log, out, plot)
    from maintgym.fitting.lifetime.fit import fit_lifetime

    reading = _reading(column, where, sheet=sheet, dates=dates, decimal=decimal, encoding=encoding)
    events: dict[str, Any] = {"failure": failure or None, "pm": pm or None}
    with progress_bar() as progress:
        fit = fit_lifetime(log, repair=repair, family=family, **events, **reading, **_if_long(log, progress))
    if plot:
        from maintgym.report.figures import save_figure
        from maintgym.report.fit_plots import lifetime_figure

        save_figure(lifetime_figure(fit), plot)
    title = f"{fit.kind}, {fit.failures:,} failure{'s' * (fit.failures > 1)}"
    _finish(fit, title, fit_text.lifetime_rows(fit), fit_text.lifetime_remarks(fit), out, plot, as_json)


def _reading(column: list[str] | None, where: list[str] | None, **settings: str | None) -> dict[str, Any]:
    wanted: dict[str, list[str]] = {}
    for item in where or ():
        for name, value in pairs("--where", [item]).items():
            wanted.setdefault(name, []).append(value)
    return {"columns": pairs("--column", column), "where": wanted, **settings}


def _if_long(log: Path, progress: Any) -> dict[str, Any]:
    """A short log is fitted before a progress report could be read."""
    return {"progress": progress} if os.path.isfile(log) and os.path.getsize(log) > 500_000 else {}


def _check_outputs(log: Path, out: Path | None, plot: Path | None) -> None:
    """Refuse a bad name now, rather than after the fit."""
    if out:
        from maintgym.fitting.result import check_machine_path

        check_machine_path(out)
    if plot:
        from maintgym.report.figures import check_figure_path

        check_figure_path(plot)
    if any(path and os.path.realpath(path) == os.path.realpath(log) for path in (out, plot)):
        raise InputError(f"{log} is the log itself; write the result to another file")


def _finish(
    fit: "Fit",
    title: str,
    rows: fit_text.Rows,
    remarks: Iterable[str],
    out: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    if out:
        fit.save(out)
    if as_json:
        print_json(fit.to_dict())
        return
    print_table([title, "estimate", "95% interval"], rows)
    typer.echo("\n".join(["", *remarks, *fit_text.account_lines(fit)]))
    if out:
        typer.echo(f'Wrote {out}. In a problem\'s [[machines]] table, say file = "{out.as_posix()}".')
    if plot:
        typer.echo(f"Wrote {plot}.")
