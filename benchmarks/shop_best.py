"""`best` in a shop: how good its live policy is, and how it keeps to time and memory.

The rows of quality run by `iterations`, so they are the same on any computer. They take about ten minutes.
"""

import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
from harness import Row

import maintgym
from maintgym.engine.generators import draw_problem
from maintgym.solvers.methods.found_in_shop import found_in_shop
from maintgym.solvers.shared.method import Settings

SHOPS, SMALL_SHOPS, RUNS = 12, 100, 10_000
ITERATIONS, SMALL_ITERATIONS, NO_LIMIT = 150_000, 10_000, 1e6
RULES = ("edd", "wspt", "atc")


def measure() -> Iterator[Row]:
    yield live_30()
    yield from small_shops()
    yield from shops()
    yield from limits()


def live_30() -> Row:
    found = maintgym.solve("live-30", iterations=ITERATIONS, time_limit=NO_LIMIT)
    detail = f"± {found.stderr:.2f}; `atc`: {maintgym.solve('live-30', 'atc').value:.1f}"
    return Row("live-30", round(found.value, 1), "", detail, at_most=225)


def small_shops() -> Iterator[Row]:
    problems = [draw_problem("SmallShop", seed) for seed in range(SMALL_SHOPS)]
    optima = np.array([maintgym.solve(problem, "exact").value for problem in problems])
    found = np.array([found_in_shop(each, Settings(iterations=SMALL_ITERATIONS)).value for each in problems])
    ratios = found[optima > 0] / optima[optima > 0]
    detail = (
        f"{found.mean():.2f} against {optima.mean():.2f}; the mean ratio is {ratios.mean():.3f}, "
        f"the largest {ratios.max():.2f}; {np.isclose(found, optima).sum()} are optimal"
    )
    excess = 100 * (found.mean() / optima.mean() - 1)
    yield Row(
        f"{SMALL_SHOPS} `SmallShop`s without `exact`: above the optimum", excess, "%", detail, at_most=3
    )


def shops() -> Iterator[Row]:
    live, plan, *rules = np.array([_simulated_values(seed) for seed in range(SHOPS)]).T
    for name, other, target in (
        ("each one's best rule", np.min(rules, axis=0), 20),
        ("the frozen plan", plan, None),
    ):
        savings = 100 * (1 - live / other)
        error = 100 * np.std(live - other * live.mean() / other.mean(), ddof=1) / other.mean() / SHOPS**0.5
        detail = (
            f"± {error:.1f}; {live.mean():.1f} against {other.mean():.1f}; "
            f"singly {savings.min():.1f}% to {savings.max():.1f}%, mean {savings.mean():.1f}%"
        )
        yield Row(
            f"{SHOPS} `Shop`s: below {name}", 100 * (1 - live.mean() / other.mean()), "%", detail, target
        )


def _simulated_values(seed: int) -> list[float]:
    problem = draw_problem("Shop", seed)
    found = [
        maintgym.solve(problem, iterations=ITERATIONS, time_limit=NO_LIMIT),
        maintgym.solve(problem, frozen=True, iterations=ITERATIONS, time_limit=NO_LIMIT),
        *(maintgym.solve(problem, rule) for rule in RULES),
    ]
    return [maintgym.simulate(problem, each, RUNS, seed=1).mean for each in found]


def limits() -> Iterator[Row]:
    problem = large_shop(200, 10)
    maintgym.advise(problem, now=0)
    began = time.perf_counter()
    maintgym.advise(problem, now=0)
    yield Row("`advise`, 200 jobs on 10 machines", time.perf_counter() - began, "s", at_most=2)
    for jobs, machines in ((1000, 50), (10_000, 200)):
        found = maintgym.solve(large_shop(jobs, machines), time_limit=5)
        detail = f"found by {found.details['found_by']}; standard error {found.stderr / found.value:.1%}"
        yield Row(
            f"a limit of 5 s, {jobs:,} jobs on {machines} machines", found.seconds, "s", detail, at_most=5
        )
    few, many = (_peak_megabytes(large_shop(jobs, 10)) for jobs in (200, 2000))
    yield Row(
        "peak memory of arrays, 2,000 jobs beside 200",
        many / few,
        "×",
        f"{few:.0f} MB, {many:.0f} MB",
        at_most=10,
    )


def _peak_megabytes(problem: maintgym.Problem) -> float:
    tracemalloc.start()
    maintgym.solve(problem, time_limit=8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def large_shop(jobs: int, machines: int, seed: int = 0) -> maintgym.Problem:
    """`Shop`'s machines, repeated, with a technician for every four and dates as tight."""
    random, data = np.random.default_rng(seed), draw_problem("Shop", seed).to_dict()
    times, setups = random.integers(10, 61, jobs), random.integers(5, 16, max(machines, 4))
    work = 4 * times.sum() // machines
    releases = np.where(random.random(jobs) < 0.5, random.integers(0, work // 8 + 1, jobs), 0)
    families = random.integers(0, len(setups), jobs)
    columns = {
        "time": times,
        "release": releases,
        "due": releases + times + random.integers(0, work // 3 + 1, jobs),
        "weight": random.integers(1, 6, jobs),
        "family": np.char.add("F", families.astype(str)),
        "setup": setups[families],
    }
    data["jobs"] = [{key: column[job].item() for key, column in columns.items()} for job in range(jobs)]
    data["machines"] = [
        data["machines"][at % 4] | {"name": f"M{at + 1}", "family": None} for at in range(machines)
    ]
    return maintgym.Problem.from_dict(data | {"crew": max(machines // 4, 1)})
