"""The optimal policy of a shop with one machine, under any law, with due dates, releases and set-ups.

Each node (unfinished jobs, wear, set-up) has a value that is a curve over the clock:

    V(node)(t) = min( min over jobs of  E[ cost(C) + V(next node)(C) ],   PM's price + V(after it)(t + PM) ),
    C = max(t, release) + set-up + the attempt's duration.

A later clock is never better, since the policy of the later one can be followed sooner, waiting for releases
where it must. So no machine waits except for its next job, and a PM comes before that wait. The curves are
continuous, though not convex. They are handled as for the common due date, in `policies.by_clock`.
"""

import math
from dataclasses import replace

import numpy as np

from maintgym.base.errors import TooLargeError
from maintgym.engine.shop.batches import legal_actions
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import READY, UNRELEASED, Floor
from maintgym.engine.state_policies import TIE
from maintgym.evaluation.grids import MOST_ERROR, first_cell, grid_error, widest_sound_cell
from maintgym.model.problem import Problem
from maintgym.solvers.policies.shop.clock_graph import NO_NODE, nodes_at
from maintgym.solvers.policies.shop.clock_sweep import DOUBT, DROPPED
from maintgym.solvers.policies.shop.curve_levels import ClockTable, Level
from maintgym.solvers.policies.shop.patchwork import Patch, PatchworkPolicy
from maintgym.solvers.shared.method import Answer, Settings

_MOST_LEVELS = 24
_LITTLE_WORK = (
    1e6  # corners; a level this quick is followed by another, up to a hundredth of the error allowed
)
_FIRST_TOLERANCE = 0.005  # of the cost of delaying one job by one job
# Of the cost of delaying every job by all the work.
_NO_MATTER, _ROUNDING = 1e-5, 1e-12
_SAME_CLOCK = 1 + 1e-6  # observations are float32
_NEAR_ZERO = "The optimum is too near 0 to be proved to four digits. The curves leave it open by {:.2g}."
_STOPPED = "The limits of time or memory stopped the proof. The curves leave the optimum open by {:.2g}."


class ClockPolicy(PatchworkPolicy["_ClockPatch"]):
    effort = 3.0

    def solve_from(self, floors: Floor, settings: Settings) -> "_ClockPatch":
        return _ClockPatch(self.problem, self.shop, floors, settings)


