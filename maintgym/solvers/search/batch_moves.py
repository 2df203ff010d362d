"""The compiled steps of the search: simulated annealing over batches, the runs of jobs between PMs.

A PM renews a machine, so its cost is the sum of its batches' costs, and a move that exchanges jobs between
two batches evaluates those two alone, exactly. Batch i of the first m is machine i's opening one: it has no
PM, begins at the machine's age, and may be empty.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.randomness import subkey, uniform
from maintgym.model.hazard import hazard_between
from maintgym.model.laws import restart
from maintgym.model.machine import MINIMAL_REPAIR, Law
from maintgym.model.objectives import Prices, running_cost

NONE = -1
# Jobs are numbered from the shortest. A batch is a linked list; empty ones form a list of spares.
JOB = np.dtype([("batch", "i8"), ("next", "i8")])
BATCH = np.dtype([("machine", "i8"), ("first", "i8"), ("next_spare", "i8"), ("cost", "f8")])
MEMO = np.dtype([("key", "u8"), ("cost", "f8")])

# A move's style is a uniform draw, and each style's range ends here. The rest go to an opening batch.
_SWAP, _SEVERAL_FOR_ONE, _REORDER, _ANY_RUNS, _NEW_BATCH = 0.4, 0.55, 0.6, 0.88, 0.96
_STEPS_A_CALL = 3_000_000
# Among plans that end together, the search keeps the one whose other machines end earliest.
_TIE_WEIGHT = 1e-9


class Shop(NamedTuple):
    """What stays the same through a search."""

    laws: np.ndarray
    prices: Prices
    times: np.ndarray  # ascending
    job_keys: np.ndarray  # equal for equal times
    machine_keys: np.ndarray  # equal for identical machines
    memo: np.ndarray  # MEMO: the costs of restart batches seen lately, by a 64-bit key


class Layout(NamedTuple):
    """A plan. The last of `batches` is never used, and heads the list of spare ones."""

    jobs: np.ndarray
    batches: np.ndarray


@compiled
def batch_cost(law: Law, prices: Prices, pm: int, times: np.ndarray, spread: np.ndarray) -> float:
    """The expected cost of jobs that run without a PM between them. `spread` is room to work in."""
    work = failures = duration = 0.0
    for time in times:
        work += time
    if law.code == MINIMAL_REPAIR:
        failures = hazard_between(law.life, 0.0 if pm else law.wear, work)
        duration = work + failures * law.repair_time
    else:
        spread[0, 0], spread[0, 1], size = 0.0 if pm else law.wear, 1.0, 1
        for time in times:
            size, its_failures, its_duration = restart.frozen_step(law, spread, size, time, 0)
            failures += its_failures
            duration += its_duration
    return running_cost(prices, 0.0, float(pm), failures, duration + pm * law.pm_time, work)


@compiled
def _strain(excess: float, softness: float) -> float:
    """What a machine adds to the energy when it ends this much above the level: convex, with slope 1 at 0."""
    if excess < 0.0:
        return softness * math.exp(excess / softness)
    return softness + excess + 0.5 * excess * excess / softness


@compiled
def anneal(
    shop: Shop,
    layout: Layout,
    kept: Layout,
    finishes: np.ndarray,
    level: float,
    softness: float,
    temperature: float,
    record: float,
    key: np.uint64,
    moves: int,
) -> tuple[int, float]:
    """Try up to `moves` moves, copying each plan that beats `record` to `kept`: (moves tried, new record)."""
    laws, prices, times, job_keys, machine_keys, memo = shop
    jobs, batches = layout
    n, m, steps = len(jobs), len(laws), 0
    old, new = np.empty((2, n), np.int64), np.empty((2, n), np.int64)
    # Each of these has an entry for either side of a move.
    sizes, new_sizes = np.zeros(2, np.int64), np.zeros(2, np.int64)
    places, takes = np.zeros(2, np.int64), np.zeros(2, np.int64)
    pair, owners, costs = np.zeros(2, np.int64), np.zeros(2, np.int64), np.zeros(2)
    run, spread = np.empty(n), np.empty((n + 4, 2))
    for move in range(moves):
        if steps > _STEPS_A_CALL:
            return move, record
        # Choose two batches, and the run of jobs that leaves each.
        draw = subkey(key, move)
        job, style, partner = int(uniform(draw, 0) * n), uniform(draw, 1), NONE
        pair[0] = jobs[job].batch
        for side in range(2):
            if side == 1:
                pair[1], owners[1], partner = _partner(
                    style, draw, job, times, old, places[0], takes[0], jobs, batches, m
                )
            size, member, places[side] = 0, batches[pair[side]].first, 0
            while member != NONE:
                if member == (partner if side else job):
                    places[side] = size
                old[side, size] = member
                size, member = size + 1, jobs[member].next
            sizes[side] = size
            places[side], takes[side] = _stretch(style, uniform(draw, 2 + side), side, places[side], size)
        owners[0] = batches[pair[0]].machine
        steps += 10 + sizes[0] + sizes[1]
        if style < _SWAP and times[job] == times[partner]:
            continue

        # Write out the two batches as they would be, and evaluate them.
        sides = 2
        if pair[0] == pair[1]:  # the job moves to its partner's place
            sides, new_sizes[0], size = 1, sizes[0], 0
            target = min(places[1], sizes[0] - 1)
            for at in range(sizes[0]):
                if old[0, at] != job:
                    size += size == target
                    new[0, size] = old[0, at]
                    size += 1
            new[0, target] = job
        else:
            for side in range(2):
                other, start = 1 - side, places[side]
                new_sizes[side] = sizes[side] - takes[side] + takes[other]
                for at in range(new_sizes[side]):
                    if at < start:
                        new[side, at] = old[side, at]
                    elif at < start + takes[other]:
                        new[side, at] = old[other, places[other] + at - start]
                    else:
                        new[side, at] = old[side, at - takes[other] + takes[side]]
        costs[0] = costs[1] = 0.0
        for side in range(sides):
            size, law, pm = new_sizes[side], laws[owners[side]], 1 if pair[side] >= m else 0
            name = subkey(machine_keys[owners[side]], pm)
            for at in range(size):
                run[at] = times[new[side, at]]
                name = subkey(name, job_keys[new[side, at]])
            seen = memo[np.int64(name >> np.uint64(32)) & (len(memo) - 1)]
            if size and law.code != MINIMAL_REPAIR and seen.key == name:
                costs[side] = seen.cost
            elif size:
                costs[side] = batch_cost(law, prices, pm, run[:size], spread)
                if law.code != MINIMAL_REPAIR:
                    seen.key, seen.cost = name, costs[side]
                    steps += 5 * size * size

        here, there = owners[0], owners[1]
        change = costs[0] - batches[pair[0]].cost
        other_change = costs[1] - batches[pair[1]].cost if sides == 2 else 0.0
        rise = change + other_change
        if here != there:
            early, late = finishes[here] - level, finishes[there] - level
            rise = _strain(early + change, softness) + _strain(late + other_change, softness)
            rise -= _strain(early, softness) + _strain(late, softness)
        hopeful = rise < 20.0 * temperature  # false for nan too
        if not (rise <= 0.0 or (hopeful and uniform(draw, 7) < math.exp(-rise / temperature))):
            continue

        # Make the move.
        finishes[here] += change
        finishes[there] += other_change
        spares = batches[len(batches) - 1]
        if pair[1] == spares.next_spare:
            spares.next_spare, batches[pair[1]].machine = batches[pair[1]].next_spare, there
        for side in range(sides):
            batch, member = batches[pair[side]], NONE
            for at in range(new_sizes[side] - 1, -1, -1):
                jobs[new[side, at]].batch, jobs[new[side, at]].next = pair[side], member
                member = new[side, at]
            batch.first, batch.cost = member, costs[side]
            if member == NONE and pair[side] >= m:
                batch.next_spare, spares.next_spare = spares.next_spare, pair[side]
        if max(finishes[here], finishes[there]) < record:
            latest = total = 0.0
            for finish in finishes:
                latest, total = max(latest, finish), total + finish
            score = latest + _TIE_WEIGHT * total / m
            if score < record * (1.0 - 1e-14):
                record, steps = score, steps + n
                for at in range(n):
                    kept.jobs[at] = jobs[at]
                for at in range(len(batches)):
                    kept.batches[at] = batches[at]
    return moves, record


@compiled
def _partner(
    style: float,
    draw: np.uint64,
    job: int,
    times: np.ndarray,
    members: np.ndarray,
    place: int,
    take: int,
    jobs: np.ndarray,
    batches: np.ndarray,
    machines: int,
) -> tuple[int, int, int]:
    """Where the jobs taken go: (batch, its machine, a job in it or NONE)."""
    n, pick = len(jobs), uniform(draw, 4)
    if style >= _ANY_RUNS:  # to a new or an opening batch, half the time on the same machine
        machine = int(2.0 * pick * machines) if pick < 0.5 else batches[jobs[job].batch].machine
        return (batches[len(batches) - 1].next_spare if style < _NEW_BATCH else machine), machine, NONE
    if style < _SEVERAL_FOR_ONE:  # for a job about as long as they are
        work = 0.0
        for at in range(place, place + take):
            work += times[members[0, at]]
        low, high = (job, job) if take == 1 else (0, n - 1)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if times[middle] < work else (low, middle)
        distance = int(pick * pick * pick * (0.25 * n + 4.0) + (take == 1))
        partner = min(max(low + (distance if uniform(draw, 5) < 0.5 else -distance), 0), n - 1)
    elif style < _REORDER:  # elsewhere in their own batch
        to_front = jobs[job].next == NONE or pick < 0.3
        partner = batches[jobs[job].batch].first if to_front else jobs[job].next
    else:
        partner = int(pick * n)
    batch = jobs[partner].batch
    return batch, batches[batch].machine, partner


@compiled
def _stretch(style: float, pick: float, side: int, place: int, size: int) -> tuple[int, int]:
    """The run of jobs around `place` that leaves a batch: (its start, its length)."""
    if style < _SWAP or (style < _REORDER and side):
        take = 1
    elif style < _SEVERAL_FOR_ONE:
        take = 2 if pick < 0.8 else 3
    elif side and (pick < 0.4 or style >= _ANY_RUNS):
        return min(place + (pick < 0.2), size), 0
    elif pick < 0.65:
        take = 1
    elif pick < 0.8:
        take = 2
    else:
        take = size if pick < 0.95 else size - place
    take = min(take, size)
    return min(place, size - take), take
