"""An estimate of what the rest of the episode costs after each option of the asked machine.

It is the sum of a sketch's cost (`sketch`) and of what the machine's wear will cost (`cycles`).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.agents.shop.cycles import (
    CELLS_A_CYCLE,
    Charges,
    closing_cost,
    even_cost,
    failures_in,
    fitted_cost,
)
from maintgym.agents.shop.descent import descend, mend
from maintgym.agents.shop.rebuilding import rebuild
from maintgym.agents.shop.search import REACH, SWEEPS
from maintgym.agents.shop.shortlist import SHORTLIST, draw_up_shortlist, sketch_without
from maintgym.agents.shop.sketch import QUEUE, copy_plan, cost_of, retime, total_cost
from maintgym.agents.shop.stakes import STAKES, set_stakes
from maintgym.agents.shop.survey import Survey
from maintgym.agents.shop.window import Window
from maintgym.base.compiled import inner, unmanaged
from maintgym.engine.shop.facts import Shop, setup_time
from maintgym.engine.shop.floor import Floor
from maintgym.model.laws import expected_step
from maintgym.model.laws.condition import chance_of

_FEW = 8  # jobs, up to which each option's sketch is searched in full

OPTION = np.dtype(
    [
        ("end", "f8"),  # of its job
        ("arrears", "f8"),  # the time that the condition after it will lose
        ("failures", "f8"),  # expected of its first attempt
        ("delay", "f8"),  # by failures, or by a slow condition
        ("fitted", "f8"),  # what the wear costs from now on, if this cycle ends on a sum of waiting jobs,
        ("even", "f8"),  # if it may end anywhere,
        ("closing", "f8"),  # and if it ends after this job
        ("cost", "f8"),
    ]
)


class Options(NamedTuple):
    stakes: Any  # one record of STAKES
    shortlist: np.ndarray  # rows of the window
    promise: np.ndarray  # their first, rough costs
    jobs: np.ndarray  # OPTION [place on the shortlist, PM first]
    wait: Any  # one record of OPTION
    plan: np.ndarray  # room for each option's sketch


def empty_options(shop: Shop) -> Options:
    lists = np.zeros(SHORTLIST, np.int64), np.zeros(SHORTLIST), np.zeros((SHORTLIST, 2), OPTION)
    return Options(np.zeros(1, STAKES)[0], *lists, np.zeros(1, OPTION)[0], np.zeros(len(shop.laws), QUEUE))


@inner
def weigh_options(shop: Shop, survey: Survey, floor: Floor, window: Window, options: Options) -> None:
    asked, stakes = floor.moment.asked, options.stakes
    set_stakes(shop, survey, floor, window, stakes)
    draw_up_shortlist(shop, survey, floor, window, stakes, options.shortlist, options.promise)
    for place in range(stakes.listed):
        row = options.shortlist[place]
        sums = _sums_without(shop, window, asked, row, stakes.cycle)
        sketch_without(window, options.plan, asked, row)
        options.jobs[place, 1].cost = math.inf
        for pm in range(1 + stakes.may_maintain):
            option = options.jobs[place, pm]
            _begin_with(shop, survey, floor, window, stakes, window.rows[row].job, pm, sums, option)
            option.cost += cost_of(window.rates.tasks[row], option.end)
            option.cost += _searched(shop, window, options.plan, asked, option.end + option.arrears)
    _begin_by_waiting(shop, survey, floor, stakes, options.wait)
    if stakes.may_wait:
        copy_plan(window.plan, options.plan)
        free = stakes.next_event + options.wait.arrears
        options.wait.cost += _searched(shop, window, options.plan, asked, free)


@unmanaged
def _searched(shop: Shop, window: Window, plan: np.ndarray, asked: int, free: float) -> float:
    """The cost of the sketch, once it is adapted to the asked machine's coming free at this time."""
    plan[asked].ends[0] = free
    retime(window.rates, plan, asked, 0)
    totals = window.totals
    if totals.order_matters and totals.count > _FEW:
        mend(window.rates, plan, asked, REACH * totals.time)
    elif totals.order_matters:
        descend(window.rates, plan, SWEEPS, REACH * totals.time)
        rebuild(window.rates, plan, window.trial, window.loose, 0, totals.count if totals.count > 3 else 0)
    return total_cost(window.rates, plan, shop.terms.time_price)


