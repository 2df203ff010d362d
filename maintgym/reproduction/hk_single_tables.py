"""Tables 4 and 6 to 9 of von Hoyningen-Huene and Kiesmüller (2015)."""

import math
import tomllib
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from maintgym.report.page import PageTable
from maintgym.reproduction.hk_single_cells import ORDERS, PRICE_NAMES, PRICES, SCENARIOS
from maintgym.reproduction.rows import Experiment, Row, compare
from maintgym.solvers.published.hk_single.rule_runs import RULES

MAIN_ORDERS = tuple(ORDERS)[:8]
OTHER_ORDERS = tuple(ORDERS)[8:]
ESTIMATED_RULES = ("spt", "lpt", "ffd")
_DRAWN_ALIKE = (slice(0, 5), slice(5, 7))  # of MAIN_ORDERS; the eighth is not drawn
_ORDER_8 = (
    "Our figures for order 8 are exact. The paper's are simulated, and it picks its best intervals on the "
    "same noisy figures."
)
_BEYOND_SPREAD = (
    "The gap is wider than the spread between our orders explains. That spread is estimated from seven "
    "orders with exactly the same work, and leaves out any bias from choosing the best interval by "
    "simulation."
)
_TIES = "Many intervals give the same schedule, and the paper does not say which of them it calls the best."
_SHUFFLE = (
    "The paper does not print its random order, nor say whether it draws a new one in each run, as we do."
)

# What a column shows: its heading, and which statistic of which figures [order, scenario, price].
Column = tuple[str, Callable[[np.ndarray], Any], np.ndarray]


class Study:
    """The results of `study_cell`. Its figures are [order, scenario, price], in %."""

    def __init__(self, results: Sequence[dict[str, Any]], runs: int) -> None:
        shape = (len(ORDERS), len(SCENARIOS), len(RULES), len(PRICES), 4)
        self.runs = runs
        self._costs, self._intervals = (
            np.reshape([found[key] for found in results], shape) for key in ("costs", "intervals")
        )

    def over_best_rule(self, rule: str) -> np.ndarray:
        """RPD, equation 6."""
        at_best = self._costs[..., 0]
        return 100 * (at_best[:, :, list(RULES).index(rule)] / at_best.min(axis=2) - 1)

    def cost_excess(self, rule: str, estimate: int) -> np.ndarray:
        """Div, equation 16."""
        return _excess(self._costs[:, :, list(RULES).index(rule)], estimate)

    def interval_excess(self, rule: str, estimate: int) -> np.ndarray:
        """Div τ, equation 17."""
        return _excess(self._intervals[:, :, list(RULES).index(rule)], estimate)


def missing_for(order: str) -> str:
    return "" if order == "8" else "The paper's job times are not published; ours are drawn as it describes."


def shapes(study: Study, literal: Sequence[dict[str, Any]]) -> Experiment:
    """Order 8 under both readings of the lifetimes. `literal` has its cells with each cv taken as exact."""
    costs, at, lines = np.array([found["costs"] for found in literal]), MAIN_ORDERS.index("8"), []
    for estimate in (1, 2, 3):
        printed = _published(5 + estimate)["order 8"].split()
        for index, rule in enumerate(ESTIMATED_RULES):
            readings = study.cost_excess(rule, estimate)[at], _excess(costs[:, index], estimate)
            means = (printed[3 * index], *(f"{figures.mean():.1f}" for figures in readings))
            largest = (printed[3 * index + 1], *(f"{figures.max():.1f}" for figures in readings))
            lines.append((f"{rule} at τ{estimate}", *means, *largest))
    header = (
        "",
        *(f"{kind}: {of}" for kind in ("Mean", "Max") for of in ("paper", "whole shapes", "exact cv")),
    )
    return Experiment(
        "Table 3",
        "which lifetimes the paper used",
        "The paper gives its Weibull lives by a cv of 0.1, 0.3 or 0.5, and prints no shape. Taken as "
        "exact, those mean shapes of 12.15, 3.71 and 2.10. But order 8, the only one published in full, "
        "follows from shapes of 10, 4 and 2, whose cvs round to the same. We found these by trying shapes "
        "on order 8, so its agreement is no independent test; that of the other orders is. The tables and "
        "figures below use them.",
        [],
        [PageTable(header, lines, "Order 8 in tables 6 to 8: the excess cost of each estimate, in percent.")],
    )


def table_4(study: Study) -> Experiment:
    text = (
        "How far each rule, at its best interval, lies above the best of the four, in percent of the "
        "paper's cost K. That is our cost less a constant for the PMs it takes to be unavoidable. The "
        "study has 8 orders of 100 jobs, 6 lifetimes and 27 sets of prices. spt, lpt and all of order 8 "
        f"are exact; the rest is simulated {study.runs:,} times for each interval. Standard errors come "
        "from the spread between orders."
    )
    return _experiment(4, "the four rules", text, _rule_columns(study))


