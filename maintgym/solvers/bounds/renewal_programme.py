"""Good prices for `renewal`, from a linear programme over how often each job is begun at each age.

A few times and ages stand for all, so these prices prove nothing until `renewal` has checked them.
"""

import numpy as np
from scipy import sparse

from maintgym.base.compiled import compiled
from maintgym.model.laws import branch
from maintgym.model.machine import Law
from maintgym.model.objectives import Prices, running_cost
from maintgym.solvers.bounds.effort import common_unit, planned_seconds
from maintgym.solvers.bounds.highs import Programme
from maintgym.solvers.shared.method import Settings

_AGES = (60, 1200)
_AGES_A_ROOT_SECOND = 300
_TIMES_AN_AGE = 0.3
_MOST_ROUNDS = 200
_HOPELESS = 1e6  # PMs that one job may cost


def proposed_prices(
    law: Law,
    prices: Prices,
    pm: float,
    oldest: float,
    times: np.ndarray,
    counts: np.ndarray,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray]:
    """For each of `times`, which rise: its price beyond the nominal work, and the potential at that age."""
    ages, chosen = _coarse(oldest, times, planned_seconds(settings))
    costs, entries = _steps_as_columns(law, prices._replace(work=prices.time), ages, chosen)
    scale = pm or float(costs[:, 0].max()) or 1.0
    costs = np.minimum(costs / scale, _HOPELESS)
    demand = _shares(times, chosen).T @ counts
    # Flow is kept at every age but 0, where cycles begin for nothing. A PM ends one at any age.
    flows, limitless = np.append(-np.inf, np.zeros(len(ages) - 1)), np.full(len(chosen), np.inf)
    programme = Programme(np.append(flows, demand), np.append(-flows, limitless))
    programme.add(np.full(len(ages), pm / scale), -sparse.eye_array(len(ages), programme.rows))
    duals, added = np.zeros(programme.rows), np.zeros(costs.size, bool)
    new = np.arange(len(chosen)) * len(ages)
    for _ in range(_MOST_ROUNDS):
        programme.add(costs.ravel()[new], entries[new])
        added[new] = True
        if not programme.solve(settings):
            break
        duals = programme.duals
        reduced = np.where(added, 0.0, costs.ravel() - entries @ duals).reshape(costs.shape)
        by_age = reduced.argmin(axis=0) * len(ages) + np.arange(len(ages))
        new = np.union1d(by_age, np.arange(len(chosen)) * len(ages) + reduced.argmin(axis=1))
        new = new[reduced.ravel()[new] < -1e-7]
        if not len(new):
            break
    potential = -scale * duals[: len(ages)]
    return np.interp(times, chosen, scale * duals[len(ages) :]), np.interp(times, ages, potential)


def _coarse(oldest: float, times: np.ndarray, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """Ages, and the times that stand for all: where there is room, times that lead from age to age."""
    count = int(np.clip(_AGES_A_ROOT_SECOND * np.sqrt(seconds), *_AGES))
    width = common_unit(times, oldest / count) or oldest / count
    ages = width * np.arange(int(oldest / width) + 3)
    chosen = np.union1d(np.floor(times / width + 1e-9), np.ceil(times / width - 1e-9)) * width
    chosen = np.union1d(chosen[chosen > 0], times[:1]) if times[0] < width else chosen
    if len(chosen) < 8:
        chosen = times
    kept = np.linspace(0, len(chosen) - 1, int(_TIMES_AN_AGE * count)).round().astype(np.int64)
    return ages, chosen[np.unique(kept)]


def _shares(values: np.ndarray, points: np.ndarray) -> sparse.csr_array:
    """[value, point]: each value shared between the two points beside it."""
    position = np.interp(values, points, np.arange(len(points))).round(9)
    below, rows = position.astype(np.int64), np.arange(len(values))
    columns = np.append(below, np.minimum(below + 1, len(points) - 1))
    parts = np.append(below + 1 - position, position - below)
    return sparse.csr_array((parts, (np.tile(rows, 2), columns)), (len(values), len(points)))


def _steps_as_columns(
    law: Law, prices: Prices, ages: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array]:
    """The cost by [time, age]; and for each, what it brings to each age less what it takes, and finishes."""
    costs, finishes, chances, later = age_steps(law, prices, ages, times)
    flows = -_shares(np.tile(ages, len(times)), ages)
    for chance, after in zip(chances, later, strict=True):
        flows += _shares(after.ravel(), ages).multiply(chance.reshape(-1, 1))
    finished = _shares(np.repeat(times, len(ages)), times).multiply(finishes.reshape(-1, 1))
    entries = sparse.csr_array(sparse.hstack([flows, finished]))
    entries.data[np.abs(entries.data) < 1e-8] = 0.0
    entries.eliminate_zeros()
    return costs, entries


@compiled
def age_steps(law: Law, prices: Prices, ages: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, ...]:
    """By [time, age], without PM: the cost, the chance to finish, and each branch's chance and next age."""
    cost, finishes = np.zeros((len(times), len(ages))), np.zeros((len(times), len(ages)))
    shape = (law.branches, len(times), len(ages))
    chances, later = np.zeros(shape), np.zeros(shape)
    for kind in range(len(times)):
        for at in range(len(ages)):
            for index in range(law.branches):
                chance, age, finished, failures, duration = branch(
                    law, ages[at], times[kind], 0, 1.0, False, index
                )
                work = times[kind] if finished else 0.0
                cost[kind, at] += chance * running_cost(prices, 0.0, 0.0, failures, duration, work)
                if finished:
                    finishes[kind, at] += chance
                chances[index, kind, at], later[index, kind, at] = chance, age
    return cost, finishes, chances, later
