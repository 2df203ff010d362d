"""What each free machine of a shop should do at this instant."""

from typing import NamedTuple

from maintgym.engine.shop.batches import NO_ACTION
from maintgym.engine.shop.expected import move_as_expected
from maintgym.engine.shop.floor import FREE, NOBODY, Floor
from maintgym.engine.shop.foreign import as_shop_policy
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.model.problem import Problem
from maintgym.solvers.methods.best_shop import best_for_shop
from maintgym.solvers.shared.method import Answer, Settings


class Decisions(NamedTuple):
    actions: dict[int, int]  # {machine: a job's index, PM or wait}, for every free machine
    policy: ShopPolicy  # that takes them. Simulate it from `origin` for the orders at risk.
    origin: Floor  # the state, with nobody asked yet
    answer: Answer  # with the value, bound, details and warnings


def decide_now(problem: Problem, origin: Floor, settings: Settings) -> Decisions:
    """The best that can be found from this state (a batch of one) within the settings' limits."""
    origin = origin.take([0])
    origin.moment["asked"] = NOBODY
    answer = best_for_shop(problem, settings, origin)
    policy = as_shop_policy(problem, answer.policy)
    return Decisions(actions_now(policy, origin), policy, origin, answer)


def actions_now(policy: ShopPolicy, origin: Floor) -> dict[int, int]:
    """The free machines decide in turn. Each takes the conditions of those before it to stay as they are."""
    floors, wait = origin.take([0]), len(policy.shop.jobs) + 1
    actions = {machine: wait for machine, state in enumerate(floors.machines[0]) if state["phase"] == FREE}
    now, action, last = floors.moment["now"][0], NO_ACTION, NOBODY
    while True:
        move_as_expected(policy.shop, floors, action)
        moment = floors.moment[0]
        asked = int(moment["asked"])
        if not moment["jobs_left"] or moment["now"] > now or asked <= last or asked not in actions:
            return actions
        actions[asked] = action = int(policy.decide(floors)[0])
        last = asked
