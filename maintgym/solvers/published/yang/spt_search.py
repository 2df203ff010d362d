"""Yang, Chen and Dauzère-Pérès (2022): a searched first job, then shortest first, with PM by look-ahead.

With s_j the shortest-first order whose j-th job is moved to the front, algorithm 2 bisects for the last j
with Z(s_j) < Z(s_1) and takes the least Z up to there. Z is equation 12, which assumes at every position
whichever condition is most favourable, so no policy reaches it: it is reported as `claimed`.

Lemmas 1 and 2 call for a PM when it saves the next job more expected time than it takes. In that form they
hold for any number of conditions, for a belief about a hidden one, and for a PM that has a price.
"""

from bisect import bisect_left

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.errors import InputError
from maintgym.base.randomness import subkey
from maintgym.engine.state_policies import StatePolicy
from maintgym.engine.step import (
    Outcome,
    Rates,
    Tally,
    Task,
    after_step,
    first_belief,
    slowness_of,
    update_belief,
)
from maintgym.model.laws import condition
from maintgym.model.machine import Law, is_hidden, law_of
from maintgym.model.objectives import Prices, Tariff, running_cost
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.scope import Scope
from maintgym.model.states import States
from maintgym.solvers.shared.budget import in_blocks
from maintgym.solvers.shared.method import Answer, Method, Settings

DEFAULT_EVERY = 3
_CANDIDATES_AT_ONCE = 200
_CHEAPER = -1  # in place of a PM flag: whichever of the two costs less


class LookAheadPolicy(StatePolicy):
    """Runs the jobs in `order`, with a PM wherever it pays for itself within the next job."""

    def __init__(self, problem: Problem, order: np.ndarray) -> None:
        super().__init__(problem)
        self.order = order
        self._law, self._tariff = law_of(problem.machines[0]), tariff_of(problem)
        self._hidden = is_hidden(problem.machines[0])
        without, with_pm = _mean_slowdowns(self._law)
        self._gains = without - with_pm

    def decide(self, states: States) -> np.ndarray:
        left, tariff = states.left, self._tariff
        jobs = self.order[np.argmax(left[:, self.order], axis=1)]
        gains = states.belief @ self._gains if self._hidden else self._gains[states.wear.astype(np.int64)]
        shares = left @ tariff.times / tariff.times.sum()
        needed = _gains_needed(self._law, tariff.prices, tariff.times[jobs], shares, left @ tariff.holding)
        return 2 * jobs + ((gains > needed) & ~left.all(axis=1))

    def sample_runs(self, key: np.uint64, first_run: int, out: np.ndarray) -> None:
        steps = _along(self._tariff, self.order)
        needed = _gains_needed(self._law, self._tariff.prices, *steps)
        _sample(
            self._law, self._tariff.prices, *steps, self._gains, needed, self._hidden, key, first_run, out
        )

    def expected(self) -> tuple[float, float]:
        """The exact cost and number of PMs, if the condition is seen."""
        steps = _along(self._tariff, self.order)
        needed = _gains_needed(self._law, self._tariff.prices, *steps)
        return _expected(self._law, self._tariff.prices, *steps, self._gains, needed)


def searched_order(problem: Problem, *, with_pm: bool = True, settings: Settings | None = None) -> np.ndarray:
    """Algorithm 2. Raises TimeoutError if there are many candidates, and the time runs out among them."""
    times = tariff_of(problem).times
    shortest_first = np.argsort(times, kind="stable")
    fronts = np.unique(times[shortest_first], return_index=True)[1]  # equal jobs make equal candidates
    pms = np.full(len(times), _CHEAPER if with_pm else 0)

    def candidate(front: int) -> np.ndarray:
        return np.concatenate([shortest_first[front : front + 1], np.delete(shortest_first, front)])

    def z(front: int) -> float:
        return claimed_cost(problem, candidate(front), pms)[0]

    base = z(0)
    slack = 1e-12 * float(np.abs(base))
    end = bisect_left(fronts, True, lo=1, key=lambda front: z(front) >= base - slack)
    blocks = in_blocks(0, end, _CANDIDATES_AT_ONCE, settings or Settings(), "comparing first jobs")
    values = np.array([z(front) for low, high in blocks for front in fronts[low:high]])
    return candidate(fronts[np.argmax(values <= values.min() + slack)])


def claimed_cost(problem: Problem, order: np.ndarray, pms: np.ndarray | None = None) -> tuple[float, float]:
    """Equation 12 on this order, and its number of PMs. Without `pms` it takes each where that is cheaper."""
    law, tariff = law_of(problem.machines[0]), tariff_of(problem)
    flags = np.full(len(order), _CHEAPER) if pms is None else pms
    return _claimed(law, tariff.prices, *_along(tariff, order), _mean_slowdowns(law).min(axis=1), flags)


def _spt_search(problem: Problem, settings: Settings) -> Answer:
    order = searched_order(problem, settings=settings)
    policy = LookAheadPolicy(problem, order)
    value = None if is_hidden(problem.machines[0]) else policy.expected()[0]
    return Answer(policy, value, claimed=_claim(problem, order, None))


def _no_pm(problem: Problem, settings: Settings) -> Answer:
    return _with_pm_every(problem, len(problem.jobs) + 1, settings)


def _periodic(problem: Problem, settings: Settings) -> Answer:
    every = settings.params.get("every", DEFAULT_EVERY)
    try:
        usable = not isinstance(every, bool) and float(every) >= 1 and float(every).is_integer()
    except (TypeError, ValueError, OverflowError):
        usable = False
    if not usable:
        raise InputError(f"every must be a whole number of jobs from 1 up, not {every!r}")
    return _with_pm_every(problem, int(float(every)), settings)


