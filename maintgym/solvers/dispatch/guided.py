"""A live policy that is guided by a plan.

A free machine first picks a job, and then whether to run it, to have a PM first or to leave it. If it leaves
one out of turn, it considers the plan's next job likewise. An option's score is a weighted sum of its
features. The policy takes the highest; while it learns, it draws by the softmax.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, inner, unmanaged
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.shop.batches import first_floor, launched, move
from maintgym.engine.shop.events import DRAWN, legalised, may_wait, pm_action, wait_action
from maintgym.engine.shop.expected import move_as_expected
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import NOBODY, READY, Floor, floor_at
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.model.problem import Problem
from maintgym.solvers.dispatch import option_features
from maintgym.solvers.dispatch.guide import Guide, Projection, empty_outlook, look_ahead, window_of
from maintgym.solvers.dispatch.option_features import describe_job, describe_pm, describe_wait

STARTING_WEIGHTS = np.array(
    [
        *option_features.JOB_WEIGHTS.values(),
        *option_features.PM_WEIGHTS.values(),
        *option_features.WAIT_WEIGHTS.values(),
    ]
).T
JOB_SIZE, PM_SIZE, WAIT_SIZE = map(
    len, (option_features.JOB_WEIGHTS, option_features.PM_WEIGHTS, option_features.WAIT_WEIGHTS)
)
# Where the columns of the weights begin.
JOB_AT, PM_AT, WAIT_AT, PAIRS_AT = 0, JOB_SIZE, JOB_SIZE + PM_SIZE, JOB_SIZE + PM_SIZE + WAIT_SIZE
RUN, PM_FIRST, WAIT = range(3)
BEST = np.uint64(0)  # in place of a key to draw by
_DEEPEST = 4  # of a lane's waiting jobs, only the first few may be taken
_NEGLIGIBLE = 1e-4  # a chance

_vectorised = compiled(
    _nrt=False, no_cpython_wrapper=True, forceinline=True, fastmath={"reassoc", "contract"}
)


class Desk(NamedTuple):
    """Room to decide in. Each table of features comes twice: by name, and as plain numbers."""

    outlook: Projection
    jobs: np.ndarray
    job_numbers: np.ndarray
    pm: np.ndarray
    pm_numbers: np.ndarray
    wait: np.ndarray
    wait_numbers: np.ndarray
    scores: np.ndarray


def empty_desk(shop: Shop) -> Desk:
    outlook = empty_outlook(len(shop.jobs), len(shop.laws))
    jobs = np.zeros(len(outlook.jobs), option_features.JOB_FEATURES)
    pm, wait = np.zeros(1, option_features.PM_FEATURES), np.zeros(1, option_features.WAIT_FEATURES)
    job_numbers = jobs.view(float).reshape(len(jobs), -1)
    return Desk(
        outlook, jobs, job_numbers, pm, pm.view(float), wait, wait.view(float), np.zeros(len(jobs) + 2)
    )


def microseconds_a_look(jobs: int, machines: int) -> float:
    return 0.25 + 0.04 * min(window_of(jobs, machines), jobs / 2) + 0.01 * machines + 5e-4 * machines**2


class GuidedPolicy(ShopPolicy):
    """`weights` has a row for each machine and then for each job. An option's are the sum of its two rows.

    After the features' columns there is one for each machine: what a job adds to its score there.
    """

    compiled = True

    def __init__(self, problem: Problem, guide: Guide, shared: np.ndarray) -> None:
        super().__init__(problem)
        machines, jobs = self.shop.times.shape
        self.guide, self.weights = guide, np.zeros((machines + jobs, PAIRS_AT + machines))
        self.weights[:machines, :PAIRS_AT] = shared

    def with_weights(self, weights: np.ndarray) -> "GuidedPolicy":
        other = copy(self)
        other.weights = weights
        return other

    def measure_effort(self, most_seconds: float, origin: Floor | None) -> bool:
        """Count the work of a run, in which idle machines are asked again and again. False if too much."""
        machines, jobs = self.shop.times.shape
        floors = launched(self.shop, first_floor(self.shop) if origin is None else origin, np.uint64(0), 0, 1)
        a_look = microseconds_a_look(int(floors.moment["jobs_left"][0]), machines)
        most = int(1e6 * most_seconds / a_look)
        looks = _count_looks(self.shop, self.guide, self.weights, floors, empty_desk(self.shop), most)
        self.effort = (
            max(looks, 1) * a_look / (2 * jobs * (1 + jobs / 50 + machines / 20))
        )  # as in `seconds_a_run`
        return not floors.moment["jobs_left"][0]

    def decide(self, floors: Floor) -> np.ndarray:
        actions = np.empty(len(floors.moment), np.int64)
        _decide(self.shop, self.guide, self.weights, floors, empty_desk(self.shop), actions)
        return actions

    def finish(self, floors: Floor) -> None:
        _finish(self.shop, self.guide, self.weights, floors, empty_desk(self.shop))

    def finish_as_expected(self, floors: Floor) -> None:
        _finish_as_expected(self.shop, self.guide, self.weights, floors, empty_desk(self.shop))


@unmanaged
def _count_looks(shop: Shop, guide: Guide, weights: np.ndarray, floors: Floor, desk: Desk, most: int) -> int:
    floor = floor_at(floors, 0)
    while floor.moment.jobs_left and desk.outlook.totals.looks < most:
        move(shop, floor, guided_action(shop, guide, weights, floor, desk, BEST, weights), DRAWN)
    return desk.outlook.totals.looks


@unmanaged
def _finish_as_expected(shop: Shop, guide: Guide, weights: np.ndarray, floors: Floor, desk: Desk) -> None:
    floor = floor_at(floors, 0)
    while floor.moment.jobs_left:
        move_as_expected(shop, floors, guided_action(shop, guide, weights, floor, desk, BEST, weights))


@unmanaged
def _decide(
    shop: Shop, guide: Guide, weights: np.ndarray, floors: Floor, desk: Desk, actions: np.ndarray
) -> None:
    for row in range(len(actions)):
        desk.outlook.totals.done = 0
        actions[row] = guided_action(shop, guide, weights, floor_at(floors, row), desk, BEST, weights)


@unmanaged
def _finish(shop: Shop, guide: Guide, weights: np.ndarray, floors: Floor, desk: Desk) -> None:
    for row in range(len(floors.moment)):
        run_guided(shop, guide, weights, floor_at(floors, row), desk, BEST, weights)


@inner
def run_guided(
    shop: Shop, guide: Guide, weights: np.ndarray, floor: Floor, desk: Desk, key: np.uint64, trace: np.ndarray
) -> None:
    """Finish an episode. With a key to draw by, `trace` gains the gradient of its actions' log chance."""
    desk.outlook.totals.done = 0
    while floor.moment.jobs_left:
        move(shop, floor, guided_action(shop, guide, weights, floor, desk, key, trace), DRAWN)
        if key != BEST:
            key = subkey(key, 3)


