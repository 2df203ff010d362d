"""The interval rules, and their compiled simulation.

A rule does a PM before its chosen job if age > 0 and age + time > τ. `ffd` chooses the longest job that fits
within τ, or else the longest, and chooses afresh after a failure. The others repeat an interrupted job.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, lean
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.step import Rates, Tally, Task, after_step, draw_outcome
from maintgym.model.hazard import risk
from maintgym.model.laws import branch
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Prices, Tariff, running_cost
from maintgym.model.problem import Problem, tariff_of

SPT, LPT, RANDOM, FFD = range(4)
RULES = {"spt": SPT, "lpt": LPT, "random-order": RANDOM, "ffd": FFD}
# Work fits when this much of it is within τ, which keeps 0.1 + 0.2 within 0.3.
FIT = 1.0 - 1e-11
_NO_ENDS = np.empty((0, 0))


class Rule(NamedTuple):
    """A rule on a problem. `tariff` lists the jobs in the rule's order of preference."""

    code: int
    law: Law
    order: np.ndarray
    tariff: Tariff

    def sample(
        self,
        tau: float,
        start: float,
        key: np.uint64,
        first_run: int,
        out: np.ndarray,
        ends: np.ndarray = _NO_ENDS,
    ) -> None:
        """Fill a row of `out` with each run's (cost, PMs, failures), and of `ends` with completion times."""
        _run(self.law, self.tariff, self.code, tau, start, False, key, first_run, out, ends)

    def estimate(self, tau: float, key: np.uint64, runs: int, first_run: int = 0) -> np.ndarray:
        """Rows like those of `sample`, with the same means and far less noise. Not for a due date.

        Each step is charged its expectation, so that only the path is random.
        """
        out = np.empty((runs, 3))
        _run(self.law, self.tariff, self.code, tau, 0.0, True, key, first_run, out, _NO_ENDS)
        return out


def rule_on(problem: Problem, name: str) -> Rule:
    times = tariff_of(problem).times
    return _rule(problem, RULES[name], np.argsort(times if name == "spt" else -times, kind="stable"))


def shuffled_once(problem: Problem, seed: int | list[int]) -> Rule:
    """One random order for all runs. It has the code of `spt`, which just follows the order that it has."""
    return _rule(problem, SPT, np.random.default_rng(seed).permutation(len(problem.jobs)))


def _rule(problem: Problem, code: int, order: np.ndarray) -> Rule:
    tariff = tariff_of(problem)
    ranked = Tariff(tariff.prices, *(column[order] for column in tariff[1:]))
    return Rule(code, law_of(problem.machines[0]), order, ranked)


@lean
def mean_step(
    law: Law, prices: Prices, held: float, age: float, time: float, pm: int, repeat: bool
) -> tuple[float, float, float]:
    """(chance of no failure that renews the machine, expected cost, expected failures).

    `repeat` tries the job until it finishes, which needs age 0 and no PM.
    """
    if law.repair_renews and law.retry_can_fail:
        # Both branches at once, which makes the paper's own case 2.5 times as quick to estimate.
        survives, lost = risk(law.life, 0.0 if pm else age, time)
        failures, work = 1.0 - survives, survives * time
        duration = pm * law.pm_time + work + lost + failures * law.repair_time
        cost = running_cost(prices, held, float(pm), failures, duration, work)
        return (1.0, cost / survives, failures / survives) if repeat else (survives, cost, failures)
    survives, _, _, failures, duration = branch(law, age, time, pm, 1.0, False, 0)
    cost = survives * running_cost(prices, held, float(pm), failures, duration, time)
    if survives < 1.0:
        fails, _, finished, _, duration = branch(law, age, time, pm, 1.0, False, 1)
        cost += fails * running_cost(prices, held, float(pm), 1.0, duration, time if finished else 0.0)
        failures = fails
        if repeat and not finished:
            return 1.0, cost / survives, failures / survives
    return survives, cost, failures


@compiled
def _run(
    law: Law,
    tariff: Tariff,
    rule: int,
    tau: float,
    start: float,
    means: bool,
    key: np.uint64,
    first_run: int,
    out: np.ndarray,
    ends: np.ndarray,
) -> None:
    prices, times, holding, early, late = tariff
    size, weight = len(times), holding.sum()
    # For a random order, the jobs as shuffled so far. For ffd, links that skip the finished jobs.
    slots = np.empty(size + 1, np.int64)
    for row in range(len(out)):
        for slot in range(size + 1):
            slots[slot] = slot
        run_key, attempt, done, finished = subkey(key, first_run + row), 0, 0, True
        tally, held = Tally(law.wear, start, 0.0, 0.0, 0.0), weight
        while done < size:
            draws = subkey(run_key, attempt)
            attempt += 1
            if rule == RANDOM and finished:
                # Drawn by position, so that every τ meets the same shuffle.
                pick = done + int(uniform(subkey(run_key, -1), done) * (size - done))
                slots[done], slots[pick] = slots[pick], slots[done]
            age = tally.wear
            job = _longest_fitting(times, slots, age, tau) if rule == FFD else slots[done]
            task = Task(times[job], int(age > 0.0 and (age + times[job]) * FIT > tau), 1.0, False)
            if means:
                tally, finished = _estimated_step(law, prices, tally, task, held, draws)
            else:
                outcome = draw_outcome(law, age, task, draws)
                tally = after_step(prices, tally, task, Rates(held, early[job], late[job]), outcome)
                finished = outcome.finished
            if finished:
                done, held = done + 1, held - holding[job]
                if rule == FFD:
                    slots[job] = job + 1
                if len(ends):
                    ends[row, job] = tally.clock
        out[row, 0], out[row, 1], out[row, 2] = tally.cost, tally.pms, tally.failures


@lean
def _estimated_step(
    law: Law, prices: Prices, tally: Tally, task: Task, held: float, key: np.uint64
) -> tuple[Tally, bool]:
    """Charge `mean_step`, and draw only whether the job fails, not when. Also says if the job finished."""
    survives, cost, failures = mean_step(law, prices, held, tally.wear, task.time, task.pm, tally.wear == 0.0)
    age, finished = (task.time if task.pm else tally.wear + task.time), True
    if survives < 1.0 and uniform(key, 0) > survives:
        age, finished = (0.0, False) if law.retry_can_fail else (task.time, True)
    return Tally(
        age, tally.clock, tally.cost + cost, tally.pms + task.pm, tally.failures + failures
    ), finished


@compiled(inline="always")
def _longest_fitting(times: np.ndarray, links: np.ndarray, age: float, tau: float) -> int:
    """`times` fall. A finished job links to a later one, and the others to themselves."""
    while links[links[0]] != links[0]:
        links[0] = links[links[0]]
    longest = links[0]
    if (age + times[longest]) * FIT <= tau:
        return longest
    job, high = longest, len(times)
    while job < high:
        middle = (job + high) // 2
        job, high = (job, middle) if (age + times[middle]) * FIT <= tau else (middle + 1, high)
    while links[job] != job:
        links[job] = links[links[job]]
        job = links[job]
    return job if job < len(times) else longest
