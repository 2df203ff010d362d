"""Where actions can lead, in a shop whose outcomes are finite."""

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.engine.shop.batches import move
from maintgym.engine.shop.durations import redraw
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import Floor, floor_at, recount


def outcomes_of(shop: Shop, floors: Floor, actions: np.ndarray) -> tuple[Floor, np.ndarray, np.ndarray]:
    """The states that follow, each with only this step's cost; the row that each follows; and its chance."""
    chances = _condition_chances(shop, floors, actions)
    rows, conditions = np.nonzero(chances)
    after = floors.take(rows)
    _play(shop, after, actions[rows], np.ascontiguousarray(conditions))
    return after, rows, chances[rows, conditions]


def _condition_chances(shop: Shop, floors: Floor, actions: np.ndarray) -> np.ndarray:
    """[state, condition]. An action that draws no condition has one outcome, in the first column."""
    machines = floors.moment["asked"]
    states, laws = floors.machines[np.arange(len(machines)), machines], shop.laws
    is_condition_job = (actions < len(shop.jobs)) & (laws["ages"][machines] == 0)
    before = np.where(is_condition_job, states["wear"], 0).astype(np.int64)
    count = int(laws["branches"].max())
    moved = laws["transitions"][machines, states["maintained"], before, :count]
    return np.where((is_condition_job & (states["used"] != 0))[:, None], moved, np.eye(count)[before])


@unmanaged
def _play(shop: Shop, floors: Floor, actions: np.ndarray, conditions: np.ndarray) -> None:
    for row in range(len(actions)):
        floor = floor_at(floors, row)
        recount(shop, floor)
        redraw(shop, floor, np.uint64(0))
        floor.moment.cost = 0.0
        move(shop, floor, actions[row], conditions[row])
