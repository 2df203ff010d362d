"""The optimal live policy of a shop that the papers' exact solvers can serve.

Their table answers for every state that follows the one that it was solved from. Under minimal repair a large
problem has only an optimal plan, which answers for its own path. Any other state is solved as a new problem.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maintgym.engine.shop.floor import DONE, Floor
from maintgym.engine.state_policies import PlanPolicy, ValuePolicy
from maintgym.evaluation.plans_of_policies import nominal_plan
from maintgym.model.job_sets import Lattice
from maintgym.model.laws import expected_step
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.policies.by_age import AgePolicy
from maintgym.solvers.policies.shop.as_papers import PapersPolicy, dearer, refund_of
from maintgym.solvers.policies.shop.patchwork import Patch, PatchworkPolicy
from maintgym.solvers.shared.method import Answer, Settings

Solver = Callable[[Problem, Settings], Answer]
_SAME_AGE = 3e-7  # relative: observations are float32


class OptimalPapersPolicy(PatchworkPolicy["_Table | _Path"]):
    """`papers` is `as_papers_problem(problem)`, and `solver` is the method `exact`."""

    effort = 1.0

    def __init__(self, problem: Problem, papers: Problem, solver: Solver) -> None:
        super().__init__(problem)
        self.papers, self.solver = papers, solver

    def solve_from(self, floors: Floor, settings: Settings) -> "_Table | _Path":
        # A condition's table has every condition, and its fatigue counts all the jobs, so none is left out.
        ages = self.shop.laws[0]["ages"]
        jobs = np.flatnonzero(floors.jobs["status"][0] != DONE) if ages else np.arange(len(self.shop.jobs))
        rest = self.rest_of(jobs, floors.machines["wear"][0, 0]) if ages else self.papers
        answer = self.solver(rest, settings)
        if isinstance(getattr(answer.policy, "sets", None), Lattice):
            return _Table(self.problem, answer.policy, jobs)
        return _Path(self, rest, answer, jobs)

    def rest_of(self, jobs: np.ndarray, age: float) -> Problem:
        machine = self.papers.machines[0].model_copy(update={"age": float(age)})
        return replace(self.papers, jobs=tuple(self.papers.jobs[job] for job in jobs), machines=(machine,))


class _Table(PapersPolicy, Patch):
    inner: ValuePolicy

    def covers(self, floors: Floor) -> np.ndarray:
        states = self.states_of(floors)
        has_its_jobs = states.left.sum(axis=1) == floors.moment["jobs_left"]
        if isinstance(self.inner, AgePolicy):
            return has_its_jobs & (self.inner.age_errors(states) <= _SAME_AGE * states.wear)
        return has_its_jobs

    def answer(self, floors: Floor) -> Answer:
        return Answer(None, float(self.action_values(floors)[0].min()), proved=True)

    def action_values(self, floors: Floor) -> np.ndarray:
        states, tariff = self.states_of(floors), tariff_of(self.inner.problem)
        # The papers refund work as it is done, and a shop all of it at the start.
        own = self.inner.action_values(states) + tariff.prices.work * (states.left @ tariff.times)[:, None]
        rates = tariff.prices.time + states.left @ tariff.holding
        paid = tariff.prices.pm + rates * self.shop.laws[0]["pm_time"]
        is_maintained = floors.machines["maintained"][:, 0] != 0
        values = np.full((len(own), len(self.shop.jobs) + 2), np.inf)
        values[:, self.jobs] = np.where(is_maintained[:, None], own[:, 1::2] - paid[:, None], own[:, ::2])
        values[:, -2] = np.where(is_maintained, np.inf, own[:, 1::2].min(axis=1))
        return values


class _Path(PapersPolicy, Patch):
    """Under minimal repair, failures change neither the jobs that are left nor the age."""

    def __init__(self, owner: OptimalPapersPolicy, rest: Problem, answer: Answer, jobs: np.ndarray) -> None:
        plan = PlanPolicy(rest, nominal_plan(rest, answer.policy))
        super().__init__(owner.problem, plan, jobs)
        self.owner, self._answer = owner, dearer(answer, refund_of(rest))
        order, self.pms = plan.sequences[0]
        self.order, self.ages = jobs[order], np.empty(len(order))
        age = getattr(rest.machines[0], "age", 0.0)
        for place, job in enumerate(self.order):
            self.ages[place] = age
            age = (0.0 if self.pms[place] else age) + self.shop.times[0, job]

    def covers(self, floors: Floor) -> np.ndarray:
        done = np.maximum(len(self.order) - floors.moment["jobs_left"], 0)
        left, machine = floors.jobs["status"][:, self.order] != DONE, floors.machines[:, 0]
        is_the_end = (left == (np.arange(len(self.order)) >= done[:, None])).all(axis=1)
        ages = np.where((machine["maintained"] != 0) & (self.pms[done] != 0), 0.0, self.ages[done])
        is_as_old = np.isclose(machine["wear"], ages, rtol=_SAME_AGE, atol=0)
        return is_the_end & is_as_old & (left.sum(axis=1) == floors.moment["jobs_left"])

    def answer(self, floors: Floor) -> Answer:
        return self._answer

    def action_values(self, floors: Floor) -> np.ndarray:
        law, tariff = self.shop.laws[0], tariff_of(self.owner.papers)
        values = np.full((len(floors.moment), len(self.shop.jobs) + 2), np.inf)
        for own, machine, statuses in zip(values, floors.machines[:, 0], floors.jobs["status"], strict=True):
            left = np.flatnonzero(statuses != DONE)
            rate = tariff.prices.time + tariff.holding[left].sum()
            for job in left:
                _, failures, duration = expected_step(law, machine["wear"], tariff.times[job], 0, 1.0, False)
                later = self._least(left[left != job], machine["wear"] + tariff.times[job])
                own[job] = rate * duration + tariff.prices.failure * failures + later
            if not machine["maintained"]:
                own[-2] = tariff.prices.pm + rate * law["pm_time"] + self._least(left, 0.0)
        return values

    def _least(self, jobs: np.ndarray, age: float) -> float:
        if not len(jobs):
            return 0.0
        rest = self.owner.rest_of(jobs, age)
        value = self.owner.solver(rest, Settings(frozen=True)).value
        assert value is not None
        return value + refund_of(rest)
