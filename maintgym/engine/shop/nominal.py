"""A live policy's path when nothing fails by chance and every condition stays as it is, as a plan."""

import numpy as np

from maintgym.engine.shop.batches import NO_ACTION, first_floor
from maintgym.engine.shop.expected import move_as_expected
from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.plan_policy import ShopPlanPolicy
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.model.plan import Plan, plan_from


def nominal_shop_plan(policy: ShopPolicy, origin: Floor | None = None) -> Plan:
    """From a state `origin`, the plan begins with the jobs that have run or are running."""
    if isinstance(policy, ShopPlanPolicy):
        return policy.plan
    shop = policy.shop
    floors = first_floor(shop) if origin is None else origin.take([0])
    move_as_expected(shop, floors, NO_ACTION)
    policy.finish_as_expected(floors)
    jobs = floors.jobs[0]
    order = np.argsort(jobs["ends"], kind="stable")
    lanes = [order[jobs["machine"][order] == machine] for machine in range(len(shop.laws))]
    return plan_from(
        policy.problem, [(lane.tolist(), np.isfinite(jobs["pm_begins"][lane])) for lane in lanes]
    )
