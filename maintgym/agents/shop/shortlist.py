"""The few jobs that would cost least to put first on the asked machine."""

import math
from typing import Any

import numpy as np

from maintgym.agents.shop.cycles import (
    Charges,
    even_cost,
    failures_in,
)
from maintgym.agents.shop.sketch import copy_plan, cost_of, retime, take_out, total_cost
from maintgym.agents.shop.survey import Survey
from maintgym.agents.shop.window import Window
from maintgym.base.compiled import inner
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import READY, Floor

SHORTLIST = 10  # jobs, of which the network chooses one


@inner
def sketch_without(window: Window, plan: np.ndarray, asked: int, row: int) -> None:
    """The asked machine is left set up for it."""
    copy_plan(window.plan, plan)
    home, place = window.rows[row].home, window.rows[row].place
    take_out(window.rates, plan[home], place, 1)
    retime(window.rates, plan, home, place - 1)
    plan[asked].rows[0] = row


@inner
def draw_up_shortlist(
    shop: Shop,
    survey: Survey,
    floor: Floor,
    window: Window,
    stakes: Any,
    listed: np.ndarray,
    promise: np.ndarray,
) -> None:
    """Rows in `listed`, and rough costs in `promise`. Jobs to come never crowd out all the ready ones."""
    asked, rates = floor.moment.asked, window.rates
    stakes.listed, to_come = 0, 0
    for row in range(window.totals.count):
        job, cost = window.rows[row].job, 0.0
        if shop.times[asked, job] == 0.0:
            continue
        if window.totals.count > SHORTLIST:
            sketch_without(window, window.trial, asked, row)
            end = max(rates.tasks[row].release, 0.0) + rates.setups[window.plan[asked].rows[0], row]
            window.trial[asked].ends[0] = end = end + rates.takes[asked, row]
            retime(rates, window.trial, asked, 0)
            cost = total_cost(rates, window.trial, shop.terms.time_price) + cost_of(rates.tasks[row], end)
            cost += rates.upkeep[asked, row] + _misfit(shop, survey, floor, stakes, shop.times[asked, job])
        if stakes.listed == SHORTLIST:
            place = SHORTLIST - 1
            is_the_only_ready = (
                to_come == SHORTLIST - 1 and floor.jobs[window.rows[listed[place]].job].status == READY
            )
            if floor.jobs[job].status != READY and is_the_only_ready:
                continue
            if cost >= promise[place] and (floor.jobs[job].status != READY or to_come < SHORTLIST):
                continue
            to_come -= floor.jobs[window.rows[listed[place]].job].status != READY
        stakes.listed = min(stakes.listed + 1, SHORTLIST)
        to_come += floor.jobs[job].status != READY
        place = stakes.listed - 1
        while place > 0 and promise[place - 1] > cost:
            listed[place], promise[place] = listed[place - 1], promise[place - 1]
            place -= 1
        listed[place], promise[place] = row, cost


@inner
def _misfit(shop: Shop, survey: Survey, floor: Floor, stakes: Any, time: float) -> float:
    """What the wear costs if a job of this time comes next, up to a constant."""
    asked, least = floor.moment.asked, math.inf
    wear, charges = survey.wear[asked], Charges(stakes.pm, stakes.failure)
    if not shop.laws[asked].ages:
        return 0.0
    for pm in range(1 + stakes.may_maintain):
        age = 0.0 if pm else floor.machines[asked].wear
        cost = pm * charges.pm + charges.failure * (failures_in(wear, age + time) - failures_in(wear, age))
        rest = max(stakes.work - time, 0.0)
        cost += even_cost(wear, charges, stakes.cycle, age + time, rest, stakes.jobs - 1)[0]
        least = min(least, cost - stakes.rate * (time + rest))
    return least
