"""The exported MDP, solved by QuantEcon, against our optimum, our Q-values and the environment."""

import numpy as np
import pytest
from brute_force import changed, random_problem
from shop_cases import variant

import maintgym
from maintgym import InputError, load, solve, tabular
from maintgym.engine.generators import draw_problem

SMALL_SHOP = draw_problem("SmallShop", 3, 3)
LATE_START = [job | {"release": 5} for job in SMALL_SHOP.to_dict()["jobs"]]
FIXED_LIFE = {"wear": "restart", "pm_time": 2, "repair_time": 6, "lifetime": {"kind": "fixed", "life": 21}}
PROBLEMS = {
    "restart": load(load("cost-8").to_dict() | {"jobs": [92, 77, 26, 26, 60]}),
    "minimal repair": load("completion-4"),
    "condition": draw_problem("Condition", 0, 5),
    "due date, fixed life": load("due-date-fixed"),
    "due date, minimal repair": random_problem(1, "minimal_repair", "earliness_tardiness", 3),
    "plans": draw_problem("ParallelRestart", 0, 4),
    "shop": SMALL_SHOP,
    "shop that pays before it begins": variant(
        SMALL_SHOP,
        objective="last_finish",
        jobs=[{key: each for key, each in job.items() if key not in ("due", "weight")} for job in LATE_START],
        machines=[SMALL_SHOP.to_dict()["machines"][0], FIXED_LIFE],
    ),
}


def optimal_costs(mdp):
    """Of each pair, by backward induction. Retries loop, so it takes more rounds than there are jobs."""
    quantecon = pytest.importorskip("quantecon")
    with pytest.warns(UserWarning, match="infinite horizon"):
        model = quantecon.markov.DiscreteDP(
            mdp.rewards, mdp.transitions, 1.0, mdp.state_indices, mdp.action_indices
        )
    values = quantecon.markov.backward_induction(model, 200)[0][0]
    return -(mdp.rewards + mdp.transitions @ values)


@pytest.mark.parametrize("name", PROBLEMS)
def test_quantecon_finds_our_optimum_and_our_q_values(name):
    mdp, best = tabular(PROBLEMS[name]), solve(PROBLEMS[name], "exact")
    costs = optimal_costs(mdp)
    assert np.allclose(mdp.transitions.sum(axis=1), 1)
    assert costs[mdp.state_indices == mdp.start].min() == pytest.approx(best.value, rel=1e-6)
    if name != "plans":
        expected = np.full((len(mdp.observations), maintgym.make(PROBLEMS[name]).action_space.n), np.inf)
        expected[mdp.state_indices, mdp.action_indices] = costs
        np.testing.assert_allclose(best.q_values(mdp.observations[:-1]), expected[:-1], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_environment_moves_through_the_mdp(name):
    mdp, env, surprise = tabular(PROBLEMS[name]), maintgym.make(PROBLEMS[name]), []
    env.action_space.seed(0)
    for seed in range(150):
        (observation, info), state, done = env.reset(seed=seed), mdp.start, False
        surprise.append(0.0)
        while not done:
            assert observation == pytest.approx(mdp.observations[state], abs=1e-5)
            pairs = np.flatnonzero(mdp.state_indices == state)
            assert mdp.action_indices[pairs].tolist() == np.flatnonzero(info["action_mask"]).tolist()
            action = env.action_space.sample(info["action_mask"])
            pair = pairs[mdp.action_indices[pairs] == action][0]
            observation, reward, done, _, info = env.step(action)
            possible = mdp.transitions[pair].indices
            state = possible[np.abs(mdp.observations[possible] - observation).sum(axis=1).argmin()]
            surprise[-1] += reward - mdp.rewards[pair]
        assert state == len(mdp.observations) - 1
    assert abs(np.mean(surprise)) <= 4 * np.std(surprise) / 150**0.5 + 1e-4


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ("cost-100", "up to 250,000 states"),
        ("due-date-erlang", "no finite MDP"),
        ("shop-8", "no finite MDP"),
        (changed(load("valve-1"), hidden=True), "no finite MDP"),
    ],
)
def test_what_is_too_large_or_not_finite_is_refused(problem, message):
    with pytest.raises(InputError, match=message):
        tabular(problem)


def test_the_limit_holds_while_it_explores(monkeypatch):
    monkeypatch.setattr("maintgym.evaluation.mdp.tabular.MAX_STATES", 300)
    with pytest.raises(InputError, match="up to 300 states"):
        tabular("cost-8")
