"""A bound, and often the optimal plan, where only the total work of each batch between PMs matters."""

import math
from typing import NamedTuple

from maintgym.evaluation.plan_exact import machine_costs
from maintgym.model.hazard import FIXED, NEVER
from maintgym.model.machine import Machine, law_of
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.effort import planned_seconds
from maintgym.solvers.shared.method import Settings

_LEAST_SECONDS = 0.2


class Found(NamedTuple):
    bound: float = -math.inf  # for plans and policies alike; the plan's value if that is proved least
    plan: Plan | None = None


def by_batches(problem: Problem, ceiling: float, settings: Settings) -> Found:
    """`ceiling` is the value of some plan. Finds nothing for other problems, or where time is too short."""
    if not _only_work_matters(problem) or planned_seconds(settings) < _LEAST_SECONDS:
        return Found()
    # Imported here, as HiGHS is slow to import.
    from maintgym.solvers.plans.batch_columns import Batches, rounded_up
    from maintgym.solvers.plans.batch_flow import TOLERANCE, settle
    from maintgym.solvers.plans.bin_packing import packed_plan

    if not (batches := Batches.of(problem, settings)):
        return Found()
    bound, plan = rounded_up(problem, batches.generate(settings.timed_share(0.4))), None
    is_packing = len(problem.machines) == 1 and law_of(problem.machines[0])["life"]["family"] == FIXED
    if (
        is_packing
        and ceiling > bound * (1 + 1e-12)
        and (plan := packed_plan(problem, settings.timed_share(0.8)))
    ):
        ceiling = min(ceiling, _value(problem, plan))
    if ceiling <= bound * (1 + 1e-12):
        return Found(bound, plan)
    settled = settle(batches, ceiling, settings)
    bound = rounded_up(problem, max(bound, settled.bound))
    if settled.machines and _value(problem, flowed := batches.plan(settled.machines)) <= ceiling:
        plan, ceiling = flowed, _value(problem, flowed)
    return Found(ceiling if ceiling <= settled.bound * (1 + 2 * TOLERANCE) else bound, plan)


def _only_work_matters(problem: Problem) -> bool:
    tariff = tariff_of(problem)

    def holds_for(machine: Machine) -> bool:
        law = law_of(machine)
        fits = law["life"]["family"] == FIXED and tariff.times.max() <= law["life"]["scale"]
        return bool(law["ages"] and (law["job_resumes"] or fits or law["life"]["family"] == NEVER))

    return not tariff.reads_clock and not tariff.holding.any() and all(map(holds_for, problem.machines))


def _value(problem: Problem, plan: Plan) -> float:
    return float(machine_costs(problem, sequences_of(problem, plan))[:, 0].max())
