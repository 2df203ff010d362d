"""A fit as the lines that `maintgym fit` prints."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

from maintgym.base.errors import some

if TYPE_CHECKING:
    from maintgym.fitting.condition.fit import ConditionFit
    from maintgym.fitting.lifetime.fit import LifetimeFit
    from maintgym.fitting.result import Fit

Rows = list[list[str]]
_PARTS_SHOWN = 12
_LAYOUTS = {
    "jobs": "a row for each job",
    "lives": "a row for each life",
    "inspections": "inspections, which place failures between two ages",
    "histories": "histories, with a row for each event",
    "stops": "stops, with lives as the time up between them",
}


class Report(NamedTuple):
    tables: list[tuple[list[str], Rows]]
    """Each with its header."""
    remarks: list[str]


def condition_report(fit: "ConditionFit") -> Report:
    tables = [([_counted(fit.states, "condition"), "estimate", "95% interval"], condition_rows(fit))]
    if each := cast("dict[str, ConditionFit] | None", fit.each):
        rows = [
            [
                name,
                ", ".join(f"{value:.3f}" for value in own.slowdown),
                f"{own.noise:.3f}",
                f"{own.fatigue:.3f}",
            ]
            for name, own in each.items()
        ]
        tables.append((["machine", "slowdowns", "noise", "fatigue"], rows))
    return Report(tables, list(_condition_remarks(fit)))


def lifetime_report(fit: "LifetimeFit") -> Report:
    title = f"{fit.kind}, {_counted(fit.failures, 'failure')}"
    tables = [([title, "estimate", "95% interval"], _lifetime_rows(fit))]
    if each := cast("dict[str, LifetimeFit] | None", fit.each):
        rows = [
            [name, f"{own.failures:,}", own.kind]
            + [
                "" if value is None else f"{value:,.6g}"
                for value in (round(own.shape, 3), own.scale, own.ages.get(name))
            ]
            for name, own in each.items()
        ]
        tables.append((["machine", "failures", "family", "shape", "scale", "age"], rows))
    return Report(tables, list(_lifetime_remarks(fit)))


def condition_rows(fit: "ConditionFit") -> Rows:
    """Each estimate with its interval."""
    bounds = fit.intervals
    rows = [
        _row(f"slowdown of condition {k}", value, bounds["slowdown"][k])
        for k, value in enumerate(fit.slowdown)
    ]
    for key, label in (("transitions", "without PM"), ("transitions_after_pm", "after a PM")):
        matrix = getattr(fit, key)
        if matrix is None:
            rows.append([f"steps {label}", "unknown", ""])
        elif fit.states > 1:
            rows += [
                _row(f"{label}, {before} to {after}", chance, bounds[key][before][after])
                for before, chances in enumerate(matrix)
                for after, chance in enumerate(chances)
            ]
    return [*rows, *(_row(key, getattr(fit, key), bounds[key]) for key in ("noise", "fatigue"))]


def _condition_remarks(fit: "ConditionFit") -> Iterator[str]:
    if fit.nominal_times:
        parts = [f"{name} {time:.4g}" for name, time in fit.nominal_times.items()]
        more = f", and {len(parts) - _PARTS_SHOWN} more (see --json)" if len(parts) > _PARTS_SHOWN else ""
        unit = f" in {fit.unit}" if fit.unit else ""
        yield f"Fitted nominal times{unit}: {', '.join(parts[:_PARTS_SHOWN])}{more}."
    if check := fit.validation:
        single = f" ({check['error_one_state']:.1%} with one condition)" if fit.states > 1 else ""
        error = f"{check['error']:.1%} on average{single}"
        yield f"Held out: forecasts of the last {check['rows']:,} jobs are off by {error}."


def _lifetime_rows(fit: "LifetimeFit") -> Rows:
    shape, scale = (
        ("shape (sd of log life)", "scale (median)") if fit.kind == "lognormal" else ("shape", "scale")
    )
    unit = f" ({fit.unit})" if fit.unit else ""
    rows = [
        _row(shape, fit.shape, fit.intervals["shape"], ".5g"),
        _row(scale, fit.scale, fit.intervals["scale"], ",.6g"),
        _row(f"mean life{unit}", fit.mean, None, ",.6g"),
        _row("cv", fit.cv, None),
    ]
    keys = fit.machine()
    labels = {"repair_time": unit, "repair_cv": "", "pm_time": unit, "age": unit}
    rows += [_row(key + label, keys[key], None, ",.5g") for key, label in labels.items() if key in keys]
    return rows[1:] if fit.kind == "exponential" else rows


def _lifetime_remarks(fit: "LifetimeFit") -> Iterator[str]:
    if len(fit.candidates) > 1:
        scores = ", ".join(f"{other['kind']} {other['bic']:.1f}" for other in fit.candidates)
        yield f"BIC, lower is better: {scores}."
    if fit.events:
        yield f"Events: {'; '.join(f'{kind} = {some(values)}' for kind, values in fit.events.items())}."


def account_lines(fit: "Fit") -> Iterator[str]:
    """What was understood, where the rows went, the warnings, and what a problem must still say."""
    from maintgym.files.table import account_line

    machines = f"; {_counted(fit.machines, 'machine')}" if fit.machines else ""
    yield f"Read as {_LAYOUTS[fit.layout]}{machines}; {f'in {fit.unit}' if fit.unit else 'no unit stated'}."
    yield account_line(fit.columns)
    yield f"Rows: {fit.rows_used:,} used, {fit.rows_skipped:,} left out."
    for group in fit.skipped:
        rows = ", ".join(map(str, group["rows"])) + (", ..." if group["count"] > len(group["rows"]) else "")
        table = f"{group['table']}, " if "table" in group else ""
        yield (
            f"  {group['count']:,}: {group['reason']} ({table}{'rows' if group['count'] > 1 else 'row'} "
            f"{rows})"
        )
    yield from (f"warning: {warning}" for warning in fit.warnings)
    for name, own in (fit.each or {}).items():
        yield from (f"warning: {name}: {warning}" for warning in own.warnings if warning not in fit.warnings)
    if fit.missing_keys:
        yield "The log cannot give these keys, which a problem must add:"
        yield from (f"  {key}: {meaning}" for key, meaning in fit.missing_keys.items())


def usage_lines(fit: "Fit", out: Path) -> Iterator[str]:
    """What was written, and how a problem names it."""
    from maintgym.fitting.machine_file import paths_in

    if fit.each is None:
        yield f'Wrote {out}. In a problem\'s [[machines]] table, say file = "{out.as_posix()}".'
        return
    yield f"Wrote {_counted(len(fit.each), 'machine file')} in {out}. At the top of a problem, say:"
    yield "machines = ["
    yield from (f'  {{ file = "{path.as_posix()}" }},' for path in paths_in(out, fit.each))
    yield "]"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _row(label: str, value: float, bounds: Sequence[float] | None, style: str = ".3f") -> list[str]:
    if bounds is None or bounds[0] == bounds[1]:
        return [label, format(value, style), ""]
    return [
        label,
        format(value, style),
        " to ".join(format(end, style) for end in bounds),
    ]
