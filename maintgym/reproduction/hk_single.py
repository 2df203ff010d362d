"""von Hoyningen-Huene and Kiesmüller (2015), one machine: tables 4 and 6 to 9, and figures 5 to 9."""

from itertools import chain, islice, product
from typing import Any

from maintgym.report.page import PageTable
from maintgym.reproduction import hk_single_figures as figures
from maintgym.reproduction import hk_single_tables as tables
from maintgym.reproduction.hk_single_cells import ORDERS, SCENARIOS, run_cell
from maintgym.reproduction.rows import Distance, Experiment, claim
from maintgym.reproduction.run import Run
from maintgym.solvers.published.hk_single.rule_runs import RULES

_PAPERS_RUNS = 50_000
_QUICK_RUNS = 150  # enough, as each step is charged its expectation
_QUICK_DISTANCES = (("8", 0), ("8", 3), ("1", 0), ("1", 4))  # (order, scenario)


def experiments(run: Run) -> list[Experiment]:
    runs = _PAPERS_RUNS if run.full else _QUICK_RUNS
    scenarios = range(len(SCENARIOS))
    everything = list(product(ORDERS, scenarios))
    bounded = everything if run.full else _QUICK_DISTANCES

    def cell(kind: str, order: str, scenario: int, whole_shape: bool = True, **rest: Any) -> dict[str, Any]:
        case = {"order": order, "scenario": scenario, "whole_shape": whole_shape}
        return {"kind": kind, **case, "seed": run.seed, **rest}

    effort: dict[str, Any] = {"runs": runs, "every_interval": run.full}
    groups = [
        [cell("study", *case, rules=list(RULES), **effort) for case in everything],
        [
            cell("study", "8", scenario, False, rules=tables.ESTIMATED_RULES, **effort)
            for scenario in scenarios
        ],
        [
            cell("curve", "1", at, rule=rule, taus=taus, runs=max(runs, 400))
            for at, rule, taus in figures.CURVES
        ],
        [cell("distance", *case, False, seconds=60 if run.full else 10) for case in bounded],
    ]
    results = iter(run.cells(run_cell, chain(*groups)))
    whole, literal, curves, distances = (list(islice(results, len(group))) for group in groups)
    study = tables.Study(whole, runs)
    return [
        tables.shapes(study, literal),
        tables.table_4(study),
        _beside_the_optimum(dict(zip(bounded, distances, strict=True))),
        figures.cost_curves(curves),
        *(tables.estimate_table(study, estimate) for estimate in (1, 2, 3)),
        figures.figure_8(study),
        tables.table_9(study),
        figures.figure_9(study),
    ]


def _beside_the_optimum(results: dict[tuple[str, int], dict[str, Any]]) -> Experiment:
    rows, lines = [], []
    for (order, scenario), found in results.items():
        item, costs = f"order {order}, scenario {scenario + 1}", dict(zip(RULES, found["costs"], strict=True))
        distances = {rule: Distance(cost, found["optimum"], found["proved"]) for rule, cost in costs.items()}
        best = min(costs, key=costs.__getitem__)
        excess = 100 * (costs["ffd"] / costs[best] - 1)
        ours = f"{excess:.1f}% above {best}" if excess else "the best"
        # The largest excess of ffd in tables 4 and 9.
        holds, missing = round(excess, 1) <= 2.5, tables.missing_for(order)
        published = "at most 2.5% above the best rule"
        rows.append(claim(f"{item}, ffd", published, ours, holds, missing=missing, distance=distances["ffd"]))
        floor = f"{'' if found['proved'] else '≥ '}{found['optimum']:.1f}"
        lines.append((item, floor, *(f"{costs[rule]:.1f} ({distances[rule]})" for rule in RULES)))
    return Experiment(
        "Optimum",
        "the rules beside the best policy",
        "The paper compares its rules only with each other. Here each has its best interval, at the "
        "highest prices (repair time 30, repair cost 100, delay cost 20). Scenarios 1 to 3 have a mean "
        "life of 500 and 4 to 6 of 1000, with cv exactly 0.1, 0.3 and 0.5. Order 8 in scenario 4 is the "
        "built-in problem cost-100.",
        rows,
        [
            PageTable(
                ("Problem", "Optimum", *RULES), lines, "The paper's cost K, and its excess over the optimum."
            )
        ],
    )
