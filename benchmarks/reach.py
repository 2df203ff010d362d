"""The most distinct jobs that each exact solver proves in a minute.

python benchmarks/reach.py
"""

from itertools import count

from samples import sample_problem

import maintgym

# (environment, frozen, a size that is easily proved)
SIZES = [
    ("Condition", False, 24),
    ("HiddenCondition", False, 18),
    ("RestartCost", False, 16),
    ("Makespan", False, 22),
    ("Completion", False, 18),
    ("EarlyTardy", False, 10),
    ("Condition", True, 20),
    ("RestartCost", True, 12),
    ("EarlyTardy", True, 7),
]


def sizes() -> None:
    for name, frozen, first in SIZES:
        maintgym.solve(sample_problem(name, 4), "exact", frozen=frozen)
        proved = f"fewer than {first}"
        for jobs in count(first):
            try:
                solution = maintgym.solve(sample_problem(name, jobs), "exact", frozen=frozen, time_limit=60)
            except maintgym.InputError as error:
                stop = "memory" if "memory" in str(error) else "time"
                break
            if solution.status != "optimal":
                stop = "time"
                break
            proved = f"{jobs} | {solution.seconds:.0f} s"
            del solution  # its table may fill most of the memory
        print(f"| {name}{', frozen' * frozen} | {proved} | {stop} |", flush=True)


if __name__ == "__main__":
    sizes()
