"""The expected value of a plan or a policy: exact where that is feasible, else simulated."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, suggest, whole_number
from maintgym.base.randomness import root_key
from maintgym.engine.foreign_policies import ObservingPolicy, as_policy, observer_of
from maintgym.engine.state_policies import PlanPolicy, RandomisedPolicy, StatePolicy, UniformPolicy
from maintgym.evaluation.grids import MOST_ERROR, first_cell, grid_error, needs_grid, widest_sound_cell
from maintgym.evaluation.plan_exact import plan_totals
from maintgym.evaluation.plans_of_policies import plans_built_by
from maintgym.evaluation.policy_exact import OUTCOMES_A_SECOND, Flow, TooManyStatesError
from maintgym.evaluation.policy_sampled import COST
from maintgym.evaluation.results import Evaluation, standard_error
from maintgym.evaluation.simulate import ready_for, sample_results, warnings_about
from maintgym.evaluation.trials import FULL_TRIAL, if_pure, try_out
from maintgym.evaluation.whole_episodes import results_in_order
from maintgym.model.in_words import assumptions
from maintgym.model.job_sets import Lattice
from maintgym.model.machine import is_hidden
from maintgym.model.problem import Problem, check_problem, is_shop, tariff_of
from maintgym.model.scope import EVERYTHING, PAPERS
from maintgym.model.states import States

SCOPE = EVERYTHING
FORMULAS = ("exact", "enumerate", "cut", "pol")

_USUAL_SECONDS = 4.0
_BUDGET = _USUAL_SECONDS * OUTCOMES_A_SECOND
_AIMED_ERROR = 2e-6
_DECISIONS_IN_ORDER, _LEAST_IN_ORDER = 40_000, 32  # of a policy that runs whole episodes; and of those


def evaluate(problem: Problem, policy: Any, *, formula: str = "exact", seed: int = 0) -> Evaluation:
    """The expected objective of a plan or a policy: exact where that is feasible, else simulated.

    Args:
        problem: A `Problem`, or the name of a built-in one.
        policy: A plan, a solution, a `Policy`, an agent, a Stable-Baselines3 model, or a function
            (observation, mask) -> action.
        formula: "exact" or, for plans on restart machines, one of von Hoyningen-Huene and Kiesmüller's:
            "enumerate", "cut" or "pol".
        seed: Of the simulation, where one is needed.

    Returns:
        The expected `value`, `pms` and `failures`, the `error` of a grid where one was used, and `stderr`,
        which is None unless the value was simulated. `warnings` says what was assumed, whether actions were
        illegal, and why a policy with memory or dice was run in whole episodes.

    Example:
        >>> plan = maintgym.solve("cost-8", frozen=True).plan
        >>> round(maintgym.evaluate("cost-8", plan).value, 1)
        1138.9
    """
    if formula not in FORMULAS:
        raise InputError(f"unknown formula {formula!r}; {suggest(formula, FORMULAS)}")
    problem = check_problem(problem)
    SCOPE.check(problem, "evaluate")
    if formula != "exact":
        PAPERS.check(problem, f"formula {formula!r}")
        return _by_formula(problem, as_policy(problem, policy), formula)
    ready = ready_for(problem, policy)
    found = evaluate_ready(problem, ready, whole_number("seed", seed, 0))
    return replace(found, warnings=(*assumptions(problem), *found.warnings, *warnings_about(ready)))


def evaluate_ready(
    problem: Problem, policy: Any, seed: int, effort: float = 1.0, trial: int = FULL_TRIAL
) -> Evaluation:
    """Of a policy from `ready_for`. `effort` scales the work spent on a shop, or on whole episodes."""
    if found := if_pure(problem, policy, trial, partial(_of_pure, problem, policy, seed, effort)):
        return found
    observer = policy.observer
    decisions = effort * _DECISIONS_IN_ORDER / (4 if observer.is_of_a_library else 1)
    runs = max(int(decisions / len(problem.jobs) / (2 if is_shop(problem) else 1)), _LEAST_IN_ORDER)
    return _mean_of(results_in_order(problem, observer, root_key(seed), runs, smooth=True))


def _of_pure(problem: Problem, policy: Any, seed: int, effort: float) -> Evaluation:
    if not is_shop(problem):
        return evaluate_within(problem, policy, seed, math.inf)
    from maintgym.evaluation.evaluate_shop import USUAL_SECONDS, evaluate_shop

    return evaluate_shop(problem, policy, seed, effort * USUAL_SECONDS)


def random_baseline(problem: Problem, seed: int = 0) -> Evaluation:
    """The expectation of random actions. On several machines `solve` gives only one of their plans."""
    return evaluate(problem, random_policy(problem, seed), seed=seed)


def random_policy(problem: Problem, seed: int) -> Any:
    if is_shop(problem):
        from maintgym.engine.shop.plain_policies import UniformShopPolicy

        return UniformShopPolicy(problem, seed)
    return UniformPolicy(problem, seed)


def evaluate_within(problem: Problem, policy: StatePolicy, seed: int, seconds: float) -> Evaluation:
    """`evaluate`, with less effort if the usual few seconds are not to be had."""
    if len(problem.machines) > 1 or (isinstance(policy, PlanPolicy) and not tariff_of(problem).reads_clock):
        results = np.array([plan_totals(problem, plan) for plan in plans_built_by(problem, policy)])
        return _mean_of(results) if len(results) > 1 else Evaluation(*results[0].tolist())
    effort = min(max(seconds / _USUAL_SECONDS, 0.02), 1.0)
    if found := exact_evaluation(problem, policy, effort * _BUDGET):
        return found
    jobs = len(problem.jobs)
    quick = isinstance(policy, PlanPolicy) or hasattr(policy, "sample_runs")
    rows = 2e7 if isinstance(policy, ObservingPolicy) else 2e8  # every decision reads every job
    runs = min(2e7 / jobs, 200_000) if quick else min(rows / jobs**2, 20_000)
    return _mean_of(sample_results(problem, policy, max(int(effort * runs), 100), seed, smooth=True))


def exact_evaluation(problem: Problem, policy: StatePolicy, budget: float = _BUDGET) -> Evaluation | None:
    """On one machine: the evaluation over the reachable states, or None if they are too many."""
    if is_hidden(problem.machines[0]) and policy.reads_wear:
        return None
    if isinstance(policy, RandomisedPolicy) and Lattice(tariff_of(problem)).size > _most_sets(problem):
        return None  # it reaches every set, so the budget is sure to run out
    results: list[list[float]] = []
    cell, error = first_cell(problem), math.inf
    try:
        while not results or error > _AIMED_ERROR * results[-1][COST]:
            flow = Flow(problem, cell, policy.reads_interrupted, budget)
            results.append(_carry_forward(flow, policy))
            if not needs_grid(problem):
                value, pms, failures = results[0]
                return Evaluation(value, pms, failures)
            if cell <= widest_sound_cell(problem):
                error = grid_error([result[COST] for result in results])
            spent, budget, cell = budget - flow.budget, flow.budget, cell / 2
            if spent * 3 > budget:  # half the cell takes up to four times the work
                break
    except TooManyStatesError:
        pass
    if results and error <= MOST_ERROR * results[-1][COST]:
        value, pms, failures = results[-1]
        return Evaluation(value, pms, failures, error)
    return None


def _most_sets(problem: Problem) -> int:
    if needs_grid(problem):
        return 2**4
    return 2**7 if tariff_of(problem).reads_clock else 2**14


def _carry_forward(flow: Flow, policy: StatePolicy) -> list[float]:
    layer, cost = flow.begin(policy.start)
    totals = np.array([cost, 0.0, 0.0])
    for to_come in reversed(range(len(flow.codes))):
        before = flow.budget
        layer, step = flow.finish_one(layer, partial(_choices, flow, policy))
        totals += step
        if (before - flow.budget) * to_come / 3 > flow.budget:  # layers seldom shrink that much
            raise TooManyStatesError
    return totals.tolist()


def _choices(flow: Flow, policy: StatePolicy, states: States) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = len(states.left)
    if isinstance(policy, RandomisedPolicy):
        flow.spend(3 * states.left.size)
        weights = policy.weights(states)
        rows, actions = np.nonzero(weights)
        return rows, actions, weights[rows, actions] / weights.sum(axis=1)[rows]
    if policy.reads_clock:
        flow.spend(8 * states.left.size)  # a network, or a look ahead at each job
    actions = np.asarray(policy.decide(states), np.int64)
    return np.arange(count), actions, np.ones(count)


def _mean_of(results: np.ndarray) -> Evaluation:
    value, pms, failures = results.mean(axis=0).tolist()
    return Evaluation(value, pms, failures, stderr=standard_error(results[:, COST]))


def _by_formula(problem: Problem, policy: StatePolicy, formula: str) -> Evaluation:
    from maintgym.evaluation.restart_formulas import by_formula

    if len(problem.machines) == 1 and not isinstance(policy, PlanPolicy):
        raise InputError(f"formula {formula!r} takes a frozen plan, not an adaptive policy")
    if observer := observer_of(policy):
        try_out(problem, observer)
        if observer.doubt:
            raise InputError(f"formula {formula!r} takes one frozen plan, and this policy {observer.doubt}")
    plan = plans_built_by(problem, policy)[0]
    value, failures = by_formula(problem, plan, formula)
    pms = float(sum(step.pm for step in plan))
    return Evaluation(float(value), pms, float(failures), warnings=warnings_about(policy))
