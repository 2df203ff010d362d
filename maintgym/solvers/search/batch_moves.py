"""A plan as batches, the runs of jobs between PMs, and the moves that the search makes on it.

A PM renews a machine, so its cost is the sum of its batches' costs, and a move that exchanges jobs between
two batches evaluates those two alone, exactly. Batch i of the first m is machine i's opening one: it has no
PM, begins at the machine's age, and may be empty.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, lean
from maintgym.base.randomness import subkey, uniform
from maintgym.model.hazard import hazard_between
from maintgym.model.laws import restart
from maintgym.model.machine import Law
from maintgym.model.objectives import Prices, running_cost

NONE = -1
# Jobs are numbered from the shortest. A batch is a linked list; empty ones form a list of spares.
JOB = np.dtype([("batch", "i8"), ("next", "i8")])
BATCH = np.dtype([("machine", "i8"), ("first", "i8"), ("next_spare", "i8"), ("cost", "f8")])
MEMO = np.dtype([("key", "u8"), ("cost", "f8")])
# One of a move's two batches. `take` jobs leave it, from `place` on, and `cost` is that of the new batch.
SIDE = np.dtype(
    [(name, "i8") for name in ("batch", "machine", "place", "take", "size", "new_size")] + [("cost", "f8")]
)

# A move's style is a uniform draw, and each style's range ends here. The rest go to an opening batch.
_SWAP, _SEVERAL_FOR_ONE, _REORDER, _ANY_RUNS, _NEW_BATCH = 0.4, 0.55, 0.6, 0.88, 0.96


class Given(NamedTuple):
    """What stays the same through a search."""

    laws: np.ndarray
    prices: Prices
    times: np.ndarray  # ascending
    job_keys: np.ndarray  # equal for equal times
    machine_keys: np.ndarray  # equal for identical machines
    memo: np.ndarray  # MEMO: the costs of restart batches seen lately, by a 64-bit key


class Batching(NamedTuple):
    """A plan. The last of `batches` is never used, and heads the list of spare ones."""

    jobs: np.ndarray
    batches: np.ndarray


class Move(NamedTuple):
    """Room for the move that is being tried. Its first three have a row for either side."""

    sides: np.ndarray  # SIDE
    old: np.ndarray  # the jobs of the batch
    new: np.ndarray  # the same after the move
    times: np.ndarray  # of one new batch
    wears: np.ndarray  # for `batch_cost`


@compiled
def batch_cost(law: Law, prices: Prices, pm: int, times: np.ndarray, wears: np.ndarray) -> float:
    """The expected cost of jobs that run without a PM between them. `wears` is room to work in."""
    work = failures = duration = 0.0
    for time in times:
        work += time
    if law.job_resumes:
        failures = hazard_between(law.life, 0.0 if pm else law.wear, work)
        duration = work + failures * law.repair_time
    else:
        wears[0, 0], wears[0, 1], size = 0.0 if pm else law.wear, 1.0, 1
        for time in times:
            size, its_failures, its_duration = restart.frozen_step(law, wears, size, time, 0)
            failures += its_failures
            duration += its_duration
    return running_cost(prices, 0.0, float(pm), failures, duration + pm * law.pm_time, work)


@lean
def choose_move(given: Given, plan: Batching, move: Move, draw: np.uint64) -> tuple[int, bool]:
    """Choose two batches, and the run of jobs that leaves each: (the job drawn, whether nothing changes)."""
    one, other = move.sides[0], move.sides[1]
    job, style = int(uniform(draw, 0) * len(plan.jobs)), uniform(draw, 1)
    one.batch = plan.jobs[job].batch
    one.machine = plan.batches[one.batch].machine
    place = _read_batch(plan, move, 0, job)
    one.place, one.take = _leaving_run(style, uniform(draw, 2), 0, place, one.size)
    other.batch, other.machine, partner = _partner(given, plan, move, style, draw, job)
    place = _read_batch(plan, move, 1, partner)
    other.place, other.take = _leaving_run(style, uniform(draw, 3), 1, place, other.size)
    return job, style < _SWAP and given.times[job] == given.times[partner]


@lean
def _read_batch(plan: Batching, move: Move, side: int, wanted: int) -> int:
    """List the jobs of a side's batch in `move.old`, and return the place of `wanted` among them, or 0."""
    size, place, member = 0, 0, plan.batches[move.sides[side].batch].first
    while member != NONE:
        if member == wanted:
            place = size
        move.old[side, size] = member
        size, member = size + 1, plan.jobs[member].next
    move.sides[side].size = size
    return place


