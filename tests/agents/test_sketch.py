"""The sketch and its search, against plain Python and all orders."""

from itertools import permutations

import numpy as np
import pytest
from shop_walks import random_states

import maintgym
from maintgym.agents.shop.policy import decide_into, empty_desk
from maintgym.agents.shop.sketch import ROWS
from maintgym.engine.generators import draw_problem
from maintgym.engine.shop.any_shop import any_shop


def windows(problem):
    """The window after each decision of a random episode."""
    policy = maintgym.load_agent("AnyShop").in_shop(problem)
    for floors in random_states(policy.shop, 1):
        desk = empty_desk(policy.shop, 4)
        decide_into(policy.shop, policy.survey, policy.weights, floors, desk, np.zeros(1, np.int64), False)
        if desk.seen.window.totals["count"]:
            yield desk.seen.window


def cost_of(window, queues):
    rates, total = window.rates, 0.0
    for machine, rows in enumerate(queues):
        before, end = ROWS + machine, window.plan["ends"][machine, 0]
        for row in rows:
            task = rates.tasks[row]
            end = max(end, task["release"]) + rates.setups[before, row] + rates.takes[machine, row]
            over, width = max(end - task["onset"], 0), task["width"]
            lateness = over**2 / (2 * width) if over < width else over - width / 2
            total += task["holding"] * end + task["late"] * lateness + rates.upkeep[machine, row]
            before = row
    return total


def queues_of(window):
    return [queue["rows"][1 : queue["count"] + 1].tolist() for queue in window.plan]


@pytest.mark.parametrize(("seed", "jobs", "machines"), [(0, 12, 3), (1, 12, 3), (2, 40, 6), (3, 40, 2)])
def test_a_sketch_holds_each_job_once_and_knows_its_cost(seed, jobs, machines):
    for window in windows(any_shop(np.random.default_rng(seed), jobs, machines)):
        queues = queues_of(window)
        assert sorted(row for rows in queues for row in rows) == list(range(window.totals["count"]))
        kept = sum(queue["costs"][queue["count"]] for queue in window.plan)
        assert np.isfinite(kept) and kept == pytest.approx(cost_of(window, queues))


def test_the_search_finds_the_best_sketch_of_few_jobs():
    found = []
    for seed in range(12):
        for window in windows(draw_problem("SmallShop", seed, jobs=5)):
            rows = range(window.totals["count"])
            splits = (
                (order[:cut], order[cut:]) for order in permutations(rows) for cut in range(len(rows) + 1)
            )
            least = min(cost_of(window, queues) for queues in splits)
            found.append(cost_of(window, queues_of(window)) == pytest.approx(least, rel=1e-4))
    assert len(found) > 50 and np.mean(found) > 0.95
