"""Plans, solvers' policies and users' functions are interchangeable."""

import numpy as np
import pytest
from brute_force import LAWS, OBJECTIVES, changed, random_problem
from numba import config

from maintgym import InputError, Plan, evaluate, load, simulate, solve


def first_legal(observation, mask):
    return int(np.argmax(mask))


@pytest.mark.parametrize("kind", OBJECTIVES[:3])
@pytest.mark.parametrize("law", LAWS)
def test_a_policy_is_worth_the_same_through_observations(law, kind):
    problem = random_problem(3, law, kind, 5)
    solution = solve(problem)
    as_function = evaluate(problem, lambda observation, mask: solution.policy(observation, mask))
    assert (as_function.value, as_function.stderr) == (pytest.approx(solution.value), None)


@pytest.mark.parametrize("name", ["valve-1", "cost-8", "parallel-6", "due-date-fixed"])
def test_a_function_is_worth_the_plan_that_it_follows(name):
    problem = load(name)
    plan = [("M1", job.name, False) for job in problem.jobs]
    assert evaluate(problem, first_legal).value == pytest.approx(evaluate(problem, plan).value)
    assert simulate(problem, first_legal, 50).mean == pytest.approx(simulate(problem, plan, 50).mean)
    assert evaluate(problem, lambda observation, mask: 0).value == pytest.approx(
        evaluate(problem, plan).value
    )


def test_a_function_that_draws_its_actions_is_simulated_not_called_exact():
    problem, rng = load("completion-4"), np.random.default_rng(0)
    found = evaluate(problem, lambda observation, mask: rng.choice(np.flatnonzero(mask)))
    assert abs(found.value - solve(problem, "random").value) < 4 * found.stderr


def test_a_job_that_mostly_fails_is_evaluated_exactly():
    problem = changed(load(load("cost-8").to_dict() | {"jobs": [250, 240]}), age=30)
    assert evaluate(problem, first_legal).failures > 30
    assert evaluate(problem, first_legal).value == pytest.approx(
        evaluate(problem, [("", "J1", 0), ("", "J2", 0)]).value
    )


def test_simulation_depends_on_the_seed_and_not_on_the_threads(monkeypatch):
    problem = load("restart-parallel-6")
    plan = solve(problem).plan
    several = simulate(problem, plan, 60_000, seed=4)
    monkeypatch.setattr(config, "NUMBA_NUM_THREADS", 1)
    assert simulate(problem, plan, 60_000, seed=4) == several != simulate(problem, plan, 60_000, seed=5)
    assert evaluate(problem, plan).value < several.mean <= several.p90 * 1.2


def test_the_latest_of_two_machines_has_its_known_distribution():
    machine = {
        "wear": "minimal_repair",
        "pm_time": 1,
        "repair_time": 10,
        "lifetime": {"kind": "exponential", "mean": 5},
    }
    problem = load({"jobs": [5, 5], "objective": "makespan", "machines": [machine | {"count": 2}]})
    found = simulate(problem, [("M1", "J1", False), ("M2", "J2", False)], 200_000)
    at_most = np.cumsum(np.exp(-1) / np.cumprod([1, *range(1, 15)])) ** 2
    assert found.mean == pytest.approx(5 + 10 * (1 - at_most).sum(), abs=4 * found.stderr)
    assert (found.p50, found.p90) == (15, 35)


def test_a_policy_runs_on_other_parameters_but_not_on_other_jobs():
    fitted, true = load("valve-2"), load("valve-1")
    assert solve(true).value <= evaluate(true, solve(fitted)).value < solve(true, "random").value
    with pytest.raises(InputError, match="other jobs"):
        evaluate(load("cost-8"), solve(fitted))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (["J1", "J2", "J3"], "misses job 'J4'"),
        (["J1", "J2", "J3", "J4", "J2"], "repeats job 'J2'"),
        (["J1", "J2", "J3", "J44"], "'J44', which the problem lacks"),
    ],
)
def test_a_plan_that_misses_repeats_or_invents_a_job_is_refused(steps, message):
    with pytest.raises(InputError, match=message):
        evaluate(load("completion-4"), Plan([("M1", job, False) for job in steps]))


def test_a_solution_has_the_fields_of_its_json():
    solution = solve(load("completion-4"))
    printed = solution.to_dict()
    assert [{key: step[key] for key in ("machine", "job", "pm")} for step in solution.plan] == printed["plan"]
    assert Plan(printed.pop("plan")) == solution.plan
    assert all(getattr(solution, key) == value for key, value in printed.items())
