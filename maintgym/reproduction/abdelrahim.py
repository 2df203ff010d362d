"""Abdelrahim (2017): tables 4.1, 5.2 and 5.14, and the examples of sections 4.7.1 and 5.4."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from maintgym.evaluation.plan_exact import machine_costs
from maintgym.model.plan import Plan, plan_from, sequences_of
from maintgym.model.problem import Problem, built_in, tariff_of
from maintgym.report.gantt import gantt_figure
from maintgym.report.page import PageTable, Picture
from maintgym.reproduction.rows import Distance, Experiment, Row, claim, compare
from maintgym.reproduction.run import Run
from maintgym.solvers.bounds.pm_interval import availability_interval
from maintgym.solvers.bounds.preemptive import balanced_loads, preemptive_bound
from maintgym.solvers.solve import solve

# Trials run over η, β, repair time and PM time, the last changing fastest.
_TRIALS = list(product((60, 100), (2, 3), (15, 25), (5, 10)))
_INTERVALS = "34.6 49.0 26.8 37.9 33.0 41.6 27.8 35.1 57.7 81.6 44.7 63.2 55.0 69.3 46.4 58.5"
_INTEGRATED = (
    "4881.9 5255.7 5272.6 5740.0 4680.6 5112.6 4935.1 5405.6 "
    "4421.7 4634.4 4617.2 4905.9 4285.8 4541.7 4386.3 4689.2"
)
_SEPARATE = (
    "4950.7 5398.3 5337.0 5892.2 4858.4 5292.1 5040.2 5650.4 "
    "4451.2 4646.5 4644.9 4931.7 4365.1 4583.3 4428.9 4788.1"
)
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
_CONTESTS = {16: ("30", "60", "10"), 30: ("50", "50", "0"), 50: ("40", "50", "10")}
_THEIR_CONTESTS = 10  # not stated; every share is a multiple of 10%
# Each machine's job times, and its published finish.
_ASSIGNMENTS = {
    "Table 5.5": (
        ("55 35 35 34 33 32 31 29 27 25 24 22 21 19 18 17", "541.4"),
        ("49 49 47 45 43 43 41 39 38 25 16 13", "540.6"),
        ("55 54 53 51 50 50 49 45 9", "541.3"),
        ("60 60 59 59 57 42", "541.8"),
    ),
    "Table 5.6": (
        ("60 60 59 59 57 55 55 39", "525.26"),
        ("54 53 51 50 50 49 49 49 31", "526.37"),
        ("47 45 45 43 43 42 41 38 35 32", "527.23"),
        ("35 34 33 29 27 25 25 24 22 21 19 18 17 16 13 9", "526.11"),
    ),
    "Table 5.11": (
        ("70 68 67 66 65 65 64 63", "618.4"),
        ("62 60 59 58 58 57 55 54 46", "626.2"),
        ("54 53 51 50 49 47 45 43 43 41 23", "623.4"),
        ("40 38 37 36 35 33 32 30 29 29 28 27 27 23 20 20", "636.4"),
    ),
    "Table 5.13": (
        ("70 68 67 66 65 63 41 32 23 20 20", "625.78"),
        ("62 60 59 58 58 57 55 54 46", "626.22"),
        ("65 54 53 51 50 49 47 45 43 43", "625.18"),
        ("64 40 38 37 36 35 33 30 29 29 28 27 27 23", "626.75"),
    ),
}
_BY_HAND = "The rule for the swaps, which the thesis makes by hand. first-fit swaps up to two jobs each way."


def experiments(run: Run) -> list[Experiment]:
    count, iterations = (300, 2_000_000) if run.full else (40, 300_000)
    cells: list[tuple[Any, ...]] = [("trial", *trial) for trial in _TRIALS]
    cells += [("contests", size, count, run.seed) for size in _CONTESTS]
    cells += [("best", name, iterations, run.seed) for name in ("parallel-43", "parallel-44")]
    *results, best_43, best_44 = run.cells(_cell, cells)
    return [
        _four_jobs(),
        _table_4_1(results[: len(_TRIALS)]),
        _table_5_2(),
        _ten_jobs(),
        _large("Section 5.4.3", "parallel-43", ("Table 5.5", "Table 5.6"), "527.23", best_43),
        _six_jobs(),
        _large("Section 5.4.5", "parallel-44", ("Table 5.11", "Table 5.13"), "626.75", best_44),
        _table_5_14(results[len(_TRIALS) :]),
    ]


def _cell(cell: tuple[Any, ...]) -> Any:
    kind, *arguments = cell
    if kind == "trial":
        problem = _one_machine(tariff_of(built_in("completion-16")).times, "completion", *arguments)
        values = {
            name: solve(problem, name, frozen=True).value for name in ("pm-procedure", "separate", "exact")
        }
        on_order = solve(problem, "best-pm", params={"order": "spt"}).value
        return values | {"best-pm": on_order, "interval": availability_interval(problem.machines[0])}
    if kind == "contests":
        size, count, seed = arguments
        drawn = np.random.default_rng([seed, size]).integers(10, 61, (count, size))
        problems = [_one_machine(times, "makespan", 90, 2.5, 15, 5, age=18) for times in drawn]
        return [[solve(p, "h1").value, solve(p, "h2").value, _yardstick(p)] for p in problems]
    name, iterations, seed = arguments
    found = solve(built_in(name), iterations=iterations, seed=seed, time_limit=3600)
    return {"value": found.value, "bound": found.lower_bound, "plan": [list(step) for step in found.plan]}


def _one_machine(
    times: Any, objective: str, scale: float, shape: float, repair: float, pm: float, age: float = 0
) -> Problem:
    life = {"kind": "weibull", "shape": shape, "scale": scale}
    machine = {"wear": "minimal_repair", "pm_time": pm, "repair_time": repair, "age": age, "lifetime": life}
    return Problem.from_dict({"jobs": times, "objective": objective, "machines": [machine]})


def _yardstick(problem: Problem) -> float | None:
    return (
        solve(problem, "exact", frozen=True).value if len(problem.jobs) == 16 else preemptive_bound(problem)
    )


def _method_row(problem: Problem, method: str, published: str, optimum: float, **reasons: Any) -> Row:
    value = solve(problem, method).value
    return compare(method, published, value, distance=Distance(value, optimum), **reasons)


def _four_jobs() -> Experiment:
    problem = built_in("completion-4")
    optimum, plan = solve(problem, "exact").value, solve(problem, "pm-procedure").plan
    rows = [
        _method_row(problem, "pm-procedure", "361.56", optimum),
        claim("PM before each job", "1 0 1 1", " ".join(str(int(step.pm)) for step in plan)),
        _method_row(problem, "separate", "365.3", optimum),
    ]
    rare = built_in("completion-not-spt")
    shortest, best = solve(rare, "best-pm", params={"order": "spt"}).value, solve(rare, "exact").value
    rows.append(
        claim(
            "Lemma 1, on completion-not-spt",
            "shortest first is optimal",
            f"{shortest:.4f} against {best:.4f}",
            shortest <= best * (1 + 1e-9),
            why="Now and then a longer job fills a batch better than the next shortest.",
            distance=Distance(shortest, best),
        )
    )
    return Experiment("Section 4.7.1", "four jobs", "Expected total completion time.", rows)


def _table_4_1(trials: list[dict[str, float]]) -> Experiment:
    looks_ahead = (
        "The table has the best PMs on the order. The procedure as printed looks only two jobs ahead."
    )
    rows = []
    printed = zip(trials, _INTERVALS.split(), _INTEGRATED.split(), _SEPARATE.split(), strict=True)
    for number, (ours, interval, integrated, separate) in enumerate(printed, 1):
        rows.append(compare(f"trial {number}, interval", interval, ours["interval"]))
        for method, published, why in (
            ("best-pm", integrated, ""),
            ("pm-procedure", integrated, looks_ahead),
            ("separate", separate, "The thesis's own rule does not give its figure; the other trials agree."),
        ):
            distance = Distance(ours[method], ours["exact"])
            rows.append(
                compare(f"trial {number}, {method}", published, ours[method], why=why, distance=distance)
            )
    text = (
        "Expected total completion time of 16 jobs, from age 0. The integrated column is set beside both the "
        "thesis's procedure and the best PMs on the shortest-first order. The optimum is over all orders."
    )
    return Experiment("Table 4.1", "integrated and separate planning", text, rows)


def _table_5_2() -> Experiment:
    rows = []
    for age, times, published in _ORDERS:
        problem = _one_machine(times, "makespan", 60.63, 2, 15, 5, age)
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


def _ten_jobs() -> Experiment:
    problem = built_in("makespan-10")
    optimum = solve(problem, "exact").value
    rows = [
        compare("interval", "49.313", availability_interval(problem.machines[0])),
        _method_row(problem, "h1", "405.18", optimum),
        _method_row(problem, "h2", "405.017", optimum),
        _method_row(
            problem, "separate", "462.1", optimum, why="The thesis's own rule does not give its figure."
        ),
    ]
    return Experiment("Sections 5.4.1 and 5.4.2", "ten jobs on one machine", "Expected makespan.", rows)


def _six_jobs() -> Experiment:
    problem = built_in("parallel-6")
    (bound, loads), optimum = balanced_loads(problem), solve(problem, "exact").value
    rows = [
        compare("pre-emptive bound", "138.64", bound),
        compare("load of M1", "122.41", loads[0]),
        compare("load of M2", "108.59", loads[1]),
        _method_row(problem, "first-fit", "139.6919", optimum),
        _method_row(problem, "branch-and-bound", "139.6919", optimum),
    ]
    return Experiment("Section 5.4.4", "six jobs on two machines", "The largest expected finish time.", rows)


def _large(label: str, name: str, tables: tuple[str, ...], theirs: str, best: dict[str, Any]) -> Experiment:
    problem, rows = built_in(name), []
    for table in tables:
        for machine, (times, published) in zip(problem.machines, _ASSIGNMENTS[table], strict=True):
            jobs = Problem.from_dict(problem.to_dict() | {"jobs": [*map(int, times.split())]})
            finish = solve(replace(jobs, machines=(machine,)), "exact", frozen=True).value
            why = "The same jobs end earlier with optimal batches." if finish < float(published) else ""
            rows.append(compare(f"{table.lower()}, {machine.name}", published, finish, why=why))
    fitted = solve(problem, "first-fit")
    distance = Distance(fitted.value, best["bound"], proved=False)
    rows.append(compare("first-fit", theirs, fitted.value, missing=_BY_HAND, distance=distance))
    plans = [("first-fit", fitted.value), ("the thesis's best", float(theirs)), ("best", best["value"])]
    lines = [
        (source, f"{value:.4f}", Distance(value, best["bound"], proved=False)) for source, value in plans
    ]
    caption = f"The pre-emptive bound is {fitted.lower_bound:.3f}, and ours {best['bound']:.3f}."
    blocks: list[str | PageTable | Picture] = [
        PageTable(("Plan", "Largest expected finish", "Above optimum"), lines, caption),
        Picture(gantt_figure(problem, Plan(best["plan"])), "The plan that best found."),
    ]
    text = "The rows take the thesis's assignments of jobs to machines, and batch each machine optimally."
    return Experiment(label, f"{len(problem.jobs)} jobs on four machines", text, rows, blocks)


def _table_5_14(contests: list[list[list[float]]]) -> Experiment:
    rows, missing = [], "The instances, their distribution and their number."
    for (size, printed), results in zip(_CONTESTS.items(), contests, strict=True):
        first, second, yardstick = np.array(results).T
        tied = np.isclose(first, second, rtol=1e-10)
        outcomes = (
            ("h1 better", ~tied & (first < second), first),
            ("h2 better", ~tied & (second < first), second),
            ("tied", tied, None),
        )
        for published, (item, wins, values) in zip(printed, outcomes, strict=True):
            share = wins.mean()
            stderr = 100 * np.sqrt(share * (1 - share) * (1 / len(results) + 1 / _THEIR_CONTESTS))
            distance = (
                None if values is None else Distance(values.mean(), yardstick.mean(), proved=size == 16)
            )
            rows.append(
                compare(
                    f"{size} jobs, {item} (%)",
                    published,
                    100 * share,
                    stderr=stderr,
                    missing=missing,
                    distance=distance,
                )
            )
    text = (
        f"The thesis gives no problems. Ours are {len(contests[0])} simulated ones a size, with times "
        "from 10 to 60 on the machine of section 5.4.1; its shares suggest ten a size."
    )
    return Experiment("Table 5.14", "h1 against h2", text, rows)
