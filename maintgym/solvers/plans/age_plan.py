"""The best frozen plan on a machine that fails, for an objective that does not read the clock.

A PM wipes out the past, so a plan is a shortest path over the sets that are unfinished at its PMs. The
batches that leave a set are searched depth first. A prefix is dropped when even the optimal adaptive policy
could not beat the best plan from there.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.evaluation.plan_exact import sequence_cost
from maintgym.evaluation.plans_of_policies import nominal_plan
from maintgym.model.job_sets import JobSets
from maintgym.model.laws import frozen_step
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Tariff, running_cost
from maintgym.model.plan import plan_from, sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.policies.by_graph import GraphPolicy, nearest_state
from maintgym.solvers.policies.graph import Graph
from maintgym.solvers.shared.method import Answer, Settings

_KEY, _OFFER, _SIZE = range(3)
_STEPS_AT_ONCE = 200_000


class _Search(NamedTuple):
    cost: np.ndarray  # by key: of the best prefix that leaves this set; at key 0, of the best plan
    origin: np.ndarray  # by key: the set at which that prefix's last batch began
    batch: np.ndarray  # [key, position]: that batch's actions, closed by -1
    # The path of the depth-first search, kept here so that it can pause:
    levels: np.ndarray  # [depth, (key, next action in the graph, rows of wears in use)]
    level_cost: np.ndarray
    wears_by_depth: np.ndarray
    actions: np.ndarray


def best_plan_by_age(problem: Problem, sets: JobSets, settings: Settings) -> Answer:
    tariff, law, jobs = tariff_of(problem), law_of(problem.machines[0]), len(problem.jobs)
    adaptive = GraphPolicy(problem, sets, settings)
    plan, top = nominal_plan(problem, adaptive), sets.size - 1
    search = _Search(
        np.full(sets.size, np.inf),
        np.full(sets.size, -1),
        np.empty((sets.size, jobs + 1), np.int16),
        np.zeros((jobs + 1, 3), np.int64),
        np.zeros(jobs + 1),
        np.empty((jobs + 1, jobs + 2, 2)),
        np.zeros(jobs, np.int64),
    )
    search.cost[0], search.cost[top] = sequence_cost(law, tariff, *sequences_of(problem, plan)[0])[0], 0.0
    holding, proved = sets.totals(np.arange(sets.size), tariff.holding), True
    for key, pm in [(top, 0), *((key, 1) for key in range(top, 0, -1))]:
        if np.isinf(search.cost[key]):
            continue
        settings.progress("searching plans", 1 - key / top)
        depth = -1
        while proved := settings.seconds_left() > 0:
            depth = _explore(
                law, tariff, adaptive.graph, adaptive.values, sets.weights, holding, search, key, pm, depth
            )
            if depth < 0:
                break
        if not proved:
            break
    if search.origin[0] >= 0:
        actions, key = list[int](), 0
        while key != top:
            batch = search.batch[key].tolist()
            actions, key = batch[: batch.index(-1)] + actions, search.origin[key]
        plan = plan_from(problem, [sets.sequence(actions)])
    return Answer(plan, search.cost[0], proved, adaptive.value)


@compiled
def _explore(
    law: Law,
    tariff: Tariff,
    graph: Graph,
    values: np.ndarray,
    weights: np.ndarray,
    holding: np.ndarray,
    search: _Search,
    origin: int,
    pm_first: int,
    depth: int,
) -> int:
    """Search the batches from set `origin` for a while, and return the depth: -1 at the start and the end."""
    levels, wears_by_depth = search.levels, search.wears_by_depth
    if depth < 0:
        depth, search.level_cost[0] = 0, search.cost[origin]
        levels[0, _KEY], levels[0, _OFFER], levels[0, _SIZE] = origin, 0, 1
        wears_by_depth[0, 0, 0], wears_by_depth[0, 0, 1] = law.wear, 1.0
    for _ in range(_STEPS_AT_ONCE):
        key, size = levels[depth, _KEY], levels[depth, _SIZE]
        state = graph.span[key, 0]
        action = graph.first_action[state] + 2 * levels[depth, _OFFER]
        if action >= graph.first_action[state + 1]:
            depth -= 1
            if depth < 0:
                break
            continue
        levels[depth, _OFFER] += 1
        job, wears = graph.job[graph.move[action]], wears_by_depth[depth + 1]
        pm = pm_first if depth == 0 else 0
        for row in range(size):
            wears[row, 0], wears[row, 1] = wears_by_depth[depth, row, 0], wears_by_depth[depth, row, 1]
        time, child = tariff.times[job], key - weights[job]
        size, failures, duration = frozen_step(law, wears, size, time, pm, 1.0, False)
        cost = search.level_cost[depth] + running_cost(
            tariff.prices, holding[key], pm, failures, duration, time
        )
        bound = cost
        for row in range(size):
            bound += wears[row, 1] * values[nearest_state(graph, child, wears[row, 0])]
        if bound >= search.cost[0] * (1.0 - 1e-12):
            continue
        search.actions[depth] = 2 * job + pm
        if cost < search.cost[child]:
            search.cost[child], search.origin[child], search.batch[child, depth + 1] = cost, origin, -1
            for position in range(depth + 1):
                search.batch[child, position] = search.actions[position]
        if child:
            depth += 1
            levels[depth, _KEY], levels[depth, _OFFER], levels[depth, _SIZE] = child, 0, size
            search.level_cost[depth] = cost
    return depth
