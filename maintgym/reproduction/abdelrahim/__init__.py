"""Abdelrahim (2017): tables 4.1, 5.2 and 5.14, and the examples of sections 4.7.1 and 5.4."""

from typing import Any

from maintgym.reproduction.abdelrahim import several_machines, single_machine
from maintgym.reproduction.abdelrahim.cells import run_cell
from maintgym.reproduction.abdelrahim.single_machine import CONTESTS, TRIALS
from maintgym.reproduction.rows import SLIP, Experiment, Reproduction, agreement
from maintgym.reproduction.run import Run


def experiments(run: Run) -> Reproduction:
    count, iterations = (300, 2_000_000) if run.full else (40, 300_000)
    cells: list[tuple[Any, ...]] = [("trial", *trial) for trial in TRIALS]
    cells += [("contests", size, count, run.seed) for size in CONTESTS]
    cells += [("best", name, iterations, run.seed) for name in ("parallel-43", "parallel-44")]
    *results, best_43, best_44 = run.cells(run_cell, cells)
    parts = [
        single_machine.four_jobs(),
        single_machine.table_4_1(results[: len(TRIALS)]),
        single_machine.table_5_2(),
        single_machine.ten_jobs(),
        several_machines.large("Section 5.4.3", "parallel-43", ("Table 5.5", "Table 5.6"), "527.23", best_43),
        several_machines.six_jobs(),
        several_machines.large(
            "Section 5.4.5", "parallel-44", ("Table 5.11", "Table 5.13"), "626.75", best_44
        ),
        single_machine.table_5_14(results[len(TRIALS) :]),
    ]
    return Reproduction(_findings(parts), parts)


def _findings(parts: list[Experiment]) -> str:
    rows = [row for part in parts for row in part.rows]
    slips = sum(row.cause == SLIP for row in rows)
    above = {
        method: max(row.distance.fraction for row in rows if row.distance and row.item.endswith(method))
        for method in ("pm-procedure", "separate")
    }
    return (
        f"Of the thesis's figures and statements, {agreement(rows)} agree with ours, and we trace {slips} of "
        f"the others to slips in it. On its examples its procedure lies at most {above['pm-procedure']:.2%} "
        f"above the optimum, and planning jobs and PM separately up to {above['separate']:.1%}."
    )
