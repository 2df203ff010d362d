"""The search for a rule's best PM interval.

A rule changes only where τ passes a sum of job times, so those sums are the candidates, or a fine grid when
they are too many. All are valued exactly if that is feasible. Otherwise they race: each round simulates the
survivors on the same random numbers, and keeps the better third.
"""

import math

import numpy as np

from maintgym.base.randomness import root_key, subkey
from maintgym.model.hazard import NEVER, time_to_hazard
from maintgym.solvers.common_due_date.sides import best_start, due_costs
from maintgym.solvers.published.hk_single.rule_runs import LPT, RANDOM, SPT, Rule
from maintgym.solvers.published.hk_single.rule_values import exact_values, has_one_path
from maintgym.solvers.shared.method import Settings

_MAX_CANDIDATES = 8192
_UNREACHED_HAZARD = 28.0  # a restart machine outlives it once in 10¹² cycles
_COARSE = 32
_RACE_STEPS = 12_000_000
_RACE_RUNS = 60_000
_FIELDS = (64, 243, 81, 27, 9, 3)  # candidates in each round; the first only narrows the range


def best_interval(rule: Rule, free_start: bool, settings: Settings) -> float:
    """The shortest of the best intervals, or inf if no PM at all is as good."""
    taus, complete = candidates(rule)
    if rule.code == RANDOM and len(taus) > 4 * _COARSE:
        # Averaging over all shuffles makes the curve smooth, and long intervals have by far the most states.
        coarse = _spread(taus, _COARSE)
        values = exact_values(rule, coarse, settings.deadline)
        if values is None:
            return _race(rule, taus, free_start, settings)
        taus = np.unique(np.r_[_around_the_best(taus, coarse, values[:, 0]), math.inf])
    values = exact_values(rule, taus, settings.deadline)
    if values is None:
        return _race(rule, taus, free_start, settings)
    at = _least(values[:, 0])
    if not complete and at < len(taus) - 2:
        finer = np.unique(
            np.r_[taus[at], np.linspace(taus[max(at - 2, 0)], taus[min(at + 2, len(taus) - 2)], 200)]
        )
        values = exact_values(rule, np.r_[finer, math.inf], settings.deadline)
        if values is not None:
            return float(np.r_[finer, math.inf][_least(values[:, 0])])
    return float(taus[at])


def candidates(rule: Rule) -> tuple[np.ndarray, bool]:
    """Rising intervals that end with inf, and whether they hold all that behave differently."""
    times, age = rule.tariff.times, float(rule.law["wear"])
    reach, old_reach = _reach(rule, 0.0), _reach(rule, age)
    ages_a_job = 1 if has_one_path(rule) else min(len(times), reach / times.mean())
    limit = int(np.clip(min(1e7, 4e8 / ages_a_job) / len(times), 128, _MAX_CANDIDATES))
    sums = _run_sums(times, reach, limit) if rule.code in (SPT, LPT) else _subset_sums(times, reach, limit)
    complete = sums is not None
    if sums is None:
        sums = np.geomspace(times.min(), reach, min(limit, 1024))
    from_start = np.cumsum(times) if rule.code in (SPT, LPT) and complete else sums
    taus = np.r_[times.min(), sums, age + from_start[from_start <= old_reach]]
    return np.r_[_distinct(taus), math.inf], complete


def simulated_cost(
    rule: Rule, tau: float, free_start: bool, key: np.uint64, runs: int
) -> tuple[float, float]:
    """The mean cost of so many runs, and the start at which it is least."""
    tariff = rule.tariff
    if not tariff.reads_clock:
        return float(rule.estimate(tau, key, runs)[:, 0].mean()), 0.0
    out, ends = np.empty((runs, 3)), np.empty((runs * free_start, len(tariff.times)))
    rule.sample(tau, 0.0, key, 0, out, ends)
    if not free_start:
        return float(out[:, 0].mean()), 0.0
    # No rule reads the clock, so a later start only shifts every completion.
    due = tariff.prices.due
    start = best_start(due, ends.ravel(), np.tile(tariff.early, runs), np.tile(tariff.late, runs))
    return float(due_costs(due, start + ends, tariff.early, tariff.late).sum() / runs), start


def search_key(seed: int) -> np.uint64:
    """Random numbers that no simulation of the same seed meets, so that a choice cannot flatter its value."""
    return np.uint64(subkey(root_key(seed), -2))


