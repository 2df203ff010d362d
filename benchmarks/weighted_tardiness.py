"""Plan the public one-machine tardiness problems, and compare with their published values.

    python benchmarks/weighted_tardiness.py FOLDER [--seconds S] [--sets 40 100 setups]

FOLDER holds weighted-tardiness/, with OR-Library's wt40.txt, wtopt40.txt, wt100.txt and wtbest100b.txt, and
tardiness-with-setups/, with Cicirello's wt_sds_*.instance and an optima.csv with the columns instance and
optimum. A set that is absent is skipped. The exit code is 1 if a target is missed.
"""

import argparse
import csv
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from maintgym import Problem, solve

MACHINE = {"wear": "restart", "pm_time": 1, "repair_time": 1, "lifetime": "none"}
OBJECTIVE = {"kind": "tardiness"}
# For each set: its seconds, how many of its problems may miss, and how far its total may be above.
TARGETS = {"40": (10, 0, np.inf), "100": (10, 5, np.inf), "setups": (30, np.inf, 0.005)}
VALUE_FILES = {"40": "wtopt40.txt", "100": "wtbest100b.txt"}


def plain_problems(folder: Path, name: str) -> Iterator[tuple[Problem, float]]:
    if not (folder / VALUE_FILES[name]).is_file():
        return
    tables = np.array((folder / f"wt{name}.txt").read_text().split(), int).reshape(-1, 3, int(name))
    for table, value in zip(tables, (folder / VALUE_FILES[name]).read_text().split(), strict=False):
        jobs = [{"time": time, "weight": weight, "due": due} for time, weight, due in table.T.tolist()]
        yield Problem.from_dict({"jobs": jobs, "objective": OBJECTIVE, "machines": [MACHINE]}), float(value)


def setup_problems(folder: Path) -> Iterator[tuple[Problem, float]]:
    if not (folder / "optima.csv").is_file():
        return
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        yield setup_problem(folder / f"{row['instance']}.instance"), float(row["optimum"])


def setup_problem(path: Path) -> Problem:
    """Each job is its own family, and the machine starts in family -1."""
    lines = path.read_text().splitlines()
    times, weights, dues, changes = map(
        lines.index, ("Process Times:", "Weights:", "Duedates:", "Setup Times:")
    )
    jobs = [
        {"time": int(lines[times + at]), "weight": int(lines[weights + at]), "due": int(lines[dues + at])}
        | {"family": f"F{at - 1}"}
        for at in range(1, weights - times)
    ]
    setups: dict[str, dict[str, int]] = {}
    for line in lines[changes + 1 : lines.index("End Problem Specification")]:
        before, after, time = line.split()
        setups.setdefault(f"F{before}", {})[f"F{after}"] = int(time)
    machines = [MACHINE | {"family": "F-1"}]
    return Problem.from_dict({"jobs": jobs, "setups": setups, "objective": OBJECTIVE, "machines": machines})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, help="for each problem; by default 10, and 30 with set-ups")
    parser.add_argument("--sets", nargs="+", choices=list(TARGETS), default=list(TARGETS))
    arguments, missed = parser.parse_args(), False
    for name in arguments.sets:
        seconds, most_misses, most_above = TARGETS[name]
        if name == "setups":
            problems = list(setup_problems(arguments.folder / "tardiness-with-setups"))
        else:
            problems = list(plain_problems(arguments.folder / "weighted-tardiness", name))
        if not problems:
            print(f"{name}: skipped, as {arguments.folder} lacks it")
            continue
        solve(problems[0][0], frozen=True, time_limit=2)  # loads the compiled code
        found = [
            solve(problem, frozen=True, time_limit=arguments.seconds or seconds) for problem, _ in problems
        ]
        values, published = np.array([each.value for each in found]), np.array([each[1] for each in problems])
        misses, above = np.flatnonzero(values > published + 1e-6), values.sum() / published.sum() - 1
        missed |= len(misses) > most_misses or above > most_above
        print(
            f"{name}: {len(found) - len(misses)} of {len(found)} reach the published value, the total is "
            f"{above:z.4%} above, the longest took {max(each.seconds for each in found):.1f} s",
            *(f"  number {at + 1}: {values[at]:.0f} for {published[at]:.0f}" for at in misses),
            sep="\n",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
