"""A price for each job on a machine that fails, such that any jobs cost at least their prices less a credit.

Take a price λ for each job and a potential h over ages, such that for every age a and job j

    cost(a, j) + E h(next age) ≥ λ_j × P(j finishes) + h(a),      h(a) ≤ cost of a PM + h(0).

Summed along any policy's episode, these show that it costs at least Σ λ - (max h - h(starting age)). Costs
here leave out the nominal work itself.

`renewal_programme` proposes prices, and a potential is fitted to them on a fine grid of ages. Validity rests
on the last step alone: given that potential, each price is set to the largest that meets its inequality in
every cell, with cost, survival and the next age each taken at its worst over the cell. The last cell holds
all greater ages. Where the times and the starting age are multiples of one unit, the cells are single ages
and nothing is rounded.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, inner
from maintgym.model.hazard import CERTAIN, LOGNORMAL, NEVER, cumulative_hazard, mean_residual, time_to_hazard
from maintgym.model.machine import Law
from maintgym.model.objectives import Prices
from maintgym.solvers.bounds.effort import common_unit, planned_seconds
from maintgym.solvers.shared.method import Settings

_PAIRS_A_SECOND = 4e6  # of a cell and a length of job, that may be planned for
_CELLS = (512, 2**15)
_SELDOM_REACHED = 12.0  # cumulative hazard that a restart machine survives with chance 6e-6
_MOST_HAZARD = 600.0  # survival is still a number
_ROUNDS = 3


class _Grid(NamedTuple):
    """Cell i holds the ages from edge i to edge i + `slack`; a length k, the times from k to k + `slack`."""

    slack: int
    width: float
    cells: int  # before the last one
    lengths: np.ndarray
    hazards: np.ndarray  # [edge]: H
    survivals: np.ndarray  # [edge]
    beyond: np.ndarray  # [edge]: the integral of survival from there on
    oldest: np.ndarray  # [length]: the least hazard of such a job in the last cell


class _Terms(NamedTuple):
    time: float
    pm: float  # with its time
    failure: float  # with its repair's time
    restarts: bool
    repeats: bool  # a failure is followed by a retry that cannot fail


def renewal_prices(
    law: Law, prices: Prices, times: np.ndarray, settings: Settings
) -> tuple[np.ndarray, float]:
    """(per job, credit): under any policy, any of the jobs cost at least their prices less the credit."""
    nominal, seconds = (prices.time - prices.work) * times, planned_seconds(settings)
    if law["life"]["family"] == NEVER or seconds < 0.02 or settings.seconds_left() <= 0:
        return nominal, 0.0
    # Imported here, as HiGHS is slow to import.
    from maintgym.solvers.bounds.renewal_programme import proposed_prices

    restarts = bool(law["repair_renews"])
    pm, failure = prices.pm + prices.time * law["pm_time"], prices.failure + prices.time * law["repair_time"]
    terms = _Terms(
        float(prices.time), float(pm), float(failure), restarts, restarts and not law["retry_can_fail"]
    )
    oldest = _oldest_age(law, times, terms)
    grid, length_of = _grid(law, times, oldest, seconds)
    middles = np.bincount(length_of, times) / np.bincount(length_of)
    excess, potential = proposed_prices(
        law, prices, terms.pm, oldest, middles, np.bincount(length_of), settings
    )
    best, start = (
        (nominal, 0.0),
        min(int(law["wear"] / grid.width * (1 + 1e-12 * (1 - grid.slack))), grid.cells),
    )
    for _ in range(_ROUNDS):
        fitted = _fitted(grid, terms, excess, potential)
        fitted = np.minimum(fitted - fitted[0], _ceiling(terms))
        potential = np.minimum(fitted[grid.lengths], fitted[grid.lengths + grid.slack])
        excess = _supported(grid, terms, fitted, potential)
        if not np.isfinite(excess).all():
            break
        # The second term pays for the digits that sums lose.
        found = nominal + excess[length_of] - 1e-11 * terms.pm, float(fitted.max() - fitted[start])
        best = found if found[0].sum() - found[1] > best[0].sum() - best[1] else best
        if settings.seconds_left() <= 0:
            break
    return best


def _ceiling(terms: _Terms) -> float:
    """Of the potential. Where a failure leaves a new machine and nothing done, it serves as a PM."""
    return min(terms.pm, terms.failure) if terms.restarts and not terms.repeats else terms.pm


def _oldest_age(law: Law, times: np.ndarray, terms: _Terms) -> float:
    """Where the last cell begins. Any age is valid, and one that good policies seldom reach is best."""
    life, reachable, longest = law["life"], float(times.sum() + law["wear"]), float(times.max())
    if terms.restarts:
        young, hazard = 0.0, _SELDOM_REACHED
    elif life["family"] != LOGNORMAL and life["shape"] >= 1 and terms.failure > 0:
        young, hazard = longest, 4 * (1 + terms.pm / terms.failure)
    else:
        return reachable
    if terms.repeats and cumulative_hazard(life, longest) < _MOST_HAZARD / 2:
        young = longest
    return max(min(young + time_to_hazard(life, young, hazard, reachable), reachable), 1e-6 * longest)


def _grid(law: Law, times: np.ndarray, oldest: float, seconds: float) -> tuple[_Grid, np.ndarray]:
    """The grid, and each job's place among its lengths."""
    pairs, distinct = _PAIRS_A_SECOND * seconds, len(np.unique(times))
    reach = oldest + times.max()
    cells = np.clip(max(pairs / distinct, np.sqrt(pairs * oldest / times.max())), *_CELLS)
    finest = max(
        oldest / min(cells, min(30 * len(times), 3000) * oldest / times.mean() + _CELLS[0]),
        reach / 4 / _CELLS[1],
    )
    unit = common_unit(np.append(times, law["wear"]), finest)
    width, slack = unit or finest, 0 if unit else 1
    lengths, length_of = np.unique(
        (times / width + (0.5 if unit else 0.0)).astype(np.int64), return_inverse=True
    )
    cells = int(oldest / width * (1 + 1e-12)) + 1
    hazards, residuals = _tabulated(law, width * np.arange(cells + lengths[-1] + 3))
    survivals = np.where(hazards < _MOST_HAZARD, np.exp(-hazards), 0.0)
    if law["repair_renews"]:
        cells = min(cells, int(np.count_nonzero(survivals)))
    # Every hazard rises, falls, or rises and then falls, so a job meets least at one end of the last cell.
    totals = _tabulated(law, times.sum() + law["wear"] + width * np.append(0, lengths))[0]
    ends = [(hazards[cells], hazards[cells + lengths]), (totals[0], totals[1:])]
    least = np.minimum(*(np.where(end >= CERTAIN, CERTAIN, end - begin) for begin, end in ends))
    return _Grid(slack, width, cells, lengths, hazards, survivals, survivals * residuals, least), length_of


