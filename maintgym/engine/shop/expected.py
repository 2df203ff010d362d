"""Moving a shop on as if nothing failed by chance, and every condition stayed as it is."""

from maintgym.base.compiled import unmanaged
from maintgym.engine.shop.batches import NO_ACTION, move
from maintgym.engine.shop.events import DRAWN, act, legalised
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import BROKEN, FREE, NOBODY, Floor, floor_at
from maintgym.model.hazard import FIXED


@unmanaged
def move_as_expected(shop: Shop, floors: Floor, action: int) -> None:
    """In the first state of a batch."""
    floor = floor_at(floors, 0)
    if action != NO_ACTION:
        act(shop, floor, legalised(shop, floor, action), int(floor.machines[floor.moment.asked].wear))
    for machine in range(len(floor.machines)):
        state, law = floor.machines[machine], shop.laws[machine]
        is_certain = state.fails and law.life.family == FIXED
        if state.phase != FREE and state.phase != BROKEN and not is_certain:
            state.until, state.fails = max(state.since + state.length, floor.moment.now), False
    if action != NO_ACTION or floor.moment.asked == NOBODY:
        move(shop, floor, NO_ACTION, DRAWN)
