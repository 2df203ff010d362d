"""The best that can be found on one machine when an exact solution is out of reach.

Candidates are the published methods that apply, and searched orders with their optimal PM decisions.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from maintgym.model.errors import InputError
from maintgym.model.machine import law_of
from maintgym.model.objectives import Makespan
from maintgym.model.plan import Plan, plan_from, sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.best_pm import best_pm_on
from maintgym.solvers.bounds.single import single_machine_bound, smith_order
from maintgym.solvers.due_order import best_due_order
from maintgym.solvers.exact.choose import is_plain_due_date
from maintgym.solvers.method import Answer, Settings
from maintgym.solvers.order_search import improve_order
from maintgym.solvers.parallel.search import search_plan
from maintgym.solvers.plans import nominal_plan
from maintgym.solvers.registry import method_named, published_for
from maintgym.solvers.valued import valued

Stage = Callable[[Settings], Answer]

_PROVED = 1e-9  # a value this close to the bound has met it


def best_found(problem: Problem, settings: Settings, known: Answer | None) -> Answer:
    """The cheapest candidate, with a lower bound. Ctrl-C and the deadline return the best so far."""
    answers: list[Answer] = [] if known is None else [valued(problem, known, settings)]
    bound = (known and known.lower_bound) or -np.inf
    with suppress(KeyboardInterrupt):
        bound = max(bound, single_machine_bound(problem, settings.with_share(0.15).deadline))
        stages = _stages(problem, answers, bound)
        for index, (name, weight, stage) in enumerate(stages):
            if settings.seconds_left() <= 0 or (answers and _meets(_cheapest(answers), bound)):
                break
            settings.progress(name, index / len(stages))
            share = weight / (1 + sum(later for _, later, _ in stages[index:]))
            # Stages that are quick leave their time to the rest, so each may take more than its share.
            own = replace(settings.with_share(min(2 * share, 0.8)), params={}, progress=lambda *_: None)
            with suppress(InputError, TimeoutError):
                answers.append(replace(valued(problem, stage(own), own), details={"found_by": name}))
    if not answers:
        plan = improve_order(
            problem, _without_pm(problem, _simple_order(problem)), replace(settings, iterations=0)
        )
        answers.append(valued(problem, Answer(plan), settings))
    best = _cheapest(answers)
    # Only the noise of a simulation, or rounding, can put a value below the bound.
    value, known_bound = max(_value(best), bound), bound if np.isfinite(bound) else None
    return replace(best, value=value, proved=_meets(best, bound), lower_bound=known_bound, claimed=None)


def _stages(problem: Problem, answers: list[Answer], bound: float) -> list[tuple[str, float, Stage]]:
    """Each candidate's name, its weight in the division of time, and how to get it."""
    tariff, fails = tariff_of(problem), law_of(problem.machines[0])["pm_renews"]

    def with_best_pms(order: np.ndarray, settings: Settings) -> Answer:
        return best_pm_on(problem, order, settings)

    def searched(settings: Settings) -> Answer:
        plans = [nominal_plan(problem, answer.policy) for answer in sorted(answers, key=_value)]
        plans = plans or [_without_pm(problem, _simple_order(problem))]
        if fails and not tariff.reads_clock and not tariff.holding.any():
            return Answer(search_plan(problem, settings, plans[:3], enough=bound))
        return Answer(improve_order(problem, plans[0], settings))

    def adapted(settings: Settings) -> Answer:
        if settings.frozen or not answers:
            raise InputError("there is no plan to adapt")
        plans = [answer for answer in answers if isinstance(answer.policy, Plan)] or answers
        plan = nominal_plan(problem, _cheapest(plans).policy)
        return with_best_pms(sequences_of(problem, plan)[0].jobs, settings.with_share(0.8))

    if is_plain_due_date(problem):
        return [("et-dp", 1, partial(method_named("et-dp").run, problem))]
    published = [(name, 1.0, partial(method_named(name).run, problem)) for name in published_for(problem)]
    search: list[tuple[str, float, Stage]] = [("search", 6, searched), ("search, then best-pm", 3, adapted)]
    if not tariff.reads_clock:
        return [("best-pm", 1, partial(with_best_pms, _simple_order(problem))), *published, *search]
    # Of the published methods only et-dp heeds a due date, so the others come last.
    heeding = [(name, 6.0, stage) for name, _, stage in published if name == "et-dp"]
    others = [(name, 0.2, stage) for name, _, stage in published if name != "et-dp"]
    return [("due-date order", 4, partial(_around_the_due_date, problem)), *search, *heeding, *others]


def _around_the_due_date(problem: Problem, settings: Settings) -> Answer:
    """The best order without failures, for jobs as long as they are on average, and PMs that save time."""
    times, plain = tariff_of(problem).times, replace(problem, objective=Makespan())
    makespan = _value(best_pm_on(plain, np.random.default_rng(0).permutation(len(times)), Settings()))
    slower = makespan / times.sum()  # longer jobs are the same as an earlier due date
    objective = problem.objective.model_copy(
        update={"due_date": float(tariff_of(problem).prices.due / slower)}
    )
    order, start, _, _ = best_due_order(replace(problem, objective=objective), settings.with_share(0.6))
    plan = nominal_plan(plain, best_pm_on(plain, order, Settings()).policy)
    return Answer(replace(plan, start=start * slower))


def _simple_order(problem: Problem) -> np.ndarray:
    tariff = tariff_of(problem)
    return smith_order(tariff.times, tariff.holding + tariff.late)


def _without_pm(problem: Problem, order: np.ndarray) -> Plan:
    return plan_from(problem, [(order, np.zeros_like(order))])


def _value(answer: Answer) -> float:
    assert answer.value is not None
    return answer.value


def _cheapest(answers: list[Answer]) -> Answer:
    return min(reversed(answers), key=_value)  # on a tie, the adaptive policy that came last


def _meets(answer: Answer, bound: float) -> bool:
    reached = _value(answer) - bound <= _PROVED * abs(_value(answer))
    return answer.proved or (answer.stderr is None and reached)
