"""What is at stake for the asked machine: the price of its time, of a PM and of a failure."""

import math
from typing import Any

import numpy as np

from maintgym.agents.shop.cycles import (
    Charges,
    best_cycle,
)
from maintgym.agents.shop.survey import Survey
from maintgym.agents.shop.window import Window
from maintgym.base.compiled import inner
from maintgym.engine.shop.events import may_maintain, may_wait
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import FREE, Floor

_LEAST_PRICE = 0.03  # of a mean job's: no machine's time is quite free

STAKES = np.dtype(
    [
        ("listed", "i8"),  # how many jobs are on the shortlist
        ("may_maintain", "i8"),
        ("may_wait", "i8"),
        ("jobs", "i8"),  # that are this machine's share
        ("work", "f8"),
        ("price", "f8"),  # of this machine's time
        ("unit", "f8"),  # of cost: a mean job's time, and a PM's price
        ("pm", "f8"),  # with its time
        ("failure", "f8"),
        ("cycle", "f8"),  # the best work between PMs in the long run,
        ("rate", "f8"),  # at which a unit of work costs this much in wear
        ("next_event", "f8"),
    ]
)


@inner
def pm_may_help(shop: Shop, survey: Survey, floor: Floor) -> bool:
    machine = floor.moment.asked
    if not (survey.wear[machine].pm_helps and may_maintain(shop, floor, machine)):
        return False
    return floor.machines[machine].wear > 0.0 or not shop.laws[machine].ages


@inner
def set_stakes(shop: Shop, survey: Survey, floor: Floor, window: Window, stakes: Any) -> None:
    asked, totals, terms = floor.moment.asked, window.totals, shop.terms
    law, wear, lane = shop.laws[asked], survey.wear[asked], window.lanes[asked]
    stakes.may_maintain, stakes.may_wait = pm_may_help(shop, survey, floor), may_wait(floor, asked)
    share, price = 1.0 / (lane.pace * totals.rate), terms.time_price + totals.tail_price
    for row in range(totals.count):
        price += window.rows[row].price
    least = _LEAST_PRICE * totals.weight + 1e-4 * (terms.pm_price + terms.failure_price) / totals.time
    stakes.price = price * share + least if price + least > 0.0 else 1.0
    stakes.work = lane.work + totals.tail_work * share
    stakes.jobs = window.plan[asked].count + math.ceil((totals.waiting - totals.count) * share)
    stakes.unit = (stakes.price + 0.5 * totals.weight) * totals.time + terms.pm_price
    stakes.pm = terms.pm_price + stakes.price * max(law.pm_time, 0.002 * totals.time)
    stakes.failure = terms.failure_price + stakes.price * wear.loss
    stakes.cycle, stakes.rate = wear.cycle, 0.0
    if law.ages:
        stakes.cycle = max(best_cycle(wear, Charges(stakes.pm, stakes.failure)), 0.8 * totals.time)
        stakes.rate = wear.upkeep + stakes.price * (wear.pace - 1.0)
    stakes.next_event = _next_event(shop, floor, window)


@inner
def _next_event(shop: Shop, floor: Floor, window: Window) -> float:
    """When a machine that waits is asked again. If nothing else is under way, that is after another's job."""
    moment, soonest = floor.moment, math.inf
    if moment.released < len(shop.jobs):
        soonest = shop.jobs[shop.jobs[moment.released].arrival].release - moment.now
    for machine in range(len(shop.laws)):
        if floor.machines[machine].phase != FREE:
            soonest = min(soonest, window.lanes[machine].free)
    return soonest if soonest < math.inf else window.totals.time
