"""The `best-pm` method: the optimal PM decisions on a fixed order, for any law and objective."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from maintgym.model.errors import InputError, suggest
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers import stopwatch
from maintgym.solvers.exact.adaptive import solve_adaptive
from maintgym.solvers.exact.sets import Chain
from maintgym.solvers.method import DEFAULT_TIME_LIMIT, Answer, Method, Settings, single_machine


def best_pm_on(
    problem: Problem, order: Sequence[int] | np.ndarray, settings: Settings, *, mean_durations: bool = False
) -> Answer:
    """The best adaptive policy that keeps to `order`. `mean_durations` puts means for durations."""
    answer = solve_adaptive(problem, Chain(order), settings, mean_durations)
    return replace(answer, proved=False, lower_bound=None)  # both hold for this order only


def _run(problem: Problem, settings: Settings) -> Answer:
    times = tariff_of(problem).times
    orders = {"given": np.arange(len(times)), "spt": np.argsort(times, kind="stable")}
    name = str(settings.params.get("order", "given"))
    if name not in orders:
        raise InputError(f"unknown order {name!r}; {suggest(name, orders)}")
    if settings.frozen:
        from maintgym.solvers.exact.frozen import solve_frozen

        if math.isinf(settings.deadline):  # with a due date this is a search, which must end some time
            settings = replace(settings, deadline=stopwatch.now() + DEFAULT_TIME_LIMIT)
        return replace(solve_frozen(problem, Chain(orders[name]), settings), proved=False, lower_bound=None)
    return best_pm_on(problem, orders[name], settings)


BEST_PM = Method(_run, single_machine(), ("order",))
