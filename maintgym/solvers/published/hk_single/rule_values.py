"""The exact expectations of an interval rule, for many intervals at once.

Chance flows forward through the states (unfinished jobs, age), one finished job at a time. Equal jobs are
counts. A PM or a repair leads to a state of age 0, whose next job is either already chosen or free. The
states are shared by all the intervals: each holds a chance for every τ, and an action applies to a range.
"""

import math
from typing import cast

import numpy as np

from maintgym.base import stopwatch
from maintgym.base.compiled import compiled, lean, unmanaged
from maintgym.base.randomness import root_key, subkey
from maintgym.model.hazard import NEVER
from maintgym.model.machine import Law
from maintgym.model.objectives import Prices, running_cost
from maintgym.solvers.published.hk_single.rule_runs import FFD, FIT, RANDOM, Rule, mean_step

WORK = 2e9  # in additions of one τ's chance: about two seconds
_WORK_A_STEP = 150
_INTERVALS_A_PASS = 256
_MAX_CHANCES = 2**23  # held for one number of finished jobs
_MAX_STATES = 2**18
_MAX_SHUFFLED_SUBSETS = 2**15
# States less likely than this are dropped, which changes no digit.
_NEGLIGIBLE = 1e-22
# These are int64 because numba compiles a callee again for each plain constant that it is passed.
_FREE, _ZERO, _COST, _PMS, _FAILURES = cast(list[int], np.array([-1, 0, 0, 1, 2]))
_SPENT = -1


def exact_values(
    rule: Rule, taus: np.ndarray, deadline: float = math.inf, work: float = WORK
) -> np.ndarray | None:
    """[τ, (cost, PMs, failures)] for rising `taus`. None for a due date, or past `work` or `deadline`."""
    if rule.tariff.reads_clock:
        return None
    if has_one_path(rule):
        rows, key = [rule.estimate(taus[0], root_key(0), 1)], root_key(0)
        while len(rows) < len(taus) and stopwatch.now() <= deadline:
            rows.append(rule.estimate(taus[len(rows)], key, 1))
        return np.concatenate(rows) if len(rows) == len(taus) else None
    kinds = _kinds(rule)
    if kinds is None:
        return None
    values, room = np.zeros((3, len(taus))), 256
    passes = np.array_split(np.arange(len(taus)), math.ceil(len(taus) / _INTERVALS_A_PASS))
    for left in range(len(passes), 0, -1):  # long intervals have the most states, so they fail first
        part, used = passes[left - 1], math.inf
        while math.isinf(used):
            if room * len(part) > _MAX_CHANCES or room > _MAX_STATES or stopwatch.now() > deadline:
                return None
            sums = np.zeros((3, len(part)))
            allowed = work * min(1.0, 3 / left)
            used = _carry(rule.law, rule.tariff.prices, rule.code, *kinds, taus[part], room, allowed, sums)
            if math.isinf(used):
                room *= 4
        if used > allowed:
            return None
        values[:, part], work = sums, work - used
    return values.T


def has_one_path(rule: Rule) -> bool:
    """Whether the rule's jobs and PMs are the same in every run."""
    renews = rule.law["repair_renews"] and rule.law["life"]["family"] != NEVER
    return rule.code != RANDOM and not renews


def _kinds(rule: Rule) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray] | None:
    """(time, weight, count, place value in a state's code) of each kind of job. None for too many subsets."""
    times, weights = rule.tariff.times, rule.tariff.holding
    if rule.code not in (RANDOM, FFD):  # the number finished says which jobs they are
        return times, weights, np.ones(len(times), np.int64), np.zeros(len(times), np.int64)
    firsts = np.flatnonzero(np.r_[True, (np.diff(times) != 0) | (np.diff(weights) != 0)])
    counts = np.diff(np.r_[firsts, len(times)])
    if math.prod((counts + 1).tolist()) > (_MAX_SHUFFLED_SUBSETS if rule.code == RANDOM else 2**62):
        return None
    return times[firsts], weights[firsts], counts, np.cumprod(np.r_[1, counts[:-1] + 1])


@compiled
def _carry(
    law: Law,
    prices: Prices,
    rule: int,
    times: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
    places: np.ndarray,
    taus: np.ndarray,
    room: int,
    allowed: float,
    sums: np.ndarray,
) -> float:
    """Add to `sums[(cost, PMs, failures), τ]` and return the work, or inf if a level exceeds `room`."""
    jobs, code, held, grain = 0, _ZERO, 0.0, law.wear
    for kind in range(len(times)):
        jobs, code = jobs + counts[kind], code + counts[kind] * places[kind]
        held, grain = held + counts[kind] * weights[kind], grain + counts[kind] * times[kind]
    grain *= 1e-13  # ages this close are one state
    # Even and odd levels take turns with the two halves of these arrays.
    keys, facts = np.empty((2 * room, 3), np.int64), np.empty((2 * room, 2))  # code, next job, age; age, held
    chances, sizes = np.empty((2 * room, len(taus))), np.zeros(jobs + 1, np.int64)
    table = np.zeros((2, 2 * room), np.int64)
    store = (keys, facts, chances, sizes, table)
    options = np.empty((2 * len(times) + 1, 5), np.int64)
    chances[_row(store, _ZERO, code, _FREE, law.wear, held, grain), :] = 1.0
    work = 0.0
    for level in range(jobs):
        at = level % 2 * room - 1
        while at + 1 < level % 2 * room + sizes[level]:
            at += 1
            code, chosen, age, held = keys[at, 0], keys[at, 1], facts[at, 0], facts[at, 1]
            keys[at, 0] = _SPENT
            low, high = _likely_range(chances, at)
            work += len(taus) + (4 * len(times) if rule >= RANDOM else 0)
            listed = _list_options(
                rule, times, counts, places, taus, level, code, chosen, age, low, high, options
            )
            for option in range(listed):
                kind, first, end = options[option, 0], options[option, 1], options[option, 2]
                if first >= end:
                    continue
                work += _WORK_A_STEP + 2 * (end - first)
                if work > allowed or max(sizes[level], sizes[level + 1]) + 2 > room:
                    return work if work > allowed else np.inf
                share = options[option, 4] / (jobs - level) if rule == RANDOM and chosen == _FREE else 1.0
                state, span = (level, code, chosen, age, held), (at, first, end)
                if options[option, 3]:
                    paid = running_cost(prices, held, 1.0, 0.0, law.pm_time, 0.0)
                    _add(sums, _COST, chances, span, share * paid)
                    _add(sums, _PMS, chances, span, share)
                    _add(chances, _row(store, level, code, kind, 0.0, held, grain), chances, span, share)
                else:
                    job = (kind, times[kind], weights[kind], places[kind])
                    _attempt(law, prices, rule, state, job, span, share, store, grain, sums)
    return work


