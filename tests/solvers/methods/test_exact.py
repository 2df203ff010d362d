"""`exact`, `best-pm` and `evaluate` against brute force, on seeded random problems."""

import itertools

import numpy as np
import pytest
from brute_force import LAWS, OBJECTIVES, BruteForce, changed, indices, random_problem

import maintgym
from maintgym import InputError, evaluate, simulate, solve

DUE = "earliness_tardiness"
UNTIMED = [(law, kind, seed) for law in LAWS for kind in OBJECTIVES[:3] for seed in range(4)]
DISCRETE = [
    ("condition", None),
    ("minimal_repair", None),
    ("restart", "fixed"),
    ("restart-once", "fixed"),
    ("restart", "none"),
]


def close_to(value, solution):
    return pytest.approx(value, rel=1e-7, abs=solution.error + 1e-9)


@pytest.mark.parametrize(("law", "kind", "seed"), UNTIMED)
def test_policies_and_plans_equal_brute_force(law, kind, seed):
    problem = random_problem(seed, law, kind)
    brute = BruteForce(problem)
    adaptive, frozen = solve(problem, "exact"), solve(problem, "exact", frozen=True)
    assert adaptive.status == frozen.status == "optimal"
    assert (adaptive.adaptive, frozen.adaptive) == (True, False)
    assert adaptive.value == close_to(brute.optimum(), adaptive)
    assert evaluate(problem, adaptive).value == close_to(adaptive.value, adaptive)
    assert frozen.value == close_to(brute.best_plan(), frozen)
    assert evaluate(problem, frozen.plan).value == close_to(
        brute.plan(*indices(problem, frozen.plan)), frozen
    )
    assert evaluate(problem, frozen.plan).value == close_to(frozen.value, frozen)
    assert solve(problem, "best-pm").value == close_to(brute.optimum(order=(0, 1, 2, 3)), adaptive)


@pytest.mark.parametrize("times", [[7.7], [5.1, 5.1, 5.1], [3.1, 6.2, 9.3, 4.4, 4.9]])  # sums that coincide
@pytest.mark.parametrize("law", LAWS[1:])
def test_a_machine_that_starts_new_equals_brute_force(law, times):
    problem = maintgym.Problem.from_dict(random_problem(0, law, "cost", age=0).to_dict() | {"jobs": times})
    solution = solve(problem, "exact")
    assert solution.value == close_to(BruteForce(problem).optimum(), solution)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("law", "life"), DISCRETE)
def test_due_date_with_few_outcomes_equals_brute_force(law, life, seed):
    problem = random_problem(seed, law, DUE, 3 if law == "minimal_repair" else 4, life)
    brute = BruteForce(problem)
    adaptive, frozen = solve(problem, "exact"), solve(problem, "exact", frozen=True)
    assert adaptive.status == frozen.status == "optimal"
    assert adaptive.value == close_to(brute.optimum(), adaptive)
    assert evaluate(problem, adaptive).value == pytest.approx(adaptive.value, rel=1e-5)
    assert frozen.value == close_to(brute.best_plan(), frozen)


@pytest.mark.parametrize("seed", range(4))
def test_due_date_with_a_continuous_life_equals_brute_force(seed):
    problem = random_problem(seed, "restart-once", DUE, 3)
    brute = BruteForce(problem, points=50)
    adaptive, frozen = solve(problem, "exact"), solve(problem, "exact", frozen=True)
    assert adaptive.status == frozen.status == "optimal"
    assert adaptive.error <= 1e-4 * adaptive.value
    assert adaptive.value == pytest.approx(brute.optimum(), rel=5e-5)
    assert frozen.value == pytest.approx(brute.plan(*indices(problem, frozen.plan)), rel=5e-5)


@pytest.mark.parametrize("seed", range(2))
def test_due_date_with_failing_retries_equals_brute_force(seed):
    problem = changed(random_problem(seed, "restart", DUE, 2), repair_time=6.3)
    assert solve(problem, "exact").value == pytest.approx(BruteForce(problem, points=24).optimum(), rel=1e-4)


