"""`exact` from states that only a history makes: odd durations, failures and repairs that no law gives."""

import math
import random

import numpy as np
import pytest
from shop_brute_force import random_shop
from shop_cases import shop

import maintgym
from maintgym.advice.shop_replay import replay_shop
from maintgym.engine.shop.batches import launched, legal_actions
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.foreign import as_shop_policy
from maintgym.evaluation.evaluate_shop import evaluate_shop
from maintgym.model.history import Activity
from maintgym.model.problem import shop_times
from maintgym.solvers.methods.exact import solve_shop_exactly
from maintgym.solvers.policies.shop.outcomes import outcomes_of
from maintgym.solvers.shared.method import Settings


def after_a_random_history(seed):
    draw = random.Random(seed)
    problem = maintgym.Problem.from_dict(random_shop(seed, machines=1 + seed % 2, jobs=4 - seed % 2))
    rows, jobs = [], list(range(len(problem.jobs)))
    for machine, keys in enumerate(problem.machines):
        job = next((job for job in jobs if shop_times(problem)[machine, job]), None)
        if job is None:
            continue
        jobs.remove(job)
        ending = draw.choice(
            ["runs", "free", "pm"] + ["failed", "repair", "other repair"] * (keys.wear != "condition")
        )
        end = math.inf if ending == "runs" else 1.5
        rows.append(Activity(len(rows), machine, "job", job, 0.25, end, int(ending in ("failed", "repair"))))
        if ending.endswith(("pm", "repair")):
            rows.append(Activity(len(rows), machine, ending.split()[-1], -1, 1.5, math.inf))
    now = replay_shop(problem, rows, 2.0)
    return now.problem, now.floors


def by_trying_everything(facts, floors):
    values, (rows, actions) = np.zeros(len(floors.moment)), np.nonzero(legal_actions(facts, floors))
    if len(rows):
        after, pairs, chances = outcomes_of(facts, floors.take(rows), actions)
        costs = np.bincount(pairs, chances * (after.moment["cost"] + by_trying_everything(facts, after)))
        values[rows] = np.inf
        np.minimum.at(values, rows, costs)
    return values


@pytest.mark.parametrize("seed", range(24))
def test_the_value_is_the_least_and_the_answer_has_it(seed):
    problem, origin = after_a_random_history(seed)
    first = launched(shop_of(problem), origin, np.uint64(0), 0, 1)
    live, frozen = (
        solve_shop_exactly(problem, Settings(frozen=each, origin=origin)) for each in (False, True)
    )
    assert live.value == pytest.approx(first.moment["cost"] + by_trying_everything(shop_of(problem), first))
    assert frozen.value >= live.value - 1e-9
    for answer in (live, frozen):
        assert answer.proved
        followed = evaluate_shop(problem, as_shop_policy(problem, answer.policy), 0, origin=origin)
        assert followed.value == pytest.approx(answer.value, abs=1e-9)


def test_a_running_job_may_leave_ages_that_one_table_lacks():
    life = {"kind": "weibull", "shape": 3, "scale": 14}
    machine = {
        "wear": "restart",
        "retry_can_fail": False,
        "pm_time": 2,
        "repair_time": 6,
        "age": 4,
        "lifetime": life,
    }
    rows, values = [Activity(0, 0, "job", 0, 0.0, math.inf)], []
    for release in (0, 0.5):  # the papers' table, and curves
        problem = shop([7.3, 5, 4, {"time": 3, "release": release}], [machine], "completion", crew=1)
        origin = replay_shop(problem, rows, 1.0).floors
        policy = solve_shop_exactly(problem, Settings(origin=origin)).policy
        values.append(policy.action_values(launched(policy.shop, origin, np.uint64(0), 0, 50)))
    assert values[0] == pytest.approx(values[1])
