"""An anytime search for a frozen plan, on one or more machines that break down, under `makespan` or `cost`.

It anneals in cycles that grow longer. The latest finish alone would give most moves no direction, so the
energy is a convex sum over machines that comes closer to the maximum as a cycle cools.
"""

import heapq
import math
from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

import numpy as np

from maintgym.base import stopwatch
from maintgym.base.randomness import root_key, subkey
from maintgym.model.machine import law_of, laws_of
from maintgym.model.plan import MachineSequence, Plan, plan_from, sequences_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.parallel_machines import unnamed
from maintgym.solvers.search.batch_annealing import anneal
from maintgym.solvers.search.batch_moves import BATCH, JOB, MEMO, NONE, Batching, Given, batch_cost
from maintgym.solvers.shared.method import Settings

# An iteration tries as many moves as there are jobs.
DEFAULT_ITERATIONS = 20_000
_FIRST_CYCLE, _LONGEST_CYCLE = 100, 500  # iterations; the longest, for each job
_STAGES = 50  # of cooling in a cycle


class Cooling(NamedTuple):
    """The first and last temperature and softness of a cycle, in units of a job's overhead."""

    temperature: tuple[float, float]
    softness: tuple[float, float]
    least_unit: float = 0.02  # of a job's time, so that loads still change where machines seldom fail


# No one schedule suits every problem, so cycles take turns. The last and longest takes the first.
COOLINGS = [
    Cooling((0.2, 2e-4), (100.0, 0.05)),
    Cooling((0.06, 0.01), (1.0, 0.1)),
    Cooling((0.03, 1e-3), (10.0, 0.3)),
    Cooling((1.5, 0.05), (1.5, 0.3), least_unit=0.2),
    Cooling((0.04, 0.01), (0.8, 0.15)),
]


def search_plan(problem: Problem, settings: Settings, starts: list[Plan], *, enough: float = 0.0) -> Plan:
    """The best plan found, never worse than any of `starts`.

    It ends at the deadline, after `settings.iterations`, or at a value of `enough`.
    """
    search = Search(problem, settings)
    for plan in starts:
        search.offer(plan)
    search.run(settings, enough)
    return search.plan


