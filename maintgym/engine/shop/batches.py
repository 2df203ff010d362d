"""The engine's steps, for a batch of states at once."""

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.base.randomness import subkey
from maintgym.engine.shop.durations import redraw
from maintgym.engine.shop.events import DRAWN, act, advance, is_legal, legalised, send_technicians
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import NOBODY, Floor, clear, copy_floor, empty_floors, floor_at, recount
from maintgym.model.laws.condition import chance_of

NO_ACTION = -1


def first_floor(shop: Shop) -> Floor:
    """A batch of one: the state at time 0, before any machine is asked."""
    floors = empty_floors(1, len(shop.laws), len(shop.jobs))
    _clear_first(shop, floors)
    return floors


def launched(shop: Shop, origin: Floor, key: np.uint64, first_run: int, runs: int) -> Floor:
    """Copies of a batch's first state, each with the luck of its run, at their first decisions."""
    floors = empty_floors(runs, *shop.times.shape)
    _launch(shop, origin, key, first_run, floors)
    return floors


def legal_actions(shop: Shop, floors: Floor) -> np.ndarray:
    """bool [state, action]."""
    masks = np.zeros((len(floors.moment), len(shop.jobs) + 2), bool)
    _fill_masks(shop, floors, masks)
    return masks


@unmanaged
def move(shop: Shop, floor: Floor, action: int, condition: int) -> None:
    """`act` and `advance`, compiled once for the callers whose speed lies elsewhere."""
    if action != NO_ACTION:
        act(shop, floor, action, condition)
    advance(shop, floor)


@unmanaged
def move_rows(shop: Shop, floors: Floor, rows: np.ndarray, actions: np.ndarray) -> None:
    """Take an action in each of these states, made legal if it is not."""
    for at in range(len(rows)):
        floor = floor_at(floors, rows[at])
        move(shop, floor, legalised(shop, floor, actions[at]), DRAWN)


@unmanaged
def settle(shop: Shop, floors: Floor) -> None:
    """Make the first state, which was written from outside, one that the engine can go on from."""
    floor = floor_at(floors, 0)
    recount(shop, floor)
    send_technicians(shop, floor)
    redraw(shop, floor, np.uint64(0))


@unmanaged
def act_now(shop: Shop, floors: Floor, action: int) -> None:
    """Act in the first state, without going on in time. A job runs in its likeliest condition."""
    floor = floor_at(floors, 0)
    state, law, condition, most = floor.machines[floor.moment.asked], shop.laws[floor.moment.asked], 0, 0.0
    for each in range(0 if law.ages else law.branches):
        chance = chance_of(law, int(state.wear), each, state.maintained, not state.used)
        if chance > most:
            condition, most = each, chance
    act(shop, floor, action, condition)


@unmanaged
def _clear_first(shop: Shop, floors: Floor) -> None:
    clear(shop, floor_at(floors, 0))


@unmanaged
def _launch(shop: Shop, origin: Floor, key: np.uint64, first_run: int, floors: Floor) -> None:
    for row in range(len(floors.moment)):
        copy_floor(origin, 0, floors, row)
        floor = floor_at(floors, row)
        redraw(shop, floor, subkey(key, first_run + row))
        if floor.moment.asked == NOBODY:
            move(shop, floor, NO_ACTION, DRAWN)


@unmanaged
def _fill_masks(shop: Shop, floors: Floor, masks: np.ndarray) -> None:
    for row in range(len(masks)):
        floor = floor_at(floors, row)
        if floor.moment.jobs_left:
            for action in range(masks.shape[1]):
                masks[row, action] = is_legal(shop, floor, action)
