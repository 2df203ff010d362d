"""A hidden condition: the filter, and the solver over the belief."""

import itertools

import numpy as np
import pytest
from brute_force import changed, random_problem
from scipy import stats

from maintgym import InputError, evaluate, load, simulate, solve
from maintgym.model.laws.condition import filter_belief
from maintgym.model.machine import law_of


def hidden(problem, noise):
    return changed(problem, hidden=True, noise=noise)


def density(machine, ratio):
    return stats.lognorm.pdf(
        ratio, machine.noise, scale=np.array(machine.slowdown) * np.exp(-(machine.noise**2) / 2)
    )


def test_the_filter_is_bayes_rule_over_all_paths_of_the_past():
    machine = hidden(random_problem(1, "condition", "makespan"), 0.2).machines[0]
    steps, belief = [(0, 1.1), (1, 1.6), (0, 0.9), (0, 1.4)], np.eye(3)[machine.condition]
    for pm, ratio in steps:
        filter_belief(law_of(machine), belief.copy(), pm, False, ratio, belief)
    expected = np.zeros(3)
    for path in itertools.product(range(3), repeat=4):
        weight = 1.0
        for (before, after), (pm, ratio) in zip(
            itertools.pairwise((machine.condition, *path)), steps, strict=True
        ):
            weight *= (machine.transitions_after_pm if pm else machine.transitions)[before][after] * density(
                machine, ratio
            )[after]
        expected[path[-1]] += weight
    assert belief == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_two_conditions_equal_a_recursion_over_observations(seed):
    problem = hidden(random_problem(seed, "condition", "makespan", 4), 0.15)
    machine, times = problem.machines[0], [job.time for job in problem.jobs]
    matrices, slowdown = (
        np.array([machine.transitions, machine.transitions_after_pm]),
        np.array(machine.slowdown),
    )
    ratios = np.geomspace(0.35, 4.5, 500)
    likelihood = density(machine, ratios[:, None]) * ratios[:, None]
    likelihood /= likelihood.sum(axis=0)

    def value(left, weights):
        """`weights` are unnormalised beliefs, in which the value is homogeneous."""
        best = np.inf
        for job, pm in itertools.product(left, (0, 1)):
            prior = weights @ matrices[pm]
            length = times[job] * (sum(times) / sum(times[other] for other in left)) ** machine.fatigue
            total = prior @ (pm * machine.pm_time + length * slowdown)
            if len(left) > 1:
                total = total + value(left - {job}, prior[..., None, :] * likelihood).sum(axis=-1)
            best = np.minimum(best, total)
        return best

    begun = np.eye(2)[machine.condition]
    expected = min(times[job] * slowdown @ begun + value({0, 1, 2, 3} - {job}, begun) for job in range(4))
    solution = solve(problem, "exact")
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(expected, abs=solution.error + 2e-5)


@pytest.mark.parametrize("kind", ["makespan", "completion", "cost"])
@pytest.mark.parametrize("conditions", [2, 3])
def test_the_policy_earns_its_value_which_lies_between_seeing_all_and_seeing_nothing(kind, conditions):
    seen = random_problem(2, "condition", kind, 6, conditions=conditions, noise=0.15)
    problem = hidden(seen, 0.15)
    solution = solve(problem)
    earned = evaluate(problem, solution, seed=5)
    assert abs(earned.value - solution.value) < 4.5 * np.hypot(earned.stderr, solution.stderr or 0)
    assert (
        solve(seen).value - solution.error - 4.5 * (solution.stderr or 1e-9)
        <= solution.value
        <= solve(problem, frozen=True).value * (1 + 1e-4)
    )
    if conditions == 3:
        assert (solution.status, solution.lower_bound) == ("feasible", pytest.approx(solve(seen).value))


def test_without_noise_nothing_is_hidden():
    problem = hidden(load("valve-1"), 0.0)
    solution = solve(problem)
    assert solution.value == pytest.approx(2440.0453, abs=1e-4)
    assert simulate(problem, solution, 500).mean == pytest.approx(
        simulate(load("valve-1"), solve(load("valve-1")), 500).mean
    )


def test_a_due_date_with_a_hidden_condition_is_refused_unless_frozen():
    problem = hidden(random_problem(0, "condition", "earliness_tardiness", 3), 0.1)
    with pytest.raises(InputError, match="'makespan', 'completion' and 'cost'"):
        solve(problem)
    assert solve(problem, frozen=True).status == "optimal"
