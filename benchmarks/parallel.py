"""Parallel machines: what `exact` proves, what `best` reaches in its time, and evaluating a plan."""

from functools import partial

import numpy as np
from harness import Row, best_seconds

from maintgym import Plan, Problem, evaluate, solve
from maintgym.base.compiled import compiled
from maintgym.model.hazard import survival
from maintgym.model.machine import Law, law_of


def simulated(jobs: int, machines: int, wear: str, *, life: float = 1.0, identical: bool = False) -> Problem:
    """Real job times on machines like the papers', each with its own age, and lives `life` times as long."""
    random = np.random.default_rng(0)
    times = random.uniform(1, 50, jobs) if wear == "restart" else random.uniform(10, 60, jobs)

    def machine() -> dict:
        if wear == "restart":
            keys, shapes, scales = (
                {"pm_time": 7, "repair_time": 20, "retry_can_fail": False},
                (3, 7),
                (90, 130),
            )
        else:
            keys, shapes, scales = {"pm_time": 5, "repair_time": 15}, (1.6, 3), (40, 100)
        lifetime = {
            "kind": "weibull",
            "shape": random.uniform(*shapes),
            "scale": life * random.uniform(*scales),
        }
        return {"wear": wear, "age": random.uniform(0, 40), "lifetime": lifetime, **keys}

    entries = [machine() | {"count": machines}] if identical else [machine() for _ in range(machines)]
    return Problem.from_dict({"jobs": times, "objective": "makespan", "machines": entries})


def proof(jobs: int, machines: int, wear: str, life: float = 1.0, at_most: float | None = 60) -> Row:
    found = solve(simulated(jobs, machines, wear, life=life), "exact", frozen=True, time_limit=120)
    what = f"exact: {jobs} jobs, {machines} {wear} machine{'s' * (machines > 1)}" + ", long-lived" * (
        life > 1
    )
    return Row(what, found.seconds if found.status == "optimal" else float("inf"), "s", at_most=at_most)


def gap(wear: str, identical: bool) -> list[Row]:
    found = solve(simulated(500, 20, wear, identical=identical), time_limit=30)
    what = f"best in 30 s: 500 jobs, 20 {'identical' if identical else 'different'} {wear} machines"
    detail = f"{found.value:.2f} against a bound of {found.lower_bound:.2f}"
    return [
        Row(f"{what}, gap", 100 * (found.value / found.lower_bound - 1), "%", detail),
        Row(f"{what}, time", found.seconds, "s", at_most=30.0),
    ]


@compiled
def scenario_by_scenario(law: Law, times: np.ndarray) -> float:
    """The expected failures without PM as the paper sums them: each scenario's chance, job by job."""
    failures = 0.0
    for scenario in range(2 ** len(times)):
        age, chance, count = law.wear, 1.0, 0
        for job in range(len(times)):
            survives = survival(law.life, age, times[job])
            if scenario >> job & 1:
                age, chance, count = times[job], chance * (1.0 - survives), count + 1
            else:
                age, chance = age + times[job], chance * survives
        failures += chance * count
    return failures


def evaluation() -> list[Row]:
    problem = simulated(20, 1, "restart")
    law, times = law_of(problem.machines[0]), np.array([job.time for job in problem.jobs])
    plan = Plan([("M1", job.name, False) for job in problem.jobs])
    assert np.isclose(scenario_by_scenario(law, times), evaluate(problem, plan).failures)
    exact = best_seconds(lambda: [evaluate(problem, plan) for _ in range(100)]) / 100
    peers = {
        "the paper's enumeration, compiled": (partial(scenario_by_scenario, law, times), 1000),
        "our `enumerate`, whose scenarios share work": (
            partial(evaluate, problem, plan, formula="enumerate"),
            None,
        ),
    }
    rows = []
    for name, (peer, target) in peers.items():
        seconds = best_seconds(peer, 3)
        detail = f"{exact * 1e6:.0f} µs, {seconds * 1e3:.1f} ms"
        rows.append(
            Row(f"`evaluate` a 20-job restart plan, beside {name}", seconds / exact, "×", detail, target)
        )
    return rows


def measure() -> list[Row]:
    solve(simulated(14, 1, "minimal_repair"), frozen=True)  # these compile
    for wear in ("minimal_repair", "restart"):
        solve(simulated(6, 2, wear))
        solve(simulated(60, 2, wear), iterations=1)
    sizes = [(20, 1, "minimal_repair"), (16, 3, "minimal_repair"), (12, 3, "restart")]
    return [
        *(proof(*size, life) for size in sizes for life in (1.0, 5.0)),
        *(
            proof(*size, at_most=None)
            for size in [(24, 1, "minimal_repair"), (22, 3, "minimal_repair"), (16, 3, "restart")]
        ),
        *gap("minimal_repair", identical=False),
        *gap("restart", identical=True),
        *gap("restart", identical=False),
        *evaluation(),
    ]
