"""The problems that the environments draw."""

import numpy as np
import pytest
from scipy import stats

from maintgym.engine.generators import draw_problem


@pytest.mark.parametrize(
    ("name", "key", "low", "high"),
    [
        ("EarlyTardy", "time", 1, 20),
        ("EarlyTardy", "early", 1, 10),
        ("EarlyTardy", "late", 1, 15),
        ("RestartCost", "time", 1, 100),
        ("Completion", "time", 10, 60),
        ("Makespan", "time", 10, 60),
        ("ParallelRepair", "time", 10, 60),
        ("ParallelRestart", "time", 1, 50),
    ],
)
def test_drawn_numbers_are_uniform_with_both_ends(name, key, low, high):
    values, counts = np.unique(
        [getattr(job, key) for job in draw_problem(name, 0, 4000).jobs], return_counts=True
    )
    assert values.tolist() == list(range(low, high + 1))
    assert stats.chisquare(counts).pvalue > 1e-3


def test_normal_times_ages_and_due_dates_are_drawn_as_documented():
    times = np.array([job.time for job in draw_problem("Condition", 0, 10_000).jobs])
    assert (times % 1 == 0).all()
    spread = times + np.random.default_rng(0).uniform(-0.5, 0.5, len(times))
    assert stats.kstest(spread, stats.norm(150, 20).cdf).pvalue > 1e-3
    assert {draw_problem("Makespan", seed, 1).machines[0].age for seed in range(400)} == set(range(41))
    for seed in range(20):
        problem = draw_problem("EarlyTardy", seed)
        assert problem.objective.due_date == 2 * sum(job.time for job in problem.jobs) // 5
