"""Depth-first search for the least expected cost of a shop whose outcomes are finite.

    V(state) = min over actions of  Σ chance × (cost until the next decision + V(next state))

The engine makes the moves. A state is searched with a limit: if its value is lower it is found, and else
only a lower bound that reaches the limit. An outcome's limit is the value at which its action, with the
other outcomes at their bounds, would cost as much as the best action so far. The stack is an array, so that
the search can stop at any step and go on later.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.engine.shop.batches import NO_ACTION, move
from maintgym.engine.shop.durations import redraw
from maintgym.engine.shop.events import DRAWN, is_legal, pm_action, wait_action
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import NOBODY, READY, Floor, copy_floor, empty_floors, floor_at, recount
from maintgym.model.laws.condition import chance_of
from maintgym.solvers.policies.shop.fingerprint import OUTLOOK, look_ahead
from maintgym.solvers.policies.shop.kinds import Kinds
from maintgym.solvers.policies.shop.memo import UNSOLVED, slot_of
from maintgym.solvers.policies.shop.wear_free_bound import WearFreeTables, least_cost

_TIE = 1e-12  # of the costs that are compared
_IDLE = -1

_CURSOR = np.dtype(
    [
        ("row", "i8"),  # the state of the batch that is being solved
        ("depth", "i8"),  # of the frame at the top; _IDLE between states
        ("entries", "i8"),  # in the memo
        ("work", "f8"),  # still allowed before a pause, in about nanoseconds
        ("tick", "f8"),
        ("cost_unit", "f8"),  # against which a cost near 0 is rounding
    ]
)
_FRAME = np.dtype(
    [
        ("limit", "f8"),
        ("best", "f8"),
        ("best_action", "i8"),
        ("refuted", "f8"),  # the least bound of the actions that were given up
        ("action", "i8"),  # being searched, or NO_ACTION
        ("outcome", "i8"),
    ]
)
# `value` is the next state's, and a lower bound until it is solved.
_OUTCOME = np.dtype([("chance", "f8"), ("cost", "f8"), ("value", "f8"), ("is_solved", "i8")])


class Stack(NamedTuple):
    cursor: Any  # _CURSOR
    floors: Floor  # [depth]
    outlooks: np.ndarray  # OUTLOOK [depth]
    frames: np.ndarray  # _FRAME [depth]
    totals: np.ndarray  # [depth, action]: a lower bound; inf once the action needs no more search
    outcomes: np.ndarray  # _OUTCOME [depth, action, condition]
    free: np.ndarray  # scratch, by machine


class DepthFirstSearch(NamedTuple):
    shop: Shop
    kinds: Kinds
    relaxation: WearFreeTables
    memo: np.ndarray
    stack: Stack


def stack_shape(shop: Shop, kinds: Kinds) -> tuple[int, int, int]:
    """A machine fails at most once for each job that it finishes, and once from its starting age."""
    machines, jobs = len(shop.laws), int(kinds.counts.sum())
    events = 6 * (jobs + machines)  # releases, attempts, repairs and PMs
    conditions = int(np.where(shop.laws["ages"], 1, shop.laws["branches"]).max())
    return events * machines + 2, len(shop.jobs) + 2, conditions


def new_stack(shop: Shop, kinds: Kinds) -> Stack:
    shape, cursor = stack_shape(shop, kinds), np.zeros(1, _CURSOR)[0]
    span = shop.times[shop.times > 0].min() * len(shop.jobs) + shop.jobs["release"].max()
    cursor["depth"], cursor["tick"] = _IDLE, 1e-12 * span
    cursor["cost_unit"] = span * (shop.terms["time_price"] + kinds.weights.sum())
    return Stack(
        cursor,
        empty_floors(shape[0], *shop.times.shape),
        np.zeros(shape[0], OUTLOOK),
        np.zeros(shape[0], _FRAME),
        np.zeros(shape[:2]),
        np.zeros(shape, _OUTCOME),
        np.zeros(len(shop.laws)),
    )


def rewind(stack: Stack) -> None:
    """Forget the batch in hand. What the memo has learnt stays true."""
    stack.cursor["row"], stack.cursor["depth"] = 0, _IDLE


@unmanaged
def solve_rows(
    search: DepthFirstSearch, floors: Floor, values: np.ndarray, actions: np.ndarray, room: int
) -> bool:
    """Find each state's cost to come and best action. False if work or room ran out first: call it again."""
    shop, stack, cursor = search.shop, search.stack, search.stack.cursor
    while cursor.row < len(values):
        if cursor.work < 0.0 or cursor.entries >= room:
            return False
        root = floor_at(stack.floors, 0)
        if cursor.depth == _IDLE:
            copy_floor(floors, cursor.row, stack.floors, 0)
            _prepare(shop, root)
            cursor.depth = 0
            value, action = _enter(search, math.inf)
        else:
            value, action = _step(search)
        if math.isnan(value):
            continue
        cursor.depth -= 1
        if cursor.depth == _IDLE:
            values[cursor.row], actions[cursor.row] = (
                root.moment.cost + value,
                _as_played(search, root, action),
            )
            cursor.row += 1
        else:
            _learn(stack, value, action != UNSOLVED)
    return True


