"""The shop's `expected` and `shaped` rewards. Both rank a problem's policies as the sampled cost does.

expected  The cost, less surprises whose mean is 0. A failure's price is charged by its chance, as the work
          begins. What a job's condition is likely to cost is taken back, and its mean is charged.
shaped    That, plus the change of a potential (Ng, Harada and Russell, 1999), over a constant of the problem.
          The potential is what the jobs would still cost if none waited for another.
"""

from maintgym.base.compiled import inner
from maintgym.engine.shop.facts import Shop, setup_time
from maintgym.engine.shop.floor import DONE, FREE, READY, Floor
from maintgym.model.laws.condition import chance_of, stretch


@inner
def cost_without_surprise_failures(shop: Shop, floor: Floor) -> float:
    moment = floor.moment
    return moment.cost + shop.terms.failure_price * (moment.risk - moment.failures)


@inner
def mean_cost_of_length(shop: Shop, floor: Floor, job: int) -> float:
    """The mean of `cost_of_length` over the conditions in which the asked machine may run this job."""
    moment, machine = floor.moment, floor.moment.asked
    state, law = floor.machines[machine], shop.laws[machine]
    share = max(moment.work_waiting, shop.jobs[job].time) / shop.terms.work
    since, usual = (
        moment.now + setup_time(shop, state.family, job),
        shop.times[machine, job] * stretch(law, share),
    )
    mean = 0.0
    for condition in range(law.branches):
        chance = chance_of(law, int(state.wear), condition, state.maintained, not state.used)
        mean += chance * cost_of_length(shop, floor, job, since, usual * law.slowdown[condition])
    return mean


@inner
def cost_of_length(shop: Shop, floor: Floor, job: int, since: float, length: float) -> float:
    """Roughly what it costs that a job which begins at `since` takes this long."""
    facts = shop.jobs[job]
    others = (shop.terms.time_price + floor.moment.holding - facts.holding) / len(floor.machines)
    return (facts.holding + others) * length + facts.late * max(since + length - facts.due, 0.0)


@inner
def potential(shop: Shop, floor: Floor) -> float:
    now, total, work = floor.moment.now, 0.0, 0.0
    for job in range(len(shop.jobs)):
        facts, progress = shop.jobs[job], floor.jobs[job]
        if progress.status == DONE:
            continue
        if progress.status <= READY:
            ends = max(now, facts.release) + facts.time
            work += facts.time
        else:
            state = floor.machines[progress.machine]
            ends = max(state.since + state.length, now) + state.rest
        total += facts.holding * (ends - now) + facts.late * max(ends - facts.due, 0.0)
    for machine in range(len(floor.machines)):
        state = floor.machines[machine]
        if state.phase != FREE and floor.moment.jobs_left:
            work += max(state.since + state.length - now, 0.0) + state.rest
    return total + shop.terms.time_price * work / len(floor.machines)
