"""The agent `AnyShop`, on problems and machines that played no part in its training or tuning.

python benchmarks/run.py any_shop    # about twenty minutes, and seven more to train a plain MaskablePPO once
"""

import time
import warnings
from collections.abc import Iterator
from itertools import count, islice, product
from pathlib import Path
from typing import Any

import numpy as np
import plain_ppo
from harness import Row
from scipy.stats import t as student
from shop_best import NO_LIMIT, RULES, large_shop

import maintgym
from maintgym.benchmarking.instances import FIRST_SEED
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.any_shop import any_shop

MODELS = Path("build/plain-ppo")
MACHINES, ORDERS = 40, 5  # under restart and cost; and the lists of jobs on each
OTHER_MACHINES, OTHER_ORDERS = 12, 2
SMALL_SHOPS, SHOPS, LARGE_SHOPS = 200, 30, 8
ITERATIONS = 20_000  # of `best`, as in `benchmark`
LAWS = ("restart", "minimal_repair", "condition")
OBJECTIVES = ("cost", "last_finish", "completion", "tardiness")


def measure() -> Iterator[Row]:
    agent = maintgym.load_agent("AnyShop")
    yield from one_machine(agent)
    yield from small_shops(agent)
    yield from shops(agent)
    yield from large_shops(agent)
    yield from decisions(agent)


def one_machine(agent: Any) -> Iterator[Row]:
    for wear, objective in product(LAWS, OBJECTIVES):
        is_target = (wear, objective) == ("restart", "cost")
        machines, orders = (MACHINES, ORDERS) if is_target else (OTHER_MACHINES, OTHER_ORDERS)
        drawn = islice(_on_drawn_machines(wear, objective, orders), machines)
        values, references, proved = np.array(
            [[_beside_best(agent, each) for each in row] for row in drawn]
        ).T
        gaps = 100 * (values.sum(axis=0) / references.sum(axis=0) - 1)
        what = f"one machine, `{wear}`, `{objective}`: above {'the optimum' if proved.all() else '`best`'}"
        detail = f"± {_doubt(gaps):.2f}; the worst of {machines} machines {gaps.max():.2f}%"
        yield Row(what, gaps.mean(), "%", detail, at_most=1.5 if is_target else None)
        if is_target:
            yield Row("the same, on the worst machine", gaps.max(), "%", at_most=3)


def _on_drawn_machines(wear: str, objective: str, orders: int) -> Iterator[list[maintgym.Problem]]:
    """For each of `AnyShop`'s machines, ten jobs; and more lists of them, between the same extremes."""
    generator = np.random.default_rng(FIRST_SEED)
    while True:
        keys = any_shop(generator, 10, 1, plain=True).to_dict()
        if (keys["machines"][0]["wear"], keys["objective"]["kind"]) == (wear, objective):
            del keys["crew"]
            keys["machines"][0].pop("repair_cv", None)
            times = [job["time"] for job in keys["jobs"]]
            lists = [times, *generator.integers(min(times), max(times) + 1, (orders - 1, 10)).tolist()]
            jobs = (
                [job | {"time": new} for job, new in zip(keys["jobs"], each, strict=True)] for each in lists
            )
            yield [maintgym.Problem.from_dict(keys | {"jobs": each}) for each in jobs]


