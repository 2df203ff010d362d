"""Simulated annealing over the sides, from the rounded relaxation.

Two jobs i and j on one side cost min(w_i p_j, w_j p_i) between them. Keeping each job's sum of these for
both sides prices a move in constant time, and only a move that is taken costs O(n).
"""

import math

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.randomness import root_key, subkey, uniform
from maintgym.model.objectives import due_cost
from maintgym.solvers.common_due_date.sides import EARLY, LATE, PIVOT, DueJobs, schedule
from maintgym.solvers.shared.method import Settings

DEFAULT_ITERATIONS = 16_000
_MOVES_AN_ITERATION = 1000
_TEMPERATURES = 25
_MOVES_A_JOB = 100  # at each temperature
_MOVES_A_CALL = 100_000  # between looks at the clock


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
    packed = _fill_joins(joins[EARLY], times, early, jobs.early_rank, sides, EARLY)
    packed += _fill_joins(joins[LATE], times, late, jobs.late_rank, sides, LATE)
    pivot, work, early_weight, late_weight = 0, 0.0, 0.0, 0.0
    for job in range(size):
        pivot = job if sides[job] == PIVOT else pivot
        work += times[job] * (sides[job] == EARLY)
        early_weight += early[job] * (sides[job] == EARLY)
        late_weight += late[job] * (sides[job] == LATE)
    cost = np.inf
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
        into_early, into_late = (there == EARLY) - (here == EARLY), (there == LATE) - (here == LATE)
        new_packed = packed + joins[there, one] - joins[here, one]
        new_work, new_early = work + into_early * times[one], early_weight + into_early * early[one]
        new_late = late_weight + into_late * late[one]
        if two >= 0:
            two_early, two_late = (back == EARLY) - (there == EARLY), (back == LATE) - (there == LATE)
            new_packed += joins[back, two] - joins[there, two]
            new_packed += into_early * two_early * min(early[one] * times[two], early[two] * times[one])
            new_packed += into_late * two_late * min(late[one] * times[two], late[two] * times[one])
            new_work, new_early = new_work + two_early * times[two], new_early + two_early * early[two]
            new_late += two_late * late[two]
        new_pivot = one if there == PIVOT else pivot
        end = max(new_work + times[new_pivot], due if jobs.free_start else 0.0)
        new_cost = new_packed + new_early * (due - end + times[new_pivot]) + new_late * (end - due)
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
        _shift(jobs, joins, one, into_early, into_late)
        if two >= 0:
            _shift(jobs, joins, two, two_early, two_late)
        packed, work, early_weight, late_weight = new_packed, new_work, new_early, new_late
        pivot, cost = new_pivot, new_cost
        if cost < record[0] * (1 - 1e-12):
            record[0] = cost
            for job in range(size):
                best[job] = sides[job]


@compiled
def _fill_joins(
    joins: np.ndarray, times: np.ndarray, weights: np.ndarray, rank: np.ndarray, sides: np.ndarray, side: int
) -> float:
    """Fill one side's row, and return the side's cost when it is packed against the due date."""
    cost = inner_work = outer_weight = 0.0
    for job in rank:
        joins[job] = weights[job] * (inner_work + times[job] * (side == LATE))
        if sides[job] == side:
            cost += joins[job]
            inner_work += times[job]
    for at in range(len(rank) - 1, -1, -1):
        joins[rank[at]] += times[rank[at]] * outer_weight
        outer_weight += weights[rank[at]] * (sides[rank[at]] == side)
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
