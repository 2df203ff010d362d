"""A problem: jobs, an objective and machines."""

import tomllib
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, InputWarning, suggest, whole_number
from maintgym.base.limits import MAX_JOBS, MAX_MACHINES
from maintgym.base.schema import (
    FrozenMap,
    Name,
    NonNegative,
    Schema,
    as_table,
    changed_keys,
    parse,
    parse_choice,
    shown,
)
from maintgym.model.entries import named_entries
from maintgym.model.job import Job
from maintgym.model.keys import SHOP_KEYS
from maintgym.model.laws import MACHINES
from maintgym.model.machine import FailingMachine, Machine
from maintgym.model.objectives import OBJECTIVES, Objective, Tariff, build_tariff
from maintgym.model.shop_checks import check_families, check_machine_names, feasible_times

FORMAT = 1
_NEEDED = ("jobs", "objective", "machines")
KEYS = ("format", *_NEEDED, "setups", "crew")


class _ShopKeys(Schema):
    setups: dict[Name, dict[Name, NonNegative]] = {}  # noqa: RUF012


@dataclass(frozen=True, repr=False)
class Problem:
    """Jobs, an objective and machines. It is frozen. Make one with `load` or `Problem.from_dict`.

    Attributes:
        jobs: The jobs, whose fields are the keys of a job in a problem file.
        objective: What is minimised: its `kind`, and that kind's keys.
        machines: The machines, each with its `wear` law and that law's keys.
        setups: Set-up times as {from family: {to family: time}}, or None.
        crew: The number of technicians, or None for one for each machine.

    Example:
        >>> problem = maintgym.load("cost-8")
        >>> len(problem.jobs), problem.objective.kind, problem.machines[0].wear
        (8, 'cost', 'restart')
    """

    jobs: tuple[Job, ...]
    objective: Objective
    machines: tuple[Machine, ...]
    setups: Mapping[str, Mapping[str, float]] | None = None  # {from family: {to family: time}}
    crew: int | None = None  # technicians; None is one for each machine

    def __post_init__(self) -> None:
        for key, items in (("jobs", self.jobs), ("machines", self.machines)):
            if not items:
                raise InputError(f"{key} is empty; give at least one")
            name, count = Counter(item.name for item in items).most_common(1)[0]
            if count > 1:
                raise InputError(f"{count} {key} are named {name!r}; give each its own name, or use `count`")
        self._check_objective()
        if is_shop(self):
            check_machine_names(self.jobs, self.machines)
            check_families(self.jobs, self.machines, self.setups or {})
            shop_times(self)
            return
        longest = max(self.jobs, key=lambda job: job.time)
        for machine in self.machines:
            if refusal := machine._refusal(longest.name, longest.time):
                raise InputError(refusal)

    def _check_objective(self) -> None:
        kind, several = self.objective.kind, len(self.machines) > 1
        if kind == "earliness_tardiness" and (keys := keys_in_use(self) & {*SHOP_KEYS, "job.due"}):
            raise InputError(
                f"the objective 'earliness_tardiness' does not take {min(keys).partition('.')[2]!r}; "
                "use 'tardiness', with a `due` for each job"
            )
        if kind == "tardiness" and all(job.due is None for job in self.jobs):
            raise InputError("the objective 'tardiness' needs due dates; give at least one job a `due`")
        if several and kind in ("earliness_tardiness", "cost"):
            raise InputError(
                "several machines take the objective 'makespan', 'last_finish', 'completion' or 'tardiness', "
                f"not {kind!r}"
            )
        for machine in self.machines if several and not is_shop(self) else ():
            if not isinstance(machine, FailingMachine):
                raise InputError(
                    "under 'makespan', several machines must each have wear 'minimal_repair' or 'restart', "
                    f"but {machine.name!r} has {machine.wear!r}; use the objective 'last_finish'"
                )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        """Check the contents of a problem file, given in Python.

        Args:
            data: The keys of a problem file: `jobs`, `objective`, `machines` and any others.

        Returns:
            The problem that they describe.

        Example:
            >>> data = maintgym.load("cost-8").to_dict() | {"objective": "makespan"}
            >>> maintgym.Problem.from_dict(data).objective.kind
            'makespan'
        """
        check_format(as_table(data, "a problem"))
        for key in data:
            if key not in KEYS:
                raise InputError(f"unknown key {key!r}; {suggest(key, KEYS)}")
        for key in _NEEDED:
            if key not in data:
                raise InputError(f"add the missing key {key!r}")
        jobs = tuple(parse(Job, *entry) for entry in named_entries(data["jobs"], "job", MAX_JOBS))
        objective = data["objective"]
        objective = {"kind": objective} if isinstance(objective, str) else objective
        machines = [data["machines"]] if isinstance(data["machines"], Mapping) else data["machines"]
        setups = parse(_ShopKeys, {"setups": data.get("setups") or {}}, "the problem").setups
        return cls(
            jobs,
            parse_choice(OBJECTIVES, "kind", objective, "objective"),
            tuple(
                parse_choice(MACHINES, "wear", _without_unit(machine), where)
                for machine, where in named_entries(machines, "machine", MAX_MACHINES)
            ),
            FrozenMap({family: FrozenMap(row) for family, row in setups.items()}) or None,
            None if data.get("crew") is None else whole_number("crew", data["crew"], 1, MAX_MACHINES),
        )

    def to_dict(self) -> dict[str, Any]:
        """The contents of a problem file, in plain lists, numbers and text."""
        contents = {
            "format": FORMAT,
            "jobs": [job.model_dump(exclude_defaults=True) for job in self.jobs],
            "objective": _dumped(self.objective, self.objective.kind),
            "machines": [_dumped(machine, "machine") for machine in self.machines],
        }
        if self.setups:
            contents["setups"] = {family: dict(row) for family, row in self.setups.items()}
        if self.crew is not None:
            contents["crew"] = self.crew
        return contents

    def __repr__(self) -> str:
        return f"<Problem: {describe(self)}>"

    @cached_property
    def _tariff(self) -> Tariff:
        return build_tariff(self.objective, self.jobs)

    @cached_property
    def _keys_in_use(self) -> frozenset[str]:
        keys = {
            f"problem.{field.name}" for field in fields(self) if getattr(self, field.name) != field.default
        }
        tables = {"job": self.jobs, "machine": self.machines, self.objective.kind: (self.objective,)}
        for name, entries in tables.items():
            keys |= {f"{name}.{key}" for entry in entries for key in changed_keys(entry)}
        return frozenset(keys)

    @cached_property
    def _shop_times(self) -> np.ndarray:
        return feasible_times(self.jobs, self.machines)


