"""`fit_lifetime`: a machine that fails, from a log of lives or of repair histories."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from maintgym.base.errors import InputError, suggest
from maintgym.base.progress import Progress, silent
from maintgym.files.read_table import ReadOptions
from maintgym.files.table import Floats
from maintgym.files.text import FilePath
from maintgym.fitting.lifetime.families import FAMILIES
from maintgym.fitting.lifetime.likelihood import SCALE, SHAPE, Estimate, estimate, intervals
from maintgym.fitting.lifetime.log import LifeLog, Spells, read_histories, read_lives
from maintgym.fitting.result import Fit, accounts, rounded

if TYPE_CHECKING:
    import pandas as pd

WEAR_OF_REPAIR = {"minimal": "minimal_repair", "renewal": "restart"}
_FEW_FAILURES = 10
# A problem file takes no lognormal life with a larger coefficient of variation.
_WIDEST_LOGNORMAL = 100.0


@dataclass(frozen=True, kw_only=True)
class LifetimeFit(Fit):
    """A lognormal's `shape` is the standard deviation of log life, and its `scale` the median."""

    kind: str
    shape: float
    scale: float
    mean: float
    cv: float
    intervals: dict[str, list[float]]
    """95% intervals of `shape` and `scale`, as [low, high]."""
    failures: int
    log_likelihood: float
    candidates: list[dict[str, Any]]
    """The families that were fitted, best first: `kind`, `log_likelihood` and `bic`."""
    _repair: str | None = field(repr=False)
    _spells: Spells = field(repr=False, compare=False)
    _unit: str | None = field(repr=False, compare=False)

    def _machine_keys(self) -> dict[str, Any]:
        keys = {"lognormal": ("mean", "cv"), "exponential": ("mean",)}.get(self.kind, ("shape", "scale"))
        wear = {"wear": WEAR_OF_REPAIR[self._repair]} if self._repair else {}
        return wear | {"lifetime": {"kind": self.kind} | {key: getattr(self, key) for key in keys}}

    @property
    def missing_keys(self) -> dict[str, str]:
        wear = {"wear": '"restart" if a failure loses the job and a repair renews, else "minimal_repair"'}
        times = {"pm_time": "how long a PM takes", "repair_time": "how long a repair takes"}
        return times if self._repair else wear | times


def fit_lifetime(
    log: "FilePath | pd.DataFrame",
    *,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    failure: Any = None,
    pm: Any = None,
    repair: str | None = None,
    family: str = "weibull",
    sheet: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Progress = silent,
) -> LifetimeFit:
    """Fit a lifetime by maximum likelihood.

    Args:
        log: A CSV, TSV or xlsx file, or a data frame, with a row for each life or, with `repair`, each event.
        columns: Maps roles to headings, where those are not recognised.
        where: Maps headings to the value, or list of values, that a row must have.
        failure: The value, or list of values, that marks a failure in the event column.
        pm: The same for a PM, which always renews the machine.
        repair: "minimal" if a repair keeps the age, or "renewal".
        family: "weibull", "gamma", "lognormal", "exponential", or "auto" for the best by BIC.
        sheet: The workbook's sheet, where several would do.
        dates: "dmy", "mdy" or "ymd", where the file leaves that open.
        decimal: "point" or "comma", likewise.
        encoding: Of a text file, likewise.
        progress: Called now and then with what is going on and the fraction done.

    Returns:
        The fit, with its estimates, their `intervals` and `warnings`. `machine(**keys)` gives it as a
        problem's machine, and `save(path)` as a machine file.

    Example:
        >>> import pandas as pd
        >>> log = pd.DataFrame({"hours": [310, 480, 520, 640, 700, 700], "failed": [1, 1, 1, 1, 0, 0]})
        >>> fit = maintgym.fit_lifetime(log, failure=1)
        >>> round(fit.shape, 1), round(fit.scale)
        (3.4, 670)
    """
    family, repair = str(family).strip().lower(), None if repair is None else str(repair).strip().lower()
    for flag, value, known in (
        ("family", family, [*FAMILIES, "auto"]),
        ("repair", repair, [*WEAR_OF_REPAIR]),
    ):
        if value is not None and value not in known:
            raise InputError(f"--{flag} cannot be {value!r}; {suggest(value, known)}")
    progress("reading the log", 0.0)
    options = ReadOptions(columns or {}, where or {}, sheet, dates, decimal, encoding)
    read = (
        read_histories(log, options, failure, pm, repair) if repair else read_lives(log, options, failure, pm)
    )
    spells = read.spells

    fits = _fit_families(read, list(FAMILIES) if family == "auto" else [family], progress)
    bics = {
        kind: (1 + FAMILIES[kind].has_shape) * math.log(spells.failures) - 2 * found.log_likelihood
        for kind, (found, _) in fits.items()
    }
    ranking = sorted(bics, key=lambda kind: bics[kind])
    kind, (found, bounds) = ranking[0], fits[ranking[0]]
    progress("done", 1.0)

    warnings = [*_about_hazard(kind, found, bounds), *_about_evidence(kind, found, spells)]
    if rivals := [other for other in ranking[1:] if bics[other] < bics[kind] + 2]:
        warnings.append(f"The log hardly tells {kind} from {' and '.join(rivals)} (BIC within 2).")
    mean, cv = FAMILIES[kind].moments(found.shape)
    return LifetimeFit(
        kind=kind,
        shape=rounded(found.shape),
        scale=rounded(found.scale),
        mean=rounded(mean * found.scale),
        cv=rounded(cv),
        intervals={
            name: [rounded(end) for end in bounds[axis]]
            for name, axis in (("shape", SHAPE), ("scale", SCALE))
        },
        failures=spells.failures,
        log_likelihood=round(found.log_likelihood, 4),
        candidates=[
            {
                "kind": other,
                "log_likelihood": round(fits[other][0].log_likelihood, 4),
                "bic": round(bics[other], 2),
            }
            for other in ranking
        ],
        _repair=repair,
        _spells=spells,
        _unit=read.unit,
        **accounts(read.table, warnings),
    )


