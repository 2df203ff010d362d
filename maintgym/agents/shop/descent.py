"""Local search on a sketch: move a job or a run of one family, swap two jobs, or swap two queues' rests."""

import numpy as np

from maintgym.agents.shop.sketch import Queue, Rates, cost_of, put_in, retime, spliced, take_out
from maintgym.base.compiled import inner, unmanaged

_LONGEST_RUN = 6


@unmanaged
def descend(rates: Rates, plan: np.ndarray, sweeps: int, reach: float) -> None:
    """Swaps are tried between places whose times are within `reach`."""
    for _ in range(sweeps):
        improved = False
        for machine in range(len(plan)):
            for place in range(plan[machine].count, 0, -1):
                improved |= _move(rates, plan, machine, place, 1)
        for machine in range(len(plan)):
            improved |= _move_runs(rates, plan, machine)
        for machine in range(len(plan)):
            for other in range(machine + 1, len(plan)):
                improved |= _swap(rates, plan, machine, other, plan[machine].count, reach)
        if not improved:
            return


@unmanaged
def mend(rates: Rates, plan: np.ndarray, machine: int, reach: float) -> None:
    """The same, for the front of one queue."""
    for other in range(len(plan)):
        if other != machine:
            _swap(rates, plan, machine, other, 0, reach)
    for place in range(min(plan[machine].count, 2), 0, -1):
        _move(rates, plan, machine, place, 1)
    length = _run_from(rates, plan[machine], 1)
    if 1 < length <= _LONGEST_RUN:
        _move(rates, plan, machine, 1, length)


@inner
def _move_runs(rates: Rates, plan: np.ndarray, machine: int) -> bool:
    improved, place = False, 1
    while place < plan[machine].count:
        length = _run_from(rates, plan[machine], place)
        if 1 < length <= _LONGEST_RUN:
            improved |= _move(rates, plan, machine, place, length)
        place += length
    return improved


@inner
def _run_from(rates: Rates, queue: Queue, place: int) -> int:
    """How many jobs follow each other from here without a set-up."""
    last = place
    while last < queue.count and rates.setups[queue.rows[last], queue.rows[last + 1]] == 0.0:
        last += 1
    return last + 1 - place


@unmanaged
def _move(rates: Rates, plan: np.ndarray, home: int, place: int, count: int) -> bool:
    """Put so many jobs, from this place on, where they cost least."""
    before = plan[home].cost
    take_out(rates, plan[home], place, count)
    retime(rates, plan, home, place - 1)
    least = before - plan[home].cost - rates.ending.least_gain
    return put_in_best(rates, plan, count, least, home, place - 1)


@unmanaged
def put_in_best(rates: Rates, plan: np.ndarray, count: int, least: float, home: int, behind: int) -> bool:
    """Put the held rows where they add least. False if that is `least` or more: then they go back `home`."""
    row, best, best_kept = rates.held[0], home, behind
    for machine in range(len(plan)):
        queue = plan[machine]
        for kept in range(queue.count + 1):
            own = cost_of(rates.tasks[row], queue.ends[kept] + rates.takes[machine, row])
            if own + rates.upkeep[machine, row] >= least:
                break
            extra = (
                spliced(rates, plan, machine, kept, count, machine, kept + 1, queue.cost + least) - queue.cost
            )
            if extra < least:
                least, best, best_kept = extra - rates.ending.least_gain, machine, kept
    put_in(rates, plan[best], best_kept + 1, count)
    retime(rates, plan, best, best_kept)
    return best != home or best_kept != behind


@unmanaged
def _swap(rates: Rates, plan: np.ndarray, one: int, two: int, depth: int, reach: float) -> bool:
    """Behind up to `depth` jobs of queue `one`, swap a job or all the rest with queue `two`."""
    ours, theirs, improved, kept = plan[one], plan[two], False, 0
    while kept <= min(depth, ours.count):
        stays = 0
        while stays <= theirs.count and kept <= ours.count:
            if abs(theirs.ends[stays] - ours.ends[kept]) < reach or kept == stays == 0:
                for rests in range(0 if kept < ours.count and stays < theirs.count else 1, 2):
                    if _swap_saves(rates, plan, one, kept, two, stays, rests):
                        _exchange(plan, one, kept, two, stays, rests)
                        retime(rates, plan, one, kept)
                        retime(rates, plan, two, stays)
                        improved = True
            stays += 1
        kept += 1
    return improved


@inner
def _swap_saves(
    rates: Rates, plan: np.ndarray, one: int, kept: int, two: int, stays: int, rests: int
) -> bool:
    left = plan[one].cost + plan[two].cost - rates.ending.least_gain - plan[two].costs[stays]
    for side in range(2):
        rates.held[0] = plan[two].rows[stays + 1]
        donor, first = (two, stays + 1) if rests else (one, kept + 2)
        left -= spliced(rates, plan, one, kept, 1 - rests, donor, first, left)
        if left <= 0.0:
            return False
        left += 0.0 if side else plan[two].costs[stays]
        one, kept, two, stays = two, stays, one, kept
    return True


@inner
def _exchange(plan: np.ndarray, one: int, kept: int, two: int, stays: int, rests: int) -> None:
    ours, theirs = plan[one], plan[two]
    given, taken = (ours.count - kept, theirs.count - stays) if rests else (1, 1)
    for step in range(1, max(given, taken) + 1):
        row = ours.rows[kept + step] if step <= given else np.uint32(0)
        if step <= taken:
            ours.rows[kept + step] = theirs.rows[stays + step]
        if step <= given:
            theirs.rows[stays + step] = row
    ours.count += taken - given
    theirs.count += given - taken
