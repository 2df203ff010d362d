"""Tables 3, 4 and 6 to 9 of von Hoyningen-Huene and Kiesmüller (2015)."""

import tomllib
from collections.abc import Callable
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from maintgym.report.page import PageTable
from maintgym.reproduction.hk_single.design import ESTIMATED_RULES, FAMILIES, ORDERS, OTHER_ORDERS
from maintgym.reproduction.hk_single.study import Measure, Results, Study
from maintgym.reproduction.rows import Experiment, Missing, Row, compare, marked
from maintgym.solvers.published.hk_single.rule_runs import RULES

_ORDER_8 = (
    "Our figures for order 8 are exact, and the gap is wider than the paper's 50,000 runs of each case "
    "explain. It does not say whether the cases share their runs, nor how it rounds an estimated interval."
)
_BEYOND_SPREAD = "The gap is wider than the spread between our orders explains."
_OTHER_TIMES = (
    f"{_BEYOND_SPREAD} The paper gives only the mean of these job times, and may draw them otherwise."
)
_TOTAL_WORK = (
    f"{_BEYOND_SPREAD} Where lives vary little, ffd's cost drops sharply at each interval that divides the "
    "work into one batch fewer. So these means hinge on the total work, and 1% less than 5000 moves them by "
    "about such gaps. We keep the paper's stated 5000."
)
_TIES = "Many intervals give the same schedule, and the paper does not say which of them it calls the best."
_CAPTION = (
    "In percent: ours, and in brackets the published figure. Means that differ are marked. Largest and least "
    "values have no verdict: ours come from one draw of each of the paper's orders."
)


class Column(NamedTuple):
    heading: str
    measure: Measure
    extreme: Callable[[np.ndarray], Any] | None = None  # shown in place of the mean
    other_reading: Measure | None = None  # with the longest of equally good intervals


def shapes(study: Study, literal: Results) -> Experiment:
    """Order 8 under both readings of the lifetimes. `literal` has its cells with each cv taken as exact."""
    costs, lines = np.array([found["costs"] for found in literal]), []
    for estimate in (1, 2, 3):
        printed = _published(5 + estimate)["order 8"].split()
        for index, rule in enumerate(ESTIMATED_RULES):
            own = costs[:, list(RULES).index(rule)]
            readings = (
                study.cost_excess(rule, estimate).single_cases("order 8"),
                100 * (own[..., estimate] / own[..., 0] - 1),
            )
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
    uniform, two_ranges, shuffles = (FAMILIES[ORDERS[order][0]].draws for order in ("1", "6", "8"))
    text = (
        "How far each rule, at its best interval, lies above the best of the four, in percent of the "
        "paper's cost K. That is our cost less a constant for the PMs it takes to be unavoidable. The "
        "paper has 8 orders of 100 jobs, 6 lifetimes and 27 sets of prices, and publishes only order 8. "
        f"We draw {uniform} orders like its first five, {two_ranges} like the next two, and {shuffles} "
        "shuffles of order 8, and average each kind, so orders of one kind share our mean. The random order "
        "is one shuffle for each order. All values are exact but those of ffd on drawn orders. Standard "
        "errors come from the spread between orders, and on order 8 from the paper's own simulation."
    )
    return _experiment(4, "the four rules", text, _rule_columns(study))


def table_9(study: Study) -> Experiment:
    text = (
        "As table 4, for 50, 125 and 250 jobs with the same work. The paper gives only their mean times of "
        f"100, 40 and 20; we draw {FAMILIES[OTHER_ORDERS[0]].draws} orders of each, uniformly from 1 up."
    )
    return _experiment(9, "longer and shorter jobs", text, _rule_columns(study))


def estimate_table(study: Study, estimate: int) -> Experiment:
    columns = []
    for rule in ESTIMATED_RULES:
        costs = study.cost_excess(rule, estimate)
        shortest, longest = (study.interval_excess(rule, estimate, longest=flag) for flag in (False, True))
        columns += [Column(f"{rule} mean", costs), Column(f"{rule} max", costs, np.max)]
        columns.append(Column(f"{rule} τ", shortest, other_reading=longest))
    basis = ("the classic cost rate", "the paper's cost, with no work lost", "the same, with half a job lost")
    text = (
        f"τ{estimate} minimises {basis[estimate - 1]}. The columns give the mean and the largest excess of "
        "K over that at the rule's best interval, and the mean excess of the interval itself. Among "
        "equally good intervals we take the shortest."
    )
    return _experiment(5 + estimate, f"the interval τ{estimate}", text, columns)


def _rule_columns(study: Study) -> list[Column]:
    return [
        Column(f"{rule} {name}", study.over_best_rule(rule), extreme)
        for rule in RULES
        for name, extreme in (("mean", None), ("max", np.max), ("min", np.min))
    ]


def _experiment(number: int, title: str, text: str, columns: list[Column]) -> Experiment:
    """The whole table as a grid, and a verdict on each of its means."""
    rows, lines = [], []
    for level, printed in _published(number).items():
        line: list[object] = [level.replace("_", " ")]
        for column, theirs in zip(columns, printed.split(), strict=True):
            if column.extreme:
                line.append(f"{column.extreme(column.measure.single_cases(level)):z.1f} ({theirs})")
            else:
                rows.append(_judged(level, column, theirs))
                line.append(marked(f"{rows[-1].ours:z.1f} ({theirs})", rows[-1]))
        lines.append(line)
    header = ("", *(column.heading.replace("random-order", "random") for column in columns))
    return Experiment(f"Table {number}", title, text, rows, [PageTable(header, lines, _CAPTION)])


def _published(number: int) -> dict[str, str]:
    text = (files(__package__) / "tables.toml").read_text(encoding="utf-8")
    return tomllib.loads(text)[str(number)]


def _judged(level: str, column: Column, published: str) -> Row:
    (ours, stderr), missing = column.measure.mean(level), None
    if column.other_reading:
        missing = Missing(_TIES, column.other_reading.mean(level)[0], ours)
    item = f"{level.replace('_', ' ')}, {column.heading}"
    return compare(item, published, ours, stderr=stderr, missing=missing, why=_why(level, column))


def _why(level: str, column: Column) -> str:
    if level == "order 8":
        return "" if column.other_reading else _ORDER_8
    if level.split()[1] in OTHER_ORDERS:
        return _OTHER_TIMES
    hinges_on_the_work = column.heading == "ffd mean" and level not in ("cv 0.3", "cv 0.5")
    return _TOTAL_WORK if hinges_on_the_work else _BEYOND_SPREAD
