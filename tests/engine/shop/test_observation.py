"""A shop's observations hold its whole state, and nothing of its future."""

import numpy as np
import pytest

import maintgym
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.batches import launched
from maintgym.engine.shop.decode import decode
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.floor import FREE
from maintgym.engine.shop.observation import observe

PROBLEMS = [draw_problem("AnyShop", seed, 8) for seed in range(25)] + ["shop-5", "shop-8", "live-30"]


def decisions(problem):
    """(observation, state) along an episode of random actions."""
    env, done = maintgym.make(problem), False
    env.action_space.seed(0)
    observation, info = env.reset(seed=3)
    while not done:
        yield observation, env._episodes.floors.take([0])
        observation, _, done, _, info = env.step(env.action_space.sample(info["action_mask"]))


@pytest.mark.parametrize("problem", PROBLEMS, ids=range(len(PROBLEMS)))
def test_an_observation_is_the_same_under_any_future_and_gives_the_state_back(problem):
    shop = shop_of(maintgym.load(problem))
    for observation, state in decisions(problem):
        futures = launched(shop, state, np.uint64(7), 0, 6)
        assert (observe(shop, futures, len(shop.laws)) == observation).all()
        read = decode(shop, observation[None])
        assert np.array_equal(read.jobs["status"], state.jobs["status"])
        for name in ("now", "asked", "technicians", "busy", "broken", "released", "holding", "work_waiting"):
            assert read.moment[name] == pytest.approx(state.moment[name], rel=1e-6, abs=1e-9), name
        busy = state.machines["phase"] != FREE
        for name in (
            "phase",
            "job",
            "family",
            "used",
            "maintained",
            "safe",
            "waiting",
            "ready",
            "wear",
            "rest",
        ):
            assert read.machines[name] == pytest.approx(state.machines[name], abs=1e-3), name
        for name in ("since", "length"):
            assert read.machines[name][busy] == pytest.approx(state.machines[name][busy], abs=1e-3), name


def test_the_same_shop_in_another_unit_looks_the_same():
    hours = maintgym.load("tardiness-6").to_dict()
    minutes = maintgym.load("tardiness-6").to_dict()
    for job in minutes["jobs"]:
        job["time"], job["due"] = 60 * job["time"], 60 * job["due"]
    machine = minutes["machines"][0]
    machine |= {"pm_time": 180, "repair_time": 480, "lifetime": machine["lifetime"] | {"scale": 600}}
    for (ours, _), (theirs, _) in zip(
        *(decisions(maintgym.load(each)) for each in (hours, minutes)), strict=True
    ):
        assert ours == pytest.approx(theirs, abs=1e-5)
