"""`exact` on shops with finite outcomes, and the engine, against a plain recursion."""

import pickle

import pytest
from shop_brute_force import BruteForce, random_shop
from shop_cases import NEVER_FAILS, shop, variant
from shop_walks import check_off_its_path

import maintgym
from maintgym.base.errors import TooLargeError
from maintgym.engine.generators import draw_problem
from maintgym.evaluation.evaluate import random_baseline
from maintgym.solvers.policies.shop import memo
from maintgym.solvers.policies.shop.by_search import solve_by_search
from maintgym.solvers.shared.method import Settings


def small_shop(seed):
    machines, jobs = [(1, 4), (2, 3), (2, 3), (3, 2)][seed % 4]
    data = random_shop(seed, machines, jobs)
    return data, maintgym.Problem.from_dict(data)


@pytest.mark.parametrize(
    ("keys", "optimum"),
    [
        ({}, 10.1),
        ({"objective": "last_finish"}, 42.65),
        ({"objective": "last_finish", "crew": 2}, 42.128),
        ({"objective": "completion"}, 387.6),
    ],
)
def test_the_reference_optima(keys, optimum):
    problem = variant("shop-5", **keys)
    best = maintgym.solve(problem, "exact")
    assert (best.status, best.error, best.adaptive) == ("optimal", 0, True)
    assert best.value == pytest.approx(optimum, abs=1e-9)
    assert maintgym.evaluate(problem, best).value == pytest.approx(optimum, abs=1e-9)


def test_the_recursion_gives_the_reference_value_of_never_waiting():
    data = maintgym.load("shop-5").to_dict()
    assert BruteForce(data, "eager").expected() == pytest.approx(16.86)


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_and_the_engine_agree_with_the_recursion(seed):
    data, problem = small_shop(seed)
    best = solve_by_search(problem, Settings())
    assert best.value == pytest.approx(BruteForce(data).expected(), abs=1e-6)
    assert maintgym.evaluate(problem, best.policy).value == pytest.approx(best.value, abs=1e-9)
    assert random_baseline(problem).value == pytest.approx(BruteForce(data, "uniform").expected(), abs=1e-6)


@pytest.mark.parametrize("seed", range(100, 124))
def test_it_is_optimal_from_any_state(seed):
    data, problem = small_shop(seed)
    check_off_its_path(data, maintgym.solve(problem, "exact").policy, seed)


def test_it_plays_the_environment_as_it_plays_states_also_after_pickling():
    problem = draw_problem("SmallShop", 3)
    best = maintgym.solve(problem, "exact")
    copy = pickle.loads(pickle.dumps(best.policy))
    by_observation = maintgym.evaluate(problem, lambda observation, mask: copy(observation, mask))
    assert by_observation.value == pytest.approx(best.value, abs=1e-9)
    assert 0 < copy.states < best.details["states"]  # it kept the solved states, and needed no others


def test_equal_jobs_are_counted_not_listed():
    problem = shop([{"time": 3, "count": 30}, {"time": 5, "count": 30}], [NEVER_FAILS] * 3)
    best = maintgym.solve(problem, "exact")
    assert (best.value, len(best.plan), any(step.pm for step in best.plan)) == (80, 60, False)


def in_unit(data, unit, key=None):
    if isinstance(data, dict):
        is_table = key in ("times", "setups")
        return {name: in_unit(each, unit, key if is_table else name) for name, each in data.items()}
    if isinstance(data, list):
        return [in_unit(each, unit, key) for each in data]
    times = "time times setups due release setup pm_time repair_time age life pm_cost"
    return data * unit if key in times.split() else data


@pytest.mark.parametrize("unit", [1e-7, 1 / 3, 1e9])
def test_the_unit_of_time_changes_nothing(unit):
    problem = maintgym.Problem.from_dict(in_unit(maintgym.load("shop-5").to_dict(), unit))
    assert maintgym.solve(problem, "exact").value == pytest.approx(10.1 * unit, rel=1e-9)


@pytest.mark.parametrize("seed", [46, 89])
def test_events_that_fall_together_still_do_in_a_float32_observation(seed):
    problem = maintgym.Problem.from_dict(in_unit(random_shop(seed, 2 + seed % 2, 5), 1 / 60))
    best = maintgym.solve(problem, "exact")
    played = maintgym.evaluate(problem, lambda observation, mask: best.policy(observation, mask))
    assert played.value == pytest.approx(best.value, rel=1e-9)


def test_it_keeps_to_its_limits(monkeypatch):
    with pytest.raises(TooLargeError, match="too many"):
        maintgym.solve(draw_problem("SmallShop", 0, 20), "exact")
    with pytest.raises(maintgym.InputError, match="time limit"):
        maintgym.solve(draw_problem("SmallShop", 0, 9), "exact", time_limit=1e-3)
    monkeypatch.setattr(memo, "MAX_SOLVER_BYTES", 2**20)
    with pytest.raises(TooLargeError, match="memory"):
        maintgym.solve(draw_problem("SmallShop", 0, 9), "exact")


def test_it_says_why_it_cannot():
    with pytest.raises(TooLargeError, match=r"several machines.*density.*'best'"):
        maintgym.solve("shop-8", "exact")
    hidden = [machine | {"hidden": True} for machine in maintgym.load("shop-5").to_dict()["machines"]]
    with pytest.raises(maintgym.InputError, match=r"hidden.*frozen"):
        maintgym.solve(variant("shop-5", machines=hidden), "exact")