@compiled(_nrt=False, no_cpython_wrapper=True)
def guided_action(
    shop: Shop, guide: Guide, weights: np.ndarray, floor: Floor, desk: Desk, key: np.uint64, trace: np.ndarray
) -> int:
    if not floor.machines[floor.moment.asked].ready and not _pm_may_help(shop, guide, floor):
        return wait_action(shop)
    look_ahead(shop, guide, floor, desk.outlook)
    row = _pick_job(shop, guide, weights, floor, desk, key, trace)
    if row < 0:
        return legalised(shop, floor, wait_action(shop))
    planned = desk.outlook.lanes[floor.moment.asked].first
    for draw in (1, 2):
        step = _pick_step(shop, guide, weights, floor, desk, row, key, draw, trace)
        if step != WAIT or planned in (row, NOBODY):
            break
        row = planned
    job = _job_in(guide, desk, row)
    if step == PM_FIRST and floor.moment.technicians > 0:
        return pm_action(shop)
    return job if step == RUN and floor.jobs[job].status == READY else wait_action(shop)


@inner
def _job_in(guide: Guide, desk: Desk, row: int) -> int:
    return guide.places[desk.outlook.jobs[row].place].job


@inner
def _is_candidate(shop: Shop, guide: Guide, floor: Floor, desk: Desk, row: int) -> bool:
    machine, ahead = floor.moment.asked, desk.outlook.jobs[row]
    planned = guide.places[ahead.place]
    if planned.home == machine and ahead.depth == 0:
        return True
    is_near = shop.jobs[planned.job].release < floor.moment.now + guide.scales.time
    return is_near and ahead.depth < _DEEPEST and shop.times[machine, planned.job] > 0.0


