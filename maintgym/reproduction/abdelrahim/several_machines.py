"""Abdelrahim (2017) on several machines: sections 5.4.3 to 5.4.5."""

from dataclasses import replace
from typing import Any

from maintgym.model.plan import Plan
from maintgym.model.problem import Problem, built_in
from maintgym.report.gantt import gantt_figure
from maintgym.report.page import PageTable, Picture
from maintgym.reproduction.abdelrahim.cells import method_row
from maintgym.reproduction.rows import (
    Distance,
    Experiment,
    Missing,
    compare,
)
from maintgym.solvers.bounds.preemptive import balanced_loads
from maintgym.solvers.solve import solve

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
_BETTER_BATCHES = "The thesis's batches are not the best: the same jobs end earlier with optimal ones."
_BY_HAND = (
    "The thesis makes its swaps by hand and gives no rule; first-fit swaps up to two jobs each way. Swaps "
    "can end anywhere between our bound and the thesis's first assignment."
)


def six_jobs() -> Experiment:
    problem = built_in("parallel-6")
    (bound, loads), optimum = balanced_loads(problem), solve(problem, "exact").value
    rows = [
        compare("pre-emptive bound", "138.64", bound),
        compare("load of M1", "122.41", loads[0]),
        compare("load of M2", "108.59", loads[1]),
        method_row(problem, "first-fit", "139.6919", optimum),
        method_row(problem, "branch-and-bound", "139.6919", optimum),
    ]
    return Experiment("Section 5.4.4", "six jobs on two machines", "The largest expected finish time.", rows)


def large(label: str, name: str, tables: tuple[str, ...], theirs: str, best: dict[str, Any]) -> Experiment:
    problem, rows = built_in(name), []
    for table in tables:
        for machine, (times, published) in zip(problem.machines, _ASSIGNMENTS[table], strict=True):
            jobs = Problem.from_dict(problem.to_dict() | {"jobs": [*map(int, times.split())]})
            finish = solve(replace(jobs, machines=(machine,)), "exact", frozen=True).value
            slip = _BETTER_BATCHES if finish < float(published) else ""
            rows.append(compare(f"{table.lower()}, {machine.name}", published, finish, slip=slip))
    unswapped = max(float(published) for _, published in _ASSIGNMENTS[tables[0]])
    fitted = solve(problem, "first-fit")
    proved = best["bound"] >= best["value"]
    distance = Distance(fitted.value, best["bound"], proved)
    missing = Missing(_BY_HAND, best["bound"], unswapped)
    rows.append(compare("first-fit", theirs, fitted.value, missing=missing, distance=distance))
    plans = [("first-fit", fitted.value), ("the thesis's best", float(theirs)), ("best", best["value"])]
    lines = [(source, f"{value:.4f}", Distance(value, best["bound"], proved)) for source, value in plans]
    caption = f"The pre-emptive bound is {fitted.lower_bound:.3f}, and ours {best['bound']:.3f}."
    blocks: list[str | PageTable | Picture] = [
        PageTable(("Plan", "Largest expected finish", "Above optimum"), lines, caption),
        Picture(gantt_figure(problem, Plan(best["plan"])), "The plan that best found."),
    ]
    text = "The rows take the thesis's assignments of jobs to machines, and batch each machine optimally."
    return Experiment(label, f"{len(problem.jobs)} jobs on four machines", text, rows, blocks)
