"""What to train on and how, from an id, a problem or a config file."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from maintgym.base.errors import InputError, suggest
from maintgym.base.schema import Index, NonNegative, Positive, Schema, as_table, parse
from maintgym.engine.environment_ids import ENVIRONMENTS, environment_id, short_name
from maintgym.engine.generators import template_of
from maintgym.files.document import read_document
from maintgym.files.problem_file import ProblemSource, load
from maintgym.model.problem import Problem, built_in_names, is_shop

ALGORITHMS = ("maskable-ppo", "ppo", "a2c", "dqn")
DEFAULT_STEPS = 2_000_000
MAX_TRAINING_JOBS = 1000  # an episode costs jobs² of the network's rows

Count = Annotated[Index, Field(ge=1)]


def _algorithm(name: Any) -> str:
    for known in ALGORITHMS:
        if re.sub("[-_ ]", "", str(name).lower()) == known.replace("-", ""):
            return known
    raise ValueError(f"{name!r} is unknown; {suggest(name, ALGORITHMS)}")


def _sizes(jobs: Any) -> Any:
    return jobs if isinstance(jobs, list | tuple) else [jobs]


class TrainingSettings(Schema):
    """The keys of a config's `[train]` table. docs/training.md explains each."""

    algorithm: Annotated[str, BeforeValidator(_algorithm)] = ALGORITHMS[0]
    jobs: Annotated[tuple[Annotated[Count, Field(le=MAX_TRAINING_JOBS)], ...], BeforeValidator(_sizes)] = ()
    steps: Count | None = None
    minutes: Positive | None = None
    seed: Index = 0
    width: Annotated[Count, Field(le=1024)] = 32
    rounds: Annotated[Count, Field(le=16)] = 2
    environments: Annotated[Count, Field(le=65_536)] = 512
    rollout: Annotated[Count, Field(ge=2, le=1024)] = 10
    minibatch: Annotated[Count, Field(ge=2)] = 1024
    epochs: Count = 1
    learning_rate: Annotated[Positive, Field(le=1)] = 4e-3
    entropy: NonNegative = 0.1
    gae_lambda: Annotated[NonNegative, Field(le=1)] = 0.6
    value_weight: NonNegative = 1.0
    threads: Annotated[Count, Field(le=256)] = 1


@dataclass(frozen=True)
class Task:
    """An environment's id or one problem, and the settings that came with it."""

    environment: str | None
    problem: Problem | None
    settings: Mapping[str, Any]


def check_trainable(task: Task) -> None:
    if is_shop(task.problem or template_of(str(task.environment))):
        raise InputError(
            "train takes the papers' problems and environments, and no shop. Stable-Baselines3 can train "
            "on a shop's environment directly, and the method 'best' gives a live policy"
        )


def task_of(target: ProblemSource) -> Task:
    if not isinstance(target, str | os.PathLike):
        return Task(None, load(target), {})
    path, name = Path(target), short_name(str(target))
    if os.path.isfile(path):
        document = read_document(path)
        if "train" in document:
            return read_config(path, document)
        if "benchmark" in document:
            raise InputError(f"{path} has no [train] table; run it with `maintgym benchmark`")
    elif name in ENVIRONMENTS or name != str(target):
        return Task(environment_id(str(target)), None, {})
    elif not path.suffix and name not in built_in_names():
        hint = suggest(name, [*ENVIRONMENTS, *built_in_names()])
        raise InputError(f"no environment, problem or config is named {name!r}; {hint}")
    return Task(None, load(target), {})


def read_config(path: Path, document: Mapping[str, Any]) -> Task:
    try:
        for key in document.keys() - {"format", "train", "benchmark"}:
            raise InputError(f"unknown key {key!r}; settings belong below the line [train]")
        table = dict(as_table(document["train"], "[train]"))
        environment, problem = table.pop("environment", None), table.pop("problem", None)
        if (environment is None) == (problem is None):
            raise InputError("[train] takes either the key 'environment' or the key 'problem'")
        given = parse(TrainingSettings, table, "[train]").model_dump(exclude_unset=True)
        if environment is not None:
            return Task(environment_id(environment), None, given)
        beside = path.parent / str(problem)
        return Task(None, load(beside if beside.suffix else problem), given)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def settled(*layers: Mapping[str, Any]) -> TrainingSettings:
    """Settings from layers, of which later ones win. A layer's steps or minutes replace the whole budget."""
    merged: dict[str, Any] = {"steps": DEFAULT_STEPS}
    for layer in layers:
        given = {key: value for key, value in layer.items() if value is not None}
        if given.keys() & {"steps", "minutes"}:
            merged |= {"steps": None, "minutes": None}
        merged |= given
    return parse(TrainingSettings, merged, "train")
