"""What to train on and how, from an id, a problem or a config file."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from maintgym.base.errors import InputError, TooLargeError, suggest
from maintgym.base.schema import Index, NonNegative, Positive, Schema, as_table, parse
from maintgym.engine.environment_ids import ENVIRONMENTS, environment_id, short_name
from maintgym.engine.generators import Generator, Problems, example_of, generator_of
from maintgym.engine.observation import layout_of
from maintgym.files.document import read_document
from maintgym.files.problem_file import ProblemSource, load
from maintgym.files.problem_folder import read_folder
from maintgym.model.problem import Problem, built_in_names, describe, is_shop

ALGORITHMS = ("maskable-ppo", "ppo", "a2c", "dqn")
DEFAULT_STEPS = 2_000_000
MAX_TRAINING_JOBS = 1000  # an episode costs jobs² of the network's rows

Target = ProblemSource | Sequence[ProblemSource] | Generator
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
    """An environment's id or one's own problems, and the settings that came with it."""

    environment: str | None
    problems: Problems | None
    settings: Mapping[str, Any]
    names: tuple[str, ...] = ()  # of the problems' files, if they came from a folder

    def source(self, jobs: int | None = None) -> Problems:
        """`jobs` is the size of an environment's problems."""
        if self.problems is None:
            return generator_of(str(self.environment), jobs)
        if jobs is not None:
            raise InputError("jobs sets the size of an environment's problems; leave it out for a problem")
        return self.problems

    @property
    def examples(self) -> tuple[Problem, ...]:
        """All the problems if they are listed, and else one."""
        source = self.source()
        return (example_of(source),) if callable(source) else source


def check_trainable(task: Task) -> None:
    examples = task.examples
    if any(map(is_shop, examples)):
        raise InputError(
            "train takes the papers' problems and environments, and no shop. Stable-Baselines3 can train "
            "on a shop's environment directly, and the method 'best' gives a live policy"
        )
    if (jobs := max(len(problem.jobs) for problem in examples)) > MAX_TRAINING_JOBS:
        raise TooLargeError(
            f"training takes up to {MAX_TRAINING_JOBS:,} jobs, not {jobs:,}; "
            "train on some of them, as an agent serves any number"
        )
    first, *others = {layout_of(problem): problem for problem in examples}.values()
    if others:
        raise InputError(
            f"one agent cannot read both a problem of {describe(first)} and one of {describe(others[0])}, "
            "as their observations have different columns; train one for each kind"
        )


def task_of(target: Target) -> Task:
    if callable(target):
        return Task(None, target, {})
    if isinstance(target, list | tuple):
        if not target:
            raise InputError("the list of problems is empty")
        return Task(None, tuple(map(load, target)), {})
    if not isinstance(target, str | os.PathLike):
        return _own(target, {})
    path, name = Path(target), short_name(str(target))
    if os.path.isfile(path):
        document = read_document(path)
        if "train" in document:
            return read_config(path, document)
        if "benchmark" in document:
            raise InputError(f"{path} has no [train] table; run it with `maintgym benchmark`")
    elif name in ENVIRONMENTS or name != str(target):
        return Task(environment_id(str(target)), None, {})
    elif not path.suffix and name not in built_in_names() and not os.path.isdir(target):
        hint = suggest(name, [*ENVIRONMENTS, *built_in_names()])
        raise InputError(f"no environment, problem or config is named {name!r}; {hint}")
    return _own(target, {})


def _own(source: Any, settings: Mapping[str, Any]) -> Task:
    """One problem, or a folder of them. A built-in name wins over a folder, such as a run's, of that name."""
    if isinstance(source, str | os.PathLike) and source not in built_in_names() and os.path.isdir(source):
        by_name = read_folder(Path(source))
        return Task(None, tuple(by_name.values()), settings, tuple(by_name))
    return Task(None, (load(source),), settings)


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
        is_path = beside.suffix or (problem not in built_in_names() and os.path.isdir(beside))
        return _own(beside if is_path else problem, given)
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
