"""The shop's engine beside a SimPy model that agrees with it."""

import random
import sys
from functools import partial
from pathlib import Path

import numpy as np
from harness import Row, best_seconds

import maintgym
from maintgym.engine.generators import draw_problem

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from simpy_shop import simulate_plan

PROBLEMS, PEER_RUNS, RUNS = 3, 1000, 200_000


def measure() -> list[Row]:
    ours, peer = np.mean([_seconds_a_run(draw_problem("Shop", seed)) for seed in range(PROBLEMS)], axis=0)
    detail = f"{ours * 1e6:.2f} µs, {peer * 1e6:.0f} µs a run"
    return [Row("simulating a `Shop` plan, beside SimPy", peer / ours, "×", detail, 100)]


def _seconds_a_run(problem: maintgym.Problem) -> tuple[float, float]:
    plan = maintgym.solve(problem, "atc", frozen=True).plan
    model = partial(simulate_plan, problem.to_dict(), list(plan), random.Random(0))
    costs, found = [model()[0] for _ in range(5 * PEER_RUNS)], maintgym.simulate(problem, plan, RUNS)
    assert abs(np.mean(costs) - found.mean) < 4 * np.std(costs) / len(costs) ** 0.5
    peer = best_seconds(lambda: [model() for _ in range(PEER_RUNS)]) / PEER_RUNS
    return best_seconds(partial(maintgym.simulate, problem, plan, RUNS)) / RUNS, peer