def table_9(study: Study) -> Experiment:
    text = (
        "As table 4, for 50, 125 and 250 jobs with the same work. The paper gives only their mean times of "
        "100, 40 and 20; we draw them uniformly from 1 up."
    )
    return _experiment(9, "longer and shorter jobs", text, _rule_columns(study))


def estimate_table(study: Study, estimate: int) -> Experiment:
    columns: list[Column] = []
    for rule in ESTIMATED_RULES:
        costs, intervals = study.cost_excess(rule, estimate), study.interval_excess(rule, estimate)
        columns += [(f"{rule} mean", np.mean, costs), (f"{rule} max", np.max, costs)]
        columns.append((f"{rule} τ", np.mean, intervals))
    basis = ("the classic cost rate", "the paper's cost, with no work lost", "the same, with half a job lost")
    text = (
        f"τ{estimate} minimises {basis[estimate - 1]}. The columns give the mean and the largest excess of "
        "K over that at the rule's best interval, and the mean excess of the interval itself. Among "
        "equally good intervals we take the shortest."
    )
    return _experiment(5 + estimate, f"the interval τ{estimate}", text, columns)


def _rule_columns(study: Study) -> list[Column]:
    statistics: dict[str, Callable[[np.ndarray], Any]] = {"mean": np.mean, "max": np.max, "min": np.min}
    return [
        (f"{rule} {name}", statistic, study.over_best_rule(rule))
        for rule in RULES
        for name, statistic in statistics.items()
    ]


def _experiment(number: int, title: str, text: str, columns: list[Column]) -> Experiment:
    """The whole table as a grid, and a verdict on each of its means."""
    rows, lines = [], []
    for level, printed in _published(number).items():
        cells = []
        for (heading, statistic, figures), theirs in zip(columns, printed.split(), strict=True):
            by_order = _at_level(figures, level)
            ours = statistic(by_order[_orders_in(level)])
            cells.append(f"{ours:z.1f} ({theirs})")
            if statistic is np.mean:
                rows.append(_judged(level, heading, theirs, ours, by_order.mean(axis=1)))
        lines.append((level.replace("_", " "), *cells))
    header = ("", *(heading.replace("random-order", "random") for heading, _, _ in columns))
    grid = PageTable(header, lines, "In percent: ours, and in brackets the published figure.")
    return Experiment(f"Table {number}", title, text, rows, [grid])


def _published(number: int) -> dict[str, str]:
    text = (files(__package__) / "hk_single_tables.toml").read_text(encoding="utf-8")
    return tomllib.loads(text)[str(number)]


def _judged(level: str, heading: str, published: str, ours: float, order_means: np.ndarray) -> Row:
    factor, value = level.split()
    order = value if factor == "order" else ""
    missing = missing_for(order) if order in OTHER_ORDERS else ""
    if heading.startswith("random"):
        missing = _SHUFFLE
    elif heading.endswith("τ"):
        missing = _TIES
    # The paper's orders and ours are independent draws, so their difference has twice the variance of one.
    groups = [order_means[group] for group in _DRAWN_ALIKE]
    drawn = sum(map(len, groups))
    variance = 2 * sum(group.var() * len(group) for group in groups) / (drawn - len(groups))
    stderr = None
    if not order:
        stderr = math.sqrt(variance * drawn) / len(MAIN_ORDERS)
    elif order in MAIN_ORDERS[:drawn]:
        stderr = math.sqrt(variance)
    item = f"{level.replace('_', ' ')}, {heading}"
    why = _ORDER_8 if order == "8" else _BEYOND_SPREAD
    return compare(item, published, float(ours), stderr=stderr, missing=missing, why=why)


def _at_level(figures: np.ndarray, level: str) -> np.ndarray:
    """[order, case]: the scenarios and prices of a line such as "cv 0.3"."""
    factor, value = level.split()
    if factor in ("MTTF", "cv"):
        figures = figures[:, np.array(SCENARIOS)[:, int(factor == "cv")] == float(value)]
    elif factor in PRICE_NAMES:
        figures = figures[:, :, np.array(PRICES)[:, PRICE_NAMES.index(factor)] == float(value)]
    return figures.reshape(len(figures), -1)


def _orders_in(level: str) -> int | slice:
    factor, value = level.split()
    return list(ORDERS).index(value) if factor == "order" else slice(len(MAIN_ORDERS))


def _excess(values: np.ndarray, estimate: int) -> np.ndarray:
    return 100 * (values[..., estimate] / values[..., 0] - 1)