def _race(rule: Rule, taus: np.ndarray, free_start: bool, settings: Settings) -> float:
    key, size = search_key(settings.seed), len(rule.tariff.times)
    pilot = np.empty((2, 3))
    rule.sample(math.inf, 0.0, key, 0, pilot)
    retries = pilot[:, 2].mean() * rule.tariff.reads_clock * rule.law["retry_can_fail"]
    runs_a_round = min(_RACE_RUNS, _RACE_STEPS / (size + retries)) / len(_FIELDS)
    if has_one_path(rule) and settings.seconds_left() > 0:
        taus = _one_for_each_path(rule, taus)
    best, field = math.inf, taus
    for stage, places in enumerate(_FIELDS):
        settings.progress("searching the PM interval", stage / len(_FIELDS))
        field = _spread(field, places)
        runs = max(2, int(runs_a_round / len(field)))
        costs = _in_time(rule, field, free_start, runs, settings)
        if np.isinf(costs).any():
            return float(field[_least(costs)]) if stage == 0 else best
        best = float(field[_least(costs)])
        if stage == 0:
            field = _around_the_best(taus, field, costs)
        else:
            field = np.unique(np.r_[best, field[np.argsort(costs, kind="stable")[: places // 3]]])
    return best


def _around_the_best(taus: np.ndarray, coarse: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The `taus` that span the cheapest eighth of the `coarse` ones and their neighbours."""
    good = np.argsort(costs, kind="stable")[: max(3, len(coarse) // 8)]
    low, high = coarse[max(good.min() - 1, 0)], coarse[min(good.max() + 1, len(coarse) - 1)]
    return taus[(low <= taus) & (taus <= high)]


def _in_time(rule: Rule, taus: np.ndarray, free_start: bool, runs: int, settings: Settings) -> np.ndarray:
    """The costs, with inf where the deadline cut in. Every eighth comes first, to span the range."""
    costs, key = np.full(len(taus), math.inf), search_key(settings.seed)
    for count, at in enumerate(np.argsort(np.arange(len(taus)) % 8, kind="stable")):
        if count >= 8 and settings.seconds_left() <= 0:
            break
        costs[at] = simulated_cost(rule, taus[at], free_start, key, runs)[0]
    return costs


def _one_for_each_path(rule: Rule, taus: np.ndarray) -> np.ndarray:
    """Drop the intervals that bring the same PMs and expected failures as the one before."""
    counts = np.concatenate([rule.estimate(tau, root_key(0), 1) for tau in taus])
    return taus[np.r_[True, np.diff(counts, axis=0).any(axis=1)] | np.isinf(taus)]


def _spread(taus: np.ndarray, count: int) -> np.ndarray:
    """About `count` of them, evenly spaced in ratio. The last stays."""
    if len(taus) <= count + 1:
        return taus
    picks = np.searchsorted(taus, np.geomspace(taus[0], taus[-2], count - 1) * (1 - 1e-12))
    return taus[np.unique(np.r_[picks, len(taus) - 1])]


def _least(costs: np.ndarray) -> int:
    ties = costs <= costs.min() + 1e-11 * abs(costs.min())
    return len(costs) - 1 if ties[-1] else int(np.argmax(ties))


def _reach(rule: Rule, age: float) -> float:
    """The most work that the machine, from this age, can be asked to do in one cycle."""
    law, times = rule.law, rule.tariff.times
    total = float(times.sum())
    if not law["repair_renews"] or law["life"]["family"] == NEVER:
        return total
    return min(total, time_to_hazard(law["life"], age, _UNREACHED_HAZARD, total) + times.max())


def _subset_sums(times: np.ndarray, reach: float, limit: int) -> np.ndarray | None:
    sums = np.zeros(1)
    for time, count in zip(*np.unique(times, return_counts=True), strict=True):
        for _ in range(count):
            known, sums = len(sums), _distinct(np.r_[sums, (sums + time)[sums + time <= reach * (1 + 1e-12)]])
            if len(sums) > limit:
                return None
            if len(sums) == known:
                break
    return sums[1:]


def _run_sums(times: np.ndarray, reach: float, limit: int) -> np.ndarray | None:
    """The sums of consecutive jobs."""
    sums, runs = np.zeros(0), times
    for length in range(1, len(times) + 1):
        within = runs[runs <= reach * (1 + 1e-12)]
        if not len(within):
            break
        sums, runs = _distinct(np.r_[sums, within]), runs[:-1] + times[length:]
        if len(sums) > limit:
            return None
    return sums


def _distinct(values: np.ndarray) -> np.ndarray:
    values = np.sort(values)
    return values[np.r_[True, np.diff(values) > 1e-12 * values[1:]]]
