"""The dispatch rules `edd`, `wspt` and `atc`."""

import math

import pytest
from shop_cases import NEVER_FAILS, shop

import maintgym
from maintgym.engine.generators import draw_problem

RULES = ("edd", "wspt", "atc")
JOBS = [
    {"time": 8, "due": 9, "weight": 1},
    {"time": 2, "due": 30, "weight": 2},
    {"time": 3, "due": 12, "weight": 9},
]


def order(solution):
    return " ".join(("PM " if step.pm else "") + step.job for step in solution.plan)


@pytest.mark.parametrize(
    ("rule", "expected"), [("edd", "J1 J3 J2"), ("wspt", "J3 J2 J1"), ("atc", "J3 J1 J2")]
)
def test_each_rule_has_its_priority(rule, expected):
    params = {"lookahead": 1} if rule == "atc" else {}
    assert order(maintgym.solve(shop(JOBS, objective="tardiness"), rule, params=params)) == expected


def test_atc_keeps_a_family_together_and_waits_for_an_urgent_job():
    jobs = [{"time": 2, "due": 0, "family": family, "setup": 5} for family in "ABAB"]
    assert order(maintgym.solve(shop(jobs, objective="tardiness"), "atc")) == "J1 J3 J2 J4"
    jobs = [{"time": 10, "due": 100}, {"time": 2, "release": 1, "due": 3, "weight": 5}]
    assert maintgym.solve(shop(jobs, objective="tardiness"), "atc").value == 0


@pytest.mark.parametrize("rule", RULES)
def test_a_pm_goes_into_idle_time(rule):
    machine = NEVER_FAILS | {"pm_time": 50, "age": 9, "lifetime": {"kind": "fixed", "life": 10}}
    found = maintgym.solve(shop([{"time": 5, "release": 60}], [machine]), rule)
    assert (order(found), found.value) == ("PM J1", 65)


@pytest.mark.parametrize("rule", RULES)
def test_the_value_is_true_in_and_out_of_the_environment_and_tuning_helps(rule):
    problem = draw_problem("Shop", 1, 10)
    found = maintgym.solve(problem, rule)
    through_observations = maintgym.simulate(
        problem, lambda seen, mask: found.policy(seen, mask), 150, seed=4
    )
    assert through_observations.mean == pytest.approx(maintgym.simulate(problem, found, 150, seed=4).mean)
    again = maintgym.simulate(problem, found, 50_000, seed=9)
    assert found.value == pytest.approx(again.mean, abs=4 * (found.stderr + again.stderr))
    without_pm = maintgym.solve(problem, rule, params={"threshold": "inf"})
    assert maintgym.evaluate(problem, without_pm).pms == 0
    assert found.value < without_pm.value


@pytest.mark.parametrize("value", [0, -1, "soon", math.nan])
def test_a_bad_parameter_is_named(value):
    with pytest.raises(maintgym.InputError, match="threshold must be a positive number"):
        maintgym.solve("shop-5", "edd", params={"threshold": value})