@compiled
def _tabulated(law: Law, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    hazards, residuals = np.empty(len(ages)), np.zeros(len(ages))
    for at in range(len(ages)):
        hazards[at] = cumulative_hazard(law.life, ages[at])
        if law.repair_renews and hazards[at] < _MOST_HAZARD:
            residuals[at] = mean_residual(law.life, ages[at])
    return hazards, residuals


@inner
def _worst_case(grid: _Grid, terms: _Terms, cell: int, kind: int) -> tuple[float, float, float]:
    """Over a cell: the least cost besides that of a restart's repair, and the least and most survival."""
    if cell == grid.cells:
        if terms.restarts:
            return 0.0, 0.0, np.exp(-grid.oldest[kind])
        return terms.failure * grid.oldest[kind], 1.0, 1.0
    # From any age in the cell, the job covers the edges from `old` to `end`.
    old, end = cell + grid.slack, max(cell + grid.lengths[kind], cell + grid.slack)
    if not terms.restarts:
        return terms.failure * (grid.hazards[end] - grid.hazards[old]), 1.0, 1.0
    alive = grid.survivals
    lost = grid.beyond[old] - grid.beyond[end] - (end - old) * grid.width * alive[end]
    lost = min(max(lost, 0.0), (alive[old] - alive[end]) * (end - old) * grid.width)
    least = alive[cell + grid.lengths[kind] + 2 * grid.slack] / alive[cell]
    return terms.time * lost / alive[cell], least, alive[end] / alive[old] if alive[old] > 0.0 else 1.0


@compiled
def _fitted(grid: _Grid, terms: _Terms, prices: np.ndarray, after_retry: np.ndarray) -> np.ndarray:
    """The largest potential that the prices allow, if h(0) is 0 and `after_retry` is h at each length."""
    last = terms.pm
    for kind in range(len(prices) if terms.restarts else 0):  # a job that survives stays in the last cell
        survives = np.exp(-grid.oldest[kind])
        failed = terms.failure + (after_retry[kind] - prices[kind] if terms.repeats else 0.0)
        last = min(last, failed - prices[kind] * survives / max(1.0 - survives, 1e-3))
    potential = np.full(len(grid.hazards), last)
    for cell in range(grid.cells - 1, -1, -1):
        best = terms.pm
        for kind in range(len(prices)):
            cost, least, most = _worst_case(grid, terms, cell, kind)
            later = cell + grid.lengths[kind]
            survived = min(potential[later], potential[later + grid.slack]) - prices[kind]
            failed = terms.failure + (after_retry[kind] - prices[kind] if terms.repeats else 0.0)
            best = min(best, cost + failed + (least if survived > failed else most) * (survived - failed))
        potential[cell] = best
    return potential


@compiled
def _supported(grid: _Grid, terms: _Terms, potential: np.ndarray, after_retry: np.ndarray) -> np.ndarray:
    """The largest prices that meet the inequalities under a potential with h(0) = 0."""
    prices = np.full(len(grid.lengths), np.inf)
    for cell in range(grid.cells + 1):
        for kind in range(len(prices)):
            cost, least, most = _worst_case(grid, terms, cell, kind)
            later = cell + grid.lengths[kind]
            survived = min(potential[later], potential[later + grid.slack]) - potential[cell]
            failed = terms.failure - potential[cell]
            if not terms.restarts:
                price = cost + survived
            elif terms.repeats:
                failed += after_retry[kind]
                price = cost + failed + (least if survived > failed else most) * (survived - failed)
            elif most > 0.0:  # `failed` is not negative, so the most survival is the worst
                price = survived + (cost + (1.0 - most) * failed) / most
            else:
                continue
            prices[kind] = min(prices[kind], price)
    return prices
