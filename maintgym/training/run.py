"""One training run: its budget, its learning curve, and what it keeps in its folder."""

import json
import math
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

import maintgym
from maintgym.agents.agent import Agent
from maintgym.agents.ranges import Ranges, digest_of, ranges_of, ranges_of_environment
from maintgym.agents.storage import FORMAT, checksum, read_arrays, save_agent, write_arrays
from maintgym.base.errors import InputError
from maintgym.base.progress import Progress
from maintgym.engine.generators import draw_problem
from maintgym.files.atomic import write_text
from maintgym.model.problem import check_format, describe
from maintgym.training.config import Task, TrainingSettings
from maintgym.training.folder import CHECKPOINT, CURVE, LOGS
from maintgym.training.learner import Learner
from maintgym.training.scoring import Yardstick

# A run is cut into legs, each ending in a checkpoint: this many, or more so that none is longer than these.
_LEGS, _LEG_STEPS, _LEG_MINUTES = 20, 2_000_000, 1.0
_LIBRARIES = ("gymnasium", "numpy", "sb3-contrib", "stable-baselines3", "torch")

Checkpoint = tuple[dict[str, np.ndarray], dict[str, Any]]


class Run:
    def __init__(self, task: Task, settings: TrainingSettings, folder: Path | None) -> None:
        self._task, self._settings, self._folder = task, settings, folder
        self._learner, self._identity = Learner(task, settings), identity_of(task)
        self._ranges = _ranges_of(task, settings)
        self._curve: list[dict[str, float]] = []
        self._seconds = 0.0
        self._legs = max(
            _LEGS, (settings.steps or 0) // _LEG_STEPS, int((settings.minutes or 0) / _LEG_MINUTES)
        )

    def resume(self, checkpoint: Checkpoint) -> None:
        arrays, description = checkpoint
        if self._learner.upkeep and "upkeep" not in description:  # the first release had no such inputs
            self._learner = Learner(self._task, self._settings, may_balance=False)
        try:
            self._curve, self._seconds = description["curve"], description["curve"][-1]["seconds"]
            self._learner.restore(arrays, description["steps"])
        except (LookupError, RuntimeError, ValueError):
            raise InputError(f"the checkpoint in {self._folder} is damaged; train afresh") from None

    def finish(self, progress: Progress) -> Agent:
        """Train until the budget is spent."""
        learner, sizes = self._learner, self._settings.jobs
        progress("solving the problems of the learning curve", self._fraction)
        self._yardstick = Yardstick(self._task.source(sizes[0] if sizes else None))
        if self._folder:
            learner.model.set_logger(Logger(None, [TensorBoardOutputFormat(str(self._folder / LOGS))]))
        began = time.monotonic() - self._seconds
        try:
            while self._fraction < 1.0:
                learner.reseed()
                # A leg begins new episodes, so it must last long enough to see their ends.
                leg, enough = self._leg, learner.steps + learner.env.num_envs * learner.jobs
                while self._fraction < 1.0 and (self._leg == leg or learner.steps < enough):
                    learner.learn(self._fraction)
                    self._seconds = time.monotonic() - began
                    progress(self._stage, self._fraction)
                self._end_leg()
        finally:
            learner.model.logger.close()
        return self._save()

    @property
    def _fraction(self) -> float:
        steps, minutes = self._settings.steps or math.inf, self._settings.minutes or math.inf
        return min(max(self._learner.steps / steps, self._seconds / (60 * minutes)), 1.0)

    @property
    def _leg(self) -> int:
        return math.floor(self._fraction * self._legs)

    @property
    def _stage(self) -> str:
        score = f", score {self._curve[-1]['score']:.3f}" if self._curve else ""
        return f"training: {self._learner.steps:,} steps{score}"

    def _end_leg(self) -> None:
        steps, logger = self._learner.steps, self._learner.model.logger
        if not all(np.isfinite(array).all() for array in self._learner.weights().values()):
            raise InputError(f"training diverged by step {steps:,}; lower learning_rate in a config")
        value, score = self._yardstick.measure(self._agent())
        self._curve.append(
            {"steps": steps, "seconds": round(self._seconds, 3), "value": value, "score": score}
        )
        logger.record("curve/value", value)
        logger.record("curve/score", score)
        logger.dump(steps)
        self._save()

    def _agent(self) -> Agent:
        description = {
            "format": FORMAT,
            **self._identity,
            "layout": self._learner.layout._asdict(),
            **({"upkeep": self._learner.upkeep} if self._learner.upkeep else {}),
            "ranges": self._ranges,
            "settings": self._settings.model_dump(mode="json"),
            "seed": self._settings.seed,
            "steps": self._learner.steps,
            "finished": self._fraction >= 1.0,
            "versions": {"maintgym": maintgym.__version__} | {name: version(name) for name in _LIBRARIES},
            "scored_against": self._yardstick.against,
            "curve": list(self._curve),
        }
        return Agent(description, self._learner.weights())

    def _save(self) -> Agent:
        agent = self._agent()
        if self._folder:
            # One file holds all that resuming needs, so a kill between these writes does no harm.
            state = self._learner.state()
            notes = {"description": json.dumps(agent.description), "sha256": checksum(state)}
            write_arrays(self._folder / CHECKPOINT, state, notes)
            save_agent(agent, self._folder)
            lines = [self._curve[0].keys(), *(map(str, point.values()) for point in self._curve)]
            write_text(self._folder / CURVE, "".join(",".join(line) + "\n" for line in lines))
        return agent


def identity_of(task: Task) -> dict[str, str | None]:
    """What a run trains on, as its description records it."""
    if (problems := task.problems) is None:
        return {"environment": task.environment, "problem": None, "problem_sha256": None}
    if callable(problems):  # known only by what it draws
        problems = tuple(draw_problem(problems, seed) for seed in range(8))
        what = f"drawn problems such as {describe(problems[0])}"
    else:
        what = describe(problems[0])
        what = what if len(problems) == 1 else f"{len(problems):,} problems such as {what}"
    return {"environment": None, "problem": what, "problem_sha256": digest_of(problems)}


def _ranges_of(task: Task, settings: TrainingSettings) -> Ranges:
    if task.environment:
        return ranges_of_environment(task.environment, settings.jobs)
    return ranges_of([task.source()])


def read_checkpoint(folder: Path, task: Task) -> Checkpoint | None:
    """The folder's checkpoint, if it has one. It must be of this task."""
    path = folder / CHECKPOINT
    if not path.exists():
        return None
    arrays, notes = read_arrays(path)
    if notes.get("sha256") not in (None, checksum(arrays)):
        raise InputError(f"{path} is damaged: its checksum does not fit; restore it, or train afresh")
    try:
        description = json.loads(notes["description"])
        check_format(description)
        trained_on = description["environment"] or f"another problem ({description['problem']})"
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, ValueError):
        raise InputError(f"{path} is not a checkpoint of maintgym; train afresh") from None
    if any(description.get(key) != value for key, value in identity_of(task).items()):
        raise InputError(f"cannot resume: {folder} was trained on {trained_on}; give that, or another folder")
    return arrays, description
