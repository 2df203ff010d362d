"""Agents and methods beside the optimum, on the same unseen problems."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from maintgym.agents.storage import load_agent, require_rl, save_agent
from maintgym.base.errors import InputError, whole_number
from maintgym.base.progress import Progress, silent
from maintgym.benchmarking.measure import Record, measure, measure_cell
from maintgym.benchmarking.parcels import is_agent, pack, unpack_agent
from maintgym.benchmarking.results import Benchmark, Decisions, Result, summarise
from maintgym.benchmarking.sweep import Subject, subjects_of, train_cell
from maintgym.benchmarking.workers import check_placement, run_cells
from maintgym.engine.foreign_policies import as_policy
from maintgym.engine.generators import generator_of, machine_rows, template_of
from maintgym.engine.shop.foreign import as_shop_policy
from maintgym.files.atomic import make_folder
from maintgym.files.problem_file import ProblemSource
from maintgym.model.machine import FailingMachine, is_hidden
from maintgym.model.problem import is_shop
from maintgym.solvers.methods.registry import METHODS

FIRST_SEED = 1_000_000  # of the problems; training and its learning curve stay below
DEFAULT_INSTANCES = 100

_MOST_INSTANCES = 1_000_000
_RUNS_IN_ALL = 4000  # sampled episodes of a policy, shared among the problems
_LEAST_RUNS = 32
_JOBS_IN_A_CELL = 100


def run_benchmark(
    target: ProblemSource,
    agents: Any = None,
    *,
    instances: int | None = None,
    jobs: int | None = None,
    seed: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    folder: Path | None = None,
    progress: Progress = silent,
) -> Benchmark:
    """See `maintgym.benchmark`. `folder` keeps finished cells, and the agents that a sweep trains."""
    check_placement(workers, scheduler)
    subjects, given, notes = subjects_of(target), _named(agents), list[str]()
    run = partial(run_cells, workers=workers, scheduler=scheduler, keep=folder and folder / "cells")
    if folder:
        make_folder(folder)
    cells = [_cells(subject, instances, jobs, whole_number("seed", seed, 0)) for subject in subjects]
    if len(subjects) > 1 and (
        strays := [
            name for name, agent in given.items() if not any(_is_for(agent, each) for each in subjects)
        ]
    ):
        raise InputError(f"agent {strays[0]!r} was trained on none of this config's environments")
    entrants = [_entrants(subject, given, len(subjects) > 1, agents is None, notes) for subject in subjects]
    if trainings := [cell for subject in subjects for cell in subject.trainings]:
        require_rl("training", "stable_baselines3", "sb3_contrib")
        trained = map(unpack_agent, run(train_cell, trainings, progress=_staged(progress, "training")))
        for subject, own in zip(subjects, entrants, strict=True):
            for _, agent in zip(subject.trainings, trained, strict=False):
                name = f"{agent.settings['algorithm']}-{agent.settings['seed']}"
                own[name] = agent
                if folder:
                    save_agent(agent, folder / "agents" / Path(subject.name).stem / name)
    results, decisions = [], {}
    for subject, own_cells, own in zip(subjects, cells, entrants, strict=True):
        report = _staged(progress, subject.name)
        methods = _flat(
            run(
                measure_cell,
                [cell | {"agents": None} for cell in own_cells],
                progress=_staged(report, "methods"),
            )
        )
        records = _measure_agents(
            own_cells, own, run, workers > 1 or bool(scheduler), _staged(report, "agents")
        )
        rows = _rows(subject.name, methods, own, records, notes)
        results += sorted(rows, key=lambda row: (round(-row.score, 9), row.policy != "exact"))
        decisions[subject.name] = _decisions(subject, methods, records)
    return Benchmark(results, notes, decisions)


def _named(agents: Any) -> dict[str, Any]:
    """One policy, a list or a dict of them, as a dict by row name, with folders loaded."""
    if isinstance(agents, Mapping):
        pairs = [(str(name), agent) for name, agent in agents.items()]
    else:
        listed = agents if isinstance(agents, list | tuple) else [] if agents is None else [agents]
        pairs = [(_default_name(agent), agent) for agent in listed]
    named: dict[str, Any] = {}
    for name, agent in pairs:
        unique = next(
            each
            for each in (name, *(f"{name} {copy}" for copy in range(2, len(pairs) + 3)))
            if each not in named and each not in METHODS
        )
        named[unique] = load_agent(agent) if isinstance(agent, str | os.PathLike) else agent
    return named


def _default_name(agent: Any) -> str:
    if isinstance(agent, str | os.PathLike):
        return Path(os.path.abspath(agent)).name if os.path.isdir(agent) else "agent"
    name = getattr(agent, "__name__", "")
    return name if name.isidentifier() else "agent"


def _is_for(agent: Any, subject: Subject) -> bool:
    return getattr(agent, "environment", None) in (None, subject.task.environment)


def _entrants(
    subject: Subject, given: dict[str, Any], several: bool, shipped: bool, notes: list[str]
) -> dict[str, Any]:
    """The agents for one table, checked before any long work begins."""
    environment = subject.task.environment
    entrants = {name: agent for name, agent in given.items() if not several or _is_for(agent, subject)}
    if shipped and environment and not subject.trainings:
        try:
            entrants["agent"] = load_agent(environment)
        except InputError as error:
            notes.append(f"The shipped agent is left out: {error}")
    for agent in entrants.values():
        if is_shop(subject.example):
            as_shop_policy(
                subject.example,
                agent,
                machine_rows(
                    generator_of(environment) if environment else (subject.example,), subject.example
                ),
            )
        else:
            as_policy(subject.example, agent)
    return entrants


def _cells(subject: Subject, instances: int | None, jobs: int | None, seed: int) -> list[dict[str, Any]]:
    problem, environment = subject.task.problem, subject.task.environment
    if problem and jobs is not None:
        raise InputError("jobs sets the size of an environment's problems; leave it out for a problem")
    instances = subject.instances or DEFAULT_INSTANCES if instances is None else instances
    count = whole_number("instances", instances, 1, _MOST_INSTANCES)
    count, jobs = 1 if problem else count, subject.jobs if jobs is None else jobs
    size = len((problem or template_of(str(environment), jobs)).jobs)
    seeds, at_once = (
        range(FIRST_SEED * (seed + 1), FIRST_SEED * (seed + 1) + count),
        max(_JOBS_IN_A_CELL // size, 1),
    )
    common = {"environment": environment, "problem": problem and problem.to_dict(), "jobs": size}
    common["runs"] = max(_RUNS_IN_ALL // count, _LEAST_RUNS)
    return [common | {"seeds": list(seeds[first : first + at_once])} for first in range(0, count, at_once)]


def _measure_agents(
    cells: list[dict[str, Any]],
    agents: dict[str, Any],
    run: Callable[..., list[Any]],
    away: bool,
    progress: Progress,
) -> list[Record]:
    storable = all(map(is_agent, agents.values()))
    if agents and (storable or away):
        parcels = {name: pack(agent) for name, agent in agents.items()}
        # A function's code may change while its pickle does not, so its results are never kept.
        keep = {} if storable else {"keep": None}
        return _flat(
            run(measure_cell, [cell | {"agents": parcels} for cell in cells], progress=progress, **keep)
        )
    records = []
    for number, cell in enumerate(cells if agents else ()):
        progress(f"{number} of {len(cells)} cells", number / len(cells))
        records += measure(cell, agents)
    return records


def _rows(
    subject: str, methods: list[Record], agents: dict[str, Any], records: list[Record], notes: list[str]
) -> list[Result]:
    policies = [problem["policies"] for problem in methods]
    if not all(problem["proved"] for problem in methods):
        notes.append(
            f"{subject}: no optimum could be proved, so gap and score are against a lower bound. "
            "True gaps are smaller, and true scores higher."
        )
        policies = [
            {"best" if name == "exact" else name: each for name, each in row.items()} for row in policies
        ]
    rows = []
    for name in dict.fromkeys(name for row in policies for name in row):
        if all(name in row for row in policies):
            rows.append(summarise(subject, name, [[row[name] for row in policies]], methods, 0))
        else:
            notes.append(f"{subject}: {name} is left out, as it gave no answer on some of the problems.")
    families = defaultdict(list)
    for name, agent in agents.items():
        rows.append(summarise(subject, name, [[row[name] for row in records]], methods, 1))
        if any(row[name].get("illegal") for row in records):
            notes.append(f"{subject}: {name} chose illegal actions, which were mapped to legal ones.")
        if is_agent(agent):
            families[json.dumps([agent.environment, agent.settings | {"seed": None}], sort_keys=True)].append(
                name
            )
    for names in families.values():
        if len({agents[name].settings["seed"] for name in names}) == len(names) > 1:
            title = f"{agents[names[0]].settings['algorithm']}, {len(names)} seeds"
            rows.append(
                summarise(
                    subject, title, [[row[name] for row in records] for name in names], methods, len(names)
                )
            )
    return rows


def _decisions(subject: Subject, methods: list[Record], records: list[Record]) -> Decisions:
    by_policy = defaultdict[str, list[list[float]]](list)
    for policies in [problem["policies"] for problem in methods] + records:
        for name, record in policies.items():
            by_policy[name] += record.get("decisions", [])
    machine = subject.example.machines[0]
    wear_name = "expected condition, by the belief" if is_hidden(machine) else "condition"
    return Decisions(None if isinstance(machine, FailingMachine) else wear_name, by_policy)


def _staged(progress: Progress, prefix: str) -> Progress:
    return lambda stage, fraction: progress(f"{prefix}: {stage}", fraction)


def _flat(lists: list[list[Any]]) -> list[Any]:
    return [item for items in lists for item in items]
