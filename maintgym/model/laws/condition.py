"""The `condition` law (Yang, Chen and Dauzère-Pérès, 2022): Markov conditions slow the jobs down.

Before each job but the first, the condition moves by a row of `transitions`, or of `transitions_after_pm`.
The job then takes time × share^-fatigue × slowdown[condition] × e, where `share` is the part of all nominal
work that is unfinished, this job included, and e is lognormal with mean 1. Wear is the condition's index.
"""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from maintgym.base.compiled import compiled, lean
from maintgym.base.limits import MAX_CONDITIONS
from maintgym.base.randomness import normal, uniform
from maintgym.base.schema import Index, NonNegative, Positive
from maintgym.model.laws.atoms import lognormal_atoms, single_atom
from maintgym.model.machine import CONDITION, Law, Machine

Matrix = tuple[tuple[NonNegative, ...], ...]

# The filter takes a noiseless machine to have this much, so that rounding rules no condition out.
LEAST_NOISE = 1e-6


class ConditionMachine(Machine):
    wear: Literal["condition"] = "condition"
    slowdown: tuple[Positive, ...]
    transitions: Matrix
    transitions_after_pm: Matrix
    fatigue: NonNegative = 0.0
    noise: NonNegative = 0.0
    condition: Index = 0
    hidden: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        size = len(self.slowdown)
        if not 1 <= size <= MAX_CONDITIONS:
            raise ValueError(f"slowdown must list 1 to {MAX_CONDITIONS} conditions, not {size}")
        for key in ("transitions", "transitions_after_pm"):
            matrix = getattr(self, key)
            if len(matrix) != size or any(len(row) != size for row in matrix):
                found = [len(row) for row in matrix]
                raise ValueError(
                    f"{key} must be {size} by {size}, as slowdown lists {size} conditions, "
                    f"but its rows have lengths {found}"
                )
            for index, row in enumerate(matrix):
                if abs(sum(row) - 1) > 1e-5:
                    raise ValueError(f"{key}[{index}] = {list(row)} must sum to 1, not {sum(row):.6g}")
        if self.condition >= size:
            raise ValueError(f"condition must be 0 to {size - 1}, not {self.condition}")
        for key, most in (("fatigue", 5), ("noise", 2)):
            if getattr(self, key) > most:
                raise ValueError(f"{key} must be at most {most}, not {getattr(self, key):g}")
        return self

    def _fill(self, law: Law) -> None:
        size = len(self.slowdown)
        law["code"], law["branches"], law["wear"] = CONDITION, size, self.condition
        law["fatigue"], law["noise"], law["continuous"] = self.fatigue, self.noise, self.noise > 0
        law["slowdown"][:size], law["log_slowdown"][:size] = self.slowdown, np.log(self.slowdown)
        both = np.array([self.transitions, self.transitions_after_pm])
        law["transitions"][:, :size, :size] = both / both.sum(axis=2, keepdims=True)


@lean
def stretch(law: Law, share: float) -> float:
    """How much fatigue lengthens a job."""
    if law.fatigue == 0.5:  # the published value, for which the root is far quicker than a power
        return 1.0 / math.sqrt(share)
    return 1.0 if law.fatigue == 0.0 else math.pow(share, -law.fatigue)


@lean
def chance_of(law: Law, before: int, after: int, pm: int, first: bool) -> float:
    """The chance that the next job runs in condition `after`."""
    if first:
        return 1.0 if before == after else 0.0
    return law.transitions[pm, before, after]


@lean
def sample_step(
    law: Law, wear: float, time: float, pm: int, share: float, first: bool, key: np.uint64
) -> tuple[float, bool, float, float]:
    draw, after = uniform(key, 0), 0
    for candidate in range(law.branches - 1):
        draw -= chance_of(law, int(wear), candidate, pm, first)
        if draw > 0.0:
            after += 1
    duration = time * stretch(law, share) * law.slowdown[after]
    if law.noise > 0.0:
        duration *= math.exp(law.noise * (normal(key, 1) - 0.5 * law.noise))
    return float(after), True, 0.0, pm * law.pm_time + duration


@compiled
def branch(
    law: Law, wear: float, time: float, pm: int, share: float, first: bool, index: int
) -> tuple[float, float, bool, float, float]:
    duration = pm * law.pm_time + time * stretch(law, share) * law.slowdown[index]
    return chance_of(law, int(wear), index, pm, first), float(index), True, 0.0, duration


@compiled
def duration_atoms(
    law: Law, wear: float, time: float, pm: int, share: float, index: int, cell: float, horizon: float
) -> np.ndarray:
    wait, noise = pm * law.pm_time, law.noise
    mean = branch(law, wear, time, pm, share, False, index)[4] - wait
    if noise == 0.0:
        return single_atom(wait + mean)
    return lognormal_atoms(wait, mean, noise, time, cell, horizon)


@compiled
def frozen_step(
    law: Law, wears: np.ndarray, size: int, time: float, pm: int, share: float, first: bool
) -> tuple[int, float, float]:
    conditions, slowdown = law.branches, 0.0
    for after in range(conditions):  # the rows past the conditions are scratch space
        chance = 0.0
        for row in range(size):
            chance += wears[row, 1] * chance_of(law, int(wears[row, 0]), after, pm, first)
        wears[conditions + after, 1] = chance
        slowdown += chance * law.slowdown[after]
    for after in range(conditions):
        wears[after, 0], wears[after, 1] = after, wears[conditions + after, 1]
    return conditions, 0.0, pm * law.pm_time + time * stretch(law, share) * slowdown


@lean
def filter_belief(
    law: Law, belief: np.ndarray, pm: int, first: bool, ratio: float, after: np.ndarray
) -> None:
    """One step of the forward filter, from `belief` into `after` (another array).

    `ratio` is the job's own duration, without PM, over time × stretch; NaN if it was not measured.
    """
    noise = max(law.noise, LEAST_NOISE)
    seen = math.log(ratio) + 0.5 * noise * noise
    if law.branches == 2 and not first and math.isfinite(seen):  # the usual case, in odds: twice as quick
        rows, levels = law.transitions[pm], law.log_slowdown
        evidence = (levels[1] - levels[0]) * (seen - 0.5 * (levels[0] + levels[1])) / (noise * noise)
        good = belief[0] * rows[0, 0] + belief[1] * rows[1, 0]
        poor = (belief[0] * rows[0, 1] + belief[1] * rows[1, 1]) * math.exp(min(max(evidence, -600.0), 600.0))
        after[0], after[1] = good / (good + poor), poor / (good + poor)
        return
    nearest = math.inf
    for index in range(law.branches):
        after[index] = 0.0
        for before in range(law.branches):
            after[index] += belief[before] * chance_of(law, before, index, pm, first)
        if after[index] > 0.0:
            miss = seen - law.log_slowdown[index]
            nearest = min(nearest, miss * miss)
    if not math.isfinite(seen):
        return
    total = 0.0
    for index in range(law.branches):
        # Measured from the likeliest condition, so that a wild duration cannot underflow them all.
        miss = seen - law.log_slowdown[index]
        excess = miss * miss - nearest
        if excess > 0.0:
            after[index] *= math.exp(-0.5 * excess / (noise * noise))
        total += after[index]
    for index in range(law.branches):
        after[index] /= total
