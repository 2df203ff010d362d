"""The moves of a shop whose outcomes are finite."""

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.engine.shop.batches import first_floor, launched, legal_actions, move
from maintgym.engine.shop.events import DRAWN
from maintgym.engine.shop.facts import Shop, shop_of
from maintgym.engine.shop.floor import Floor, floor_at
from maintgym.engine.shop.observation import observe
from maintgym.evaluation.mdp.moves import Moves, Outcomes
from maintgym.model.laws.condition import chance_of
from maintgym.model.problem import Problem


class ShopMoves(Moves):
    def __init__(self, problem: Problem) -> None:
        self._shop = shop = shop_of(problem)
        self.first = launched(shop, first_floor(shop), np.uint64(0), 0, 1)
        self.first_cost = float(self.first.moment["cost"][0])

    def outcomes(self, states: Floor) -> Outcomes:
        most = int(np.where(self._shop.laws["ages"], 1, self._shop.laws["branches"]).max())
        masks = legal_actions(self._shop, states)
        rows, actions, conditions = map(np.copy, np.nonzero(np.repeat(masks[:, :, None], most, axis=2)))
        after, chances = states.take(rows), np.zeros(len(rows))
        _take_actions(self._shop, after, actions, conditions, chances)
        possible = np.flatnonzero(chances)
        after = after.take(possible)
        is_over = after.moment["jobs_left"] == 0
        return Outcomes(
            rows[possible], actions[possible], chances[possible], after.moment["cost"], after, is_over
        )

    def observe(self, states: Floor) -> np.ndarray:
        return observe(self._shop, states, len(self._shop.laws))


@unmanaged
def _take_actions(
    shop: Shop, floors: Floor, actions: np.ndarray, conditions: np.ndarray, chances: np.ndarray
) -> None:
    """An action that draws no condition has its one outcome under condition 0."""
    for row in range(len(actions)):
        floor, condition = floor_at(floors, row), conditions[row]
        state, law = floor.machines[floor.moment.asked], shop.laws[floor.moment.asked]
        draws = actions[row] < len(shop.jobs) and not law.ages
        if not draws:
            chances[row] = 1.0 if condition == 0 else 0.0
        elif condition < law.branches:
            chances[row] = chance_of(law, int(state.wear), condition, state.maintained, not state.used)
        if chances[row] > 0.0:
            floor.moment.cost = 0.0
            move(shop, floor, actions[row], condition if draws else DRAWN)
