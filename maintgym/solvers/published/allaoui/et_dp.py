"""Allaoui, Artiba, Goncalves and Elmaghraby: the best order without failures, then the best PMs on it.

The second step is the backward recursion over (job, time, age) of their section 6, which `best_pm_on` solves
with the full expectation over the failure time. `claimed` puts that time's conditional mean in its place, as
their equation 11 does.
"""

from contextlib import suppress
from dataclasses import replace

from maintgym.model.hazard import NEVER
from maintgym.model.machine import law_of
from maintgym.model.objectives import has_free_start
from maintgym.model.problem import Problem
from maintgym.model.scope import Scope
from maintgym.solvers.common_due_date.best_order import best_due_order
from maintgym.solvers.policies.optimal_policy import best_pm_on
from maintgym.solvers.shared.method import Answer, Method, Settings


def _et_dp(problem: Problem, settings: Settings) -> Answer:
    order, _, cost, proved = best_due_order(problem, settings.with_share(1 / 3))
    answer = best_pm_on(problem, order, settings.with_share(2 / 3))
    claimed = None
    with suppress(TimeoutError):  # the policy stands without it
        claimed = best_pm_on(problem, order, settings, mean_durations=True).value
    machine = problem.machines[0]
    never_fails = law_of(machine)["life"]["family"] == NEVER
    # With a fixed start, a PM can serve as idle time, and then another order may be better.
    pm_is_useless = has_free_start(problem.objective) or machine.pm_time == 0
    reached = answer.value is not None and answer.value <= cost * (1 + 1e-9)
    return replace(
        answer,
        proved=bool(proved and never_fails and pm_is_useless and reached),
        claimed=claimed,
        details={**answer.details, "cost_without_failures": cost, "order_proved": proved},
    )


ET_DP = Method(_et_dp, Scope("one", ("restart", "minimal_repair"), ("earliness_tardiness",)))
