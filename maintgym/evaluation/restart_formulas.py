"""The three formulas by which von Hoyningen-Huene and Kiesmüller evaluate a plan on restart machines.

`enumerate` sums over all 2ⁿ scenarios of which jobs fail (their equation 13). `cut` leaves out the scenarios
with many failures (14 and 15). `pol` follows one scenario, in which a job fails if it more likely does than
not (16 to 20). All three assume that a repeated job cannot fail.
"""

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.errors import InputError, TooLargeError, suggest
from maintgym.model.hazard import mean_residual, risk
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import running_cost
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.problem import Problem, tariff_of

# A few seconds of work each.
MAX_SCENARIOS = 2**28
_MAX_CUT_STEPS = 2e9


def by_formula(problem: Problem, plan: Plan, formula: str) -> tuple[float, float]:
    """The plan's value and its expected failures on all machines, as `formula` reckons them."""
    if formula not in FORMULAS:
        raise InputError(f"unknown formula {formula!r}; {suggest(formula, ['exact', *FORMULAS])}")
    _check_fits(problem, formula)
    tariff, sequences = tariff_of(problem), sequences_of(problem, plan)
    runs = [
        (law_of(m), tariff.times[jobs], pms)
        for m, (jobs, pms) in zip(problem.machines, sequences, strict=True)
    ]
    _check_size(runs, formula)
    costs, all_failures = [], 0.0
    for law, times, pms in runs:
        failures, lost = FORMULAS[formula](law, times, pms)
        work, count = float(times.sum()), float(pms.sum())
        duration = work + count * law["pm_time"] + failures * law["repair_time"] + lost
        costs.append(running_cost(tariff.prices, 0.0, count, failures, duration, work))
        all_failures += failures
    return max(costs) + tariff.waiting_cost(plan.start), all_failures


@compiled
def enumerated(law: Law, times: np.ndarray, pms: np.ndarray) -> tuple[float, float]:
    """(expected failures, expected work lost), by a depth-first walk over every scenario."""
    size = len(times)
    # By [job, since]: `since` is 0 if the machine was never renewed, else 1 + the job that began at age 0.
    survives, loses = np.ones((size + 1, size + 1)), np.zeros((size + 1, size + 1))
    for since in range(size + 1):
        age = 0.0 if since else law.wear
        for job in range(max(since - 1, 0), size):
            survives[job, since], loses[job, since] = risk(law.life, age, times[job])
            age += times[job]
    waiting = np.empty((size + 1, 2), np.int64)  # (job, since) of the scenarios still to follow
    chances, count, failures, lost = np.ones(size + 1), 1, 0.0, 0.0
    waiting[0, 0] = waiting[0, 1] = 0
    while count:
        count -= 1
        since, chance = waiting[count, 1], chances[count]
        for job in range(waiting[count, 0], size):
            since = job + 1 if pms[job] else since
            fails = chance * (1.0 - survives[job, since])
            failures, lost = failures + fails, lost + chance * loses[job, since]
            waiting[count, 0], waiting[count, 1], chances[count] = job + 1, job + 1, fails
            chance, count = chance * survives[job, since], count + 1
    return failures, lost


@compiled
def failures_kept(law: Law, times: np.ndarray, pms: np.ndarray) -> int:
    """The paper's cut: for each batch, its work over the mean life, rounded, plus 1, but at most its jobs."""
    mean_life, kept, jobs, work = mean_residual(law.life, 0.0), 0.0, 0.0, 0.0
    for job in range(len(times)):
        jobs, work = jobs + 1.0, work + times[job]
        if job == len(times) - 1 or pms[job + 1]:
            kept += min(np.floor(work / mean_life + 0.5) + 1.0, jobs)
            jobs = work = 0.0
    return int(kept)


