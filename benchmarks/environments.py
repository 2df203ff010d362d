"""The environments' speed beside Gymnasium's CartPole, and their growth with the number of jobs."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from harness import Row

from maintgym.engine.generators import FAMILIES, draw_problem
from maintgym.envs import ENVIRONMENTS, environment_id

PEER = "CartPole-v1"
ENVS, SINGLE_STEPS, ROUNDS = 1024, 5000, 15

# The others must be as quick as CartPole, single too.
VECTOR_TARGETS = {
    "ParallelRepair": 0.3,
    "ParallelRestart": 0.3,
    "SmallShop": 0.3,
    "Shop": 0.1,
    "AnyShop": None,
}

Trial = tuple[Callable[[], object], Callable[[], None], int]  # set-up, the timed part, and its steps


def vector_trial(env_id: str, steps: int = 220, **options: Any) -> Trial:
    """Random legal actions, drawn beforehand. Resets, new problems and masks are timed with the steps."""
    envs, generator, actions = gym.make_vec(env_id, ENVS, **options), np.random.default_rng(0), []
    info = envs.reset(seed=0)[1]
    for _ in range(steps):
        masks = info.get("action_mask", np.ones((ENVS, 2)))
        actions.append(np.argmax(masks * generator.random(masks.shape), axis=1))
        info = envs.step(actions[-1])[4]

    def run() -> None:
        for batch in actions:
            envs.step(batch)

    return partial(envs.reset, seed=0), run, steps * ENVS


def single_trial(env_id: str) -> Trial:
    env, actions = gym.make(env_id), []
    env.action_space.seed(0)
    info = env.reset(seed=0)[1]
    for _ in range(SINGLE_STEPS):
        actions.append(int(env.action_space.sample(info.get("action_mask"))))
        *_, ended, cut, info = env.step(actions[-1])
        info = env.reset()[1] if ended or cut else info

    def run() -> None:
        for action in actions:
            _, _, ended, cut, _ = env.step(action)
            if ended or cut:
                env.reset()

    return partial(env.reset, seed=0), run, SINGLE_STEPS


def rates(trials: dict[str, Trial], rounds: int = ROUNDS) -> dict[str, float]:
    """The best steps a second of each. They take turns, so that a busy moment hits them all alike."""
    best = dict.fromkeys(trials, 0.0)
    for _ in range(rounds):
        for name, (prepare, run, steps) in trials.items():
            prepare()
            began = time.perf_counter()
            run()
            best[name] = max(best[name], steps / (time.perf_counter() - began))
    return best


def measure() -> list[Row]:
    ids, rows = {name: environment_id(name) for name in ENVIRONMENTS}, []
    drawn_in_python = rates({"AnyShop": vector_trial(ids["AnyShop"], 80)}, 1)
    compiled = {name: env_id for name, env_id in (ids | {PEER: PEER}).items() if name != "AnyShop"}
    vector = drawn_in_python | rates({name: vector_trial(env_id) for name, env_id in compiled.items()})
    single = rates({name: single_trial(env_id) for name, env_id in (ids | {PEER: PEER}).items()}, 5)
    for kind, found in (("vector", vector), ("single", single)):
        for name in ids:
            detail = f"{found[name]:,.0f} against {found[PEER]:,.0f} steps a second"
            target = (VECTOR_TARGETS if kind == "vector" else dict.fromkeys(VECTOR_TARGETS)).get(name, 1.0)
            what = f"{kind} steps, {name}, beside CartPole"
            rows.append(Row(what, found[name] / found[PEER], detail=detail, at_least=target))
    for name in ("Makespan", "SmallShop"):
        listed = [draw_problem(name, seed) for seed in range(1000)]
        own = rates({name: vector_trial(ids[name]), "list": vector_trial(ids[name], problems=listed)}, 5)
        what, detail = (
            f"vector steps, {name}, on a list of 1,000 problems",
            f"{own['list']:,.0f} steps a second",
        )
        rows.append(Row(f"{what}, beside its own", own["list"] / own[name], detail=detail))
    for name, family in FAMILIES.items():
        jobs, env_id = 10 * family.jobs, ids[name]
        large = rates({name: vector_trial(env_id, 2 * jobs + 2, jobs=jobs)}, 3)[name]
        detail = f"{large:,.0f} steps a second; an observation is ten times as long"
        rows.append(
            Row(f"time of a vector step, {name}, at {jobs} jobs", vector[name] / large, "×", detail, None, 15)
        )
    return rows
