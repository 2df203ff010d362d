"""`fit_lifetime`: a machine that fails, from a log of lives, inspections, histories or stops."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np

from maintgym.base.errors import InputError, some, suggest
from maintgym.base.progress import Progress, silent
from maintgym.files.read_table import ReadOptions
from maintgym.files.table import account_line
from maintgym.files.text import FilePath
from maintgym.fitting.lifetime.cautions import about_choice, about_stops
from maintgym.fitting.lifetime.choose_family import Choice, choose_family
from maintgym.fitting.lifetime.families import FAMILIES
from maintgym.fitting.lifetime.likelihood import SCALE, SHAPE
from maintgym.fitting.lifetime.log import read_log
from maintgym.fitting.lifetime.spells import Spells
from maintgym.fitting.lifetime.tables.event_words import FAILURE, OTHER, PM
from maintgym.fitting.lifetime.tables.events import events_understood
from maintgym.fitting.lifetime.tables.measures import rate, unit_in
from maintgym.fitting.lifetime.tables.reading import Reading
from maintgym.fitting.lifetime.tables.sources import LogOptions, listed_values, name_of
from maintgym.fitting.local_time import checked_zone
from maintgym.fitting.result import Fit, accounts, check_fleet_size, rounded

if TYPE_CHECKING:
    import pandas as pd

    Log: TypeAlias = FilePath | pd.DataFrame

WEAR_OF_REPAIR = {"minimal": "minimal_repair", "renewal": "restart"}
# With fewer failures or stops than this, a machine is better described by its fleet.
FEWEST_OF_ITS_OWN = 5


@dataclass(frozen=True, kw_only=True)
class LifetimeFit(Fit):
    """A lognormal's `shape` is the standard deviation of log life, and its `scale` the median."""

    kind: str
    shape: float
    scale: float
    mean: float
    cv: float
    intervals: dict[str, list[float]]
    """95% intervals of `shape` and `scale`, as [low, high]; 0 or infinite where the log sets no bound."""
    failures: int
    log_likelihood: float
    candidates: list[dict[str, Any]]
    """The families that were fitted, best first: `kind`, `log_likelihood` and `bic`."""
    dropped: dict[str, str]
    """The families that `auto` could not fit, each with the reason."""
    repair: str | None
    repair_time: float | None
    repair_cv: float | None
    pm_time: float | None
    ages: dict[str, float]
    """Each machine's age when its history ends, where that is known."""
    events: dict[str, list[str]]
    """The values that were taken as a `failure`, a `PM`, a `start` or `other`."""
    _spells: Spells = field(repr=False, compare=False)
    _MARK: ClassVar[str] = "lifetime"

    def _machine_keys(self) -> dict[str, Any]:
        parameters = {"lognormal": ("mean", "cv"), "exponential": ("mean",)}.get(
            self.kind, ("shape", "scale")
        )
        keys = {
            "unit": self.unit,
            "wear": WEAR_OF_REPAIR.get(self.repair or ""),
            "lifetime": {"kind": self.kind} | {key: getattr(self, key) for key in parameters},
            "pm_time": self.pm_time,
            "repair_time": self.repair_time,
            "repair_cv": self.repair_cv,
            "age": next(iter(self.ages.values()), None) if self.machines == 1 else None,
        }
        return {key: value for key, value in keys.items() if value is not None}

    @property
    def missing_keys(self) -> dict[str, str]:
        unit = f", in {self.unit}" if self.unit else ""
        meanings = {
            "wear": '"restart" if a failure loses the job and a repair renews, else "minimal_repair"',
            "pm_time": f"how long a PM takes{unit}",
            "repair_time": f"how long a repair takes{unit}",
        }
        return {key: meaning for key, meaning in meanings.items() if key not in self._machine_keys()}


