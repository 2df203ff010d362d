"""The optimal policy for earliness and tardiness, under any law.

Each state (unfinished jobs, wear) has a value that is a curve over the clock:

    V(state)(t) = min over actions of  E[ penalty(t + D) + V(next state)(t + D) ],  D the step's duration.

Where D takes a few values this is exact, as shifts, sums and minima of piecewise-linear curves are again
such curves. Corners that hardly matter are dropped, and what that moves is counted in the error. Where D has
a density, only that branch is summed on a grid, which is halved until the value settles. Past the due date
all is linear, and the problem is one of weighted completion time.
"""

import math

import numpy as np

from maintgym.base.errors import TooLargeError
from maintgym.engine.state_policies import TIE
from maintgym.evaluation.grids import MOST_ERROR, first_cell, grid_error, needs_grid, widest_sound_cell
from maintgym.model.job_sets import Chain, JobSets
from maintgym.model.objectives import Prices, has_free_start
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States
from maintgym.solvers.policies.by_graph import backward, offered_actions
from maintgym.solvers.policies.clock_table import Values, action_prices, fill_values
from maintgym.solvers.policies.graph import Graph, build_graph
from maintgym.solvers.policies.table_policy import TablePolicy
from maintgym.solvers.shared.method import Answer, Settings

_SMALL_GRAPH = 600  # states; one this small is refined further, as that takes no time
_NO_MATTER = 1e-9  # of the cost of beginning at the due date
_LARGE_CHAIN = 40  # jobs; past this a fixed order starts from a coarser grid


class DueDatePolicy(TablePolicy):
    reads_clock = True

    def __init__(self, problem: Problem, sets: JobSets, graph: Graph, values: Values, cell: float) -> None:
        super().__init__(problem, sets)
        self.graph, self.values, self.cell = graph, values, cell
        curve = values.corners[values.first_corner[graph.root] : values.first_corner[graph.root + 1]]
        if has_free_start(problem.objective):
            curve = curve[curve[:, 1] <= curve[:, 1].min() + TIE * np.abs(curve[:, 1]).max()]
        self.start, self.value = float(curve[0, 0]), max(float(curve[0, 1]), 0.0)

    def prices(self, states: States, keys: np.ndarray, rows: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        actions = offered_actions(self.graph, keys, states.wear, rows)
        return action_prices(self.graph, self.values, tariff_of(self.problem), actions, states.clock[rows])


def solve_due_date(
    problem: Problem, sets: JobSets, settings: Settings, mean_durations: bool = False, aim: float = MOST_ERROR
) -> Answer:
    """The optimum; or, if the limits stop the refinement early, the last policy with its value left open."""
    tariff, jobs = tariff_of(problem), len(problem.jobs)
    graph = build_graph(problem, sets, settings)
    slope = sets.totals(np.arange(sets.size), tariff.late)
    at_due = backward(graph, Prices(), tariff.times, slope)[0]
    on_grid = needs_grid(problem) and not mean_durations
    aim = MOST_ERROR / 30 if len(graph.key) < _SMALL_GRAPH else aim
    cell = first_cell(problem)
    if isinstance(sets, Chain) and jobs > _LARGE_CHAIN:
        cell *= 2
    # The first pass is rough, and tells the size of the value, against which errors are measured.
    tolerance = MOST_ERROR * (tariff.early + tariff.late).mean() * tariff.times.sum() / 4
    policy, values, error = None, [], math.inf
    for _ in range(24):
        try:
            table = fill_values(problem, graph, slope, at_due, cell, tolerance, mean_durations, settings)
        except (TimeoutError, TooLargeError):
            if policy is None:
                raise
            break
        policy = DueDatePolicy(problem, sets, graph, table, cell)
        values.append(policy.value)
        error = table.moved[graph.root]
        if on_grid:
            error += grid_error(values) if cell <= widest_sound_cell(problem) else math.inf
        if error <= aim * policy.value or error <= 1e-12 * at_due[graph.root]:
            return Answer(policy, policy.value, proved=True, error=error)
        # A value so near 0 that a relative error is out of reach.
        if error <= _NO_MATTER * at_due[graph.root]:
            return Answer(
                policy,
                policy.value,
                error <= MOST_ERROR * policy.value,
                max(policy.value - error, 0.0),
                error,
            )
        wanted = aim * policy.value / (jobs * (4 if on_grid else 2))
        cell, tolerance = cell / 2, max(min(tolerance / (4 if on_grid else 2), wanted), tolerance / 16)
    assert policy is not None
    if error <= MOST_ERROR * policy.value:
        return Answer(policy, policy.value, proved=True, error=error)
    return Answer(policy, policy.value if mean_durations else None)
