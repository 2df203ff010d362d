"""The study's figures for each order that we drew, and what they lead us to expect of the paper's orders."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from maintgym.reproduction.hk_single.design import (
    FAMILIES,
    MAIN_ORDERS,
    ORDERS,
    PAPERS_RUNS,
    PRICE_NAMES,
    PRICES,
    PUBLISHED_FAMILY,
    SCENARIOS,
)
from maintgym.solvers.published.hk_single.rule_runs import RULES

Results = Sequence[dict[str, Any]]


class Measure(NamedTuple):
    """One of the paper's percentages."""

    values: Mapping[str, np.ndarray]  # for each family, [draw, scenario, price]
    # [scenario, price]: what the paper's simulation adds on order 8. The others' spread hides theirs.
    variance: np.ndarray

    def on_orders(self, orders: Sequence[str]) -> np.ndarray:
        """[order, scenario, price], with one draw for each of the paper's orders."""
        return np.array([self.values[family][draw] for family, draw in map(ORDERS.__getitem__, orders)])

    def single_cases(self, level: str) -> np.ndarray:
        """As many figures as stand behind a line of the paper, such as "cv 0.3"."""
        return self.on_orders(orders_in(level))[:, _cases_in(level)]

    def mean(self, level: str) -> tuple[float, float]:
        """Our mean for a line, and the standard error of its gap to the paper's."""
        orders, cases = orders_in(level), _cases_in(level)
        mean = variance = 0.0
        for family, values in self.values.items():
            theirs = sum(order in orders for order in FAMILIES[family].orders)
            if theirs:
                share, means = theirs / len(orders), values[:, cases].mean(axis=1)
                mean += share * means.mean()
                variance += share**2 * means.var(ddof=1) * (1 / theirs + 1 / len(means))
                if family == PUBLISHED_FAMILY:  # the paper simulates each case on its own
                    variance += share**2 * self.variance[cases].mean() / cases.sum()
        return mean, math.sqrt(variance)


class Study:
    """The results of `study_cell` by family, draw and scenario, and those of `noise_cell` by scenario."""

    def __init__(self, results: Mapping[str, Results], noise: Results) -> None:
        self._costs, self._intervals, self._longest = (
            {family: _by_draw([cell[key] for cell in cells]) for family, cells in results.items()}
            for key in ("costs", "intervals", "longest")
        )
        self._known = self._costs[PUBLISHED_FAMILY][0]  # [scenario, rule, price, interval]
        deviations = np.array([cell["deviations"] for cell in noise])
        self._noise = (deviations / self._known) ** 2 / PAPERS_RUNS  # the variance of log K

    def over_best_rule(self, rule: str) -> Measure:
        """RPD, equation 6."""
        at, best = list(RULES).index(rule), self._known[..., 0].argmin(axis=1)
        of_best = np.take_along_axis(self._noise[..., 0], best[:, None], axis=1)[:, 0]
        noise = np.where(best == at, 0.0, self._noise[:, at, :, 0] + of_best)
        ratios = {
            family: costs[:, :, at, :, 0] / costs[..., 0].min(axis=2) for family, costs in self._costs.items()
        }
        return _in_percent(ratios, noise)

    def cost_excess(self, rule: str, estimate: int) -> Measure:
        """Div, equation 16."""
        at = list(RULES).index(rule)
        ratios = {
            family: costs[:, :, at, :, estimate] / costs[:, :, at, :, 0]
            for family, costs in self._costs.items()
        }
        return _in_percent(ratios, self._noise[:, at, :, estimate] + self._noise[:, at, :, 0])

    def interval_excess(self, rule: str, estimate: int, *, longest: bool = False) -> Measure:
        """Div τ, equation 17, from the shortest or the longest of equally good intervals."""
        at, ratios = list(RULES).index(rule), {}
        for family, intervals in self._intervals.items():
            best = self._longest[family] if longest else intervals[..., 0]
            ratios[family] = intervals[:, :, at, :, estimate] / best[:, :, at]
        return _in_percent(ratios, np.zeros((len(SCENARIOS), len(PRICES))))


def orders_in(level: str) -> list[str]:
    factor, value = level.split()
    return [value] if factor == "order" else list(MAIN_ORDERS)


def _cases_in(level: str) -> np.ndarray:
    """[scenario, price]: whether a line such as "cv 0.3" takes in that case."""
    factor, value = level.split()
    cases = np.ones((len(SCENARIOS), len(PRICES)), bool)
    if factor in ("MTTF", "cv"):
        cases[np.array(SCENARIOS)[:, int(factor == "cv")] != float(value)] = False
    elif factor in PRICE_NAMES:
        cases[:, np.array(PRICES)[:, PRICE_NAMES.index(factor)] != float(value)] = False
    return cases


def _by_draw(figures: Sequence[Any]) -> np.ndarray:
    flat = np.array(figures)
    return flat.reshape(-1, len(SCENARIOS), *flat.shape[1:])


def _in_percent(ratios: Mapping[str, np.ndarray], log_variance: np.ndarray) -> Measure:
    variance = (100 * ratios[PUBLISHED_FAMILY][0]) ** 2 * log_variance
    return Measure({family: 100 * (ratio - 1) for family, ratio in ratios.items()}, variance)