class Search:
    """The best plan so far, its `value`, and the means to improve it."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, tariff = problem, tariff_of(problem)
        self._order = np.argsort(tariff.times, kind="stable")
        self._ranks, times = np.argsort(self._order), tariff.times[self._order]
        kinds = [unnamed(machine) for machine in problem.machines]
        keys = np.array([root_key(kinds.index(kind)) for kind in kinds])
        memo = np.zeros(2**18 if len(times) > 8 else 2**14, MEMO)
        self._given = Given(
            laws_of(problem.machines), tariff.prices, times, np.searchsorted(times, times), keys, memo
        )
        self._wears = np.empty((len(times) + 4, 2))
        self._key, self._calls, self._cycles = root_key(settings.seed), 0, 0
        self._outcomes: dict[Cooling, list[float]] = {cooling: [] for cooling in COOLINGS}
        self._best = self._batching(self._first_plan(settings))

    @property
    def value(self) -> float:
        return float(self._finishes(self._best).max())

    @property
    def plan(self) -> Plan:
        jobs, batches = self._best
        following, ages = jobs["next"].tolist(), self._given.laws["wear"]
        sequences: list[tuple[list[int], list[int]]] = [([], []) for _ in ages]
        for number, (machine, job, _, _) in enumerate(batches.tolist()):
            order, pms = sequences[machine]
            pm = number >= len(ages) and (bool(order) or ages[machine] > 0)
            while job != NONE:
                order.append(self._order[job])
                pms.append(pm)
                job, pm = following[job], False
        return plan_from(self.problem, sequences)

    def offer(self, plan: Plan) -> None:
        """Keep `plan` if it is better than the best so far."""
        self._keep(self._batching(sequences_of(self.problem, plan)))

    def run(self, settings: Settings, enough: float = 0.0) -> None:
        """Search until the limits of `settings`, or until the value is `enough`."""
        timed, began = settings.iterations is None and settings.deadline < math.inf, stopwatch.now()
        total = (
            math.inf if timed else DEFAULT_ITERATIONS if settings.iterations is None else settings.iterations
        )
        left, length, seconds, enough = total, _FIRST_CYCLE, 0.0, enough * (1 + 1e-12)

        def report(iterations: float) -> None:
            clock = (stopwatch.now() - began) / max(settings.deadline - began, 1e-9)
            done = max(clock, 0.0 if timed else (total - left + iterations) / total)
            settings.progress(f"searching, best {self.value:,.7g}", min(done, 1.0))

        while left > 0 and settings.seconds_left() > 0 and self.value > enough:
            # A cycle that would leave too little for the next takes it all.
            growth = 3 if 2 * length < _LONGEST_CYCLE * len(self._order) else 1
            last = (1 + growth) * length > left or (
                timed and (1 + growth) * seconds > settings.seconds_left()
            )
            iterations, start = left if last else length, stopwatch.now()
            cooling = COOLINGS[0] if last and growth > 1 else self._next_cooling()
            outcome = self._cycle(cooling, iterations, settings.deadline, timed, enough, report)
            if growth == 1:
                self._outcomes[cooling].append(outcome)
            left = 0 if last else left - iterations
            length, seconds = growth * length, growth * (stopwatch.now() - start)

    def _next_cooling(self) -> Cooling:
        """Each in turn. Once all have had a full cycle, every other one goes to the best on average."""
        self._cycles += 1
        if self._cycles % 2 and all(self._outcomes.values()):
            return min(COOLINGS, key=lambda cooling: fmean(self._outcomes[cooling]))
        return COOLINGS[self._cycles % len(COOLINGS)]  # an odd count, so that even cycles meet them all

    def _cycle(
        self,
        cooling: Cooling,
        iterations: float,
        deadline: float,
        timed: bool,
        enough: float,
        report: Callable[[float], None],
    ) -> float:
        """Heat the best plan and cool it, by moves or by the clock; return the value reached."""
        batching, kept = _copy(self._best), _copy(self._best)
        times, prices = self._given.times, self._given.prices
        finishes = self._finishes(batching)
        overhead = (finishes.sum() - (prices.time - prices.work) * times.sum()) / len(times)
        scale = max(overhead, cooling.least_unit * times.mean() if len(finishes) > 1 else 1e-300)
        moves, tried, began, record = iterations * len(times), 0, stopwatch.now(), math.inf
        while self.value > enough and (now := stopwatch.now()) < deadline:
            cooled = max(tried / moves, (now - began) / (deadline - began) if timed else 0.0)
            if cooled >= 1:
                break
            temperature, softness = (scale * first * (last / first) ** cooled for first, last in cooling[:2])
            if cooled < 0.1:  # the plan that the cycle began with is not its own
                record = math.inf
            if cooled > 0.97:  # the end goes to polishing the best plan
                batching, temperature = _copy(kept), 1e-6 * temperature
            finishes = self._finishes(batching)
            level = finishes.max() + softness * math.log(
                np.exp((finishes - finishes.max()) / softness).mean()
            )
            self._calls += 1
            stage = int(min(moves / _STAGES + 1, moves - tried, 2**30))
            key, before = np.uint64(subkey(self._key, self._calls)), record
            done, record = anneal(
                self._given, batching, kept, finishes, level, softness, temperature, record, key, stage
            )
            tried += done
            if record < before:
                self._keep(_copy(kept))
                # Running totals lose their digits when a plan of enormous cost is left behind.
                record = max(record, self._finishes(kept).max())
            report(tried / len(times))
        return record

    def _keep(self, batching: Batching) -> None:
        new, old = self._finishes(batching), self._finishes(self._best)
        if (new.max(), new.sum()) < (old.max(), old.sum()):
            self._best = batching

    def _finishes(self, batching: Batching) -> np.ndarray:
        return np.bincount(batching.batches["machine"], batching.batches["cost"], len(self._given.laws))

    def _cost(self, machine: int, pm: bool, ranks: np.ndarray) -> float:
        law = law_of(self.problem.machines[machine])
        return batch_cost(law, self._given.prices, int(pm), self._given.times[ranks], self._wears)

    def _batching(self, sequences: list[MachineSequence]) -> Batching:
        size = len(self._order) + len(sequences) + 2
        jobs, batches = np.zeros(len(self._order), JOB), np.zeros(size, BATCH)
        batches["first"], batches["next_spare"] = NONE, np.arange(1, size + 1)
        used = len(sequences)
        for machine, (order, pms) in enumerate(sequences):
            batches["machine"][machine] = machine
            for place, ranks in enumerate(np.split(self._ranks[order], np.flatnonzero(pms))):
                if len(ranks):
                    number, used = (used, used + 1) if place else (machine, used)
                    batches[number] = machine, ranks[0], 0, self._cost(machine, place > 0, ranks)
                    jobs["batch"][ranks], jobs["next"][ranks] = number, np.append(ranks[1:], NONE)
        batches["next_spare"][-1] = used
        return Batching(jobs, batches)

    def _first_plan(self, settings: Settings) -> list[MachineSequence]:
        """Longest job first to the machine that would end first, with a PM every 1, 2, 4, ... jobs."""
        times, count = self._given.times, len(self._given.laws)
        typical = np.array([len(times) // 2])
        paces = [self._cost(machine, True, typical) / times[typical[0]] for machine in range(count)]
        ends = sorted(
            (0.0 if pace < 2 * min(paces) else pace * times[-1], at) for at, pace in enumerate(paces)
        )
        shares: list[list[int]] = [[] for _ in range(count)]
        for rank in range(len(times) - 1, -1, -1):
            end, machine = ends[0]
            heapq.heapreplace(ends, (end + paces[machine] * times[rank], machine))
            shares[machine].append(rank)
        return [
            self._periodic(machine, np.array(share, np.int64), settings)
            for machine, share in enumerate(shares)
        ]

    def _periodic(self, machine: int, ranks: np.ndarray, settings: Settings) -> MachineSequence:
        pms, least, every = np.zeros(len(ranks), np.int64), math.inf, 1
        while every < 2 * len(ranks) and (every == 1 or settings.seconds_left() > 0):
            runs = np.split(ranks, range(every, len(ranks), every))
            opening = [self._cost(machine, pm, runs[0]) for pm in (False, True)]
            cost = min(opening) + sum(self._cost(machine, True, run) for run in runs[1:])
            if cost > least:
                break
            pms[:], pms[::every], pms[0] = 0, 1, opening[1] < opening[0]
            least, every = cost, 2 * every
        return MachineSequence(self._order[ranks], pms)


def _copy(batching: Batching) -> Batching:
    return Batching(batching.jobs.copy(), batching.batches.copy())
