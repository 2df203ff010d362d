"""How the expected cost of a guided policy changes with its weights, from simulated episodes.

This is REINFORCE (Williams, 1992). The episodes of a group meet the same luck and differ only in the actions
that they draw, so each is judged against its group's mean.
"""

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.base.randomness import subkey
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import Floor, floor_at
from maintgym.solvers.dispatch.guide import Guide
from maintgym.solvers.dispatch.guided import Desk, run_guided


@unmanaged
def add_gradient(
    shop: Shop,
    guide: Guide,
    weights: np.ndarray,
    floors: Floor,
    desk: Desk,
    key: np.uint64,
    surprise_price: float,
    traces: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Finish `floors`, in groups of `len(traces)`, and add their estimates to the flat `gradient`.

    Failures beyond those that were to be expected are 0 on average, so refunding them at any
    `surprise_price` leaves the mean as it is, and a good price removes much of the noise.
    """
    size = len(traces)
    for first in range(0, len(floors.moment), size):
        mean = 0.0
        for member in range(size):
            floor, trace = floor_at(floors, first + member), traces[member]
            for row in range(trace.shape[0]):
                for column in range(trace.shape[1]):
                    trace[row, column] = 0.0
            run_guided(shop, guide, weights, floor, desk, subkey(key, first + member), trace)
            mean += _smoothed(floor, surprise_price) / size
        for member in range(size):
            excess, trace = _smoothed(floor_at(floors, first + member), surprise_price) - mean, traces[member]
            for row in range(trace.shape[0]):
                for column in range(trace.shape[1]):
                    gradient[row, column] += excess * trace[row, column]


@unmanaged
def _smoothed(floor: Floor, surprise_price: float) -> float:
    return floor.moment.cost - surprise_price * (floor.moment.failures - floor.moment.risk)
