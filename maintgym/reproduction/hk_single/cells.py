"""The computations of the study, an order and a lifetime at a time.

A rule's expected lost work, PMs and failures do not depend on prices or on the repair time. So one curve of
those over τ serves all 27 combinations. Times are whole, so only whole intervals matter.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from maintgym.base.randomness import root_key, subkey
from maintgym.reproduction.hk_single.design import (
    FAMILIES,
    HIGH_PRICES,
    PRICES,
    PUBLISHED_FAMILY,
    SCENARIOS,
    allowance,
    priced,
    problem_of,
)
from maintgym.reproduction.optimum import optimum_or_bound
from maintgym.solvers.published.hk_single.interval_estimates import ESTIMATES, estimated_interval
from maintgym.solvers.published.hk_single.rule_runs import FFD, RULES, Rule, rule_on, shuffled_once
from maintgym.solvers.published.hk_single.rule_values import exact_values
from maintgym.solvers.solve import solve

Cell = dict[str, Any]

_EXACT_SPAN = (0.6, 1.5)  # of the intervals that are valued, relative to the least and the largest τ3
_SCREENED_SPAN = (0.75, 1.1)  # of those that ffd screens, relative to the least and the largest best of spt
# Each round of the screening: its share of the runs, and how many intervals go on for each price.
_ROUNDS = ((0.05, 16), (0.3, 3), (1.5, 1))
_MOST_SCREENING_RUNS = 5000
# Where lives vary little, failures are rare and dear, so their cost needs the most runs.
_RUNS_BY_CV = {0.1: 2, 0.3: 1, 0.5: 1}
_NOISE_RUNS = 1000
_EACH_PRICE = np.arange(len(PRICES))[:, None]


def run_cell(cell: Cell) -> dict[str, Any]:
    kinds = {"study": study_cell, "noise": noise_cell, "curve": curve_cell, "distance": distance_cell}
    return kinds[cell["kind"]](cell)


def study_cell(cell: Cell) -> dict[str, Any]:
    """`costs[rule][price][(best τ, τ1, τ2, τ3)]` in K, those `intervals`, and the `longest` best τ."""
    estimates = _estimates(cell["family"], cell["scenario"], cell["whole_shape"])
    span = _whole_intervals(estimates[:, -1], _EXACT_SPAN)
    found: dict[str, list[np.ndarray]] = {"costs": [], "intervals": [], "longest": []}
    for rule in _counting_rules(cell).values():
        if _is_exact(cell, rule):
            curve = _costs(cell, rule, span)
            ties = np.isclose(curve, curve.min(axis=0), rtol=1e-12, atol=0)
            best, longest = span[ties.argmax(axis=0)], span[::-1][ties[::-1].argmax(axis=0)]
        else:
            best = longest = screened(
                cell, rule, _whole_intervals(found["intervals"][0][:, 0], _SCREENED_SPAN)
            )
        intervals = np.column_stack([best, estimates])
        distinct, back = np.unique(np.floor(intervals), return_inverse=True)
        found["costs"].append(_costs(cell, rule, distinct)[back.reshape(intervals.shape), _EACH_PRICE])
        found["intervals"].append(intervals)
        found["longest"].append(longest)
    return found


def screened(cell: Cell, rule: Rule, taus: np.ndarray) -> np.ndarray:
    """The best τ of ffd for each price.

    Its curve is jagged, so every τ gets a few runs, and the best get more. Each round has its own random
    numbers, and so has the value of the winner, which its luck would otherwise flatter.
    """
    runs = min(_runs(cell), _MOST_SCREENING_RUNS)
    for stage, (share, places) in enumerate(_ROUNDS, 1):
        counts = _simulated(rule, taus, math.ceil(share * runs), _key(cell, stage))
        leaders = taus[np.argsort(priced(counts, cell["scenario"]), axis=0, kind="stable")[:places]]
        taus = np.unique(leaders)
    return leaders[0]


def noise_cell(cell: Cell) -> dict[str, Any]:
    """The standard deviation of K in one of the paper's runs, laid out like the costs of `study_cell`."""
    deviations = []
    for rule, intervals in zip(_counting_rules(cell).values(), study_cell(cell)["intervals"], strict=True):
        runs, spreads = np.empty((_NOISE_RUNS, 3)), []
        distinct, back = np.unique(np.floor(intervals), return_inverse=True)
        for tau in distinct:
            rule.sample(tau, 0.0, _key(cell), 0, runs)
            spreads.append(priced(runs, cell["scenario"]).std(axis=0))
        deviations.append(np.array(spreads)[back.reshape(intervals.shape), _EACH_PRICE])
    return {"deviations": deviations}


