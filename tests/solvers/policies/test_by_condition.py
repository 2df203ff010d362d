"""The blocks of the condition recursion, its edge sizes, and its short cut to the nominal plan."""

import itertools

import numpy as np
import pytest
from brute_force import OBJECTIVES, BruteForce, changed, random_problem

from maintgym import Problem, solve
from maintgym.base.limits import MAX_CONDITIONS
from maintgym.evaluation.plans_of_policies import _path_of
from maintgym.solvers.policies import by_condition


@pytest.mark.parametrize("block", [1, 12, 32])
@pytest.mark.parametrize("kind", OBJECTIVES[:3])
@pytest.mark.parametrize("seed", range(2))
def test_a_table_of_many_blocks_equals_brute_force(monkeypatch, seed, kind, block):
    monkeypatch.setattr(by_condition, "_BLOCK", block)
    problem = random_problem(seed, "condition", kind, 5)
    assert solve(problem, "exact").value == pytest.approx(BruteForce(problem).optimum(), rel=1e-10)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(
    ("jobs", "conditions"), [*itertools.product(range(1, 6), (1, 2, 3)), (3, MAX_CONDITIONS)]
)
def test_the_smallest_and_widest_tables_equal_brute_force(jobs, conditions, tied):
    seed = 7 * jobs + conditions
    problem = random_problem(seed, "condition", OBJECTIVES[seed % 3], jobs, conditions=conditions)
    if tied:
        times = [2 + job % 2 for job in range(jobs)]
        problem = Problem.from_dict(changed(problem, pm_time=0).to_dict() | {"jobs": times})
    brute, solution = BruteForce(problem), solve(problem, "exact")
    assert solution.value == pytest.approx(brute.optimum(), rel=1e-10)
    assert solution.plan == _path_of(problem, solution.policy)
    if jobs <= 3:
        assert solve(problem, "exact", frozen=True).value == pytest.approx(brute.best_plan(), rel=1e-10)


@pytest.mark.parametrize("method", ["exact", "best-pm"])
@pytest.mark.parametrize("machine", [{}, {"hidden": True, "noise": 0.15}])
@pytest.mark.parametrize("seed", range(2))
def test_the_nominal_plan_is_the_path_that_the_policy_takes(seed, machine, method):
    problem = random_problem(seed, "condition", "completion", 6, pm_time=0.1, condition=1, **machine)
    solution = solve(problem, method)
    assert any(step.pm for step in solution.plan)
    assert solution.plan == _path_of(problem, solution.policy)


def test_among_equal_choices_the_nominal_plan_takes_the_first_job_and_no_pm():
    machine = {"wear": "condition", "pm_time": 0, "slowdown": [1.1]}
    machine |= {"transitions": [[1]], "transitions_after_pm": [[1]]}
    times = np.linspace(0.7, 0.1, 9).tolist()
    problem = Problem.from_dict({"jobs": times, "objective": "makespan", "machines": [machine]})
    plan = solve(problem, "exact").plan
    assert [(step.job, step.pm) for step in plan] == [(job.name, False) for job in problem.jobs]
