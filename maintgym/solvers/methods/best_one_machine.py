"""The best that can be found on one machine when an exact solution is out of reach.

Candidates are the published methods that apply, and searched orders with their optimal PM decisions.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from maintgym.base.errors import InputError, TooLargeError
from maintgym.base.progress import silent
from maintgym.evaluation.plan_exact import machine_costs
from maintgym.evaluation.plans_of_policies import nominal_plan, seconds_for_a_path
from maintgym.model.machine import law_of
from maintgym.model.objectives import Makespan
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.single_machine import single_machine_bound, smith_order
from maintgym.solvers.common_due_date.best_order import best_due_order
from maintgym.solvers.methods.exact import is_plain_due_date
from maintgym.solvers.plans.by_batches import by_batches
from maintgym.solvers.policies.optimal_policy import best_pm_on
from maintgym.solvers.published.catalogue import PUBLISHED, published_for
from maintgym.solvers.search.batch_search import search_plan
from maintgym.solvers.search.order_search import improve_order, with_periodic_pms
from maintgym.solvers.shared.method import Answer, Settings
from maintgym.solvers.shared.valued import valued

Stage = Callable[[Settings], Answer]

_PROVED = 1e-9  # a value this close to the bound has met it
_BELOW_THE_BOUND = "The value is simulated, and its noise has put it below the lower bound."


def best_found(problem: Problem, settings: Settings, known: Answer | None) -> Answer:
    """The cheapest candidate, with a lower bound. The first is made even if the deadline has passed."""
    simple = Answer(_simple_plan(problem), details={"found_by": "a simple order"})
    answers = [valued(problem, answer, settings.with_share(0.1)) for answer in (simple, known) if answer]
    # Under the condition law the candidates are quick, and the bound is what needs time.
    share = 0.35 if law_of(problem.machines[0])["ages"] or tariff_of(problem).reads_clock else 0.6
    bound = single_machine_bound(problem, settings.timed_share(share))
    bound = max(bound, (known and known.lower_bound) or bound)
    if not _meets(_cheapest(answers), bound):
        found = by_batches(problem, _value(_cheapest(answers)), settings.timed_share(0.6))
        bound = max(bound, found.bound)
        if found.plan:
            answers.append(valued(problem, Answer(found.plan, details={"found_by": "batches"}), settings))
    stages = _stages(problem, answers, bound, settings.frozen)
    for index, (name, weight, stage) in enumerate(stages):
        if settings.seconds_left() <= 0 or _meets(_cheapest(answers), bound):
            break
        settings.progress(name, index / len(stages))
        share = weight / (1 + sum(later for _, later, _ in stages[index:]))
        # Stages that are quick leave their time to the rest, so each may take more than its share.
        own = replace(settings.with_share(min(2 * share, 0.8)), params={}, progress=silent)
        with suppress(InputError, TimeoutError):
            answers.append(replace(valued(problem, stage(own), own), details={"found_by": name}))
    best = replace(_cheapest(answers), claimed=None)
    if _value(best) + best.error + 5 * (best.stderr or 0.0) < bound - _PROVED * abs(bound):
        return replace(best, lower_bound=None)  # the bound's numbers have overflowed
    if best.stderr is None:  # rounding or a grid may put the value just below the bound
        return replace(best, proved=_meets(best, bound), lower_bound=min(bound, _value(best)))
    warnings = (*best.warnings, _BELOW_THE_BOUND) if _value(best) < bound else best.warnings
    return replace(best, lower_bound=bound, warnings=warnings)


def _stages(
    problem: Problem, answers: list[Answer], bound: float, frozen: bool
) -> list[tuple[str, float, Stage]]:
    """Each candidate's name, its weight in the division of time, and how to get it."""
    tariff, fails = tariff_of(problem), law_of(problem.machines[0])["ages"]

    def searched(settings: Settings) -> Answer:
        hurried = settings.seconds_left() < 6 * seconds_for_a_path(problem)
        starts = [answer for answer in answers if isinstance(answer.policy, Plan) or not hurried]
        plans = [nominal_plan(problem, answer.policy) for answer in sorted(starts, key=_value)[:3]]
        if fails and not tariff.reads_clock and not tariff.holding.any():
            return Answer(search_plan(problem, settings, plans, enough=bound))
        return Answer(improve_order(problem, plans[0], settings))

    def priced(settings: Settings) -> Answer:
        from maintgym.solvers.search.priced_by_age import priced_answer

        return priced_answer(problem, settings)

    def adapted(settings: Settings) -> Answer:
        plans = [answer for answer in answers if isinstance(answer.policy, Plan)]
        plan = nominal_plan(problem, _cheapest(plans).policy)
        return best_pm_on(problem, sequences_of(problem, plan)[0].jobs, settings.with_share(0.8))

    if is_plain_due_date(problem):
        return [("et-dp", 1, partial(PUBLISHED["et-dp"].method.run, problem))]
    published: list[tuple[str, float, Stage]] = [
        (name, 1.0, partial(PUBLISHED[name].method.run, problem)) for name in published_for(problem)
    ]
    search: list[tuple[str, float, Stage]] = [("search", 6, searched)]
    if not frozen:
        search.append(("search, then best-pm", 3, adapted))
    if not tariff.reads_clock and not tariff.holding.any():  # where ffd is often the best of all
        published = [(name, 5.0 if name == "ffd" else 0.7, stage) for name, _, stage in published]
        published.sort(key=lambda each: -each[1])
        if law_of(problem.machines[0])["repair_renews"] and not frozen:
            published.insert(0, ("prices", 3.0, priced))
    if not tariff.reads_clock:
        return [("best-pm", 1, partial(best_pm_on, problem, _simple_order(problem))), *published, *search]
    # Of the published methods only et-dp heeds a due date, so the others come last.
    heeding = [(name, 6.0, stage) for name, _, stage in published if name == "et-dp"]
    others = [(name, 0.2, stage) for name, _, stage in published if name != "et-dp"]
    return [
        ("due-date order", 4, lambda own: Answer(_around_the_due_date(problem, own))),
        *search,
        *heeding,
        *others,
    ]