class _ClockPatch(Patch):
    def __init__(self, problem: Problem, shop: Shop, floors: Floor, settings: Settings) -> None:
        self.shop, self.table = shop, ClockTable(shop, floors, settings)
        self._answer = self._refined(_as_timed(problem, shop), floors.take([0]), settings)

    def answer(self, floors: Floor) -> Answer:
        return self._answer

    def covers(self, floors: Floor) -> np.ndarray:
        nodes, graph = self._nodes(floors), self.table.graph
        return (nodes != NO_NODE) & (
            floors.moment["now"] * _SAME_CLOCK >= graph.begin[graph.nodes.key[nodes]]
        )

    def decide(self, floors: Floor) -> np.ndarray:
        costs = self.table.costs(self._nodes(floors), floors.moment["now"].copy(), every_edge=False)
        by_job, statuses = costs[:, self.table.kinds.of_job], floors.jobs["status"]
        waiting = np.where(statuses == UNRELEASED, by_job, np.inf).min(axis=1)
        # In this order, so that a tie goes to a job, and then to waiting.
        values = np.column_stack([np.where(statuses == READY, by_job, np.inf), waiting, costs[:, -1]])
        least, jobs = values.min(axis=1, keepdims=True), statuses.shape[1]
        actions = np.array([*range(jobs), jobs + 1, jobs])
        return actions[np.argmax(values <= least + TIE * np.abs(least), axis=1)]

    def action_values(self, floors: Floor) -> np.ndarray:
        table, nodes, clocks = self.table, self._nodes(floors), floors.moment["now"].copy()
        costs = table.costs(nodes, clocks, every_edge=True)
        idle_pm = self.shop.terms["pm_price"] + table.values(nodes, clocks + table.law["pm_time"])
        releases = np.where(floors.jobs["status"] == UNRELEASED, self.shop.jobs["release"], np.inf).min(
            axis=1
        )
        waiting = table.values(nodes, np.where(releases < np.inf, releases, clocks))
        pm = np.where(costs[:, -1] < np.inf, costs[:, -1], idle_pm)
        values = np.column_stack([costs[:, table.kinds.of_job], pm, waiting]) - self._paid(floors)[:, None]
        return np.where(legal_actions(self.shop, floors), np.maximum(values, 0.0), np.inf)

    def _nodes(self, floors: Floor) -> np.ndarray:
        return nodes_at(self.shop, self.table.kinds, self.table.graph, floors)

    def _paid(self, floors: Floor) -> np.ndarray:
        """What the curves count, and the engine has charged already."""
        holding = (floors.jobs["status"] <= READY) @ self.shop.jobs["holding"]
        return (self.shop.terms["time_price"] + holding) * floors.moment["now"]

    def _refined(self, problem: Problem, root: Floor, settings: Settings) -> Answer:
        """Add levels until the value settles. If that is out of reach, the value is left open."""
        table, node, clock = self.table, self._nodes(root), root.moment["now"].copy()
        jobs, paid, spent = root.moment["jobs_left"][0], self._paid(root)[0], root.moment["cost"][0]
        scale = table.graph.slope[-1] * (table.kinds.counts @ table.times)
        level = Level(2 * first_cell(problem), _FIRST_TOLERANCE * scale / jobs**2)
        values: list[float] = []
        while len(values) < _MOST_LEVELS:
            try:
                table.add_level(level, node[0], settings)
            except (TimeoutError, TooLargeError):
                if not values:
                    raise
                break
            values.append(max(float(table.values(node, clock)[0] - paid), 0.0))
            dropped, error = table.sweep.curves.errors[node[0], [DROPPED, DOUBT]].tolist()
            if level.cell <= _widest_sound_cell(problem, self.shop):
                error = min(error, dropped + grid_error(values))
            is_quick = table.work < _LITTLE_WORK
            aim = max(MOST_ERROR * (spent + values[-1]) / (100 if is_quick else 1), _ROUNDING * scale)
            if error <= aim or (not is_quick and _vanishes([spent + each for each in values], scale)):
                break
            wanted = level.tolerance * aim / (4 * dropped) if dropped else math.inf
            level = Level(level.cell / 2, max(min(level.tolerance / 4, wanted), level.tolerance / 16))
        if error <= max(MOST_ERROR * (spent + values[-1]), _ROUNDING * scale):
            return Answer(None, values[-1], proved=True, error=error)
        why = _NEAR_ZERO if spent + values[-1] <= _NO_MATTER * scale else _STOPPED
        return Answer(None, lower_bound=max(values[-1] - error, 0.0), warnings=(why.format(error),))


def _vanishes(values: list[float], scale: float) -> bool:
    """Whether the value is so near 0, and still falling, that a relative error is out of reach."""
    return len(values) > 1 and values[-1] <= min(_NO_MATTER * scale, values[-2] / 3)


def _as_timed(problem: Problem, shop: Shop) -> Problem:
    """With the machine's own times as the jobs' `time`, by which grids are chosen."""
    times = zip(problem.jobs, shop.times[0].tolist(), strict=True)
    return replace(problem, jobs=tuple(job.model_copy(update={"time": time}) for job, time in times))


def _widest_sound_cell(problem: Problem, shop: Shop) -> float:
    """On a wider one, values that have settled show nothing."""
    law = shop.laws[0]
    widest = widest_sound_cell(problem) if law["continuous"] else math.inf
    return min(widest, law["repair_time"] * min(law["repair_noise"], 0.5) or math.inf)
