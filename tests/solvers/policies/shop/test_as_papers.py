"""Shops that are the papers' problems in other words."""

import pickle

import numpy as np
import pytest
from shop_cases import shop, variant
from shop_walks import random_states

import maintgym
from maintgym.solvers.bounds.single_machine import single_machine_bound
from maintgym.solvers.methods import exact
from maintgym.solvers.policies.shop.as_papers import as_papers_problem, in_shop
from maintgym.solvers.policies.shop.by_search import solve_by_search
from maintgym.solvers.published.catalogue import PUBLISHED
from maintgym.solvers.shared.method import Settings
from maintgym.solvers.shared.valued import valued

REPAIRED = {
    "wear": "minimal_repair",
    "pm_time": 2,
    "repair_time": 6,
    "age": 7,
    "lifetime": {"kind": "weibull", "shape": 2.5, "scale": 20},
}
SLOWING = maintgym.load("shop-5").to_dict()["machines"][0] | {"pm_time": 2}
JOBS = [
    {"time": time, "weight": weight} for time, weight in [(4, 1), (9, 3), (6, 2), (11, 1), (7, 0), (5, 4)]
]


def check_simulated(problem, policy, value):
    runs = maintgym.simulate(problem, policy, 4000)
    assert runs.mean == pytest.approx(value, abs=4 * runs.stderr)


@pytest.mark.parametrize("name", ["cost-8", "restart-10", "completion-4", "makespan-10", "valve-1"])
def test_a_crew_and_varying_repairs_leave_the_old_optima(name):
    machine = maintgym.load(name).to_dict()["machines"][0]
    problem = variant(name, crew=1, machines=[machine | ({"repair_cv": 0.7} if "age" in machine else {})])
    for frozen in (False, True):
        best, old = (maintgym.solve(each, "exact", frozen=frozen) for each in (problem, name))
        assert (best.status, best.adaptive) == ("optimal", not frozen)
        assert best.value == pytest.approx(old.value, rel=1e-12)
        check_simulated(problem, best, best.value)


@pytest.mark.parametrize(
    "objective",
    [
        {"kind": "last_finish", "pm_cost": 2, "repair_cost": 1},
        {"kind": "completion", "pm_cost": 9, "repair_cost": 5},
        {"kind": "cost", "pm_cost": 2, "repair_cost": 1, "delay_cost": 3},
    ],
)
@pytest.mark.parametrize(
    "machine",
    [
        {"wear": "restart", "pm_time": 2, "repair_time": 1, "lifetime": {"kind": "fixed", "life": 14}},
        SLOWING,
    ],
)
def test_prices_and_own_times_agree_with_the_search_in_every_state(objective, machine):
    problem = shop([*JOBS, {"time": 2, "times": {"M1": 8}}], [machine], objective)
    best, searched = maintgym.solve(problem, "exact"), solve_by_search(problem, Settings())
    assert "states" not in best.details
    assert best.value == pytest.approx(searched.value) == maintgym.evaluate(problem, best).value
    for floors in random_states(best.policy.shop):
        assert best.policy.action_values(floors) == pytest.approx(searched.policy.action_values(floors))


@pytest.mark.parametrize(("pm_cost", "repair_cost"), [(0, 0), (30, 0), (0, 40), (25, 90)])
def test_a_large_minimal_repair_problem_plans_again_off_its_path(monkeypatch, pm_cost, repair_cost):
    objective = {"kind": "completion", "pm_cost": pm_cost, "repair_cost": repair_cost}
    problem = shop(JOBS, [REPAIRED], objective, crew=1)
    table = maintgym.solve(problem, "exact")
    monkeypatch.setattr(exact, "_FEW_SETS", 0)
    planned = maintgym.solve(problem, "exact")
    assert planned.value == pytest.approx(table.value)
    policy = pickle.loads(pickle.dumps(planned.policy))
    for floors in random_states(policy.shop, 3):
        values = table.policy.action_values(floors)
        assert policy.action_values(floors) == pytest.approx(values)
        assert values[np.arange(len(values)), policy.decide(floors)] == pytest.approx(values.min(axis=1))


@pytest.mark.parametrize("rule", ["ffd", "spt"])
def test_a_rule_is_followed_exactly_although_its_pm_hides_the_age(rule):
    machine = {"wear": "restart", "pm_time": 1, "repair_time": 4, "lifetime": {"kind": "fixed", "life": 12}}
    problem = shop(JOBS, [machine], "completion", crew=1)
    papers, settings = as_papers_problem(problem), Settings({"interval": 10})
    found = in_shop(problem, papers, valued(papers, PUBLISHED[rule].method.run(papers, settings), settings))
    assert maintgym.evaluate(problem, found.policy).value == pytest.approx(found.value)


@pytest.mark.parametrize("machine", [REPAIRED, REPAIRED | {"wear": "restart"}, SLOWING])
def test_the_bound_of_best_holds_with_prices(machine):
    plain = as_papers_problem(shop(JOBS, [machine], "completion", crew=1))
    for pm_cost, repair_cost in ((30, 400), (300, 40), (5, 0)):
        problem = shop(
            JOBS, [machine], {"kind": "completion", "pm_cost": pm_cost, "repair_cost": repair_cost}
        )
        without, bound = (
            single_machine_bound(each, Settings()) for each in (plain, as_papers_problem(problem))
        )
        assert without * (1 - 1e-3) <= bound <= maintgym.solve(problem, "exact").value * (1 + 1e-9)
        assert bound > without or not repair_cost or machine is SLOWING


def test_what_the_papers_lack_is_not_dropped():
    tired = maintgym.load("valve-1").to_dict()["machines"]
    for problem in (
        shop([3, {"time": 2, "release": 1}]),
        shop([3, {"time": 2, "setup": 1}]),
        shop([3, 2], setups={"J1": {"J2": 1}}),
        shop([3, {"time": 2, "due": 1}], objective="tardiness"),
        shop([3, {"time": 2, "times": {tired[0]["name"]: 4}}], tired),
        shop([3, 2], [REPAIRED] * 2),
    ):
        assert as_papers_problem(problem) is None
