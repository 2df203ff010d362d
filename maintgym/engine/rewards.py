"""What a step on one machine costs, under each choice of `reward`. Call these before the state moves on.

sampled   what happened; an episode's costs sum to its objective.
expected  the mean of that, given the observation and the action.
shaped    the expected cost plus the expected change of a potential, over a constant of the problem.

The potential is a plain estimate of the cost to come, and 0 at the end (Ng, Harada and Russell, 1999). So
all three rank a problem's policies alike.
"""

import numpy as np

from maintgym.base.compiled import lean, unmanaged
from maintgym.engine.episodes import SHAPED
from maintgym.engine.observation import EARLY, HOLDING, LATE, OPEN, heaviest
from maintgym.engine.paper_episodes import Episode, Setup
from maintgym.engine.step import Outcome, Rates, Tally, Task, after_step
from maintgym.model.laws import branch
from maintgym.model.laws.condition import stretch
from maintgym.model.machine import Law
from maintgym.model.objectives import Prices, due_cost, running_cost


@lean
def sampled_cost(
    setup: Setup, episode: Episode, table: np.ndarray, job: int, task: Task, outcome: Outcome
) -> float:
    moment = episode.moment
    holding = _open_sum(table, HOLDING) if setup.layout.weight else 0.0
    rates = (
        Rates(holding, table[EARLY, job], table[LATE, job])
        if setup.layout.early
        else Rates(holding, 0.0, 0.0)
    )
    before = Tally(moment.wear, moment.clock, 0.0, 0.0, 0.0)
    cost = after_step(_prices(setup, moment.due), before, task, rates, outcome).cost
    return cost + (setup.waiting_cost if episode.attempts == 0 else 0.0)


@unmanaged
def expected_cost(
    setup: Setup, law: Law, episode: Episode, table: np.ndarray, belief: np.ndarray, job: int, pm: int
) -> float:
    """The `expected` or `shaped` cost. What was sampled counts only where it straddles the due date."""
    finished, duration = episode.finished, episode.duration
    moment, time, shaped = episode.moment, table[OPEN, job], setup.reward == SHAPED
    share, first = moment.share, episode.jobs_left == table.shape[1]
    finishes = failures = mean = mean_if_finished = wear_cost = 0.0
    for known in range(max(len(belief), 1)):
        wear, weight = (float(known), belief[known]) if len(belief) else (moment.wear, 1.0)
        for index in range(law.branches):
            chance, after, ends, its_failures, its_duration = branch(law, wear, time, pm, share, first, index)
            chance *= weight
            failures += chance * its_failures
            mean += chance * its_duration
            if ends:
                finishes += chance
                mean_if_finished += chance * its_duration
            if shaped and not law.ages and chance > 0.0:
                work_after = moment.work_left - time
                wear_cost += chance * _slowed(law, after, work_after, moment.work, episode.jobs_left - 1)
        if shaped and not law.ages:
            wear_cost -= weight * _slowed(law, wear, moment.work_left, moment.work, episode.jobs_left)
    holding = _open_sum(table, HOLDING) if setup.layout.weight else 0.0
    cost = running_cost(_prices(setup, moment.due), holding, pm, failures, mean, finishes * time)

    ahead = moment.due - moment.clock
    if setup.layout.early and finishes > 0.0:
        usual, early = mean_if_finished / finishes, table[EARLY, job]
        late = 0.0 if shaped else table[LATE, job]
        cost += finishes * due_cost(ahead, early, late, usual)
        if finished:
            cost += (early + late) * _past_the_kink(ahead, usual, duration)
    if not shaped:
        return cost + (setup.waiting_cost if episode.attempts == 0 else 0.0)

    if setup.layout.early:  # tardiness is charged as it builds up, to all unfinished jobs
        overdue = max(mean - ahead, 0.0) + _past_the_kink(ahead, mean, duration) - max(-ahead, 0.0)
        cost += _open_sum(table, LATE) * overdue
    cost += setup.time_price * (wear_cost - finishes * time) + setup.work_price * finishes * time
    rate = setup.time_price
    if setup.layout.weight or setup.layout.early:
        cost -= finishes * _least_waiting(table, job)
        rate += heaviest(setup.layout, table)
    scale = rate / moment.per_unit + setup.pm_price + setup.failure_price
    return cost / scale if scale > 0.0 else 0.0


@lean
def _prices(setup: Setup, due: float) -> Prices:
    return Prices(setup.time_price, setup.pm_price, setup.failure_price, setup.work_price, due)


@lean
def _open_sum(table: np.ndarray, line: int) -> float:
    total = 0.0
    for job in range(table.shape[1]):
        weight = table[line, job]
        total += weight if table[OPEN, job] > 0.0 else 0.0
    return total


@lean
def _past_the_kink(kink: float, mean: float, sampled: float) -> float:
    """How far max(x - kink, 0) lies above its tangent at `mean`, at x = `sampled`.

    Added to the function of the mean, it estimates the mean of the function without bias.
    """
    return abs(sampled - kink) if (sampled < kink) != (mean < kink) else 0.0


@lean
def _least_waiting(table: np.ndarray, job: int) -> float:
    """Of each two unfinished jobs one waits for the other: the cheaper wait, over the pairs with this job."""
    weight, time, total = table[HOLDING, job] + table[LATE, job], table[OPEN, job], 0.0
    for other in range(table.shape[1]):
        total += min(weight * table[OPEN, other], (table[HOLDING, other] + table[LATE, other]) * time)
    return total


@lean
def _slowed(law: Law, condition: float, work_left: float, work: float, jobs: int) -> float:
    """Roughly how much longer than nominal these jobs will take, if they are of equal length.

    The next runs with or without a PM, whichever is quicker; the others as if the machine were at its best.
    """
    if jobs == 0 or work_left <= 0.0:
        return 0.0
    time, share = work_left / jobs, work_left / work
    kept = maintained = best = 0.0
    for after in range(law.branches):
        kept += law.transitions[0, int(condition), after] * law.slowdown[after]
        maintained += law.transitions[1, int(condition), after] * law.slowdown[after]
        best += law.transitions[0, 0, after] * law.slowdown[after]
    length = time * stretch(law, share)
    total = min(length * kept, law.pm_time + length * maintained)
    for later in range(1, jobs):
        total += best * time * stretch(law, share * later / jobs)
    return total - work_left