@pytest.mark.parametrize(
    ("law", "noise"), [("restart", {}), ("restart-once", {}), ("condition", {"noise": 0.15})]
)
def test_the_frozen_due_date_plan_is_the_best_of_all_plans(law, noise):
    problem = random_problem(2, law, DUE, 3, **noise)
    patterns = [pms for pms in itertools.product((0, 1), repeat=3) if not (law == "condition" and pms[0])]
    values = [
        evaluate(problem, [("M1", job.name, pm) for job, pm in zip(order, pms, strict=True)]).value
        for order in itertools.permutations(problem.jobs)
        for pms in patterns
    ]
    assert solve(problem, "exact", frozen=True).value == pytest.approx(min(values), rel=1e-5)


@pytest.mark.parametrize(("law", "life"), DISCRETE)
def test_a_free_start_is_the_best_start(law, life):
    problem = random_problem(4, law, DUE, 3, life)
    problem = changed(problem, {"free_start": True, "due_date": 41.7})
    brute, starts = BruteForce(problem), np.linspace(0, 41.7, 25)
    adaptive, frozen = solve(problem, "exact"), solve(problem, "exact", frozen=True)
    assert adaptive.start > 0
    assert adaptive.value == close_to(brute.optimum(adaptive.start), adaptive)
    assert adaptive.value <= min(map(brute.optimum, starts)) + adaptive.error + 1e-9
    assert frozen.value == close_to(brute.plan(*indices(problem, frozen.plan), frozen.start), frozen)
    patterns = [pms for pms in itertools.product((0, 1), repeat=3) if not (law == "condition" and pms[0])]
    rivals = itertools.product(itertools.permutations(range(3)), patterns, starts[::2])
    assert adaptive.value - 1e-3 <= frozen.value <= min(brute.plan(*rival) for rival in rivals) + 1e-9


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("law", LAWS)
def test_simulation_agrees_with_evaluation(law, kind):
    problem = random_problem(5, law, kind, 5, **({"noise": 0.2} if law == "condition" else {}))
    solution = solve(problem)
    for policy in (solution, solution.plan, solve(problem, "random")):
        exact, simulated = evaluate(problem, policy), simulate(problem, policy, 6000, seed=1)
        assert abs(simulated.mean - exact.value) < 4.5 * np.hypot(simulated.stderr, exact.stderr or 0)
        assert (simulated.pms, simulated.failures) == pytest.approx((exact.pms, exact.failures), abs=0.1)
    assert evaluate(problem, solution).value == pytest.approx(solution.value, rel=1e-4)


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("law", LAWS)
def test_the_unit_of_time_changes_no_plan(law, kind):
    problem = random_problem(4, law, kind, 5)
    data = problem.to_dict()
    for table in [
        *data["jobs"],
        data["objective"],
        data["machines"][0],
        data["machines"][0].get("lifetime", {}),
    ]:
        for key in {
            "time",
            "due_date",
            "pm_time",
            "repair_time",
            "age",
            "mean",
            "pm_cost",
            "repair_cost",
        } & set(table):
            table[key] *= 60
    minutes, seconds = solve(problem, "exact"), solve(maintgym.load(data), "exact")
    assert seconds.plan == minutes.plan
    assert seconds.value == pytest.approx(60 * minutes.value, rel=1e-6)


@pytest.mark.parametrize("law", LAWS)
def test_the_best_frozen_pms_on_an_order_equal_brute_force(law):
    problem = random_problem(0, law, "completion", 6)
    brute = BruteForce(problem)
    patterns = [pms for pms in itertools.product((0, 1), repeat=6) if not (law == "condition" and pms[0])]
    expected = min(brute.plan(range(6), pms) for pms in patterns)
    assert solve(problem, "best-pm", frozen=True).value == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("law", LAWS)
def test_one_job_is_a_problem_too(law, kind):
    problem = random_problem(0, law, kind, 1)
    assert solve(problem).value == pytest.approx(BruteForce(problem, points=30).optimum(), rel=1e-3)


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("law", LAWS)
def test_exact_refuses_what_memory_cannot_hold(law, kind, frozen):
    with pytest.raises(InputError, match="memory"):
        solve(random_problem(0, law, kind, 200), "exact", frozen=frozen)


def test_exact_says_when_its_time_limit_is_too_short():
    with pytest.raises(InputError, match=r"time limit of 0\.001 s"):
        solve(random_problem(0, "restart", "cost", 16), "exact", time_limit=0.001)
