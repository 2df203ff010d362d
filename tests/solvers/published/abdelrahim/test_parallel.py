import numpy as np
import pytest
from parallel_cases import REPAIR, RESTART, brute_force, finishes, in_unit, problem_of, random_problem

from maintgym.base.errors import TooLargeError
from maintgym.model.problem import built_in
from maintgym.solvers.bounds.preemptive import balanced_loads
from maintgym.solvers.plans.parallel_plan import solve_parallel_exactly
from maintgym.solvers.published.abdelrahim.branch_and_bound import BRANCH_AND_BOUND
from maintgym.solvers.published.abdelrahim.first_fit import FIRST_FIT
from maintgym.solvers.published.abdelrahim.separate import SEPARATE
from maintgym.solvers.shared.method import Settings


@pytest.mark.parametrize(
    ("name", "bound"), [("parallel-6", 138.637), ("parallel-43", 524.018), ("parallel-44", 621.937)]
)
def test_first_fit_reports_the_preemptive_bound_and_its_true_value(name, bound):
    answer = FIRST_FIT.run(built_in(name), Settings())
    assert answer.lower_bound == pytest.approx(bound, abs=5e-4)
    assert answer.value == pytest.approx(finishes(built_in(name), answer.policy).max())
    assert bound < answer.value < 1.015 * bound


def test_the_balanced_loads_are_those_of_the_thesis():
    assert balanced_loads(built_in("parallel-6"))[1] == pytest.approx([122.41, 108.59], abs=5e-3)


def test_first_fit_gives_the_tables_of_the_thesis_before_swaps():
    small = FIRST_FIT.run(built_in("parallel-6"), Settings())
    assert finishes(built_in("parallel-6"), small.policy) == pytest.approx([138.6260, 139.6919], abs=5e-5)
    large = FIRST_FIT.run(built_in("parallel-44"), Settings())
    # Table 5.11 has 636.4 for the same jobs on the last machine, whose batches the thesis does not optimise.
    assert 636 < large.details["before_swaps"] < 636.4
    assert large.value < 630


def test_first_fit_does_not_depend_on_the_unit():
    problem = built_in("parallel-44")
    value = FIRST_FIT.run(problem, Settings()).value
    assert FIRST_FIT.run(in_unit(problem, 1 / 60), Settings()).value == pytest.approx(value / 60)


def test_first_fit_batches_large_machines_of_any_life():
    machines = [REPAIR, REPAIR | {"lifetime": {"kind": "exponential", "mean": 80}}]
    problem = problem_of(np.random.default_rng(0).uniform(5, 60, 80), machines)
    answer = FIRST_FIT.run(problem, Settings())
    assert answer.lower_bound < finishes(problem, answer.policy).max() < 1.01 * answer.lower_bound


def test_separate_balances_nominal_work_and_then_runs_the_shortest_first():
    plan = SEPARATE.run(built_in("parallel-6"), Settings()).policy
    first, second = ([(s.job, s.pm) for s in plan if s.machine == name] for name in ("M1", "M2"))
    assert first == [("J5", False), ("J4", False), ("J1", True)]  # 25 + 39 passes 49.3
    assert second == [("J6", False), ("J3", False), ("J2", True)]


@pytest.mark.parametrize("machines", [2, 3])
def test_branch_and_bound_equals_brute_force_in_value_and_in_spread(machines):
    for seed in range(15):
        problem = random_problem(seed, 5 if seed < 4 else 4, ["minimal_repair"] * machines)
        answer = BRANCH_AND_BOUND.run(problem, Settings())
        ends = finishes(problem, answer.policy)
        assert answer.proved
        assert (ends.max(), ends.min()) == pytest.approx(brute_force(problem), rel=1e-10), seed


def test_no_node_bound_cuts_off_the_optimum_of_larger_problems():
    for seed in range(40):
        problem = random_problem(seed, 11, ["minimal_repair"] * (2 + seed % 4), ageing=seed % 2)
        found = finishes(problem, BRANCH_AND_BOUND.run(problem, Settings()).policy)
        exact = finishes(problem, solve_parallel_exactly(problem, Settings()).policy)
        assert (found.max(), found.min()) == pytest.approx((exact.max(), exact.min()), rel=1e-10), seed


def test_branch_and_bound_beyond_its_reach_refuses_or_with_a_limit_proves_nothing():
    with pytest.raises(TooLargeError):
        BRANCH_AND_BOUND.run(built_in("parallel-44"), Settings())
    assert not BRANCH_AND_BOUND.run(built_in("parallel-44"), Settings(deadline=1e18)).proved


@pytest.mark.parametrize("method", [SEPARATE, FIRST_FIT, BRANCH_AND_BOUND])
def test_a_restart_machine_does_not_fit(method):
    assert method.scope.needs(built_in("parallel-6")) is None
    assert "minimal_repair" in method.scope.needs(problem_of([1, 2], [REPAIR, RESTART]))
