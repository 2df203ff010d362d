"""A lower bound for a machine that fails, by pricing the jobs of one renewal cycle.

Take a price λ for each job and a potential h over ages, such that for every age a and job j

    cost(a, j) + E h(next age) ≥ λ_j × P(j finishes) + h(a),      h(a) ≤ cost of a PM + h(0).

Summed along any policy's episode, these show that it costs at least Σ λ - (max h - h(starting age)). A linear
program on a coarse grid of ages proposes prices. They are then scaled until the inequalities hold on every
cell of a fine grid, with each quantity taken at its worst over the cell, so the bound is valid for any times
and any lifetime. Costs here leave out the nominal work itself.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from maintgym.base.compiled import compiled
from maintgym.model.hazard import (
    LOGNORMAL,
    NEVER,
    cumulative_hazard,
    hazard_between,
    risk,
    survival,
    time_to_hazard,
)
from maintgym.model.laws import branch
from maintgym.model.machine import Law
from maintgym.model.objectives import Prices, running_cost

_COARSE_AGES = 160
_COARSE_TIMES = 20
_UNREACHABLE = 40.0  # cumulative hazard that a restart machine survives with chance 4e-18


class _Cells(NamedTuple):
    """The worst cases over each cell of ages, for each group of nearly equal jobs."""

    shift: np.ndarray  # [group]: whole cells in the jobs' time
    worst: np.ndarray  # [cell, group, (least cost, least survival, most survival)]
    failure: float  # what a failure costs besides that least cost
    pm: float
    retry: bool  # a failure leaves the job unfinished
    repeats: bool  # a failure is followed by a retry that cannot fail


def renewal_prices(
    law: Law, prices: Prices, times: np.ndarray, effort: float = 4e5
) -> tuple[np.ndarray, float]:
    """(per job, credit): under any policy, any of the jobs cost at least their prices less the credit."""
    nominal = (prices.time - prices.work) * times
    pm = float(running_cost(prices, 0.0, 1.0, 0.0, float(law["pm_time"]), 0.0))
    failure = float(running_cost(prices, 0.0, 0.0, 1.0, float(law["repair_time"]), 0.0))
    if law["life"]["family"] == NEVER:
        return nominal, 0.0
    oldest = _oldest_age(law, times, pm, failure)
    count = int(np.clip(effort / len(np.unique(times)), 2048, 16384))
    width = oldest / count
    shift, group = np.unique((times / width).astype(np.int64), return_inverse=True)
    shortest, longest = np.full(len(shift), np.inf), np.zeros(len(shift))
    np.minimum.at(shortest, group, times)
    np.maximum.at(longest, group, times)
    worst = _worst_cases(law, prices.time, failure, count + 1, width, shortest, longest)
    restarts, retry = bool(law["repair_renews"]), bool(law["retry_can_fail"])
    cells = _Cells(shift, worst, failure * restarts, pm, retry, restarts and not retry)
    proposed, after_failure = _propose(law, prices, pm, oldest, shortest, np.bincount(group))
    # Under minimal repair ages go past the grid. There h is constant, and jobs cost no less than at its end.
    ceiling = np.where(shift > 0, np.inf if restarts else worst[-1, :, 0], 0.0)
    excess, potential = _made_valid(cells, proposed, ceiling, after_failure * cells.repeats)
    credit = pm - potential[min(int(law["wear"] / width), count + 1)]
    return (nominal + excess[group], float(credit)) if excess[group].sum() > credit else (nominal, 0.0)


def _oldest_age(law: Law, times: np.ndarray, pm: float, failure: float) -> float:
    """Where the grid may end: older ages cannot be reached, or are known to be no cheaper."""
    life, reachable = law["life"], float(times.sum() + law["wear"])
    if law["repair_renews"]:
        young, hazard = float(max(law["wear"], times.max())), _UNREACHABLE
    elif life["family"] != LOGNORMAL and life["shape"] >= 1 and failure > 0:
        young, hazard = float(times.max()), 10 * (1 + pm / failure)
    else:
        return reachable
    if cumulative_hazard(life, young) > 1e12:  # past a fixed life, say: no machine gets any older
        return young * (1 + 1e-6)
    return min(young + time_to_hazard(life, young, hazard, reachable) * (1 + 1e-6), reachable)


def _propose(
    law: Law, prices: Prices, pm: float, oldest: float, times: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Prices, and h at each time, from a linear program in which a few times stand for all."""
    ages = np.linspace(0, oldest, _COARSE_AGES)
    chosen = np.unique(np.linspace(0, len(times) - 1, _COARSE_TIMES).round().astype(np.int64))
    excess = prices._replace(work=prices.time)
    cost, finishes, chances, later = _steps(law, excess, ages, times)
    position = np.clip(later / ages[1], 0, len(ages) - 1 - 1e-9).reshape(cost.size, -1)
    below, chances = position.astype(np.int64), chances.reshape(position.shape)
    rows = np.arange(cost.size)
    entries = np.hstack(
        [chances * (position - below - 1), chances * (below - position), np.ones((len(rows), 1))]
    )
    columns = np.hstack([below, below + 1, rows[:, None] % len(ages)])
    # Row (time, age) of `drop` gives h(a) - E h(next age).
    drop = sparse.csr_array((entries.ravel(), (np.repeat(rows, columns.shape[1]), columns.ravel())))
    kept = rows.reshape(cost.shape)[chosen].ravel()
    paid = sparse.block_diag([finishes[index][:, None] for index in chosen])
    demand = [counts @ np.interp(times, times[chosen], unit) for unit in np.eye(len(chosen))]
    scale = pm or 1.0
    found = linprog(
        np.append(np.zeros(len(ages)), -np.array(demand)),
        A_ub=sparse.hstack([drop[kept], paid]),
        b_ub=np.minimum(cost.ravel()[kept] / scale, 1e9),
        bounds=[(0, 0)] + [(None, pm / scale)] * (len(ages) - 1) + [(0, None)] * len(chosen),
    )
    potential = found.x[: len(ages)] * scale if found.success else np.zeros(len(ages))
    slack = cost - (drop @ potential).reshape(cost.shape)
    most = np.where(finishes > 1e-5, slack / np.maximum(finishes, 1e-5), np.inf).min(axis=1)
    return np.maximum(most, 0), np.interp(times, ages, potential)


