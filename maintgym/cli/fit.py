"""`maintgym fit condition` and `maintgym fit lifetime`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from maintgym.cli.common import (
    ForceOption,
    JsonOption,
    SeedOption,
    pairs,
    print_json,
    print_table,
    progress_bar,
)
from maintgym.report import fit_text

if TYPE_CHECKING:
    from maintgym.fitting.result import Fit


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


Log = Annotated[Path, typer.Argument(metavar="LOG", help="A CSV, TSV or xlsx file.")]
Logs = Annotated[list[Path], typer.Argument(metavar="LOG", help="CSV, TSV or xlsx files, read as one log.")]
Columns = Annotated[list[str] | None, _text("ROLE=NAME", "The column that plays a role; ROLE= for none.")]
Where = Annotated[
    list[str] | None, _text("NAME=VALUE", "Keep matching rows, or drop them with NAME!=VALUE. Repeatable.")
]
Out = Annotated[
    Path | None, _text("FILE", "Write a machine file (.toml or .json) for a problem; with --each, a folder.")
]
Each = Annotated[bool, typer.Option("--each", help="Fit each machine alone too.")]
Plot = Annotated[Path | None, _text("FILE", "Draw the fit (.png, .svg or .pdf).")]
Sheet = Annotated[str | None, _text("NAME", "The workbook's sheet, if several could be the log.")]
Dates = Annotated[str | None, _text("dmy|mdy|ymd", "How to read 03/04/24, if the file does not show it.")]
Timezone = Annotated[str | None, _text("NAME", "Of local times, such as Europe/Berlin.")]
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
    each: Each = False,
    out: Out = None,
    force: ForceOption = False,
    plot: Plot = None,
    sheet: Sheet = None,
    dates: Dates = None,
    timezone: Timezone = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Fit hidden conditions to a log of processing times.

    Roles: actual, or start and end; and optionally nominal, part, quantity, machine, batch, pm and date.
    """
    _check_outputs([log], out, plot, "slowdown", each=each, force=force)
    from maintgym.fitting.condition.fit import fit_condition

    reading: dict[str, Any] = {
        "sheet": sheet,
        "dates": dates,
        "timezone": timezone,
        "decimal": decimal,
        "encoding": encoding,
    }
    selection: dict[str, Any] = {"columns": pairs("--column", column), "where": _lists("--where", where)}
    with progress_bar() as progress:
        fit = fit_condition(
            log,
            states=states,
            each=each,
            seed=seed,
            **selection,
            **reading,
            **_if_long([log], each, progress),
        )
    written = _write(fit, out, plot, force)
    _print(fit, fit_text.condition_report(fit), written, as_json)


def lifetime(
    logs: Logs,
    column: Columns = None,
    where: Where = None,
    failure: Annotated[
        list[str] | None, _text("VALUE", "An event, file or sheet of failures. Repeatable.")
    ] = None,
    pm: Annotated[list[str] | None, _text("VALUE", "An event, file or sheet of PMs. Repeatable.")] = None,
    other: Annotated[list[str] | None, _text("VALUE", "One that is neither. Repeatable.")] = None,
    repair: Annotated[
        str | None,
        _text("minimal|renewal", "Rows are events in machines' histories, and a repair is of this kind."),
    ] = None,
    family: Annotated[
        str,
        typer.Option(metavar="NAME", help="weibull, gamma, lognormal, exponential, or auto to compare them."),
    ] = "weibull",
    installed: Annotated[
        str | None, _text("WHEN", "The date or meter reading at which machines were new.")
    ] = None,
    since: Annotated[
        str | None, _text("WHEN", "The date or meter reading at which observation began.")
    ] = None,
    until: Annotated[str | None, _text("WHEN", "The date or meter reading at which it ended.")] = None,
    unit: Annotated[
        str | None, _text("NAME", "Of numbers whose heading has none, such as minutes or km.")
    ] = None,
    each: Each = False,
    out: Out = None,
    force: ForceOption = False,
    plot: Plot = None,
    sheet: Annotated[
        list[str] | None, _text("NAME", "A sheet of the workbook. Repeat it to join several.")
    ] = None,
    dates: Dates = None,
    timezone: Timezone = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a lifetime to a log of failures.

    Roles of lives: time, or installed and removed; and optionally event, count and entry.

    Of inspections: lower and upper; or time, failures and inspected.

    Of histories (--repair): time or gap; and optionally machine, event and component.

    Of stops: start, and end or duration; and optionally date, machine, event and component.
    """
    _check_outputs(logs, out, plot, "lifetime", each=each, force=force)
    from maintgym.fitting.lifetime.fit import fit_lifetime

    with progress_bar() as progress:
        fit = fit_lifetime(
            logs,
            columns=_lists("--column", column),
            where=_lists("--where", where),
            failure=failure,
            pm=pm,
            other=other,
            repair=repair,
            family=family,
            installed=installed,
            since=since,
            until=until,
            unit=unit,
            each=each,
            sheet=sheet or None,
            dates=dates,
            timezone=timezone,
            decimal=decimal,
            encoding=encoding,
            **_if_long(logs, each, progress),
        )
    written = _write(fit, out, plot, force)
    _print(fit, fit_text.lifetime_report(fit), written, as_json)


def _lists(option: str, items: list[str] | None) -> dict[str, list[str]]:
    """KEY=VALUE settings in which a key may come again."""
    values: dict[str, list[str]] = {}
    for item in items or ():
        for name, value in pairs(option, [item]).items():
            values.setdefault(name, []).append(value)
    return values


def _if_long(logs: Sequence[Path], each: bool, progress: Any) -> dict[str, Any]:
    """A short log is fitted before a progress report could be read."""
    size = sum(os.path.getsize(log) for log in logs if os.path.isfile(log))
    return {"progress": progress} if each or size > 500_000 else {}


def _check_outputs(
    logs: Sequence[Path], out: Path | None, plot: Path | None, mark: str, *, each: bool, force: bool
) -> None:
    """Refuse a bad name now, rather than after the fit."""
    if out:
        from maintgym.fitting.machine_file import check_fleet_folder, check_machine_path

        if each:
            check_fleet_folder(out)
        else:
            check_machine_path(out, mark, force=force, inputs=logs)
    if plot:
        from maintgym.report.figures import check_figure_output

        check_figure_output(plot, force=force, inputs=logs)


def _write(fit: "Fit", out: Path | None, plot: Path | None, force: bool) -> tuple[list[str], list[str]]:
    """Write the outputs. The result is what became of an earlier file's keys, and how to use the files."""
    remarks, lines = [], []
    if out:
        remarks, lines = fit.save(out, force=force), list(fit_text.usage_lines(fit, out))
    if plot:
        from maintgym.report.figures import save_figure
        from maintgym.report.fit_plots import fit_figure

        save_figure(fit_figure(fit), plot)
        lines.append(f"Wrote {plot}.")
    return remarks, lines


def _print(fit: "Fit", report: fit_text.Report, written: tuple[list[str], list[str]], as_json: bool) -> None:
    remarks, usage = written
    if as_json:
        print_json(fit.to_dict() | {"warnings": fit.warnings + remarks})
        return
    for header, rows in report.tables:
        print_table(header, rows)
        typer.echo()
    typer.echo("\n".join([*report.remarks, *fit_text.account_lines(fit), *remarks, *usage]))
