"""A lower bound where jobs cost by the time at which they end, on one machine or in a shop.

Pay a price λ for each job that is finished. Every policy finishes each job once, so it costs Σ λ plus its
cost net of those payments. That is at least the least net cost of machines that may each run any job any
number of times, and stop when they like. Each machine is then a recursion of its own over (clock, wear):

    V(t, wear) = min of V(t + 1, wear) and, over actions,  cost + E[ charge(end) - λ + V(end, next wear) ].

The process is that of `clock_moves`, which says why its rounding is safe. A job is charged the least that it
can cost within the cell in which it ends. No price is above the job's charge past the last cell, so nothing
is to be gained there. A job shorter than a cell is left out, and gets no price above its least charge.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, inner
from maintgym.model.machine import Law
from maintgym.model.objectives import Prices
from maintgym.solvers.bounds.ascent import ascend, passes_for
from maintgym.solvers.bounds.clock_moves import NO_GROUP, Grid, Moves, least_durations, moves_of
from maintgym.solvers.bounds.effort import common_unit, planned_seconds
from maintgym.solvers.shared.method import Settings

_CELLS_A_JOB = (2.0, 24.0)  # in a job of mean length: the fewest that are of use, and the most
_PASSES = (25, 300)  # to leave time for; many jobs need fewer, as the first prices are then closer
_SECONDS_A_MOVE, _SECONDS_A_CHARGE = 1.5e-7, 4e-10  # for each cell, roughly
_MOST_CELLS = 100_000
_IDLE = -1
_BARRED = 1e150


class Dates(NamedTuple):
    """What each job costs by its end C: early × (due - C)⁺ + late × (C - due)⁺."""

    due: np.ndarray
    early: np.ndarray
    late: np.ndarray
    release: np.ndarray

    def charges(self, ends: np.ndarray | float) -> np.ndarray:
        return np.maximum(self.early * (self.due - ends), self.late * (ends - self.due))


class Station(NamedTuple):
    """Machines that are alike."""

    law: Law
    times: np.ndarray  # [job]: 0 where it cannot run there
    machines: int = 1


def grid_for(
    stations: list[Station], horizon: float, fewest_passes: int, may_be_fair: bool, settings: Settings
) -> Grid | None:
    """The finest that the time allows, if that is of any use. It is fair only if the times need rounding."""
    times = np.concatenate([station.times[station.times > 0] for station in stations])
    finest = max(times.mean() / _CELLS_A_JOB[1], horizon / _MOST_CELLS)
    cells = finest * 1.1 ** np.arange(np.log(times.mean() / _CELLS_A_JOB[0] / finest) / np.log(1.1))
    grids, unit = [Grid(float(cell), may_be_fair) for cell in cells], common_unit(times, finest / 2)
    if unit and (stations[0].law["ages"] or not may_be_fair):  # whole times lose nothing to rounding
        whole = [Grid(unit / parts, False) for parts in range(max(int(unit / finest), 1), 0, -1)]
        grids = whole + [grid for grid in grids if grid.cell > 2 * unit]
    aimed, seconds = np.clip(30_000 / len(stations[0].times), *_PASSES), planned_seconds(settings)
    for passes in (max(aimed, fewest_passes), fewest_passes):
        for grid in grids:
            if (passes / 3 if grid.cell == unit else passes) * _seconds_a_pass(
                stations, horizon, grid
            ) <= seconds:
                return grid
    return None


def clock_bound(
    stations: list[Station],
    dates: Dates,
    upkeep: Prices,
    horizon: float,
    grid: Grid,
    guess: tuple[np.ndarray, np.ndarray],
    settings: Settings,
) -> float:
    """No policy costs less, apart from the noise of a fair grid.

    Any `horizon` is valid, and one by which the work is nearly always done is best. `guess` has prices to
    begin with, and roughly how far off they are.
    """
    seconds, cells, lanes = planned_seconds(settings), int(horizon / grid.cell) + 1, []
    ceiling = dates.late * np.maximum(cells * grid.cell - dates.due, 0.0)
    for station in stations:
        if settings.seconds_left() <= 0:
            return 0.0
        lanes.append(_Lane(station, dates, upkeep, grid, cells))
        ceiling[lanes[-1].tiny] = 0.0

    def relaxed(asked: np.ndarray) -> tuple[float, np.ndarray]:
        prices = np.minimum(asked, ceiling)
        value, missed = prices.sum() - 1e-10 * np.abs(prices).sum(), np.ones(len(prices))
        for lane in lanes:
            value += lane.least_net_cost(prices, missed)
        # Above its ceiling a price earns nothing, and is drawn back.
        return value, np.where(asked > ceiling, np.minimum(missed, 0.0), missed)

    passes = passes_for(len(ceiling), _seconds_a_pass(stations, horizon, grid), seconds, settings)
    return max(ascend(relaxed, np.minimum(guess[0], ceiling), guess[1], passes, settings)[0], 0.0)


def _seconds_a_pass(stations: list[Station], horizon: float, grid: Grid) -> float:
    groups = sum(
        len(np.unique(grid.steps(times))) * (3 if law["noise"] or law["repair_noise"] else 1)
        for law, times, _ in stations
    )
    jobs = len(stations) * len(stations[0].times)
    return 2e-5 + horizon / grid.cell * (groups * _SECONDS_A_MOVE + jobs * _SECONDS_A_CHARGE)


class _Lane:
    """A station's recursion."""

    def __init__(self, station: Station, dates: Dates, upkeep: Prices, grid: Grid, cells: int) -> None:
        (law, times, self.machines), cell = station, grid.cell
        least = least_durations(law, times)
        self.tiny = (times > 0) & (least < cell * (1 - 1e-13))
        jobs = np.flatnonzero((times > 0) & ~self.tiny)
        self.jobs = jobs = jobs[np.argsort(times[jobs], kind="stable")]
        if not len(jobs):
            return
        firsts = np.unique(grid.steps(times[jobs]), return_index=True)[1]
        self.firsts = np.append(firsts, len(jobs))
        self.moves = moves_of(law, upkeep, times[jobs[firsts]], times.sum(), grid, bool(self.tiny.any()))
        soonest = np.floor((dates.release + least) / cell * (1 - 1e-12))
        self.terms = np.column_stack([dates.due / cell, dates.early * cell, dates.late * cell, soonest])[jobs]
        wears = self.moves.costs.shape[1]
        self.charges, self.ends = np.empty((2, len(firsts), cells))
        self.values = np.zeros((cells + 1, 2 * wears))  # the second half repeats the last wear
        self.choices, self.mass = np.empty((cells, wears), np.int32), np.empty((cells, wears))
        self.least = np.empty(self.moves.chances.shape)

    def least_net_cost(self, prices: np.ndarray, missed: np.ndarray) -> float:
        """Also takes off `missed` the times that each job is expected to be finished."""
        if not len(self.jobs):
            return 0.0
        own, finished = prices[self.jobs], np.zeros(len(self.jobs))
        _charge(self.terms, own, self.firsts, self.charges)
        for table in (self.least, self.mass, self.ends):
            table.fill(0.0)
        _backward(
            self.moves, self.charges, self.values, self.choices, self.least, np.empty(self.mass.shape[1])
        )
        _forward(self.moves, self.charges, self.values, self.choices, self.mass, self.ends)
        _count(self.terms, own, self.firsts, self.ends, finished)
        missed[self.jobs] -= self.machines * finished
        return self.machines * float(self.values[0, self.moves.start])


