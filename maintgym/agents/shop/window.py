"""The waiting jobs that a decision looks at.

A window holds the most pressing jobs. The others, its tail, count only by their work and their price of time.
Times are from now.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.agents.shop.cycles import price_wear
from maintgym.agents.shop.rebuilding import MOST_LOOSE
from maintgym.agents.shop.sketch import QUEUE, ROWS, Rates, cost_of, empty_rates, price_of
from maintgym.agents.shop.survey import Survey
from maintgym.base.compiled import inner
from maintgym.engine.shop.facts import Shop, setup_time
from maintgym.engine.shop.floor import BROKEN, DONE, FREE, NOBODY, READY, Floor
from maintgym.model.laws.condition import stretch

SETUP_DREAD = 6.0  # what a set-up counts for in a dispatch rule, as one now is others to come
_SHARE_LATE = 0.35  # of the waiting jobs, typically
_FAR = 1e6  # mean jobs

ROW = np.dtype(
    [(name, "i4") for name in ("job", "home", "place")]  # its machine in the sketch, and its place there
    + [(name, "f8") for name in ("begins", "ends", "price")]
)
LANE = np.dtype([(name, "f8") for name in ("free", "pace", "ends", "work")] + [("is_open", "i8")])
TOTALS = np.dtype(
    [(name, "i8") for name in ("count", "waiting", "order_matters", "starts")]
    + [(name, "f8") for name in ("time", "weight", "rate", "horizon", "tail_work", "tail_price")]
    + [("other_cost", "f8")]  # roughly what the running jobs and the tail will cost
)
CANDIDATE = np.dtype([("index", "f8"), ("lateness", "f8"), ("cost", "f8"), ("price", "f8")])


class Window(NamedTuple):
    totals: Any  # one record of TOTALS. `time` and `weight` are means over the waiting jobs.
    rows: np.ndarray  # ROW
    lanes: np.ndarray  # LANE [machine]
    jobs: np.ndarray  # CANDIDATE [job]
    rates: Rates
    plan: np.ndarray  # QUEUE [machine]
    # Room for the search:
    best: np.ndarray
    trial: np.ndarray
    loose: np.ndarray


def empty_window(shop: Shop, starts: int) -> Window:
    """`starts` is the number of searches for a sketch."""
    totals = np.zeros(1, TOTALS)[0]
    totals["starts"] = starts
    machines, jobs = shop.times.shape
    tables = np.zeros(ROWS, ROW), np.zeros(machines, LANE), np.zeros(jobs, CANDIDATE)
    plan, best, trial = np.zeros((3, machines), QUEUE)
    return Window(
        totals, *tables, empty_rates(machines), plan, best, trial, np.zeros((MOST_LOOSE, 2), np.int64)
    )


@inner
def fill_window(shop: Shop, survey: Survey, floor: Floor, window: Window) -> None:
    _measure(shop, survey, floor, window)
    _flow(shop, survey, floor, window)
    _choose_rows(shop, floor, window)


@inner
def _measure(shop: Shop, survey: Survey, floor: Floor, window: Window) -> None:
    totals, moment, terms, work, weight = window.totals, floor.moment, shop.terms, 0.0, 0.0
    totals.waiting, totals.other_cost, totals.rate, price = 0, 0.0, 0.0, terms.time_price
    for job in range(len(shop.jobs)):
        if floor.jobs[job].status <= READY:
            totals.waiting += 1
            work += shop.jobs[job].time
            weight += shop.jobs[job].holding + shop.jobs[job].late
            price += 0.7 * shop.jobs[job].holding + _SHARE_LATE * shop.jobs[job].late
    totals.time, totals.weight = work / totals.waiting, weight / totals.waiting
    price /= min(len(shop.laws), totals.waiting)
    price += 1e-4 * (terms.pm_price + terms.failure_price) / totals.time
    share = min(0.6 * (work + totals.time) / terms.work, 1.0)  # when much of the rest is done
    for machine in range(len(shop.laws)):
        state, law, lane = floor.machines[machine], shop.laws[machine], window.lanes[machine]
        price_wear(law, terms, totals.time, price if price > 0.0 else 1.0, survey.wear[machine])
        lane.free = (
            0.0 if state.phase == FREE else max(state.since + state.length - moment.now, 0.0) + state.rest
        )
        if state.phase == BROKEN:
            lane.free += 1.5 * law.repair_time  # half a repair in the queue
        lane.pace = survey.wear[machine].pace * stretch(law, share)
        totals.rate += 1.0 / lane.pace
        work += lane.free / lane.pace
        if state.phase != FREE and state.job != NOBODY and READY < floor.jobs[state.job].status < DONE:
            facts = shop.jobs[state.job]
            lateness = max(moment.now + lane.free - facts.due, 0.0)
            totals.other_cost += facts.holding * lane.free + facts.late * lateness
    totals.horizon = work / totals.rate


@inner
def describe_task(facts: Any, now: float, time: float, blur: float, task: Any) -> None:
    """`blur` scales how uncertain an end near the due date is."""
    due = min(facts.due - now, _FAR * time)
    task.release = facts.release - now if facts.release > now else -math.inf
    task.holding = facts.holding
    task.late = facts.late
    task.width = blur * (0.6 * time + 0.24 * max(due, 0.0))
    task.onset, task.curve = due - 0.44 * task.width, 0.5 / task.width


@inner
def _flow(shop: Shop, survey: Survey, floor: Floor, window: Window) -> None:
    """All the waiting jobs as a fluid, by their due dates; and how pressing each is on the asked machine."""
    totals, now, asked, task = window.totals, floor.moment.now, floor.moment.asked, window.rates.tasks[0]
    ends = totals.horizon - totals.waiting * totals.time / totals.rate
    for job in survey.by_due:
        facts, candidate = shop.jobs[job], window.jobs[job]
        candidate.index = -1.0
        if floor.jobs[job].status <= READY:
            ends += facts.time / totals.rate
            end = max(ends, max(facts.release - now, 0.0) + facts.time)
            candidate.lateness = max(now + end - facts.due, -_FAR * totals.time)
            describe_task(facts, now, totals.time, 2.0, task)
            candidate.cost, candidate.price, candidate.index = cost_of(task, end), price_of(task, end), 0.0
            if totals.waiting > ROWS:
                candidate.index = urgency(
                    shop, survey, window, asked, floor.machines[asked].family, job, now, SETUP_DREAD
                )


@inner
def urgency(
    shop: Shop, survey: Survey, window: Window, machine: int, family: int, job: int, at: float, dread: float
) -> float:
    """Like the apparent tardiness cost with set-ups. If only the last finish counts, long jobs come first."""
    facts, time, mean = shop.jobs[job], shop.times[machine, job], window.totals.time
    if time == 0.0:
        return 0.0
    waste = dread * (setup_time(shop, family, job) + max(facts.release - at, 0.0))
    waste += time - survey.least_times[job]
    if window.totals.weight == 0.0:
        return (time + 2.0 * mean) / (mean + 3.0 * waste)
    slack = min(max(facts.due - max(at, facts.release) - time, 0.0) / (2.5 * mean), _FAR)
    return (facts.holding + facts.late / (1.0 + slack) ** 2 + 1e-9 * window.totals.weight) / (time + waste)


@inner
def _choose_rows(shop: Shop, floor: Floor, window: Window) -> None:
    """One place is kept for a job that can start now."""
    totals, rows, jobs = window.totals, window.rows, window.jobs
    totals.count, totals.tail_work, totals.tail_price = 0, 0.0, 0.0
    best_ready = NOBODY
    for job in range(len(shop.jobs)):
        if floor.jobs[job].status == READY and shop.times[floor.moment.asked, job] > 0.0:
            best_ready = (
                job if best_ready == NOBODY or jobs[job].index > jobs[best_ready].index else best_ready
            )
    if best_ready != NOBODY:
        jobs[best_ready].index = math.inf
    for job in range(len(shop.jobs)):
        index, left_out = jobs[job].index, job
        if index < 0.0:
            continue
        if totals.count < ROWS or index > jobs[rows[ROWS - 1].job].index:
            left_out = rows[ROWS - 1].job if totals.count == ROWS else NOBODY
            totals.count = min(totals.count + 1, ROWS)
            place = totals.count - 1
            while place > 0 and jobs[rows[place - 1].job].index < index:
                rows[place].job = rows[place - 1].job
                place -= 1
            rows[place].job = job
        if left_out != NOBODY:
            totals.tail_work += shop.jobs[left_out].time
            totals.tail_price += jobs[left_out].price
            totals.other_cost += jobs[left_out].cost
