"""The `best-pm` method: the optimal PM decisions on a fixed order, for any law and objective."""

import math
from dataclasses import replace

import numpy as np

from maintgym.base import stopwatch
from maintgym.base.errors import InputError, suggest
from maintgym.model.job_sets import Chain
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.scope import Scope
from maintgym.solvers.policies.optimal_policy import best_pm_on
from maintgym.solvers.shared.method import DEFAULT_TIME_LIMIT, Answer, Method, Settings


def _run(problem: Problem, settings: Settings) -> Answer:
    times = tariff_of(problem).times
    orders = {"given": np.arange(len(times)), "spt": np.argsort(times, kind="stable")}
    name = str(settings.params.get("order", "given"))
    if name not in orders:
        raise InputError(f"unknown order {name!r}; {suggest(name, orders)}")
    if settings.frozen:
        from maintgym.solvers.plans.optimal_plan import solve_frozen

        if math.isinf(settings.deadline):  # with a due date this is a search, which must end some time
            settings = replace(settings, deadline=stopwatch.now() + DEFAULT_TIME_LIMIT)
        return replace(solve_frozen(problem, Chain(orders[name]), settings), proved=False, lower_bound=None)
    return best_pm_on(problem, orders[name], settings)


BEST_PM = Method(_run, Scope("one"), ("order",))
