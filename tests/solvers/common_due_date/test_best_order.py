import csv
import itertools
import math

import numpy as np
import pytest

from maintgym import Problem, simulate, solve
from maintgym.model.problem import built_in, tariff_of
from maintgym.solvers.common_due_date import proved_sides
from maintgym.solvers.common_due_date.best_order import best_due_order, due_order_bound
from maintgym.solvers.common_due_date.relaxation import relax
from maintgym.solvers.common_due_date.sides import due_jobs, schedule
from maintgym.solvers.shared.method import Settings


def problem_of(table, due, free_start, **machine):
    return Problem.from_dict(
        {
            "jobs": [
                dict(zip(("time", "early", "late"), row, strict=True)) for row in np.array(table).tolist()
            ],
            "objective": {"kind": "earliness_tardiness", "due_date": due, "free_start": free_start},
            "machines": [{"wear": "restart", "pm_time": 1, "repair_time": 1, "lifetime": "none", **machine}],
        }
    )


def drawn(seed, size):
    """Real times, some weights zero, and a due date from before the first job to after the last."""
    generator = np.random.default_rng(seed)
    table = generator.uniform(0.3, 12, (size, 3))
    table[:, 1:] *= generator.random((size, 2)) > 0.15
    return table, generator.uniform(0, 1.2) * table[:, 0].sum()


def cost_of(table, due, orders, starts):
    times, early, late = np.moveaxis(table[orders], -1, 0)
    ends = np.cumsum(times, axis=-1) + starts
    return (early * np.maximum(due - ends, 0) + late * np.maximum(ends - due, 0)).sum(axis=-1)


def brute_force(table, due, free_start):
    orders = np.array(list(itertools.permutations(range(len(table)))))
    on_time = np.maximum(due - np.cumsum(table[orders, 0], axis=1), 0).T[..., None]
    return min(cost_of(table, due, orders, starts).min() for starts in [0, *(on_time if free_start else [])])


@pytest.mark.parametrize("free_start", [False, True])
def test_small_problems_equal_brute_force(free_start):
    for seed in range(120):
        table, due = drawn(seed, 1 + seed % 6)
        order, start, cost, proved = best_due_order(problem_of(table, due, free_start), Settings())
        assert proved and (free_start or start == 0) and sorted(order) == list(range(len(table)))
        assert cost == pytest.approx(cost_of(table, due, order, start), abs=1e-9)
        assert cost == pytest.approx(brute_force(table, due, free_start), abs=1e-9)


@pytest.mark.parametrize("free_start", [False, True])
def test_the_recursion_over_time_equals_the_search_over_subsets(free_start):
    for seed in range(90):
        generator = np.random.default_rng(seed)
        times, each = generator.integers(1, 25, 10) * 0.7, generator.uniform(1, 9, 10)
        weights = ([1] * 10, [1] * 10), ([2.5] * 10, [0.6] * 10), (each, each)
        table, due = np.column_stack([times, *weights[seed % 3]]), generator.uniform(0.15, 0.95) * times.sum()
        jobs = due_jobs(tariff_of(problem_of(table, due, free_start)), free_start)
        by_time, by_subsets = proved_sides.by_recursion(jobs, math.inf), proved_sides.by_subsets(jobs)
        assert schedule(jobs, by_time)[2] == pytest.approx(schedule(jobs, by_subsets)[2])


def test_the_recursion_proves_hundreds_of_jobs_but_only_where_it_applies():
    table = np.random.default_rng(0).integers(1, 20, (300, 3)).astype(float)
    assert (
        proved_sides.by_recursion(due_jobs(tariff_of(problem_of(table, 700, True)), True), math.inf) is None
    )
    table[:, 1:] = 1
    problem = problem_of(table, 700, False)
    _, _, cost, proved = best_due_order(problem, Settings(iterations=0))
    bound = relax(due_jobs(tariff_of(problem), False), math.inf)[0]
    assert proved and bound <= cost <= 1.001 * bound


