"""The compiled lifetime functions against scipy."""

import numpy as np
import pytest
from brute_force import distribution
from scipy import integrate

from maintgym.model import hazard
from maintgym.model.laws.restart import RestartMachine
from maintgym.model.machine import law_of

LIVES = [
    {"kind": "weibull", "shape": 7, "scale": 100},
    {"kind": "weibull", "shape": 0.6, "scale": 30},
    {"kind": "weibull", "mean": 150, "cv": 0.3},
    {"kind": "gamma", "shape": 4, "scale": 10},
    {"kind": "gamma", "shape": 0.4, "scale": 90},
    {"kind": "gamma", "mean": 60, "cv": 0.13},
    {"kind": "lognormal", "mean": 50, "cv": 0.7},
    {"kind": "exponential", "mean": 45},
]


def life_and_peer(table):
    machine = RestartMachine(pm_time=1, repair_time=1, lifetime=table)
    return law_of(machine)["life"], distribution(machine.lifetime)


@pytest.mark.parametrize("age", [0.0, 0.37, 20.0, 61.5, 140.0])
@pytest.mark.parametrize("table", LIVES, ids=str)
def test_hazard_risk_and_failure_time_equal_scipys(table, age):
    life, peer = life_and_peer(table)
    assert hazard.cumulative_hazard(life, age) == pytest.approx(-peer.logsf(age), rel=1e-9, abs=1e-14)
    survives, lost = hazard.risk(life, age, 13.0)
    assert survives == pytest.approx(np.exp(peer.logsf(age + 13) - peer.logsf(age)), rel=1e-9)
    expected = integrate.quad(
        lambda at: (at - age) * np.exp(peer.logpdf(at) - peer.logsf(age)), age, age + 13
    )[0]
    assert lost == pytest.approx(expected, rel=1e-6, abs=1e-11)
    if survives < 1 - 1e-9:
        built_up = peer.logsf(age) - peer.logsf(age + 5.3)
        assert hazard.time_to_hazard(life, age, built_up, 13.0) == pytest.approx(5.3, rel=1e-5)


@pytest.mark.parametrize("table", LIVES, ids=str)
def test_a_machine_far_past_its_life_has_finite_risks(table):
    survives, lost = hazard.risk(life_and_peer(table)[0], 1e7, 13.0)
    assert 0 <= survives < 1
    assert 0 <= lost <= 13
