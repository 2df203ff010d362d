"""The design of the study: its orders, lifetimes and prices."""

import itertools
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from maintgym.model.problem import Problem

WORK, PM_TIME, PM_COST = 5000, 7, 20
SCENARIOS = tuple(itertools.product((500, 1000), (0.1, 0.3, 0.5)))  # (MTTF, cv)
# The paper prints only each cv. Its tables follow from these Weibull shapes, whose cvs round to the same.
SHAPES = {0.1: 10, 0.3: 4, 0.5: 2}
PRICE_NAMES = ("repair_time", "repair_cost", "delay_cost")
PRICES = tuple(itertools.product((10, 20, 30), (40, 69, 100), (2, 10, 20)))
HIGH_PRICES = PRICES[-1]
ESTIMATED_RULES = ("spt", "lpt", "ffd")  # the paper tries no estimated interval on a random order


class Family(NamedTuple):
    """Orders that the paper draws alike."""

    groups: tuple[tuple[int, int, int], ...]  # (jobs, shortest time, longest time)
    orders: tuple[str, ...]  # the paper's names for them
    draws: int  # how many we draw, each with its own shuffle


FAMILIES = {
    "uniform": Family(((100, 1, 100),), ("1", "2", "3", "4", "5"), 30),
    "two ranges": Family(((50, 15, 35), (50, 65, 85)), ("6", "7"), 30),
    "two times": Family(((50, 90, 90), (50, 10, 10)), ("8",), 10),
    "50x100": Family(((50, 1, 199),), ("50x100",), 5),
    "125x40": Family(((125, 1, 79),), ("125x40",), 5),
    "250x20": Family(((250, 1, 39),), ("250x20",), 5),
}
PUBLISHED_FAMILY = "two times"  # the only one whose jobs are known
# For each of the paper's orders, the (family, draw) that stands for it where we show single orders.
ORDERS = {order: (name, draw) for name in FAMILIES for draw, order in enumerate(FAMILIES[name].orders)}
MAIN_ORDERS, OTHER_ORDERS = tuple(ORDERS)[:8], tuple(ORDERS)[8:]  # of tables 4 to 8, and of table 9
PAPERS_RUNS = 50_000


@cache
def order_times(family: str, draw: int, seed: int) -> list[int]:
    """Drawn until the work is 5000, which the paper fixes."""
    generator, groups = (
        np.random.default_rng([seed, list(FAMILIES).index(family), draw]),
        FAMILIES[family].groups,
    )
    while True:
        times = np.concatenate([generator.integers(low, high + 1, count) for count, low, high in groups])
        if times.sum() == WORK:
            return times.tolist()


def problem_of(
    cell: dict[str, Any], prices: tuple[int, ...], pm: tuple[int, int] = (PM_TIME, PM_COST)
) -> Problem:
    times = order_times(cell["family"], cell["draw"], cell["seed"])
    (mean, cv), (repair_time, repair_cost, delay_cost) = SCENARIOS[cell["scenario"]], prices
    life = {"kind": "weibull", "mean": mean, "cv": cv}
    if cell["whole_shape"]:
        life = {"kind": "weibull", "shape": SHAPES[cv], "scale": mean / math.gamma(1 + 1 / SHAPES[cv])}
    objective = {"kind": "cost", "pm_cost": pm[1], "repair_cost": repair_cost, "delay_cost": delay_cost}
    machine = {"wear": "restart", "pm_time": pm[0], "repair_time": repair_time, "lifetime": life}
    return Problem.from_dict({"jobs": times, "objective": objective, "machines": [machine]})


def allowance(scenario: int, delay_cost: Any) -> Any:
    """The paper's K is our cost less this price of the PMs that it takes to be unavoidable."""
    return WORK / SCENARIOS[scenario][0] * (PM_COST + PM_TIME * delay_cost)


def priced(counts: np.ndarray, scenario: int) -> np.ndarray:
    """Rows of (lost work, PMs, failures) as rows of K, with a column for each of `PRICES`."""
    repair_time, repair_cost, delay = np.array(PRICES).T
    rates = np.array([delay, PM_COST + PM_TIME * delay, repair_cost + repair_time * delay])
    return counts @ rates - allowance(scenario, delay)
