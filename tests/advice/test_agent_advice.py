import pytest
from shop_cases import variant

import maintgym
from maintgym.engine.generators import draw_problem

pytestmark = pytest.mark.filterwarnings("ignore:The agent trained on")


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("AnyShop", maintgym.load("cost-8")),
        ("AnyShop", maintgym.load("valve-1")),
        ("RestartCost", draw_problem("RestartCost", 0, jobs=5)),
        ("HiddenCondition", draw_problem("HiddenCondition", 0, jobs=4)),
    ],
)
def test_before_any_work_the_advice_is_the_agents_first_step_and_value(name, problem):
    if name != "AnyShop":
        pytest.importorskip("torch")
    agent, (seen, info) = maintgym.load_agent(name), maintgym.make(problem).reset(seed=0)
    policy = agent.policy_for(problem) if name == "AnyShop" else agent
    job, pm = divmod(policy(seen, info["action_mask"]), 2)
    advice, expected = maintgym.advise(problem, agent=name), maintgym.evaluate(problem, agent)
    assert (advice.job, advice.pm, advice.status) == (problem.jobs[job].name, bool(pm), "feasible")
    assert advice.value == pytest.approx(expected.value, abs=4 * (advice.stderr + (expected.stderr or 0)))


@pytest.mark.parametrize("retry_can_fail", [True, False])
def test_after_a_history_it_costs_what_the_rest_would_as_a_problem(retry_can_fail):
    keys = maintgym.load("cost-8").to_dict()
    machine, (first, second, *rest) = keys["machines"][0] | {"retry_can_fail": retry_can_fail}, keys["jobs"]
    rows = [{"job": "J1", "actual": first["time"]}, {"job": "J2", "actual": 3, "failed": True}]
    advice = maintgym.advise(variant("cost-8", machines=[machine]), rows, agent="AnyShop")
    jobs, age = ([second, *rest], 0) if retry_can_fail else (rest, second["time"])
    left = variant("cost-8", jobs=jobs, machines=[machine | {"age": age}])
    expected = maintgym.evaluate(left, maintgym.load_agent("AnyShop")).value
    assert advice.value == pytest.approx(expected, abs=4 * advice.stderr)
    assert retry_can_fail or (advice.job, advice.pm) == ("J2", False)


def test_in_a_running_shop_it_advises_the_free_machines_and_is_no_better_than_the_optimum():
    rows = [{"machine": "M1", "job": "J1", "start": 0, "end": None}]
    advice, best = (maintgym.advise("shop-5", rows, now=0, time_limit=5, agent=a) for a in ("AnyShop", None))
    assert [each["machine"] for each in advice.actions] == ["M2"]
    assert (
        best.status == "optimal" and best.value - 1e-9 <= advice.value < maintgym.solve("shop-5", "edd").value
    )


def test_in_a_large_shop_the_actions_are_the_agents_and_the_value_is_said_to_be_that_of_best():
    problem, agent = draw_problem("Shop", 0, jobs=60), maintgym.load_agent("AnyShop")
    advice, (seen, info) = maintgym.advise(problem, agent=agent), maintgym.make(problem).reset(seed=0)
    action = agent.policy_for(problem)(seen, info["action_mask"])
    assert advice.actions[0]["action"] == {60: "pm", 61: "wait"}.get(action, "run")
    assert action >= 60 or advice.job == problem.jobs[action].name
    assert any("those of following `best`" in each for each in advice.warnings)


def test_a_short_time_limit_does_not_cut_an_agents_value_to_a_few_runs():
    problem, agent = draw_problem("Shop", 0), maintgym.load_agent("AnyShop")
    advice, found = maintgym.advise(problem, agent=agent, time_limit=0.01), maintgym.evaluate(problem, agent)
    assert (advice.value, advice.stderr) == pytest.approx((found.value, found.stderr))
