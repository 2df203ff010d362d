"""The exact expectation of a plan or a policy in a shop whose outcomes are finite and few.

Probability is carried forward a decision at a time, and equal states are merged.
"""

import numpy as np

from maintgym.base.compiled import compiled, inner
from maintgym.base.randomness import subkey
from maintgym.engine.shop.batches import first_floor, launched, move
from maintgym.engine.shop.events import DRAWN, legalised
from maintgym.engine.shop.facts import Shop, has_finite_outcomes, shop_of
from maintgym.engine.shop.floor import FREE, Floor, copy_floor, empty_floors, floor_at
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.policy_exact import rounded_bits
from maintgym.model.laws.condition import chance_of
from maintgym.model.problem import Problem

_MICROSECONDS_A_ROW = 0.03  # for each job and machine of a state that is reached
_MOST_BYTES = 2**30


def exact_totals(
    problem: Problem, policy: ShopPolicy, seconds: float, origin: Floor | None = None
) -> np.ndarray | None:
    """The expected (cost, PMs, failures), or None if they would take more work than fits these seconds."""
    if not has_finite_outcomes(problem):
        return None
    shop = shop_of(problem)
    floors = launched(shop, first_floor(shop) if origin is None else origin, np.uint64(0), 0, 1)
    totals = np.array([floors.moment[name][0] for name in ("cost", "pms", "failures")])
    floors, budget = floors.take(np.flatnonzero(floors.moment["jobs_left"])), seconds * 1e6
    masses, branches = (
        np.ones(len(floors.moment)),
        int(np.where(shop.laws["ages"], 1, shop.laws["branches"]).max()),
    )
    state_bytes = sum(part.nbytes for part in floors)
    while len(masses):
        # The states seldom get fewer until the last few jobs, so a hopeless try ends early.
        each = policy.effort + _MICROSECONDS_A_ROW * branches * sum(shop.times.shape)
        budget -= each * len(masses)
        if budget < each * len(masses) * (floors.moment["jobs_left"].min() - 3):
            return None
        if budget < 0 or (choices := policy.choices(floors)) is None:
            return None
        rows, actions, chances = choices
        if len(rows) * branches * state_bytes > _MOST_BYTES:
            return None
        after = empty_floors(len(rows) * branches, *shop.times.shape)
        rows, actions = (np.ascontiguousarray(each, np.int64) for each in (rows, actions))  # one signature
        masses = _spread(shop, floors, rows, actions, masses[rows] * chances, after, totals)
        floors = after.take(slice(len(masses)))
    return totals


@compiled
def _spread(
    shop: Shop,
    floors: Floor,
    rows: np.ndarray,
    actions: np.ndarray,
    masses: np.ndarray,
    after: Floor,
    totals: np.ndarray,
) -> np.ndarray:
    """Fill `after` with the distinct states that these actions lead to, and return their masses."""
    places, kept, size = {np.uint64(0): 0}, np.zeros(len(after.moment)), 0
    for at in range(len(rows)):
        source = floor_at(floors, rows[at])
        action, machine = legalised(shop, source, actions[at]), source.moment.asked
        state, law = source.machines[machine], shop.laws[machine]
        draws = action < len(shop.jobs) and not law.ages
        for condition in range(law.branches if draws else 1):
            mass = masses[at]
            if draws:
                mass *= chance_of(law, int(state.wear), condition, state.maintained, not state.used)
            if mass == 0.0:
                continue
            copy_floor(floors, rows[at], after, size)
            floor = floor_at(after, size)
            moment = floor.moment
            moment.cost = moment.pms = moment.failures = 0.0
            move(shop, floor, action, condition if draws else DRAWN)
            totals[0] += mass * moment.cost
            totals[1] += mass * moment.pms
            totals[2] += mass * moment.failures
            if moment.jobs_left:
                place = places.setdefault(_fingerprint(floor), size)
                kept[place] += mass
                size += place == size
    return kept[:size]


@inner
def _fingerprint(floor: Floor) -> np.uint64:
    """The same for states that no policy can tell apart."""
    code = subkey(subkey(np.uint64(1), floor.moment.asked), rounded_bits(floor.moment.now))
    for job in range(len(floor.jobs)):
        code = subkey(code, floor.jobs[job].status)
    for machine in range(len(floor.machines)):
        state = floor.machines[machine]
        for number in (state.phase, state.job, state.family):
            code = subkey(code, number)
        for flag in (state.used, state.maintained, state.safe):
            code = subkey(code, flag)
        code = subkey(code, rounded_bits(state.wear))
        if state.phase != FREE:
            for time in (state.since, state.length, state.rest):
                code = subkey(code, rounded_bits(time))
    return code
