from itertools import combinations

import numpy as np
import pytest
from parallel_cases import REPAIR, finishes, in_unit, problem_of, random_problem
from scipy import optimize, stats

from maintgym.base.errors import InputError
from maintgym.model.problem import built_in, tariff_of
from maintgym.solvers.bounds.pm_interval import availability_interval
from maintgym.solvers.bounds.preemptive import preemptive_bound
from maintgym.solvers.methods.registry import method_named
from maintgym.solvers.plans.minimal_repair_plan import solve_batches
from maintgym.solvers.published.abdelrahim.segments import _nearest_sums
from maintgym.solvers.shared.method import Settings


def plan_by(method, problem):
    return method_named(method).run(problem, Settings()).policy


def trial(scale, shape, repair_time, pm_time):
    life = {"kind": "weibull", "shape": shape, "scale": scale}
    machine = REPAIR | {"lifetime": life, "repair_time": repair_time, "pm_time": pm_time}
    return problem_of(tariff_of(built_in("completion-16")).times, [machine], "completion")


@pytest.mark.parametrize(
    ("problem", "method", "printed"),
    [
        (built_in("completion-4"), "pm-procedure", "361.5592"),
        (built_in("completion-4"), "separate", "365.2755"),
        (built_in("makespan-10"), "h1", "405.18"),
        (built_in("makespan-10"), "h2", "405.0172"),
        (built_in("makespan-10"), "separate", "416.8664"),
        (trial(60, 2, 15, 5), "pm-procedure", "4881.9"),
        (trial(100, 2, 15, 5), "pm-procedure", "4424.2"),
        (trial(100, 3, 25, 10), "pm-procedure", "4696.0"),
        (trial(60, 2, 15, 10), "separate", "5333.85"),
    ],
)
def test_the_reference_values_hold(problem, method, printed):
    decimals = len(printed.partition(".")[2])
    assert f"{finishes(problem, plan_by(method, problem))[0]:.{decimals}f}" == printed


def test_the_procedure_makes_the_decisions_of_the_worked_example():
    plan = plan_by("pm-procedure", built_in("completion-4"))
    assert [(step.job, step.pm) for step in plan] == [("J3", True), ("J2", False), ("J4", True), ("J1", True)]


@pytest.mark.parametrize(
    ("life", "law"),
    [
        ({"kind": "weibull", "shape": 2.5, "scale": 90}, stats.weibull_min(2.5, scale=90)),
        ({"kind": "gamma", "shape": 3.5, "scale": 30}, stats.gamma(3.5, scale=30)),
        (
            {"kind": "lognormal", "mean": 100, "cv": 0.3},
            stats.lognorm(np.log(1.09) ** 0.5, scale=100 / 1.09**0.5),
        ),
    ],
)
def test_the_interval_minimises_downtime_as_scipy_finds_it(life, law):
    found = optimize.minimize_scalar(lambda age: (5 - 15 * law.logsf(age)) / age, bounds=(1, 200))
    machine = problem_of([1], [REPAIR | {"lifetime": life}]).machines[0]
    assert availability_interval(machine) == pytest.approx(found.x, rel=1e-5)


@pytest.mark.parametrize("method", ["pm-procedure", "separate", "h1", "h2"])
@pytest.mark.parametrize(
    "life", ["none", {"kind": "exponential", "mean": 9}, {"kind": "gamma", "mean": 9, "cv": 2}]
)
def test_without_wear_the_methods_say_that_no_interval_exists(method, life):
    with pytest.raises(InputError, match=r"no finite PM interval exists for machine 'M1'"):
        plan_by(method, problem_of([3, 4], [REPAIR | {"lifetime": life}]))


def test_the_bound_is_what_tiny_jobs_reach_from_any_age():
    for age in (0, 18, 45, 70, 400):
        problem = problem_of([{"time": 0.25, "count": 520}], [REPAIR | {"age": age}])
        assert solve_batches(problem, Settings()).value - preemptive_bound(problem) == pytest.approx(
            1e-4, abs=1.01e-4
        )


def test_g_and_h_are_the_nearest_sums_on_either_side():
    random = np.random.default_rng(0)
    for _ in range(50):
        sizes, target = np.sort(random.uniform(1, 30, 9))[::-1].copy(), random.uniform(1, 140)
        sums = np.array([sum(items) for size in range(9) for items in combinations(sizes[1:], size)])
        chosen = np.zeros((2, 9), bool)
        assert _nearest_sums(sizes, target, 2**17, chosen) == (sums.max() > target)
        assert sizes[chosen[0]].sum() == pytest.approx(sums[sums <= target].max())
        if sums.max() > target:
            assert sizes[chosen[1]].sum() == pytest.approx(sums[sums > target].min())


@pytest.mark.parametrize("method", ["h1", "h2"])
def test_the_heuristics_lie_a_little_above_the_optimum(method):
    ratios = []
    for seed in range(30):
        problem = random_problem(seed, 9, ["minimal_repair"], ageing=True)
        ratios.append(
            finishes(problem, plan_by(method, problem))[0] / solve_batches(problem, Settings()).value
        )
    assert min(ratios) == pytest.approx(1)
    assert np.mean(ratios) < 1.01


@pytest.mark.parametrize("method", ["pm-procedure", "separate", "h1", "h2"])
def test_the_unit_of_time_does_not_change_a_plan(method):
    problem = problem_of(np.random.default_rng(1).integers(3, 61, 40), [REPAIR | {"age": 18}])
    assert plan_by(method, in_unit(problem, 1 / 60)) == plan_by(method, problem)
    assert plan_by(method, in_unit(problem, 3600)) == plan_by(method, problem)


@pytest.mark.parametrize("method", ["h1", "h2"])
def test_an_age_beyond_the_interval_costs_a_pm_at_the_start(method):
    assert plan_by(method, problem_of([30, 40, 45], [REPAIR | {"age": 80}]))[0].pm


@pytest.mark.parametrize("method", ["pm-procedure", "separate", "h1", "h2"])
def test_a_free_pm_comes_between_all_jobs(method):
    plan = plan_by(method, problem_of([30, 40, 45], [REPAIR | {"pm_time": 0}]))
    assert [step.pm for step in plan] == [False, True, True]
