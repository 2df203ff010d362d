"""von Hoyningen-Huene and Kiesmüller (2015), one machine: tables 4 and 6 to 9, and figures 5 to 9."""

from collections.abc import Sequence
from itertools import chain, islice, product
from typing import Any

from maintgym.report.page import PageTable
from maintgym.reproduction.hk_single import figures, tables
from maintgym.reproduction.hk_single.cells import run_cell
from maintgym.reproduction.hk_single.design import FAMILIES, ORDERS, PAPERS_RUNS, SCENARIOS
from maintgym.reproduction.hk_single.study import Study
from maintgym.reproduction.rows import DIFFERS, Distance, Experiment, Reproduction, agreement, claim
from maintgym.reproduction.run import Run
from maintgym.solvers.published.hk_single.rule_runs import RULES

_QUICK_RUNS = 200  # enough, as each step is charged its expectation and each figure averages many orders
_QUICK_DISTANCES = (("8", 0), ("8", 3), ("1", 0), ("1", 4))  # (order, scenario)


def experiments(run: Run) -> Reproduction:
    runs, scenarios = PAPERS_RUNS if run.full else _QUICK_RUNS, range(len(SCENARIOS))
    bounded = list(product(ORDERS, scenarios)) if run.full else _QUICK_DISTANCES

    def cell(kind: str, family: str, draw: int, scenario: int, **rest: Any) -> dict[str, Any]:
        case = {"family": family, "draw": draw, "scenario": scenario, "whole_shape": True}
        return {"kind": kind, **case, "seed": run.seed, "runs": runs, **rest}

    groups = {
        name: [cell("study", name, *case) for case in product(range(family.draws), scenarios)]
        for name, family in FAMILIES.items()
    }
    groups["noise"] = [cell("noise", *ORDERS["8"], at) for at in scenarios]
    groups["literal"] = [cell("study", *ORDERS["8"], at, whole_shape=False) for at in scenarios]
    groups["curves"] = [
        cell("curve", *ORDERS["1"], at, rule=rule, taus=taus) for at, rule, taus in figures.CURVES
    ]
    groups["distances"] = [
        cell("distance", *ORDERS[order], at, whole_shape=False, seconds=60 if run.full else 10)
        for order, at in bounded
    ]
    results = iter(run.cells(run_cell, chain(*groups.values())))
    found = {name: list(islice(results, len(group))) for name, group in groups.items()}
    study = Study({name: found[name] for name in FAMILIES}, found["noise"])
    optimum = _beside_the_optimum(dict(zip(bounded, found["distances"], strict=True)))
    parts = [
        tables.shapes(study, found["literal"]),
        tables.table_4(study),
        optimum,
        figures.cost_curves(found["curves"]),
        *(tables.estimate_table(study, estimate) for estimate in (1, 2, 3)),
        figures.figure_8(study),
        tables.table_9(study),
        figures.figure_9(study),
    ]
    return Reproduction(_findings(study, parts, optimum), parts)


def _findings(study: Study, parts: Sequence[Experiment], optimum: Experiment) -> str:
    means = [row for part in parts if part.label.startswith("Table") for row in part.rows]
    differing = sum(row.verdict == DIFFERS for row in means)
    excess = {rule: study.over_best_rule(rule).mean("all cases")[0] for rule in RULES}
    best, *others = sorted(excess, key=excess.__getitem__)
    distances = [row.distance for row in optimum.rows if row.distance]
    proved = [distance.fraction for distance in distances if distance.proved]
    above = f"up to {max(distance.fraction for distance in distances):.0%} above our lower bound"
    if proved:
        above = f"up to {max(proved):.0%} above the optimum where we could prove one"
    return (
        f"Of the means in its tables, {agreement(means)} agree with ours and {differing} differ, once its "
        "lifetimes are read as Weibull shapes of 10, 4 and 2 and its random order as one shuffle. "
        f"The best rule is {best}, and the others cost {excess[others[0]]:.1f}% to {excess[others[-1]]:.1f}% "
        f"more than the best of the four, but the paper computes no optimum: ffd lies {above}."
    )


def _beside_the_optimum(results: dict[tuple[str, int], dict[str, Any]]) -> Experiment:
    rows, lines = [], []
    for (order, scenario), found in results.items():
        item, costs = f"order {order}, scenario {scenario + 1}", dict(zip(RULES, found["costs"], strict=True))
        distances = {rule: Distance(cost, found["optimum"], found["proved"]) for rule, cost in costs.items()}
        best = min(costs, key=costs.__getitem__)
        excess = 100 * (costs["ffd"] / costs[best] - 1)
        ours = f"{excess:.1f}% above {best}" if excess else "the best"
        # The largest excess of ffd in tables 4 and 9.
        holds = round(excess, 1) <= 2.5
        published = "at most 2.5% above the best rule"
        rows.append(claim(f"{item}, ffd", published, ours, holds, distance=distances["ffd"]))
        floor = f"{'' if found['proved'] else '≥ '}{found['optimum']:.1f}"
        lines.append((item, floor, *(f"{costs[rule]:.1f} ({distances[rule]})" for rule in RULES)))
    return Experiment(
        "Optimum",
        "the rules beside the best policy",
        "The paper compares its rules only with each other. Here each has its best interval, at the "
        "highest prices (repair time 30, repair cost 100, delay cost 20). Scenarios 1 to 3 have a mean "
        "life of 500 and 4 to 6 of 1000, with cv exactly 0.1, 0.3 and 0.5. Order 8 in scenario 4 is the "
        "built-in problem cost-100. The random order is one shuffle.",
        rows,
        [
            PageTable(
                ("Problem", "Optimum", *RULES), lines, "The paper's cost K, and its excess over the optimum."
            )
        ],
    )
