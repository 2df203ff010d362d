"""The compiled loop of the search over batches: simulated annealing at one temperature."""

import math

import numpy as np

from maintgym.base.compiled import compiled, lean
from maintgym.base.randomness import subkey, uniform
from maintgym.solvers.search.batch_moves import (
    SIDE,
    Batching,
    Given,
    Move,
    choose_move,
    evaluate_move,
    make_move,
    write_out_move,
)

_STEPS_A_CALL = 3_000_000
# Among plans that end together, the search keeps the one whose other machines end earliest.
_TIE_WEIGHT = 1e-9


@compiled
def _strain(excess: float, softness: float) -> float:
    """What a machine adds to the energy when it ends this much above the level: convex, with slope 1 at 0."""
    if excess < 0.0:
        return softness * math.exp(excess / softness)
    return softness + excess + 0.5 * excess * excess / softness


@compiled
def anneal(
    given: Given,
    plan: Batching,
    kept: Batching,
    finishes: np.ndarray,
    level: float,
    softness: float,
    temperature: float,
    record: float,
    key: np.uint64,
    moves: int,
) -> tuple[int, float]:
    """Try up to `moves` moves, copying each plan that beats `record` to `kept`: (moves tried, new record)."""
    n, steps = len(plan.jobs), 0
    old, new = np.empty((2, n), np.int64), np.empty((2, n), np.int64)
    move = Move(np.zeros(2, SIDE), old, new, np.empty(n), np.empty((n + 4, 2)))
    one, other = move.sides[0], move.sides[1]
    for number in range(moves):
        if steps > _STEPS_A_CALL:
            return number, record
        draw = subkey(key, number)
        job, idle = choose_move(given, plan, move, draw)
        steps += 10 + one.size + other.size
        if idle:
            continue
        sides = write_out_move(move, job)
        steps += evaluate_move(given, move, sides)
        change = one.cost - plan.batches[one.batch].cost
        other_change = other.cost - plan.batches[other.batch].cost if sides == 2 else 0.0
        rise = change + other_change
        if one.machine != other.machine:
            early, late = finishes[one.machine] - level, finishes[other.machine] - level
            rise = _strain(early + change, softness) + _strain(late + other_change, softness)
            rise -= _strain(early, softness) + _strain(late, softness)
        hopeful = rise < 20.0 * temperature  # false for nan too
        if not (rise <= 0.0 or (hopeful and uniform(draw, 7) < math.exp(-rise / temperature))):
            continue
        finishes[one.machine] += change
        finishes[other.machine] += other_change
        make_move(plan, move, sides, len(finishes))
        if max(finishes[one.machine], finishes[other.machine]) < record:
            score = _score(finishes)
            if score < record * (1.0 - 1e-14):
                record, steps = score, steps + n
                _copy_to(kept, plan)
    return moves, record


@lean
def _score(finishes: np.ndarray) -> float:
    latest = total = 0.0
    for finish in finishes:
        latest, total = max(latest, finish), total + finish
    return latest + _TIE_WEIGHT * total / len(finishes)


@lean
def _copy_to(kept: Batching, plan: Batching) -> None:
    for at in range(len(plan.jobs)):
        kept.jobs[at] = plan.jobs[at]
    for at in range(len(plan.batches)):
        kept.batches[at] = plan.batches[at]