def _beside_best(agent: Any, problem: maintgym.Problem) -> tuple[float, float, bool]:
    if problem.objective.kind == "tardiness":  # which `exact` seldom takes
        best = maintgym.solve(problem, iterations=ITERATIONS // 10, time_limit=NO_LIMIT)
    else:
        best = maintgym.solve(problem, "exact")
    return maintgym.evaluate(problem, agent).value, best.value, best.status == "optimal"


def small_shops(agent: Any) -> Iterator[Row]:
    agents = {"the agent": agent, "plain MaskablePPO": plain_ppo.stored("SmallShop", MODELS)}
    found = maintgym.benchmark("SmallShop", agents, instances=SMALL_SHOPS)
    for name in (*agents, found["the agent"].rule):
        result = found[name]
        (low, high), (least, most) = result.edge_interval, 100 * np.array(result.gap_interval)
        detail = (
            f"{low:.2f} to {high:.2f}; gap {result.gap:.1%} ({least:.1f} to {most:.1f}); {result.value:.2f}"
        )
        target = 0.7 if name == "the agent" else None
        yield Row(f"{SMALL_SHOPS} `SmallShop`s: edge of {name}", round(result.edge, 3), "", detail, target)


def shops(agent: Any) -> Iterator[Row]:
    problems = [draw_problem("Shop", FIRST_SEED + number) for number in range(SHOPS)]
    rules, best = _rules_and_best(problems, 2000)
    others = {"the agent": agent, "plain MaskablePPO": plain_ppo.stored("Shop", MODELS)}
    values = {name: [_mean(problem, each, 200) for problem in problems] for name, each in others.items()}
    for name, own in (values | {"`best`": best}).items():
        yield _saving(f"{SHOPS} `Shop`s: {name}", np.array(own), rules, 10 if name == "the agent" else None)


def large_shops(agent: Any) -> Iterator[Row]:
    drawn = (any_shop(np.random.default_rng(each), 200, 10) for each in count(FIRST_SEED))
    kinds = {
        "like `Shop`": [large_shop(200, 10, FIRST_SEED + number) for number in range(LARGE_SHOPS)],
        "from `AnyShop`": list(islice((each for each in drawn if len(each.machines) == 10), 2 * LARGE_SHOPS)),
    }
    for kind, problems in kinds.items():
        rules, best = _rules_and_best(problems, 400)
        with warnings.catch_warnings(action="ignore"):  # that it never saw this size
            own = np.array([_mean(problem, agent, 24) for problem in problems])
        # Those of AnyShop differ in their objectives and units, so each counts in its own rule's value.
        unit = rules if "AnyShop" in kind else np.ones(len(rules))
        for name, values in (("the agent", own), ("`best`", best)):
            what = f"{len(problems)} shops of 200 jobs on ten machines, {kind}: {name}"
            yield _saving(what, values / unit, rules / unit, 1e-9 if name == "the agent" else None)


def _rules_and_best(problems: list[maintgym.Problem], runs: int) -> tuple[np.ndarray, np.ndarray]:
    """The rules are tuned to each problem, and the best of them counts."""
    rules = [min(_mean(each, maintgym.solve(each, rule), runs) for rule in RULES) for each in problems]
    found = (maintgym.solve(each, iterations=ITERATIONS, time_limit=NO_LIMIT) for each in problems)
    return np.array(rules), np.array([_mean(*pair, runs) for pair in zip(problems, found, strict=True)])


def _mean(problem: maintgym.Problem, policy: Any, runs: int) -> float:
    return maintgym.simulate(problem, policy, runs, seed=1).mean


def _saving(what: str, values: np.ndarray, rules: np.ndarray, target: float | None) -> Row:
    ratio = values.mean() / rules.mean()
    doubt = 100 * _doubt(values - ratio * rules) / rules.mean()
    detail = (
        f"± {doubt:.1f}; {values.mean():.4g} against {rules.mean():.4g}; ahead on {(values < rules).sum()}"
    )
    return Row(f"{what}, below each one's best rule", 100 * (1 - ratio), "%", detail, target)


def _doubt(samples: np.ndarray) -> float:
    """Half the width of the mean's 95% interval."""
    return student.ppf(0.975, len(samples) - 1) * samples.std(ddof=1) / len(samples) ** 0.5


def decisions(agent: Any) -> Iterator[Row]:
    """From an observation to an action, one at a time, over a few episodes."""
    small, usual = (draw_problem(name, FIRST_SEED) for name in ("SmallShop", "Shop"))
    for name, problem in (("SmallShop", small), ("Shop", usual), ("200 × 10", large_shop(200, 10))):
        with warnings.catch_warnings(action="ignore"):
            policies = {"the agent": agent.policy_for(problem), "the agent, without the problem": agent}
            policies["`best`"] = maintgym.solve(problem, iterations=ITERATIONS, time_limit=NO_LIMIT).policy
            policies["`atc`"] = maintgym.solve(problem, "atc").policy
            if name in plain_ppo.STEPS:
                policies["plain MaskablePPO"] = _as_function(plain_ppo.stored(name, MODELS))
            for label, policy in policies.items():
                yield Row(f"a decision in {name}: {label}", 1e3 * _seconds_a_decision(problem, policy), "ms")


def _as_function(model: Any) -> Any:
    normalise = model.get_vec_normalize_env().normalize_obs
    return lambda seen, mask: model.predict(normalise(seen), action_masks=mask, deterministic=True)[0]


def _seconds_a_decision(problem: maintgym.Problem, policy: Any) -> float:
    env, times = maintgym.make(problem), []
    for seed in range(max(600 // len(problem.jobs), 2)):
        (observation, info), over = env.reset(seed=seed), False
        while not over:
            began = time.perf_counter()
            action = policy(observation, info["action_mask"])
            times += [time.perf_counter() - began] if seed else []  # the first episode warms up
            observation, _, over, _, info = env.step(action)
    return float(np.mean(times))
