"""Slow answers to check the product against, written from the model's definition with scipy alone."""

import functools
import itertools
import math

import numpy as np
from scipy import integrate, stats

import maintgym

OBJECTIVES = ["makespan", "completion", "cost", "earliness_tardiness"]
LAWS = ["condition", "minimal_repair", "restart", "restart-once"]
LIVES = ["weibull", "gamma", "lognormal", "exponential"]


def random_problem(seed, law, kind, jobs=4, life=None, **machine):
    """Times are not whole, two jobs are twins in every other problem, and the machine starts worn."""
    rng = np.random.default_rng(seed)
    rows = [
        {
            key: rng.uniform(*span)
            for key, span in [
                ("time", (2, 12)),
                ("weight", (0.5, 3)),
                ("early", (0.5, 3)),
                ("late", (0.5, 4)),
            ]
        }
        for _ in range(jobs)
    ]
    if seed % 2 and jobs > 1:
        rows[-1] = rows[0]
    objective = {"kind": kind}
    if kind == "cost":
        objective |= {
            "pm_cost": rng.uniform(0, 4),
            "repair_cost": rng.uniform(5, 30),
            "delay_cost": rng.uniform(0.5, 3),
        }
    if kind == "earliness_tardiness":
        objective["due_date"] = rng.uniform(0.3, 1.1) * sum(row["time"] for row in rows)
    if law == "condition":
        size = machine.pop("conditions", 2 + seed % 2)
        own = {
            "pm_time": rng.uniform(0.2, 1.5),
            "slowdown": np.sort(rng.uniform(0.9, 1.8, size)).tolist(),
            "transitions": (0.5 * np.eye(size) + 0.5 * rng.dirichlet(np.ones(size), size)).tolist(),
            "transitions_after_pm": rng.dirichlet([5] + [1] * (size - 1), size).tolist(),
            "fatigue": rng.uniform(0, 0.6),
            "condition": int(rng.integers(size)),
        }
    else:
        life = life or LIVES[seed % 4]
        lifetime = {"mean": rng.uniform(12, 25), "cv": rng.uniform(0.25, 0.6)}
        lifetime = {"exponential": {"mean": 20.3}, "fixed": {"life": rng.uniform(12, 25)}, "none": {}}.get(
            life, lifetime
        )
        own = {"pm_time": rng.uniform(0.3, 2), "repair_time": rng.uniform(2, 7), "age": rng.uniform(0, 10)}
        own["lifetime"] = {"kind": life, **lifetime}
        if law != "minimal_repair":
            own["retry_can_fail"] = law == "restart"
    machines = [{"wear": law.removesuffix("-once"), **own, **machine}]
    return maintgym.Problem.from_dict({"jobs": rows, "objective": objective, "machines": machines})


def changed(problem, objective=(), **machine):
    data = problem.to_dict()
    data["objective"].update(objective)
    data["machines"][0].update(machine)
    return maintgym.Problem.from_dict(data)


def survival_function(lifetime):
    if lifetime.kind == "none":
        return lambda age: 1.0
    if lifetime.kind == "fixed":
        return lambda age: float(age <= lifetime.life)
    return distribution(lifetime).sf


def distribution(lifetime):
    if lifetime.kind == "exponential":
        return stats.expon(scale=lifetime.mean)
    if lifetime.kind == "lognormal":
        return stats.lognorm(
            math.sqrt(math.log(1 + lifetime.cv**2)), scale=lifetime.mean / math.sqrt(1 + lifetime.cv**2)
        )
    family = {"weibull": stats.weibull_min, "gamma": stats.gamma}[lifetime.kind]
    if lifetime.shape:
        return family(lifetime.shape, scale=lifetime.scale)
    from scipy.optimize import brentq

    shape = brentq(lambda shape: family.std(shape) / family.mean(shape) - lifetime.cv, 0.1, 500, xtol=1e-14)
    return family(shape, scale=lifetime.mean / family.mean(shape))


