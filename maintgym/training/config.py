"""What to train on and how, from an id, a problem or a config file."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from maintgym.agents.storage import as_agent, load_agent
from maintgym.agents.trained import TrainedAgent
from maintgym.base.errors import InputError, InputWarning, TooLargeError, suggest
from maintgym.base.schema import as_table, parse
from maintgym.engine.environment_ids import ENVIRONMENTS, SHOP_ENVIRONMENTS, environment_id, short_name
from maintgym.engine.generators import Generator, Problems, example_of, generator_of
from maintgym.engine.observation import layout_of
from maintgym.files.document import read_document
from maintgym.files.problem_file import ProblemSource, load
from maintgym.files.problem_folder import read_folder
from maintgym.model.policy import ProblemReader
from maintgym.model.problem import Problem, built_in_names, describe, is_shop
from maintgym.training.settings import MAX_TRAINING_JOBS, Settings, ShopSettings, TrainingSettings

DEFAULT_STEPS = 2_000_000
_SHAPE = ("width", "rounds")
_TUNING = {"learning_rate": 5e-4, "entropy": 0.0}  # gentle, so as to keep what the agent knows

Target = ProblemSource | Sequence[ProblemSource] | Generator


@dataclass(frozen=True)
class Task:
    """An environment's id or one's own problems, and the settings that came with it."""

    environment: str | None
    problems: Problems | None
    settings: Mapping[str, Any]
    names: tuple[str, ...] = ()  # of the problems' files, if they came from a folder
    start: TrainedAgent | None = None  # the agent to go on from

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

    @property
    def is_for_shops(self) -> bool:
        """Whether it trains the network that reads the problem, and not the one that reads observations."""
        if self.start:
            return isinstance(self.start, ProblemReader)
        return short_name(str(self.environment)) in SHOP_ENVIRONMENTS or any(map(is_shop, self.examples))

    def settled(self, *layers: Mapping[str, Any]) -> Settings:
        """From layers, of which later ones win. A layer's steps or minutes replace the whole budget."""
        merged: dict[str, Any] = {"steps": DEFAULT_STEPS}
        theirs = self.start.settings if self.start else {}
        shape = {key: theirs[key] for key in _SHAPE if key in theirs}
        if self.start:
            merged |= _TUNING | shape
        for layer in layers:
            given = {key: value for key, value in layer.items() if value is not None}
            if given.keys() & {"steps", "minutes"}:
                merged |= {"steps": None, "minutes": None}
            merged |= given
        if any(merged[key] != size for key, size in shape.items()):
            raise InputError(f"train: {' and '.join(_SHAPE)} are those of the agent to tune; leave them out")
        return self.parsed(merged, "train")

    def parsed(self, table: Mapping[str, Any], where: str) -> Settings:
        if self.is_for_shops:
            return parse(ShopSettings, table, where)
        return parse(TrainingSettings, table, where)


def check_trainable(task: Task) -> None:
    examples = task.examples
    if (jobs := max(len(problem.jobs) for problem in examples)) > MAX_TRAINING_JOBS:
        raise TooLargeError(
            f"training takes up to {MAX_TRAINING_JOBS:,} jobs, not {jobs:,}; "
            "train on some of them, as an agent serves any number"
        )
    if task.is_for_shops:
        from maintgym.agents.shop.agent import check_readable

        for problem in examples:
            check_readable(problem)
        return
    if task.start:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # it is about to learn them
            task.start.check(examples[0])
    first, *others = {layout_of(problem): problem for problem in examples}.values()
    if others:
        raise InputError(
            f"one agent cannot read both a problem of {describe(first)} and one of {describe(others[0])}, "
            "as their observations have different columns; train one for each kind"
        )


def task_of(target: Target, start: Any = None) -> Task:
    """`start` is an agent to go on from, or its name or folder."""
    start = None if start is None else as_agent(start)
    if isinstance(target, str | os.PathLike) and os.path.isfile(target):
        document = read_document(Path(target))
        if "train" in document:
            return read_config(Path(target), document, start)
        if "benchmark" in document:
            raise InputError(f"{target} has no [train] table; run it with `maintgym benchmark`")
    return replace(_plain_task(target), start=start)


def _plain_task(target: Target) -> Task:
    if callable(target):
        return Task(None, target, {})
    if isinstance(target, list | tuple):
        if not target:
            raise InputError("the list of problems is empty")
        return Task(None, tuple(map(load, target)), {})
    if not isinstance(target, str | os.PathLike):
        return _own(target)
    path, name = Path(target), short_name(str(target))
    if os.path.isfile(path):
        return _own(target)
    if name in ENVIRONMENTS or name != str(target):
        return Task(environment_id(str(target)), None, {})
    if not path.suffix and name not in built_in_names() and not os.path.isdir(target):
        hint = suggest(name, [*ENVIRONMENTS, *built_in_names()])
        raise InputError(f"no environment, problem or config is named {name!r}; {hint}")
    return _own(target)


def _own(source: Any) -> Task:
    """One problem, or a folder of them. A built-in name wins over a folder, such as a run's, of that name."""
    if isinstance(source, str | os.PathLike) and source not in built_in_names() and os.path.isdir(source):
        by_name = read_folder(Path(source))
        return Task(None, tuple(by_name.values()), {}, tuple(by_name))
    return Task(None, (load(source),), {})


def read_config(path: Path, document: Mapping[str, Any], start: TrainedAgent | None) -> Task:
    try:
        for key in document.keys() - {"format", "train", "benchmark"}:
            raise InputError(f"unknown key {key!r}; settings belong below the line [train]")
        table = dict(as_table(document["train"], "[train]"))
        environment, problem = table.pop("environment", None), table.pop("problem", None)
        if (environment is None) == (problem is None):
            raise InputError("[train] takes either the key 'environment' or the key 'problem'")
        if (named := table.pop("from", None)) is not None and start is None:
            folder = path.parent / str(named)
            start = load_agent(folder if os.path.isdir(folder) else named)
        if environment is not None:
            task = Task(environment_id(environment), None, {})
        else:
            beside = path.parent / str(problem)
            is_path = beside.suffix or (problem not in built_in_names() and os.path.isdir(beside))
            task = _own(beside if is_path else problem)
        task = replace(task, start=start)
        return replace(task, settings=task.parsed(table, "[train]").model_dump(exclude_unset=True))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
