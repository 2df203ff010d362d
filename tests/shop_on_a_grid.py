"""A one-machine shop's optimum by a slow recursion on a fine grid of the clock, with scipy's distributions.

It shares no code with the package, and keeps to the shop's own actions: a job, a PM, or waiting for the next
release. Every time in the problem must be a multiple of `cell`. A duration with a density is rounded to the
nearest multiple, so the error falls with the square of the cell.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import signal, stats


class OnAGrid:
    def __init__(self, data, cell, horizon=400):
        self.jobs, (self.machine,), self.objective = data["jobs"], data["machines"], data["objective"]
        self.setups, self.cell = data.get("setups", {}), cell
        self.clock = np.arange(round(horizon / cell)) * cell
        self.value, self.attempt = cache(self.value), cache(self.attempt)
        self.guesses = {}

    def expected(self):
        machine, everything = self.machine, frozenset(range(len(self.jobs)))
        wear = machine.get("age", machine.get("condition", 0))
        value = self.value(everything, wear, machine.get("family"), machine["wear"] != "condition", False)[0]
        return value - self.objective.get("delay_cost", 0) * sum(job["time"] for job in self.jobs)

    def value(self, left, wear, family, used, maintained):
        """By the clock: the cost of the jobs that are left, counted from time 0."""
        if not left:
            by_last = self.objective["kind"] in ("last_finish", "makespan", "cost")
            return self.clock * (self.objective.get("delay_cost", 1) if by_last else 0)
        if self.machine["wear"] == "restart" and self.machine.get("retry_can_fail", True):
            self.settle(left)
        return self.best(left, wear, family, used, maintained, self.value)

    def settle(self, left):
        """A failure leads back to the same jobs, so their values after one are found by iteration."""
        if left in self.guesses:
            return
        guess = self.guesses[left] = {self.family(job): 0 * self.clock for job in left}
        for _ in range(25):
            guess |= {family: self.best(left, 0, family, True, False, self.best) for family in guess}

    def best(self, left, wear, family, used, maintained, after_pm=None):
        least = np.full(len(self.clock), np.inf)
        for job in left:
            setup = self.setups.get(family, {}).get(self.family(job), self.jobs[job].get("setup", 0))
            cost = self.later(
                self.run(left, wear, used, maintained, job), 0 if family == self.family(job) else setup
            )
            release = self.ticks(self.jobs[job].get("release", 0))
            least[release:] = np.minimum(least, cost)[release:]
        if used and not maintained:
            renewed = wear if self.machine["wear"] == "condition" else 0
            cost = self.later(after_pm(left, renewed, family, used, True), self.machine["pm_time"])
            least = np.minimum(least, self.objective.get("pm_cost", 0) + cost)
        releases = sorted({0, *(self.ticks(self.jobs[job].get("release", 0)) for job in left)})
        for before, release in reversed(list(pairwise(releases))):
            least[before:release] = np.minimum(least[before:release], least[release])
        return least

    def run(self, left, wear, used, maintained, job):
        """By the time at which the work begins."""
        total, keys = 0.0, self.jobs[job]
        own = keys.get("weight", 1) * np.maximum(self.clock - keys.get("due", math.inf), 0)
        own = {"tardiness": own, "completion": keys.get("weight", 1) * self.clock}.get(
            self.objective["kind"], 0
        )
        share = sum(self.jobs[each]["time"] for each in left) / sum(each["time"] for each in self.jobs)
        for chances, failures, after, finished in self.attempt(wear, used, maintained, keys["time"], share):
            if finished:
                cost = own + self.value(left - {job}, after, self.family(job), True, False)
            else:
                cost = self.guesses[left][self.family(job)]
            total += signal.correlate(self.extended(cost, len(chances) - 1), chances, "valid")
            total += self.objective.get("repair_cost", 0) * failures
        return total

    def attempt(self, wear, used, maintained, time, share):
        """Its ends, as (the chance of each duration, expected failures, wear after, whether finished)."""
        machine = self.machine
        if machine["wear"] == "condition":
            row = machine["transitions_after_pm" if maintained else "transitions"][wear]
            time *= share ** -machine.get("fatigue", 0)
            return [
                (chance * self.lognormal(time * machine["slowdown"][to], machine["noise"]), 0, to, True)
                for to, chance in (enumerate(row) if used else [(wear, 1)])
            ]
        life = machine["lifetime"]
        family = {"weibull": stats.weibull_min, "gamma": stats.gamma}[life["kind"]]
        life = family(life["shape"], scale=life["scale"])
        repair = self.lognormal(
            machine["repair_time"], math.sqrt(math.log1p(machine.get("repair_cv", 0) ** 2))
        )
        survives, work = life.sf(wear + time) / life.sf(wear), self.lognormal(time, 0)
        if machine["wear"] == "minimal_repair":
            chances, failures = np.zeros(1), -math.log(survives)
            for count in reversed(range(30)):
                chances = signal.convolve(chances, repair)[: 2 * len(self.clock)]
                chances[0] += stats.poisson.pmf(count, failures)
            return [(signal.convolve(work, chances), failures, wear + time, True)]
        edges = np.clip((np.arange(len(work) + 1) - 0.5) * self.cell, 0, time)
        lost = signal.convolve(np.diff(life.cdf(wear + edges)) / life.sf(wear), repair)
        if machine.get("retry_can_fail", True):
            return [(survives * work, 0, wear + time, True), (lost, 1 - survives, 0, False)]
        return [
            (survives * work, 0, wear + time, True),
            (signal.convolve(lost, work), 1 - survives, time, True),
        ]

    def lognormal(self, mean, noise):
        if not noise:
            return np.eye(1, self.ticks(mean) + 1, self.ticks(mean))[0]
        edges = (np.arange(mean * math.exp(6 * noise) / self.cell + 2) - 0.5) * self.cell
        return np.diff(stats.lognorm(noise, scale=mean * math.exp(-noise * noise / 2)).cdf(edges))

    def family(self, job):
        return self.jobs[job].get("family", self.jobs[job]["name"])

    def ticks(self, time):
        assert math.isclose(time / self.cell, round(time / self.cell))
        return round(time / self.cell)

    def later(self, values, delay):
        return self.extended(values, self.ticks(delay))[self.ticks(delay) :]

    def extended(self, values, more):
        """Far out every job is late, and the cost is linear."""
        half = len(values) // 2
        return np.append(
            values, values[-1] + (values[-1] - values[-1 - half]) / half * np.arange(1, more + 1)
        )
