"""Plain practice: the list's order, each job to the first free machine that may run it, and no PM."""

import heapq
from typing import TYPE_CHECKING

from maintgym.engine.state_policies import PlanPolicy
from maintgym.evaluation.plan_exact import plan_totals
from maintgym.evaluation.results import Evaluation
from maintgym.model.plan import Plan, plan_from
from maintgym.model.problem import Problem, is_shop, tariff_of

if TYPE_CHECKING:
    from maintgym.engine.shop.floor import Floor

_SECONDS = 0.5


def plain_practice(problem: Problem, seed: int = 0, origin: "Floor | None" = None) -> Evaluation:
    """Its value, in the problem's own objective. In a shop a job that is not released yet is passed over."""
    # Every `solve` command prints this, so each kind of problem imports only its own evaluator.
    if is_shop(problem):
        from maintgym.engine.shop.plain_policies import ListPolicy
        from maintgym.evaluation.evaluate_shop import evaluate_shop

        return evaluate_shop(problem, ListPolicy(problem), seed, _SECONDS, origin)
    if tariff_of(problem).reads_clock:
        from maintgym.evaluation.evaluate import evaluate_within

        return evaluate_within(problem, PlanPolicy(problem, _list_plan(problem)), seed, _SECONDS)
    value, pms, failures = map(float, plan_totals(problem, _list_plan(problem)))
    return Evaluation(value, pms, failures)


def _list_plan(problem: Problem) -> Plan:
    """The papers' several machines follow a frozen plan, so the first free one goes by nominal times."""
    free = [(0.0, machine) for machine in range(len(problem.machines))]
    lists: list[list[int]] = [[] for _ in free]
    for index, job in enumerate(problem.jobs):
        clock, machine = free[0]
        heapq.heapreplace(free, (clock + job.time, machine))
        lists[machine].append(index)
    return plan_from(problem, [(jobs, [0] * len(jobs)) for jobs in lists])
