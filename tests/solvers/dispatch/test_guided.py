"""The guided policy and its learning."""

import numpy as np
import pytest
from shop_cases import NEVER_FAILS, plan, shop

import maintgym
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.batches import first_floor, launched, legal_actions, move_rows
from maintgym.engine.shop.nominal import nominal_shop_plan
from maintgym.engine.shop.observation import observe
from maintgym.engine.shop.plain_policies import ListPolicy
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.solvers.dispatch.gradient import add_gradient
from maintgym.solvers.dispatch.guide import guide_of
from maintgym.solvers.dispatch.guided import PM_AT, STARTING_WEIGHTS, GuidedPolicy, empty_desk
from maintgym.solvers.dispatch.learning import learned
from maintgym.solvers.shared.method import Settings


def guided(problem, given=None, noise=0.0):
    guide = guide_of(problem, given or nominal_shop_plan(ListPolicy(problem)))
    policy = GuidedPolicy(problem, guide, STARTING_WEIGHTS[0])
    return policy.with_weights(
        policy.weights + np.random.default_rng(0).normal(0, noise, policy.weights.shape)
    )


def first_floors(policy, runs):
    return launched(policy.shop, first_floor(policy.shop), np.uint64(1), 0, runs)


@pytest.mark.parametrize(("seed", "jobs"), [*((seed, 10) for seed in range(10)), (10, 60), (11, 60)])
def test_with_any_weights_it_acts_legally_on_what_is_seen_alone(seed, jobs):
    problem = draw_problem("AnyShop", seed, jobs)
    policy = guided(problem, noise=seed % 3)
    floors, same, decisions = first_floors(policy, 20), 0, 0
    while len(going := np.flatnonzero(floors.moment["jobs_left"])):
        asked = floors.take(going)
        actions, masks = policy.decide(asked), legal_actions(policy.shop, asked)
        assert masks[np.arange(len(going)), actions].all()
        same += (policy.batch(observe(policy.shop, asked, len(problem.machines)), masks) == actions).sum()
        decisions += len(going)
        move_rows(policy.shop, floors, going, actions)
    assert same >= 0.998 * decisions  # an observation has fewer digits
    at_once = first_floors(policy, 20)
    policy.finish(at_once)
    assert (at_once.moment["cost"] == floors.moment["cost"]).all()


def test_its_compiled_path_is_the_plain_one():
    policy = guided(draw_problem("Shop", 500), noise=1.0)
    path = nominal_shop_plan(policy)
    policy.finish_as_expected = lambda floors: ShopPolicy.finish_as_expected(policy, floors)
    assert nominal_shop_plan(policy) == path


def test_a_free_machine_takes_over_urgent_work():
    jobs = [
        {"time": 20, "due": 20},
        {"time": 5, "release": 4, "due": 10, "weight": 5},
        {"time": 4, "machines": ["M2"]},
    ]
    problem = shop(jobs, [NEVER_FAILS | {"count": 2}], "tardiness")
    assert maintgym.evaluate(problem, plan("J1 J2; J3")).value == 75
    assert maintgym.evaluate(problem, guided(problem, plan("J1 J2; J3"))).value < 10


def test_the_gradient_is_that_of_the_expected_cost():
    policy, runs = guided(maintgym.load("shop-8")), 40_000
    weights, desk = 0.3 * policy.weights, empty_desk(policy.shop)

    def run(shift):
        floors = first_floors(policy, runs // 8).take(np.arange(runs // 8).repeat(8))
        shifted, gradient = weights.copy(), np.zeros_like(weights)
        shifted[:3, PM_AT] += shift
        traces = np.zeros((8, *weights.shape))
        add_gradient(policy.shop, policy.guide, shifted, floors, desk, np.uint64(2), 100.0, traces, gradient)
        return floors.moment["cost"].mean(), gradient[:3, PM_AT].sum() / (runs * 7 / 8)

    slope = run(2.5)[0] - run(1.5)[0]
    assert slope > 5
    assert run(2.0)[1] == pytest.approx(slope, rel=0.25)


def test_learning_mends_a_poor_guide():
    policy = guided(maintgym.load("shop-8"))
    after = learned(policy, 8000, 0.2, 0, Settings(iterations=1))
    assert maintgym.simulate("shop-8", after).mean < 0.9 * maintgym.simulate("shop-8", policy).mean
