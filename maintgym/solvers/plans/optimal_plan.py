"""Which solver finds the best frozen plan on one machine, over all orders or on a fixed one."""

from dataclasses import replace

from maintgym.model.job_sets import JobSets
from maintgym.model.machine import is_hidden, law_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.plans.age_plan import best_plan_by_age
from maintgym.solvers.plans.clock_plan import best_plan_by_clock
from maintgym.solvers.plans.condition_plan import best_plan_by_condition
from maintgym.solvers.shared.method import Answer, Settings


def solve_frozen(problem: Problem, sets: JobSets, settings: Settings) -> Answer:
    """The best plan; or at the deadline the best so far, with the adaptive optimum as its bound."""
    machine = problem.machines[0]
    if is_hidden(machine):  # a plan never looks
        problem = replace(problem, machines=(machine.model_copy(update={"hidden": False}),))
    if tariff_of(problem).reads_clock:
        return best_plan_by_clock(problem, sets, settings)
    solver = best_plan_by_age if law_of(machine)["ages"] else best_plan_by_condition
    return solver(problem, sets, settings)
