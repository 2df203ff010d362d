"""How far `best` lies above its own lower bound, in a minute for each problem.

python benchmarks/bounds.py [one_machine | real_times | others | shops | proofs] ...
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from harness import Row
from samples import sample_problem

import maintgym
from maintgym.engine.generators import draw_problem

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from packing_cases import triplets, uniform_sizes

TARGETS = {"Condition": 0.1, "RestartCost": 0.5, "EarlyTardy": 5.0}  # % at 100 jobs, and twice that at 1,000


def one_machine() -> Iterator[Row]:
    for name, target in TARGETS.items():
        for jobs, times in ((100, 1), (1000, 2)):
            yield _gap(f"{name}, {jobs:,} jobs", draw_problem(name, 0, jobs), times * target)


def real_times() -> Iterator[Row]:
    for name, target in TARGETS.items():
        for jobs, times in ((100, 1), (1000, 2)):
            yield _gap(f"{name}, {jobs:,} jobs, real times", sample_problem(name, jobs, 1), times * target)


def others() -> Iterator[Row]:
    for name in ("HiddenCondition", "Makespan", "Completion"):
        yield _gap(f"{name}, 100 jobs", draw_problem(name, 0, 100))


def shops() -> Iterator[Row]:
    for seed in range(2):
        yield _gap(f"Shop, 30 jobs, seed {seed}", draw_problem("Shop", seed))


def proofs() -> Iterator[Row]:
    for name in ("parallel-43", "parallel-44"):
        yield _gap(name, maintgym.load(name), 0.03)
    for kind, sizes in ((uniform_sizes, (120, 250, 500)), (triplets, (60, 120))):
        for size in sizes:
            solutions = [maintgym.solve(kind(size, seed)) for seed in range(1, 4)]
            proved = sum(solution.status == "optimal" for solution in solutions)
            slowest = f"the slowest in {max(solution.seconds for solution in solutions):.0f} s"
            yield Row(
                f"bin packing, {size} {kind.__name__.replace('_', ' ')}", proved, "of 3 proved", slowest, 3
            )


def _gap(what: str, problem: maintgym.Problem, target: float | None = None) -> Row:
    found = maintgym.solve(problem)
    noise = f" ± {found.stderr:.2g}" if found.stderr else ""
    detail = (
        f"{found.value:.7g}{noise} against {found.lower_bound:.7g}, {found.status}, in {found.seconds:.0f} s"
    )
    return Row(
        f"gap of best: {what}", 100 * (found.value / found.lower_bound - 1), "%", detail, at_most=target
    )


PARTS = {part.__name__: part for part in (one_machine, real_times, others, shops, proofs)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        for row in PARTS[name]():
            print(
                f"| {row.what} | {row.value:.3g} {row.unit} | {row.detail} |{'' if row.met else ' missed'}",
                flush=True,
            )
