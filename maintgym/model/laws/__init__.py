"""The wear laws. This is the one place that chooses among them; each is written once, in its own module.

A step is an optional PM (`pm` is 0 or 1) and one attempt at a job of nominal length `time`, on a machine
whose state is the number `wear`. `share` is the part of the machine's nominal work that is unfinished, this
job included, and `first` says that no job has finished yet. Durations include PM and repairs.

Code outside this package does not look at which law it has. It asks the traits of `machine.LAW`.
"""

import numpy as np

from maintgym.base.compiled import compiled, lean
from maintgym.model.laws import condition, minimal_repair, restart
from maintgym.model.machine import CONDITION, MINIMAL_REPAIR, RESTART, Law, Machine

MACHINES: dict[str, type[Machine]] = {
    "condition": condition.ConditionMachine,
    "minimal_repair": minimal_repair.MinimalRepairMachine,
    "restart": restart.RestartMachine,
}
_UNKNOWN = "unknown wear law: add its code to each function of maintgym.model.laws"


@lean
def sample_step(
    law: Law, wear: float, time: float, pm: int, share: float, first: bool, key: np.uint64
) -> tuple[float, bool, float, float]:
    """One random step: (wear after, finished, failures, duration)."""
    if law.code == CONDITION:
        return condition.sample_step(law, wear, time, pm, share, first, key)
    if law.code == MINIMAL_REPAIR:
        return minimal_repair.sample_step(law, wear, time, pm, key)
    if law.code == RESTART:
        return restart.sample_step(law, wear, time, pm, key)
    raise ValueError(_UNKNOWN)


@compiled
def branch(
    law: Law, wear: float, time: float, pm: int, share: float, first: bool, index: int
) -> tuple[float, float, bool, float, float]:
    """One of the `law.branches` ends of a step: (chance, wear after, finished, failures, duration).

    Failures and duration are means, given that the step ends this way.
    """
    if law.code == CONDITION:
        return condition.branch(law, wear, time, pm, share, first, index)
    if law.code == MINIMAL_REPAIR:
        return minimal_repair.branch(law, wear, time, pm)
    if law.code == RESTART:
        return restart.branch(law, wear, time, pm, index)
    raise ValueError(_UNKNOWN)


@compiled
def duration_atoms(
    law: Law, wear: float, time: float, pm: int, share: float, index: int, cell: float, horizon: float
) -> np.ndarray:
    """The distribution of the duration, given a branch (see `atoms`).

    Where it has a density, the duration less any finished nominal time falls on multiples of `cell`.
    """
    if law.code == CONDITION:
        return condition.duration_atoms(law, wear, time, pm, share, index, cell, horizon)
    if law.code == MINIMAL_REPAIR:
        return minimal_repair.duration_atoms(law, wear, time, pm, horizon)
    if law.code == RESTART:
        return restart.duration_atoms(law, wear, time, pm, index, cell, horizon)
    raise ValueError(_UNKNOWN)


@lean
def frozen_step(
    law: Law, wears: np.ndarray, size: int, time: float, pm: int, share: float, first: bool
) -> tuple[int, float, float]:
    """One job of a frozen plan, repeated until it finishes: (new size, expected failures, expected duration).

    The first `size` rows of `wears` are the distribution (wear, chance), which moves on in place.
    """
    if law.code == CONDITION:
        return condition.frozen_step(law, wears, size, time, pm, share, first)
    if law.code == MINIMAL_REPAIR:
        return minimal_repair.frozen_step(law, wears, time, pm)
    if law.code == RESTART:
        return restart.frozen_step(law, wears, size, time, pm)
    raise ValueError(_UNKNOWN)


@compiled
def starting_wears(law: Law, jobs: int) -> np.ndarray:
    """Room for `frozen_step` over this many jobs, with the starting wear as its one row."""
    wears = np.empty((jobs + 2 * law.branches, 2))
    wears[0, 0], wears[0, 1] = law.wear, 1.0
    return wears


@compiled
def expected_step(
    law: Law, wear: float, time: float, pm: int, share: float, first: bool
) -> tuple[float, float, float]:
    """The means of a step: (chance that it finishes the job, failures, duration)."""
    finishes = failures = duration = 0.0
    for index in range(law.branches):
        chance, _, finished, its_failures, its_duration = branch(law, wear, time, pm, share, first, index)
        if finished:
            finishes += chance
        failures += chance * its_failures
        duration += chance * its_duration
    return finishes, failures, duration
