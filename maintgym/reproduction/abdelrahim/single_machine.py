"""Abdelrahim (2017) on one machine: tables 4.1, 5.2 and 5.14, and sections 4.7.1, 5.4.1 and 5.4.2."""

import math
from itertools import product
from typing import Any

import numpy as np

from maintgym.evaluation.plan_exact import machine_costs
from maintgym.model.plan import plan_from, sequences_of
from maintgym.model.problem import built_in
from maintgym.report.page import PageTable
from maintgym.reproduction.abdelrahim.cells import method_row, one_machine
from maintgym.reproduction.rows import (
    Distance,
    Experiment,
    Row,
    claim,
    compare,
    marked,
)
from maintgym.solvers.bounds.pm_interval import availability_interval
from maintgym.solvers.solve import solve

# Trials run over η, β, repair time and PM time, the last changing fastest.
TRIALS = list(product((60, 100), (2, 3), (15, 25), (5, 10)))
_INTERVALS = "34.6 49.0 26.8 37.9 33.0 41.6 27.8 35.1 57.7 81.6 44.7 63.2 55.0 69.3 46.4 58.5"
_INTEGRATED = (
    "4881.9 5255.7 5272.6 5740.0 4680.6 5112.6 4935.1 5405.6 "
    "4421.7 4634.4 4617.2 4905.9 4285.8 4541.7 4386.3 4689.2"
)
_SEPARATE = (
    "4950.7 5398.3 5337.0 5892.2 4858.4 5292.1 5040.2 5650.4 "
    "4451.2 4646.5 4644.9 4931.7 4365.1 4583.3 4428.9 4788.1"
)
_LOOKS_AHEAD = "The table has the best PMs on the order. The procedure as printed looks only two jobs ahead."
_NOT_ITS_RULE = "The thesis's own rule gives its other figures for separate planning, but not this one."
# Table 5.2: the starting age, the jobs in order, and the makespan with the best PMs.
_ORDERS = (
    (10, (4, 25, 38), "83.691"),
    (10, (4, 38, 25), "85.176"),
    (10, (25, 4, 38), "83.691"),
    (10, (25, 38, 4), "83.789"),
    (10, (38, 4, 25), "84.425"),
    (10, (38, 25, 4), "84.425"),
    (0, (4, 25, 38), "81.324"),
    (0, (38, 25, 4), "81.324"),
)
# Table 5.14: for each size, the percentages won by h1, won by h2, and tied.
CONTESTS = {16: ("30", "60", "10"), 30: ("50", "50", "0"), 50: ("40", "50", "10")}
_ALL_CONTESTS = {"h1 better": "40", "h2 better": "53.33", "tied": "6.67"}
_THEIR_CONTESTS = 30  # not stated; the shares of a size are multiples of 1/10, and the totals of 1/30


def four_jobs() -> Experiment:
    problem = built_in("completion-4")
    optimum, plan = solve(problem, "exact").value, solve(problem, "pm-procedure").plan
    rows = [
        method_row(problem, "pm-procedure", "361.56", optimum),
        claim("PM before each job", "1 0 1 1", " ".join(str(int(step.pm)) for step in plan)),
        method_row(problem, "separate", "365.3", optimum),
    ]
    rare = built_in("completion-not-spt")
    shortest, best = solve(rare, "best-pm", params={"order": "spt"}).value, solve(rare, "exact").value
    rows.append(
        claim(
            "Lemma 1, on completion-not-spt",
            "shortest first is optimal",
            f"{shortest:.4f} against {best:.4f}",
            shortest <= best * (1 + 1e-9),
            slip="The lemma is false: now and then a longer job fills a batch better than the next shortest.",
            distance=Distance(shortest, best),
        )
    )
    return Experiment("Section 4.7.1", "four jobs", "Expected total completion time.", rows)


def table_4_1(trials: list[dict[str, float]]) -> Experiment:
    rows, lines = [], []
    printed = zip(trials, _INTERVALS.split(), _INTEGRATED.split(), _SEPARATE.split(), strict=True)
    for number, (ours, interval, integrated, separate) in enumerate(printed, 1):
        own = _trial_rows(number, ours, interval, integrated, separate)
        rows += own
        cells = (marked("{1} ({0})".format(*row.shown()), row) for row in own)
        lines.append((number, *cells, f"{ours['exact']:.2f}"))
    header = ("Trial", "Interval", "best-pm", "pm-procedure", "separate", "Optimum")
    grid = PageTable(header, lines, "Ours, and in brackets the published figure.")
    text = (
        "Expected total completion time of 16 jobs, from age 0. The integrated column is set beside both the "
        "thesis's procedure and the best PMs on the shortest-first order. The optimum is over all orders."
    )
    return Experiment("Table 4.1", "integrated and separate planning", text, rows, [grid])


