from itertools import product

import numpy as np
import pytest
from parallel_cases import COST, REPAIR, RESTART, problem_of, random_machine
from scipy import integrate, stats

from maintgym.base.errors import InputError, TooLargeError
from maintgym.evaluation.plan_exact import machine_costs
from maintgym.evaluation.restart_formulas import by_formula
from maintgym.model.plan import plan_from, sequences_of
from maintgym.model.problem import built_in


def in_order(problem, pms=None):
    return plan_from(problem, [(range(len(problem.jobs)), pms or [0] * len(problem.jobs))])


@pytest.mark.parametrize(
    ("formula", "value"), [("enumerate", 799.6415), ("cut", 622.4884), ("pol", 811.9862)]
)
def test_the_reference_values_hold(formula, value):
    problem = built_in("restart-10")
    assert by_formula(problem, in_order(problem), formula)[0] == pytest.approx(value, abs=5e-5)


@pytest.mark.parametrize(("count", "objective"), [(1, COST), (3, "makespan")])
def test_enumeration_equals_the_exact_evaluation_and_cut_is_never_above(count, objective):
    random = np.random.default_rng(0)
    for _ in range(30):
        machines = [random_machine(random, "restart") | {"retry_can_fail": False} for _ in range(count)]
        problem, owners = (
            problem_of(random.uniform(2, 55, 11), machines, objective),
            random.integers(count, size=11),
        )
        shares = [np.flatnonzero(owners == machine) for machine in range(count)]
        plan = plan_from(problem, [(jobs, random.random(len(jobs)) < 0.3) for jobs in shares])
        costs, failures = machine_costs(problem, sequences_of(problem, plan)).T
        assert by_formula(problem, plan, "enumerate") == pytest.approx(
            (costs.max(), failures.sum()), abs=1e-9
        )
        assert by_formula(problem, plan, "cut")[0] <= costs.max() + 1e-9


def test_cut_equals_a_listing_of_the_scenarios_that_it_keeps():
    times, pms, life = [40.5, 31, 28.25, 44, 12, 20], [0, 0, 0, 0, 1, 0], stats.weibull_min(2.5, scale=90)
    kept = round(143.75 / life.mean()) + 1 + round(32 / life.mean()) + 1
    expected = sum(times) + 5
    for fails in product((0, 1), repeat=6):
        age, chance, extra = 7.5, float(sum(fails) <= kept), 0.0
        for time, pm, failed in zip(times, pms, fails, strict=True):
            age *= 1 - pm
            mass = life.sf(age) - life.sf(age + time)
            chance *= mass / life.sf(age) if failed else 1 - mass / life.sf(age)
            if failed:
                area = integrate.fixed_quad(life.sf, age, age + time, n=40)[0]
                extra, age = extra + 15 + (area - time * life.sf(age + time)) / mass, 0.0
            age += time
        expected += chance * extra
    problem = problem_of(times, [RESTART | {"age": 7.5}])
    assert kept < 6
    assert by_formula(problem, in_order(problem, pms), "cut")[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("problem", "formula", "message"),
    [
        (problem_of([1, 2], [REPAIR]), "cut", "wear 'restart'"),
        (built_in("cost-8"), "pol", "retry_can_fail = false"),
        (problem_of([1, 2], [RESTART], "completion"), "enumerate", "not 'completion'"),
        (built_in("restart-10"), "poll", "did you mean 'pol'"),
    ],
)
def test_a_formula_that_does_not_apply_says_why(problem, formula, message):
    with pytest.raises(InputError, match=message):
        by_formula(problem, in_order(problem), formula)


@pytest.mark.parametrize(("formula", "jobs"), [("enumerate", 40), ("cut", 5000)])
def test_what_would_not_end_soon_is_refused(formula, jobs):
    problem = problem_of([{"time": 50, "count": jobs}], [RESTART])
    with pytest.raises(TooLargeError, match="'exact'"):
        by_formula(problem, in_order(problem), formula)
