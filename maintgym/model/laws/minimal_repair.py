"""The `minimal_repair` law (Abdelrahim, 2017): a repair leaves the age as it was, and the job resumes.

A job of length p begun at age a meets Poisson(H(a + p) - H(a)) failures. Wear is the age.
"""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from maintgym.base.compiled import compiled, lean
from maintgym.base.randomness import poisson
from maintgym.model.hazard import hazard_between
from maintgym.model.laws.atoms import close_tail, single_atom
from maintgym.model.machine import MINIMAL_REPAIR, FailingMachine, Law


class MinimalRepairMachine(FailingMachine):
    wear: Literal["minimal_repair"] = "minimal_repair"

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if self.lifetime.kind == "fixed":
            raise ValueError(
                "lifetime 'fixed' needs wear = 'restart': after a minimal repair it would fail again at once"
            )
        return self

    def _fill(self, law: Law) -> None:
        super()._fill(law)
        law["code"], law["branches"] = MINIMAL_REPAIR, 1
        law["job_resumes"] = True


@lean
def sample_step(
    law: Law, wear: float, time: float, pm: int, key: np.uint64
) -> tuple[float, bool, float, float]:
    age = 0.0 if pm else wear
    failures = poisson(key, hazard_between(law.life, age, time))
    return age + time, True, failures, pm * law.pm_time + time + failures * law.repair_time


@lean
def branch(law: Law, wear: float, time: float, pm: int) -> tuple[float, float, bool, float, float]:
    age = 0.0 if pm else wear
    failures = hazard_between(law.life, age, time)
    return 1.0, age + time, True, failures, pm * law.pm_time + time + failures * law.repair_time


@compiled
def duration_atoms(law: Law, wear: float, time: float, pm: int, horizon: float) -> np.ndarray:
    _, _, _, failures, mean = branch(law, wear, time, pm)
    if failures <= 0.0 or law.repair_time == 0.0:
        return single_atom(mean)
    least = pm * law.pm_time + time
    reach = 8.0 * math.sqrt(failures)
    fewest = max(np.floor(failures - reach), 0.0)
    most = min(failures + reach + 8.0, np.ceil((horizon - least) / law.repair_time))
    if most <= fewest:
        return single_atom(mean)
    atoms = np.zeros((int(most - fewest) + 1, 2))
    for row in range(len(atoms)):
        count = fewest + row
        atoms[row, 0] = least + count * law.repair_time
        atoms[row, 1] = math.exp(count * math.log(failures) - failures - math.lgamma(count + 1.0))
    return close_tail(atoms, mean)


@lean
def frozen_step(law: Law, wears: np.ndarray, time: float, pm: int) -> tuple[int, float, float]:
    _, wears[0, 0], _, failures, duration = branch(law, wears[0, 0], time, pm)
    return 1, failures, duration
