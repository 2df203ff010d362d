"""The shop's simple lower bound: never above the optimum, and right where it can be worked out by hand."""

import math

import numpy as np
import pytest
from shop_brute_force import random_shop
from shop_cases import NEVER_FAILS, shop

import maintgym
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.batches import first_floor, launched, move_rows
from maintgym.engine.shop.plain_policies import UniformShopPolicy
from maintgym.model.problem import is_shop
from maintgym.solvers.bounds.shop import shop_bound
from maintgym.solvers.methods.exact import solve_shop_exactly
from maintgym.solvers.shared.method import Settings

TWO = [NEVER_FAILS | {"count": 2}]
WORN = {"wear": "minimal_repair", "pm_time": 1, "repair_time": 5, "age": 50}


def small_shops(seeds):
    problems = (maintgym.Problem.from_dict(random_shop(seed)) for seed in seeds)
    return [problem for problem in problems if is_shop(problem)]


def test_it_is_never_above_the_optimum_and_often_meets_it():
    problems = small_shops(range(150))
    bounds = np.array([shop_bound(problem) for problem in problems])
    optima = np.array([maintgym.solve(problem, "exact").value for problem in problems])
    assert (bounds <= optima + 1e-9).all()
    assert (np.isclose(bounds, optima) & (optima > 0)).sum() >= 10


def test_it_holds_in_mid_run():
    for seed, problem in enumerate(small_shops(range(200, 260))):
        policy = UniformShopPolicy(problem, seed)
        floors = launched(policy.shop, first_floor(policy.shop), np.uint64(seed), 0, 1)
        for _ in range(2):
            if floors.moment["jobs_left"][0] > 1:
                move_rows(policy.shop, floors, np.array([0]), policy.decide(floors))
        if floors.moment["jobs_left"][0]:
            assert (
                shop_bound(problem, floors)
                <= solve_shop_exactly(problem, Settings(origin=floors)).value + 1e-9
            )


@pytest.mark.parametrize("seed", range(12))
def test_it_is_below_a_rule_where_durations_have_a_density(seed):
    problem = draw_problem("AnyShop", seed)
    knobs = {"threshold": 0.5, "patience": 2, "foresight": 0}
    rule = maintgym.solve(problem, "wspt", params=knobs, time_limit=0.1)
    assert shop_bound(problem) <= rule.value + 4 * (rule.stderr or 0.0) + 1e-9


@pytest.mark.parametrize(
    ("problem", "bound"),
    [
        (shop([{"time": 4, "release": 3, "setup": 2}, 1], TWO), 9),  # a job alone
        (shop([{"time": 4, "release": 10, "count": 4}, 1], TWO), 18),  # the work after a release
        (shop([{"time": 3, "family": "A", "setup": 2, "count": 4}], TWO), 7),  # one set-up, shared
        (shop([{"time": 2, "weight": 3}, {"time": 5}], objective="completion", crew=1), 13),  # Smith's rule
        (shop([{"time": 10}], [WORN | {"lifetime": {"kind": "weibull", "shape": 2, "scale": 10}}]), 15),
        # An old machine is better than a new one here, so a new one's failures are no bound.
        (shop([{"time": 10}], [WORN | {"lifetime": {"kind": "weibull", "shape": 0.5, "scale": 10}}]), 10),
    ],
)
def test_by_hand(problem, bound):
    assert shop_bound(problem) == pytest.approx(bound)


def test_crowded_due_dates_count_though_each_job_alone_is_on_time():
    problem = shop([{"time": 5, "due": 5, "count": 4}], objective="tardiness")
    assert 0.9 * 30 < shop_bound(problem) <= 30


def test_a_dedicated_machine_sets_the_last_finish():
    problem = shop([{"time": 5, "machines": ["M1"], "count": 4}, 1], TWO)
    assert math.isclose(shop_bound(problem), 20, rel_tol=0.01)
