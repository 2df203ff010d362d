"""The two yardsticks of a shop: random actions, and plain practice."""

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.shop.batches import legal_actions, move
from maintgym.engine.shop.events import (
    DRAWN,
    legalised,
    may_maintain,
    may_run,
    may_wait,
    pm_action,
    wait_action,
)
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import Floor, floor_at
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.engine.state_policies import pick
from maintgym.model.problem import Problem

_POLICY_STREAM = -2  # clear of the machines' streams


class UniformShopPolicy(ShopPolicy):
    """Picks uniformly among the legal actions."""

    effort, compiled = 0.1, True

    def __init__(self, problem: Problem, seed: int | None = 0) -> None:
        super().__init__(problem)
        self._generator = np.random.default_rng(seed)

    def decide(self, floors: Floor) -> np.ndarray:
        return pick(legal_actions(self.shop, floors), self._generator.random(len(floors.moment)))

    def choices(self, floors: Floor) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        masks = legal_actions(self.shop, floors)
        rows, actions = np.nonzero(masks)
        return rows, actions, 1.0 / masks.sum(axis=1)[rows]

    def finish(self, floors: Floor) -> None:
        _finish(self.shop, floors, True)


class ListPolicy(ShopPolicy):
    """A free machine takes the first released job of the list that it may run. There is no PM."""

    effort, compiled = 0.1, True

    def decide(self, floors: Floor) -> np.ndarray:
        ready = legal_actions(self.shop, floors)[:, :-2]
        return np.where(ready.any(axis=1), ready.argmax(axis=1), len(self.shop.jobs) + 1)

    def finish(self, floors: Floor) -> None:
        _finish(self.shop, floors, False)


@unmanaged
def _finish(shop: Shop, floors: Floor, at_random: bool) -> None:
    for row in range(len(floors.moment)):
        floor, decisions = floor_at(floors, row), 0
        while floor.moment.jobs_left:
            if at_random:
                action = _drawn(shop, floor, uniform(subkey(floor.moment.key, _POLICY_STREAM), decisions))
            else:
                action = legalised(shop, floor, 0)
            move(shop, floor, action, DRAWN)
            decisions += 1


@inner
def _drawn(shop: Shop, floor: Floor, draw: float) -> int:
    machine = floor.moment.asked
    maintain = may_maintain(shop, floor, machine)
    place = int(draw * (floor.machines[machine].ready + maintain + may_wait(floor, machine)))
    for job in range(len(shop.jobs)):
        place -= may_run(shop, floor, machine, job)
        if place < 0:
            return job
    return pm_action(shop) if maintain and place == 0 else wait_action(shop)
