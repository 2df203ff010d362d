"""The mathematics of the condition fit, against brute force and finite differences."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

from maintgym.files.read_table import ReadOptions
from maintgym.fitting.condition.chain import Chain, climb, expect, gradient, maximise
from maintgym.fitting.condition.checks import forecast
from maintgym.fitting.condition.forward_backward import OPENING, forward_backward
from maintgym.fitting.condition.series import series_of
from maintgym.fitting.condition.simulated_log import VALVE_LOG, simulate_log, valve_machine
from maintgym.fitting.condition.time_log import read_time_log

ROUGH = Chain(
    fatigue=0.48,
    noise=0.07,
    wild=0.02,
    levels=np.array([0.01, 0.15]),
    opening=np.array([0.7, 0.3]),
    transitions=np.array([[[0.6, 0.4], [0.3, 0.7]], [[0.8, 0.2], [0.5, 0.5]]]),
    offsets=np.zeros(1),
)


@pytest.fixture(scope="module")
def series():
    return series_of(read_time_log(pd.read_csv(VALVE_LOG)[:400], ReadOptions()))


@pytest.mark.parametrize("arrival", [[2, 0, 1, 0, 2, 1], [2, 0, 0, 0, 0], [2, 1, 1, 2, 2]])
def test_forward_backward_equals_the_sum_over_all_paths(arrival):
    rng, jobs = np.random.default_rng(0), len(arrival)
    likelihood, opening, matrices = (
        rng.random((jobs, 3)),
        rng.dirichlet(np.ones(3)),
        rng.dirichlet(np.ones(3), (2, 3)),
    )
    smoothed, counts, total = np.zeros((jobs, 3)), np.zeros((2, 3, 3)), 0.0
    for path in product(range(3), repeat=jobs):
        steps = [(kind, path[job - 1], path[job]) for job, kind in enumerate(arrival)]
        chance = np.prod([opening[step[2]] if step[0] == OPENING else matrices[step] for step in steps])
        chance *= likelihood[range(jobs), path].prod()
        total += chance
        smoothed[range(jobs), path] += chance
        for step in steps:
            if step[0] != OPENING:
                counts[step] += chance
    found = forward_backward(likelihood, np.array(arrival), opening, matrices)
    assert found.log_likelihood == pytest.approx(np.log(total))
    assert found.smoothed == pytest.approx(smoothed / total)
    assert found.counts == pytest.approx(counts / total)


def test_the_gradient_is_the_slope_of_the_objective(series):
    slope = gradient(expect(ROUGH, series), series)
    numeric = approx_fprime(ROUGH.vector(), lambda vector: expect(ROUGH.at(vector), series).objective, 1e-8)
    assert slope == pytest.approx(numeric[: len(slope)], rel=1e-3, abs=1e-2)


def test_every_step_climbs_and_the_top_is_flat(series):
    found = expect(ROUGH, series)
    for _ in range(5):
        before, found = found, expect(maximise(found, series), series)
        assert found.objective > before.objective
    top, converged = climb(ROUGH, series, rounds=100, tolerance=1e-9)
    assert converged
    assert np.abs(gradient(top, series)).max() < 0.05


def test_running_out_of_rounds_is_not_convergence(series):
    assert not climb(ROUGH, series, rounds=1, tolerance=1e-9).converged


def test_a_forecast_sees_neither_its_job_nor_any_later(series):
    changed = replace(series, log_time=series.log_time + 0.15 * (np.arange(400) >= 120))
    before, after = (forecast(expect(ROUGH, one), one) for one in (series, changed))
    assert after[:121] == pytest.approx(before[:121], rel=1e-12)
    assert after[121] != pytest.approx(before[121], rel=1e-4)


def test_the_shipped_log_is_what_the_simulator_gives():
    pd.testing.assert_frame_equal(pd.read_csv(VALVE_LOG), simulate_log(valve_machine()), check_dtype=False)
    assert VALVE_LOG.stat().st_size < 150_000
