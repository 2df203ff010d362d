"""What a benchmark covers: an environment, a problem, or a config's sweep with the agents that it trains."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from maintgym.base.errors import InputError
from maintgym.base.progress import silent
from maintgym.base.schema import Index, Schema, parse
from maintgym.benchmarking.parcels import pack
from maintgym.engine.generators import template_of
from maintgym.files.document import read_document
from maintgym.files.problem_file import ProblemSource
from maintgym.model.problem import Problem
from maintgym.training.config import Count, Task, check_trainable, settled, task_of


class _Sweep(Schema):
    """The keys of a config's `[benchmark]` table."""

    environments: tuple[str, ...] = ()  # ids, problems or training configs
    algorithms: tuple[str, ...] = ()
    seeds: tuple[Index, ...] = ()
    steps: Count | None = None
    instances: Count | None = None
    jobs: Count | None = None


@dataclass(frozen=True)
class Subject:
    """One table of a benchmark."""

    name: str
    task: Task
    instances: int | None = None
    jobs: int | None = None
    trainings: list[dict[str, Any]] = field(default_factory=list)  # cells for `train_cell`

    @property
    def example(self) -> Problem:
        return self.task.problem or template_of(str(self.task.environment))


def subjects_of(target: ProblemSource) -> list[Subject]:
    is_file = isinstance(target, str | os.PathLike) and os.path.isfile(target)
    document = read_document(Path(str(target))) if is_file else {}
    if "benchmark" not in document:
        task = task_of(target)
        return [Subject(_name(task, target), task)]
    path = Path(str(target))
    for key in document.keys() - {"format", "train", "benchmark"}:
        raise InputError(f"{path}: unknown key {key!r}; settings belong below the line [benchmark]")
    sweep = parse(_Sweep, document["benchmark"], f"{path}: [benchmark]")
    if not sweep.environments and "train" not in document:
        raise InputError(f"{path}: [benchmark] needs the key 'environments', or a [train] table beside it")
    sources = [path.parent / name if Path(name).suffix else name for name in sweep.environments] or [path]
    subjects = []
    for source in sources:
        task = task_of(source)
        trains = sweep.seeds or sweep.algorithms or sweep.steps
        if trains:
            check_trainable(task)
        choices = product(sweep.algorithms or [None], sweep.seeds or [None]) if trains else ()
        cells = [
            {
                "environment": task.environment,
                "problem": task.problem and task.problem.to_dict(),
                "settings": settled(
                    task.settings, {"algorithm": algorithm, "seed": seed, "steps": sweep.steps}
                ).model_dump(),
            }
            for algorithm, seed in choices
        ]
        subjects.append(Subject(_name(task, source), task, sweep.instances, sweep.jobs, cells))
    if len({subject.name for subject in subjects}) < len(subjects):
        raise InputError(f"{path}: [benchmark] names an environment twice; give each its own config")
    return subjects


def train_cell(cell: Mapping[str, Any]) -> dict[str, Any]:
    from maintgym.training.learner import torch_for_training
    from maintgym.training.run import Run

    problem, settings = cell["problem"] and Problem.from_dict(cell["problem"]), settled(cell["settings"])
    with torch_for_training(settings.threads):
        return pack(Run(Task(cell["environment"], problem, {}), settings, None).finish(silent))


def _name(task: Task, source: ProblemSource) -> str:
    return task.environment or (Path(source).name if isinstance(source, str | os.PathLike) else "problem")
