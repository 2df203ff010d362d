"""How long `exact` takes on shops, in CPU time. Every shop is simulated.

python benchmarks/run.py shop_exact    # the targets
python benchmarks/shop_exact.py        # the reach beyond them
"""

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from harness import Row

import maintgym
from maintgym.engine.generators import draw_problem

_WEIBULL = {"pm_time": 3, "repair_time": 8, "lifetime": {"kind": "weibull", "shape": 2.5, "scale": 45}}
MACHINES: dict[str, dict[str, Any]] = {
    "restart, a retry cannot fail": _WEIBULL | {"wear": "restart", "retry_can_fail": False},
    "restart": _WEIBULL | {"wear": "restart"},
    "minimal_repair": _WEIBULL | {"wear": "minimal_repair"},
}
_STEADY = _WEIBULL | {"wear": "restart", "lifetime": "none"}
_FIXED = _WEIBULL | {"wear": "restart", "lifetime": {"kind": "fixed", "life": 30}}


def measure() -> Iterator[Row]:
    yield _row("`SmallShop`, mean of 100", _small_shops(6, 100), np.mean, at_most=2)
    yield _row("`SmallShop` with 7 jobs, slowest of 20", _small_shops(7, 20), np.max, at_most=60)
    for law, machine in MACHINES.items():
        yield _row(f"12 jobs with due dates, one machine: {law}", [_one_machine(12, machine)], at_most=60)


def reach() -> Iterator[Row]:
    yield _row("`SmallShop` with 10 jobs, mean of 5", _small_shops(10, 5))
    yield _row("`SmallShop` with 12 jobs", _small_shops(12, 1))
    yield _row("`SmallShop` with 9 jobs, frozen, mean of 3", _small_shops(9, 3), frozen=True)
    yield _row("its jobs on 2 machines that never fail: 18", [_certain(18, _STEADY, 2)])
    yield _row("its jobs on 3 machines that never fail: 15", [_certain(15, _STEADY, 3)])
    yield _row("its jobs on 2 machines with a fixed life: 13", [_certain(13, _FIXED, 2)])
    noisy = draw_problem("SmallShop", 0).to_dict()["machines"][0] | {"noise": 0.2}
    yield _row("13 jobs with due dates, one machine: condition with noise", [_one_machine(13, noisy)])
    varying = MACHINES["restart"] | {"repair_cv": 0.6}
    dated = _one_machine(12, varying, with_setups=True)
    yield _row("12 jobs with releases and set-ups too: restart with `repair_cv`", [dated])


def _small_shops(jobs: int, count: int) -> list[maintgym.Problem]:
    return [draw_problem("SmallShop", seed, jobs) for seed in range(count)]


def _certain(jobs: int, machine: dict[str, Any], count: int) -> maintgym.Problem:
    data = draw_problem("SmallShop", 0, jobs).to_dict()
    # Due dates are drawn for two machines that slow down, so bring them forward.
    rows = [job | {"due": job["due"] // count} for job in data["jobs"]]
    return maintgym.Problem.from_dict(data | {"jobs": rows, "machines": [machine | {"count": count}]})


def _one_machine(jobs: int, machine: dict[str, Any], with_setups: bool = False) -> maintgym.Problem:
    """Times from 5 to 16 that are not whole, and due dates from 0.2 to 1.2 of all the work."""
    generator = np.random.default_rng(0)
    times = generator.uniform(5, 16, jobs)
    dues, weights = generator.uniform(0.2, 1.2, jobs) * times.sum(), generator.integers(1, 6, jobs)
    rows = [
        {"time": each[0], "due": each[1], "weight": each[2]} for each in np.c_[times, dues, weights].tolist()
    ]
    for number, job in enumerate(rows if with_setups else ()):
        job |= {"release": job["due"] / 2 if number % 2 else 0, "family": "ABC"[number % 3], "setup": 2}
    return maintgym.Problem.from_dict({"jobs": rows, "machines": [machine], "objective": "tardiness"})


def _row(
    what: str,
    problems: Iterable[maintgym.Problem],
    summary: Any = np.mean,
    at_most: float | None = None,
    frozen: bool = False,
) -> Row:
    seconds, errors = [], []
    for number, problem in enumerate(problems):
        if not number:  # compiles
            data = problem.to_dict()
            maintgym.solve(
                maintgym.Problem.from_dict(data | {"jobs": data["jobs"][:3]}), "exact", frozen=frozen
            )
        began = time.process_time()
        solution = maintgym.solve(problem, "exact", frozen=frozen)
        seconds.append(time.process_time() - began)
        assert solution.status == "optimal", what
        errors.append(solution.error / solution.value if solution.error else 0.0)
    detail = f"error {max(errors):.0e} of the value" if any(errors) else ""
    return Row(f"`exact`: {what}", float(summary(seconds)), "s", detail, at_most=at_most)


if __name__ == "__main__":
    for row in reach():
        print(f"| {row.what} | {row.value:.3g} s | {row.detail} |", flush=True)
