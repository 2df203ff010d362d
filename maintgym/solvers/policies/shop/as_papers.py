"""A shop that is one of the papers' problems in other words, so that their solvers can serve it.

On one machine without releases, set-ups or due dates, nothing ever waits, and costs are linear in the
durations. So the crew has no effect, and of a repair's time only the mean counts.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.floor import DONE, NOBODY, Floor
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.engine.state_policies import TIE, PlanPolicy, StatePolicy, ValuePolicy
from maintgym.model.job import Job
from maintgym.model.machine import FailingMachine
from maintgym.model.objectives import Completion, Cost, Makespan, Objective, Prices, Tariff
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States
from maintgym.solvers.shared.method import Answer


class _PricedCompletion(Objective):
    """`completion` with prices, under a key that makes no shop. The published methods refuse it."""

    kind: Literal["completion"] = "completion"
    upkeep: Prices

    def _tariff(self, jobs: Sequence[Job], free: Tariff) -> Tariff:
        return Completion()._tariff(jobs, free)._replace(prices=self.upkeep)


def as_papers_problem(problem: Problem) -> Problem | None:
    """The same choices at the same costs, up to a constant; or None if the papers have no such problem."""
    shop, machine = shop_of(problem), problem.machines[0]
    has_setups = shop.jobs["setup"].any() or (shop.setups > 0).any()
    if len(problem.machines) > 1 or has_setups or shop.jobs["release"].any() or shop.jobs["late"].any():
        return None
    if shop.laws[0]["fatigue"] and (shop.times[0] != shop.jobs["time"]).any():
        return None  # fatigue counts `time`, and the job takes `times`
    tariff = tariff_of(problem)
    jobs = tuple(
        Job(name=job.name, time=time, weight=weight)
        for job, time, weight in zip(
            problem.jobs, shop.times[0].tolist(), tariff.holding.tolist(), strict=True
        )
    )
    plain = {"family": None, "repair_cv": 0.0} if isinstance(machine, FailingMachine) else {"family": None}
    return Problem(jobs, _objective(tariff), (machine.model_copy(update=plain),))


def _objective(tariff: Tariff) -> Objective:
    prices = tariff.prices
    if tariff.holding.any():
        return _PricedCompletion(upkeep=prices) if any(prices) else Completion()
    if prices == Prices(time=1.0):
        return Makespan()
    return Cost(pm_cost=prices.pm, repair_cost=prices.failure, delay_cost=prices.time)


def in_shop(problem: Problem, papers: Problem, answer: Answer) -> Answer:
    """An answer to `as_papers_problem(problem)`, as one to the shop."""
    policy = answer.policy.plan if isinstance(answer.policy, PlanPolicy) else answer.policy
    if isinstance(policy, StatePolicy):
        policy = PapersPolicy(problem, policy)
    return replace(dearer(answer, refund_of(papers) - refund_of(problem)), policy=policy, claimed=None)


def dearer(answer: Answer, cost: float) -> Answer:
    value, bound = (None if each is None else each + cost for each in (answer.value, answer.lower_bound))
    return replace(answer, value=value, lower_bound=bound)


def refund_of(problem: Problem) -> float:
    tariff = tariff_of(problem)
    return float(tariff.prices.work * tariff.times.sum())


class PapersPolicy(ShopPolicy):
    """Follows a policy of the papers. It chooses a job and its PM at once, and the shop asks twice."""

    effort = 1.0

    def __init__(self, problem: Problem, inner: StatePolicy, jobs: np.ndarray | None = None) -> None:
        """`jobs` are the shop's numbers of the inner problem's jobs, if it has only some."""
        super().__init__(problem)
        self.inner, self.jobs = inner, np.arange(len(problem.jobs)) if jobs is None else jobs

    def decide(self, floors: Floor) -> np.ndarray:
        states, is_maintained = self.states_of(floors), floors.machines["maintained"][:, 0] != 0
        actions, fresh = np.empty(len(is_maintained), np.int64), np.flatnonzero(~is_maintained)
        if len(fresh):
            jobs, pms = np.divmod(self.inner.decide(states.take(fresh)), 2)
            actions[fresh] = np.where(pms, len(self.shop.jobs), self.jobs[jobs])
        if is_maintained.any():
            actions[is_maintained] = self.jobs[self._after_pm(states.take(np.flatnonzero(is_maintained)))]
        return actions

    def states_of(self, floors: Floor) -> States:
        machine, left = floors.machines[:, 0], floors.jobs["status"][:, self.jobs] != DONE
        interrupted = np.where(machine["job"] == NOBODY, -1, np.searchsorted(self.jobs, machine["job"]))
        wears, clocks = machine["wear"].copy(), floors.moment["now"].copy()
        return States(np.ascontiguousarray(left), wears, clocks, interrupted, np.zeros((len(left), 0)))

    def _after_pm(self, states: States) -> np.ndarray:
        """The job for whose sake the PM was done."""
        if isinstance(self.inner, ValuePolicy):
            values = self.inner.action_values(states)[:, 1::2]
            least = values.min(axis=1, keepdims=True)
            return np.argmax(values <= least + TIE * np.abs(least), axis=1)
        law = self.shop.laws[0]
        if law["pm_renews"]:
            # The age before the PM is gone. A rule that wanted one wants the same job at any greater age.
            states = states._replace(wear=np.full(len(states.wear), law["wear"] + self.shop.times.sum()))
        return self.inner.decide(states) // 2
