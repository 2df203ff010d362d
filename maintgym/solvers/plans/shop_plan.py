"""The best frozen plan of a small shop whose outcomes are finite, by branch and bound.

A draft gives each machine its first few steps. It is followed through every outcome, as far as a machine
that has run out of steps. No plan that begins so costs less than the best live policy does from there.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.base.errors import TooLargeError
from maintgym.engine.shop.batches import first_floor, launched
from maintgym.engine.shop.facts import Shop, has_finite_outcomes, is_certain
from maintgym.engine.shop.floor import READY, Floor, floor_at
from maintgym.engine.shop.plan_policy import Steps, planned_action, rewind
from maintgym.model.machine import is_hidden
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem
from maintgym.solvers.policies.shop.by_search import SearchPolicy
from maintgym.solvers.policies.shop.outcomes import outcomes_of
from maintgym.solvers.shared.budget import check_size, checkpoint
from maintgym.solvers.shared.method import Answer, Settings

Lanes = tuple[tuple[tuple[int, int], ...], ...]  # for each machine, its steps (job, pm)

_MOST_JOBS = 12  # where anything is left to chance
_TIE = 1e-11
_RUN_OUT, _FINISHED = -1, -2  # in place of an action


class _Draft(NamedTuple):
    lanes: Lanes
    growing: frozenset[int]  # the machines that may get more steps
    floors: Floor  # where it runs out, with the chances `masses`
    masses: np.ndarray
    cost: float  # expected, until there
    bound: float = -math.inf


def solve_shop_frozen(problem: Problem, settings: Settings) -> Answer:
    """The best plan; or at the deadline the best so far, with the live optimum as its bound.

    From `settings.origin`, the plan and its value include what has run.
    """
    _check_hope(problem, settings)
    live = SearchPolicy(problem)  # it sees a hidden condition, which only lowers the bound
    origin = first_floor(live.shop) if settings.origin is None else settings.origin
    floors = launched(live.shop, origin, np.uint64(0), 0, 1)
    growing = range(len(problem.machines)) if (floors.jobs["status"] <= READY).any() else ()
    empty = _Draft(_begun(floors), frozenset(growing), floors, np.ones(1), float(floors.moment["cost"][0]))
    root = _followed(live, empty, settings)
    drafts, best = [root], None
    try:
        while drafts:
            checkpoint(settings, "comparing plans", 0.0 if best is None else root.bound / (best.cost or 1.0))
            draft = drafts.pop()
            if best and draft.bound >= best.cost - _TIE * max(abs(best.cost), abs(empty.cost)):
                continue
            if not len(draft.masses):
                best = draft
                continue
            longer = [_followed(live, each, settings) for each in _longer(live.shop, draft)]
            drafts += sorted(longer, key=lambda each: float(f"{each.bound:.11e}"))[::-1]
    except TimeoutError:
        if best is None:
            raise
        drafts.append(root)
    assert best is not None
    plan = plan_from(problem, [([job for job, _ in lane], [pm for _, pm in lane]) for lane in best.lanes])
    return Answer(plan, best.cost, not drafts, root.bound)


def _begun(floors: Floor) -> Lanes:
    """The steps that have run or are running."""
    jobs = floors.jobs[0]
    order = np.lexsort((jobs["begins"], jobs["ends"]))  # an unknown end sorts last
    begun = [job for job in order.tolist() if jobs["status"][job] > READY]
    return tuple(
        tuple(
            (job, int(np.isfinite(jobs["pm_begins"][job])))
            for job in begun
            if jobs["machine"][job] == machine
        )
        for machine in range(floors.machines.shape[1])
    )


def _check_hope(problem: Problem, settings: Settings) -> None:
    origin = settings.origin
    if origin is not None and any(map(is_hidden, problem.machines)):
        raise TooLargeError("method 'exact' cannot go on from a hidden condition; use method 'best'")
    if not has_finite_outcomes(problem):
        raise TooLargeError(
            "method 'exact' proves no frozen plan for a shop whose durations have a density (random "
            "failures, `noise` or `repair_cv`), as a plan's value is then simulated; use method 'best'"
        )
    jobs = len(problem.jobs) if origin is None else int((origin.jobs["status"][0] <= READY).sum())
    if is_certain(problem):
        return
    if jobs > _MOST_JOBS:
        raise TooLargeError(
            f"method 'exact' proves a frozen plan for up to {_MOST_JOBS} jobs in a shop where conditions are "
            f"drawn, not {jobs}; use method 'best'"
        )
    check_size(0, 0.1 * 4.5 ** (jobs - 7), settings)


def _longer(shop: Shop, draft: _Draft) -> Iterator[_Draft]:
    """With one more step, or none ever again, for the machine that most often has run out."""
    machine = int(np.bincount(draft.floors.moment["asked"], draft.masses).argmax())
    lane, others = draft.lanes[machine], draft.growing - {machine}
    left = sorted(set(range(len(shop.jobs))) - {job for steps in draft.lanes for job, _ in steps})
    for pm in (0, 1) if lane or shop.laws[machine]["pm_first"] else (0,):
        for job in left:
            if shop.times[machine, job] > 0:
                lanes = (*draft.lanes[:machine], (*lane, (job, pm)), *draft.lanes[machine + 1 :])
                yield draft._replace(lanes=lanes, growing=draft.growing if len(left) > 1 else frozenset())
    if shop.times[list(others)][:, left].any(axis=0).all():
        yield draft._replace(growing=others)


def _followed(live: SearchPolicy, draft: _Draft, settings: Settings) -> _Draft:
    shop, floors, masses, cost = live.shop, draft.floors, draft.masses, draft.cost
    jobs, pms = np.array([step for lane in draft.lanes for step in lane], np.int64).reshape(-1, 2).T.copy()
    steps = Steps(jobs, pms, np.cumsum([0, *map(len, draft.lanes)]))
    is_growing = np.array([machine in draft.growing for machine in range(len(draft.lanes))])
    stopped = []
    while len(masses):
        actions = np.empty(len(masses), np.int64)
        _next_actions(shop, steps, is_growing, floors, steps.edges.copy(), actions)
        stops, goes = np.flatnonzero(actions == _RUN_OUT), np.flatnonzero(actions >= 0)
        stopped.append((floors.take(stops), masses[stops]))
        floors, rows, chances = outcomes_of(shop, floors.take(goes), actions[goes])
        masses = masses[goes][rows] * chances
        cost += float(masses @ floors.moment["cost"])
    parts, chances_there = zip(*stopped, strict=True)
    floors, masses = Floor(*map(np.concatenate, zip(*parts, strict=True))), np.concatenate(chances_there)
    bound = cost + float(masses @ live.solve(floors, settings)[0])
    return draft._replace(floors=floors, masses=masses, cost=cost, bound=bound)


@unmanaged
def _next_actions(
    shop: Shop, steps: Steps, is_growing: np.ndarray, floors: Floor, cursors: np.ndarray, actions: np.ndarray
) -> None:
    for row in range(len(actions)):
        floor, actions[row] = floor_at(floors, row), _FINISHED
        if floor.moment.jobs_left:
            rewind(steps, cursors)
            machine, action = floor.moment.asked, planned_action(shop, steps, floor, cursors)
            has_run_out = is_growing[machine] and cursors[machine] == steps.edges[machine + 1]
            actions[row] = _RUN_OUT if has_run_out else action
