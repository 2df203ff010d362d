"""The values of the built-in problems, from the papers or from separate programs."""

import pytest
from brute_force import changed

import maintgym
from maintgym import Plan, evaluate, load, solve


def plan(jobs, pm_before=()):
    return Plan([("M1", f"J{job}", job in pm_before) for job in jobs])


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("valve-1", 2440.0453),
        ("valve-2", 2550.2521),
        ("due-date-erlang", 34.0058),
        ("restart-10", 567.9602),
        ("cost-8", 1131.0404),
        ("cost-100", 1032.4982),
        ("completion-4", 361.5592),
        ("completion-not-spt", 863.0722),
        ("makespan-10", 405.0172),
    ],
)
@pytest.mark.parametrize("method", ["exact", "best"])
def test_the_known_optimum_is_proved_and_its_policy_earns_it(name, optimum, method):
    solution = solve(load(name), method)
    assert (solution.status, solution.adaptive) == ("optimal", True)
    assert solution.value == pytest.approx(optimum, abs=5e-5 + solution.error)
    assert solution.error <= 1e-4 * solution.value
    assert evaluate(load(name), solution).value == pytest.approx(solution.value, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "order", "value"),
    [
        ("due-date-erlang", "given", 58.1105),
        ("completion-16", "spt", 4881.9458),
        ("completion-not-spt", "spt", 863.4546),
    ],
)
def test_best_pm_gives_the_known_value_and_claims_no_more(name, order, value):
    solution = solve(load(name), "best-pm", params={"order": order})
    assert solution.value == pytest.approx(value, abs=5e-5 + solution.error)
    assert (solution.status, solution.lower_bound) == ("feasible", None)


def test_the_valve_papers_plan_costs_more_than_it_claims():
    assert evaluate(load("valve-1"), plan([8, 5, 6, 9, 2, 3, 7, 1, 10, 4], [4])).value == pytest.approx(
        2473.1277, abs=5e-5
    )


@pytest.mark.parametrize(("pm_before", "cost"), [((), 56), ((5,), 50), ((3, 4), 45)])
def test_the_due_date_example_has_its_published_costs(pm_before, cost):
    assert evaluate(load("due-date-fixed"), plan(range(1, 6), pm_before)).value == pytest.approx(cost)


@pytest.mark.parametrize(
    ("retry", "makespan", "failures"), [(False, 799.6415, 6.5003), (True, 802.8911, 6.5513)]
)
def test_repeated_failures_are_counted(retry, makespan, failures):
    found = evaluate(changed(load("restart-10"), retry_can_fail=retry), plan(range(1, 11)))
    assert (found.value, found.failures) == pytest.approx((makespan, failures), abs=5e-5)


def test_the_condition_solver_agrees_with_quantecon():
    from mdp import condition_mdp
    from quantecon.markov import backward_induction

    problem = maintgym.load("valve-2")
    model, first = condition_mdp(problem)
    values, _ = backward_induction(model, len(problem.jobs))
    assert solve(problem, "exact").value == pytest.approx(-values[0, first], rel=1e-12)
