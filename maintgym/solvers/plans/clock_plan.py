"""The best frozen plan for earliness and tardiness, by branch and bound.

A prefix carries its distribution of wear and clock. Its bound is its own cost, plus the optimal adaptive
value of that distribution. With a free start both are kept for a range of starts, and a whole plan gets its
best one.
"""

from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from maintgym.engine.state_policies import PlanPolicy
from maintgym.evaluation.evaluate import evaluate_within
from maintgym.evaluation.grids import MOST_ERROR
from maintgym.evaluation.plans_of_policies import nominal_plan
from maintgym.evaluation.policy_exact import OUTCOMES_A_SECOND, Flow, Layer, TooManyStatesError
from maintgym.model.job_sets import JobSets, Lattice
from maintgym.model.objectives import Tariff, has_free_start
from maintgym.model.plan import Plan, plan_from, sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States
from maintgym.solvers.policies.by_clock import DueDatePolicy, solve_due_date
from maintgym.solvers.policies.clock_table import expected_values
from maintgym.solvers.search.order_search import improve_order
from maintgym.solvers.shared.method import Answer, Settings

_STARTS = 129


class _Prefix(NamedTuple):
    bound: float
    key: int
    actions: tuple[int, ...]
    layers: tuple[Layer, ...]  # before the first job and after each, for work that begins at 0
    costs: np.ndarray  # for each start


class _Tree:
    def __init__(self, problem: Problem, adaptive: DueDatePolicy, settings: Settings) -> None:
        self.settings = settings
        self.adaptive, self.sets, self.tariff = adaptive, adaptive.sets, tariff_of(problem)
        self.flow = Flow(problem, adaptive.cell, tell_interrupted=True)
        self.starts = np.linspace(
            0, self.tariff.prices.due, _STARTS if has_free_start(problem.objective) else 1
        )
        self.root = _Prefix(
            -np.inf, self.sets.size - 1, (), (self.flow.begin(0.0)[0],), np.zeros(len(self.starts))
        )

    def children(self, prefix: _Prefix) -> list[_Prefix]:
        left = prefix.layers[-1].sets[0]
        kinds = self.sets.available(np.array([prefix.key]))[1]
        jobs = [int(np.argmax(left & (self.sets.first_equal == kind))) for kind in kinds]
        pms = range(2 if prefix.actions or self.flow.law["pm_first"] else 1)
        return [self.extended(prefix, 2 * job + pm) for job in jobs for pm in pms]

    def extended(self, prefix: _Prefix, action: int) -> _Prefix:
        self.flow.budget = OUTCOMES_A_SECOND * self.settings.seconds_left()
        layer, totals = self.flow.finish_one(prefix.layers[-1], partial(_insist, action))
        job, key = action // 2, prefix.key - int(self.sets.weights[action // 2])
        costs = prefix.costs + totals[0] + _delay_costs(self.tariff, job, layer, self.starts)
        bounds = costs + expected_values(
            self.adaptive.graph, self.adaptive.values, key, *layer[2:], self.starts
        )
        bound = bounds.min()
        if (
            len(bounds) > 1
        ):  # between two starts, cost falls no faster than earliness nor rises faster than tardiness
            early, late = self.tariff.early.sum(), self.tariff.late.sum()
            dips = late * bounds[:-1] + early * bounds[1:] - early * late * self.starts[1]
            bound = min(bound, dips.min() / (early + late))
        return _Prefix(bound, key, (*prefix.actions, action), (*prefix.layers, layer), costs)

    def settled(self, plan: _Prefix) -> tuple[float, float]:
        """The cost of a whole plan, and its best start."""
        if len(self.starts) == 1:
            return plan.costs[0], 0.0
        tariff, finishes = self.tariff, list(zip(np.array(plan.actions) // 2, plan.layers[1:], strict=True))
        # The cost is convex in the start, with a corner wherever a job can end on the due date.
        corners = tariff.prices.due - np.concatenate([layer.clock for _, layer in finishes])
        bends = np.concatenate(
            [(tariff.early[job] + tariff.late[job]) * layer.mass for job, layer in finishes]
        )
        order = np.argsort(corners)
        turn = np.searchsorted(np.cumsum(bends[order]), tariff.early.sum() * (1 - 1e-12))
        start = corners[order[min(turn, len(order) - 1)], None] if tariff.early.any() else np.zeros(1)
        cost = plan.costs[0] + sum(_delay_costs(tariff, *finish, start)[0] for finish in finishes)
        return cost, float(start[0])


def best_plan_by_clock(problem: Problem, sets: JobSets, settings: Settings) -> Answer:
    adaptive = solve_due_date(problem, sets, settings.with_share(0.5), aim=MOST_ERROR / 3)
    if adaptive.value is None:
        raise TimeoutError
    assert isinstance(adaptive.policy, DueDatePolicy)
    guesses = [nominal_plan(problem, adaptive.policy)]
    if isinstance(sets, Lattice):
        guesses.append(improve_order(problem, guesses[0], replace(settings, iterations=5000)))
    tree = _Tree(problem, adaptive.policy, settings.with_share(0.8))
    plan, finished = _search(problem, tree, guesses)
    true = evaluate_within(problem, PlanPolicy(problem, plan), settings.seed, settings.seconds_left())
    # The search may misjudge both this plan and a rival, each by the grid's error.
    error, floor = true.error + 2 * adaptive.error, adaptive.value - adaptive.error
    if (
        finished
        and adaptive.proved
        and true.stderr is None
        and error <= MOST_ERROR * true.value + 1e-9 * tree.tariff.prices.due
    ):
        return Answer(plan, true.value, True, floor, error)
    return Answer(plan, true.value, False, floor, true.error, true.stderr)


def _search(problem: Problem, tree: _Tree, guesses: list[Plan]) -> tuple[Plan, bool]:
    """The best plan, depth first, and whether there was time to finish."""
    plan, cost, stack = guesses[-1], np.inf, [tree.root]

    def consider(whole: _Prefix) -> None:
        nonlocal plan, cost
        its_cost, start = tree.settled(whole)
        if its_cost < cost:
            plan, cost = plan_from(problem, [np.divmod(whole.actions, 2)], start), its_cost

    try:
        for guess in guesses:
            jobs, pms = sequences_of(problem, guess)[0]
            consider(reduce(tree.extended, (2 * jobs + pms).tolist(), tree.root))
        while stack:
            prefix = stack.pop()
            if max(prefix.bound, tree.adaptive.value) >= cost * (1 - 1e-10):
                continue
            tree.settings.progress("searching plans", tree.adaptive.value / cost)
            if prefix.key:
                stack += sorted(tree.children(prefix), key=lambda child: -child.bound)
            else:
                consider(prefix)
    except TooManyStatesError:
        return plan, False
    return plan, True


def _insist(action: int, states: States) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Take the action, and repeat its job without PM if it is interrupted."""
    actions = np.where(states.interrupted < 0, action, action - action % 2)
    return np.arange(len(actions)), actions, np.ones(len(actions))


def _delay_costs(tariff: Tariff, job: int, finish: Layer, starts: np.ndarray) -> np.ndarray:
    """How much more a job with these finishing clocks costs when all work begins at each start."""
    earliness_saved = np.minimum(starts[:, None], tariff.prices.due - finish.clock) @ finish.mass
    return tariff.late[job] * starts - (tariff.early[job] + tariff.late[job]) * earliness_saved
