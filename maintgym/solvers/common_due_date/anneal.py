"""Simulated annealing over the sides, from the rounded relaxation.

Two jobs i and j on one side cost min(w_i p_j, w_j p_i) between them. Keeping each job's sum of these for
both sides prices a move in constant time, and only a move that is taken costs O(n).
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, lean
from maintgym.base.randomness import root_key, subkey, uniform
from maintgym.model.objectives import due_cost
from maintgym.solvers.common_due_date.sides import EARLY, LATE, PIVOT, DueJobs, schedule
from maintgym.solvers.shared.method import Settings

DEFAULT_ITERATIONS = 16_000
_MOVES_AN_ITERATION = 1000
_TEMPERATURES = 25
_MOVES_A_JOB = 100  # at each temperature
_MOVES_A_CALL = 100_000  # between looks at the clock


class _Totals(NamedTuple):
    packed: float  # the cost of both sides, were they packed against the due date
    work: float  # of the early side
    early: float  # the weight of the early side
    late: float


def anneal(jobs: DueJobs, shares: np.ndarray, bound: float, settings: Settings) -> np.ndarray:
    """The best sides found. It stops early on reaching `bound`."""
    size, key = len(shares), root_key(settings.seed)
    start = np.where(shares > 0.5, EARLY, LATE)
    start[np.argmin(np.abs(shares - 0.5))] = PIVOT
    best, record = start.copy(), np.array([schedule(jobs, start)[2]])
    moves = _MOVES_AN_ITERATION * (DEFAULT_ITERATIONS if settings.iterations is None else settings.iterations)
    each = max(1, min(_MOVES_A_JOB * size, moves // _TEMPERATURES))
    temperatures = np.geomspace(1.0 / size**1.5, 0.02 / size**2, _TEMPERATURES) * record[0]
    sides, done = start.copy(), 0
    while done < moves and record[0] > bound * (1 + 1e-9) and settings.seconds_left() > 0:
        level, into = divmod(done, each)
        count = min(each - into, _MOVES_A_CALL)
        _walk(jobs, sides, temperatures[level % _TEMPERATURES], count, key, done, best, record)
        done += count
    return best


@compiled
def _walk(
    jobs: DueJobs,
    sides: np.ndarray,
    temperature: float,
    moves: int,
    key: np.uint64,
    first_move: int,
    best: np.ndarray,
    record: np.ndarray,
) -> None:
    """Move `sides` on in place, and keep the best seen in `best` with its cost in `record`."""
    times, early, late, due, size = jobs.times, jobs.early, jobs.late, jobs.due, len(sides)
    joins = np.zeros((3, size))  # [side, job]: what the job adds to the side's cost
    (totals, pivot), cost = _measure(jobs, sides, joins), np.inf
    for move in range(first_move, first_move + moves):
        draws = subkey(key, move)
        one, kind = int(uniform(draws, 0) * size), uniform(draws, 1)
        # `one` goes to `there`, and `two` leaves there for `back`. A flip has no second job.
        two = pivot if kind < 0.2 else int(uniform(draws, 2) * size) if kind < 0.8 else -1
        here = sides[one]
        there = sides[two] if two >= 0 else EARLY + LATE - here
        if here in (PIVOT, there):
            continue
        back = EARLY + LATE - here if kind < 0.1 else here
        new, new_pivot = (
            _after(jobs, joins, totals, one, here, there, two, back),
            one if there == PIVOT else pivot,
        )
        end = max(new.work + times[new_pivot], due if jobs.free_start else 0.0)
        new_cost = new.packed + new.early * (due - end + times[new_pivot]) + new.late * (end - due)
        new_cost += due_cost(due, early[new_pivot], late[new_pivot], end)
        if new_cost > cost + 20.0 * temperature:
            continue
        limit = cost - temperature * math.log(uniform(draws, 3))
        if new_cost > limit:
            continue
        sides[one] = there
        if two >= 0:
            sides[two] = back
        new_cost += _strays(jobs, sides, end - times[new_pivot], end)
        if new_cost > limit:
            sides[one] = here
            if two >= 0:
                sides[two] = there
            continue
        _shift(jobs, joins, one, _enters(EARLY, here, there), _enters(LATE, here, there))
        if two >= 0:
            _shift(jobs, joins, two, _enters(EARLY, there, back), _enters(LATE, there, back))
        totals, pivot, cost = new, new_pivot, new_cost
        if cost < record[0] * (1 - 1e-12):
            record[0] = cost
            for job in range(size):
                best[job] = sides[job]


@compiled
def _measure(jobs: DueJobs, sides: np.ndarray, joins: np.ndarray) -> tuple[_Totals, int]:
    """Fill `joins`, and return the totals and the pivot."""
    packed = _fill_joins(joins[EARLY], jobs.times, jobs.early, jobs.early_rank, sides, EARLY)
    packed += _fill_joins(joins[LATE], jobs.times, jobs.late, jobs.late_rank, sides, LATE)
    pivot, work, early, late = 0, 0.0, 0.0, 0.0
    for job in range(len(sides)):
        if sides[job] == EARLY:
            work, early = work + jobs.times[job], early + jobs.early[job]
        elif sides[job] == LATE:
            late += jobs.late[job]
        else:
            pivot = job
    return _Totals(packed, work, early, late), pivot


@lean
def _enters(side: int, before: int, after: int) -> int:
    """1 if a job that goes from `before` to `after` enters this side, -1 if it leaves it, else 0."""
    return (after == side) - (before == side)


@lean
def _after(
    jobs: DueJobs, joins: np.ndarray, totals: _Totals, one: int, here: int, there: int, two: int, back: int
) -> _Totals:
    """The totals once `one` has gone from here to there, and `two`, unless it is -1, from there to `back`."""
    times, early, late = jobs.times, jobs.early, jobs.late
    one_early, one_late = _enters(EARLY, here, there), _enters(LATE, here, there)
    packed = totals.packed + joins[there, one] - joins[here, one]
    work, early_weight = totals.work + one_early * times[one], totals.early + one_early * early[one]
    late_weight = totals.late + one_late * late[one]
    if two >= 0:
        two_early, two_late = _enters(EARLY, there, back), _enters(LATE, there, back)
        packed += joins[back, two] - joins[there, two]
        packed += one_early * two_early * min(early[one] * times[two], early[two] * times[one])
        packed += one_late * two_late * min(late[one] * times[two], late[two] * times[one])
        work, early_weight = work + two_early * times[two], early_weight + two_early * early[two]
        late_weight += two_late * late[two]
    return _Totals(packed, work, early_weight, late_weight)


@compiled
def _fill_joins(
    joins: np.ndarray, times: np.ndarray, weights: np.ndarray, rank: np.ndarray, sides: np.ndarray, side: int
) -> float:
    """Fill one side's row, and return the side's cost when it is packed against the due date."""
    cost = inner_work = outer_weight = 0.0
    for job in rank:
        joins[job] = weights[job] * (inner_work + times[job] if side == LATE else inner_work)
        if sides[job] == side:
            cost += joins[job]
            inner_work += times[job]
    for at in range(len(rank) - 1, -1, -1):
        joins[rank[at]] += times[rank[at]] * outer_weight
        if sides[rank[at]] == side:
            outer_weight += weights[rank[at]]
    return cost


@compiled
def _shift(jobs: DueJobs, joins: np.ndarray, job: int, into_early: int, into_late: int) -> None:
    """Update `joins` for a job that enters (1) or leaves (-1) each side."""
    times, early, late = jobs.times, jobs.early, jobs.late
    time, its_early, its_late = times[job], early[job], late[job]
    own_early, own_late = joins[EARLY, job], joins[LATE, job]
    for other in range(len(times)):
        joins[EARLY, other] += into_early * min(its_early * times[other], early[other] * time)
        joins[LATE, other] += into_late * min(its_late * times[other], late[other] * time)
    joins[EARLY, job], joins[LATE, job] = own_early, own_late


@compiled
def _strays(jobs: DueJobs, sides: np.ndarray, begin: float, end: float) -> float:
    """What the sides' linear costs miss, for jobs that end across the due date from their own side."""
    extra = 0.0
    for job in jobs.early_rank:
        if begin <= jobs.due:
            break
        if sides[job] == EARLY:
            extra += (jobs.early[job] + jobs.late[job]) * (begin - jobs.due)
            begin -= jobs.times[job]
    for job in jobs.late_rank:
        if end >= jobs.due:
            break
        if sides[job] == LATE:
            end += jobs.times[job]
            extra += (jobs.early[job] + jobs.late[job]) * max(jobs.due - end, 0.0)
    return extra
