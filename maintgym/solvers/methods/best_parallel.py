"""The best frozen plan for several machines that the limits allow, with a lower bound."""

import math
from contextlib import suppress
from dataclasses import replace

from maintgym.base.errors import InputError, TooLargeError
from maintgym.base.limits import MAX_SOLVER_BYTES
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem
from maintgym.solvers.bounds.effort import is_timed
from maintgym.solvers.bounds.parallel_machines import parallel_bound
from maintgym.solvers.plans.by_batches import by_batches
from maintgym.solvers.plans.parallel_plan import TIE, exact_size, needs_ceiling, optimal_plan, proved_answer
from maintgym.solvers.published.catalogue import PUBLISHED
from maintgym.solvers.search.batch_search import Search
from maintgym.solvers.shared.method import Answer, Settings

_TRIED = ("separate", "first-fit")  # branch-and-bound reaches no further than the exact method
_OPENING_MOVES = 200_000
# Without a clock to go by, the exact method runs if its estimate is below this.
_EXACT_SECONDS = 20.0


def best_parallel(problem: Problem, settings: Settings) -> Answer:
    """The optimum if that fits the limits, else the best plan of a search."""
    if settings.iterations is None:  # keep a moment to write the plan out
        reserve = min(0.2 + 2e-5 * len(problem.jobs), 0.1 * max(settings.seconds_left(), 0.0))
        settings = replace(settings, deadline=settings.deadline - reserve)
    search = Search(problem, settings)
    if needs_ceiling(problem):
        bound = parallel_bound(problem, replace(settings, deadline=-math.inf))  # only its quick parts
        opening = _OPENING_MOVES // len(problem.jobs)
        if settings.iterations is not None:
            opening = min(opening, settings.iterations)
        search.run(replace(settings.timed_share(0.5), iterations=opening), bound)
    if plan := _try_exact(problem, search.value, settings):
        return proved_answer(problem, plan)
    bound = parallel_bound(problem, settings.timed_share(0.4))
    for name in _TRIED:
        method = PUBLISHED[name].method
        if search.value > bound * TIE and settings.seconds_left() > 0 and method.scope.takes(problem):
            with suppress(InputError, TimeoutError):  # such as a machine with no finite PM interval
                published = method.run(problem, settings.timed_share(0.5)).policy
                assert isinstance(published, Plan)
                search.offer(published)
    if search.value > bound * TIE:
        found = by_batches(problem, search.value, settings.timed_share(0.6))
        bound = max(bound, found.bound)
        if found.plan:
            search.offer(found.plan)
    search.run(settings, bound)
    value = search.value
    return Answer(search.plan, value, proved=value <= bound * TIE, lower_bound=min(bound, value))


def _try_exact(problem: Problem, ceiling: float, settings: Settings) -> Plan | None:
    needed, seconds = exact_size(problem, ceiling * (1 + 1e-9))
    # The estimate leaves out what pruning saves, so a little too much is still worth a try.
    allowed = 2 * settings.seconds_left() if is_timed(settings) else _EXACT_SECONDS
    if needed > MAX_SOLVER_BYTES or seconds > allowed:
        return None
    with suppress(TimeoutError, TooLargeError):
        return optimal_plan(problem, ceiling, settings.timed_share(0.75))
    return None