@inner
def _sums_without(shop: Shop, window: Window, asked: int, left_out: int, cycle: float) -> np.uint64:
    """The totals of the sets of the window's other jobs, as bits."""
    sums = np.uint64(1)
    for row in range(window.totals.count if shop.laws[asked].ages else 0):
        cells = shop.times[asked, window.rows[row].job] * (CELLS_A_CYCLE / cycle) + 0.5
        if row != left_out and cells < 64.0:
            sums |= sums << np.uint64(cells)
    return sums


@inner
def _begin_with(
    shop: Shop,
    survey: Survey,
    floor: Floor,
    window: Window,
    stakes: Any,
    job: int,
    pm: int,
    sums: np.uint64,
    option: Any,
) -> None:
    """All of an option but the cost of its sketch."""
    asked = floor.moment.asked
    state, law, wear = floor.machines[asked], shop.laws[asked], survey.wear[asked]
    time, facts = shop.times[asked, job], shop.jobs[job]
    is_fresh = pm or state.maintained != 0
    share = max(floor.moment.work_waiting, facts.time) / shop.terms.work
    finishes, option.failures, takes = expected_step(
        law, state.wear, time, int(is_fresh), share, not state.used
    )
    takes += (1.0 - finishes) * time - is_fresh * law.pm_time
    option.delay = takes - time
    option.end = (
        max(pm * law.pm_time, facts.release - floor.moment.now) + setup_time(shop, state.family, job) + takes
    )
    option.fitted = option.even = option.closing = option.arrears = 0.0
    option.cost = money = pm * shop.terms.pm_price + option.failures * shop.terms.failure_price
    if not law.ages:
        for after in range(law.branches):
            chance = chance_of(law, int(state.wear), after, int(is_fresh), not state.used)
            option.arrears += chance * _handicap(wear, after, max(stakes.jobs - 1, 1))
        option.fitted = option.even = option.closing = option.arrears * stakes.price * (stakes.jobs > 1)
    else:
        _price_cycles(law, wear, stakes, (0.0 if pm else state.wear) + time, time, sums, option)
        option.cost += option.fitted
    # From here on, wear alone: with this job's own, and less what its work costs in the long run.
    own = (
        money
        - wear.upkeep * time
        + stakes.price * (pm * law.pm_time + takes - time * window.lanes[asked].pace)
    )
    option.fitted += own
    option.even += own
    option.closing += own


@inner
def _handicap(wear: Any, condition: int, jobs: int) -> float:
    return wear.handicap[condition] * jobs / (jobs + 0.7)


@inner
def _price_cycles(
    law: Any, wear: Any, stakes: Any, age: float, time: float, sums: np.uint64, option: Any
) -> None:
    """After a job that brings the machine to `age`, beyond the long-run rate."""
    charges, cycle = Charges(stakes.pm, stakes.failure), stakes.cycle
    work, jobs = max(stakes.work - time, 0.0), stakes.jobs - 1
    if jobs <= 0 or work <= 1e-9 * time:
        work = 0.0
    renewed, after_renewal = 0.0, 0.0
    if law.repair_renews:
        renewed = min(option.failures, 1.0)
        after_renewal = renewed * even_cost(wear, charges, cycle, time, work, jobs)[0]
        after_renewal += renewed * law.retry_can_fail * charges.failure * failures_in(wear, time)
    rest = after_renewal - stakes.rate * work
    option.even = rest + (1.0 - renewed) * even_cost(wear, charges, cycle, age, work, jobs)[0]
    option.fitted = rest + (1.0 - renewed) * fitted_cost(wear, charges, cycle, age, work, jobs, sums)
    option.closing = rest + (1.0 - renewed) * closing_cost(wear, charges, cycle, age, 0.0, work, jobs + 1)


@inner
def _begin_by_waiting(shop: Shop, survey: Survey, floor: Floor, stakes: Any, option: Any) -> None:
    asked = floor.moment.asked
    state, law, wear = floor.machines[asked], shop.laws[asked], survey.wear[asked]
    option.cost = option.even = option.arrears = 0.0
    if not law.ages and not state.maintained:
        option.arrears = _handicap(wear, int(state.wear), max(stakes.jobs, 1))
        option.even = option.arrears * stakes.price
        if not state.used:
            option.arrears += (law.slowdown[int(state.wear)] - wear.pace) * stakes.work / max(stakes.jobs, 1)
    elif law.ages:
        charges = Charges(stakes.pm, stakes.failure)
        option.even = even_cost(wear, charges, stakes.cycle, state.wear, stakes.work, stakes.jobs)[0]
        option.cost = option.even = option.even - stakes.rate * stakes.work