def tariff_of(problem: Problem) -> Tariff:
    """The problem's prices and job arrays. They are shared, so never write to them."""
    return problem._tariff


def keys_in_use(problem: Problem) -> frozenset[str]:
    """The keys that are not at their defaults, as `table.key`."""
    return problem._keys_in_use


def is_shop(problem: Problem) -> bool:
    """Whether the problem goes beyond the papers' model, and so runs on the shop's engine."""
    kind = problem.objective.kind
    if kind in ("last_finish", "tardiness") or (kind == "completion" and len(problem.machines) > 1):
        return True
    return not SHOP_KEYS.isdisjoint(keys_in_use(problem))


def builds_plans(problem: Problem) -> bool:
    """Whether it is the papers' problem on several machines, where a policy only builds a frozen plan."""
    return len(problem.machines) > 1 and not is_shop(problem)


def shop_times(problem: Problem) -> np.ndarray:
    """[machine, job]: the nominal time, or 0 where the job cannot run. It is shared, so never write to it."""
    return problem._shop_times


def check_problem(given: Any) -> Problem:
    """A Problem, or the built-in one of this name."""
    if isinstance(given, str) and given in built_in_names():
        return built_in(given)
    if not isinstance(given, Problem):
        raise InputError(f"expected a Problem, not {shown(given)}; make one with maintgym.load(...)")
    return given


def describe(problem: Problem) -> str:
    jobs, machines = len(problem.jobs), len(problem.machines)
    *others, last = sorted({machine.wear for machine in problem.machines})
    laws = f"{', '.join(others)} and {last}" if others else last
    return (
        f"{jobs} job{'s' * (jobs > 1)} on {machines} {laws} machine{'s' * (machines > 1)}, "
        f"objective {problem.objective.kind}"
    )


def check_format(data: Mapping[str, Any]) -> None:
    version = data.get("format", FORMAT)
    if version not in (FORMAT, str(FORMAT)) or isinstance(version, bool):
        raise InputError(f"format = {shown(version)} is unknown: this maintgym reads format {FORMAT}")


def built_in_names() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in (files(__package__) / "problems").iterdir())


@cache
def built_in(name: str) -> Problem:
    text = (files(__package__) / "problems" / f"{name}.toml").read_text(encoding="utf-8")
    return Problem.from_dict(tomllib.loads(text))


def _dumped(entry: Schema, table: str) -> dict[str, Any]:
    """With every default spelt out, except those of a shop."""
    changed = changed_keys(entry)
    dumped = entry.model_dump(mode="json", exclude_none=True)
    return {
        key: value for key, value in dumped.items() if key in changed or f"{table}.{key}" not in SHOP_KEYS
    }


def _without_unit(machine: dict[str, Any]) -> dict[str, Any]:
    """A fit gives its unit, but only `load` knows the problem's."""
    if unit := machine.pop("unit", None):
        message = f"A machine's times are in {unit}, and are not converted; `load` converts them."
        warnings.warn(message, InputWarning, stacklevel=4)
    return machine
