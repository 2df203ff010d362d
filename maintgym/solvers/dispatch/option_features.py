"""What the guided policy knows about each of its options. Every feature is a pure number of about size 1.

The tables give two weights for each feature, from which learning sets out. The first were learned on 25
simulated shops of all kinds together, and keep close to the plan. The second stray further from it.
"""

import math
from typing import Any

import numpy as np

from maintgym.base.compiled import inner
from maintgym.engine.shop.facts import Shop, setup_time
from maintgym.engine.shop.floor import FREE, IN_PM, IN_REPAIR, NOBODY, READY, Floor
from maintgym.solvers.dispatch.guide import Guide, Projection, cost_of_ending
from maintgym.solvers.dispatch.savings import cycle_savings, job_savings

# For taking a job next.
JOB_WEIGHTS = {
    "one": (0.0, 0.0),
    "own": (1.8, 3.0),  # the plan has it on this machine
    "own_next": (3.5, 4.5),
    "others_next": (-1.2, -0.5),
    "planned_in": (-0.6, -2.5),  # how long until the plan would begin it
    "gain": (1.9, 4.0),  # of moving it here and now, by the plan's prices of time
    "balance": (2.1, 0.3),  # how much earlier the later of the two lanes would end
    "overshoot": (2.0, -0.5),  # how far it would end after the mean lane
    "setup": (-0.4, -2.3),
    "set_up_elsewhere": (0.1, -1.0),  # it needs a set-up here, and none where the plan has it
    "unreleased": (0.2, -0.5),
    "idle": (-0.2, -3.0),  # until its release
    "density": (1.4, 0.7),
    "slack": (-1.1, -0.7),
    "urgency": (2.3, 1.5),  # its price of time, for each unit of its own
    "time": (-0.4, -0.3),
    "slowness": (0.2, -1.0),  # against its quickest machine
    "worth": (-0.7, -0.8),  # what a PM would save on it, against the PM's cost
    "worth_squared": (0.1, -0.2),
    "clock": (0.0, 0.0),
}
# For a PM before the job that was chosen, or waiting for a technician to do one.
PM_WEIGHTS = {
    "one": (-0.4, -0.3),
    "log_worth": (1.9, 2.5),
    "worth": (1.0, 1.2),
    "log_ripeness": (2.5, 2.0),  # its worth in the long run
    "planned": (3.3, 3.0),
    "planned_next": (1.3, 1.5),  # before the lane's next job, whichever was chosen
    "idle": (2.7, 1.8),  # the share of the PM that passes before the release
    "no_technician": (-1.5, -0.5),
    "queue": (-4.1, -4.0),  # the time until one is free
    "rivals": (-0.6, 0.0),  # the share of the machines that come free during the PM
    "last_job": (-1.6, -1.5),
    "price": (0.2, 0.0),  # of this machine's time
    "urgency": (-0.9, -1.5),
    "time": (0.7, -0.3),
    "spare": (-0.1, 0.4),  # how long before the last lane this one would end
    "clock": (0.1, -0.5),
}
# For leaving that job alone, and taking the lane's next one instead or else waiting.
WAIT_WEIGHTS = {
    "one": (-3.4, -5.0),
    "sooner_elsewhere": (0.7, 3.0),
    "foreign": (5.8, 5.0),  # the plan has it on another machine
    "loss": (5.8, 3.0),  # of moving it here
    "imbalance": (3.6, 1.0),
    "few_left": (-0.1, 0.2),
    "slack": (-1.0, -0.5),
    "setup": (-0.4, -1.2),
    "worth": (1.4, 0.0),
    "release_soon": (-1.0, -0.3),
    "others_free": (-0.2, -0.7),
    "clock": (1.0, 0.2),
}
JOB_FEATURES, PM_FEATURES, WAIT_FEATURES = (
    np.dtype([(name, "f8") for name in table]) for table in (JOB_WEIGHTS, PM_WEIGHTS, WAIT_WEIGHTS)
)
_LARGEST = 4.0
_LEAST_PRICE = 0.01  # of the typical one: no machine's time is quite free


@inner
def _squashed(value: float) -> float:
    """About the value itself while that is small, and never beyond ±_LARGEST."""
    return value * _LARGEST / (_LARGEST + abs(value))