@inner
def _prepare(shop: Shop, floor: Floor) -> None:
    """Work the future out from what has been seen, and go on to the first decision."""
    recount(shop, floor)
    redraw(shop, floor, np.uint64(0))
    floor.moment.cost = 0.0
    if floor.moment.asked == NOBODY:
        move(shop, floor, NO_ACTION, DRAWN)


@inner
def _as_played(search: DepthFirstSearch, floor: Floor, action: int) -> int:
    """The memo may name another job of the same kind."""
    if 0 <= action < pm_action(search.shop):
        return _first_of_kind(search.kinds, floor, action)
    return action


@inner
def _first_of_kind(kinds: Kinds, floor: Floor, job: int) -> int:
    for twin in range(len(floor.jobs)):
        if kinds.of_job[twin] == kinds.of_job[job] and floor.jobs[twin].status == READY:
            return twin
    return job


@unmanaged
def _recall(search: DepthFirstSearch, depth: int) -> tuple[float, int]:
    """What the memo or else the relaxation says of the state at this depth, as (value, action)."""
    shop, stack = search.shop, search.stack
    floor, outlook = floor_at(stack.floors, depth), stack.outlooks[depth]
    stack.cursor.work -= 200.0
    if not floor.moment.jobs_left:
        return 0.0, wait_action(shop)
    look_ahead(shop, search.kinds, floor, stack.cursor.tick, outlook, stack.free)
    entry = search.memo[slot_of(search.memo, outlook.code, outlook.check)]
    if entry.code != 0:
        return max(entry.value + outlook.offset, 0.0), entry.action
    least, work = least_cost(search.relaxation, search.kinds, floor, outlook.open_key, stack.free)
    stack.cursor.work -= work
    if search.relaxation.by_last:
        return shop.terms.time_price * (max(least, outlook.last_end) - floor.moment.now), UNSOLVED
    return max(least + outlook.committed - floor.moment.holding * floor.moment.now, 0.0), UNSOLVED


@unmanaged
def _enter(search: DepthFirstSearch, limit: float) -> tuple[float, int]:
    """Begin on the state at the top. Its (value, action) if no search is needed, else NaN."""
    shop, stack, depth = search.shop, search.stack, search.stack.cursor.depth
    value, best_action = _recall(search, depth)
    if best_action != UNSOLVED or value >= limit:
        return value, best_action
    floor, frame = floor_at(stack.floors, depth), stack.frames[depth]
    frame.limit, frame.best, frame.refuted = limit, math.inf, math.inf
    frame.best_action, frame.action = UNSOLVED, NO_ACTION
    state, law = floor.machines[floor.moment.asked], shop.laws[floor.moment.asked]
    for action in range(stack.totals.shape[1]):
        stack.totals[depth, action] = math.inf
        if not is_legal(shop, floor, action) or _as_played(search, floor, action) != action:
            continue
        total, draws = 0.0, action < pm_action(shop) and not law.ages
        for condition in range(stack.outcomes.shape[2]):
            outcome = stack.outcomes[depth, action, condition]
            outcome.chance = 1.0 if condition == 0 else 0.0
            if draws and condition < law.branches:
                outcome.chance = chance_of(law, int(state.wear), condition, state.maintained, not state.used)
            if outcome.chance > 0.0:
                outcome.cost = _play(shop, stack, depth, action, condition)
                outcome.value, next_action = _recall(search, depth + 1)
                outcome.is_solved = next_action != UNSOLVED
                total += outcome.chance * (outcome.cost + outcome.value)
        stack.totals[depth, action] = total
    return math.nan, UNSOLVED