def curve_cell(cell: Cell) -> dict[str, Any]:
    """K over τ at the highest prices."""
    taus = np.arange(*cell["taus"], dtype=float)
    costs = _costs(cell, _counting_rules(cell)[cell["rule"]], taus)
    return {"taus": taus, "costs": costs[:, PRICES.index(HIGH_PRICES)]}


def distance_cell(cell: Cell) -> dict[str, Any]:
    """Each rule with its best interval, and the optimum or a bound, in K at the highest prices."""
    problem, offset = problem_of(cell, HIGH_PRICES), allowance(cell["scenario"], HIGH_PRICES[-1])
    optimum, proved = optimum_or_bound(problem, time_limit=cell["seconds"])
    params = {"random-order": {"shuffle": "once"}}
    costs = [solve(problem, name, params=params.get(name), seed=cell["seed"]).value for name in RULES]
    return {"costs": np.array(costs) - offset, "optimum": optimum - offset, "proved": proved}


@cache
def _estimates(family: str, scenario: int, whole_shape: bool) -> np.ndarray:
    """[price, (τ1, τ2, τ3)]. They depend on the jobs only by their mean, which a family shares."""
    cell = {"family": family, "draw": 0, "seed": 0, "scenario": scenario, "whole_shape": whole_shape}
    problems = (problem_of(cell, prices) for prices in PRICES)
    return np.array([[estimated_interval(problem, name) for name in ESTIMATES] for problem in problems])


def _whole_intervals(around: np.ndarray, span: tuple[float, float]) -> np.ndarray:
    return np.arange(int(span[0] * around.min()), span[1] * around.max(), dtype=float)


def _is_exact(cell: Cell, rule: Rule) -> bool:
    return rule.code != FFD or cell["family"] == PUBLISHED_FAMILY


def _costs(cell: Cell, rule: Rule, taus: np.ndarray) -> np.ndarray:
    """K as [τ, price]."""
    counts = exact_values(rule, taus, work=math.inf) if _is_exact(cell, rule) else None
    if counts is None:
        counts = _simulated(rule, taus, _runs(cell), _key(cell))
    return priced(counts, cell["scenario"])


def _counting_rules(cell: Cell) -> dict[str, Rule]:
    """The rules where only lost work costs, so that their values are (lost work, PMs, failures)."""
    problem = problem_of(cell, (0, 0, 1), (0, 0))
    rules = {name: rule_on(problem, name) for name in RULES}
    return rules | {"random-order": shuffled_once(problem, [cell["seed"], cell["draw"]])}


def _simulated(rule: Rule, taus: np.ndarray, runs: int, key: np.uint64) -> np.ndarray:
    return np.array([rule.estimate(tau, key, runs).mean(axis=0) for tau in taus])


def _runs(cell: Cell) -> int:
    """`runs` is for 100 jobs and a cv of 0.3. Many short jobs lose little in a failure, and need fewer."""
    jobs = sum(count for count, _, _ in FAMILIES[cell["family"]].groups)
    return math.ceil(cell["runs"] * _RUNS_BY_CV[SCENARIOS[cell["scenario"]][1]] * 100 / jobs)


def _key(cell: Cell, stage: int = 0) -> np.uint64:
    """Each cell has its own random numbers, so that their noise averages out over the orders."""
    key = root_key(cell["seed"])
    for index in (list(FAMILIES).index(cell["family"]), cell["draw"], cell["scenario"], stage):
        key = np.uint64(subkey(key, index))
    return key
