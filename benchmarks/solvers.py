"""Exact solvers, evaluation, simulation and start-up, each beside its peer."""

import math
import random
import subprocess
import sys
from functools import partial

import numpy as np
import simpy
from harness import Row, best_seconds
from mdp import condition_mdp
from quantecon.markov import backward_induction
from samples import sample_problem

import maintgym
from maintgym.model.machine import law_of

_PEAK_MEMORY = """
import sys
sys.path.insert(0, {folder!r})
import maintgym
from samples import sample_problem
maintgym.solve(sample_problem("Condition", 8), "exact")
seconds = min(maintgym.solve(sample_problem("Condition", 24), "exact").seconds for _ in range(2))
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(seconds, int(peak.split()[1]) / 2**20)
"""


def measure() -> list[Row]:
    return [*_condition(), *_simulation(), *_growth(), *_start_up()]


def _condition() -> list[Row]:
    problem = sample_problem("Condition", 16)
    model, first = condition_mdp(problem)
    assert math.isclose(-backward_induction(model, 16)[0][0, first], maintgym.solve(problem, "exact").value)
    peer = best_seconds(partial(backward_induction, model, 16), 20)
    ours = best_seconds(partial(_build_and_solve, problem.to_dict()), 20)
    code = _PEAK_MEMORY.format(folder=sys.path[0])
    large, memory = map(float, subprocess.check_output([sys.executable, "-c", code], text=True).split())
    each, each_large = ours / (2**16 * 16), large / (2**24 * 24)
    return [
        Row(
            "`exact`, condition law, 16 jobs, with building the problem, beside QuantEcon",
            peer / ours,
            "×",
            f"{ours * 1e3:.1f} ms, {peer * 1e3:.0f} ms",
            60,
        ),
        Row("the same, 24 jobs: peak memory", memory, "GB", f"{large:.2f} s", at_most=1),
        Row("the same: time per state and job, beside 16 jobs", each_large / each, at_most=2),
    ]


def _build_and_solve(data: dict) -> None:
    law_of.cache_clear()  # or an equal machine's record would be used again
    maintgym.solve(maintgym.Problem.from_dict(data), "exact")


def _simulation() -> list[Row]:
    times = np.linspace(5.3, 49.1, 20).tolist()
    problem = maintgym.load(maintgym.load("restart-10").to_dict() | {"jobs": times})
    careless = maintgym.Plan([("M1", job.name, index % 3 == 2) for index, job in enumerate(problem.jobs)])
    plans = {"a good": maintgym.solve(problem, "ffd", frozen=True).plan, "a careless": careless}
    return [_beside_simpy(problem, name, plan) for name, plan in plans.items()]


def _beside_simpy(problem: maintgym.Problem, name: str, plan: maintgym.Plan) -> Row:
    times, exact = {job.name: job.time for job in problem.jobs}, maintgym.evaluate(problem, plan)
    steps, peer_runs, runs = [(times[step.job], step.pm) for step in plan], 2000, 500_000
    samples = [_simpy_run(problem, steps) for _ in range(peer_runs)]
    assert abs(np.mean(samples) - exact.value) < 5 * np.std(samples) / peer_runs**0.5
    peer = best_seconds(lambda: [_simpy_run(problem, steps) for _ in range(peer_runs)]) / peer_runs
    ours = best_seconds(partial(maintgym.simulate, problem, plan, runs)) / runs
    what = f"simulating {name} 20-job restart plan ({exact.failures:.1f} failures a run), beside SimPy"
    return Row(what, peer / ours, "×", f"{ours * 1e6:.2f} µs, {peer * 1e6:.0f} µs a run", 200)


def _simpy_run(problem: maintgym.Problem, steps: list[tuple[float, bool]]) -> float:
    machine, world = problem.machines[0], simpy.Environment()

    def work():
        age = 0.0
        for time, pm in steps:
            if pm:
                yield world.timeout(machine.pm_time)
                age = 0.0
            scale, shape = machine.lifetime.scale, machine.lifetime.shape
            fails_at = scale * ((age / scale) ** shape + random.expovariate(1)) ** (1 / shape)
            if fails_at < age + time:
                yield world.timeout(fails_at - age)
                yield world.timeout(machine.repair_time)
                age = 0.0
            yield world.timeout(time)
            age += time

    world.run(world.process(work()))
    return world.now


def _growth() -> list[Row]:
    def ratio(what: str, seconds: list[float], most: float) -> Row:
        detail = ", ".join(f"{each:.2g} s" for each in seconds)
        return Row(f"{what}, 1,000 jobs beside 100", seconds[1] / seconds[0], "×", detail, at_most=most)

    rows = []
    for name in ("Condition", "RestartCost"):
        problems = [sample_problem(name, jobs) for jobs in (100, 1000)]
        plans = [maintgym.solve(problem, "best-pm").plan for problem in problems]
        seconds = [
            best_seconds(partial(maintgym.evaluate, *pair)) for pair in zip(problems, plans, strict=True)
        ]
        rows.append(ratio(f"`evaluate` a plan, {name}", seconds, 100))
        best = [partial(maintgym.solve, problem, iterations=2000, time_limit=600) for problem in problems]
        rows.append(ratio(f"`best`, 2,000 iterations, {name}", [best_seconds(each, 1) for each in best], 100))
    return rows


def _start_up() -> list[Row]:
    def run(*arguments: str) -> float:
        return best_seconds(
            partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)
        )

    peer = f"importing numba alone: {run('-c', 'import numba'):.2f} s"
    return [
        Row(
            "`maintgym solve valve-1`, second run",
            run("-m", "maintgym", "solve", "valve-1"),
            "s",
            peer,
            at_most=1.2,
        ),
        Row("`maintgym --help`", run("-m", "maintgym", "--help"), "s"),
    ]
