"""Between whole plans and the part of them that is still to be planned."""

import numpy as np

from maintgym.engine.shop.floor import READY, Floor
from maintgym.engine.shop.plan_policy import Steps, steps_of
from maintgym.model.plan import Plan, plan_from, sequences_of
from maintgym.model.problem import Problem
from maintgym.solvers.search.shop.estimate_inputs import EstimateInputs


class Frame:
    """The jobs that are done or in hand at `origin`, which lead their machines' steps."""

    def __init__(self, problem: Problem, outlook: EstimateInputs, origin: Floor) -> None:
        self.problem, self.outlook = problem, outlook
        jobs = origin.jobs[0]
        self.is_waiting = jobs["status"] <= READY
        by_end = np.argsort(jobs["ends"], kind="stable")  # a job in hand has NaN, which comes last
        self.fixed = by_end[~self.is_waiting[by_end]]
        self.machines, self.pms = jobs["machine"][self.fixed], np.isfinite(jobs["pm_begins"][self.fixed])
        self.is_maintained = origin.machines[0]["maintained"] == 1

    def whole(self, part: Steps) -> Steps:
        counts = np.diff(part.edges)
        pms = part.pms.copy()
        pms[part.edges[:-1][self.is_maintained & (counts > 0)]] = 1  # it is done, or under way
        steps = grouped(
            np.concatenate([self.fixed, part.jobs]),
            np.concatenate([self.pms, pms]),
            np.concatenate([self.machines, machines_of(part)]),
            len(counts),
        )
        takes_no_pm_first = (self.outlook.shop.laws["pm_first"] == 0) & (np.diff(steps.edges) > 0)
        steps.pms[steps.edges[:-1][takes_no_pm_first]] = 0
        return steps

    def plan(self, part: Steps) -> Plan:
        steps = self.whole(part)
        jobs, pms = (np.split(column, steps.edges[1:-1]) for column in (steps.jobs, steps.pms))
        return plan_from(self.problem, [(a.tolist(), b.tolist()) for a, b in zip(jobs, pms, strict=True)])

    def part(self, plan: Plan) -> Steps:
        steps = steps_of(sequences_of(self.problem, plan))
        kept = self.is_waiting[steps.jobs]
        return grouped(steps.jobs[kept], steps.pms[kept], machines_of(steps)[kept], len(steps.edges) - 1)


def machines_of(steps: Steps) -> np.ndarray:
    return np.repeat(np.arange(len(steps.edges) - 1), np.diff(steps.edges))


def grouped(jobs: np.ndarray, pms: np.ndarray, machines: np.ndarray, count: int) -> Steps:
    order = np.argsort(machines, kind="stable")
    edges = np.searchsorted(machines[order], np.arange(count + 1))
    return Steps(jobs[order].astype(np.int64), pms[order].astype(np.int64), edges)