@pytest.mark.parametrize("free_start", [False, True])
def test_the_local_search_finds_the_optimum_and_the_relaxation_stays_below(free_start, monkeypatch):
    problems = [problem_of(*drawn(seed, 14), free_start) for seed in range(30)]
    optima = [best_due_order(problem, Settings())[2] for problem in problems]
    monkeypatch.setattr(proved_sides, "MAX_SUBSET_JOBS", 0)
    for problem, optimum in zip(problems, optima, strict=True):
        assert best_due_order(problem, Settings(iterations=300))[2] == pytest.approx(optimum)
        assert relax(due_jobs(tariff_of(problem), free_start), math.inf)[0] <= optimum + 1e-9
        assert due_order_bound(problem) <= optimum + 1e-9


def test_the_bound_allows_idling_even_when_the_start_is_fixed():
    table = [[2, 1, 1], [3, 1, 1]]
    assert best_due_order(problem_of(table, 50, False), Settings())[2] == 47 + 45
    assert due_order_bound(problem_of(table, 50, False)) == 2


def test_a_large_search_repeats_by_seed_comes_near_its_bound_and_answers_with_no_time_left():
    table = np.random.default_rng(1).uniform(1, 20, (400, 3))
    problem = problem_of(table, 0.3 * table[:, 0].sum(), True)
    first, again = (best_due_order(problem, Settings(iterations=1000, seed=4)) for _ in range(2))
    assert (first[0] == again[0]).all() and not first[3]
    assert due_order_bound(problem) <= first[2] <= 1.001 * due_order_bound(problem)
    assert sorted(best_due_order(problem, Settings(deadline=0.0))[0]) == list(range(400))


@pytest.mark.parametrize("size", [10, 20, 50, 100])
def test_the_public_instances_reach_their_published_values(public_data, size):
    folder = public_data / "common-due-date"
    numbers = np.array((folder / f"sch{size}.txt").read_text().split(), int)
    tables = numbers[1:].reshape(10, -1)[:, 1:].reshape(10, size, 3)
    rows = [
        row
        for row in csv.DictReader((folder / "bounds.csv").read_text().splitlines())
        if int(row["n"]) == size
    ]
    assert len(rows) == 40
    for row in rows:
        table = tables[int(row["k"]) - 1]
        problem = problem_of(table, int(float(row["h"]) * table[:, 0].sum() + 1e-9), True)
        cost = best_due_order(problem, Settings(iterations=500))[2]
        assert cost == float(row["value"]) if size == 10 else cost <= float(row["value"])


def test_et_dp_has_its_reference_values():
    found = solve(built_in("due-date-erlang"), "et-dp")
    assert [step.job for step in found.plan] == ["J5", "J1", "J3", "J2", "J4"]
    assert (found.details["cost_without_failures"], found.status) == (21, "feasible")
    assert found.value == pytest.approx(34.2758, abs=5e-5 + found.error)
    assert found.claimed == pytest.approx(34.1198, abs=5e-5 + found.error)


@pytest.mark.parametrize("wear", ["restart", "minimal_repair"])
def test_et_dp_with_a_free_start_agrees_with_simulation(wear):
    table = np.random.default_rng(2).uniform(1, 6, (5, 3))
    problem = problem_of(table, 30, True, wear=wear, lifetime={"kind": "weibull", "shape": 3, "scale": 9})
    found = solve(problem, "et-dp")
    sampled = simulate(problem, found, 5000)
    assert found.start > 0 and abs(sampled.mean - found.value) < 4 * sampled.stderr


def test_et_dp_is_called_optimal_only_without_failures_and_with_a_free_start():
    table, due = drawn(3, 5)
    free, fixed = (solve(problem_of(table, due, free_start), "et-dp") for free_start in (True, False))
    assert (free.status, fixed.status) == ("optimal", "feasible")
    assert free.value == pytest.approx(brute_force(table, due, True))
