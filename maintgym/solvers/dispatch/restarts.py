"""The best guided policy that can be learned in the time given.

Learning finds only a local optimum. So several short runs set out from different guides and weights, and the
best of them go on.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from numba import config

from maintgym.base.progress import silent
from maintgym.evaluation.shop_sampled import seconds_a_run
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem
from maintgym.solvers.dispatch.guide import guide_of
from maintgym.solvers.dispatch.guided import STARTING_WEIGHTS, GuidedPolicy, microseconds_a_look
from maintgym.solvers.dispatch.learning import GROUP, episodes_to_learn, learned
from maintgym.solvers.dispatch.race import race
from maintgym.solvers.shared.method import Settings

_STREAM = 1000  # of the choosing keys, past the search's
_MOST_STARTS, _FINALISTS = 12, 2
_FIRST_RATES, _LAST_RATE = (0.1, 0.2, 0.2), 0.1
_LEAST_EPISODES, _LONGEST_RUN = 50 * GROUP, 8  # the longest in `episodes_to_learn`
_LEARNING_COSTS = 1.3  # an episode with its gradient, against one without
_RUNS_TO_JUDGE = 25  # a policy of which fewer runs fit the time can be neither chosen nor valued
_RACE_SHARE, _MOST_RACE_SECONDS = 0.07, 1.0


def has_time_to_learn(jobs: int, machines: int, seconds: float) -> bool:
    return seconds > _LEAST_EPISODES * _LEARNING_COSTS * _usual_seconds_a_run(jobs, machines)


def has_time_to_judge(jobs: int, machines: int, seconds: float) -> bool:
    return seconds > 0.5 * _RUNS_TO_JUDGE * _usual_seconds_a_run(jobs, machines)


def _usual_seconds_a_run(jobs: int, machines: int) -> float:
    return 2e-6 * jobs * microseconds_a_look(jobs, machines)


def best_guided(
    problem: Problem, plans: Sequence[Plan], settings: Settings, seconds: float
) -> GuidedPolicy | None:
    """None if the shop is too large for the time. `seconds` is of counted work on one core."""
    starts: list[GuidedPolicy] = []
    for plan in plans:
        if starts and settings.seconds_left() <= 0:
            break
        guide = guide_of(problem, plan, settings.origin)
        for shared in STARTING_WEIGHTS:
            policy = GuidedPolicy(problem, guide, shared)
            if policy.measure_effort(seconds / _RUNS_TO_JUDGE, settings.origin):
                starts.append(policy)
    return _Restarts(settings, seconds).best_from(starts) if starts else None


class _Restarts:
    def __init__(self, settings: Settings, seconds: float) -> None:
        self.settings, self.seconds, self.stream = settings, seconds, _STREAM
        self.threads = config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]

    def best_from(self, starts: list[GuidedPolicy]) -> GuidedPolicy:
        if self.settings.seconds_left() <= 0:
            return starts[0]
        starts = self._ranked(starts)
        # The best start, then the others alternately from the worst and the best, since good ones are alike.
        varied = [starts[-(at + 1) // 2 if at % 2 else at // 2] for at in range(len(starts))]
        cores = self.threads if self.settings.iterations is None else _FINALISTS
        enough = episodes_to_learn(len(starts[0].shop.jobs))
        episodes = int(0.85 * self.seconds / (_LEARNING_COSTS * seconds_a_run(starts[0])))  # for each core
        if episodes < _LEAST_EPISODES:
            return starts[0]
        learned(starts[0], GROUP, 0.0, 0, self.settings)  # to compile on this thread
        if waves := int(0.7 * episodes / enough):
            count = min(waves * cores, _MOST_STARTS)
            spent = math.ceil(count / cores) * enough
            runs = [(varied[at % len(starts)], _FIRST_RATES[at % len(_FIRST_RATES)]) for at in range(count)]
            best = self._ranked(self._learn(runs, enough, spent / episodes) + starts[:1])
            episodes, rate = min(episodes - spent, _LONGEST_RUN * enough), _LAST_RATE
        else:
            best, rate = starts, _FIRST_RATES[0]
        if self.settings.iterations is None:  # the estimate is cautious, and the deadline ends it anyway
            episodes = min(int(1.5 * episodes), _LONGEST_RUN * enough)
        finalists = [(policy, rate) for policy in best[: min(cores, _FINALISTS)]]
        return self._ranked([best[0], *self._learn(finalists, episodes, 0.93)])[0]

    def _learn(
        self, runs: list[tuple[GuidedPolicy, float]], episodes: int, share: float
    ) -> list[GuidedPolicy]:
        """Each policy at its rate, as many at once as there are threads, in this share of the time left."""
        stage, results = self.settings.timed_share(share), []
        tasks = [partial(learned, policy, episodes, rate, self._next_stream()) for policy, rate in runs]
        for first in range(0, len(tasks), self.threads):
            wave = stage.timed_share(1 / math.ceil((len(tasks) - first) / self.threads))
            ours, *others = tasks[first : first + self.threads]
            with ThreadPoolExecutor(self.threads) as pool:
                futures = [pool.submit(task, replace(wave, progress=silent)) for task in others]
                results += [ours(wave), *(future.result() for future in futures)]
        return results

    def _next_stream(self) -> int:
        self.stream += 1
        return self.stream

    def _ranked(self, policies: list[GuidedPolicy]) -> list[GuidedPolicy]:
        seconds = min(_RACE_SHARE * self.seconds, _MOST_RACE_SECONDS)
        order = race(policies, self.settings, self._next_stream(), seconds).order()
        return [policies[at] for at in order]