def _with_pm_every(problem: Problem, every: int, settings: Settings) -> Answer:
    order = searched_order(problem, with_pm=False, settings=settings)
    pms = periodic_flags(len(order), every)
    return Answer(plan_from(problem, [(order, pms)]), claimed=_claim(problem, order, pms))


def periodic_flags(jobs: int, every: int) -> np.ndarray:
    """A PM before positions `every`, 2 × `every`, ..., though never before the first."""
    return np.array([position > 1 and position % every == 0 for position in range(1, jobs + 1)], np.int64)


def _claim(problem: Problem, order: np.ndarray, pms: np.ndarray | None) -> float | None:
    """The paper has a figure of its own for the makespan only."""
    return claimed_cost(problem, order, pms)[0] if problem.objective.kind == "makespan" else None


def _mean_slowdowns(law: Law) -> np.ndarray:
    """[pm, last condition]: the next job's expected slowdown, δ in equation 8."""
    size = law["branches"]
    return law["transitions"][:, :size, :size] @ law["slowdown"][:size]


def _along(tariff: Tariff, order: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each position: the nominal time, the unfinished share of the work, and the unfinished weight."""
    times = tariff.times[order]
    left = np.cumsum(times[::-1])[::-1]
    return times, left / left[0], np.cumsum(tariff.holding[order][::-1])[::-1].copy()


@compiled
def _gains_needed(
    law: Law, prices: Prices, times: np.ndarray, shares: np.ndarray, held: np.ndarray
) -> np.ndarray:
    """By how much a PM must lower each job's expected slowdown to pay for itself. The slack settles ties."""
    needed = np.empty(len(times))
    for at in range(len(times)):
        job = running_cost(prices, held[at], 0.0, 0.0, times[at] * condition.stretch(law, shares[at]), 0.0)
        pm = running_cost(prices, held[at], 1.0, 0.0, law.pm_time, 0.0)
        needed[at] = pm / job + 1e-12 if job > 0.0 else np.inf
    return needed


@compiled
def _claimed(
    law: Law,
    prices: Prices,
    times: np.ndarray,
    shares: np.ndarray,
    held: np.ndarray,
    least: np.ndarray,
    flags: np.ndarray,
) -> tuple[float, float]:
    cost = running_cost(prices, held[0], 0.0, 0.0, times[0] * law.slowdown[int(law.wear)], times[0])
    pms = 0.0
    for at in range(1, len(times)):
        time = times[at] * condition.stretch(law, shares[at])
        without = running_cost(prices, held[at], 0.0, 0.0, time * least[0], times[at])
        with_pm = running_cost(prices, held[at], 1.0, 0.0, law.pm_time + time * least[1], times[at])
        pm = with_pm < without if flags[at] == _CHEAPER else flags[at] == 1
        cost += with_pm if pm else without
        pms += pm
    return cost, pms


@compiled
def _expected(
    law: Law,
    prices: Prices,
    times: np.ndarray,
    shares: np.ndarray,
    held: np.ndarray,
    gains: np.ndarray,
    needed: np.ndarray,
) -> tuple[float, float]:
    chances = np.zeros(law.branches)
    chances[int(law.wear)] = 1.0
    cost = pms = 0.0
    for at in range(len(times)):
        later = np.zeros(law.branches)
        for before in range(law.branches):
            pm = int(at > 0 and gains[before] > needed[at])
            pms += chances[before] * pm
            for after in range(law.branches):
                step = condition.branch(law, float(before), times[at], pm, shares[at], at == 0, after)
                chance = chances[before] * step[0]
                later[after] += chance
                cost += chance * running_cost(prices, held[at], float(pm), 0.0, step[4], times[at])
        chances = later
    return cost, pms


@compiled
def _sample(
    law: Law,
    prices: Prices,
    times: np.ndarray,
    shares: np.ndarray,
    held: np.ndarray,
    gains: np.ndarray,
    needed: np.ndarray,
    hidden: bool,
    key: np.uint64,
    first_run: int,
    out: np.ndarray,
) -> None:
    belief, scratch = np.empty(law.branches), np.empty(law.branches)
    for row in range(len(out)):
        run_key, tally, gain = subkey(key, first_run + row), Tally(law.wear, 0.0, 0.0, 0.0, 0.0), 0.0
        first_belief(law, belief)
        for at in range(len(times)):
            task = Task(times[at], int(at > 0 and gain > needed[at]), shares[at], at == 0)
            draws = subkey(run_key, at)
            # `draw_outcome` without its choice among laws, which would add a fifth to this loop's time.
            drawn = condition.sample_step(law, tally.wear, task.time, task.pm, task.share, task.first, draws)
            outcome = Outcome(*drawn)
            tally = after_step(prices, tally, task, Rates(held[at], 0.0, 0.0), outcome)
            gain = gains[int(tally.wear)]
            if hidden:
                update_belief(
                    law, belief, task.pm, task.first, slowness_of(law, task, outcome.duration), scratch
                )
                gain = 0.0
                for index in range(law.branches):
                    gain += belief[index] * gains[index]
        out[row, 0], out[row, 1], out[row, 2] = tally.cost, tally.pms, tally.failures


# Shortest first and a look-ahead on time mean nothing when finishing early is penalised.
_SCOPE = Scope("one", ("condition",), ("makespan", "completion", "cost"))
SPT_SEARCH = Method(_spt_search, _SCOPE)
NO_PM = Method(_no_pm, _SCOPE)
PERIODIC = Method(_periodic, _SCOPE, ("every",))