@lean
def _likely_range(chances: np.ndarray, row: int) -> tuple[int, int]:
    """The range of τ outside which a state's chance is negligible."""
    low, high = 0, chances.shape[1]
    while low < high and chances[row, low] < _NEGLIGIBLE:
        low += 1
    while low < high and chances[row, high - 1] < _NEGLIGIBLE:
        high -= 1
    return low, high


@lean
def _attempt(
    law: Law,
    prices: Prices,
    rule: int,
    state: tuple[int, int, int, float, float],
    job: tuple[int, float, float, int],
    span: tuple[int, int, int],
    share: float,
    store: tuple,
    grain: float,
    sums: np.ndarray,
) -> None:
    """Charge an attempt at a job to `share` of a state's chances, and pass them on to where it ends."""
    (level, code, chosen, age, held), (kind, time, weight, place), chances = state, job, store[2]
    # After a PM for a job beyond τ, ffd may choose another one if it fails.
    repeat = age == 0.0 and (rule != FFD or chosen == _FREE)
    survives, paid, failures = mean_step(law, prices, held, age, time, _ZERO, repeat)
    _add(sums, _COST, chances, span, share * paid)
    _add(sums, _FAILURES, chances, span, share * failures)
    row = _row(store, level + 1, code - place, _FREE, age + time, held - weight, grain)
    _add(chances, row, chances, span, share * survives)
    if survives < 1.0:
        if law.retry_can_fail:
            row = _row(store, level, code, kind if rule == RANDOM else _FREE, 0.0, held, grain)
        else:
            row = _row(store, level + 1, code - place, _FREE, time, held - weight, grain)
        _add(chances, row, chances, span, share * (1.0 - survives))


@unmanaged
def _list_options(
    rule: int,
    times: np.ndarray,
    counts: np.ndarray,
    places: np.ndarray,
    taus: np.ndarray,
    level: int,
    code: int,
    chosen: int,
    age: float,
    low: int,
    high: int,
    options: np.ndarray,
) -> int:
    """Fill rows of (kind, first τ, end τ, PM, jobs of that kind), and return how many."""
    if chosen == _FREE and rule < RANDOM:
        chosen = level
    listed, longest = 0, _FREE
    for kind in range(max(chosen, 0), len(times) if chosen == _FREE else chosen + 1):
        left = code // places[kind] % (counts[kind] + 1) if chosen == _FREE else 1
        if left == 0 or low >= high:
            continue
        fits = low  # the first τ within which the job fits
        if age > 0.0 or (rule == FFD and chosen == _FREE):
            end = high
            while fits < end:
                middle = (fits + end) // 2
                fits, end = (fits, middle) if (age + times[kind]) * FIT <= taus[middle] else (middle + 1, end)
        listed = _put(options, listed, kind, fits, high, 0, left)
        if rule == FFD:
            high, longest = fits, kind if longest == _FREE else longest
        else:
            listed = _put(options, listed, kind, low, fits, 1, left)
    return _put(options, listed, longest, low, high, int(age > 0.0), 1) if rule == FFD else listed


@compiled(inline="always")
def _put(options: np.ndarray, row: int, kind: int, first: int, end: int, pm: int, left: int) -> int:
    options[row, 0], options[row, 1], options[row, 2] = kind, first, end
    options[row, 3], options[row, 4] = pm, left
    return row + 1


@unmanaged
def _row(store: tuple, level: int, code: int, chosen: int, age: float, held: float, grain: float) -> int:
    """The row of a state, which is added if it is new. The hash table's entries say their level."""
    keys, facts, chances, sizes, table = store
    room, side, ticks = len(keys) // 2, level % 2, int(age / grain + 0.5)
    slot = int(subkey(subkey(np.uint64(code), ticks), chosen) >> np.uint64(1)) & (2 * room - 1)
    while table[side, slot] > level * room:
        row = table[side, slot] - 1 + (side - level) * room
        if keys[row, 0] == code and keys[row, 1] == chosen and keys[row, 2] == ticks:
            return row
        slot = (slot + 1) & (2 * room - 1)
    row = side * room + sizes[level]
    sizes[level] += 1
    table[side, slot] = level * room + sizes[level]
    keys[row, 0], keys[row, 1], keys[row, 2] = code, chosen, ticks
    facts[row, 0], facts[row, 1] = age, held
    for column in range(chances.shape[1]):
        chances[row, column] = 0.0
    return row


@unmanaged
def _add(
    target: np.ndarray, row: int, chances: np.ndarray, span: tuple[int, int, int], factor: float
) -> None:
    source, first, end = span
    for at in range(np.uint64(first), np.uint64(end)):  # unsigned, so that the loop is vectorised
        target[row, at] += factor * chances[source, at]
