"""The best frozen plan that can be found for a shop in the time given.

Rounds of annealing on a quick estimate propose plans, and simulation chooses among them. Then it tries the
winner's neighbours in the same way, which mends what the estimate gets wrong.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np
from numba import config

from maintgym.base import stopwatch
from maintgym.engine.shop.batches import first_floor
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.floor import NOBODY, Floor
from maintgym.engine.shop.plan_policy import Steps
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem
from maintgym.solvers.search.shop.anneal import Cooling, Walker
from maintgym.solvers.search.shop.frame import Frame, listed_steps
from maintgym.solvers.search.shop.judge import Judge
from maintgym.solvers.search.shop.outlook import Outlook, crowded, outlook_of
from maintgym.solvers.shared.method import Settings

_STREAM = 200  # of the choosing keys, past the judge's
_WORK_AN_ITERATION, _WORK_A_SECOND = 1000, 1.5e8
_WALKERS_BY_COUNT, _MOST_WALKERS = 4, 16
_GROWTH = 3  # of a round's work over the last one's
_RACE_SHARE, _MOST_RACE_SECONDS = 0.01, 0.1
_STAGE = "searching for a plan"


def search_shop_plan(
    problem: Problem,
    settings: Settings,
    starts: Sequence[Plan] = (),
    origin: Floor | None = None,
    enough: float = -math.inf,
) -> Plan:
    """A plan that is no worse than `starts`, beyond sampling error.

    From a state `origin` (a batch of one), the jobs that are done or in hand lead their machines' steps. It
    ends at the deadline, after `settings.iterations`, at a value of `enough`, or when it has long found
    nothing better.
    """
    shop = shop_of(problem)
    origin = first_floor(shop) if origin is None else origin.take([0])
    origin.moment["asked"] = NOBODY  # the plan is new to every machine
    outlook = outlook_of(shop, origin)
    frame = Frame(problem, outlook, origin)
    first, *others = [*map(frame.part, starts), listed_steps(outlook)]
    if not len(outlook.waiting):
        return frame.plan(first)
    work = settings.seconds_left() * _WORK_A_SECOND
    if settings.iterations is not None:
        work = settings.iterations * _WORK_AN_ITERATION * _WALKERS_BY_COUNT
    judge = Judge(
        frame, origin, settings, first, min(_RACE_SHARE * work, _MOST_RACE_SECONDS * _WORK_A_SECOND)
    )
    for steps in others:
        judge.offer(steps)
    search = _Search(outlook, judge, settings, max(enough, 0.0))
    search.anneal(1.0 if outlook.is_steady() else _annealing_share(len(outlook.waiting)))
    if not outlook.is_steady():
        search.polish()
    return frame.plan(judge.best)


def _annealing_share(jobs: int) -> float:
    """The more jobs, the fewer neighbours can be simulated, and the less each of them matters."""
    return 0.5 + 0.45 * jobs / (jobs + 100)


class _Search:
    def __init__(self, outlook: Outlook, judge: Judge, settings: Settings, enough: float) -> None:
        self.outlook, self.judge, self.settings, self.enough = outlook, judge, settings, enough
        self.began, self.random = stopwatch.now(), np.random.default_rng(int(settings.choosing_key(_STREAM)))
        self.unit, self.mean_time = outlook.unit_cost(), outlook.mean_time()
        self.is_stopped = False
        self.threads = min(config.NUMBA_NUM_THREADS, _MOST_WALKERS)  # type: ignore[attr-defined]
        by_count = settings.iterations is not None
        self.work_left = math.inf if settings.iterations is None else settings.iterations * _WORK_AN_ITERATION
        self.walkers = [
            Walker(outlook, settings.choosing_key(_STREAM + 1 + number))
            for number in range(_WALKERS_BY_COUNT if by_count else self.threads)
        ]

    def anneal(self, share: float) -> None:
        """Ever longer rounds from the best plan, so that there is a good one at any time."""
        jobs, by_count = len(self.outlook.waiting), self.settings.iterations is not None
        deadline = self.settings.deadline if by_count else self.settings.with_share(share).deadline
        work_left = share * self.work_left
        work, longest, patience = 2000.0 * jobs, 2000.0 * jobs * (jobs + 10), 4000.0 * (jobs + 5) ** 3
        spent = improved_at = 0.0
        # Kernels compile on this thread, where that can be interrupted.
        self.walkers[0].anneal(self.judge.best, Cooling((1.0, 1.0), (1.0, 1.0), 1.0), -math.inf, lambda: 1.0)
        while spent < work_left and stopwatch.now() < deadline and not self.judge.has_reached(self.enough):
            began, work = stopwatch.now(), min(work, work_left - spent)
            spent += work
            if self._round(work, deadline):
                improved_at = spent
            if spent - improved_at > max(patience / len(self.walkers), improved_at):
                break
            fits = work_left - spent
            if not by_count:
                fits = work * (deadline - stopwatch.now()) / max(stopwatch.now() - began, 1e-6)
            work = min(_GROWTH * work, longest)
            if fits < min(_GROWTH * work, longest) + work:  # one long round beats two short ones
                work = max(fits, work)
        self.work_left -= spent

    def _round(self, work: float, deadline: float) -> bool:
        began = stopwatch.now()

        def clock() -> float:
            if self.is_stopped or stopwatch.now() >= deadline:
                return 1.0
            return (stopwatch.now() - began) / (deadline - began) if self.settings.iterations is None else 0.0

        def run(walker: Walker, cooling: Cooling) -> Steps:
            steps = walker.anneal(self.judge.best, cooling, goal, clock)
            if walker.cost_of(steps) <= goal and self.settings.iterations is None:
                self.is_stopped = True
            return steps

        goal = self._estimate_at_enough()
        self._heed_the_crew()
        with ThreadPoolExecutor(self.threads) as pool:
            futures = [pool.submit(partial(run, walker, self._cooling(work))) for walker in self.walkers]
            try:
                while wait(futures, 0.1).not_done:
                    self._report()
            except BaseException:
                self.is_stopped = True
                raise
        self.is_stopped = False
        self._report()
        return sum(self.judge.offer(future.result()) for future in futures) > 0

    def _estimate_at_enough(self) -> float:
        """Where the estimate is exact, it leaves out only a constant."""
        if not self.outlook.is_steady():
            return -math.inf
        estimate = self.walkers[0].cost_of(self.judge.best)
        return self.enough + estimate - self.judge.cost() + 1e-10 * estimate

    def _heed_the_crew(self) -> None:
        """Give the walkers the waits of the best plan, and each a guess at what they cost the others."""
        shop = self.outlook.shop
        if self.outlook.is_steady() or shop.terms["crew"] >= len(shop.laws):
            return
        crowding = self.judge.crowding()
        worth = self.walkers[0].worth_of_time(self.judge.best)
        for walker in self.walkers:
            price = crowding.price * worth * self._between(0.3, 3.0)
            walker.outlook = crowded(self.outlook, crowding._replace(price=price))

    def _cooling(self, work: float) -> Cooling:
        hot = self.unit * self._between(0.1, 3.0)
        return Cooling((hot, 0.01 * self.unit), (self.mean_time, 0.01 * self.mean_time), work)

    def polish(self) -> None:
        walker, judge = self.walkers[0], self.judge
        most_work, tried, misses = judge.work + self.work_left * len(self.walkers), set(), 0
        while misses < 100 * len(self.outlook.waiting) and judge.work < most_work:
            if self.settings.seconds_left() <= 0 or judge.has_reached(self.enough):
                return
            self._report()
            temperature, moves = self.unit * self._between(0.003, 1.0), int(self._between(1, 4))
            steps = walker.neighbour(judge.best, temperature, 0.01 * self.mean_time, moves)
            code, misses = hash(b"".join(part.tobytes() for part in steps)), misses + 1
            judge.work += judge.run_work
            if code not in tried and judge.offer(steps, doubt=0.7, proof=1.0):
                misses = 0
            tried.add(code)

    def _between(self, low: float, high: float) -> float:
        return low * (high / low) ** self.random.random()

    def _report(self) -> None:
        elapsed = stopwatch.now() - self.began
        self.settings.progress(_STAGE, min(elapsed / max(self.settings.deadline - self.began, 1e-9), 1.0))
