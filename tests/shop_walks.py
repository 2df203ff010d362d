"""Random walks through a shop, to states that a good policy never meets."""

import random

import numpy as np
import pytest
from shop_brute_force import PM, WAIT, BruteForce

from maintgym.engine.shop.batches import NO_ACTION, first_floor, launched, legal_actions, move, move_rows
from maintgym.engine.shop.facts import shop_of
from maintgym.solvers.methods.exact import solve_shop_exactly
from maintgym.solvers.shared.method import Settings


def random_states(facts, runs=20):
    floors, generator = launched(facts, first_floor(facts), np.uint64(1), 0, runs), np.random.default_rng(0)
    while len(going := np.flatnonzero(floors.moment["jobs_left"])):
        yield floors.take(going)
        masks = legal_actions(facts, floors.take(going))
        move_rows(facts, floors, going, (masks * generator.random(masks.shape)).argmax(axis=1))


def check_off_its_path(data, policy, seed, tolerance=1e-6):
    """Walk at random through the engine and the recursion together, and compare every action's value."""
    problem, brute, draw = policy.problem, BruteForce(data), random.Random(seed)
    facts, floors, state = shop_of(problem), first_floor(shop_of(problem)), brute.first_decision()[1]
    numbers = {PM: len(problem.jobs), WAIT: len(problem.jobs) + 1}
    move(facts, floors.take(0), NO_ACTION, -1)
    while state:
        # The recursion pays for time when a job ends, and the engine as it passes.
        paid = (facts.terms["time_price"] + floors.moment["holding"][0]) * state.now
        actions, expected = brute.actions(state, state.asked), np.full(len(problem.jobs) + 2, np.inf)
        for action in actions:
            expected[numbers.get(action, action)] = brute.action_value(state, action) - paid
        assert policy.action_values(floors)[0] == pytest.approx(expected, abs=tolerance)
        assert expected[policy.decide(floors)[0]] == pytest.approx(expected.min(), abs=tolerance)
        again = solve_shop_exactly(problem, Settings(origin=floors))
        assert again.value - floors.moment["cost"][0] == pytest.approx(expected.min(), abs=tolerance)
        action = draw.choice(actions)
        (_, _, machine), (_, _, after) = draw.choice(
            list(zip(brute.take(state, action), brute.outcomes(state, action), strict=True))
        )
        move(facts, floors.take(0), numbers.get(action, action), int(machine.wear))
        state = after
    assert floors.moment["jobs_left"][0] == 0