def _simple_plan(problem: Problem) -> Plan:
    if tariff_of(problem).reads_clock:
        return _around_the_due_date(problem, Settings(deadline=-np.inf))
    return with_periodic_pms(problem, _simple_order(problem))


def _around_the_due_date(problem: Problem, settings: Settings) -> Plan:
    """The best order without failures, for jobs as long as they are on average, and PMs that save time."""
    tariff, plain = tariff_of(problem), replace(problem, objective=Makespan())
    shuffled = with_periodic_pms(plain, np.random.default_rng(0).permutation(len(tariff.times)))
    slower = machine_costs(plain, sequences_of(plain, shuffled))[0, 0] / tariff.times.sum()
    # Longer jobs are the same as an earlier due date.
    objective = problem.objective.model_copy(update={"due_date": float(tariff.prices.due / slower)})
    order, start, _, _ = best_due_order(replace(problem, objective=objective), settings.with_share(0.6))
    try:
        plan = nominal_plan(plain, best_pm_on(plain, order, settings).policy)
    except (TimeoutError, TooLargeError):
        plan = with_periodic_pms(plain, order)
    return replace(plan, start=start * slower)


def _simple_order(problem: Problem) -> np.ndarray:
    tariff = tariff_of(problem)
    return smith_order(tariff.times, tariff.holding)


def _value(answer: Answer) -> float:
    assert answer.value is not None
    return answer.value


def _cheapest(answers: list[Answer]) -> Answer:
    return min(reversed(answers), key=_value)  # on a tie, the adaptive policy that came last


def _meets(answer: Answer, bound: float) -> bool:
    reached = _value(answer) - bound <= _PROVED * abs(_value(answer))
    return answer.proved or (answer.stderr is None and reached)
