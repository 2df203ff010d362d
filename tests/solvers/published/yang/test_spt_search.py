import numpy as np
import pytest

from maintgym import InputError, Problem, evaluate, simulate, solve
from maintgym.model.problem import built_in
from maintgym.model.states import first_states

COST = {"kind": "cost", "pm_cost": 15, "repair_cost": 0, "delay_cost": 2}


def valve(jobs=None, objective="makespan", **machine):
    data = built_in("valve-1").to_dict()
    data["machines"][0].update(machine)
    return Problem.from_dict({**data, "jobs": jobs or data["jobs"], "objective": objective})


def three_conditions(seed, objective="makespan", **machine):
    generator = np.random.default_rng(seed)
    without, after = (generator.dirichlet(lean, 3).tolist() for lean in ([1, 2, 2], [4, 1, 1]))
    jobs = [{"time": time, "weight": time % 3} for time in generator.uniform(20, 200, 7).tolist()]
    rest = {
        "slowdown": [1, 1.2, 1.6],
        "transitions": without,
        "transitions_after_pm": after,
        "condition": seed % 3,
    }
    return valve(jobs, objective, **rest, **machine)


def equation_12(times):
    left = np.cumsum(times[::-1])[::-1]
    stretched = (times * np.sqrt(left[0] / left))[1:]
    return times[0] + np.minimum(1.044 * stretched, 12 + 1.02 * stretched).sum()


@pytest.mark.parametrize(
    ("name", "first", "claimed", "value"),
    [("valve-1", "J8", 2430.569, 2440.1095), ("valve-2", "J7", 2525.967, 2551.9117)],
)
def test_the_valve_batches_have_their_reference_values(name, first, claimed, value):
    found = solve(built_in(name), "spt-search")
    assert (found.plan[0].job, found.status, found.adaptive) == (first, "feasible", True)
    assert found.claimed == pytest.approx(claimed, abs=5e-4)
    assert found.value == pytest.approx(value, abs=5e-5)


def test_the_published_plan_has_its_reference_value_when_frozen():
    plan = [("", f"J{job}", job == 4) for job in (8, 5, 6, 9, 2, 3, 7, 1, 10, 4)]
    assert evaluate(built_in("valve-1"), plan).value == pytest.approx(2473.1277, abs=5e-5)


@pytest.mark.parametrize("size", [1, 2, 3, 8, 30, 100])
def test_bisection_finds_the_best_of_all_first_jobs(size):
    for seed in range(10):
        times = np.sort(np.random.default_rng(seed).normal(150, 20, size).round())
        least = min(equation_12(np.r_[times[front], np.delete(times, front)]) for front in range(size))
        assert solve(valve(times.tolist()), "spt-search").claimed == pytest.approx(least)


def test_pms_follow_the_two_lemmas():
    times = np.linspace(100, 200, 60)
    problem = valve(times.tolist())
    order = solve(problem, "spt-search").policy.order
    stretched = times[order] * np.sqrt(times.sum() / np.cumsum(times[order][::-1])[::-1])
    for condition, gain in ((0, 0.85 - 0.78), (1, 0.60 - 0.10)):
        policy = solve(problem, "spt-search").policy
        states = first_states(problem, 60)
        states.wear[:] = condition
        for position in range(60):
            states.left[position, order[:position]] = False
        expected = (gain * 0.2 * stretched > 12) & (np.arange(60) > 0)
        assert expected.any() and (policy.decide(states) == 2 * order + expected).all()


@pytest.mark.parametrize("objective", ["makespan", "completion", COST])
@pytest.mark.parametrize("seed", range(3))
def test_the_value_is_that_of_the_policy_with_three_conditions(seed, objective):
    problem = three_conditions(seed, objective, noise=0.1)
    found = solve(problem, "spt-search")
    sampled = simulate(problem, found, 20_000)
    assert found.value == pytest.approx(evaluate(problem, found).value)
    assert abs(sampled.mean - found.value) < 4 * sampled.stderr and sampled.pms > 0
    assert found.claimed <= found.value if objective == "makespan" else found.claimed is None


def test_on_a_hidden_machine_the_value_is_simulated():
    assert solve(three_conditions(1, noise=0.15, hidden=True), "spt-search").stderr > 0


def test_a_hidden_machine_without_noise_is_as_good_as_a_seen_one():
    hidden = solve(valve(hidden=True), "spt-search")
    assert abs(hidden.value - solve(valve(), "spt-search").value) < 4 * hidden.stderr


def test_periodic_pm_comes_before_every_kth_position_of_the_order_without_pm():
    problem = built_in("valve-1")
    without = solve(problem, "no-pm")
    assert not without.adaptive and not any(step.pm for step in without.plan)
    for params, positions in (({}, [3, 6, 9]), ({"every": "5"}, [5, 10]), ({"every": 1}, list(range(2, 11)))):
        found = solve(problem, "periodic", params=params)
        assert [step.job for step in found.plan] == [step.job for step in without.plan]
        assert [at for at, step in enumerate(found.plan, 1) if step.pm] == positions
        assert found.claimed < found.value


@pytest.mark.parametrize("every", [0, -2, 2.5, "often", "inf", True, None])
def test_a_bad_period_is_refused(every):
    with pytest.raises(InputError, match="every must be"):
        solve(built_in("valve-1"), "periodic", params={"every": every})


def test_a_due_date_or_another_law_is_refused():
    for problem in (valve(objective={"kind": "earliness_tardiness", "due_date": 900}), built_in("cost-8")):
        with pytest.raises(InputError, match="needs one machine with wear 'condition'"):
            solve(problem, "spt-search")
