"""The policy that the prices guide."""

import pytest
from brute_force import changed, random_problem

from maintgym import evaluate, solve
from maintgym.engine.generators import draw_problem
from maintgym.solvers.search.priced_by_age import priced_answer
from maintgym.solvers.shared.method import Settings


@pytest.mark.parametrize("retry_can_fail", [True, False])
def test_it_comes_within_a_percent_of_the_bound_on_many_jobs(retry_can_fail):
    problem = changed(draw_problem("RestartCost", 3, 150), retry_can_fail=retry_can_fail)
    answer, best = priced_answer(problem, Settings(iterations=1000)), solve(problem, iterations=200)
    assert best.lower_bound - 4 * answer.stderr <= answer.value <= 1.01 * best.lower_bound


@pytest.mark.parametrize("life", ["weibull", "lognormal", "exponential", "fixed", "none"])
@pytest.mark.parametrize("law", ["restart", "restart-once"])
def test_its_value_is_true_and_no_better_than_the_optimum(law, life):
    problem = random_problem(4, law, "cost", 7, life)
    answer = priced_answer(problem, Settings(iterations=1000))
    assert answer.value == pytest.approx(evaluate(problem, answer.policy).value)
    assert answer.value >= solve(problem, "exact").value * (1 - 1e-9) - 1e-9
