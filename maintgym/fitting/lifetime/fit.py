"""`fit_lifetime`: a machine that fails, from a log of lives or of repair histories."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from maintgym.base.errors import InputError, suggest
from maintgym.base.progress import Progress, silent
from maintgym.files.read_table import ReadOptions
from maintgym.files.text import FilePath
from maintgym.fitting.lifetime.cautions import about_choice
from maintgym.fitting.lifetime.choose_family import choose_family
from maintgym.fitting.lifetime.families import FAMILIES
from maintgym.fitting.lifetime.likelihood import SCALE, SHAPE
from maintgym.fitting.lifetime.log import read_histories, read_lives
from maintgym.fitting.lifetime.spells import Spells
from maintgym.fitting.result import Fit, accounts, rounded

if TYPE_CHECKING:
    import pandas as pd

WEAR_OF_REPAIR = {"minimal": "minimal_repair", "renewal": "restart"}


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
    dropped: dict[str, str]
    """The families that `auto` could not fit, each with the reason."""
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

    choice = choose_family(spells, family, read.table.name, progress)
    kind, found, bounds, _ = choice.ranking[0]
    progress("done", 1.0)

    warnings = list(about_choice(choice, spells))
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
                "kind": other.kind,
                "log_likelihood": round(other.found.log_likelihood, 4),
                "bic": round(other.bic, 2),
            }
            for other in choice.ranking
        ],
        dropped=choice.dropped,
        _repair=repair,
        _spells=spells,
        _unit=read.unit,
        **accounts(read.table, warnings),
    )
