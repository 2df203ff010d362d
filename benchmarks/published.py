"""How the published methods grow with the number of jobs, and how quick the rules' simulation is."""

import numpy as np
from harness import Row, best_seconds

from maintgym import Problem, solve
from maintgym.base.randomness import root_key
from maintgym.model.problem import built_in

RUNS = 5000


def measure() -> list[Row]:
    problem = _with_jobs("cost-100", 100)
    policy, out = solve(problem, "ffd", params={"interval": "tau3"}).policy, np.empty((RUNS, 3))
    compiled = best_seconds(lambda: policy.sample_runs(root_key(0), 0, out))
    return [
        _growth("spt-search", "valve-1", {}),
        _growth("ffd", "cost-100", {"interval": "tau3"}),
        _growth("ffd", "cost-100", {"interval": "best"}),
        Row("ffd simulation on one thread, 100 jobs", RUNS * 100 / compiled / 1e6, "million jobs/s"),
    ]


def _growth(method: str, name: str, params: dict[str, str]) -> Row:
    def seconds(problem: Problem) -> float:
        return best_seconds(lambda: solve(problem, method, params=params), repeats=3)

    usual, large = seconds(_with_jobs(name, 100)), seconds(_with_jobs(name, 1000))
    label = " ".join([method, *(f"{key}={value}" for key, value in params.items())])
    # Quadratic growth would be a hundredfold.
    return Row(
        f"{label}: time for 1,000 jobs over 100",
        large / usual,
        detail=f"{usual:.3f} s → {large:.3f} s",
        at_most=20,
    )


def _with_jobs(name: str, count: int) -> Problem:
    """A built-in machine with jobs drawn as in its paper."""
    generator = np.random.default_rng(0)
    times = (
        generator.normal(150, 20, count).round() if name == "valve-1" else generator.integers(1, 101, count)
    )
    return Problem.from_dict({**built_in(name).to_dict(), "jobs": times.tolist()})


if __name__ == "__main__":
    for row in measure():
        print(f"{row.what}: {row.value:.3g} {row.unit}  {row.detail}")
