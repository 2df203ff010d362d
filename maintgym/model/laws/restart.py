"""The `restart` law (Allaoui et al.; von Hoyningen-Huene and Kiesmüller): a failure wastes the job so far.

A job of length p begun at age a survives with chance exp(H(a) - H(a + p)). A repair renews the machine. The
job then goes back among the unfinished or, if a retry cannot fail, is repeated at once. Wear is the age.
"""

import math
from typing import Literal

import numpy as np

from maintgym.base.compiled import compiled, lean
from maintgym.base.limits import MIN_CHANCE_TO_FINISH
from maintgym.base.randomness import uniform
from maintgym.model.hazard import FIXED, NEVER, risk, survival, time_to_hazard
from maintgym.model.laws.atoms import chances_from_shortfalls, grid_nodes, single_atom
from maintgym.model.machine import RESTART, FailingMachine, Law, law_of

SURVIVED, FAILED = range(2)

# Ages less likely than this are dropped, which changes no digit and keeps long plans quick.
_NEGLIGIBLE = 1e-20


class RestartMachine(FailingMachine):
    wear: Literal["restart"] = "restart"
    retry_can_fail: bool = True

    def _fill(self, law: Law) -> None:
        super()._fill(law)
        law["code"], law["branches"], law["retry_can_fail"] = RESTART, 2, self.retry_can_fail
        law["repair_renews"] = True
        law["continuous"] = law["life"]["family"] not in (NEVER, FIXED)

    def _refusal(self, job: str, time: float) -> str | None:
        chance = survival(law_of(self)["life"], 0.0, time)
        if not self.retry_can_fail or chance >= MIN_CHANCE_TO_FINISH:
            return None
        return (
            f"job {job!r} (time {time:g}) can practically never finish on {self.name!r}: "
            f"a new machine lasts that long with chance {chance:.2g}. Split the job, or check the lifetime"
        )


@lean
def sample_step(
    law: Law, wear: float, time: float, pm: int, key: np.uint64
) -> tuple[float, bool, float, float]:
    age = 0.0 if pm else wear
    draw = uniform(key, 0)
    if draw <= survival(law.life, age, time):
        return age + time, True, 0.0, pm * law.pm_time + time
    return after_failure(law, time, pm, time_to_hazard(law.life, age, -math.log(draw), time))


@compiled
def branch(
    law: Law, wear: float, time: float, pm: int, index: int
) -> tuple[float, float, bool, float, float]:
    age = 0.0 if pm else wear
    if index == SURVIVED:
        return survival(law.life, age, time), age + time, True, 0.0, pm * law.pm_time + time
    survives, lost = risk(law.life, age, time)
    fails = 1.0 - survives
    after, finished, failures, duration = after_failure(law, time, pm, lost / fails if fails else 0.0)
    return fails, after, finished, failures, duration


@compiled
def duration_atoms(
    law: Law, wear: float, time: float, pm: int, index: int, cell: float, horizon: float
) -> np.ndarray:
    fails, _, finished, _, mean = branch(law, wear, time, pm, index)
    if index == SURVIVED or not law.continuous or fails < 1e-9:
        return single_atom(mean)
    age = 0.0 if pm else wear
    least = after_failure(law, time, pm, 0.0)[3]
    atoms = grid_nodes(least, least + time, time if finished else 0.0, cell, horizon)
    for row in range(len(atoms)):
        work = atoms[row, 0] - least
        if work > 0.0:
            survives, lost = risk(law.life, age, min(work, time))
            atoms[row, 1] = (work * (1.0 - survives) - lost) / fails
    return chances_from_shortfalls(atoms, mean)


@lean
def frozen_step(law: Law, wears: np.ndarray, size: int, time: float, pm: int) -> tuple[int, float, float]:
    # However a job is interrupted, it ends on a machine of age `time`: each job adds one possible age.
    if pm:
        wears[0, 0], wears[0, 1], size = 0.0, 1.0, 1
    fails = lost = 0.0
    kept = 0
    for row in range(size):
        age, chance = wears[row, 0], wears[row, 1]
        survives, wasted = risk(law.life, age, time)
        fails += chance * (1.0 - survives)
        lost += chance * wasted
        if chance * survives > _NEGLIGIBLE:
            wears[kept, 0], wears[kept, 1] = age + time, chance * survives
            kept += 1
    failures = fails
    if fails > 0.0:
        if kept and wears[kept - 1, 0] == time:
            wears[kept - 1, 1] += fails
        else:
            wears[kept, 0], wears[kept, 1] = time, fails
            kept += 1
        if law.retry_can_fail:
            survives, wasted = risk(law.life, 0.0, time)
            failures = fails / survives
            lost += failures * wasted
    return kept, failures, pm * law.pm_time + time + lost + failures * law.repair_time


@lean
def after_failure(law: Law, time: float, pm: int, lost: float) -> tuple[float, bool, float, float]:
    wasted = pm * law.pm_time + lost + law.repair_time
    if law.retry_can_fail:
        return 0.0, False, 1.0, wasted
    return time, True, 1.0, wasted + time