@inner
def _play(shop: Shop, stack: Stack, depth: int, action: int, condition: int) -> float:
    """Put the state that follows one place up the stack, and return the cost of getting there."""
    copy_floor(stack.floors, depth, stack.floors, depth + 1)
    floor = floor_at(stack.floors, depth + 1)
    floor.moment.cost = 0.0
    move(shop, floor, action, condition)
    return floor.moment.cost


@inner
def _step(search: DepthFirstSearch) -> tuple[float, int]:
    """Enter the next outcome of the state at the top, with `_enter`'s result. Or close that state."""
    stack, depth = search.stack, search.stack.cursor.depth
    frame, totals = stack.frames[depth], stack.totals[depth]
    while True:
        if frame.action == NO_ACTION:
            frame.action = _place_of_least(totals)
        action, total = frame.action, totals[frame.action]
        if total == math.inf:
            return _close(search)
        limit = _limit_for(search.shop, frame, action, stack.cursor.cost_unit)
        frame.outcome = _likeliest_unsolved(stack.outcomes[depth, action])
        if total < limit and frame.outcome >= 0:
            outcome = stack.outcomes[depth, action, frame.outcome]
            _play(search.shop, stack, depth, action, frame.outcome)
            stack.cursor.depth += 1
            return _enter(search, outcome.value + (limit - total) / outcome.chance)
        if total < limit:
            frame.best, frame.best_action = total, action
        else:
            frame.refuted = min(frame.refuted, total)
        totals[action], frame.action = math.inf, NO_ACTION


@inner
def _limit_for(shop: Shop, frame: Any, action: int, cost_unit: float) -> float:
    """What an action must stay below. A tie goes to a job, and then to waiting, so that no PM is idle."""
    if frame.best_action == UNSOLVED:
        return frame.limit
    tie = _TIE * max(frame.best, cost_unit)
    is_preferred = action != pm_action(shop) and (
        frame.best_action == pm_action(shop) or action < pm_action(shop) <= frame.best_action
    )
    return frame.best + tie if is_preferred else frame.best - tie


@inner
def _place_of_least(totals: np.ndarray) -> int:
    least = 0
    for action in range(1, len(totals)):
        if totals[action] < totals[least]:
            least = action
    return least


@inner
def _likeliest_unsolved(outcomes: np.ndarray) -> int:
    chosen, chance = -1, 0.0
    for condition in range(len(outcomes)):
        if not outcomes[condition].is_solved and outcomes[condition].chance > chance:
            chosen, chance = condition, outcomes[condition].chance
    return chosen


@inner
def _learn(stack: Stack, value: float, is_solved: bool) -> None:
    """Take in the result of the outcome that the frame at the top was searching."""
    depth = stack.cursor.depth
    frame = stack.frames[depth]
    outcomes, total = stack.outcomes[depth, frame.action], 0.0
    outcomes[frame.outcome].value, outcomes[frame.outcome].is_solved = value, is_solved
    for condition in range(len(outcomes)):
        if outcomes[condition].chance > 0.0:
            total += outcomes[condition].chance * (outcomes[condition].cost + outcomes[condition].value)
    stack.totals[depth, frame.action] = total
    if not is_solved:  # it reached its limit, and so the action reaches its own, whatever the rounding
        frame.refuted = min(frame.refuted, total)
        stack.totals[depth, frame.action], frame.action = math.inf, NO_ACTION


@inner
def _close(search: DepthFirstSearch) -> tuple[float, int]:
    stack, depth = search.stack, search.stack.cursor.depth
    frame, outlook = stack.frames[depth], stack.outlooks[depth]
    value = frame.refuted if frame.best_action == UNSOLVED else frame.best
    entry = search.memo[slot_of(search.memo, outlook.code, outlook.check)]
    stack.cursor.entries += entry.code == 0
    entry.code, entry.check = outlook.code, outlook.check
    entry.value, entry.action = value - outlook.offset, frame.best_action
    return value, frame.best_action