@inner
def _net_charge(due: float, early: float, late: float, soonest: float, price: float, cell: float) -> float:
    charge = max(early * (due - cell - 1.0), late * (cell - due), 0.0) - price
    return charge if cell >= soonest else _BARRED


@compiled(fastmath=True)
def _charge(terms: np.ndarray, prices: np.ndarray, firsts: np.ndarray, charges: np.ndarray) -> None:
    """[group, cell]: the least net charge of any of its jobs."""
    for group in range(len(charges)):
        row = charges[group]
        for cell in range(len(row)):
            row[cell] = _BARRED
        for job in range(firsts[group], firsts[group + 1]):
            due, early, late, soonest = terms[job, 0], terms[job, 1], terms[job, 2], terms[job, 3]
            price = prices[job]
            for cell in range(len(row)):
                row[cell] = min(row[cell], _net_charge(due, early, late, soonest, price, float(cell)))


@compiled(fastmath=True, _nrt=False)
def _backward(
    moves: Moves,
    charges: np.ndarray,
    values: np.ndarray,
    choices: np.ndarray,
    least: np.ndarray,  # [outcome, wear]: its value, after the best wait
    totals: np.ndarray,
) -> None:
    cells, wears = choices.shape
    for cell in range(cells - 1, -1, -1):
        best, chosen, idle = values[cell], choices[cell], values[cell + 1]
        for wear in range(wears):
            best[wear], chosen[wear] = idle[wear], _IDLE
        for action in range(len(moves.costs)):
            costs = moves.costs[action]
            for wear in range(wears):
                totals[wear] = costs[wear]
            for outcome in range(moves.first[action], moves.first[action + 1]):
                end, group = cell + moves.delay[outcome], moves.group[outcome]
                if end >= cells:
                    continue
                charge = 0.0 if group == NO_GROUP else charges[group, end]
                chances, waited, later = (
                    moves.chances[outcome],
                    least[outcome],
                    values[end, moves.wear[outcome] :],
                )
                if moves.adds[outcome]:
                    for wear in range(wears):
                        waited[wear] = min(waited[wear], charge + later[wear])
                        totals[wear] += chances[wear] * waited[wear]
                else:
                    waited[0] = value = min(waited[0], charge + later[0])
                    for wear in range(wears):
                        totals[wear] += chances[wear] * value
            for wear in range(wears):
                chosen[wear] = action if totals[wear] < best[wear] else chosen[wear]
                best[wear] = min(best[wear], totals[wear])
        for wear in range(wears):
            best[wears + wear] = best[wears - 1]