@compiled
def cut(law: Law, times: np.ndarray, pms: np.ndarray) -> tuple[float, float]:
    """The same sums as `enumerated`, over the scenarios with at most `failures_kept` failures.

    Scenarios that agree in age and in failures so far are summed as they go, which changes no figure.
    """
    most, longest, run = failures_kept(law, times, pms), 1, 0
    for pm in pms:
        run = 1 if pm else run + 1
        longest = max(longest, run)
    # By [age, failures]: the chance, and the expectation of the work lost within that chance.
    ages, chances, losses = (
        np.empty(longest + 1),
        np.zeros((longest + 1, most + 1)),
        np.zeros((longest + 1, most + 1)),
    )
    ages[0], chances[0, 0], size = law.wear, 1.0, 1
    for job in range(len(times)):
        if pms[job]:
            for row in range(1, size):
                for count in range(most + 1):
                    chances[0, count] += chances[row, count]
                    losses[0, count] += losses[row, count]
            ages[0], size = 0.0, 1
        for count in range(most + 1):
            chances[size, count] = losses[size, count] = 0.0
        for row in range(size):
            survives, wasted = risk(law.life, ages[row], times[job])
            for count in range(most + 1):
                if count < most:
                    chances[size, count + 1] += chances[row, count] * (1.0 - survives)
                    losses[size, count + 1] += (
                        losses[row, count] * (1.0 - survives) + chances[row, count] * wasted
                    )
                chances[row, count] *= survives
                losses[row, count] *= survives
            ages[row] += times[job]
        ages[size], size = times[job], size + 1
    failures = lost = 0.0
    for row in range(size):
        for count in range(most + 1):
            failures, lost = failures + count * chances[row, count], lost + losses[row, count]
    return failures, lost


@compiled
def pol(law: Law, times: np.ndarray, pms: np.ndarray) -> tuple[float, float]:
    age, failures, lost = law.wear, 0.0, 0.0
    for job in range(len(times)):
        age = 0.0 if pms[job] else age
        survives, wasted = risk(law.life, age, times[job])
        failures, lost = failures + 1.0 - survives, lost + wasted
        age = times[job] + (age if survives > 0.5 else 0.0)
    return failures, lost


FORMULAS = {"enumerate": enumerated, "cut": cut, "pol": pol}


def _check_fits(problem: Problem, formula: str) -> None:
    tariff, fault = tariff_of(problem), ""
    for machine in problem.machines:
        if machine.wear != "restart":
            fault = f"is for wear 'restart', but {machine.name!r} has {machine.wear!r}"
        elif law_of(machine)["retry_can_fail"]:
            fault = f"assumes retry_can_fail = false, but on {machine.name!r} a repeated job can fail"
    if tariff.holding.any() or tariff.reads_clock:
        fault = f"is for the objective 'makespan' or 'cost', not {problem.objective.kind!r}"
    if fault:
        raise InputError(f"formula {formula!r} {fault}; use the formula 'exact'")


def _check_size(runs: list[tuple[Law, np.ndarray, np.ndarray]], formula: str) -> None:
    most = max(len(times) for _, times, _ in runs)
    if formula == "enumerate" and sum(2 ** len(times) for _, times, _ in runs) > MAX_SCENARIOS:
        raise TooLargeError(
            f"formula 'enumerate' would list 2^{most} scenarios for a machine with {most:,} jobs; the limit "
            f"is 2^{MAX_SCENARIOS.bit_length() - 1} in all. The formula 'exact' gives the same value at once"
        )
    if formula == "cut" and sum(_cut_steps(*run) for run in runs) > _MAX_CUT_STEPS:
        raise TooLargeError(
            f"formula 'cut' would take too long for a machine with {most:,} jobs and this plan's PMs; "
            "use the formula 'exact'"
        )


def _cut_steps(law: Law, times: np.ndarray, pms: np.ndarray) -> float:
    batches = np.diff(np.r_[0, np.flatnonzero(pms), len(pms)])
    return float((batches**2).sum()) / 2 * (failures_kept(law, times, pms) + 100)
