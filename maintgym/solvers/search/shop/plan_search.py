"""The best frozen plan that can be found for a shop in the time given.

Rounds of annealing on a quick estimate propose plans, and simulation chooses among them. Then it tries the
winner's neighbours in the same way, which mends what the estimate gets wrong.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from numba import config

from maintgym.base import stopwatch
from maintgym.engine.shop.batches import first_floor
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.floor import NOBODY
from maintgym.engine.shop.plan_policy import Steps
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem
from maintgym.solvers.search.shop.breeding import evolve, work_of_a_child
from maintgym.solvers.search.shop.estimate_inputs import crowded, outlook_of
from maintgym.solvers.search.shop.first_plan import listed_steps, with_regular_pms
from maintgym.solvers.search.shop.frame import Frame
from maintgym.solvers.search.shop.judge import Judge
from maintgym.solvers.search.shop.lane_annealing import WORK_A_SECOND, Walker
from maintgym.solvers.search.shop.polish import polish
from maintgym.solvers.shared.method import Settings

_STREAM = 200  # of the choosing keys, past the judge's
_WORK_AN_ITERATION = 1000  # for each walker
_WALKERS_BY_COUNT, _MOST_WALKERS = 4, 16
_FIRST_WORK, _GROWTH = 2000.0, 5  # the first round's work for each job; a round's over the last one's
_PATIENCE = 60  # for each job: the children's worth of work without a better plan, after which it ends
_FINALISTS = 3  # of each walker's plans
_RACE_SHARE, _MOST_RACE_SECONDS = 0.005, 0.1  # for simulating one plan
_SECONDS_A_JOB = 5e-6  # for writing a plan out
_STAGE = "searching for a plan"


def search_shop_plan(
    problem: Problem, settings: Settings, starts: Sequence[Plan] = (), enough: float = -math.inf
) -> Plan:
    """A plan that is no worse than `starts`, beyond sampling error.

    From `settings.origin`, the jobs that are done or in hand lead their machines' steps. It ends at the
    deadline, after `settings.iterations`, at a value of `enough`, or when it has long found nothing better.
    """
    shop = shop_of(problem)
    origin = first_floor(shop) if settings.origin is None else settings.origin.take([0])
    origin.moment["asked"] = NOBODY  # the plan is new to every machine
    settings, outlook = replace(settings, origin=origin), outlook_of(shop, origin)
    frame = Frame(problem, outlook, origin)
    first = listed_steps(outlook)
    if not len(outlook.waiting):
        return frame.plan(first)
    walker = Walker(outlook, settings.choosing_key(_STREAM))
    judge = Judge(frame, settings, with_regular_pms(walker, first), _work_of_a_race(settings))
    for start in starts:
        judge.offer(frame.part(start))
    # Keep the time for a last look at each walker's plan, and for writing the best one out.
    reserve = 4 * judge.run_work * judge.heats[0] / WORK_A_SECOND + _SECONDS_A_JOB * len(problem.jobs)
    least = -float(shop.terms["refund"])
    search = _Search(
        walker, judge, replace(settings, deadline=settings.deadline - reserve), max(enough, least)
    )
    search.anneal(1.0 if outlook.is_steady() else _annealing_share(len(outlook.waiting)))
    if not outlook.is_steady():
        polish(walker, judge, search.work_left * len(search.walkers), search.goes_on)
    return frame.plan(judge.best)


def _work_of_a_race(settings: Settings) -> float:
    work = settings.seconds_left() * WORK_A_SECOND
    if settings.iterations is not None:
        work = settings.iterations * _WORK_AN_ITERATION * _WALKERS_BY_COUNT
    return min(_RACE_SHARE * work, _MOST_RACE_SECONDS * WORK_A_SECOND)


def _annealing_share(jobs: int) -> float:
    """The more jobs, the fewer neighbours can be simulated, and the less each of them matters."""
    return 0.25 + 0.7 * jobs / (jobs + 150)


class _Search:
    def __init__(self, walker: Walker, judge: Judge, settings: Settings, enough: float) -> None:
        self.outlook, self.judge, self.settings, self.enough = walker.outlook, judge, settings, enough
        self.began, self.is_stopped, self.is_timed = stopwatch.now(), False, settings.iterations is None
        self.threads = min(config.NUMBA_NUM_THREADS, _MOST_WALKERS)  # type: ignore[attr-defined]
        self.work_left = math.inf if settings.iterations is None else settings.iterations * _WORK_AN_ITERATION
        count = self.threads if self.is_timed else _WALKERS_BY_COUNT
        self.walkers = [walker, *(walker.twin(settings.choosing_key(_STREAM + at)) for at in range(1, count))]

    def anneal(self, share: float) -> None:
        """Ever longer rounds, so that there is a good plan at any time. Work is counted for one walker."""
        jobs, budget = len(self.outlook.waiting), share * self.work_left
        deadline = self.settings.with_share(share if self.is_timed else 1.0).deadline
        patience = _PATIENCE * jobs * work_of_a_child(self.judge.best) / len(self.walkers)
        work, spent, improved_at = _FIRST_WORK * jobs, 0.0, 0.0
        # Kernels compile on this thread, where that can be interrupted.
        self.walkers[0].cost_of(self.walkers[0].neighbour(self.judge.best, 1.0, 1.0, 0))
        while spent < budget and stopwatch.now() < deadline and self.goes_on():
            work = min(work, budget - spent)
            plans, seconds = self._round(work, deadline)
            spent += work
            if sum(map(self.judge.offer, plans)):
                improved_at = spent
            if spent - improved_at > max(patience, improved_at):
                break
            fits = work * (deadline - stopwatch.now()) / seconds if self.is_timed else budget - spent
            # One long round beats two short ones.
            work = _GROWTH * work if fits > 4 * _GROWTH * work else max(fits, _FIRST_WORK)
        self.work_left -= spent

    def _round(self, work: float, deadline: float) -> tuple[list[Steps], float]:
        """The walkers' best plans, and the seconds that they took."""
        goal = self._estimate_at_enough()
        self._heed_the_crew()
        began = stopwatch.now()

        def clock() -> float:
            if self.is_stopped or stopwatch.now() >= deadline:
                return 1.0
            return (stopwatch.now() - began) / (deadline - began) if self.is_timed else 0.0

        def run(walker: Walker) -> list[Steps]:
            plans = evolve(walker, self.judge.best, work, goal, clock)
            if self.is_timed and walker.has_reached(goal):
                self.is_stopped = True
            return plans[: 1 if walker.is_steady else _FINALISTS]

        with ThreadPoolExecutor(self.threads) as pool:
            futures = [pool.submit(run, walker) for walker in self.walkers]
            try:
                while wait(futures, 0.1).not_done:
                    self._report()
            finally:
                self.is_stopped = True
        self.is_stopped = False
        return [steps for future in futures for steps in future.result()], max(stopwatch.now() - began, 1e-6)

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
        worth = self.walkers[0].scales(self.judge.best).worth
        for walker in self.walkers:
            pm_wait = crowding.pm_wait * walker.between(0.3, 1.2)  # a plan can time its PMs to miss the queue
            price = crowding.price * worth * walker.between(0.3, 3.0)
            walker.outlook = crowded(self.outlook, crowding._replace(pm_wait=pm_wait, price=price))

    def goes_on(self) -> bool:
        self._report()
        return self.settings.seconds_left() > 0 and not self.judge.has_reached(self.enough)

    def _report(self) -> None:
        elapsed = stopwatch.now() - self.began
        self.settings.progress(_STAGE, min(elapsed / max(self.settings.deadline - self.began, 1e-9), 1.0))
