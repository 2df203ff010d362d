"""`fit_condition`: a machine of the `condition` law from a log of processing times."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from maintgym.base.errors import InputError, some
from maintgym.base.progress import Progress, silent
from maintgym.files.read_table import ReadOptions
from maintgym.files.table import Floats, Indices, Mask
from maintgym.files.text import FilePath
from maintgym.fitting.condition import checks
from maintgym.fitting.condition.cautions import about_fit, about_states
from maintgym.fitting.condition.chain import Chain, Expectation, climb
from maintgym.fitting.condition.choose_states import JOBS_PER_STATE, MOST_STATES, has_twins, search
from maintgym.fitting.condition.forward_backward import AFTER_PM, OPENING, PLAIN
from maintgym.fitting.condition.row_order import about_labels, doubt_of_order
from maintgym.fitting.condition.series import Series, series_of
from maintgym.fitting.condition.time_log import TimeLog, read_time_log
from maintgym.fitting.local_time import checked_zone
from maintgym.fitting.result import Fit, accounts, check_fleet_size, rounded

if TYPE_CHECKING:
    import pandas as pd

Matrix = list[list[float]]
_SORTED = {
    True: "One condition is fitted; if the order is right after all, say --states 2.",
    False: "If so, these conditions are false.",
}


class Decoded(NamedTuple):
    """The log job by job, in running order, as the fit reads it."""

    slowdown: Floats
    """Actual over nominal time, with fatigue taken out; NaN where unmeasured."""
    chances: Floats
    outlier: Mask
    arrival: Indices
    dates: Floats | None


@dataclass(frozen=True, kw_only=True)
class ConditionFit(Fit):
    """Conditions are ordered from the fastest. A matrix is None if the log has no step of its kind."""

    states: int
    slowdown: list[float]
    transitions: Matrix | None
    transitions_after_pm: Matrix | None
    noise: float
    fatigue: float
    intervals: dict[str, Any]
    """95% intervals: each estimate's key and shape, with [low, high] for each number."""
    nominal_times: dict[str, float] | None
    """Each part's time a piece in the fastest condition, if the log has no nominal times."""
    outliers: int
    validation: dict[str, Any] | None
    """Forecasts of the last jobs by a fit without them: `rows`, `error`, `error_one_state`, ..."""
    candidates: list[dict[str, Any]]
    """The numbers of conditions that were tried: `states`, `bic` and `credible`."""
    _decoded: Decoded = field(repr=False, compare=False)
    _MARK: ClassVar[str] = "slowdown"

    def _machine_keys(self) -> dict[str, Any]:
        keys = ("slowdown", "transitions", "transitions_after_pm", "noise", "fatigue")
        return {"wear": "condition"} | {
            key: value for key in keys if (value := getattr(self, key)) is not None
        }

    @property
    def missing_keys(self) -> dict[str, str]:
        missing = {"pm_time": "how long a PM takes" + (f", in {self.unit}" if self.unit else "")}
        if self.transitions is None:
            missing["transitions"] = "how the condition moves without a PM; the log has one before every job"
        if self.transitions_after_pm is None:
            missing["transitions_after_pm"] = "how the condition moves in a PM; the log has none"
        return missing


def fit_condition(
    log: "FilePath | pd.DataFrame",
    *,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    states: int | str = "auto",
    each: bool = False,
    sheet: str | None = None,
    dates: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> ConditionFit:
    """Fit hidden conditions, their slowdowns and transitions, noise and fatigue to processing times.

    Args:
        log: A CSV, TSV or xlsx file, or a data frame, with a row for each job.
        columns: Maps roles to headings, where those are not recognised.
        where: Maps headings to the value, or list of values, that a row must have. After a key that ends
            in "!=", they are those that it must not have.
        states: The number of conditions, or "auto".
        each: Also fit each machine alone.
        sheet: The workbook's sheet, where several would do.
        dates: "dmy", "mdy" or "ymd", where the file leaves that open.
        timezone: Of local times, such as "Europe/Berlin", so that a change of the clocks counts.
        decimal: "point" or "comma", where the file leaves that open.
        encoding: Of a text file, likewise.
        seed: Picks one of the starting points of the search.
        progress: Called now and then with what is going on and the fraction done.

    Returns:
        The fit, whose attributes are the keys of `--json`: the estimates with their `intervals`, the
        `columns` used, `warnings`, and in `each` the machines' own fits. `machine(**keys)` gives it as a
        problem's machine, and `save(path)` as a machine file.

    Example:
        >>> import pandas as pd
        >>> log = pd.DataFrame({"nominal": 10, "actual": [10.1, 9.9, 10.0, 12.1, 11.9, 12.0] * 20})
        >>> fit = maintgym.fit_condition(log, states=2)
        >>> [round(slowdown, 1) for slowdown in fit.slowdown]
        [1.0, 1.2]
    """
    wanted = _wanted_states(states)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}")
    progress("reading the log", 0.0)
    options = ReadOptions(columns or {}, where or {}, sheet, dates, decimal, encoding)
    jobs = read_time_log(log, options, checked_zone(timezone))
    machines = sorted(np.unique(jobs.machine).tolist(), key=jobs.machine_names.__getitem__)
    if not each:
        if len(machines) > 1:
            jobs.table.notes.append(
                f"The log holds {len(machines)} machines, which are fitted as one kind; "
                "to fit one alone, say --where machine=NAME, or --each for all."
            )
        return _fit(jobs, wanted, seed, progress)
    if "machine" not in jobs.table:
        raise InputError("--each needs the machines' names; say --column machine=NAME")
    check_fleet_size(len(machines))
    own: dict[str, Fit | None] = {jobs.machine_names[machine]: None for machine in machines}
    for count, (machine, name) in enumerate(zip(machines, own, strict=True)):
        progress(f"fitting {name}", 0.1 + 0.7 * count / len(machines))
        with suppress(InputError):  # too few jobs
            own[name] = _fit(jobs.of_machine(machine), wanted, seed, silent)
    return _with_each_machine(_fit(jobs, wanted, seed, silent), own)