@inner
def _toward_the_finish(shop: Shop, value: float) -> float:
    """A feature that means something only where the last finish counts."""
    return _squashed(value) if shop.terms.time_price > 0.0 else 0.0


@inner
def _price_of_time(shop: Shop, guide: Guide, outlook: Projection, machine: int) -> float:
    shared = shop.terms.time_price / len(shop.laws)
    return outlook.lanes[machine].price + shared + _LEAST_PRICE * guide.scales.price


@inner
def _worth(
    shop: Shop, guide: Guide, outlook: Projection, machine: int, savings: tuple[float, float]
) -> float:
    """A PM's savings against its cost."""
    price = _price_of_time(shop, guide, outlook, machine)
    saving = savings[0] * price + savings[1] * shop.terms.failure_price
    cost = shop.terms.pm_price + max(shop.laws[machine].pm_time, 1e-3 * guide.scales.time) * price
    return min(saving / cost, 1e6) if saving > 0.0 else 0.0


@inner
def _bounded_log(worth: float) -> float:
    return math.log(min(max(worth, 0.05), 50.0))


@inner
def describe_job(shop: Shop, guide: Guide, floor: Floor, outlook: Projection, row: int, out: Any) -> None:
    machine, now, scales, ahead = floor.moment.asked, floor.moment.now, guide.scales, outlook.jobs[row]
    planned, per_time = guide.places[ahead.place], 1.0 / scales.time
    job, is_own = planned.job, planned.home == machine
    facts, time, is_next = shop.jobs[job], shop.times[machine, job], outlook.lanes[planned.home].first == row
    is_unreleased = floor.jobs[job].status < READY
    idle = facts.release - now if is_unreleased else 0.0
    setup = setup_time(shop, floor.machines[machine].family, job)
    end = now + idle + setup + time * guide.lanes[machine].pace
    cost, price = cost_of_ending(facts, end, now, scales.drift)
    out.one, out.own, out.own_next, out.others_next = 1.0, is_own, is_own and is_next, is_next and not is_own
    out.planned_in = _squashed((ahead.begins - now) * per_time)
    out.gain = out.balance = 0.0
    if not (is_own and is_next):
        _describe_move(shop, guide, floor, outlook, row, end, cost, out)
    out.overshoot = _toward_the_finish(shop, max(end - outlook.totals.mean_end, 0.0) * per_time)
    out.setup = _squashed(setup / scales.setup)
    out.set_up_elsewhere = setup > 0.0 and floor.machines[planned.home].family == facts.family
    out.unreleased, out.idle = is_unreleased, _squashed(2.0 * idle * per_time)
    out.density = planned.density
    out.slack = _squashed(max(facts.due - end, 0.0) * per_time) if facts.late > 0.0 else _LARGEST
    out.urgency = _squashed(price * scales.time / (scales.price * (end - now)))
    out.time, out.slowness = _squashed(2.0 * time * per_time), _squashed(time / planned.least_time - 1.0)
    state, worth = floor.machines[machine], 0.0
    if guide.lanes[machine].wears and not state.maintained:
        worth = _worth(shop, guide, outlook, machine, job_savings(shop.laws[machine], state, time))
    out.worth = 2.0 * worth / (1.0 + worth)
    out.worth_squared, out.clock = out.worth * out.worth, _clock(guide, floor)


@inner
def _describe_move(
    shop: Shop, guide: Guide, floor: Floor, outlook: Projection, row: int, end: float, cost: float, out: Any
) -> None:
    """The job goes to the front of the asked machine's lane, where it has this end and cost."""
    machine, ahead, scales = floor.moment.asked, outlook.jobs[row], guide.scales
    planned, lane = guide.places[ahead.place], outlook.lanes[machine]
    added = end - floor.moment.now
    if lane.first != NOBODY:
        displaced = guide.places[outlook.jobs[lane.first].place].job
        added += setup_time(shop, shop.jobs[planned.job].family, displaced)
        added -= setup_time(shop, floor.machines[machine].family, displaced)
    gain = ahead.cost - cost + ahead.price_after * ahead.takes - lane.price * added
    if planned.home == machine:
        gain += ahead.price * added
        balance = ahead.takes - added
    else:
        gain += guide.lanes[planned.home].upkeep * shop.times[planned.home, planned.job]
        gain -= guide.lanes[machine].upkeep * shop.times[machine, planned.job]
        theirs = outlook.lanes[planned.home].ends
        balance = max(theirs, lane.ends) - max(theirs - ahead.takes, lane.ends + added)
    out.gain = _squashed(2.0 * gain / (scales.price * scales.time))
    out.balance = _toward_the_finish(shop, 2.0 * balance / scales.time)


