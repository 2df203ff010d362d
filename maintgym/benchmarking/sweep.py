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
from maintgym.engine.environment_ids import ENVIRONMENTS, short_name
from maintgym.files.document import read_document
from maintgym.model.problem import built_in_names
from maintgym.training.config import Target, Task, check_trainable, task_of
from maintgym.training.settings import Count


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


def subjects_of(target: Target) -> list[Subject]:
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
    sources = [_beside(path, name) for name in sweep.environments] or [path]
    subjects = []
    for source in sources:
        task = task_of(source)
        trains = sweep.seeds or sweep.algorithms or sweep.steps
        if trains:
            check_trainable(task)
        if trains and task.start:
            raise InputError(
                f"{source}: a sweep trains afresh; tune with `train`, and give the result as --agent"
            )
        choices = product(sweep.algorithms or [None], sweep.seeds or [None]) if trains else ()
        cells = [
            {
                "environment": task.environment,
                "problem": _written(task),
                "settings": task.settled(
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

    task = task_of(cell["problem"] or cell["environment"])
    settings = task.settled(cell["settings"])
    with torch_for_training(settings.threads):
        return pack(Run(task, settings, None).finish(silent))


def _written(task: Task) -> Any:
    """A task's own problem, or the list of them, for a cell."""
    if task.problems is None:
        return None
    written = [problem.to_dict() for problem in task.examples]
    return written if len(written) > 1 else written[0]


def _beside(config: Path, name: str) -> Path | str:
    """A file or a folder lies beside the config, and anything else is a built-in name."""
    is_built_in = short_name(name) in ENVIRONMENTS or name in built_in_names()
    is_folder = not is_built_in and os.path.isdir(config.parent / name)
    return config.parent / name if Path(name).suffix or is_folder else name


def _name(task: Task, source: Target) -> str:
    if task.environment:
        return task.environment
    if isinstance(source, str | os.PathLike):
        return Path(os.path.abspath(source)).name
    return "problems" if callable(source) or len(task.examples) > 1 else "problem"
