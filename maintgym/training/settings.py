"""The keys of a config's `[train]` table. docs/training.md explains each."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from maintgym.base.errors import suggest
from maintgym.base.limits import MAX_MACHINES
from maintgym.base.schema import Index, NonNegative, Positive, Schema

ALGORITHMS = ("maskable-ppo", "ppo", "a2c", "dqn")
MAX_TRAINING_JOBS = 1000  # an episode costs jobs² of the network's rows
_WARM_UP, _DECAY = 0.02, 0.7  # the learning rate rises over the first part of a run, and falls over the last

Count = Annotated[Index, Field(ge=1)]


def _algorithm(name: Any) -> str:
    for known in ALGORITHMS:
        if re.sub("[-_ ]", "", str(name).lower()) == known.replace("-", ""):
            return known
    raise ValueError(f"{name!r} is unknown; {suggest(name, ALGORITHMS)}")


def _sizes(jobs: Any) -> Any:
    return jobs if isinstance(jobs, list | tuple) else [jobs]


# What both kinds of settings allow. Their defaults differ.
_Jobs = Annotated[Count, Field(le=MAX_TRAINING_JOBS)]
_Sizes = Annotated[tuple[_Jobs, ...], BeforeValidator(_sizes)]
_Minibatch = Annotated[Count, Field(ge=2)]
_LearningRate = Annotated[Positive, Field(le=1)]
_Lambda = Annotated[NonNegative, Field(le=1)]
_Threads = Annotated[Count, Field(le=256)]


class TrainingSettings(Schema):
    """Of an agent for the papers' problems."""

    algorithm: Annotated[str, BeforeValidator(_algorithm)] = ALGORITHMS[0]
    jobs: _Sizes = ()
    steps: Count | None = None
    minutes: Positive | None = None
    seed: Index = 0
    width: Annotated[Count, Field(le=1024)] = 32
    rounds: Annotated[Count, Field(le=16)] = 2
    environments: Annotated[Count, Field(le=65_536)] = 512
    rollout: Annotated[Count, Field(ge=2, le=1024)] = 10
    minibatch: _Minibatch = 1024
    epochs: Count = 1
    learning_rate: _LearningRate = 4e-3
    entropy: NonNegative = 0.1
    gae_lambda: _Lambda = 0.6
    value_weight: NonNegative = 1.0
    threads: _Threads = 1


def _ppo(name: Any) -> str:
    if _algorithm(name) not in ("ppo", "maskable-ppo"):
        raise ValueError(f"{name!r} trains no agent for shops, which learn by 'ppo' with masks")
    return "ppo"


class Size(Schema):
    """Some of `AnyShop`'s problems."""

    jobs: _Jobs
    machines: Annotated[Count, Field(le=MAX_MACHINES)]  # at most
    share: Positive = 1.0
    plain: bool = False  # without releases and set-ups, as in the papers


class ShopSettings(Schema):
    """Of an agent for shops."""

    algorithm: Annotated[str, BeforeValidator(_ppo)] = "ppo"
    jobs: _Sizes = ()
    sizes: tuple[Size, ...] = ()
    steps: Count | None = None
    minutes: Positive | None = None
    seed: Index = 0
    batch: Annotated[Count, Field(le=1_000_000)] = 20_000
    minibatch: _Minibatch = 1024
    epochs: Count = 2
    learning_rate: _LearningRate = 2e-3
    entropy: NonNegative = 0.004
    gae_lambda: _Lambda = 0.9
    threads: _Threads = 1


Settings = TrainingSettings | ShopSettings


def learning_rate_at(settings: Settings, done: float) -> float:
    return settings.learning_rate * min(0.2 + done / _WARM_UP, 1.0, (1.0 - done) / _DECAY)
