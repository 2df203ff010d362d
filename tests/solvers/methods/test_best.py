"""`best` beyond the reach of `exact`, and its bounds."""

import math
import signal
import time

import numpy as np
import pytest
from brute_force import LAWS, OBJECTIVES, changed, random_problem

from maintgym import InputError, evaluate, load, solve
from maintgym.base.stopwatch import ctrl_c_aborts
from maintgym.solvers.methods import best_one_machine
from maintgym.solvers.methods.best_one_machine import best_found
from maintgym.solvers.published.catalogue import published_for
from maintgym.solvers.shared.method import Answer, Settings


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("law", LAWS)
def test_a_large_problem_gets_a_true_value_that_no_published_method_beats(law, kind):
    problem = random_problem(0, law, kind, 32)
    best = solve(problem, iterations=300, time_limit=600)
    assert best.lower_bound <= best.value
    true = evaluate(problem, best, seed=1)
    assert (
        abs(true.value - best.value) <= 5 * np.hypot(true.stderr or 0, best.stderr or 0) + 2e-4 * best.value
    )
    for name in published_for(problem):
        assert best.value <= solve(problem, name, iterations=300).value * (1 + 1e-9)


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("law", LAWS)
def test_the_heuristics_come_near_a_known_optimum(law, kind):
    problem = random_problem(1, law, kind, 7)
    found = best_one_machine.best_found(problem, Settings(iterations=3000), None)
    optimum, random = solve(problem, "exact").value, solve(problem, "random").value
    assert 0.85 <= (random - found.value) / (random - optimum) <= 1.01


def test_a_large_frozen_plan_is_frozen_and_repeatable():
    problem = random_problem(0, "restart", "completion", 40)
    first, second = (solve(problem, frozen=True, iterations=500, seed=3, time_limit=600) for _ in range(2))
    assert not first.adaptive
    assert first.plan == second.plan
    assert first.value == pytest.approx(evaluate(problem, first.plan).value)


def pressing_ctrl_c(times=1):
    def press(stage, fraction):
        if stage.startswith("search") and not pressed:
            time.sleep(0.6)
            pressed.append(stage)
            for _ in range(times):
                signal.raise_signal(signal.SIGINT)

    pressed = []
    return press


@pytest.mark.parametrize("problem", [random_problem(0, "condition", "makespan", 60), load("parallel-43")])
def test_ctrl_c_returns_the_best_so_far_and_a_second_one_aborts(problem):
    stopped = solve(problem, iterations=10**12, time_limit=math.inf, progress=pressing_ctrl_c())
    assert (stopped.status, stopped.details["interrupted"]) == ("feasible", True)
    assert stopped.lower_bound < stopped.value == pytest.approx(evaluate(problem, stopped).value)
    with pytest.raises(KeyboardInterrupt):
        solve(problem, progress=pressing_ctrl_c(2))
    with pytest.raises(KeyboardInterrupt), ctrl_c_aborts():
        solve(problem, progress=pressing_ctrl_c())
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_machine_far_too_old_to_run_gets_a_pm_and_a_true_bound():
    life = {"kind": "weibull", "mean": 30, "cv": 0.01}
    problem = random_problem(0, "minimal_repair", "makespan", 40, age=1500, lifetime=life)
    solution = solve(problem, iterations=50)
    assert solution.plan[0].pm
    assert solution.lower_bound <= solution.value == pytest.approx(evaluate(problem, solution).value)


def test_a_limit_too_short_for_anything_still_gives_a_plan():
    problem = random_problem(0, "restart", "cost", 60)
    solution = solve(problem, time_limit=1e-6)
    assert solution.value == pytest.approx(evaluate(problem, solution.plan).value)
    assert solution.value < 1.2 * solve(problem, "ffd").value


def test_a_method_that_does_not_fit_lists_those_that_do():
    with pytest.raises(InputError, match=r"'spt-search' needs .*condition.* takes best, exact, .*ffd"):
        solve(load("cost-8"), "spt-search")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "exakt"}, "did you mean 'exact'"),
        ({"method": "best-pm", "params": {"oder": "spt"}}, "did you mean 'order'"),
        ({"method": "best-pm", "params": {"order": "lpt"}}, "unknown order 'lpt'"),
        ({"time_limit": -1}, "positive number of seconds, not -1"),
        ({"time_limit": float("nan")}, "not nan"),
        ({"iterations": 1.5}, "whole number"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(load("cost-8"), **arguments)


def test_a_hazard_that_falls_is_solved_without_pm():
    problem = changed(load("cost-8"), lifetime={"kind": "weibull", "shape": 0.7, "scale": 150})
    assert evaluate(problem, solve(problem)).pms == 0


def test_a_simulated_value_below_the_bound_stays_as_it_is(monkeypatch):
    noisy = Answer(solve("cost-8", frozen=True).plan, 1000.0, stderr=50.0)
    monkeypatch.setattr("maintgym.solvers.methods.best_one_machine.single_machine_bound", lambda *_: 1100.0)
    found = best_found(load("cost-8"), Settings(deadline=-1.0), noisy)
    assert (found.value, found.lower_bound, found.proved) == (1000, 1100, False)
    assert "below the lower bound" in found.warnings[0]
