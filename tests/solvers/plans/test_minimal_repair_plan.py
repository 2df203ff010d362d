import numpy as np
import pytest
from parallel_cases import COST, REPAIR, brute_force, finishes, problem_of, random_problem

from maintgym.base.errors import TooLargeError
from maintgym.model.problem import built_in
from maintgym.solvers.bounds.preemptive import preemptive_bound
from maintgym.solvers.plans import minimal_repair_plan
from maintgym.solvers.plans.minimal_repair_plan import solve_batches
from maintgym.solvers.shared.method import Settings


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("makespan-10", 405.0172), ("completion-4", 361.5592), ("completion-not-spt", 863.0722)],
)
def test_the_reference_optima_are_proved(name, optimum):
    answer = solve_batches(built_in(name), Settings())
    assert answer.proved
    assert answer.value == pytest.approx(optimum, abs=5e-5)


@pytest.mark.parametrize(
    "objective", ["makespan", "completion", COST], ids=["makespan", "completion", "cost"]
)
def test_batches_equal_brute_force_and_the_bound_is_below(objective):
    for seed in range(24):
        problem = random_problem(seed, 5 if seed < 8 else 4, ["minimal_repair"], objective)
        answer, optimum = solve_batches(problem, Settings()), brute_force(problem)[0]
        assert finishes(problem, answer.policy)[0] == pytest.approx(optimum, rel=1e-10, abs=1e-10), seed
        bound = preemptive_bound(problem)
        assert bound is None if objective == "completion" else bound <= optimum * (1 + 1e-12) + 1e-12


@pytest.mark.parametrize(
    "objective", ["makespan", "completion", COST], ids=["makespan", "completion", "cost"]
)
def test_pruning_never_changes_the_optimum(objective, monkeypatch):
    problems = [random_problem(seed, 13, ["minimal_repair"], objective) for seed in range(25)]
    pruned = [solve_batches(problem, Settings()).value for problem in problems]
    monkeypatch.setattr(minimal_repair_plan, "largest_batch", lambda *_, **__: np.inf)
    monkeypatch.setattr(minimal_repair_plan, "_FEW_SETS", np.inf)
    monkeypatch.setattr(minimal_repair_plan, "least_overhead", lambda *_: 0.0)
    assert pruned == pytest.approx(
        [solve_batches(p, Settings()).value for p in problems], rel=1e-10, abs=1e-10
    )


def test_a_worn_machine_gets_a_pm_at_the_start():
    plan = solve_batches(problem_of([20, 25], [REPAIR | {"age": 300}]), Settings()).policy
    assert [step.pm for step in plan] == [True, False]


def test_equal_jobs_are_counts_so_hundreds_are_proved():
    problem = problem_of([{"time": 11.5, "count": 150}, {"time": 19.25, "count": 150}], [REPAIR])
    answer = solve_batches(problem, Settings())
    assert answer.proved
    assert preemptive_bound(problem) <= answer.value <= preemptive_bound(problem) * 1.001


def test_too_many_jobs_are_refused_before_any_work():
    problem = problem_of(np.linspace(10, 60, 2000), [REPAIR])
    with pytest.raises(TooLargeError, match=r"memory.*'best'"):
        solve_batches(problem, Settings())


def test_a_passed_deadline_raises():
    with pytest.raises(TimeoutError):
        solve_batches(built_in("makespan-10"), Settings(deadline=0.0))
