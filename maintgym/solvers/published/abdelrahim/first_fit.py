"""`first-fit`: the approximation method of Abdelrahim (2017), section 5.3.5, for several machines.

Jobs are fitted, longest first, into the loads of the pre-emptive optimum, and those left over go to whichever
machine ends first. Then the latest and the earliest machine swap jobs, or pairs, for as long as that helps.
"""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from maintgym.base.progress import silent
from maintgym.evaluation.plan_exact import expected_steps
from maintgym.model.machine import law_of
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.scope import Scope
from maintgym.solvers.bounds.pm_interval import best_interval
from maintgym.solvers.bounds.preemptive import MAKESPAN, balanced_loads, least_overheads, relaxation_of
from maintgym.solvers.plans.minimal_repair_plan import unordered_batches
from maintgym.solvers.plans.partitions import Subsets
from maintgym.solvers.published.abdelrahim.segments import h2_sequence
from maintgym.solvers.shared.method import Answer, Method, Settings

_MOST_SETS = 2**16  # a machine with more sets of jobs is batched by h2
# Swaps are tried in order of promise: many where two machines have few jobs between them, else a few.
_FEW_JOBS, _MANY_SWAPS, _FEW_SWAPS = 25, 30, 6
_MOST_TO_PAIR = 40
_TIE = 1e-12


class Share(NamedTuple):
    """One machine's jobs in running order, its PMs, and its expected finish."""

    jobs: np.ndarray
    pms: list[int]
    finish: float


class _Fitter:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.machines, self.times = problem.machines, tariff_of(problem).times
        self.settings = replace(settings, progress=silent)

    def batched(self, number: int, jobs: np.ndarray) -> Share:
        machine, times = self.machines[number], self.times[jobs]
        if not len(jobs):
            return Share(jobs, [], 0.0)
        sets = Subsets(times)
        if sets.size <= _MOST_SETS:
            order, pms = sets.sequences([unordered_batches(machine, MAKESPAN, sets, self.settings)[0]])[0]
        elif math.isfinite(best_interval(machine)):
            order, pms = h2_sequence(machine, times, self.settings)
        else:
            order, pms = list(range(len(jobs))), [0] * len(jobs)
        durations, _ = expected_steps(law_of(machine), times[order], np.array(pms))
        return Share(jobs[order], pms, float(durations.sum()))

    def fit(self, loads: np.ndarray) -> list[Share]:
        room, owners = loads * (1 + 1e-9), np.full(len(self.times), -1)
        sturdiest_first = np.argsort(-np.round(loads / loads.max(), 9), kind="stable")
        longest_first = np.argsort(-self.times, kind="stable")
        for job in longest_first:
            fits = room[sturdiest_first] >= self.times[job]
            if fits.any():
                owners[job] = sturdiest_first[np.argmax(fits)]
                room[owners[job]] -= self.times[job]
        shares = [self.batched(number, np.flatnonzero(owners == number)) for number in range(len(loads))]
        for job in longest_first[owners[longest_first] < 0]:
            number = _extremes(shares)[1]
            shares[number] = self.batched(number, np.append(shares[number].jobs, job))
        return shares

    def improve(self, shares: list[Share]) -> bool:
        """Make the best swap, or plain move, from the latest machine to the earliest. Was there one?"""
        late, early = _extremes(shares)
        giver, taker = shares[late], shares[early]
        (given, givable), (taken, takable) = self._groups(giver), self._groups(taker)
        shifts = np.subtract.outer(given, taken)
        # A machine gains at least the work that it receives, so a larger shift cannot help.
        rows, columns = np.nonzero((shifts > _TIE * giver.finish) & (shifts < giver.finish - taker.finish))
        moved = shifts[rows, columns]
        paces = [
            share.finish / self.times[share.jobs].sum() if len(share.jobs) else 1.0
            for share in (giver, taker)
        ]
        promise = np.argsort(
            np.maximum(giver.finish - paces[0] * moved, taker.finish + paces[1] * moved), kind="stable"
        )
        promise = promise[: _FEW_SWAPS if len(giver.jobs) + len(taker.jobs) > _FEW_JOBS else _MANY_SWAPS]
        floors = np.maximum(
            self._floors(late, giver, -moved[promise]), self._floors(early, taker, moved[promise])
        )
        best = giver.finish * (1 - 3 * _TIE), 0.0
        for swap, floor in zip(promise, floors, strict=True):
            out, back = givable[rows[swap]], takable[columns[swap]]
            if floor > best[0] * (1 + _TIE):
                continue
            longer = self.batched(early, np.append(np.delete(taker.jobs, back), giver.jobs[out]))
            if longer.finish > best[0] * (1 + _TIE):
                continue
            shorter = self.batched(late, np.append(np.delete(giver.jobs, out), taker.jobs[back]))
            latest, spread = max(longer.finish, shorter.finish), abs(longer.finish - shorter.finish)
            if latest < best[0] * (1 - _TIE) or (latest <= best[0] * (1 + _TIE) and spread < best[1]):
                best, shares[late], shares[early] = (latest, spread), shorter, longer
        return shares[late] is not giver

    def _groups(self, share: Share) -> tuple[np.ndarray, list[list[int]]]:
        """The load and the positions of each group of up to two jobs; of equal loads, the smallest group."""
        times, sizes = (
            self.times[share.jobs].tolist(),
            (0, 1, 2) if len(share.jobs) <= _MOST_TO_PAIR else (0, 1),
        )
        groups = [list(group) for size in sizes for group in combinations(range(len(times)), size)]
        loads = np.array([sum(times[at] for at in group) for group in groups])
        _, firsts = np.unique(np.round(loads / self.times.max(), 10), return_index=True)
        return loads[firsts], [groups[at] for at in firsts]

    def _floors(self, number: int, share: Share, shifts: np.ndarray) -> np.ndarray:
        machine, loads = self.machines[number], np.maximum(self.times[share.jobs].sum() + shifts, 0.0)
        law, relaxation = law_of(machine), relaxation_of(machine, MAKESPAN, float(self.times.sum()))
        return loads + least_overheads(law, relaxation, law["wear"], loads)


def _extremes(shares: list[Share]) -> tuple[int, int]:
    """The latest and the earliest machine; of several that tie, the first."""
    finishes = np.array([share.finish for share in shares])
    return int(np.argmax(finishes >= finishes.max() * (1 - _TIE))), int(
        np.argmax(finishes <= finishes.min() * (1 + _TIE))
    )


def _run(problem: Problem, settings: Settings) -> Answer:
    (bound, loads), fitter = balanced_loads(problem), _Fitter(problem, settings)
    shares = fitter.fit(loads)
    fitted, swaps = max(share.finish for share in shares), 0
    with suppress(TimeoutError):
        while fitter.improve(shares):
            swaps += 1
            settings.progress("swapping jobs", swaps / (swaps + len(shares)))
    plan = plan_from(problem, [(share.jobs, share.pms) for share in shares])
    value = max(share.finish for share in shares)
    return Answer(
        plan, value, lower_bound=min(bound, value), details={"before_swaps": fitted, "swaps": swaps}
    )


FIRST_FIT = Method(_run, Scope("several", ("minimal_repair",), ("makespan",)))
