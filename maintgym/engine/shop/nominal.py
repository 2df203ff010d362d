"""A live policy's path when nothing fails by chance and every condition stays as it is, as a plan."""

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.engine.shop.batches import NO_ACTION, first_floor, move
from maintgym.engine.shop.events import DRAWN, act, legalised
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import BROKEN, FREE, NOBODY, Floor, floor_at
from maintgym.engine.shop.plan_policy import ShopPlanPolicy
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.model.hazard import FIXED
from maintgym.model.plan import Plan, plan_from


def nominal_shop_plan(policy: ShopPolicy, origin: Floor | None = None) -> Plan:
    """From a state `origin`, the plan begins with the jobs that have run or are running."""
    if isinstance(policy, ShopPlanPolicy):
        return policy.plan
    shop = policy.shop
    floors = first_floor(shop) if origin is None else origin.take([0])
    _move_as_expected(shop, floors, NO_ACTION)
    while floors.moment["jobs_left"][0]:
        _move_as_expected(shop, floors, int(policy.decide(floors)[0]))
    jobs = floors.jobs[0]
    order = np.argsort(jobs["ends"], kind="stable")
    lanes = [order[jobs["machine"][order] == machine] for machine in range(len(shop.laws))]
    return plan_from(
        policy.problem, [(lane.tolist(), np.isfinite(jobs["pm_begins"][lane])) for lane in lanes]
    )


@unmanaged
def _move_as_expected(shop: Shop, floors: Floor, action: int) -> None:
    floor = floor_at(floors, 0)
    if action != NO_ACTION:
        act(shop, floor, legalised(shop, floor, action), int(floor.machines[floor.moment.asked].wear))
    for machine in range(len(floor.machines)):
        state, law = floor.machines[machine], shop.laws[machine]
        is_certain = state.fails and law.life.family == FIXED
        if state.phase != FREE and state.phase != BROKEN and not is_certain:
            state.until, state.fails = max(state.since + state.length, floor.moment.now), False
    if action != NO_ACTION or floor.moment.asked == NOBODY:
        move(shop, floor, NO_ACTION, DRAWN)