class BruteForce:
    """The whole tree of decisions. With a due date a failure time is one of `points` equal-width slices."""

    def __init__(self, problem, points=1):
        self.problem, self.machine, self.objective = problem, problem.machines[0], problem.objective
        self.times = [job.time for job in problem.jobs]
        self.timed = self.objective.kind == "earliness_tardiness"
        self.points = points
        self.everything = frozenset(range(len(self.times)))
        self.wear = self.machine.condition if self.machine.wear == "condition" else self.machine.age
        if self.machine.wear != "condition":
            self.survival = functools.cache(survival_function(self.machine.lifetime))
        self.ends = functools.cache(self._ends)
        self.value = functools.cache(self._value)

    def optimum(self, start=0.0, order=None):
        script = order and tuple((job, None) for job in order)
        return self.value(self.everything, self.wear, start, script)

    def plan(self, order, pms, start=0.0):
        return self.value(self.everything, self.wear, start, tuple(zip(order, pms, strict=True)))

    def best_plan(self):
        firsts = (0,) if self.machine.wear == "condition" else (0, 1)
        patterns = list(itertools.product(firsts, *[(0, 1)] * (len(self.times) - 1)))
        return min(
            self.plan(order, pms) for order in itertools.permutations(self.everything) for pms in patterns
        )

    def _value(self, left, wear, clock, script):
        if not left:
            return 0.0
        best = math.inf
        for job in [script[0][0]] if script else left:
            fixed = script[0][1] if script else None
            for pm in (0, 1) if fixed is None else (fixed,):
                if not (pm and self.machine.wear == "condition" and left == self.everything):
                    best = min(best, self._action(left, wear, clock, script, job, pm))
        return best

    def _action(self, left, wear, clock, script, job, pm):
        total = stays = 0.0
        again = script and ((job, None if script[0][1] is None else 0), *script[1:])
        for chance, after, finished, failures, duration in self.ends(left, wear, job, pm):
            cost, end = self._cost(left, job, pm, finished, failures, duration, clock)
            if not finished and (after, end, again) == (wear, clock, script):
                total, stays = total + chance * cost, stays + chance
            elif finished:
                total += chance * (cost + self.value(left - {job}, after, end, script and script[1:]))
            else:
                total += chance * (cost + self.value(left, after, end, again))
        return total / (1 - stays)

    def _cost(self, left, job, pm, finished, failures, duration, clock):
        """A step's cost, and the clock after it, which matters only up to a due date."""
        objective, jobs = self.objective, self.problem.jobs
        if objective.kind == "makespan":
            return duration, clock
        if objective.kind == "completion":
            return duration * sum(jobs[other].weight for other in left), clock
        if objective.kind == "cost":
            delay = duration - finished * self.times[job]
            return (
                objective.pm_cost * pm + objective.repair_cost * failures + objective.delay_cost * delay,
                clock,
            )
        slack = objective.due_date - clock - duration
        cost = (
            max(-slack, 0) * sum(jobs[other].late for other in left)
            + finished * max(slack, 0) * jobs[job].early
        )
        return cost, min(clock + duration, objective.due_date)

    def _ends(self, left, wear, job, pm):
        """(chance, wear after, finished, failures, duration) of every way in which a step can end."""
        machine, time = self.machine, self.times[job]
        wait = pm * machine.pm_time
        if machine.wear == "condition":
            row = (machine.transitions_after_pm if pm else machine.transitions)[wear]
            row = np.eye(len(row))[wear] if left == self.everything else row
            time *= (sum(self.times) / sum(self.times[other] for other in left)) ** machine.fatigue
            return [(p, k, True, 0, wait + time * machine.slowdown[k]) for k, p in enumerate(row) if p]
        age = 0.0 if pm else wear
        alive = self.survival(age)
        survives = self.survival(age + time) / alive if alive else 0.0
        if machine.wear == "minimal_repair":
            mean = -math.log(survives)
            counts = [(1.0, mean)]
            if self.timed:
                most = math.ceil(self.objective.due_date / machine.repair_time)
                counts = [(stats.poisson.pmf(count, mean), count) for count in range(most)]
                if rest := stats.poisson.sf(most - 1, mean):
                    counts.append((rest, mean * stats.poisson.sf(most - 2, mean) / rest))
            return [
                (p, age + time, True, count, wait + time + count * machine.repair_time)
                for p, count in counts
                if p
            ]
        ends = [(survives, age + time, True, 0, wait + time)] if survives else []
        for chance, lost in self._failures(age, time, survives):
            wasted = wait + lost + machine.repair_time
            ends.append(
                (chance, 0.0, False, 1, wasted)
                if machine.retry_can_fail
                else (chance, time, True, 1, wasted + time)
            )
        return ends

    def _failures(self, age, time, survives):
        if survives == 1:
            return []
        if self.machine.lifetime.kind == "fixed":
            return [(1.0, max(self.machine.lifetime.life - age, 0))]
        slices = []
        for low, high in itertools.pairwise(np.linspace(age, age + time, self.points + 1)):
            mass = self.survival(low) - self.survival(high)
            if mass > 0:
                area = integrate.fixed_quad(self.survival.__wrapped__, low, high, n=30)[0]
                slices.append(
                    (
                        mass / self.survival(age),
                        low - age + (area - (high - low) * self.survival(high)) / mass,
                    )
                )
        return slices


def indices(problem, plan):
    names = [job.name for job in problem.jobs]
    return [names.index(step.job) for step in plan], [int(step.pm) for step in plan]