def _fit_families(read: LifeLog, kinds: list[str], progress: Progress) -> dict[str, tuple[Estimate, Floats]]:
    """Estimates and intervals of the families that the log can identify; an error if that is none of them."""
    name, spells = read.table.name, read.spells
    if not spells.failures:
        raise InputError(
            f"{name} has no failures among its {read.table.kept.sum():,} usable rows, so a lifetime "
            "cannot be identified; if some rows are failures, name their event with --failure VALUE"
        )
    ages = np.unique(spells.age[spells.failed])
    fits = {}
    for index, kind in enumerate(kinds):
        progress(f"fitting {kind}", 0.3 + 0.7 * index / len(kinds))
        found = estimate(FAMILIES[kind], spells) if len(ages) > FAMILIES[kind].has_shape else None
        if not found or (kind == "lognormal" and FAMILIES[kind].moments(found.shape)[1] > _WIDEST_LOGNORMAL):
            continue
        bounds = intervals(FAMILIES[kind], spells, found)
        if np.all((bounds > 0) & np.isfinite(bounds)):
            fits[kind] = found, bounds
    if not fits:
        reason = (
            f"it has failures at one age only ({ages[0]:g})"
            if len(ages) == 1
            else "it sets no bound on the shape or the scale"
        )
        raise InputError(
            f"{name} cannot identify a {kinds[0]} lifetime, as {reason}; "
            "add more failures, or assume a constant hazard with --family exponential"
        )
    return fits


def _about_hazard(kind: str, found: Estimate, bounds: Floats) -> Iterator[str]:
    useless = "so PM cannot make failures rarer."
    if kind == "exponential":
        yield f"The hazard of an exponential life does not increase with age, {useless}"
    elif kind == "lognormal":
        family, ages = FAMILIES[kind], np.exp(np.linspace(-(found.shape**2), 1.5, 2000))
        peak = ages[
            np.argmax(family.log_density(ages, found.shape) + family.cumulative_hazard(ages, found.shape))
        ]
        if family.cumulative_hazard(peak, found.shape) < 3:  # more than a twentieth of the lives get there
            yield f"The hazard does not increase beyond an age of about {peak * found.scale:,.5g}, but falls."
    elif found.shape <= 1:
        yield f"The hazard does not increase with age (shape {found.shape:.3g}), {useless}"
    elif bounds[SHAPE, 0] <= 1:
        yield (
            "It is possible that the hazard does not increase with age: the shape's interval "
            f"({bounds[SHAPE, 0]:.3g} to {bounds[SHAPE, 1]:.3g}) includes 1, at which PM is of no use."
        )


def _about_evidence(kind: str, found: Estimate, spells: Spells) -> Iterator[str]:
    if spells.failures < _FEW_FAILURES:
        yield f"The fit rests on very few failures ({spells.failures}); mind the intervals."
    oldest = spells.age.max()
    reached = -math.expm1(-FAMILIES[kind].cumulative_hazard(np.array([oldest / found.scale]), found.shape)[0])
    if reached < 0.5:
        yield (
            f"No machine was seen beyond the age of {oldest:g}, by which only {100 * reached:.2g}% fail; "
            "the mean life, and all that lies past that age, is extrapolated."
        )
