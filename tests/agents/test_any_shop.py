import pickle
import shutil
import subprocess
import sys
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from shop_brute_force import BruteForce, random_shop
from shop_cases import NEVER_FAILS, shop, variant
from shop_walks import random_states

import maintgym
from maintgym.agents.storage import SHIPPED, save_agent
from maintgym.base.errors import InputError, InputWarning
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.any_shop import any_shop
from maintgym.engine.shop.batches import legal_actions
from maintgym.engine.shop.observation import observe

pytestmark = pytest.mark.filterwarnings("ignore:The agent trained on")
UNSEEN = 2_000_000


@pytest.fixture
def agent():
    return maintgym.load_agent("AnyShop")


def drawn(count, jobs=8, machines=3, **options):
    generator = np.random.default_rng(UNSEEN)
    return [any_shop(generator, jobs, machines, **options) for _ in range(count)]


def test_it_is_the_agent_of_every_shop_and_needs_no_torch(agent):
    assert agent.environment == "maintgym/AnyShop-v0" and agent.description["finished"]
    assert all(maintgym.load_agent(name).description == agent.description for name in ("SmallShop", "Shop"))
    code = "import sys; sys.modules['torch'] = None; import maintgym; print(maintgym.load_agent('AnyShop'))"
    assert "AnyShop" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout


def test_it_is_near_the_optimum_on_machines_that_it_never_met(agent):
    kinds = [each for each in drawn(300, 10, 1, plain=True) if each.objective.kind == "cost"]
    problems = [each for each in kinds if each.machines[0].wear == "restart"][:6]
    ratios = [maintgym.evaluate(each, agent).value / maintgym.solve(each, "exact").value for each in problems]
    assert min(ratios) > 0.995 and np.mean(ratios) < 1.02


def test_it_closes_most_of_a_rules_distance_in_small_shops(agent):
    problems = [draw_problem("SmallShop", UNSEEN + seed) for seed in range(20)]
    own = np.array([maintgym.evaluate(problem, agent).value for problem in problems])
    optimal, rule = (np.array([maintgym.solve(p, name).value for p in problems]) for name in ("exact", "atc"))
    assert (own > optimal - 1e-9).all() and (own - optimal).sum() < 0.5 * (rule - optimal).sum()


@pytest.mark.parametrize("seed", range(25))
def test_it_finishes_odd_shops_and_never_beats_brute_force(agent, seed):
    data = random_shop(seed)
    found = maintgym.evaluate(maintgym.Problem.from_dict(data), agent)
    assert found.stderr is None and found.value >= BruteForce(data).expected() - 1e-6


@pytest.mark.parametrize("problem", [*drawn(6), *drawn(2, 45, 7)])
def test_its_choice_is_legal_and_does_not_read_the_future(agent, problem):
    policy = agent.in_shop(problem)
    for floors in random_states(policy.shop, 2):
        actions = policy.decide(floors)
        assert legal_actions(policy.shop, floors)[np.arange(len(actions)), actions].all()
        floors.machines["until"], floors.machines["fails"], floors.moment["key"] = np.nan, 1, 7
        assert (policy.decide(floors) == actions).all()


def test_an_observation_alone_tells_it_the_shop(agent):
    same = []
    for problem in drawn(30):
        policy = agent.in_shop(problem)
        for floors in random_states(policy.shop, 1):
            seen, masks = observe(policy.shop, floors, 4), legal_actions(policy.shop, floors)
            action = agent(seen[0], masks[0])
            assert masks[0, action]
            same.append(action == policy.decide(floors)[0])
    assert np.mean(same) > 0.97  # an observation is in other units and rounded, which can break a tie


def test_it_runs_a_vector_of_different_shops(agent):
    envs = gym.make_vec("maintgym/AnyShop-v0", 3, jobs=4, strict=True)
    (seen, info), ended = envs.reset(seed=0), 0
    while ended < 6:
        seen, _, over, _, info = envs.step(agent.batch(seen, info["action_mask"]))
        ended += over.sum()


def test_what_an_observation_does_not_show_is_said(agent):
    def ask(problem):
        seen, info = maintgym.make(problem).reset(seed=0)
        return agent(seen, info["action_mask"])

    with pytest.raises(InputError, match="policy_for"):
        ask(maintgym.load("cost-8"))
    stays = np.eye(4).tolist()
    four = {"wear": "condition", "pm_time": 1, "slowdown": [1, 2, 3, 4], "transitions": stays}
    with pytest.raises(InputError, match="3 of these 4 conditions"):
        ask(shop([3, 4], [four | {"transitions_after_pm": stays}]))
    jobs = [{"time": 3, "family": "A"}, {"time": 4, "family": "B"}]
    with pytest.warns(InputWarning, match="table of set-ups"):
        ask(shop(jobs, [NEVER_FAILS | {"family": "A"}], setups={"A": {"B": 2}}))


