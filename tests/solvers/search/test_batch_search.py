import numpy as np
import pytest
from parallel_cases import COST, REPAIR, RESTART, brute_force, finishes, problem_of, random_problem

from maintgym.model.problem import built_in
from maintgym.solvers.bounds.parallel_machines import parallel_bound
from maintgym.solvers.bounds.preemptive import preemptive_bound
from maintgym.solvers.methods.best_parallel import best_parallel
from maintgym.solvers.plans.minimal_repair_plan import solve_batches
from maintgym.solvers.plans.parallel_plan import solve_parallel_exactly
from maintgym.solvers.published.abdelrahim.first_fit import FIRST_FIT
from maintgym.solvers.search.batch_search import search_plan
from maintgym.solvers.shared.method import Settings

MIXED = ["restart", "minimal_repair", "restart"]


def test_the_search_beats_the_thesis():
    problem = built_in("parallel-44")
    value = finishes(problem, search_plan(problem, Settings(iterations=200_000), [])).max()
    assert preemptive_bound(problem) < parallel_bound(problem, Settings()) < value <= 625.79


def test_best_proves_what_fits():
    answer = best_parallel(built_in("restart-parallel-6"), Settings())
    assert (answer.proved, answer.value) == (True, pytest.approx(105.6062, abs=5e-5))


def test_the_search_finds_the_optimum_of_small_problems():
    for seed in range(10):
        problem = random_problem(seed, 7, MIXED)
        found = finishes(problem, search_plan(problem, Settings(iterations=10_000), [])).max()
        assert found == pytest.approx(solve_parallel_exactly(problem, Settings()).value, rel=1e-4), seed


@pytest.mark.parametrize("wear", ["restart", "minimal_repair"])
@pytest.mark.parametrize("objective", ["makespan", COST], ids=["makespan", "cost"])
def test_the_search_serves_one_machine(wear, objective):
    for seed in range(10):
        problem = random_problem(seed, 4, [wear], objective)
        found = finishes(problem, search_plan(problem, Settings(iterations=2000), []))[0]
        assert found == pytest.approx(brute_force(problem)[0], rel=1e-9, abs=1e-9), seed


def test_the_search_is_never_worse_than_a_start():
    problem = built_in("makespan-10")
    optimal = solve_batches(problem, Settings())
    alone, started = (
        search_plan(problem, Settings(iterations=0), starts) for starts in ([], [optimal.policy])
    )
    assert finishes(problem, started)[0] == pytest.approx(optimal.value)
    assert finishes(problem, alone)[0] > optimal.value + 0.1


def test_best_is_never_worse_than_first_fit():
    problem = built_in("parallel-44")
    assert (
        best_parallel(problem, Settings(iterations=0)).value
        <= FIRST_FIT.run(problem, Settings()).value + 1e-9
    )


def test_the_value_is_that_of_the_plan_and_a_seed_repeats_it():
    problem = random_problem(1, 60, MIXED, ageing=True)
    first, again, other = (best_parallel(problem, Settings(iterations=200, seed=seed)) for seed in (3, 3, 4))
    assert first.policy == again.policy != other.policy
    assert first.value == pytest.approx(finishes(problem, first.policy).max(), rel=1e-12)


def test_a_passed_deadline_still_gives_a_plan_and_a_bound():
    problem = random_problem(2, 300, MIXED * 4)
    answer = best_parallel(problem, Settings(deadline=0.0))
    assert 0 < answer.lower_bound < finishes(problem, answer.policy).max()


def test_meeting_the_bound_ends_the_search_with_a_proof():
    problem = problem_of(list(range(1, 49)), [RESTART | {"lifetime": "none", "count": 4}])
    answer = best_parallel(problem, Settings(iterations=10**12))
    assert (answer.proved, answer.value) == (True, 294)


def test_prices_see_that_long_jobs_cannot_be_divided():
    # Each job is four intervals long and gets a batch to itself.
    problem = problem_of([{"time": 200, "count": 6}], [REPAIR | {"count": 2}])
    optimum = 3 * (200 + 15 * (200 / 90) ** 2.5) + 2 * 5
    assert preemptive_bound(problem) < 0.8 * optimum
    assert parallel_bound(problem, Settings()) == pytest.approx(optimum)


def test_five_hundred_jobs_on_twenty_machines_come_close_to_the_bound():
    random = np.random.default_rng(0)
    lives = [{"kind": "weibull", "shape": 2.2, "scale": scale} for scale in random.uniform(40, 100, 20)]
    problem = problem_of(random.uniform(10, 60, 500), [REPAIR | {"lifetime": life} for life in lives])
    found = finishes(problem, search_plan(problem, Settings(iterations=3000), [])).max()
    assert 1 < found / parallel_bound(problem, Settings()) < 1.005
