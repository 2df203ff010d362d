"""A frozen plan as a guide: when its next jobs would end if it were followed from the present state.

A machine's lane is the jobs that the plan gives it. Only a window of the plan's next jobs is looked at, so a
decision takes no longer in a long plan than in a short one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import inner
from maintgym.engine.shop.facts import Shop, setup_time, shop_of
from maintgym.engine.shop.floor import BROKEN, DONE, FREE, NOBODY, READY, Floor
from maintgym.evaluation.plan_exact import expected_steps
from maintgym.evaluation.schedule import Schedule, schedule_of
from maintgym.model.plan import Plan, sequences_of
from maintgym.model.problem import Problem

_WINDOW, _WINDOW_A_MACHINE = 24, 2
_LEAST_DRIFT = 0.03  # in mean jobs
_LOOK_SECONDS = 0.01

PLACE = np.dtype(
    [
        ("job", "i4"),
        ("home", "i4"),  # its machine
        ("pm", "f8"),
        ("work_after", "f8"),  # the time that the rest of its lane takes
        ("price_after", "f8"),  # of delaying the rest of its lane by a unit of time
        ("least_time", "f8"),  # on any machine
        ("density", "f8"),  # the logarithm of its weight for each unit of time, against the mean
    ]
)
LANE = np.dtype(
    [
        ("pace", "f8"),  # how much longer than nominal the machine's jobs take
        ("upkeep", "f8"),  # the price of its PMs and failures, for each unit of nominal time
        ("last", "i8"),  # the place of its last job
        ("wears", "i8"),  # whether a PM can ever help
    ]
)
SCALES = np.dtype(
    [
        *((name, "f8") for name in ("time", "setup", "price", "span")),
        ("drift", "f8"),  # how the squared uncertainty of an end grows with the time until then
    ]
)

JOB_AHEAD = np.dtype(
    [
        ("place", "i4"),
        ("depth", "i4"),  # how many waiting jobs are before it in its lane
        *((name, "f8") for name in ("begins", "takes", "cost", "price", "price_after")),
    ]
)
LANE_AHEAD = np.dtype(
    [
        ("first", "i4"),  # its first job in the window, as a row of `Projection.jobs`; or NOBODY
        ("family", "i4"),
        ("count", "i8"),
        *((name, "f8") for name in ("free", "ends", "work_after", "price")),
    ]
)
TOTALS_AHEAD = np.dtype(
    [
        ("done", "i8"),  # every job before this place is
        ("count", "i8"),  # of the jobs in the window
        ("looks", "i8"),  # how often it has been filled in
        *((name, "f8") for name in ("mean_end", "last_end")),
    ]
)


class Guide(NamedTuple):
    places: np.ndarray  # PLACE, in the order in which the jobs are expected to begin
    lanes: np.ndarray  # LANE [machine]
    scales: Any  # one record of SCALES: the typical sizes in this shop


class Projection(NamedTuple):
    """What `look_ahead` fills in."""

    totals: Any  # one record of TOTALS_AHEAD
    jobs: np.ndarray  # JOB_AHEAD, for the window
    lanes: np.ndarray  # LANE_AHEAD [machine]


def window_of(jobs: int, machines: int) -> int:
    return min(jobs, _WINDOW + _WINDOW_A_MACHINE * machines)


def empty_outlook(jobs: int, machines: int) -> Projection:
    rows = window_of(jobs, machines) + 1  # and the asked machine's next job, wherever that is
    return Projection(np.zeros(1, TOTALS_AHEAD)[0], np.zeros(rows, JOB_AHEAD), np.zeros(machines, LANE_AHEAD))


def guide_of(problem: Problem, plan: Plan, origin: Floor | None = None) -> Guide:
    shop, seen = shop_of(problem), schedule_of(problem, plan, 0, _LOOK_SECONDS, origin)
    places, lanes = np.zeros(len(shop.jobs), PLACE), np.zeros(len(shop.laws), LANE)
    begins, ends = np.nan_to_num(seen.begins), np.nan_to_num(seen.ends)
    prices = shop.jobs["holding"] + shop.jobs["late"] * np.nan_to_num(seen.late_chance)
    untried = np.ones(len(places), bool) if origin is None else _untried(origin)
    for machine, (jobs, pms) in enumerate(sequences_of(problem, plan)):
        places["home"][jobs], places["pm"][jobs] = machine, pms
        places["work_after"][jobs] = ends[jobs].max(initial=0.0) - ends[jobs]
        places["price_after"][jobs] = prices[jobs].sum() - np.cumsum(prices[jobs])
        begins[jobs] = np.maximum.accumulate(begins[jobs])
        if len(fresh := jobs[untried[jobs]]):
            taken = seen.ends[fresh] - seen.begins[fresh] - seen.setup[fresh]
            times, its_pms = shop.times[machine, fresh], pms[untried[jobs]]
            failures = expected_steps(shop.laws[machine], times, its_pms)[1].sum()
            upkeep = shop.terms["pm_price"] * its_pms.sum() + shop.terms["failure_price"] * failures
            lanes["pace"][machine], lanes["upkeep"][machine] = taken.sum() / times.sum(), upkeep / times.sum()
    unused = lanes["pace"] == 0  # and so presumably no better than the worst
    lanes["pace"][unused], lanes["upkeep"][unused] = lanes["pace"].max() or 1.0, lanes["upkeep"].max()
    lanes["wears"] = np.where(shop.laws["ages"], shop.laws["life"]["family"], shop.laws["branches"] > 1)
    _describe_jobs(shop, places)
    places = places[np.lexsort((ends, begins))]
    np.maximum.at(lanes["last"], places["home"], np.arange(len(places)))
    return Guide(places, lanes, _scales(shop, seen, 0.0 if origin is None else origin.moment["now"][0]))


def _untried(origin: Floor) -> np.ndarray:
    return (origin.jobs["status"][0] <= READY) & (origin.jobs["machine"][0] == NOBODY)


def _describe_jobs(shop: Shop, places: np.ndarray) -> None:
    places["job"] = np.arange(len(places))
    places["least_time"] = shop.times.min(axis=0, where=shop.times > 0, initial=np.inf)
    densities = (shop.jobs["holding"] + shop.jobs["late"]) / shop.jobs["time"]
    if densities.any():
        places["density"] = np.log(np.maximum(densities / densities.mean(), 0.02))


def _scales(shop: Shop, seen: Schedule, now: float) -> Any:
    setups = np.append(shop.jobs["setup"], shop.setups)
    scales = np.zeros(1, SCALES)[0]
    scales["time"], scales["span"] = shop.jobs["time"].mean(), seen.last_finish.mean()
    ahead = seen.ends > now
    drift = 1.5 * ((seen.ends_p90 - seen.ends)[ahead] ** 2).sum() / ((seen.ends[ahead] - now).sum() or 1.0)
    scales["drift"] = max(drift, _LEAST_DRIFT * scales["time"])
    scales["setup"] = setups[setups > 0].mean() if (setups > 0).any() else 1.0
    price = (shop.jobs["holding"] + shop.jobs["late"]).mean() + shop.terms["time_price"] / len(shop.laws)
    scales["price"] = price or 1.0
    return scales


@inner
def look_ahead(shop: Shop, guide: Guide, floor: Floor, outlook: Projection) -> None:
    totals = outlook.totals
    totals.looks += 1
    for machine in range(len(floor.machines)):
        lane = outlook.lanes[machine]
        lane.first, lane.family, lane.count = NOBODY, floor.machines[machine].family, 0
        lane.free = lane.ends = _free_at(shop, floor, machine)
        lane.work_after = lane.price = 0.0
    while floor.jobs[guide.places[totals.done].job].status == DONE:
        totals.done += 1
    _fill_window(shop, guide, floor, outlook)
    for row in range(totals.count - 1, -1, -1):
        ahead = outlook.jobs[row]
        lane = outlook.lanes[guide.places[ahead.place].home]
        ahead.price_after = lane.price
        lane.price += ahead.price
    totals.mean_end = totals.last_end = 0.0
    for machine in range(len(floor.machines)):
        lane = outlook.lanes[machine]
        lane.ends += lane.work_after
        totals.mean_end += lane.ends / len(floor.machines)
        totals.last_end = max(totals.last_end, lane.ends)


@inner
def _free_at(shop: Shop, floor: Floor, machine: int) -> float:
    state, now = floor.machines[machine], floor.moment.now
    if state.phase == FREE:
        return now
    if state.phase == BROKEN:
        return now + 1.5 * shop.laws[machine].repair_time + state.rest  # half a repair in the queue
    return max(state.since + state.length, now) + state.rest


@inner
def _fill_window(shop: Shop, guide: Guide, floor: Floor, outlook: Projection) -> None:
    totals, asked = outlook.totals, floor.moment.asked
    totals.count = 0
    for place in range(totals.done, len(guide.places)):
        is_full = totals.count >= len(outlook.jobs) - 1
        if is_full and (outlook.lanes[asked].first != NOBODY or place > guide.lanes[asked].last):
            return
        planned = guide.places[place]
        if floor.jobs[planned.job].status <= READY and (not is_full or planned.home == asked):
            _add_to_lane(shop, guide, floor, outlook, place)


@inner
def _add_to_lane(shop: Shop, guide: Guide, floor: Floor, outlook: Projection, place: int) -> None:
    planned, ahead = guide.places[place], outlook.jobs[outlook.totals.count]
    job, home = planned.job, planned.home
    lane, facts = outlook.lanes[home], shop.jobs[job]
    pm_time = planned.pm * shop.laws[home].pm_time
    if lane.first == NOBODY:
        lane.first = outlook.totals.count
        if floor.machines[home].maintained:
            pm_time = 0.0
    ahead.place, ahead.begins = place, max(lane.ends + pm_time, facts.release)
    ahead.takes = shop.times[home, job] * guide.lanes[home].pace
    lane.ends = ahead.begins + setup_time(shop, lane.family, job) + ahead.takes
    ahead.cost, ahead.price = cost_of_ending(facts, lane.ends, floor.moment.now, guide.scales.drift)
    lane.family, lane.work_after, lane.price = facts.family, planned.work_after, planned.price_after
    ahead.depth = lane.count
    lane.count += 1
    outlook.totals.count += 1


@inner
def cost_of_ending(job: Any, end: float, now: float, drift: float) -> tuple[float, float]:
    """Roughly what a job costs if it is expected to end then, and the slope of that."""
    cost, price = job.holding * end, job.holding
    if job.late > 0.0:
        # A smooth max(0, lateness). It stands for the mean of that, without an exponential.
        lateness, blur = end - job.due, math.sqrt(drift * (end - now))
        distance = math.sqrt(lateness * lateness + blur * blur)
        nearness = (blur / (distance + abs(lateness))) ** 2
        tail = 0.5 * nearness * blur / distance
        cost += job.late * (max(lateness, 0.0) + 0.25 * blur * nearness)
        price += job.late * (1.0 - tail if lateness > 0.0 else tail)
    return cost, price
