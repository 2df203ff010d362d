"""Ruin and recreate (Christiaens and Vanden Berghe, 2020), which takes a sketch out of its local optimum.

Its random numbers are always the same, so a state always gets the same sketch.
"""

import math

import numpy as np

from maintgym.agents.shop.descent import put_in_best
from maintgym.agents.shop.sketch import Rates, copy_plan, retime, take_out
from maintgym.base.compiled import inner, unmanaged
from maintgym.base.randomness import uniform

_QUEUES, _LONGEST_STRING = 3, 3
MOST_LOOSE = _QUEUES * _LONGEST_STRING
_DRAWS = 32  # in a try, at most


@unmanaged
def rebuild(
    rates: Rates, plan: np.ndarray, trial: np.ndarray, loose: np.ndarray, series: int, tries: int
) -> None:
    """`trial` is room for a plan, and `loose` for the (row, machine) of each job that is taken out.

    Each `series` has other random numbers.
    """
    least = cost_of_queues(plan)
    for number in range(series * tries, (series + 1) * tries):
        copy_plan(plan, trial)
        left = _ruin(rates, trial, loose, number * _DRAWS)
        while left and cost_of_queues(trial) < least:
            next_one = _below(left, number * _DRAWS + _DRAWS - left)
            rates.held[0], home = loose[next_one, 0], loose[next_one, 1]
            left -= 1
            loose[next_one, 0], loose[next_one, 1] = loose[left, 0], loose[left, 1]
            put_in_best(rates, trial, 1, math.inf, home, 0)
        if not left and cost_of_queues(trial) < least - rates.ending.least_gain:
            copy_plan(trial, plan)
            least = cost_of_queues(plan)


@inner
def _ruin(rates: Rates, plan: np.ndarray, loose: np.ndarray, draw: int) -> int:
    """Take strings of jobs that run at about the same time out of a few queues. Returns how many jobs."""
    count, at = 0, math.nan
    for string in range(_QUEUES):
        machine = _below(len(plan), draw + 3 * string)
        queue = plan[machine]
        if not queue.count:
            continue
        length, place = min(1 + _below(_LONGEST_STRING, draw + 3 * string + 1), queue.count), 1
        if math.isnan(at):  # early ones more often, as only the first step is taken
            place += int(queue.count * uniform(np.uint64(0), draw + 2) ** 1.5)
            at = queue.ends[place - 1]
        while queue.ends[place] <= at and place < queue.count:
            place += 1
        place = max(min(place - _below(length, draw + 10 + string), queue.count + 1 - length), 1)
        take_out(rates, queue, place, length)
        retime(rates, plan, machine, place - 1)
        for step in range(length):
            loose[count, 0], loose[count, 1] = rates.held[step], machine
            count += 1
    return count


@inner
def _below(limit: int, draw: int) -> int:
    return int(limit * uniform(np.uint64(0), draw))


@inner
def cost_of_queues(plan: np.ndarray) -> float:
    cost = 0.0
    for machine in range(len(plan)):
        cost += plan[machine].cost
    return cost