def fit_lifetime(
    log: "Log | Sequence[Log] | Mapping[str, Log]",
    *,
    columns: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    failure: Any = None,
    pm: Any = None,
    other: Any = None,
    repair: str | None = None,
    family: str = "weibull",
    installed: Any = None,
    since: Any = None,
    until: Any = None,
    unit: str | None = None,
    each: bool = False,
    sheet: str | Sequence[str] | None = None,
    dates: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Progress = silent,
) -> LifetimeFit:
    """Fit a lifetime by maximum likelihood to a log of lives, inspections, machines' histories or stops.

    Args:
        log: A CSV, TSV or xlsx file, or a data frame. Several, in a list or a dict by name, are one log.
        columns: Maps roles to headings, where those are not recognised; to "" to leave a role unused, or to
            a list if the tables head it differently.
        where: Maps headings or roles to the value, or list of values, that a row must have. After a key
            that ends in "!=", they are those that it must not have.
        failure: The value, or list of values, that marks a failure in the event column. The name of a file
            or a sheet stands for all its rows.
        pm: The same for a PM, which always renews the machine.
        other: The same for events that are neither, such as a set-up.
        repair: "minimal" if a repair keeps the age, or "renewal". Histories need it; stops assume "renewal".
        family: "weibull", "gamma", "lognormal", "exponential", or "auto" for the best by BIC.
        installed: The date or meter reading at which the machines were new.
        since: The date or meter reading at which observation began.
        until: The date or meter reading at which it ended.
        unit: Of plain numbers whose heading gives none, such as "minutes" or "km".
        each: Also fit each machine alone.
        sheet: The workbook's sheet, or a list of sheets, where several would do.
        dates: "dmy", "mdy" or "ymd", where the file leaves that open.
        timezone: Of local times, such as "Europe/Berlin", so that a change of the clocks counts.
        decimal: "point" or "comma", where the file leaves that open.
        encoding: Of a text file, likewise.
        progress: Called now and then with what is going on and the fraction done.

    Returns:
        The fit, whose attributes are the keys of `--json`: the estimates with their `intervals`, the
        `columns` used, `warnings`, and in `each` the machines' own fits. `machine(**keys)` gives it as a
        problem's machine, and `save(path)` as a machine file.

    Example:
        >>> import pandas as pd
        >>> log = pd.DataFrame({"hours": [310, 480, 520, 640, 700, 700], "failed": [1, 1, 1, 1, 0, 0]})
        >>> fit = maintgym.fit_lifetime(log, failure=1)
        >>> round(fit.shape, 1), round(fit.scale), fit.unit
        (3.4, 670, 'hours')
    """
    family = _one_of("family", family, [*FAMILIES, "auto"])
    given = {FAILURE: failure, PM: pm, OTHER: other}
    options = LogOptions(
        {
            event: listed
            for event, values in given.items()
            if values is not None and (listed := listed_values(values))
        },
        None if repair is None else _one_of("repair", repair, [*WEAR_OF_REPAIR]),
        since,
        until,
        installed,
        (unit_in(str(unit)) or str(unit).strip()) if unit else None,
        checked_zone(timezone),
    )
    progress("reading the log", 0.0)
    sources, read = read_log(
        log, sheet, ReadOptions(columns or {}, where or {}, None, dates, decimal, encoding), options
    )
    spells = read.spells.merged()
    try:
        choice = choose_family(spells, family, name_of(sources), progress)
    except InputError as error:  # the cause is often a column in the wrong role
        raise InputError(f"{error}. {account_line(sources[0].table.account())}") from None
    warnings = [*about_stops(read), *about_choice(choice, spells)]
    fit = LifetimeFit(
        **_estimates(choice, spells),
        **_stop_times(read, None, fewest=1),
        repair=options.repair or ("renewal" if read.layout == "stops" else None),
        ages={
            name: rounded(age) for name, age in zip(read.names, read.ages.tolist(), strict=True) if age >= 0
        },
        events=events_understood(sources),
        layout=read.layout,
        machines=int(np.count_nonzero(read.seen)) or None,
        unit=read.unit,
        **accounts([source.table for source in sources], warnings),
    )
    if each:
        fit = _with_each_machine(fit, read, family, progress)
    progress("done", 1.0)
    return fit