def _trial_rows(
    number: int, ours: dict[str, float], interval: str, integrated: str, separate: str
) -> list[Row]:
    def judged(method: str, published: str, slip: str = "") -> Row:
        distance = Distance(ours[method], ours["exact"])
        return compare(f"trial {number}, {method}", published, ours[method], slip=slip, distance=distance)

    on_order = judged("best-pm", integrated)
    return [
        compare(f"trial {number}, interval", interval, ours["interval"]),
        on_order,
        judged("pm-procedure", integrated, _LOOKS_AHEAD if on_order.agrees else ""),
        judged("separate", separate, _NOT_ITS_RULE if number == 2 else ""),
    ]


def table_5_2() -> Experiment:
    rows = []
    for age, times, published in _ORDERS:
        problem = one_machine(times, "makespan", 60.63, 2, 15, 5, age)
        plans = (plan_from(problem, [(range(3), pms)]) for pms in product((0, 1), repeat=3))
        value = min(float(machine_costs(problem, sequences_of(problem, plan))[0, 0]) for plan in plans)
        item, distance = (
            f"age {age}, order {' '.join(map(str, times))}",
            Distance(value, solve(problem, "exact").value),
        )
        rows.append(compare(item, published, value, distance=distance))
    return Experiment(
        "Table 5.2", "the order of three jobs", "Expected makespan of each order with its best PMs.", rows
    )


def ten_jobs() -> Experiment:
    problem = built_in("makespan-10")
    optimum = solve(problem, "exact").value
    rows = [
        compare("interval", "49.313", availability_interval(problem.machines[0])),
        method_row(problem, "h1", "405.18", optimum),
        method_row(problem, "h2", "405.017", optimum),
        method_row(problem, "separate", "462.1", optimum, slip=_NOT_ITS_RULE),
    ]
    return Experiment("Sections 5.4.1 and 5.4.2", "ten jobs on one machine", "Expected makespan.", rows)


def table_5_14(contests: list[list[list[float]]]) -> Experiment:
    lines: list[tuple[object, ...]] = []
    for (size, printed), results in zip(CONTESTS.items(), contests, strict=True):
        cells = (
            f"{100 * ours:.0f} ({theirs})" for ours, theirs in zip(_shares(results), printed, strict=True)
        )
        first, second, yardstick = np.mean(results, axis=0)
        lines.append((size, *cells, *(Distance(value, yardstick, size == 16) for value in (first, second))))
    everything, rows = np.concatenate(contests), []
    why = "The thesis gives no problems, and its own may be of another kind."
    for (item, published), share in zip(_ALL_CONTESTS.items(), _shares(everything), strict=True):
        stderr = 100 * math.sqrt(share * (1 - share) * (1 / len(everything) + 1 / _THEIR_CONTESTS))
        rows.append(compare(f"all sizes, {item} (%)", published, 100 * share, stderr=stderr, why=why))
    totals = (marked(f"{row.ours:.0f} ({row.published:.0f})", row) for row in rows)
    lines.append(("all", *totals, None, None))
    text = (
        f"The thesis gives no problems. Ours are {len(contests[0])} simulated ones a size, with times "
        "from 10 to 60 on the machine of section 5.4.1. Its shares suggest ten a size, with which almost any "
        "share would pass, so only its totals get a verdict, and even that is a weak test."
    )
    header = ("Jobs", *_ALL_CONTESTS, "h1 above optimum", "h2 above optimum")
    grid = PageTable(header, lines, "Percent of the problems: ours, and in brackets the published figure.")
    return Experiment("Table 5.14", "h1 against h2", text, rows, [grid])


def _shares(results: Any) -> list[float]:
    """Of the problems won by h1, won by h2, and tied."""
    first, second, _ = np.transpose(results)
    tied = np.isclose(first, second, rtol=1e-10)
    return [float(np.mean(cases)) for cases in (~tied & (first < second), ~tied & (second < first), tied)]
