"""Solve Biskup and Feldmann's common due date instances, and compare with their published values.

    python benchmarks/common_due_date.py FOLDER

FOLDER holds OR-Library's sch10.txt, sch20.txt, ... and a bounds.csv with the columns n, k, h and value. The
exit code is 1 if any answer is above its published value.
"""

import argparse
import csv
import sys
from pathlib import Path

import numpy as np

from maintgym import Problem, solve


def instance(folder: Path, size: int, number: int, share: float) -> Problem:
    numbers = np.array((folder / f"sch{size}.txt").read_text().split(), int)
    table = numbers[1:].reshape(numbers[0], -1)[number - 1, 1:].reshape(size, 3)
    due = int(share * table[:, 0].sum() + 1e-9)
    return Problem.from_dict(
        {
            "jobs": [{"time": time, "early": early, "late": late} for time, early, late in table.tolist()],
            "objective": {"kind": "earliness_tardiness", "due_date": due, "free_start": True},
            "machines": [{"wear": "restart", "pm_time": 1, "repair_time": 1, "lifetime": "none"}],
        }
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--method", default="best")
    arguments = parser.parse_args()
    if not (arguments.folder / "bounds.csv").is_file():
        parser.error(f"{arguments.folder} has no bounds.csv")
    rows = list(csv.DictReader((arguments.folder / "bounds.csv").read_text().splitlines()))
    missed = 0
    print("jobs  instances  at or below  proved  mean below published  worst above our bound  longest")
    for size in sorted({int(row["n"]) for row in rows}):
        results = []
        for row in (row for row in rows if int(row["n"]) == size):
            problem = instance(arguments.folder, size, int(row["k"]), float(row["h"]))
            found = solve(problem, arguments.method, time_limit=10)
            gap = found.value / found.lower_bound - 1 if found.lower_bound else np.nan
            results.append(
                (1 - found.value / float(row["value"]), found.status == "optimal", gap, found.seconds)
            )
        below, proved, gaps, seconds = np.array(results).T
        reached = int((below >= -1e-9).sum())
        missed += len(results) - reached
        print(
            f"{size:4}  {len(results):9}  {reached:11}  {proved.sum():6.0f}  {below.mean():z20.2%}  "
            f"{gaps.max():21.3%}  {seconds.max():5.1f} s",
            flush=True,
        )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
