"""The study of von Hoyningen-Huene and Kiesmüller (2015), an order and a lifetime at a time.

A rule's expected lost work, PMs and failures do not depend on prices or on the repair time. So one curve of
those over τ serves all 27 combinations.
"""

import itertools
import math
from functools import cache
from typing import Any

import numpy as np

from maintgym.base.randomness import root_key
from maintgym.model.problem import Problem
from maintgym.reproduction.optimum import optimum_or_bound
from maintgym.solvers.published.hk_single.best_interval import candidates, search_key
from maintgym.solvers.published.hk_single.interval_estimates import ESTIMATES, estimated_interval
from maintgym.solvers.published.hk_single.rule_runs import RULES, Rule, rule_on
from maintgym.solvers.published.hk_single.rule_values import exact_values
from maintgym.solvers.solve import solve

WORK, PM_TIME, PM_COST = 5000, 7, 20
SCENARIOS = tuple(itertools.product((500, 1000), (0.1, 0.3, 0.5)))  # (MTTF, cv)
# The paper prints only each cv. Its tables follow from these Weibull shapes, whose cvs round to the same.
SHAPES = {0.1: 10, 0.3: 4, 0.5: 2}
PRICE_NAMES = ("repair_time", "repair_cost", "delay_cost")
PRICES = tuple(itertools.product((10, 20, 30), (40, 69, 100), (2, 10, 20)))
HIGH_PRICES = PRICES[-1]
# Each order is groups of (jobs, shortest time, longest time).
ORDERS: dict[str, list[tuple[int, int, int]]] = {
    **{str(number): [(100, 1, 100)] for number in range(1, 6)},
    **{str(number): [(50, 15, 35), (50, 65, 85)] for number in (6, 7)},
    "8": [(50, 90, 90), (50, 10, 10)],
    "50x100": [(50, 1, 199)],
    "125x40": [(125, 1, 79)],
    "250x20": [(250, 1, 39)],
}


@cache
def order_times(order: str, seed: int) -> list[int]:
    """Drawn until the work is 5000, which the paper fixes."""
    generator = np.random.default_rng([seed, list(ORDERS).index(order)])
    while True:
        times = np.concatenate(
            [generator.integers(low, high + 1, count) for count, low, high in ORDERS[order]]
        )
        if times.sum() == WORK:
            return times.tolist()


def problem_of(
    cell: dict[str, Any], times: list[int], prices: tuple[int, ...], pm: tuple[int, int] = (PM_TIME, PM_COST)
) -> Problem:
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


def study_cell(cell: dict[str, Any]) -> dict[str, Any]:
    """`costs[rule][price][(best τ, τ1, τ2, τ3)]` in K, and those `intervals`."""
    scenario, runs, seed = cell["scenario"], cell["runs"], cell["seed"]
    times = order_times(cell["order"], seed)
    problems = [problem_of(cell, times, prices) for prices in PRICES]
    estimates = np.array([[estimated_interval(problem, name) for name in ESTIMATES] for problem in problems])
    costs, intervals, span = [], [], (0.0, 0.0)
    for name in cell["rules"]:
        rule = _counting_rule(cell, name)
        taus = candidates(rule)[0]
        counts = _exact(rule, taus, cell["order"], name)
        if counts is None:
            best = _search(rule, scenario, span, runs, search_key(seed), cell["every_interval"])
        else:
            best = taus[_priced(counts, scenario).argmin(axis=0)]
        if name == "spt":
            span = (0.75 * best.min(), 1.15 * best.max())
        intervals.append(np.column_stack([best, estimates]))
        # Times are whole, so only the whole part of τ matters. The paper tries no estimate on a random order.
        wanted = np.floor(intervals[-1][:, [0] * 4 if name == "random-order" else slice(None)])
        distinct, back = np.unique(wanted, return_inverse=True)
        if counts is None:
            chosen = _simulated(rule, distinct, runs, root_key(seed))
        else:
            chosen = counts[np.searchsorted(taus, distinct, side="right") - 1]
        costs.append(_priced(chosen, scenario)[back.reshape(wanted.shape), np.arange(len(PRICES))[:, None]])
    return {"costs": costs, "intervals": intervals}


def curve_cell(cell: dict[str, Any]) -> dict[str, Any]:
    """K over τ at the highest prices."""
    rule = _counting_rule(cell, cell["rule"])
    taus = np.arange(*cell["taus"], dtype=float)
    counts = _exact(rule, taus, cell["order"], cell["rule"])
    if counts is None:
        counts = _simulated(rule, taus, cell["runs"], root_key(cell["seed"]))
    return {"taus": taus, "costs": _priced(counts, cell["scenario"])[:, PRICES.index(HIGH_PRICES)]}


def distance_cell(cell: dict[str, Any]) -> dict[str, Any]:
    """Each rule with its best interval, and the optimum or a bound, in K at the highest prices."""
    problem = problem_of(cell, order_times(cell["order"], cell["seed"]), HIGH_PRICES)
    offset = allowance(cell["scenario"], HIGH_PRICES[-1])
    optimum, proved = optimum_or_bound(problem, iterations=10, time_limit=cell["seconds"])
    costs = [solve(problem, name, seed=cell["seed"]).value - offset for name in RULES]
    return {"costs": costs, "optimum": optimum - offset, "proved": proved}


def run_cell(cell: dict[str, Any]) -> dict[str, Any]:
    return {"study": study_cell, "curve": curve_cell, "distance": distance_cell}[cell["kind"]](cell)


def _counting_rule(cell: dict[str, Any], name: str) -> Rule:
    """The rule where only lost work costs, so that its values are (lost work, PMs, failures)."""
    return rule_on(problem_of(cell, order_times(cell["order"], cell["seed"]), (0, 0, 1), (0, 0)), name)


def _exact(rule: Rule, taus: np.ndarray, order: str, name: str) -> np.ndarray | None:
    two_lengths = all(low == high for _, low, high in ORDERS[order])
    return exact_values(rule, taus, work=math.inf) if name in ("spt", "lpt") or two_lengths else None


def _simulated(rule: Rule, taus: np.ndarray, runs: int, key: np.uint64) -> np.ndarray:
    return np.array([rule.estimate(tau, key, runs).mean(axis=0) for tau in taus])


def _priced(counts: np.ndarray, scenario: int) -> np.ndarray:
    """K as [τ, price]."""
    repair_time, repair_cost, delay = np.array(PRICES).T
    rates = np.array([delay, PM_COST + PM_TIME * delay, repair_cost + repair_time * delay])
    return counts @ rates - allowance(scenario, delay)


def _search(
    rule: Rule, scenario: int, span: tuple[float, float], runs: int, key: np.uint64, every_interval: bool
) -> np.ndarray:
    """The best whole τ for each price: of all in the span, or by halving the step around the best."""
    step = 1 if every_interval else 2 ** math.ceil(math.log2((span[1] - span[0]) / 32))
    costs: dict[int, np.ndarray] = {}
    wanted = set(range(int(span[0]), int(span[1]) + step, step))
    while True:
        for tau in wanted - costs.keys():
            costs[tau] = _priced(_simulated(rule, np.array([float(tau)]), runs, key), scenario)[0]
        taus = np.array(sorted(costs))
        best = taus[np.argmin([costs[tau] for tau in taus], axis=0)]
        if step <= 1:
            return best.astype(float)
        step //= 2
        wanted = {int(tau) + shift for tau in best for shift in (-step, step)}
