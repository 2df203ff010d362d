"""A sketch of the future: the window's jobs in a queue on each machine, and what that would cost.

Nothing fails in it. Machines run at their long-run pace instead, and due dates are blurred.
Times are from now.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import inner, unmanaged

ROWS = 32
POWER = 12  # of the norm of the machines' ends, which stands in for the last finish

TASK = np.dtype([(name, "f8") for name in ("release", "holding", "late", "onset", "width", "curve")])
ENDING = np.dtype([(name, "f8") for name in ("rate", "power_price", "tail", "per_horizon", "least_gain")])
# Places count from 1. Place 0 holds what the machine is set up for, and when it comes free.
QUEUE = np.dtype(
    [
        ("count", "i8"),
        ("cost", "f8"),
        ("ends", "f8", ROWS + 1),
        ("costs", "f8", ROWS + 1),
        ("rows", "u4", ROWS + 2),
    ]
)
Queue = Any  # one record of QUEUE


class Rates(NamedTuple):
    """What each row of the window takes and costs."""

    tasks: np.ndarray  # TASK [row]
    takes: np.ndarray  # [machine, row]
    upkeep: np.ndarray  # [machine, row]; inf where it cannot run
    setups: np.ndarray  # [the row before, or ROWS + machine; row]
    ending: Any  # one record of ENDING
    held: np.ndarray  # room for the rows that a move has taken out


def empty_rates(machines: int) -> Rates:
    takes, upkeep, setups = (np.zeros((rows, ROWS)) for rows in (machines, machines, ROWS + machines))
    return Rates(
        np.zeros(ROWS, TASK), takes, upkeep, setups, np.zeros(1, ENDING)[0], np.zeros(ROWS, np.uint32)
    )


@inner
def cost_of(task: Any, end: float) -> float:
    """Lateness sets in along a parabola, as its mean does when the end is uncertain."""
    over = max(end - task.onset, 0.0)
    bent = min(over, task.width)
    return task.holding * end + task.late * (bent * bent * task.curve + over - bent)


@inner
def price_of(task: Any, end: float) -> float:
    """The slope of `cost_of`."""
    return task.holding + task.late * min(max(end - task.onset, 0.0) / task.width, 1.0)


@inner
def powered(ending: Any, end: float) -> float:
    return (max(end + ending.tail, 0.0) * ending.per_horizon) ** POWER


@inner
def _ending_cost(ending: Any, end: float) -> float:
    return ending.rate * end + (ending.power_price * powered(ending, end) if ending.power_price else 0.0)


@inner
def _step(rates: Rates, machine: int, before: int, row: int, free: float) -> tuple[float, float]:
    """When this row ends, and what it costs."""
    end = max(free, rates.tasks[row].release) + (rates.setups[before, row] + rates.takes[machine, row])
    return end, cost_of(rates.tasks[row], end) + rates.upkeep[machine, row]


@unmanaged
def retime(rates: Rates, plan: np.ndarray, machine: int, kept: int) -> None:
    """After a change behind the first `kept` jobs of a queue."""
    queue = plan[machine]
    end, cost = queue.ends[kept], queue.costs[kept]
    for place in range(kept + 1, queue.count + 1):
        end, more = _step(rates, machine, queue.rows[place - 1], queue.rows[place], end)
        cost += more
        queue.ends[place], queue.costs[place] = end, cost
    queue.cost = cost + _ending_cost(rates.ending, end)


@inner
def spliced(
    rates: Rates, plan: np.ndarray, machine: int, kept: int, held: int, donor: int, first: int, bound: float
) -> float:
    """The cost of a machine's first `kept` jobs, then so many of the `held`, then `donor`'s from `first` on.

    It is inf as soon as it is sure to reach the bound.
    """
    queue, rest = plan[machine], plan[donor]
    before, end, cost = queue.rows[kept], queue.ends[kept], queue.costs[kept]
    for place in range(np.uint64(held)):
        end, more = _step(rates, machine, before, rates.held[place], end)
        before, cost = rates.held[place], cost + more
    for place in range(np.uint64(first), np.uint64(rest.count + 1)):
        end, more = _step(rates, machine, before, rest.rows[place], end)
        before, cost = rest.rows[place], cost + more
        is_later = donor == machine and end >= rest.ends[place]
        if cost + (rest.cost - rest.costs[place] if is_later else 0.0) >= bound:
            return math.inf
    return cost + _ending_cost(rates.ending, end)


@inner
def take_out(rates: Rates, queue: Queue, place: int, count: int) -> None:
    """Hold so many rows, from this place on."""
    queue.count -= count
    for step in range(count):
        rates.held[step] = queue.rows[place + step]
    for later in range(place, queue.count + 1):
        queue.rows[later] = queue.rows[later + count]


@inner
def put_in(rates: Rates, queue: Queue, place: int, count: int) -> None:
    for later in range(queue.count, place - 1, -1):
        queue.rows[later + count] = queue.rows[later]
    for step in range(count):
        queue.rows[place + step] = rates.held[step]
    queue.count += count


@unmanaged
def copy_plan(source: np.ndarray, target: np.ndarray) -> None:
    for machine in range(len(source)):
        old, new = source[machine], target[machine]
        new.count, new.cost = old.count, old.cost
        for place in range(old.count + 1):
            new.rows[place] = old.rows[place]
            new.ends[place] = old.ends[place]
            new.costs[place] = old.costs[place]


@unmanaged
def total_cost(rates: Rates, plan: np.ndarray, time_price: float) -> float:
    ending, cost, powers = rates.ending, 0.0, 0.0
    for machine in range(len(plan)):
        queue = plan[machine]
        cost += queue.costs[queue.count] + ending.rate * queue.ends[queue.count]
        powers += powered(ending, queue.ends[queue.count]) if time_price else 0.0
    return cost + (time_price * powers ** (1.0 / POWER) / ending.per_horizon if time_price else 0.0)