@lean
def write_out_move(move: Move, job: int) -> int:
    """List in `move.new` the batches as they would be, and return how many there are."""
    sides, old, new = move.sides, move.old, move.new
    if sides[0].batch == sides[1].batch:  # the job moves to its partner's place
        sides[0].new_size, size = sides[0].size, 0
        target = min(sides[1].place, sides[0].size - 1)
        for at in range(sides[0].size):
            if old[0, at] != job:
                if size == target:
                    size += 1
                new[0, size] = old[0, at]
                size += 1
        new[0, target] = job
        return 1
    for side in range(2):
        own, other = sides[side], sides[1 - side]
        own.new_size = own.size - own.take + other.take
        for at in range(own.new_size):
            if at < own.place:
                new[side, at] = old[side, at]
            elif at < own.place + other.take:
                new[side, at] = old[1 - side, other.place + at - own.place]
            else:
                new[side, at] = old[side, at - other.take + own.take]
    return 2


@lean
def evaluate_move(given: Given, move: Move, sides: int) -> int:
    """Note the cost of each new batch, and return roughly the steps that this took."""
    steps = 0
    for side in range(sides):
        own = move.sides[side]
        size, law, pm = own.new_size, given.laws[own.machine], 1 if own.batch >= len(given.laws) else 0
        name = subkey(given.machine_keys[own.machine], pm)
        for at in range(size):
            move.times[at] = given.times[move.new[side, at]]
            name = subkey(name, given.job_keys[move.new[side, at]])
        seen = given.memo[np.int64(name >> np.uint64(32)) & (len(given.memo) - 1)]  # a power of two long
        if size == 0:
            own.cost = 0.0
        elif not law.job_resumes and seen.key == name:
            own.cost = seen.cost
        else:
            own.cost = batch_cost(law, given.prices, pm, move.times[:size], move.wears)
            if not law.job_resumes:  # else the cost is as quick to compute as to look up
                seen.key, seen.cost = name, own.cost
                steps += 5 * size * size
    return steps


@lean
def make_move(plan: Batching, move: Move, sides: int, machines: int) -> None:
    """Link the new batches into the plan, taking a spare batch or giving one back."""
    jobs, batches, target = plan.jobs, plan.batches, move.sides[1]
    spares = batches[len(batches) - 1]
    if target.batch == spares.next_spare:
        spares.next_spare, batches[target.batch].machine = batches[target.batch].next_spare, target.machine
    for side in range(sides):
        own, following = move.sides[side], NONE
        for at in range(own.new_size - 1, -1, -1):
            job = move.new[side, at]
            jobs[job].batch, jobs[job].next = own.batch, following
            following = job
        batch = batches[own.batch]
        batch.first, batch.cost = following, own.cost
        if following == NONE and own.batch >= machines:
            batch.next_spare, spares.next_spare = spares.next_spare, own.batch


@lean
def _partner(
    given: Given, plan: Batching, move: Move, style: float, draw: np.uint64, job: int
) -> tuple[int, int, int]:
    """Where the jobs taken go: (batch, its machine, a job in it or NONE)."""
    jobs, batches, times, machines = plan.jobs, plan.batches, given.times, len(given.laws)
    n, pick, place, take = len(jobs), uniform(draw, 4), move.sides[0].place, move.sides[0].take
    if style >= _ANY_RUNS:  # to a new or an opening batch, half the time on the same machine
        machine = int(2.0 * pick * machines) if pick < 0.5 else batches[jobs[job].batch].machine
        return (batches[len(batches) - 1].next_spare if style < _NEW_BATCH else machine), machine, NONE
    if style < _SEVERAL_FOR_ONE:  # for a job about as long as they are
        work = 0.0
        for at in range(place, place + take):
            work += times[move.old[0, at]]
        low, high = (job, job) if take == 1 else (0, n - 1)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if times[middle] < work else (low, middle)
        distance = int(pick * pick * pick * (0.25 * n + 4.0) + (1 if take == 1 else 0))
        partner = min(max(low + (distance if uniform(draw, 5) < 0.5 else -distance), 0), n - 1)
    elif style < _REORDER:  # elsewhere in their own batch
        to_front = jobs[job].next == NONE or pick < 0.3
        partner = batches[jobs[job].batch].first if to_front else jobs[job].next
    else:
        partner = int(pick * n)
    batch = jobs[partner].batch
    return batch, batches[batch].machine, partner


@compiled
def _leaving_run(style: float, pick: float, side: int, place: int, size: int) -> tuple[int, int]:
    """The run of jobs around `place` that leaves a batch: (its start, its length)."""
    if style < _SWAP or (style < _REORDER and side):
        take = 1
    elif style < _SEVERAL_FOR_ONE:
        take = 2 if pick < 0.8 else 3
    elif side and (pick < 0.4 or style >= _ANY_RUNS):
        return min(place + 1 if pick < 0.2 else place, size), 0
    elif pick < 0.65:
        take = 1
    elif pick < 0.8:
        take = 2
    else:
        take = size if pick < 0.95 else size - place
    take = min(take, size)
    return min(place, size - take), take