@pytest.mark.parametrize("name", ["valve-1", "completion-4", "makespan-10", "cost-8"])
def test_on_one_machine_it_does_what_it_does_in_the_same_shop(agent, name):
    problem = maintgym.load(name)
    found, in_shop = (
        maintgym.evaluate(problem, agent),
        maintgym.simulate(replace(problem, crew=1), agent, 3000),
    )
    assert found.value == pytest.approx(in_shop.mean, abs=4 * in_shop.stderr + 1e-6)
    policy, (seen, info) = agent.policy_for(problem), maintgym.make(problem).reset(seed=0)
    assert info["action_mask"][policy(seen, info["action_mask"])]


def test_units_of_time_and_money_do_not_matter(agent):
    problem = draw_problem("SmallShop", UNSEEN)
    keys = problem.to_dict()
    for job in keys["jobs"]:
        job |= {key: 64 * job[key] for key in ("time", "release", "due", "setup") if key in job}
        job["weight"] = job.get("weight", 1) / 8
    keys["machines"] = [machine | {"pm_time": 64 * machine["pm_time"]} for machine in keys["machines"]]
    keys["objective"]["pm_cost"] *= 8
    scaled = maintgym.evaluate(maintgym.Problem.from_dict(keys), agent)
    assert scaled.value == pytest.approx(8 * maintgym.evaluate(problem, agent).value)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (maintgym.load("due-date-erlang"), "earliness_tardiness"),
        (draw_problem("HiddenCondition", 0), "'M1' is hidden"),
        (maintgym.load("parallel-6"), "use the objective 'last_finish'"),
    ],
)
def test_it_refuses_what_it_cannot_see_or_price(agent, problem, cause):
    with pytest.raises(InputError, match=cause):
        maintgym.evaluate(problem, agent)


def test_it_warns_outside_its_ranges_and_only_there(agent):
    for name in ("SmallShop", "Shop", "AnyShop"):
        assert not any(agent.check(draw_problem(name, UNSEEN + seed)) for seed in range(30))
    slow = maintgym.load("cost-8").to_dict()["machines"][0] | {"pm_time": 900, "repair_time": 2000}
    for problem in (variant("cost-8", machines=[slow]), variant("cost-8", machines=[slow], crew=1)):
        with pytest.warns(InputWarning, match="pm_time / mean job is"):
            found = maintgym.simulate(problem, maintgym.load_agent("AnyShop"), 4)
        assert any("outside its ranges" in each for each in found.warnings)


def test_it_survives_pickling_and_refuses_weights_of_another_network(agent, tmp_path):
    value = maintgym.evaluate("shop-5", agent).value
    assert maintgym.evaluate("shop-5", pickle.loads(pickle.dumps(agent))).value == value
    shutil.copytree(SHIPPED / "AnyShop", tmp_path / "cut")
    agent.weights["job"] = agent.weights["job"][:, :-1]
    save_agent(agent, tmp_path / "cut")
    with pytest.raises(InputError, match="does not describe the weights"):
        maintgym.load_agent(tmp_path / "cut")


def test_the_commands_take_it_by_name(agent, cli):
    value = maintgym.evaluate("shop-5", agent).value
    assert cli("evaluate", "shop-5", "--agent", "AnyShop", "--json").json["value"] == pytest.approx(value)
    advice = cli("next", "shop-5", "--agent", "AnyShop", "--time-limit", 5, "--json").json
    seen, info = maintgym.make("shop-5").reset(seed=0)
    first = agent.policy_for("shop-5")(seen, info["action_mask"])
    assert (advice["value"], advice["status"]) == (pytest.approx(value), "feasible")
    assert advice["actions"][0]["job"] == f"J{first + 1}"
    assert "use the agent AnyShop" in cli("next", "shop-5", "--agent", "RestartCost").err


def test_it_takes_part_in_a_shops_benchmark(agent):
    found, problem = maintgym.benchmark("SmallShop", instances=1, jobs=4), draw_problem("SmallShop", 10**6, 4)
    assert found["agent"].value == pytest.approx(maintgym.evaluate(problem, agent).value)


def test_a_machine_that_never_fails_is_run_like_one_that_all_but_never_does(agent):
    def with_lives(life):
        keys = maintgym.load("shop-8").to_dict()["machines"]
        machines = [each | {"lifetime": life} if "lifetime" in each else each for each in keys]
        return maintgym.simulate(variant("shop-8", machines=machines), agent, 200).mean

    assert with_lives("none") == pytest.approx(
        with_lives({"kind": "weibull", "shape": 3, "scale": 1e9}), abs=1
    )