@inner
def _pick_job(
    shop: Shop, guide: Guide, weights: np.ndarray, floor: Floor, desk: Desk, key: np.uint64, trace: np.ndarray
) -> int:
    """Its row in the window, or -1 if none of those jobs may run here."""
    machine, machines, count = floor.moment.asked, len(floor.machines), desk.outlook.totals.count
    for row in range(count):
        job = _job_in(guide, desk, row)
        desk.scores[row] = -math.inf
        if _is_candidate(shop, guide, floor, desk, row):
            describe_job(shop, guide, floor, desk.outlook, row, desk.jobs[row])
            score = _score(desk.job_numbers[row], weights, machine, machines + job, JOB_AT, JOB_SIZE)
            desk.scores[row] = score + weights[machines + job, PAIRS_AT + machine]
    picked = _pick(desk.scores, count, key, 0)
    if key != BEST and picked >= 0:
        for row in range(count):
            slope = desk.scores[row]
            if abs(slope) > _NEGLIGIBLE:
                own = machines + _job_in(guide, desk, row)
                _credit(desk.job_numbers[row], slope, trace, machine, own, JOB_AT, JOB_SIZE)
                trace[own, PAIRS_AT + machine] += slope
    return picked


@inner
def _pick_step(
    shop: Shop,
    guide: Guide,
    weights: np.ndarray,
    floor: Floor,
    desk: Desk,
    row: int,
    key: np.uint64,
    draw: int,
    trace: np.ndarray,
) -> int:
    machine, job, scores = floor.moment.asked, _job_in(guide, desk, row), desk.scores
    own = len(floor.machines) + job
    scores[RUN], scores[PM_FIRST], scores[WAIT] = 0.0, -math.inf, -math.inf
    if _pm_may_help(shop, guide, floor):
        describe_pm(shop, guide, floor, desk.outlook, row, desk.jobs[row], desk.pm[0])
        scores[PM_FIRST] = _score(desk.pm_numbers, weights, machine, own, PM_AT, PM_SIZE)
    if floor.jobs[job].status == READY and may_wait(floor, machine):
        describe_wait(shop, guide, floor, desk.outlook, row, desk.jobs[row], desk.wait[0])
        scores[WAIT] = _score(desk.wait_numbers, weights, machine, own, WAIT_AT, WAIT_SIZE)
    picked = _pick(scores, 3, key, draw)
    if key != BEST and abs(scores[PM_FIRST]) > _NEGLIGIBLE:
        _credit(desk.pm_numbers, scores[PM_FIRST], trace, machine, own, PM_AT, PM_SIZE)
    if key != BEST and abs(scores[WAIT]) > _NEGLIGIBLE:
        _credit(desk.wait_numbers, scores[WAIT], trace, machine, own, WAIT_AT, WAIT_SIZE)
    return picked


@inner
def _pm_may_help(shop: Shop, guide: Guide, floor: Floor) -> bool:
    machine = floor.moment.asked
    state, law = floor.machines[machine], shop.laws[machine]
    if state.maintained or not guide.lanes[machine].wears:
        return False
    return state.wear > 0.0 if law.ages else state.used != 0


@inner
def _pick(scores: np.ndarray, count: int, key: np.uint64, draw: int) -> int:
    """The best, or one drawn by the softmax. A draw leaves in `scores` the slopes of its log chance."""
    best, highest = -1, -math.inf
    for at in range(count):
        if scores[at] > highest:
            best, highest = at, scores[at]
    if key == BEST or best < 0:
        return best
    total = 0.0
    for at in range(count):
        scores[at] = math.exp(scores[at] - highest) if scores[at] > highest - 10.0 else 0.0
        total += scores[at]
    picked, rest = best, uniform(key, draw) * total
    for at in range(count):
        if 0.0 <= rest < scores[at]:
            picked = at
        rest -= scores[at]
        scores[at] *= -1.0 / total
    scores[picked] += 1.0
    return picked


@_vectorised
def _score(numbers: np.ndarray, weights: np.ndarray, machine: int, own: int, first: int, size: int) -> float:
    of_machine, of_job, score = weights[machine, first:], weights[own, first:], 0.0
    for at in range(size):
        score += numbers[at] * (of_machine[at] + of_job[at])
    return score


@_vectorised
def _credit(
    numbers: np.ndarray, slope: float, trace: np.ndarray, machine: int, own: int, first: int, size: int
) -> None:
    of_machine, of_job = trace[machine, first:], trace[own, first:]
    for at in range(size):
        of_machine[at] += slope * numbers[at]
        of_job[at] += slope * numbers[at]
