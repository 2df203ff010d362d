"""What the network reads: the asked machine's jobs, the other machines, and the shop as a whole.

Every feature is a pure number of about size 1 that describes only what is left. Times are in mean waiting
jobs and costs in `stakes.unit` or in PMs, so neither the clock nor the units of a problem matter. A regret
is how much dearer an option is estimated to be than the best one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.agents.shop.options import Options, empty_options, weigh_options
from maintgym.agents.shop.search import sketch_window
from maintgym.agents.shop.shortlist import SHORTLIST
from maintgym.agents.shop.survey import Survey
from maintgym.agents.shop.window import Window, empty_window, fill_window
from maintgym.base.compiled import inner, unmanaged
from maintgym.engine.shop.facts import Shop, setup_time
from maintgym.engine.shop.floor import BROKEN, FREE, IN_PM, IN_REPAIR, READY, RUNNING, Floor
from maintgym.model.hazard import hazard_between
from maintgym.model.laws.condition import stretch

NEIGHBOURS = 5  # the other machines that are read: those that come free first


def _features(names: str) -> tuple[str, ...]:
    return tuple(names.split())


JOB_FEATURES = _features(
    """ready run_regret pm_regret run_regret_near pm_regret_near run_regret_far pm_regret_far
    run_regret_in_pms pm_regret_in_pms pm_gain idle time log_time setup has_setup slowness weight
    density slack slack_far fluid_lateness begins planned_here planned_next next_elsewhere
    planned_lateness planned_price sooner_elsewhere only_here set_up_elsewhere family_share family_price
    of_horizon failures risk delay fill fitted even closing fitted_after_pm closing_after_pm pm_saving
    failures_after_pm rank longest shortest exposure"""
)
MACHINE_FEATURES = _features(
    """free_in asked_later holds_technician broken ripeness risk pace upkeep pm_time repair_time
    same_family ends ready_share maintained down_for ages"""
)
SHOP_FEATURES = _features(
    """may_maintain may_wait maintained used jobs few_jobs ready_share few_ready few_machines jobs_each
    tail_share time_price holding late price pm_price pm failure failure_price pm_time repair_time ages
    resumes retries wears ripeness age_in_lives cycle life spread cycles_left last_cycle handicap
    stretch fatigue noise technicians crew queue next_event next_release wait_regret wait_regret_near
    wait_regret_far pm_gain pm_gain_in_pms upkeep pace own_jobs own_end late_share best_fitted"""
)


class View(NamedTuple):
    """Room to describe a state in. Each table of features comes twice: by name, and as plain numbers."""

    window: Window
    options: Options
    counts: Any  # one record: the rows of `jobs` and `machines` in use, and the state's estimated cost
    job_numbers: np.ndarray  # [row]: the job that it describes
    neighbours: np.ndarray
    jobs: np.ndarray
    job_table: np.ndarray
    machines: np.ndarray
    machine_table: np.ndarray
    shop: np.ndarray
    shop_table: np.ndarray


def empty_view(shop: Shop, starts: int) -> View:
    tables = []
    for rows, features in ((SHORTLIST, JOB_FEATURES), (NEIGHBOURS, MACHINE_FEATURES), (1, SHOP_FEATURES)):
        named = np.zeros(rows, [(name, "f4") for name in features])
        tables += [named, named.view(np.float32).reshape(rows, -1)]
    counts = np.zeros(1, [("jobs", "i8"), ("machines", "i8"), ("cost", "f8"), ("cost_unit", "f8")])[0]
    numbers = np.zeros(SHORTLIST, np.int64), np.zeros(NEIGHBOURS, np.int64)
    return View(empty_window(shop, starts), empty_options(shop), counts, *numbers, *tables)


@unmanaged
def describe(shop: Shop, survey: Survey, floor: Floor, view: View) -> None:
    window, options = view.window, view.options
    fill_window(shop, survey, floor, window)
    sketch_window(shop, survey, floor, window)
    weigh_options(shop, survey, floor, window, options)
    best_run = best_pm = best_wear = math.inf
    view.counts.jobs = options.stakes.listed
    for place in range(view.counts.jobs):
        best_run = min(best_run, options.jobs[place, 0].cost)
        best_pm = min(best_pm, options.jobs[place, 1].cost)
        for pm in range(1 + options.stakes.may_maintain):
            best_wear = min(best_wear, options.jobs[place, pm].fitted)
    best = min(best_run, best_pm)
    for place in range(view.counts.jobs):
        row, out = options.shortlist[place], view.jobs[place]
        _describe_job(shop, survey, floor, view, place, out)
        _describe_rivals(shop, floor, window, row, out)
        _describe_options(options, place, best, best_wear, out)
        view.job_numbers[place] = window.rows[row].job
    _choose_neighbours(floor, view)
    for place in range(view.counts.machines):
        _describe_machine(shop, survey, floor, view, view.neighbours[place], view.machines[place])
    _describe_load(shop, survey, floor, view, view.shop[0])
    _describe_asked(shop, survey, floor, view, view.shop[0])
    _describe_best(view.options, best_run, best_pm, best_wear, view.shop[0])
    # Only training reads these, as the starting point of its critic.
    view.counts.cost = best + window.totals.other_cost - window.totals.tail_price * window.totals.horizon
    view.counts.cost += window.totals.tail_price * window.totals.tail_work / window.totals.rate
    view.counts.cost_unit = 0.3 * options.stakes.unit + options.stakes.pm


@inner
def _squashed(value: float) -> float:
    """About the value itself while that is small, and never beyond ±3."""
    value = min(max(value, -1e9), 1e9)
    return 3.0 * value / (3.0 + abs(value))


@inner
def _ratio(above: float, below: float) -> float:
    """Like the logarithm of the ratio while that is near 1, and between ±2."""
    return 2.0 * (above - below) / (above + below) if above + below > 0.0 else 0.0


@inner
def _describe_job(shop: Shop, survey: Survey, floor: Floor, view: View, place: int, out: Any) -> None:
    asked, now, totals = floor.moment.asked, floor.moment.now, view.window.totals
    planned, option = view.window.rows[view.options.shortlist[place]], view.options.jobs[place, 0]
    job, state, stakes = planned.job, floor.machines[asked], view.options.stakes
    facts, time, per_time = shop.jobs[job], shop.times[asked, job], 1.0 / totals.time
    setup, end = setup_time(shop, state.family, job), option.end
    out.ready = floor.jobs[job].status == READY
    out.idle = _squashed(3.0 * max(facts.release - now, 0.0) * per_time)
    out.time, out.log_time = _squashed(2.0 * (time * per_time - 1.0)), _ratio(time, totals.time)
    out.setup, out.has_setup = _squashed(4.0 * setup * per_time), setup > 0.0
    out.slowness = 3.0 * _ratio(time, survey.least_times[job])
    weight, has_due = facts.holding + facts.late, facts.late > 0.0
    out.weight = _ratio(weight, totals.weight)
    out.density = _ratio(weight * totals.time, totals.weight * (time + setup))
    slack = facts.due - now - end
    out.slack = _squashed(slack * per_time) if has_due else 0.0
    out.slack_far = _squashed(2.0 * slack / (totals.horizon + totals.time)) if has_due else 0.0
    out.fluid_lateness = _squashed(view.window.jobs[job].lateness * per_time) if has_due else 0.0
    out.planned_lateness = _squashed((now + planned.ends - facts.due) * per_time) if has_due else 0.0
    out.planned_price = _squashed(planned.price / totals.weight) if weight else 0.0
    out.begins, out.planned_here = _squashed(planned.begins * per_time), planned.home == asked
    out.planned_next = planned.place == 1 and planned.home == asked
    out.next_elsewhere = planned.place == 1 and planned.home != asked
    out.of_horizon = _squashed(2.0 * end / totals.horizon)
    out.failures = _squashed(3.0 * math.sqrt(option.failures))
    out.risk = _squashed(option.failures * stakes.failure / stakes.pm)
    out.exposure = _squashed(4.0 * option.delay * stakes.price / stakes.pm)
    out.delay = _squashed(3.0 * option.delay * per_time)
    out.fill = _squashed(3.0 * ((state.wear + time) / stakes.cycle - 1.0)) if shop.laws[asked].ages else 0.0


@inner
def _describe_rivals(shop: Shop, floor: Floor, window: Window, row: int, out: Any) -> None:
    """The other machines that could take this job, and the other jobs of its family."""
    asked, job = floor.moment.asked, window.rows[row].job
    facts, here, elsewhere = shop.jobs[job], 0.0, math.inf
    out.set_up_elsewhere = False
    for machine in range(len(shop.laws)):
        if shop.times[machine, job] > 0.0:
            lane, family = window.lanes[machine], floor.machines[machine].family
            end = max(lane.free, facts.release - floor.moment.now) + setup_time(shop, family, job)
            end += shop.times[machine, job] * lane.pace
            if machine == asked:
                here = end
            else:
                elsewhere = min(elsewhere, end)
                out.set_up_elsewhere = out.set_up_elsewhere > 0.0 or family == facts.family
    out.only_here = elsewhere == math.inf
    out.sooner_elsewhere = 0.0 if out.only_here else _squashed(2.0 * (here - elsewhere) / window.totals.time)
    kin, price, longer, shorter = 0.0, 0.0, 0, 0
    for other in range(window.totals.count):
        planned = window.rows[other]
        longer += shop.jobs[planned.job].time > facts.time
        shorter += shop.jobs[planned.job].time < facts.time
        if other != row and shop.jobs[planned.job].family == facts.family:
            kin += 1.0 if floor.jobs[planned.job].status == READY else 0.5
            price += (planned.price + 0.3 * shop.jobs[planned.job].late) / (
                window.totals.time + planned.begins
            )
    out.rank = 2.0 * (shorter - longer) / window.totals.count
    out.longest = not longer
    out.shortest = not shorter
    out.family_share = _squashed(0.7 * kin)
    out.family_price = _squashed(price * window.totals.time / window.totals.weight) if price else 0.0


@inner
def _describe_options(options: Options, place: int, best: float, best_wear: float, out: Any) -> None:
    stakes, run, pm = options.stakes, options.jobs[place, 0], options.jobs[place, 1]
    per_unit, per_pm = 1.0 / stakes.unit, 1.0 / stakes.pm
    regret = run.cost - best
    out.run_regret_near = _squashed(40.0 * regret * per_unit)
    out.run_regret = _squashed(8.0 * regret * per_unit)
    out.run_regret_far, out.run_regret_in_pms = _squashed(regret * per_unit), _squashed(5.0 * regret * per_pm)
    out.fitted = _squashed(8.0 * (run.fitted - best_wear) * per_pm)
    out.even = _squashed(8.0 * (run.even - best_wear) * per_pm)
    out.closing = _squashed(4.0 * (run.closing - best_wear) * per_pm)
    out.pm_regret_near = out.pm_regret = out.pm_regret_far = out.pm_regret_in_pms = out.pm_gain = 0.0
    out.fitted_after_pm = out.closing_after_pm = out.pm_saving = out.failures_after_pm = 0.0
    if stakes.may_maintain:
        regret = pm.cost - best
        out.pm_regret_near = _squashed(40.0 * regret * per_unit)
        out.pm_regret = _squashed(8.0 * regret * per_unit)
        out.pm_regret_far = _squashed(regret * per_unit)
        out.pm_regret_in_pms = _squashed(5.0 * regret * per_pm)
        out.pm_gain = _squashed(3.0 * (run.cost - pm.cost) * per_pm)
        out.fitted_after_pm = _squashed(8.0 * (pm.fitted - best_wear) * per_pm)
        out.closing_after_pm = _squashed(4.0 * (pm.closing - best_wear) * per_pm)
        out.pm_saving = _squashed(4.0 * (run.even - pm.even) * per_pm)
        out.failures_after_pm = _squashed(3.0 * math.sqrt(pm.failures))


@inner
def _choose_neighbours(floor: Floor, view: View) -> None:
    lanes, chosen, count = view.window.lanes, view.neighbours, 0
    for machine in range(len(lanes)):
        if machine != floor.moment.asked and (
            count < NEIGHBOURS or lanes[machine].free < lanes[chosen[count - 1]].free
        ):
            count = min(count + 1, NEIGHBOURS)
            place = count - 1
            while place > 0 and lanes[chosen[place - 1]].free > lanes[machine].free:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = machine
    view.counts.machines = count


@inner
def _describe_machine(shop: Shop, survey: Survey, floor: Floor, view: View, machine: int, out: Any) -> None:
    asked, window, stakes = floor.moment.asked, view.window, view.options.stakes
    state = floor.machines[machine]
    law = shop.laws[machine]
    wear = survey.wear[machine]
    lane = window.lanes[machine]
    per_time, work = 1.0 / window.totals.time, state.length if state.phase == RUNNING else 0.0
    out.free_in = _squashed(2.0 * lane.free * per_time)
    out.asked_later = state.phase == FREE and machine > asked
    out.holds_technician, out.broken = state.phase == IN_PM or state.phase == IN_REPAIR, state.phase == BROKEN
    out.down_for = out.free_in * out.holds_technician
    out.ages, out.maintained, out.ripeness, out.risk = law.ages, state.maintained, 0.0, 0.0
    if law.ages and not state.maintained:
        out.ripeness = _squashed(2.0 * (state.wear + work) / wear.cycle)
        if work > 0.0 and not state.safe:
            out.risk = _squashed(3.0 * math.sqrt(hazard_between(law.life, state.wear, work)))
    elif not law.ages and not state.maintained:
        out.ripeness = _squashed(3.0 * wear.handicap[int(state.wear)] * per_time)
    out.pace = 3.0 * _ratio(lane.pace, window.lanes[asked].pace)
    out.upkeep = _squashed(5.0 * (wear.upkeep - survey.wear[asked].upkeep) * window.totals.time / stakes.unit)
    out.pm_time = _squashed(3.0 * law.pm_time * per_time)
    out.repair_time = _squashed(law.repair_time * per_time)
    out.same_family = state.family == floor.machines[asked].family
    out.ends = _squashed((lane.ends - window.lanes[asked].ends) * per_time)
    out.ready_share = state.ready / window.totals.waiting


@inner
def _describe_load(shop: Shop, survey: Survey, floor: Floor, view: View, out: Any) -> None:
    moment, totals, stakes, machines = floor.moment, view.window.totals, view.options.stakes, len(shop.laws)
    state, per_time = floor.machines[moment.asked], 1.0 / totals.time
    out.jobs, out.few_jobs = _squashed(0.2 * totals.count), 2.0 / (1.0 + totals.waiting)
    out.ready_share, out.few_ready = state.ready / totals.waiting, 1.0 / (1.0 + state.ready)
    out.few_machines, out.jobs_each = 1.0 / machines, _squashed(0.4 * totals.waiting / machines)
    out.tail_share = 1.0 - totals.count / totals.waiting
    holding = late = late_now = 0.0
    for row in range(totals.count):
        planned = view.window.rows[row]
        holding += shop.jobs[planned.job].holding
        late += shop.jobs[planned.job].late
        late_now += planned.price - shop.jobs[planned.job].holding
    out.time_price, out.holding, out.late = shop.terms.time_price > 0.0, holding > 0.0, late > 0.0
    out.late_share = 2.0 * late_now / late if late else 0.0
    out.price = stakes.price * totals.time / stakes.unit
    out.pm_price = 3.0 * shop.terms.pm_price / stakes.unit
    out.technicians, out.crew = min(moment.technicians, 2), shop.terms.crew / machines
    queue, upkeep, ends = math.inf, 0.0, 0.0
    for machine in range(machines):
        other = floor.machines[machine]
        if other.phase == IN_PM or other.phase == IN_REPAIR:
            queue = min(queue, max(other.since + other.length - moment.now, 0.0))
        upkeep += survey.wear[machine].upkeep / machines
        ends += view.window.lanes[machine].ends / machines
    out.queue = _squashed(3.0 * queue * per_time) if moment.technicians <= 0 else 0.0
    out.upkeep = _squashed(8.0 * (survey.wear[moment.asked].upkeep - upkeep) * totals.time / stakes.unit)
    out.own_end = _squashed((view.window.lanes[moment.asked].ends - ends) * per_time)
    out.next_event, out.next_release = _squashed(3.0 * stakes.next_event * per_time), 0.0
    if moment.released < len(shop.jobs):
        release = shop.jobs[shop.jobs[moment.released].arrival].release
        out.next_release = 2.0 / (1.0 + 3.0 * max(release - moment.now, 0.0) * per_time)


@inner
def _describe_asked(shop: Shop, survey: Survey, floor: Floor, view: View, out: Any) -> None:
    asked, totals, stakes = floor.moment.asked, view.window.totals, view.options.stakes
    state = floor.machines[asked]
    law = shop.laws[asked]
    wear = survey.wear[asked]
    per_time = 1.0 / totals.time
    out.may_maintain, out.may_wait = stakes.may_maintain, stakes.may_wait
    out.maintained, out.used = state.maintained, state.used
    out.wears = True  # as in all training; an endless life or a single condition says otherwise
    out.ages, out.resumes, out.retries = law.ages, law.job_resumes, law.retry_can_fail
    out.pm, out.failure = _ratio(4.0 * stakes.pm, stakes.unit), _ratio(stakes.failure, 6.0 * stakes.pm)
    out.failure_price = _squashed(shop.terms.failure_price / stakes.unit) * law.ages
    out.pm_time = _squashed(3.0 * law.pm_time * per_time)
    out.repair_time = _squashed(law.repair_time * per_time)
    out.pace = 3.0 * _ratio(view.window.lanes[asked].pace * totals.rate, float(len(shop.laws)))
    out.own_jobs = 2.0 / (1.0 + stakes.jobs)
    out.fatigue, out.noise = _squashed(3.0 * law.fatigue), _squashed(4.0 * law.noise + law.repair_noise)
    out.stretch = _squashed(stretch(law, max(floor.moment.work_waiting, totals.time) / shop.terms.work) - 1.0)
    out.ripeness = out.age_in_lives = out.cycle = out.life = 0.0
    out.spread = out.cycles_left = out.last_cycle = 0.0
    out.handicap = 0.0 if law.ages else _squashed(3.0 * wear.handicap[int(state.wear)] * per_time)
    if law.ages:
        out.ripeness = _squashed(2.0 * state.wear / stakes.cycle)
        out.age_in_lives = _squashed(2.0 * state.wear / wear.life)
        out.cycle, out.life = _ratio(stakes.cycle, 2.5 * totals.time), _ratio(wear.life, 4.0 * totals.time)
        out.spread, cycles = _squashed(4.0 * wear.spread), (state.wear + stakes.work) / stakes.cycle
        out.cycles_left, out.last_cycle = _squashed(cycles), max(2.0 - cycles, 0.0)


@inner
def _describe_best(options: Options, best_run: float, best_pm: float, best_wear: float, out: Any) -> None:
    stakes, wait = options.stakes, options.wait
    regret = (wait.cost - min(best_run, best_pm)) / stakes.unit if stakes.may_wait else 0.0
    out.wait_regret_near, out.wait_regret = _squashed(40.0 * regret), _squashed(8.0 * regret)
    out.wait_regret_far = _squashed(regret)
    gain = best_run - best_pm if stakes.may_maintain else 0.0
    out.pm_gain, out.pm_gain_in_pms = _squashed(10.0 * gain / stakes.unit), _squashed(5.0 * gain / stakes.pm)
    out.best_fitted = _squashed(3.0 * (best_wear - wait.even) / stakes.pm)
