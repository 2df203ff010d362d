"""The problems that each environment draws. Drawn numbers are whole, and a range includes both its ends."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, unmanaged
from maintgym.base.errors import InputError, whole_number
from maintgym.base.limits import MAX_JOBS
from maintgym.base.randomness import root_key, subkey, uniform
from maintgym.base.schema import shown
from maintgym.engine.environment_ids import environment_id, short_name
from maintgym.engine.observation import EARLY, LATE, TIME, job_table
from maintgym.engine.shop import any_shop
from maintgym.engine.shop.families import SHOP_FAMILIES, drawn_shop, shop_template
from maintgym.model.problem import Problem, built_in, check_problem

Range = tuple[int, int]
Generator = Callable[[np.random.Generator], Problem]
# Where an environment's problems come from. A single problem is a list of one.
Problems = tuple[Problem, ...] | Generator


class Family(NamedTuple):
    jobs: int
    times: Range
    objective: dict[str, Any]
    machines: str | dict[str, Any]  # those of a built-in problem, or one machine's keys
    changes: dict[str, Any] | None = None  # to each machine
    normal: tuple[float, float] | None = None  # mean and deviation of the times, which are else uniform
    early: Range = (0, 0)
    late: Range = (0, 0)
    due_percent: int = 0  # of the work, rounded down
    age: Range = (0, 0)


_MAKESPAN = {"kind": "makespan"}
_VALVE = Family(10, (30, 270), _MAKESPAN, "valve-1", normal=(150, 20))
FAMILIES = {
    "Condition": _VALVE,
    "HiddenCondition": _VALVE._replace(changes={"noise": 0.1, "hidden": True}),
    "EarlyTardy": Family(
        8,
        (1, 20),
        {"kind": "earliness_tardiness", "due_date": 0},
        {
            "wear": "restart",
            "retry_can_fail": False,
            "pm_time": 3,
            "repair_time": 8,
            "lifetime": {"kind": "gamma", "shape": 4, "scale": 10},
        },
        early=(1, 10),
        late=(1, 15),
        due_percent=40,
    ),
    "RestartCost": Family(
        10,
        (1, 100),
        {"kind": "cost", "pm_cost": 20, "repair_cost": 69, "delay_cost": 10},
        {
            "wear": "restart",
            "pm_time": 7,
            "repair_time": 20,
            "lifetime": {"kind": "weibull", "mean": 150, "cv": 0.3},
        },
    ),
    "Completion": Family(10, (10, 60), {"kind": "completion"}, "completion-4", age=(0, 40)),
    "Makespan": Family(10, (10, 60), _MAKESPAN, "makespan-10", age=(0, 40)),
    "ParallelRepair": Family(10, (10, 60), _MAKESPAN, "parallel-6"),
    "ParallelRestart": Family(10, (1, 50), _MAKESPAN, "restart-parallel-6"),
}

_GUIDES = 4096
# A family as kernels take it.
RECIPE = np.dtype(
    [
        ("early", "i8", 2),
        ("late", "i8", 2),
        ("age", "i8", 2),
        ("due_percent", "i8"),
        ("at_most", "f8", 512),  # the chance that a time is at most this
        ("guide", "i2", _GUIDES),  # where to begin searching `at_most`, for each slice of the unit interval
    ]
)
Recipe = Any  # one record of RECIPE


@dataclass(frozen=True)
class BuiltInGenerator:
    """An environment's problems, as a function of a numpy Generator. Environments run it compiled."""

    name: str
    jobs: int
    machines: int = any_shop.MACHINES  # the most that `AnyShop` draws

    @property
    def is_compiled(self) -> bool:
        return self.name != "AnyShop"

    def __call__(self, generator: np.random.Generator) -> Problem:
        if self.is_compiled:
            return self.problem_at(generator.integers(2**64, dtype=np.uint64))
        return any_shop.any_shop(generator, self.jobs, self.machines)

    def problem_at(self, key: np.uint64) -> Problem:
        """What the compiled family draws from this key."""
        if self.name in SHOP_FAMILIES:
            return drawn_shop(self.name, self.jobs, key)
        template = template_of(self.name, self.jobs)
        table = job_table(template)
        return drawn_problem(self.name, template, table, *draw(recipe_of(self.name), key, table))


def generator_of(env_id: str, jobs: int | None = None) -> BuiltInGenerator:
    return BuiltInGenerator(short_name(env_id), len(template_of(env_id, jobs).jobs))


def draw_problem(source: str | Generator, seed: int, jobs: int | None = None) -> Problem:
    """The problem that an environment with this id or this generator draws at `reset(seed=seed)`."""
    generator = source if callable(source) else generator_of(source, jobs)
    return problem_for_key(generator, np.uint64(problem_key(root_key(seed), 0)))


