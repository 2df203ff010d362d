"""`exact` on one machine with dates and set-ups, against two slow recursions and simulation."""

import pickle
import random

import numpy as np
import pytest
from shop_brute_force import random_shop
from shop_cases import shop, variant
from shop_on_a_grid import OnAGrid
from shop_walks import check_off_its_path, random_states

import maintgym
from maintgym.base.errors import TooLargeError
from maintgym.engine.shop.batches import first_floor
from maintgym.engine.shop.floor import IN_REPAIR
from maintgym.solvers.methods.exact import solve_shop_exactly
from maintgym.solvers.policies.shop.by_curves import ClockPolicy
from maintgym.solvers.shared.method import Settings

WEIBULL = {
    "pm_time": 1,
    "repair_time": 3,
    "age": 5,
    "lifetime": {"kind": "weibull", "shape": 2.5, "scale": 13},
}
GAMMA = WEIBULL | {"lifetime": {"kind": "gamma", "shape": 4, "scale": 3}}
MACHINES = [
    GAMMA | {"wear": "restart", "retry_can_fail": False},
    WEIBULL | {"wear": "restart"},
    WEIBULL | {"wear": "minimal_repair"},
    WEIBULL | {"wear": "restart", "retry_can_fail": False, "repair_cv": 0.6},
    GAMMA | {"wear": "restart", "repair_cv": 0.3},
    GAMMA | {"wear": "minimal_repair", "repair_cv": 0.5},
    maintgym.load("shop-5").to_dict()["machines"][0] | {"pm_time": 2, "noise": 0.25, "fatigue": 0.2},
]
OBJECTIVES = [
    {"kind": "tardiness", "pm_cost": 1, "repair_cost": 2},
    {"kind": "completion"},
    {"kind": "tardiness"},
    {"kind": "last_finish", "pm_cost": 0.5},
    {"kind": "cost", "pm_cost": 1, "repair_cost": 4, "delay_cost": 2},
]


def dated_shop(seed, jobs=3):
    draw = random.Random(seed)
    rows = [
        {
            "name": f"J{job}",
            "time": draw.randint(3, 8),
            "weight": draw.randint(1, 4),
            "due": draw.randint(4, 8 * jobs),
            "release": draw.randint(1, 5 * jobs) if job % 2 else 0,
            "family": "AB"[job] if job < 2 else draw.choice("AB"),
            "setup": draw.randint(0, 2),
        }
        for job in range(jobs)
    ]
    objective, machine = OBJECTIVES[seed % len(OBJECTIVES)], MACHINES[seed % len(MACHINES)]
    return {"jobs": rows, "objective": objective, "machines": [machine], "setups": {"A": {"B": 3}}}


def test_the_reference_optimum():
    best = maintgym.solve("tardiness-6", "exact")
    assert best.status == "optimal"
    assert best.value == pytest.approx(32.8843, abs=5e-5 + best.error)
    assert 0 < best.error < 1e-4


@pytest.mark.parametrize("seed", range(14))
def test_every_law_agrees_with_a_recursion_on_a_grid_and_with_simulation(seed):
    data = dated_shop(seed)
    problem = maintgym.Problem.from_dict(data)
    best = maintgym.solve(problem, "exact")
    assert best.status == "optimal"
    assert best.value == pytest.approx(OnAGrid(data, 1 / 32, 100).expected(), rel=1e-4)
    runs = maintgym.simulate(problem, best, 5000, seed=seed)
    assert runs.mean == pytest.approx(best.value, abs=4 * runs.stderr)


@pytest.mark.parametrize("seed", range(20))
def test_with_finite_outcomes_it_is_optimal_from_any_state(seed):
    data = random_shop(seed, machines=1, jobs=4)
    check_off_its_path(
        data, ClockPolicy(maintgym.Problem.from_dict(data)).solved(Settings()).policy, seed, 1e-3
    )