@compiled(_nrt=False)
def _forward(
    moves: Moves,
    charges: np.ndarray,
    values: np.ndarray,
    choices: np.ndarray,
    mass: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Follow the choices, and add up in `ends` the chance that each group finishes a job in each cell."""
    cells, wears = choices.shape
    mass[0, moves.start] = 1.0
    for cell in range(cells - 1):
        for wear in range(wears - 1, -1, -1):
            here, action = mass[cell, wear], choices[cell, wear]
            if here < 1e-9:
                continue
            if action == _IDLE:
                mass[cell + 1, wear] += here
                continue
            for outcome in range(moves.first[action], moves.first[action + 1]):
                end, group = cell + moves.delay[outcome], moves.group[outcome]
                after = min(moves.wear[outcome] + (wear if moves.adds[outcome] else 0), wears - 1)
                while group != NO_GROUP and end < cells - 1:  # wait as long as that gains at once
                    gain = charges[group, end] - charges[group, end + 1]
                    if charges[group, end] < _BARRED and gain <= values[end + 1, after] - values[end, after]:
                        break
                    end += 1
                if end < cells:
                    mass[end, after] += here * moves.chances[outcome, wear]
                    if group != NO_GROUP:
                        ends[group, end] += here * moves.chances[outcome, wear]


@compiled(_nrt=False)
def _count(
    terms: np.ndarray, prices: np.ndarray, firsts: np.ndarray, ends: np.ndarray, finished: np.ndarray
) -> None:
    for group in range(len(ends)):
        for cell in range(ends.shape[1]):
            if ends[group, cell] > 0.0:
                least, cheapest = np.inf, 0
                for job in range(firsts[group], firsts[group + 1]):
                    own = terms[job]
                    charge = _net_charge(own[0], own[1], own[2], own[3], prices[job], float(cell))
                    if charge < least:
                        least, cheapest = charge, job
                finished[cheapest] += ends[group, cell]
