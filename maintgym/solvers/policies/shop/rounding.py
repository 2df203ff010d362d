"""Undoing the rounding of observations, where outcomes are finite.

Whether two events fall together decides who is asked first, and whether a job just fits a fixed life decides
whether it fails. Decoding mends float32 times that are short decimals. This mends others, such as thirds.
"""

import numpy as np

from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import Floor
from maintgym.model.hazard import FIXED
from maintgym.solvers.policies.shop.kinds import common_step

_ROUNDING = 4e-7  # of a few float32 numbers added up, relative


def step_of_events(shop: Shop) -> float:
    """A time of which every duration and age is a multiple, apart from fatigue; or 0."""
    times = [shop.jobs["release"], shop.jobs["setup"], shop.setups.ravel(), shop.laws["pm_time"]]
    for law, own in zip(shop.laws, shop.times, strict=True):
        times.append(own if law["ages"] else np.outer(own, law["slowdown"][: law["branches"]]).ravel())
        if law["ages"] and law["life"]["family"] == FIXED:
            times.append(np.array([law["life"]["scale"], law["wear"], law["repair_time"]]))
    return common_step(np.concatenate(times))


def unrounded(floors: Floor, step: float) -> Floor:
    """A copy, with each time that is all but a multiple of `step` made that multiple."""
    if not step:
        return floors
    floors = Floor(*(part.copy() for part in floors))
    now, machines = floors.moment["now"], floors.machines
    # An age may come from a difference of times. A condition's index is no time, and has no final age.
    slack = _ROUNDING * (now[:, None] + machines["length"] + machines["final_age"])
    now[:] = _snapped(now, step, _ROUNDING * now)
    for name in ("since", "length", "rest", "final_age"):
        machines[name] = _snapped(machines[name], step, slack)
    machines["wear"] = np.where(
        machines["final_age"] > 0, _snapped(machines["wear"], step, slack), machines["wear"]
    )
    return floors


def _snapped(times: np.ndarray, step: float, slack: np.ndarray) -> np.ndarray:
    nearest = np.rint(times / step) * step
    return np.where(np.abs(nearest - times) <= slack, nearest, times)