def _with_each_machine(fleet: ConditionFit, own: Mapping[str, Fit | None]) -> ConditionFit:
    borrowed = replace(fleet, machines=1, warnings=[])
    few = [name for name, fit in own.items() if fit is None]
    warnings = [f"{some(few)} ran too few jobs for a fit of their own, and have the fleet's."] if few else []
    each = {name: replace(fit or borrowed, _name=name) for name, fit in own.items()}
    return replace(fleet, each=each, warnings=fleet.warnings + warnings)


def _fit(jobs: TimeLog, wanted: int | None, seed: int, progress: Progress) -> ConditionFit:
    series = series_of(jobs)
    _check_size(jobs, series, wanted)
    chosen, tried = search(series, wanted, seed, progress)
    disorder = doubt_of_order(jobs, series, chosen.chain)
    if disorder and wanted is None:
        series = series_of(jobs, in_order=False)
        chosen, tried = search(series, 1, seed, progress)

    progress("fitting the whole log", 0.7)
    fitted = climb(chosen.chain, series, rounds=200, tolerance=1e-5 + 1e-8 * len(series.log_time))
    while has_twins(fitted.top.chain):
        chosen = tried[chosen.chain.states - 2]
        fitted = climb(chosen.chain, series, rounds=200, tolerance=1e-5 + 1e-8 * len(series.log_time))
    found = fitted.top.in_order(series)
    chain, relative = found.chain, jobs.nominal is None
    outlier = series.measured & (found.weights.sum(axis=1) < 0.5)
    jobs.table.skip(np.isin(np.arange(len(jobs.table.rows)), jobs.index[outlier]), "an outlier")
    progress("checking the fit", 0.8)
    bounds: dict[str, Any] = {
        key: np.vectorize(rounded)(value).tolist()
        for key, value in checks.intervals(found, series, relative).items()
    }
    validation = checks.validate(found, tried[0].chain, series)
    progress("done", 1.0)

    matrices: dict[str, Any] = {}
    for arrival, key in ((PLAIN, "transitions"), (AFTER_PM, "transitions_after_pm")):
        known = chain.states == 1 or series.arrivals[arrival] > 0
        matrices[key] = _matrix(chain.transitions[arrival]) if known else None
        bounds[key] = bounds[key] if known else None
    if not series.fits_fatigue:
        bounds["fatigue"] = None
    warnings = [
        *(
            [f"{disorder} {_SORTED[wanted is None]}"]
            if disorder
            else about_states(chosen, tried, series, wanted is None)
        ),
        *about_labels(jobs, found),
        *about_fit(jobs, series, fitted._replace(top=found), int(outlier.sum())),
    ]
    return ConditionFit(
        states=chain.states,
        slowdown=[rounded(value) for value in np.exp(checks.log_slowdown(chain, relative))],
        **matrices,
        noise=rounded(chain.noise),
        fatigue=round(chain.fatigue, 6),
        intervals=bounds,
        nominal_times=_nominal_times(jobs, chain) if relative else None,
        outliers=int(outlier.sum()),
        validation=validation,
        candidates=[
            {"states": other.chain.states, "bic": round(other.bic, 1), "credible": other.is_credible}
            for other in tried
        ],
        _decoded=_decode(jobs, series, found, outlier),
        layout="jobs",
        machines=len(np.unique(jobs.machine)),
        unit=jobs.unit,
        **accounts([jobs.table], warnings),
    )


def _wanted_states(states: int | str) -> int | None:
    text = str(states).strip().lower()
    if text == "auto":
        return None
    if text not in map(str, range(1, MOST_STATES + 1)):
        raise InputError(f"--states must be auto or a whole number from 1 to {MOST_STATES}, not {states!r}")
    return int(text)


def _check_size(jobs: TimeLog, series: Series, states: int | None) -> None:
    if states == 1:
        return
    name, measured = jobs.table.name, series.measured.sum()
    if states and measured < JOBS_PER_STATE * states:
        raise InputError(
            f"{name} has {measured} usable rows, and {states} conditions need at least "
            f"{JOBS_PER_STATE * states}; ask for fewer --states, or give a longer log"
        )
    if (series.arrival == OPENING).all():
        raise InputError(
            f"{name}: every batch or machine has one job, so no change of condition is seen; "
            "check the batch column, or leave it out with --column batch="
        )


def _matrix(chances: Floats) -> Matrix:
    """Six decimals, with the rounding put on each row's largest chance so that the row sums to 1."""
    matrix = chances.round(6)
    matrix[np.arange(len(matrix)), matrix.argmax(axis=1)] += 1 - matrix.sum(axis=1)
    return matrix.round(6).tolist()


def _nominal_times(jobs: TimeLog, chain: Chain) -> dict[str, float]:
    times = np.exp(chain.offsets + chain.levels[0] + chain.noise**2 / 2)
    return dict(sorted(zip(jobs.part_names, map(rounded, times), strict=True)))


def _decode(jobs: TimeLog, series: Series, found: Expectation, outlier: Mask) -> Decoded:
    fastest = checks.log_slowdown(found.chain, jobs.nominal is None)[0] - found.chain.noise**2 / 2
    slowdown = np.where(series.measured, np.exp(found.errors[:, 0] + fastest), np.nan)
    return Decoded(slowdown, found.passed.smoothed, outlier, series.arrival, jobs.dates)
