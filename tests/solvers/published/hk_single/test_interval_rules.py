import itertools

import numpy as np
import pytest
from rule_reference import rule_cost
from scipy import integrate, optimize, stats

from maintgym import InputError, Problem, evaluate, simulate, solve
from maintgym.model.problem import built_in
from maintgym.solvers.published.hk_single import best_interval, interval_rules
from maintgym.solvers.published.hk_single.interval_estimates import estimated_interval
from maintgym.solvers.published.hk_single.rule_runs import RULES, rule_on
from maintgym.solvers.published.hk_single.rule_values import exact_values

COST = {"kind": "cost", "pm_cost": 20, "repair_cost": 100, "delay_cost": 3}
OBJECTIVES = (COST, {"kind": "makespan"}, {"kind": "completion"})
WEARS = (
    {"wear": "restart", "retry_can_fail": True},
    {"wear": "restart", "retry_can_fail": False},
    {"wear": "minimal_repair"},
)


def drawn(case, jobs=5):
    """Cases 0 to 8 cover each law with each objective. Two jobs are equal, and odd cases start aged."""
    generator = np.random.default_rng(case)
    times = generator.uniform(8, 60, jobs)
    times[-1] = times[0]
    machine = {"pm_time": 4, "repair_time": 19, "age": case % 2 * 23.4, **WEARS[case % 3]}
    return {
        "jobs": [{"time": time, "weight": int(generator.integers(1, 3))} for time in times.tolist()],
        "objective": OBJECTIVES[case // 3],
        "machines": [{**machine, "lifetime": {"kind": "weibull", "shape": 3, "scale": 90}}],
    }


def changed(name="cost-8", objective=None, jobs=None, **machine):
    data = built_in(name).to_dict()
    data["machines"][0].update(machine)
    return Problem.from_dict(
        {**data, "objective": objective or data["objective"], "jobs": jobs or data["jobs"]}
    )


@pytest.mark.parametrize(
    ("name", "tau", "value"), [("spt", 720, 1089.7172), ("lpt", 770, 1077.1731), ("ffd", 730, 1081.4206)]
)
def test_each_rule_finds_its_reference_interval_and_cost(name, tau, value):
    found = solve(built_in("cost-100"), name)
    assert (found.details["interval"], found.stderr, found.status) == (tau, None, "feasible")
    assert found.value == pytest.approx(value, abs=5e-5)


@pytest.mark.parametrize(("name", "tau"), [("tau1", 763.15), ("tau2", 773.90), ("tau3", 732.90)])
def test_the_estimates_have_their_reference_values(name, tau):
    found = solve(built_in("cost-100"), "lpt", params={"interval": name})
    assert found.details["interval"] == pytest.approx(tau, abs=5e-3)


def test_the_third_estimate_minimises_equation_15_on_a_gamma_life():
    problem, life = changed(lifetime={"kind": "gamma", "shape": 5, "scale": 40}), stats.gamma(5, scale=40)
    lost = 0.5 * 374 / 8

    def k2(tau):
        length = integrate.quad(life.sf, 0, tau)[0]
        cycles = 374 * (1 + life.cdf(tau) * lost / length) / length
        return life.cdf(tau) * cycles * (100 + (30 + lost) * 20) + (life.sf(tau) * cycles - 374 / 200) * 160

    expected = optimize.minimize_scalar(k2, bounds=(10, 500)).x
    assert estimated_interval(problem, "tau3") == pytest.approx(expected, rel=1e-5)


def test_the_estimates_have_closed_forms_under_minimal_repair_and_a_fixed_life():
    problem = changed(
        "makespan-10", pm_time=5, repair_time=15, lifetime={"kind": "weibull", "shape": 3, "scale": 100}
    )
    assert estimated_interval(problem, "tau2") == pytest.approx(100 * (5 / (15 * 2)) ** (1 / 3), rel=1e-6)
    assert estimated_interval(changed(lifetime={"kind": "fixed", "life": 120}), "tau1") == 120


@pytest.mark.parametrize("case", range(9))
@pytest.mark.parametrize("name", RULES)
def test_exact_values_equal_a_plain_recursion(name, case):
    data, taus = drawn(case, 4 if name == "random-order" else 6), np.array([5.0, 41.0, 77.0, np.inf])
    values = exact_values(rule_on(Problem.from_dict(data), name), taus)[:, 0]
    assert values == pytest.approx([rule_cost(data, name, tau) for tau in taus], rel=1e-7)


@pytest.mark.parametrize("case", [0, 1, 3, 7, 8])
@pytest.mark.parametrize("name", RULES)
def test_the_policy_its_simulation_and_its_estimate_agree_with_the_value(name, case):
    problem = Problem.from_dict(drawn(case))
    found = solve(problem, name, params={"interval": "52"})
    followed, sampled = evaluate(problem, found), simulate(problem, found, 20_000)
    exact = exact_values(found.policy.rule, np.array([52.0]))[0]
    assert (followed.value, followed.pms, followed.failures) == pytest.approx(tuple(exact), rel=1e-9)
    assert abs(sampled.mean - found.value) < 4 * sampled.stderr
    estimates = found.policy.rule.estimate(52.0, np.uint64(1), 5000)
    assert (np.abs(estimates.mean(axis=0) - exact) <= 4 * estimates.std(axis=0) / 5000**0.5 + 1e-7).all()


@pytest.mark.parametrize("case", range(9))
@pytest.mark.parametrize("name", RULES)
def test_no_interval_beats_the_best_one(name, case):
    problem = Problem.from_dict(drawn(case, 8))
    least = exact_values(rule_on(problem, name), np.linspace(1, 420, 700))[:, 0].min()
    assert solve(problem, name).value <= least * (1 + 1e-9)


@pytest.mark.parametrize("case", range(9))
def test_one_shuffle_is_kept_for_all_runs_and_gets_its_own_best_interval(case):
    data = drawn(case, 7)
    problem = Problem.from_dict(data)
    found = solve(problem, "random-order", params={"shuffle": "once"}, seed=case)
    names = [job.name for job in problem.jobs]
    order, tau = [names.index(step.job) for step in found.plan], found.details["interval"] or np.inf
    assert found.value == pytest.approx(rule_cost(data, "given", tau, order), rel=1e-7)
    assert found.value == pytest.approx(evaluate(problem, found).value)
    assert found.value <= exact_values(found.policy.rule, np.linspace(1, 420, 700))[:, 0].min() * (1 + 1e-9)


def test_the_seed_chooses_the_one_shuffle():
    first, again, other = (
        solve(built_in("cost-8"), "random-order", params={"shuffle": "once"}, seed=seed).plan
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_bad_shuffle_is_refused():
    for shuffle in ("twice", 1, None, ["once"]):
        with pytest.raises(InputError, match="shuffle must be each-run or once"):
            solve(built_in("cost-8"), "random-order", params={"shuffle": shuffle})
    with pytest.raises(InputError, match="no parameter 'shuffle'"):
        solve(built_in("cost-8"), "spt", params={"shuffle": "once"})


def test_a_change_of_units_scales_the_interval_and_keeps_the_plan():
    life = {"kind": "weibull", "mean": 1.5, "cv": 0.3}
    jobs = [job.time / 100 for job in built_in("cost-8").jobs]
    small = changed(objective="makespan", jobs=jobs, pm_time=0.07, repair_time=0.3, lifetime=life)
    for name in RULES:
        one, other = solve(changed(objective="makespan"), name), solve(small, name)
        assert other.details["interval"] * 100 == pytest.approx(one.details["interval"])
        assert other.value * 100 == pytest.approx(one.value) and other.plan == one.plan


@pytest.mark.parametrize("name", ["ffd", "random-order"])
def test_the_simulated_search_comes_close_to_the_exact_one(name, monkeypatch):
    problem = built_in("cost-8")
    best = solve(problem, name).value
    for module in (best_interval, interval_rules):
        monkeypatch.setattr(module, "exact_values", lambda *_, **__: None)
    found = solve(problem, name, seed=3)
    true = evaluate(problem, found).value
    assert true <= 1.005 * best and abs(found.value - true) < 4 * found.stderr
    assert solve(problem, name, seed=3).value == found.value


def test_many_distinct_jobs_are_simulated_even_with_no_time_left():
    problem = changed(jobs=np.random.default_rng(0).uniform(1, 100, 200).tolist())
    found = solve(problem, "ffd", time_limit=1e-6)
    sampled = simulate(problem, found, 2000, seed=1)
    assert abs(found.value - sampled.mean) < 4 * np.hypot(found.stderr, sampled.stderr)


def test_a_rule_chooses_its_start_around_a_distant_due_date():
    objective = {"kind": "earliness_tardiness", "due_date": 60, "free_start": True}
    problem = changed("due-date-erlang", objective)
    found = solve(problem, "lpt", params={"interval": 9})
    means = []
    for shift in (-2, 0, 2):
        found.policy.start = found.start + shift
        means.append(simulate(problem, found, 20_000).mean)
    assert means[1] < min(means[0], means[2]) and means[1] == pytest.approx(found.value, rel=0.02)


def test_the_best_interval_for_a_due_date_is_close_to_the_best_of_all():
    problem = built_in("due-date-fixed")
    least = min(solve(problem, "ffd", params={"interval": tau}).value for tau in range(1, 22))
    assert solve(problem, "ffd").value == pytest.approx(least)


@pytest.mark.parametrize(
    "life", ["none", {"kind": "exponential", "mean": 200}, {"kind": "weibull", "shape": 0.7, "scale": 200}]
)
def test_without_a_rising_hazard_there_is_no_estimate_and_the_best_is_no_pm(life):
    problem = changed(lifetime=life)
    with pytest.raises(InputError, match="no finite tau2"):
        solve(problem, "spt", params={"interval": "tau2"})
    for name in RULES:
        found = solve(problem, name)
        assert found.details["interval"] is None and not any(step.pm for step in found.plan)


def test_an_estimate_is_refused_where_its_prices_are_missing_or_pm_never_pays():
    for problem, name, message in (
        (built_in("makespan-10"), "tau1", "needs the objective 'cost'"),
        (built_in("due-date-erlang"), "tau3", "charges for lost time"),
        (changed(objective={**COST, "pm_cost": 500}), "tau1", "never pays"),
    ):
        with pytest.raises(InputError, match=message):
            solve(problem, "spt", params={"interval": name})


def test_a_bad_interval_is_refused():
    for name, interval in itertools.product(["spt", "ffd"], ["soon", -1, "nan", True, None, [3]]):
        with pytest.raises(InputError, match="interval must be"):
            solve(built_in("cost-8"), name, params={"interval": interval})
