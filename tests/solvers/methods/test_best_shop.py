"""`best` in a shop."""

import pickle

import numpy as np
import pytest
from shop_brute_force import random_shop
from shop_cases import NEVER_FAILS, shop, variant

import maintgym
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.batches import first_floor, launched, move_rows
from maintgym.engine.shop.facts import is_certain
from maintgym.engine.shop.floor import NOBODY
from maintgym.engine.shop.foreign import as_shop_policy
from maintgym.engine.shop.plain_policies import ListPolicy
from maintgym.evaluation.shop_sampled import sample_totals
from maintgym.model.problem import is_shop
from maintgym.solvers.methods.best_shop import best_for_shop
from maintgym.solvers.methods.found_in_shop import found_in_shop
from maintgym.solvers.shared.method import Settings


@pytest.fixture(scope="module")
def shop_8():
    return maintgym.solve("shop-8", iterations=4000)


def test_a_small_shop_is_solved_exactly():
    solution = maintgym.solve("shop-5")
    assert (solution.status, solution.details["found_by"]) == ("optimal", "exact")
    assert solution.value == pytest.approx(10.1)


def test_the_live_policy_beats_the_plan_and_the_rule(shop_8):
    assert (shop_8.status, shop_8.adaptive, shop_8.details["found_by"]) == ("feasible", True, "learning")
    live = maintgym.simulate("shop-8", shop_8, seed=5).mean
    for other in (maintgym.solve("shop-8", frozen=True, iterations=4000), maintgym.solve("shop-8", "atc")):
        assert live < maintgym.simulate("shop-8", other, seed=5).mean


def test_the_value_is_that_of_the_policy(shop_8):
    again = maintgym.simulate("shop-8", pickle.loads(pickle.dumps(shop_8.policy)), 30_000, seed=9)
    assert shop_8.lower_bound < shop_8.value
    assert abs(again.mean - shop_8.value) < 4 * np.hypot(again.stderr, shop_8.stderr)


def test_iterations_repeat_whatever_the_threads(shop_8, monkeypatch):
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    again = maintgym.solve("shop-8", iterations=4000)
    assert (again.value, again.plan, again.details) == (shop_8.value, shop_8.plan, shop_8.details)


def test_without_exact_it_comes_close_to_the_optimum():
    problems = [draw_problem("SmallShop", seed) for seed in range(500, 504)]
    optima = np.array([maintgym.solve(problem, "exact").value for problem in problems])
    found = np.array([found_in_shop(problem, Settings(iterations=3000)).value for problem in problems])
    assert (found >= optima - 1e-9).all()
    assert found.sum() < 1.05 * optima.sum()


def test_every_kind_of_small_shop_gets_a_true_value_and_status():
    for seed in range(25):
        problem = maintgym.Problem.from_dict(random_shop(seed))
        if is_shop(problem):
            answer = found_in_shop(problem, Settings(iterations=200))
            optimum = maintgym.solve(problem, "exact").value
            assert answer.value == pytest.approx(maintgym.evaluate(problem, answer.policy).value)
            assert answer.lower_bound - 1e-9 <= optimum <= answer.value + 1e-9
            assert not answer.proved or answer.value == pytest.approx(optimum)


def test_where_nothing_is_random_the_plan_has_the_value():
    small = [maintgym.Problem.from_dict(random_shop(seed)) for seed in range(120)]
    problems = [problem for problem in small if is_shop(problem) and is_certain(problem)]
    jobs = [{"time": 3 + job % 7, "due": 5 * (job % 11), "weight": 1 + job % 3} for job in range(40)]
    assert len(problems) > 15
    for problem in [*problems, shop(jobs, objective="tardiness")]:
        solution = maintgym.solve(problem, iterations=200)
        assert solution.stderr is None
        assert solution.value == pytest.approx(maintgym.evaluate(problem, solution.plan).value, abs=1e-9)


def test_meeting_the_bound_is_a_proof():
    jobs = [{"time": 1 + job / 7, "due": 1000} for job in range(60)]
    solution = maintgym.solve(shop(jobs, [NEVER_FAILS | {"count": 3}], "tardiness"))
    assert (solution.status, solution.value) == ("optimal", 0)


def test_a_hidden_machine_gets_a_plan_and_a_warning():
    machines = maintgym.load("shop-8").to_dict()["machines"]
    problem = variant("shop-8", machines=[*machines[:2], machines[2] | {"hidden": True}])
    solution = maintgym.solve(problem, iterations=100)
    assert not solution.adaptive
    assert any("frozen plan" in warning and "M3" in warning for warning in solution.warnings)
    assert not maintgym.solve(problem, iterations=100, frozen=True).warnings


def test_a_plain_machine_goes_to_the_papers_solvers():
    solution = maintgym.solve(variant("cost-8", crew=1))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(1131.0404, abs=1e-4))


def test_with_no_time_at_all_there_is_still_an_answer():
    solution = maintgym.solve("live-30", time_limit=1e-6)
    solution.plan.check(maintgym.load("live-30"))
    assert solution.lower_bound < solution.value and solution.stderr > 0
    assert solution.adaptive and maintgym.simulate("live-30", solution).mean < 240


def in_mid_run(problem, decisions):
    policy = ListPolicy(problem)
    floors = launched(policy.shop, first_floor(policy.shop), np.uint64(3), 0, 1)
    for _ in range(decisions):
        move_rows(policy.shop, floors, np.array([0]), policy.decide(floors))
    return floors


@pytest.mark.parametrize(
    ("name", "decisions"), [("shop-5", 2), ("shop-8", 0), ("shop-8", 4), ("live-30", 12)]
)
def test_from_mid_run_the_value_is_true_and_beats_plain_practice(name, decisions):
    problem = maintgym.load(name)
    state = in_mid_run(problem, decisions)
    state.moment["asked"] = NOBODY
    answer = best_for_shop(problem, Settings(iterations=500, origin=state))
    costs, plain = (
        sample_totals(problem, policy, np.uint64(8), 5000, state)["cost"]
        for policy in (as_shop_policy(problem, answer.policy), ListPolicy(problem))
    )
    assert abs(costs.mean() - answer.value) <= 0.1 * costs.std() + 1e-9
    assert answer.proved or answer.lower_bound < answer.value
    assert answer.value < plain.mean()
