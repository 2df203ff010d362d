"""What every machine has, and the record in which kernels receive one."""

import math
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintgym.base.limits import MAX_CONDITIONS
from maintgym.base.schema import Name, NonNegative, Schema
from maintgym.model.hazard import LIFE
from maintgym.model.lifetimes import AnyLifetime, fill_life

# Only `laws` reads these codes. None is 0, so that a record whose code was never set is refused.
CONDITION, MINIMAL_REPAIR, RESTART = range(1, 4)

# One record type for all laws: kernels compile once, take it by pointer, and can mix laws in an array.
LAW = np.dtype(
    [
        ("code", "i8"),
        ("branches", "i8"),  # how many ways a step can end, as far as the next decision cares
        ("wear", "f8"),  # at time 0: the age, or the index of the condition
        ("pm_time", "f8"),
        ("pm_first", "i8"),  # whether a PM may come before the first job
        ("ages", "i8"),  # whether wear is an age: the work since the last renewal, with a `life` to fail by
        ("pm_renews", "i8"),  # whether a PM always leaves wear 0
        ("repair_renews", "i8"),  # whether a failure wastes the attempt and its repair leaves wear 0
        ("job_resumes", "i8"),  # whether a failure costs only its repair, and leaves wear as it was
        ("continuous", "i8"),  # whether a step's duration can have a density
        ("repair_time", "f8"),
        ("repair_noise", "f8"),  # the standard deviation of the logarithm of a repair's time
        ("retry_can_fail", "i8"),
        ("fatigue", "f8"),
        ("noise", "f8"),
        ("life", LIFE),
        ("slowdown", "f8", MAX_CONDITIONS),
        ("log_slowdown", "f8", MAX_CONDITIONS),
        ("transitions", "f8", (2, MAX_CONDITIONS, MAX_CONDITIONS)),  # [pm, from, to]
    ]
)
Law = Any  # one record of LAW


class Machine(Schema):
    """A machine. `wear` names its law, whose module holds the other keys."""

    name: Name = "M1"
    wear: str
    pm_time: NonNegative
    family: Name | None = None  # that it is set up for at time 0

    def _fill(self, law: Law) -> None:
        raise NotImplementedError

    def _refusal(self, job: str, time: float) -> str | None:
        """Why this machine cannot take a job of this length, if it cannot."""
        return None


class FailingMachine(Machine):
    """A machine that breaks down. `age` is the work done since it was last as good as new."""

    repair_time: NonNegative
    lifetime: AnyLifetime
    age: NonNegative = 0.0
    repair_cv: Annotated[NonNegative, Field(le=100)] = 0.0

    def _fill(self, law: Law) -> None:
        law["wear"], law["repair_time"] = self.age, self.repair_time
        law["repair_noise"] = math.sqrt(math.log1p(self.repair_cv**2))
        law["ages"] = law["pm_first"] = law["pm_renews"] = True
        fill_life(law["life"], self.lifetime)


@lru_cache(maxsize=512)
def law_of(machine: Machine) -> Law:
    """The machine as kernels take it. The record is shared, so never write to it."""
    law = np.zeros(1, LAW)[0]
    law["pm_time"] = machine.pm_time
    machine._fill(law)
    return law


def laws_of(machines: tuple[Machine, ...]) -> np.ndarray:
    return np.array([law_of(machine) for machine in machines], LAW)


def is_hidden(machine: Machine) -> bool:
    """Whether the decision maker sees only durations, not the wear itself."""
    return getattr(machine, "hidden", False)
