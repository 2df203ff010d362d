"""A shop's policy on one machine of the papers, where an action is a job and its PM at once."""

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.engine.shop.batches import first_floor, move_rows
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import DONE, READY, Floor, floor_at, recount
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.engine.state_policies import StatePolicy
from maintgym.model.states import States


class OneMachinePolicy(StatePolicy):
    """Without releases or due dates the clock says nothing, so the shop's policy is always shown time 0."""

    def __init__(self, in_shop: ShopPolicy) -> None:
        super().__init__(in_shop.problem)
        self.in_shop, self.warnings = in_shop, in_shop.warnings

    def decide(self, states: States) -> np.ndarray:
        shop, (count, jobs) = self.in_shop.shop, states.left.shape
        floors = first_floor(shop).take(np.zeros(count, int))
        floors.jobs["status"] = np.where(states.left, READY, DONE)
        floors.machines["wear"][:, 0] = states.wear
        floors.machines["used"][:, 0] = ~states.left.all(axis=1)
        _ask_the_machine(shop, floors)
        actions = self.in_shop.decide(floors)
        pms = actions == jobs
        if len(rows := np.flatnonzero(pms)):
            move_rows(shop, floors, rows, actions[rows])
            actions[rows] = self.in_shop.decide(floors.take(rows))
        return 2 * actions + pms


@unmanaged
def _ask_the_machine(shop: Shop, floors: Floor) -> None:
    for row in range(len(floors.moment)):
        floor = floor_at(floors, row)
        floor.moment.asked = 0
        recount(shop, floor)
