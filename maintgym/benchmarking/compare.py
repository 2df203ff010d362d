"""Agents and methods beside the optimum, on the same unseen problems."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from maintgym.agents.storage import load_agent, require_rl, save_agent
from maintgym.agents.trained import TrainedAgent
from maintgym.base.errors import InputError, whole_number
from maintgym.base.progress import Progress, silent
from maintgym.benchmarking.instances import Instances, instances_of
from maintgym.benchmarking.measure import Record, measure, measure_cell
from maintgym.benchmarking.parcels import pack, unpack_agent
from maintgym.benchmarking.results import Benchmark, Details, Result, summarise
from maintgym.benchmarking.sweep import Subject, subjects_of, train_cell
from maintgym.benchmarking.workers import check_placement, run_cells
from maintgym.engine.foreign_policies import observer_of
from maintgym.evaluation.simulate import ready_for
from maintgym.evaluation.trials import findings, try_out
from maintgym.files.atomic import make_folder
from maintgym.model.machine import FailingMachine, is_hidden
from maintgym.model.policy import ProblemReader
from maintgym.model.problem import is_shop
from maintgym.solvers.methods.registry import METHODS
from maintgym.solvers.published.catalogue import PUBLISHED
from maintgym.training.config import Target

# What `edge` is measured from. Branch and bound is published, but exact.
RULES = (*(name for name in PUBLISHED if name != "branch-and-bound"), "edd", "wspt", "atc")


def run_benchmark(
    target: Target,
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
    measured = [instances_of(subject, instances, jobs, whole_number("seed", seed, 0)) for subject in subjects]
    if len(subjects) > 1 and (
        strays := [
            name for name, agent in given.items() if not any(_is_for(agent, each) for each in subjects)
        ]
    ):
        raise InputError(f"agent {strays[0]!r} was trained on none of this config's environments")
    entrants = [_entrants(subject, given, len(subjects) > 1, agents is None, notes) for subject in subjects]
    known = list(map(_tried_out, entrants, measured))  # which refuses an agent before any long work begins
    if trainings := [cell for subject in subjects for cell in subject.trainings]:
        require_rl("training", "stable_baselines3", "sb3_contrib")
        trained = map(unpack_agent, run(train_cell, trainings, progress=_staged(progress, "training")))
        for subject, own in zip(subjects, entrants, strict=True):
            for _, agent in zip(subject.trainings, trained, strict=False):
                name = f"{agent.settings['algorithm']}-{agent.settings['seed']}"
                own[name] = agent
                if folder:
                    save_agent(agent, folder / "agents" / Path(subject.name).stem / name)
    results, details = [], {}
    for subject, problems, own, facts in zip(subjects, measured, entrants, known, strict=True):
        report = _staged(progress, subject.name)
        methods = _flat(
            run(
                measure_cell,
                [cell | {"agents": None} for cell in problems.cells],
                progress=_staged(report, "methods"),
            )
        )
        records = _measure_agents(
            [cell | facts for cell in problems.cells],
            own,
            run,
            workers > 1 or bool(scheduler),
            _staged(report, "agents"),
        )
        rows = _rows(subject.name, methods, own, records, notes)
        results += sorted(rows, key=lambda row: (round(-row.score, 9), row.policy != "exact"))
        details[subject.name] = _details(problems, methods, records)
    return Benchmark(results, notes, details)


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
    trained_on = getattr(agent, "environment", None)
    if isinstance(agent, ProblemReader) and subject.task.is_for_shops:
        return True
    return trained_on in (None, subject.task.environment)


def _entrants(
    subject: Subject, given: dict[str, Any], several: bool, shipped: bool, notes: list[str]
) -> dict[str, Any]:
    """The agents for one table."""
    environment = subject.task.environment
    entrants = {name: agent for name, agent in given.items() if not several or _is_for(agent, subject)}
    if shipped and environment and not subject.trainings:
        try:
            entrants["agent"] = load_agent(environment)
        except InputError as error:
            notes.append(f"The shipped agent is left out: {error}")
    return entrants


def _tried_out(agents: dict[str, Any], instances: Instances) -> dict[str, Any]:
    """What the cells of agents need to know. A user's own policy faces the full trial once, here."""
    doubts: dict[str, str] = {}
    for name, agent in agents.items():
        first, *_ = [ready_for(problem, agent, instances.machine_rows) for problem in instances.examples]
        if observer := observer_of(first):
            try_out(instances.examples[0], observer)
            doubts |= {name: observer.doubt} if observer.doubt else {}
    known: dict[str, Any] = {"doubts": doubts} if doubts else {}
    if any(map(is_shop, instances.examples)):
        known["machine_rows"] = instances.machine_rows
    return known


def _measure_agents(
    cells: list[dict[str, Any]],
    agents: dict[str, Any],
    run: Callable[..., list[Any]],
    away: bool,
    progress: Progress,
) -> list[Record]:
    storable = all(isinstance(agent, TrainedAgent) for agent in agents.values())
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
            f"{subject}: no optimum could be proved, so edge, gap and score are against a lower bound. "
            "True gaps are smaller, and true scores lie in the range given."
        )
        policies = [
            {"best" if name == "exact" else name: each for name, each in row.items()} for row in policies
        ]
    rows, row_of = [], partial(summarise, subject, methods=methods, rule=_best_rule(policies))
    for name in dict.fromkeys(name for row in policies for name in row):
        if all(name in row for row in policies):
            rows.append(row_of(name, [[row[name] for row in policies]], seeds=0))
        else:
            notes.append(f"{subject}: {name} is left out, as it gave no answer on some of the problems.")
    families = defaultdict(list)
    for name, agent in agents.items():
        own = [row[name] for row in records]
        rows.append(row_of(name, [own], seeds=1))
        doubt = next((record["doubt"] for record in own if record.get("doubt")), None)
        notes += findings(f"{subject}: {name}", doubt, any(record.get("illegal") for record in own))
        if isinstance(agent, TrainedAgent):
            families[json.dumps([agent.environment, agent.settings | {"seed": None}], sort_keys=True)].append(
                name
            )
    for names in families.values():
        if len({agents[name].settings["seed"] for name in names}) == len(names) > 1:
            title = f"{agents[names[0]].settings['algorithm']}, {len(names)} seeds"
            rows.append(row_of(title, [[row[name] for row in records] for name in names], seeds=len(names)))
    return rows


def _best_rule(policies: list[Record]) -> str | None:
    """Of the published heuristics and the dispatch rules, the best on average."""
    rules = [name for name in RULES if all(name in row for row in policies)]
    return min(rules, key=lambda name: sum(row[name]["value"] for row in policies), default=None)


def _details(problems: Instances, methods: list[Record], records: list[Record]) -> Details:
    by_policy = defaultdict[str, list[list[float]]](list)
    for policies in [problem["policies"] for problem in methods] + records:
        for name, record in policies.items():
            by_policy[name] += record.get("decisions", [])
    machine = problems.examples[0].machines[0]
    if len({isinstance(each.machines[0], FailingMachine) for each in problems.examples}) > 1:
        by_policy.clear()  # ages and conditions share no axis
    wear_name = "expected condition, by the belief" if is_hidden(machine) else "condition"
    return Details(problems.names, None if isinstance(machine, FailingMachine) else wear_name, by_policy)


def _staged(progress: Progress, prefix: str) -> Progress:
    return lambda stage, fraction: progress(f"{prefix}: {stage}", fraction)


def _flat(lists: list[list[Any]]) -> list[Any]:
    return [item for items in lists for item in items]
