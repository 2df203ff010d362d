"""The bounds on one machine: never above the optimum, close to it, and on time."""

import numpy as np
import pytest
from bound_cases import awkward_problem, highest_optimum
from brute_force import LAWS, LIVES, OBJECTIVES, random_problem

from maintgym import load, solve
from maintgym.engine.generators import draw_problem
from maintgym.solvers.bounds.ascent import ascend
from maintgym.solvers.bounds.effort import common_unit
from maintgym.solvers.bounds.single_machine import single_machine_bound
from maintgym.solvers.shared.method import Settings


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("law", LAWS)
def test_the_bound_is_never_above_the_optimum(law, kind):
    for seed in range(6):
        problem = awkward_problem(seed + 6 * OBJECTIVES.index(kind), law, kind)
        settings = Settings(iterations=[100, 1000][seed % 2])
        assert single_machine_bound(problem, settings) <= highest_optimum(problem)


def test_prices_that_grow_vast_and_cancel_do_not_lift_the_bound():
    problem = awkward_problem(1380)
    assert single_machine_bound(problem, Settings(iterations=100)) <= highest_optimum(problem)


@pytest.mark.parametrize("times", [(3.31 + 1e-7, 7.77), (3, 8)])
@pytest.mark.parametrize(
    ("law", "life"),
    [(law, life) for law in LAWS[1:] for life in LIVES] + [("restart", "fixed"), ("restart-once", "fixed")],
)
def test_many_cycles_make_the_renewal_prices_close(law, life, times):
    data = random_problem(7, law, "cost", 2, life, age=2).to_dict()
    problem = load(data | {"jobs": [{"time": time, "count": 60} for time in times]})
    optimum = solve(problem, "exact").value
    assert 0.96 * optimum <= single_machine_bound(problem, Settings(iterations=500)) <= optimum * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "jobs", "gap"), [("Condition", 14, 1e-4), ("HiddenCondition", 10, 3e-4), ("EarlyTardy", 9, 0.12)]
)
def test_priced_jobs_come_close_to_the_optimum(name, jobs, gap):
    problem = draw_problem(name, 0, jobs)
    optimum = highest_optimum(problem)
    assert (1 - gap) * optimum <= single_machine_bound(problem, Settings(iterations=4000)) <= optimum


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("law", LAWS)
def test_with_no_time_left_the_bound_is_weak_and_valid(law, kind):
    problem = random_problem(2, law, kind, 4)
    assert 0 <= single_machine_bound(problem, Settings(deadline=-np.inf)) <= highest_optimum(problem)


def test_a_unit_must_divide_every_time():
    assert common_unit(np.array([0.3, 0.1 + 0.2, 0.5, 0.0]), 0.01) == pytest.approx(0.1)
    assert common_unit(np.array([3.0, 5.0]), 2.0) is None
    assert common_unit(np.array([3.0, 5.0 + 1e-9]), 0.01) is None


def test_the_ascent_finds_the_top_of_a_sharp_ridge():
    top, weights = np.arange(8.0), 3.0 ** np.arange(8)

    def relaxed(prices):
        return 5 - weights @ np.abs(prices - top), -weights * np.sign(prices - top)

    assert ascend(relaxed, np.zeros(8), np.ones(8), 1000, Settings())[0] == pytest.approx(5, abs=1e-3)
