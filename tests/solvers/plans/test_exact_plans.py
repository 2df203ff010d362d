from itertools import permutations

import numpy as np
import pytest
from parallel_cases import REPAIR, RESTART, brute_force, finishes, problem_of, random_problem

from maintgym.base.errors import TooLargeError
from maintgym.evaluation.plan_exact import expected_steps
from maintgym.model.machine import law_of
from maintgym.model.problem import built_in, tariff_of
from maintgym.solvers.bounds.parallel_machines import parallel_bound
from maintgym.solvers.plans.parallel_plan import solve_parallel_exactly
from maintgym.solvers.plans.partitions import Subsets
from maintgym.solvers.plans.restart_orders import best_orders
from maintgym.solvers.shared.method import Settings

MIXES = {
    "repair": ["minimal_repair"] * 2,
    "restart": ["restart"] * 2,
    "mixed": ["restart", "minimal_repair", "restart"],
    "four": ["minimal_repair", "restart", "minimal_repair", "minimal_repair"],
}


@pytest.mark.parametrize(("name", "optimum"), [("parallel-6", 139.6919), ("restart-parallel-6", 105.6062)])
def test_the_reference_optima_are_proved(name, optimum):
    answer = solve_parallel_exactly(built_in(name), Settings())
    assert answer.proved
    assert answer.value == pytest.approx(optimum, abs=5e-5)


@pytest.mark.parametrize("mix", MIXES)
def test_exact_equals_brute_force_in_value_and_in_spread(mix):
    for seed in range(15):
        problem = random_problem(seed, 5 if seed < 4 else 4, MIXES[mix])
        ends = finishes(problem, solve_parallel_exactly(problem, Settings()).policy)
        assert (ends.max(), ends.min()) == pytest.approx(brute_force(problem), rel=1e-10), seed


@pytest.mark.parametrize("mix", MIXES)
def test_the_bound_is_never_above_the_optimum(mix):
    for seed in range(30 if mix == "repair" else 4):
        problem = random_problem(seed, 10 - seed % 8, MIXES[mix])
        optimum = solve_parallel_exactly(problem, Settings()).value
        assert 0.3 * optimum < parallel_bound(problem, Settings()) <= optimum * (1 + 1e-12), seed


def test_the_adaptive_bound_keeps_the_best_order():
    for seed in range(30):
        problem = random_problem(seed, 6, ["restart"])
        law, times = law_of(problem.machines[0].model_copy(update={"pm_time": 1e9})), tariff_of(problem).times
        opening, _ = best_orders(law, Subsets(times), 1e4, Settings())
        no_pms = np.zeros(6, np.int64)
        least = min(expected_steps(law, order, no_pms)[0].sum() for order in np.array([*permutations(times)]))
        assert times.sum() + opening.overheads[-1] == pytest.approx(least, rel=1e-8), seed


def test_a_bad_machine_stays_empty():
    hopeless = REPAIR | {"lifetime": {"kind": "exponential", "mean": 0.1}}
    plan = solve_parallel_exactly(problem_of([10, 20, 30], [hopeless, RESTART]), Settings()).policy
    assert {step.machine for step in plan} == {"M2"}


def test_with_no_time_the_plan_is_not_called_proved():
    answer = solve_parallel_exactly(built_in("parallel-6"), Settings(deadline=0.0))
    assert not answer.proved
    assert answer.lower_bound <= 139.6919 <= finishes(built_in("parallel-6"), answer.policy).max() + 5e-5


def test_a_large_problem_is_refused():
    with pytest.raises(TooLargeError, match="memory"):
        solve_parallel_exactly(built_in("parallel-44"), Settings())
