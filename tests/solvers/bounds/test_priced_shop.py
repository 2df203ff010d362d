"""The priced bound of a shop."""

import pytest
from shop_brute_force import random_shop

from maintgym import Problem, load, solve
from maintgym.engine.generators import draw_problem
from maintgym.solvers.bounds.priced_shop import priced_shop_bound
from maintgym.solvers.bounds.shop import shop_bound
from maintgym.solvers.shared.method import Settings


@pytest.mark.parametrize("kind", ["tardiness", "completion"])
def test_it_is_never_above_the_optimum(kind):
    for seed in range(20):
        data = random_shop(seed) | {"objective": {"kind": kind, "pm_cost": seed % 3, "repair_cost": seed % 4}}
        problem = Problem.from_dict(data)
        optimum = solve(problem, "exact").value
        assert priced_shop_bound(problem, Settings(iterations=1000)) <= optimum * (1 + 1e-9) + 1e-9, seed


def test_it_sees_wear_and_crowding_that_the_simple_bound_does_not():
    problem = draw_problem("SmallShop", 1)
    priced = priced_shop_bound(problem, Settings(iterations=1000))
    assert shop_bound(problem) + 1 < priced <= solve(problem, "exact").value


def test_it_is_below_a_simulated_plan_with_random_repairs_and_noise():
    problem = load("shop-8")
    priced = priced_shop_bound(problem, Settings(iterations=1000))
    assert shop_bound(problem) < priced < solve(problem, "atc").value