def problem_for_key(generator: Generator, key: np.uint64) -> Problem:
    if isinstance(generator, BuiltInGenerator) and generator.is_compiled:
        return generator.problem_at(key)
    drawn = generator(np.random.default_rng(key))
    if not isinstance(drawn, Problem | Mapping | str):
        raise InputError(f"a generator of problems must return a Problem, not {shown(drawn)}")
    return as_problem(drawn)


def as_problem(given: Any) -> Problem:
    """A Problem, its `to_dict()`, or the name of a built-in one."""
    return Problem.from_dict(given) if isinstance(given, Mapping) else check_problem(given)


def example_of(problems: Problems) -> Problem:
    """One problem that shows the kind and the size of them all."""
    if isinstance(problems, BuiltInGenerator):
        return template_of(problems.name, problems.jobs)
    return draw_problem(problems, 0) if callable(problems) else problems[0]


def template_of(env_id: str, jobs: int | None = None) -> Problem:
    """A problem with the environment's size, objective and machines, into which numbers are drawn."""
    name = short_name(environment_id(env_id))
    size = None if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)
    if name in SHOP_FAMILIES:
        return shop_template(name, size or SHOP_FAMILIES[name].jobs)
    if name not in FAMILIES:  # where all is drawn, any one problem serves
        return any_shop.any_shop(np.random.default_rng(0), size or any_shop.JOBS, 1)
    return _template(env_id, size or FAMILIES[name].jobs)


def machine_rows(problems: Problems, example: Problem) -> int:
    """The room for machines in the observations of shops, which is the same for all these problems."""
    if isinstance(problems, BuiltInGenerator) and not problems.is_compiled:
        return problems.machines
    return max(len(problem.machines) for problem in ((example,) if callable(problems) else problems))


@lru_cache(maxsize=32)
def _template(env_id: str, jobs: int) -> Problem:
    family = _family(env_id)
    given = family.machines
    machines = built_in(given).to_dict()["machines"] if isinstance(given, str) else [given]
    return Problem.from_dict(
        {
            "jobs": [family.times[1]] * jobs,
            "objective": family.objective,
            "machines": [machine | (family.changes or {}) for machine in machines],
        }
    )


@cache
def recipe_of(env_id: str) -> Recipe:
    """The record is shared, so never write to it."""
    family, recipe = _family(env_id), np.zeros(1, RECIPE)[0]
    for name in ("early", "late", "age", "due_percent"):
        recipe[name] = getattr(family, name)
    (low, high), at_most = family.times, recipe["at_most"]
    at_most[low:high], at_most[high:] = np.arange(1, high - low + 1) / (high - low + 1), 1.0
    if family.normal:
        mean, deviation = family.normal
        at_most[low:high] = [
            0.5 * math.erfc((mean - time - 0.5) / (deviation * math.sqrt(2))) for time in range(low, high)
        ]
    recipe["guide"] = np.searchsorted(at_most, np.arange(_GUIDES) / _GUIDES, "right")
    return recipe


def drawn_problem(env_id: str, template: Problem, table: np.ndarray, age: float, due: float) -> Problem:
    """The template with the numbers that `draw` gave."""
    family, objective, machines = _family(env_id), template.objective, template.machines
    lines = {"time": TIME} | ({"early": EARLY, "late": LATE} if family.due_percent else {})
    jobs = tuple(
        job.model_copy(update={key: column[line] for key, line in lines.items()})
        for job, column in zip(template.jobs, table.T.tolist(), strict=True)
    )
    if family.due_percent:
        objective = objective.model_copy(update={"due_date": float(due)})
    if family.age[1]:
        machines = tuple(machine.model_copy(update={"age": float(age)}) for machine in machines)
    return Problem(jobs, objective, machines)


def _family(env_id: str) -> Family:
    return FAMILIES[short_name(environment_id(env_id))]


@compiled
def problem_key(key: np.uint64, episode: int) -> np.uint64:
    """The key of an episode's problem. The odd streams hold the episodes' luck."""
    return subkey(key, 2 * episode)


@unmanaged
def draw(recipe: Recipe, key: np.uint64, table: np.ndarray) -> tuple[float, float]:
    """Fill a job table, and return the starting age and the due date."""
    work = 0
    for job in range(table.shape[1]):
        chance = uniform(key, 3 * job + 1)
        time = int(recipe.guide[np.uint32(chance * _GUIDES)])
        while recipe.at_most[time] < chance:
            time += 1
        table[TIME, job] = time
        work += time
        if recipe.due_percent:
            table[EARLY, job] = _between(recipe.early[0], recipe.early[1], uniform(key, 3 * job + 2))
            table[LATE, job] = _between(recipe.late[0], recipe.late[1], uniform(key, 3 * job + 3))
    return _between(recipe.age[0], recipe.age[1], uniform(key, 0)), float(work * recipe.due_percent // 100)


@compiled
def _between(low: int, high: int, chance: float) -> float:
    return float(low + int(chance * (high - low + 1)))
