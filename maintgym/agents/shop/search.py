"""The search for a good sketch of a window: dispatch by a rule, improve that, and keep the best of a few."""

import math

from maintgym.agents.shop.cycles import Wear
from maintgym.agents.shop.descent import descend
from maintgym.agents.shop.rebuilding import cost_of_queues, rebuild
from maintgym.agents.shop.sketch import POWER, ROWS, copy_plan, price_of, retime, total_cost
from maintgym.agents.shop.survey import Survey
from maintgym.agents.shop.window import SETUP_DREAD, Window, describe_task, urgency
from maintgym.base.compiled import inner
from maintgym.engine.shop.facts import Shop, setup_time
from maintgym.engine.shop.floor import IN_PM, NOBODY, RUNNING, Floor, MachineState
from maintgym.model.machine import Law

SWEEPS, REACH = 2, 2.0  # of a descent, and of its swaps in mean jobs
# Local search seldom changes which machine has which family, so the starts differ in that. One for each:
_DREADS = (SETUP_DREAD, 1.5, 25.0, 3.0)


@inner
def sketch_window(shop: Shop, survey: Survey, floor: Floor, window: Window) -> None:
    totals, rates, plan, least = window.totals, window.rates, window.plan, math.inf
    _set_rates(shop, survey, floor, window)
    is_open = totals.order_matters and totals.count > 2
    tries = min(totals.starts, 2) * totals.count if is_open else 0
    for start in range(totals.starts if is_open else 1):
        _dispatch(shop, survey, floor, window, _DREADS[start])
        if not start:
            _price_the_end(shop, window)
        for machine in range(len(plan)):
            retime(rates, plan, machine, 0)
        if totals.order_matters:
            descend(rates, plan, SWEEPS, REACH * totals.time)
            rebuild(rates, plan, window.trial, window.loose, start, tries)
            descend(rates, plan, SWEEPS, REACH * totals.time)
        if not start or cost_of_queues(plan) < least - rates.ending.least_gain:
            least = cost_of_queues(plan)
            copy_plan(plan, window.best)
    copy_plan(window.best, plan)
    _read_plan(shop, window)


@inner
def _set_rates(shop: Shop, survey: Survey, floor: Floor, window: Window) -> None:
    rates, count = window.rates, window.totals.count
    window.totals.order_matters = len(shop.laws) > 1 or window.totals.weight > 0.0 or len(shop.setups) > 0
    for row in range(count):
        job = window.rows[row].job
        if shop.jobs[job].release > floor.moment.now or shop.jobs[job].setup > 0.0:
            window.totals.order_matters = True
        describe_task(shop.jobs[job], floor.moment.now, window.totals.time, 1.0, rates.tasks[row])
        for before in range(count):
            rates.setups[before, row] = setup_time(shop, shop.jobs[window.rows[before].job].family, job)
        for machine in range(len(shop.laws)):
            time = shop.times[machine, job]
            rates.takes[machine, row] = time * window.lanes[machine].pace
            rates.upkeep[machine, row] = time * survey.wear[machine].upkeep if time else math.inf
            rates.setups[ROWS + machine, row] = setup_time(shop, floor.machines[machine].family, job)


@inner
def _arrears(law: Law, wear: Wear, state: MachineState, time: float) -> float:
    """The time that its present wear will cost a machine, beyond its long-run pace."""
    if state.maintained or state.phase == IN_PM:
        return 0.0
    if not law.ages:
        condition = int(state.wear)
        return wear.handicap[condition] + (
            0.0 if state.used else (law.slowdown[condition] - wear.pace) * time
        )
    age = state.wear + (state.length if state.phase == RUNNING else 0.0)
    return law.pm_time * (min(age / wear.cycle, 1.2) - 0.4)


@inner
def _dispatch(shop: Shop, survey: Survey, floor: Floor, window: Window, dread: float) -> None:
    """The first sketch: whichever machine comes free takes its most pressing job."""
    rows, lanes, plan, rates, now = window.rows, window.lanes, window.plan, window.rates, floor.moment.now
    for machine in range(len(lanes)):
        lane, queue = lanes[machine], plan[machine]
        arrears = _arrears(
            shop.laws[machine], survey.wear[machine], floor.machines[machine], window.totals.time
        )
        lane.is_open, lane.ends = True, lane.free + arrears
        queue.count, queue.rows[0], queue.ends[0], queue.costs[0] = 0, ROWS + machine, lane.ends, 0.0
    for row in range(window.totals.count):
        rows[row].home = NOBODY
    left = window.totals.count
    while left:
        machine = floor.moment.asked
        for other in range(len(lanes)):
            if lanes[other].is_open and (
                not lanes[machine].is_open or lanes[other].ends < lanes[machine].ends
            ):
                machine = other
        lane, queue, best, highest = lanes[machine], plan[machine], NOBODY, -1.0
        before = queue.rows[queue.count]
        family = shop.jobs[rows[before].job].family if queue.count else floor.machines[machine].family
        for row in range(window.totals.count):
            if rows[row].home == NOBODY and shop.times[machine, rows[row].job] > 0.0:
                index = urgency(shop, survey, window, machine, family, rows[row].job, now + lane.ends, dread)
                if best == NOBODY or index > highest:
                    best, highest = row, index
        lane.is_open = best != NOBODY
        if lane.is_open:
            queue.count += 1
            queue.rows[queue.count], rows[best].home, left = best, machine, left - 1
            lane.ends = max(lane.ends, rates.tasks[best].release)
            lane.ends += rates.setups[before, best] + rates.takes[machine, best]


@inner
def _price_the_end(shop: Shop, window: Window) -> None:
    totals, ending, machines, latest = window.totals, window.rates.ending, len(shop.laws), window.totals.time
    for machine in range(machines):
        latest = max(latest, window.lanes[machine].ends)
    ending.rate, ending.tail = totals.tail_price / machines, totals.tail_work / totals.rate
    horizon = latest + ending.tail
    ending.per_horizon = 1.0 / horizon
    ending.power_price = 2.0 * shop.terms.time_price * horizon / (POWER * machines)
    for machine in range(machines):
        retime(window.rates, window.plan, machine, 0)
    scale = abs(total_cost(window.rates, window.plan, shop.terms.time_price)) + totals.weight * totals.time
    ending.least_gain = 1e-6 * scale + 1e-300


@inner
def _read_plan(shop: Shop, window: Window) -> None:
    for machine in range(len(shop.laws)):
        lane, queue = window.lanes[machine], window.plan[machine]
        lane.ends, lane.work = queue.ends[queue.count], 0.0
        for place in range(1, queue.count + 1):
            row, task = window.rows[queue.rows[place]], window.rates.tasks[queue.rows[place]]
            row.home, row.place, row.ends = machine, place, queue.ends[place]
            row.begins = max(queue.ends[place - 1], task.release, 0.0)
            row.price = 0.5 * (
                price_of(task, row.ends - 0.3 * task.width) + price_of(task, row.ends + 0.3 * task.width)
            )
            lane.work += shop.times[machine, row.job]
