"""Yang, Chen and Dauzère-Pérès (2022): tables 3 and 6 to 8, and figures 4 to 7."""

from maintgym.reproduction.rows import Experiment, Reproduction, agreement
from maintgym.reproduction.run import Run
from maintgym.reproduction.yang import figures, tables
from maintgym.reproduction.yang.cells import solve_batch
from maintgym.reproduction.yang.study import BATCHES, INTERVALS, SIZES, TRUE, Study


def experiments(run: Run) -> Reproduction:
    bounded, seconds = (BATCHES, 20) if run.full else (2, 2)
    cells = [
        {
            "jobs": size,
            "seed": [run.seed, batch],
            "every": list(range(1, size + 1) if size == SIZES[-1] else INTERVALS),
            "bound": seconds if batch < bounded else 0,
        }
        for size in SIZES
        for batch in range(BATCHES)
    ]
    study = Study(cells, run.cells(solve_batch, cells))
    example, batches, strategies = tables.table_3(), tables.table_6(study, bounded), tables.table_7(study)
    later = (tables.table_8, figures.figure_4, figures.figure_7, figures.figure_5, figures.figure_6)
    parts = [example, batches, strategies, *(part(study) for part in later)]
    return Reproduction(_findings(study, batches, strategies), parts)


def _findings(study: Study, batches: Experiment, strategies: Experiment) -> str:
    size = SIZES[-1]
    short = 1 - study.of(size, "base").mean() / study.of(size, "base", TRUE).mean()
    excesses = [row for row in strategies.rows if row.item.endswith("excess %")]
    claimed, true = study.excess(size, "no PM").mean(), study.excess(size, "no PM", TRUE).mean()
    return (
        f"In table 6, {agreement(batches.rows)} figures agree with ours by the paper's equation 12, which at "
        f"{size} jobs understates the true expected makespan by {short:.1%}. "
        f"Of table 7's gains over no PM and periodic PM, {agreement(excesses)} agree: at {size} jobs, "
        f"doing no PM costs {claimed:.2f}% by equation 12 and {true:.2f}% in truth, where the paper "
        "has 0.74%."
    )
