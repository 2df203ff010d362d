"""The exact expectations of a frozen plan, by carrying the distribution of wear forward.

For a restart machine the age before a job depends only on the last renewal, so this takes O(n²).
"""

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.laws import frozen_step, starting_wears
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Tariff, running_cost
from maintgym.model.plan import MachineSequence, Plan, sequences_of
from maintgym.model.problem import Problem, tariff_of


@compiled
def expected_steps(law: Law, times: np.ndarray, pms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The expected duration (with its PM) and failures of each job, run in this order on one machine."""
    durations, failures = np.empty(len(times)), np.empty(len(times))
    left = 0.0
    for position in range(len(times) - 1, -1, -1):  # from the end, so that a small remainder keeps its digits
        left += times[position]
        durations[position] = left
    wears, size = starting_wears(law, len(times)), 1
    for position in range(len(times)):
        size, failures[position], durations[position] = frozen_step(
            law, wears, size, times[position], pms[position], durations[position] / left, position == 0
        )
    return durations, failures


@compiled
def sequence_cost(law: Law, tariff: Tariff, jobs: np.ndarray, pms: np.ndarray) -> tuple[float, float]:
    """The expected cost, without earliness and tardiness, and the expected failures of one machine's jobs."""
    times = np.empty(len(jobs))
    for position in range(len(jobs)):
        times[position] = tariff.times[jobs[position]]
    durations, failures = expected_steps(law, times, pms)
    cost = holding = all_failures = 0.0
    for at in range(len(jobs) - 1, -1, -1):
        holding += tariff.holding[jobs[at]]
        cost += running_cost(tariff.prices, holding, pms[at], failures[at], durations[at], times[at])
        all_failures += failures[at]
    return cost, all_failures


def machine_costs(problem: Problem, sequences: list[MachineSequence]) -> np.ndarray:
    """[machine, (cost, failures)]. Under `makespan` the cost is the machine's expected finish time."""
    tariff = tariff_of(problem)
    pairs = zip(problem.machines, sequences, strict=True)
    return np.array([sequence_cost(law_of(machine), tariff, *sequence) for machine, sequence in pairs])


def plan_totals(problem: Problem, plan: Plan) -> tuple[float, float, float]:
    """The expected (cost, PMs, failures), without earliness and tardiness."""
    costs, failures = machine_costs(problem, sequences_of(problem, plan)).T
    return (
        costs.max() + tariff_of(problem).waiting_cost(plan.start),
        sum(step.pm for step in plan),
        failures.sum(),
    )