def _one_of(flag: str, value: Any, known: list[str]) -> str:
    if (word := str(value).strip().lower()) not in known:
        raise InputError(f"--{flag} cannot be {word!r}; {suggest(word, known)}")
    return word


def _estimates(choice: Choice, spells: Spells) -> dict[str, Any]:
    kind, found, bounds, _ = choice.ranking[0]
    mean, cv = FAMILIES[kind].moments(found.shape)
    return {
        "kind": kind,
        "shape": rounded(found.shape),
        "scale": rounded(found.scale),
        "mean": rounded(mean * found.scale),
        "cv": rounded(cv),
        "intervals": {"shape": [*map(rounded, bounds[SHAPE])], "scale": [*map(rounded, bounds[SCALE])]},
        "failures": spells.failures,
        "log_likelihood": round(found.log_likelihood, 4),
        "candidates": [
            {"kind": kind, "log_likelihood": round(found.log_likelihood, 4), "bic": round(bic, 2)}
            for kind, found, _, bic in choice.ranking
        ],
        "dropped": choice.dropped,
        "_spells": spells,
    }


def _stop_times(read: Reading, machine: int | None, *, fewest: int) -> dict[str, Any]:
    """The mean repair and PM of one machine or of all, in the lifetime's unit."""
    stops, factor = read.stops, rate(read.stops.unit, read.unit)
    own = np.full(len(stops.length), factor is not None) & (machine is None or stops.machine == machine)
    repairs, pms = (stops.length[own & (stops.is_pm == is_pm)] * (factor or 1) for is_pm in (False, True))
    return {
        "repair_time": rounded(repairs.mean()) if len(repairs) >= fewest else None,
        "repair_cv": round(float(repairs.std(ddof=1) / repairs.mean()), 4)
        if len(repairs) >= max(2, fewest) and repairs.any()
        else None,
        "pm_time": rounded(pms.mean()) if len(pms) >= fewest else None,
    }


def _with_each_machine(fleet: LifetimeFit, read: Reading, family: str, progress: Progress) -> LifetimeFit:
    """What a machine's own rows cannot tell is taken from the fleet."""
    if not fleet.machines:
        raise InputError("--each needs the machines' names; say --column machine=NAME")
    check_fleet_size(fleet.machines)
    fits: dict[str, Fit] = {}
    borrowers = []
    for machine in sorted(np.flatnonzero(read.seen).tolist(), key=read.names.__getitem__):
        name, spells = read.names[machine], read.spells.take(read.owner == machine).merged()
        progress(f"fitting {name}", len(fits) / fleet.machines)
        own: dict[str, Any] = {"failures": spells.failures, "warnings": []}
        with suppress(InputError):
            if spells.failures >= FEWEST_OF_ITS_OWN:
                choice = choose_family(spells, family, name, silent)
                own = _estimates(choice, spells) | {"warnings": list(about_choice(choice, spells))}
        if "kind" not in own:
            borrowers.append(name)
        own |= {
            key: time
            for key, time in _stop_times(read, machine, fewest=FEWEST_OF_ITS_OWN).items()
            if time is not None
        }
        ages = {name: fleet.ages[name]} if name in fleet.ages else {}
        fits[name] = replace(fleet, **own, ages=ages, machines=1, _name=name)
    warnings = list(fleet.warnings)
    if borrowers:
        warnings.append(
            f"{some(borrowers)} failed too seldom for a lifetime of their own, and have the fleet's."
        )
    if read.layout in ("histories", "stops") and (
        ageless := [name for name in fits if name not in fleet.ages]
    ):
        warnings.append(f"The present age of {some(ageless)} is unknown, and a problem takes it as 0.")
    return replace(fleet, each=fits, warnings=warnings)