@inner
def describe_pm(
    shop: Shop, guide: Guide, floor: Floor, outlook: Projection, row: int, chosen: Any, out: Any
) -> None:
    """`chosen` is the job's own features."""
    machine, now, scales = floor.moment.asked, floor.moment.now, guide.scales
    planned, lane = guide.places[outlook.jobs[row].place], outlook.lanes[machine]
    pm_time, worth = shop.laws[machine].pm_time, chosen.worth / (2.0 - chosen.worth)
    out.one, out.log_worth, out.worth = 1.0, _bounded_log(worth), chosen.worth
    time = shop.times[machine, planned.job]
    savings = cycle_savings(shop.laws[machine], floor.machines[machine], time, scales.time)
    out.log_ripeness = _bounded_log(_worth(shop, guide, outlook, machine, savings))
    out.planned = planned.pm * chosen.own
    out.planned_next = 0.0 if lane.first == NOBODY else guide.places[outlook.jobs[lane.first].place].pm
    idle = shop.jobs[planned.job].release - now
    out.idle = min(idle / pm_time, 1.0) if chosen.unreleased else 0.0
    queue, rivals = scales.span, 0
    for other in range(len(floor.machines)):
        state = floor.machines[other]
        if state.phase == IN_PM or state.phase == IN_REPAIR:
            queue = min(queue, max(state.since + state.length - now, 0.0))
        rivals += other != machine and outlook.lanes[other].free < now + 0.999 * pm_time
    out.no_technician = floor.moment.technicians <= 0
    out.queue = _squashed(2.0 * queue / scales.time) if out.no_technician else 0.0
    out.rivals = _squashed(rivals / shop.terms.crew)
    out.last_job = 1.0 / (lane.count + 1.0 - chosen.own + lane.work_after / scales.time)
    out.price = _squashed(_price_of_time(shop, guide, outlook, machine) / scales.price)
    out.urgency, out.time, out.clock = chosen.urgency, chosen.time - 1.0, chosen.clock
    out.spare = _toward_the_finish(shop, 2.0 * (outlook.totals.last_end - lane.ends) / scales.time)


@inner
def describe_wait(
    shop: Shop, guide: Guide, floor: Floor, outlook: Projection, row: int, chosen: Any, out: Any
) -> None:
    machine, moment, scales = floor.moment.asked, floor.moment, guide.scales
    job = guide.places[outlook.jobs[row].place].job
    here, elsewhere, others_free = 0.0, moment.now + 10.0 * scales.span, False
    for other in range(len(floor.machines)):
        if shop.times[other, job] > 0.0:
            state = floor.machines[other]
            end = outlook.lanes[other].free + setup_time(shop, state.family, job)
            end += shop.times[other, job] * guide.lanes[other].pace
            if other == machine:
                here = end
            else:
                elsewhere = min(elsewhere, end)
                others_free |= other > machine and state.phase == FREE
    out.one, out.sooner_elsewhere = 1.0, _squashed(2.0 * (here - elsewhere) / scales.time)
    out.foreign, out.loss, out.imbalance = 1.0 - chosen.own, -chosen.gain, -chosen.balance
    out.few_left = 1.0 / floor.machines[machine].waiting
    out.slack, out.setup, out.worth, out.clock = 0.5 * chosen.slack, chosen.setup, chosen.worth, chosen.clock
    out.others_free, out.release_soon = others_free, 0.0
    if moment.released < len(shop.jobs):
        soon = shop.jobs[shop.jobs[moment.released].arrival].release - moment.now
        out.release_soon = 1.0 / (1.0 + 4.0 * max(soon, 0.0) / scales.time)


@inner
def _clock(guide: Guide, floor: Floor) -> float:
    return min(2.0 * floor.moment.now / guide.scales.span, 3.0) - 1.0
