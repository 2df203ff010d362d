"""The `exact` method: which exact solver a problem takes."""

from contextlib import suppress
from dataclasses import replace

from maintgym.base.errors import TooLargeError
from maintgym.evaluation.plans_of_policies import nominal_plan
from maintgym.model.hazard import NEVER
from maintgym.model.job_sets import Chain, Lattice
from maintgym.model.machine import law_of
from maintgym.model.objectives import has_free_start
from maintgym.model.plan import Plan, plan_from, sequences_of
from maintgym.model.problem import Problem, is_shop, tariff_of
from maintgym.model.scope import EVERYTHING
from maintgym.solvers.policies.optimal_policy import solve_adaptive
from maintgym.solvers.shared.method import Answer, Method, Settings

# Up to this many sets the table of all ages is as quick as batches, and answers for states off the plan too.
_FEW_SETS = 2**13


def solve_exactly(problem: Problem, settings: Settings) -> Answer:
    """The proved optimum. Raises TooLargeError or TimeoutError if the limits allow none."""
    if len(problem.machines) > 1:
        from maintgym.solvers.plans.parallel_plan import solve_parallel_exactly

        return solve_parallel_exactly(problem, settings)
    sets = Lattice(tariff_of(problem))
    if plan_suffices(problem) and sets.size > _FEW_SETS:
        from maintgym.solvers.plans.minimal_repair_plan import solve_batches

        return _as_asked(problem, solve_batches(problem, settings), settings)
    if is_plain_due_date(problem):
        from maintgym.solvers.common_due_date.best_order import best_due_order

        order, start, cost, proved = best_due_order(problem, settings)
        answer = Answer(plan_from(problem, [(order, [0] * len(order))], start), cost, proved)
        if proved:
            return _as_asked(problem, answer, settings)
    if settings.frozen and not plan_suffices(problem):
        from maintgym.solvers.plans.optimal_plan import solve_frozen

        return solve_frozen(problem, sets, settings)
    answer = solve_adaptive(problem, sets, settings)
    return replace(answer, policy=nominal_plan(problem, answer.policy)) if settings.frozen else answer


def plan_suffices(problem: Problem) -> bool:
    """Under minimal repair a failure changes only the clock, which matters only with a due date."""
    return bool(law_of(problem.machines[0])["job_resumes"]) and not tariff_of(problem).reads_clock


def is_plain_due_date(problem: Problem) -> bool:
    """Without failures and with a free start, a PM never helps, and only the order is left to find."""
    law = law_of(problem.machines[0])
    never_fails = bool(law["ages"]) and law["life"]["family"] == NEVER
    return never_fails and tariff_of(problem).reads_clock and has_free_start(problem.objective)


def _as_asked(problem: Problem, answer: Answer, settings: Settings) -> Answer:
    """An optimal plan or, unless a plan was asked for, the policy that keeps to its order."""
    if settings.frozen:
        return answer
    assert isinstance(answer.policy, Plan)
    order = sequences_of(problem, answer.policy)[0].jobs
    with suppress(TimeoutError, TooLargeError):
        return replace(answer, policy=solve_adaptive(problem, Chain(order), settings).policy)
    return answer


def solve_shop_exactly(problem: Problem, settings: Settings) -> Answer:
    """A shop's proved optimum. Raises TooLargeError or TimeoutError, at once where there is no hope.

    From `settings.origin` the value includes that state's cost so far. The live policy has a method
    `action_values(floors)`.
    """
    # The shop's engine is imported only for a shop, which keeps a small solve quick.
    from maintgym.engine.shop.foreign import check_visible
    from maintgym.solvers.policies.shop.as_papers import as_papers_problem, in_shop
    from maintgym.solvers.policies.shop.by_papers import OptimalPapersPolicy
    from maintgym.solvers.policies.shop.live_optimum import solve_live

    papers = as_papers_problem(problem)
    if settings.frozen and papers and settings.origin is None:
        return in_shop(problem, papers, solve_exactly(papers, settings))
    if settings.frozen:
        from maintgym.solvers.plans.shop_plan import solve_shop_frozen

        return solve_shop_frozen(problem, settings)
    check_visible(problem)
    if papers:
        return OptimalPapersPolicy(problem, papers, solve_exactly).solved(settings)
    return solve_live(problem, settings)


def _run(problem: Problem, settings: Settings) -> Answer:
    if is_shop(problem):
        return solve_shop_exactly(problem, settings)
    return solve_exactly(problem, settings)


EXACT = Method(_run, EVERYTHING)
