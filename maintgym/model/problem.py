"""A problem: jobs, an objective and machines."""

import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import numpy as np

from maintgym.model.errors import InputError, TooLargeError, suggest, whole_number
from maintgym.model.job import Job
from maintgym.model.laws import MACHINES
from maintgym.model.limits import MAX_JOBS, MAX_MACHINES
from maintgym.model.machine import FailingMachine, Machine
from maintgym.model.objectives import OBJECTIVES, Objective, Tariff, build_tariff
from maintgym.model.schema import as_table, parse, parse_choice, shown

FORMAT = 1
_KEYS = ("format", "jobs", "objective", "machines")


@dataclass(frozen=True, repr=False)
class Problem:
    """Jobs, an objective and machines. Make one with `load` or `Problem.from_dict`."""

    jobs: tuple[Job, ...]
    objective: Objective
    machines: tuple[Machine, ...]

    def __post_init__(self) -> None:
        for key, items in (("jobs", self.jobs), ("machines", self.machines)):
            if not items:
                raise InputError(f"{key} is empty; give at least one")
            name, count = Counter(item.name for item in items).most_common(1)[0]
            if count > 1:
                raise InputError(f"{count} {key} are named {name!r}; give each its own name, or use `count`")
        if len(self.machines) > 1:
            if self.objective.kind != "makespan":
                raise InputError(
                    f"several machines take the objective 'makespan', not {self.objective.kind!r}"
                )
            for machine in self.machines:
                if not isinstance(machine, FailingMachine):
                    raise InputError(
                        f"several machines must each have wear 'minimal_repair' or 'restart', "
                        f"but {machine.name!r} has {machine.wear!r}"
                    )
        longest = max(self.jobs, key=lambda job: job.time)
        for machine in self.machines:
            if refusal := machine._refusal(longest):
                raise InputError(refusal)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        """The problem that a problem file with these contents describes."""
        check_format(as_table(data, "a problem"))
        for key in data:
            if key not in _KEYS:
                raise InputError(f"unknown key {key!r}; {suggest(key, _KEYS)}")
        for key in _KEYS[1:]:
            if key not in data:
                raise InputError(f"add the missing key {key!r}")
        jobs = tuple(parse(Job, *entry) for entry in _entries(data["jobs"], "job", MAX_JOBS))
        objective = data["objective"]
        objective = {"kind": objective} if isinstance(objective, str) else objective
        machines = [data["machines"]] if isinstance(data["machines"], Mapping) else data["machines"]
        return cls(
            jobs,
            parse_choice(OBJECTIVES, "kind", objective, "objective"),
            tuple(
                parse_choice(MACHINES, "wear", *entry)
                for entry in _entries(machines, "machine", MAX_MACHINES)
            ),
        )

    def to_dict(self) -> dict[str, Any]:
        """The contents of a problem file, in plain lists, numbers and text."""
        return {
            "format": FORMAT,
            "jobs": [job.model_dump(exclude_defaults=True) for job in self.jobs],
            "objective": self.objective.model_dump(),
            "machines": [machine.model_dump(mode="json", exclude_none=True) for machine in self.machines],
        }

    def __repr__(self) -> str:
        return f"<Problem: {describe(self)}>"

    @cached_property
    def _tariff(self) -> Tariff:
        return build_tariff(self.objective, self.jobs)


def tariff_of(problem: Problem) -> Tariff:
    """The problem's prices and job arrays. They are shared, so never write to them."""
    return problem._tariff


def check_problem(given: Any) -> Problem:
    """A Problem, or the built-in one of this name."""
    if isinstance(given, str) and given in built_in_names():
        return built_in(given)
    if not isinstance(given, Problem):
        raise InputError(f"expected a Problem, not {shown(given)}; make one with maintgym.load(...)")
    return given


def describe(problem: Problem) -> str:
    jobs, machines = len(problem.jobs), len(problem.machines)
    laws = " and ".join(sorted({machine.wear for machine in problem.machines}))
    return (
        f"{jobs} job{'s' * (jobs > 1)} on {machines} {laws} machine{'s' * (machines > 1)}, "
        f"objective {problem.objective.kind}"
    )


def value_name(problem: Problem) -> str:
    """What a solution's value is, in words."""
    return "largest expected finish" if len(problem.machines) > 1 else f"expected {problem.objective.kind}"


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


def _entries(items: Any, noun: str, limit: int) -> Iterator[tuple[dict[str, Any], str]]:
    """Each job or machine with its name, and where it stands. A `count` becomes that many."""
    if not isinstance(items, list | tuple | range | np.ndarray):
        raise InputError(f"{noun}s must be a list, not {shown(items)}")
    made = 0
    for number, item in enumerate(items, 1):
        where = f"{noun} {number}"
        table = (
            {"time": item} if noun == "job" and not isinstance(item, Mapping) else dict(as_table(item, where))
        )
        for key in table:
            if key != "count" and suggest(key, ["count", "condition"]) == "did you mean 'count'?":
                raise InputError(f"{where}: unknown key {key!r}; did you mean 'count'?")
        name = table.get("name")
        if name is not None:
            where += f" ({shown(name)})"
        count = whole_number(f"{where}: count", table.pop("count", 1), 1)
        if made + count > limit:
            raise TooLargeError(f"{where} makes {made + count:,} {noun}s; the limit is {limit:,}")
        for copy in range(1, count + 1):
            made += 1
            if name is None:
                table["name"] = f"{noun[0].upper()}{made}"
            elif count != 1:
                table["name"] = f"{name}-{copy}"
            yield dict(table), where
