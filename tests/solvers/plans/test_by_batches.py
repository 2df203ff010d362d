"""Batches by column generation: the bound, the dives and the integer programme."""

import numpy as np
import pytest
from packing_cases import packing_problem, small_batch_problem, triplets, uniform_sizes

from maintgym import evaluate, load, solve
from maintgym.solvers.plans.by_batches import by_batches
from maintgym.solvers.shared.method import Settings


@pytest.mark.parametrize("machines", [1, 2, 3])
def test_the_bound_is_never_above_the_optimum_and_whole_times_reach_it(machines):
    for seed in range(12):
        problem, is_plain = small_batch_problem(seed, machines)
        optimum = solve(problem, "exact").value
        found = by_batches(problem, 1.3 * optimum + 1, Settings(iterations=4000))
        assert found.bound <= optimum * (1 + 1e-9), seed
        if is_plain:
            assert found.bound == pytest.approx(optimum) == evaluate(problem, found.plan).value, seed


@pytest.mark.parametrize("problem", [uniform_sizes(120, 0), triplets(60, 0)], ids=["uniform", "triplets"])
def test_bin_packing_is_proved(problem):
    solution = solve(problem, iterations=20_000, time_limit=600)
    work = sum(job.time for job in problem.jobs)
    assert solution.status == "optimal"
    assert solution.value == work + np.ceil(work / problem.machines[0].lifetime.life) - 1


def test_the_bound_on_bins_can_exceed_the_work_over_the_life():
    # No three fit together, so 41 need 21 bins, where their work would fill 15.
    problem = packing_problem(34 + np.arange(41) / 7**0.5 / 10, 100)
    solution = solve(problem, iterations=2000, time_limit=600)
    assert (solution.status, sum(step.pm for step in solution.plan)) == ("optimal", 20)


def test_parallel_43_is_proved():
    solution = solve(load("parallel-43"), iterations=60_000, time_limit=600)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(526.2685, abs=5e-5))
    assert evaluate(load("parallel-43"), solution.plan).value == pytest.approx(solution.value)
