"""The quantities by which one problem differs from another, for an agent.

They are ratios, since agents read no unit of time or money. A machine's times are measured by its own mean
life where it has one, so that they stay the same whichever jobs are drawn.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import Any

from maintgym.model import hazard
from maintgym.model.laws.condition import ConditionMachine
from maintgym.model.lifetimes import Lifetime
from maintgym.model.machine import FailingMachine, Machine
from maintgym.model.objectives import EarlinessTardiness
from maintgym.model.problem import Problem, builds_plans, tariff_of

OF_MACHINE = " of machine "
_ENDLESS = 1e12  # a ratio to 0, which JSON can hold

# Text is a choice, an int a count, and a float a measure.
Quantities = dict[str, list[Any]]
Named = Iterator[tuple[str, list[Any]]]


def quantities_of(problem: Problem) -> Quantities:
    """Each quantity's values over the jobs and the machines. One that means nothing here is left out."""
    mean_job, found = fmean(job.time for job in problem.jobs), defaultdict[str, list[Any]](list)
    # A plan is built on numbered machines, whereas a shop's come in any order.
    numbered, time_price = builds_plans(problem), _price_of_time(problem)
    found.update(_of_whole(problem))
    for number, machine in enumerate(problem.machines, 1):
        for name, values in _of_machine(machine, problem, mean_job, time_price):
            found[f"{name}{OF_MACHINE}{number}" if numbered else name] += values
    found.update(_of_jobs(problem, mean_job))
    return dict(found)


def quantities_met(problem: Problem) -> Quantities:
    """The same, with what an episode passes through: fewer jobs, and a new or a used machine."""
    found = quantities_of(problem)
    found["jobs"].append(1)
    for name, ages in found.items():
        if name.startswith("age / "):
            ages += [0.0, max(ages) + max(found[name.replace("age / ", "time / ")])]
    return found


def _of_whole(problem: Problem) -> Named:
    objective, machines = problem.objective, len(problem.machines)
    yield "objective", ["makespan" if objective.kind == "last_finish" else objective.kind]
    yield "jobs", [len(problem.jobs)]
    yield "machines", [machines]
    yield "crew / machines", [min((problem.crew or machines) / machines, 1.0)]
    yield "setups between families", [_switch(problem.setups)]
    if isinstance(objective, EarlinessTardiness):
        yield "free_start", [_switch(objective.free_start)]
        yield "due_date / work", [objective.due_date / sum(job.time for job in problem.jobs)]


def _of_jobs(problem: Problem, mean_job: float) -> Named:
    jobs, tariff, machines = problem.jobs, tariff_of(problem), len(problem.machines)
    load = mean_job * len(jobs) / machines
    setups = [time for row in (problem.setups or {}).values() for time in row.values()]
    yield "time / mean job", [job.time / mean_job for job in jobs]
    yield "setup / mean job", [time / mean_job for time in (*setups, *(job.setup for job in jobs))]
    yield "release / work per machine", [job.release / load for job in jobs]
    yield "share of machines barred", [1 - len(job.machines or problem.machines) / machines for job in jobs]
    own_times = [time / job.time for job in jobs for time in (job.times or {}).values()]
    yield "times / time", [1.0, *own_times]
    weights = {"weight": tariff.holding}
    if problem.objective.kind == "tardiness":
        weights = {"weight": tariff.late}
        yield (
            "slack / work per machine",
            [(job.due - job.release - job.time) / load for job in jobs if job.due is not None],
        )
    elif tariff.reads_clock:
        weights = {"early": tariff.early, "late": tariff.late}
    if heaviest := max(column.max() for column in weights.values()):
        for name, column in weights.items():
            yield f"{name} / heaviest", (column / heaviest).tolist()


def _of_machine(machine: Machine, problem: Problem, mean_job: float, time_price: float) -> Named:
    yield "wear", [machine.wear]
    for key in ("retry_can_fail", "hidden"):
        if hasattr(machine, key):
            yield key, [_switch(getattr(machine, key))]
    unit, length, prices = "mean job", mean_job, tariff_of(problem).prices
    if isinstance(machine, ConditionMachine):
        yield from _of_conditions(machine)
    elif isinstance(machine, FailingMachine):
        yield "lifetime", [machine.lifetime.kind]
        if machine.lifetime.kind != "none":
            unit, (length, cv) = "mean life", _mean_and_cv(machine.lifetime)
            yield from _of_failures(machine, problem, length, cv, time_price)
            yield "mean job / mean life", [mean_job / length]
            yield "pm_time / mean life", [machine.pm_time / length]
    yield "pm_time / mean job", [machine.pm_time / mean_job]
    yield f"pm_cost / cost of a {unit}", [_ratio(prices.pm, time_price * length)]


def _of_failures(
    machine: FailingMachine, problem: Problem, life: float, cv: float, time_price: float
) -> Named:
    prices = tariff_of(problem).prices
    yield "lifetime cv", [cv]
    if machine.pm_time:
        yield "repair_time / pm_time", [machine.repair_time / machine.pm_time]
    else:
        yield "repair_time / mean life", [machine.repair_time / life]
    if prices.pm:
        yield "repair_cost / pm_cost", [prices.failure / prices.pm]
    else:
        yield "repair_cost / cost of a mean life", [_ratio(prices.failure, time_price * life)]
    yield "repair_cv", [machine.repair_cv]
    yield "age / mean life", [machine.age / life]
    yield "time / mean life", [job._time_on(machine.name) / life for job in problem.jobs]


def _of_conditions(machine: ConditionMachine) -> Named:
    yield "conditions", [len(machine.slowdown)]
    yield "fatigue", [machine.fatigue]
    yield "noise", [machine.noise]
    for before, slowdown in enumerate(machine.slowdown):
        yield f"slowdown[{before}]", [slowdown]
        for key in ("transitions", "transitions_after_pm"):
            for after, chance in enumerate(getattr(machine, key)[before]):
                yield f"{key}[{before}][{after}]", [float(chance)]


def _price_of_time(problem: Problem) -> float:
    """Roughly what it costs to lose a unit of time on one machine."""
    tariff = tariff_of(problem)
    return float(tariff.prices.time + tariff.holding.sum() + tariff.late.sum()) / len(problem.machines)


def _mean_and_cv(lifetime: Lifetime) -> tuple[float, float]:
    family, shape, scale = lifetime._parameters()
    if family == hazard.WEIBULL:
        first, second = math.lgamma(1 + 1 / shape), math.lgamma(1 + 2 / shape)
        return scale * math.exp(first), math.sqrt(max(math.expm1(second - 2 * first), 0.0))
    if family == hazard.GAMMA:
        return scale * shape, shape**-0.5
    if family == hazard.LOGNORMAL:
        return scale * math.exp(shape**2 / 2), math.sqrt(math.expm1(shape**2))
    return scale, 0.0


def _ratio(price: float, other: float) -> float:
    return min(price / other, _ENDLESS) if other else _ENDLESS * bool(price)


def _switch(value: Any) -> str:
    return "true" if value else "false"
