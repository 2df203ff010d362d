"""What a live policy for a shop is."""

from abc import abstractmethod

import numpy as np

from maintgym.engine.observer import Observer
from maintgym.engine.shop.batches import legal_actions, move_rows
from maintgym.engine.shop.decode import decode
from maintgym.engine.shop.expected import move_as_expected
from maintgym.engine.shop.facts import Shop, shop_of
from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.observation import observe
from maintgym.model.policy import Policy
from maintgym.model.problem import Problem


class ShopPolicy(Policy):
    """A policy for one shop, which decides from states. It never reads a state's future."""

    start = 0.0
    adaptive = True
    # Roughly the microseconds of one decision, by which evaluation chooses its effort.
    effort = 2.0
    compiled = False  # whether `finish` releases the GIL, so that threads help
    warnings: tuple[str, ...] = ()  # that an agent is outside its ranges

    def __init__(self, problem: Problem) -> None:
        self.problem, self.shop = problem, shop_of(problem)

    @abstractmethod
    def decide(self, floors: Floor) -> np.ndarray:
        """A legal action (int64) for the machine that is asked in each state."""

    def choices(self, floors: Floor) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """The actions that it may take, as (row, action, chance); None if the chances are not known."""
        count = len(floors.moment)
        return np.arange(count), self.decide(floors), np.ones(count)

    def finish(self, floors: Floor) -> None:
        """Run these episodes of its own shop to their ends."""
        finish_in_step(self.shop, self, floors)

    def finish_as_expected(self, floors: Floor) -> None:
        """Run a batch of one to its end, with nothing left to chance."""
        while floors.moment["jobs_left"][0]:
            move_as_expected(self.shop, floors, int(self.decide(floors)[0]))

    def __call__(self, observation: np.ndarray, mask: np.ndarray) -> int:
        return int(self.batch(np.asarray(observation)[None], np.asarray(mask)[None])[0])

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        floors = decode(self.shop, observations)
        # A vector environment also asks after an episode's last step, and ignores the answer.
        going = np.flatnonzero(floors.moment["jobs_left"])
        actions = np.zeros(len(observations), np.int64)
        actions[going] = self.decide(floors.take(going))
        return actions


def finish_in_step(shop: Shop, policy: ShopPolicy, floors: Floor) -> None:
    """Run episodes side by side, asking the policy about all of them at once."""
    while len(going := np.flatnonzero(floors.moment["jobs_left"])):
        asked = floors if len(going) == len(floors.moment) else floors.take(going)
        move_rows(shop, floors, going, np.ascontiguousarray(policy.decide(asked), np.int64))


class ObservingShopPolicy(ShopPolicy):
    """An agent or a user's function, which is shown observations as in the environment."""

    effort = 10.0

    def __init__(self, problem: Problem, observer: Observer) -> None:
        super().__init__(problem)
        self.observer = observer

    def decide(self, floors: Floor) -> np.ndarray:
        rows = self.observer.machine_rows or len(self.problem.machines)
        return self.batch(observe(self.shop, floors, rows), legal_actions(self.shop, floors))

    def batch(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        return self.observer.decide(observations, masks)[0]  # the engine makes them legal