def _made_valid(
    cells: _Cells, proposed: np.ndarray, ceiling: np.ndarray, after_failure: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The largest multiple of the prices that a potential supports, and that potential.

    The potential is found backward from the oldest age, on an assumption about the ages that renewals lead
    to, which it then has to meet: 0 at age 0, and `after_failure` where a retry cannot fail.
    """
    low, high, found = 0.0, 1.25, (np.zeros(len(proposed)), np.full(len(cells.worst) + 1, cells.pm))
    for _ in range(14):
        scale = (low + high) / 2
        prices = np.minimum(scale * proposed, ceiling)
        potential = _potential(cells, prices, after_failure)
        if potential[0] >= 0 and not (cells.repeats and (potential[cells.shift] < after_failure).any()):
            low, found = scale, (prices, potential)
        else:
            high = scale
    return found


@compiled
def _potential(cells: _Cells, prices: np.ndarray, after_failure: np.ndarray) -> np.ndarray:
    """The largest h that meets the inequalities, taking h(0) as 0. It is valid if h[0] comes out no lower."""
    count = len(cells.worst)
    potential = np.full(count + cells.shift[-1] + 2, cells.pm)
    for cell in range(count - 1, -1, -1):
        for group in range(len(prices)):
            later = cell + cells.shift[group]
            survived = min(potential[later], potential[later + 1]) - prices[group]
            failed = cells.failure + after_failure[group] - (0.0 if cells.retry else prices[group])
            chance = cells.worst[cell, group, 1 if survived > failed else 2]
            value = cells.worst[cell, group, 0] + failed + chance * (survived - failed)
            if later == cell and cells.worst[cell, group, 1] < 1.0:  # the job may leave the age in this cell
                value = min(value, failed)
            potential[cell] = min(potential[cell], value)
    return potential


@compiled
def _worst_cases(
    law: Law,
    time_price: float,
    failure: float,
    count: int,
    width: float,
    shortest: np.ndarray,
    longest: np.ndarray,
) -> np.ndarray:
    worst = np.ones((count, len(shortest), 3))
    for cell in range(count):
        young, old = cell * width, (cell + 1) * width
        reaches = survival(law.life, young, width)
        for group in range(len(shortest)):
            surely = max(shortest[group] - width, 0.0)  # every such job runs from `old` for this long
            if not law.repair_renews:
                worst[cell, group, 0] = failure * hazard_between(law.life, old, surely)
                continue
            survives, lost = risk(law.life, old, surely)
            worst[cell, group, 0] = time_price * reaches * lost
            worst[cell, group, 1] = survival(law.life, young, width + longest[group])
            worst[cell, group, 2] = survives if surely > 0.0 else 1.0
    return worst


@compiled
def _steps(law: Law, prices: Prices, ages: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, ...]:
    """By [time, age], without PM: the cost, the chance to finish, and each branch's chance and next age."""
    cost, finishes = np.zeros((len(times), len(ages))), np.zeros((len(times), len(ages)))
    chances, later = (
        np.zeros((len(times), len(ages), law.branches)),
        np.zeros((len(times), len(ages), law.branches)),
    )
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
                chances[kind, at, index], later[kind, at, index] = chance, age
    return cost, finishes, chances, later