@pytest.mark.parametrize("seed", [0, 1, 6])
def test_pruned_states_are_refined_when_they_are_met(seed):
    problem = maintgym.Problem.from_dict(dated_shop(seed * 15, 6))
    best = maintgym.solve(problem, "exact")
    policy = pickle.loads(pickle.dumps(best.policy))
    table = policy.patches[0].table
    assert (table.depth < len(table.levels)).mean() > 0.3
    for floors in random_states(policy.shop, 2):
        afresh = solve_shop_exactly(problem, Settings(origin=floors)).value - floors.moment["cost"][0]
        values = policy.action_values(floors)[0]
        assert values.min() == pytest.approx(afresh, abs=1e-4 * best.value)
        assert values[policy.decide(floors)[0]] == pytest.approx(afresh, abs=1e-4 * best.value)
    assert len(policy.patches) == 1


def test_an_age_that_no_policy_reaches_is_solved_afresh():
    policy = maintgym.solve("tardiness-6", "exact").policy
    floors = first_floor(policy.shop)
    floors.machines["wear"], floors.moment["asked"] = 17.3, 0
    older = variant("tardiness-6", machines=[policy.problem.to_dict()["machines"][0] | {"age": 17.3}])
    assert policy.action_values(floors).min() == pytest.approx(maintgym.solve(older, "exact").value, rel=1e-5)


def test_a_state_in_the_middle_of_a_repair_is_simulated_from():
    problem = maintgym.Problem.from_dict(dated_shop(4))
    floors = first_floor(solve_shop_exactly(problem, Settings()).policy.shop)
    floors.machines[["phase", "length", "job", "repairs"]] = (IN_REPAIR, 3.0, 0, 1.0)
    floors.moment[["busy", "technicians"]] = (1, 0)
    found = solve_shop_exactly(problem, Settings(origin=floors))
    grid = OnAGrid(dated_shop(4), 1 / 8, 100)
    repair = grid.lognormal(3, np.sqrt(np.log1p(0.3**2)))
    mean = repair @ grid.value(frozenset(range(3)), 0, None, True, False)[: len(repair)]
    assert found.value == pytest.approx(mean + floors.moment["cost"][0], abs=4 * found.stderr)


def test_it_plays_the_environment():
    problem = maintgym.Problem.from_dict(dated_shop(15, 5))
    best = maintgym.solve(problem, "exact")
    by_state = maintgym.simulate(problem, best, 100)
    by_observation = maintgym.simulate(problem, lambda observation, mask: best.policy(observation, mask), 100)
    assert by_observation.mean == pytest.approx(by_state.mean)
    assert len(best.policy.patches) == 1


def test_a_common_due_date_gives_the_papers_optimum():
    data = maintgym.load("due-date-erlang").to_dict()
    due = data["objective"]["due_date"]
    late_only = variant("due-date-erlang", jobs=[job | {"early": 0} for job in data["jobs"]])
    jobs = [{"time": job["time"], "weight": job.get("late", 1), "due": due} for job in data["jobs"]]
    old, new = (
        maintgym.solve(each, "exact") for each in (late_only, shop(jobs, data["machines"], "tardiness"))
    )
    assert new.value == pytest.approx(old.value, abs=old.error + new.error)


@pytest.mark.parametrize("seed", [0, 15, 20])
def test_a_far_due_date_is_as_good_as_none(seed):
    data = dated_shop(seed, 4)
    far, free = (
        data | {"jobs": [data["jobs"][0] | keys, *data["jobs"][1:]]} for keys in ({"due": 1e9}, {"weight": 0})
    )
    far, free = (maintgym.solve(maintgym.Problem.from_dict(each), "exact") for each in (far, free))
    assert (far.status, far.value) == ("optimal", pytest.approx(free.value, abs=far.error + free.error))


def test_what_cannot_be_proved_is_not_called_optimal():
    jobs = [{"time": 5 + job / 7, "due": 150 + job} for job in range(6)]
    found = maintgym.solve(shop(jobs, MACHINES[1:2], "tardiness"), "exact")
    assert (found.status, found.value < 1e-2) == ("feasible", True)
    assert "too near 0" in found.warnings[0]
    with pytest.raises(TooLargeError, match="'best'"):
        maintgym.solve(
            shop([{"time": 5 + job**0.5, "due": 9} for job in range(18)], MACHINES[:1], "tardiness"), "exact"
        )
