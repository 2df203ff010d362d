"""A fit as the lines that `maintgym fit` prints."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from maintgym.fitting.condition.fit import ConditionFit
    from maintgym.fitting.lifetime.fit import LifetimeFit
    from maintgym.fitting.result import Fit

Rows = list[list[str]]
_PARTS_SHOWN = 12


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


def condition_remarks(fit: "ConditionFit") -> Iterator[str]:
    if fit.nominal_times:
        parts = [f"{name} {time:.4g}" for name, time in fit.nominal_times.items()]
        more = f", and {len(parts) - _PARTS_SHOWN} more (see --json)" if len(parts) > _PARTS_SHOWN else ""
        unit = f" in {fit._unit}" if fit._unit else ""
        yield f"Fitted nominal times{unit}: {', '.join(parts[:_PARTS_SHOWN])}{more}."
    if check := fit.validation:
        single = f" ({check['error_one_state']:.1%} with one condition)" if fit.states > 1 else ""
        error = f"{check['error']:.1%} on average{single}"
        yield f"Held out: forecasts of the last {check['rows']:,} jobs are off by {error}."


def lifetime_rows(fit: "LifetimeFit") -> Rows:
    shape, scale = (
        ("shape (sd of log life)", "scale (median)") if fit.kind == "lognormal" else ("shape", "scale")
    )
    rows = [
        _row(shape, fit.shape, fit.intervals["shape"], ".5g"),
        _row(scale, fit.scale, fit.intervals["scale"], ",.6g"),
        _row("mean life" + (f" ({fit._unit})" if fit._unit else ""), fit.mean, None, ",.6g"),
        _row("cv", fit.cv, None),
    ]
    return rows[1:] if fit.kind == "exponential" else rows


def lifetime_remarks(fit: "LifetimeFit") -> Iterator[str]:
    if len(fit.candidates) > 1:
        scores = ", ".join(f"{other['kind']} {other['bic']:.1f}" for other in fit.candidates)
        yield f"BIC, lower is better: {scores}."


def account_lines(fit: "Fit") -> Iterator[str]:
    """Where the rows went, the warnings, and what a problem must still say."""
    yield f"Rows: {fit.rows_used:,} used, {fit.rows_skipped:,} left out."
    for group in fit.skipped:
        rows = ", ".join(map(str, group["rows"])) + (", ..." if group["count"] > len(group["rows"]) else "")
        yield f"  {group['count']:,}: {group['reason']} (row{'s' * (group['count'] > 1)} {rows})"
    yield from (f"warning: {warning}" for warning in fit.warnings)
    yield "The log cannot give these keys, which a problem must add:"
    yield from (f"  {key}: {meaning}" for key, meaning in fit.missing_keys.items())


def _row(label: str, value: float, bounds: Sequence[float] | None, style: str = ".3f") -> list[str]:
    if bounds is None or bounds[0] == bounds[1]:
        return [label, format(value, style), ""]
    return [
        label,
        format(value, style),
        " to ".join(format(end, style) for end in bounds),
    ]
