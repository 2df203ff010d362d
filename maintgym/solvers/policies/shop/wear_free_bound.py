"""A lower bound on a shop's cost to come: its best schedule if no machine wore, and any could idle at will.

Every run of every policy, with its PMs and failures left out and its jobs at their quickest, is such a
schedule. A table gives the least cost of each set of jobs on each machine from each time on a grid, and the
bound is the best split of the open jobs among the machines.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, inner, unmanaged
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import Floor
from maintgym.solvers.policies.shop.kinds import (
    Kinds,
    common_step,
    is_wear_free,
    least_slowdowns,
    sends_back,
    too_many_jobs,
)
from maintgym.solvers.shared.budget import check_size, checkpoint
from maintgym.solvers.shared.method import Settings

_MOST_ENTRIES = 3 * 2**27
_MOST_CELLS, _LEAST_CELLS = 400, 100  # fewer give a bound too weak for so many jobs
_SECONDS_A_STEP = 2e-9
_ON_THE_GRID = 1e-9  # of a cell
# A job that comes first. Add a set's key to `cost_at` or `rate_at` to find the rest in the flat tables.
_FIRST_JOB = np.dtype([("cost", "f8"), ("delay", "f8"), ("cost_at", "i8"), ("rate_at", "i8")])


class WearFreeTables(NamedTuple):
    """Machines that take the same times are one model. Costs are counted from time 0."""

    by_last: bool  # whether the cost is the last finish, and not a sum over the jobs
    cell: float
    model_of: np.ndarray  # by machine
    costs: np.ndarray  # [model, tooling, cell, key]: from the cell's start
    rates: np.ndarray  # [cell, key]: a later start costs at least this much more for each unit of time
    subsets: np.ndarray  # scratch: [2, key]
    splits: np.ndarray  # scratch, by key


def relax(shop: Shop, kinds: Kinds, settings: Settings) -> WearFreeTables:
    size = kinds.size
    times = shop.times[:, kinds.examples] * least_slowdowns(shop)[:, None]
    # A failed attempt leaves a set-up behind, which no schedule here could show. So those machines pay none.
    models, model_of = np.unique(np.column_stack([times, ~sends_back(shop)]), axis=0, return_inverse=True)
    entries_a_cell = size * (len(models) * len(kinds.setups) + 1)
    # Where machines wear, the search needs the memory more.
    entries = _MOST_ENTRIES if is_wear_free(shop) else _MOST_ENTRIES // 8
    cell, cells = _grid(kinds, times, min(entries // entries_a_cell, _MOST_CELLS))
    check_size(
        8 * entries_a_cell * cells, _SECONDS_A_STEP * entries_a_cell * cells * times.shape[1] / 2, settings
    )
    relaxation = WearFreeTables(
        bool(shop.terms["time_price"] > 0),
        cell,
        model_of,
        np.empty((len(models), len(kinds.setups), cells, size)),
        np.empty((cells, size)),
        np.empty((2, size), np.int64),
        np.empty(size),
    )
    quickest = np.where(times > 0, times, np.inf).min(axis=0)
    for index in reversed(range(cells)):
        checkpoint(settings, "tabulating bounds", 1 - index / cells)
        _fill_rates(relaxation, kinds, quickest, index)
        for number, model in enumerate(models):
            _fill_costs(relaxation, kinds, number, model[:-1], kinds.setups * model[-1], index)
    return relaxation


def _grid(kinds: Kinds, times: np.ndarray, most_cells: int) -> tuple[float, int]:
    """The cell and the number of cells. Past the last release and due date, the rates are exact."""
    work = kinds.counts @ (times.max(axis=0) + kinds.setups.max(axis=0))
    released = float(kinds.releases.max())
    horizon = max(released, min(float(kinds.dues.max()), released + 2 * work / len(times)))
    # Where all times are multiples of one step, a grid on that step loses nothing.
    step = common_step(np.concatenate([times.ravel(), kinds.setups.ravel(), kinds.releases]))
    if most_cells < min(_LEAST_CELLS, horizon / (step or math.ulp(horizon)) + 1):
        raise too_many_jobs(int(kinds.counts.sum()))
    if not horizon:
        return 1.0, 1
    cell = max(step, horizon / (most_cells - 1))
    return cell, min(math.ceil(horizon / cell) + 1, most_cells)


@unmanaged
def _fill_rates(relaxation: WearFreeTables, kinds: Kinds, quickest: np.ndarray, index: int) -> None:
    """Once a set is released, a delay puts off every one of its jobs."""
    start = (index + _ON_THE_GRID) * relaxation.cell
    for key in range(kinds.size):
        rate, is_released = 1.0 if relaxation.by_last and key else 0.0, True
        for kind in range(len(quickest)):
            if kinds.digits[key, kind]:
                is_released &= kinds.releases[kind] <= start
                if kinds.dues[kind] <= start + quickest[kind]:
                    rate += kinds.digits[key, kind] * kinds.weights[kind]
        relaxation.rates[index, key] = rate if is_released else 0.0


@compiled
def _fill_costs(
    relaxation: WearFreeTables, kinds: Kinds, model: int, times: np.ndarray, setups: np.ndarray, index: int
) -> None:
    costs, rates, size = relaxation.costs[model].ravel(), relaxation.rates.ravel(), kinds.size
    firsts: Any = np.empty(setups.shape, _FIRST_JOB)
    for tooling, kind in np.ndindex(setups.shape):
        first, start = firsts[tooling, kind], max(index * relaxation.cell, kinds.releases[kind])
        end = start + setups[tooling, kind] + times[kind]
        own = end if relaxation.by_last else kinds.weights[kind] * max(end - kinds.dues[kind], 0.0)
        later, first.delay = _place(relaxation, end)
        first.cost = own if times[kind] > 0.0 else math.inf
        first.rate_at = later * size - kinds.strides[kind]
        first.cost_at = kinds.toolings[kind] * len(rates) + first.rate_at
    for key in range(size):
        for tooling in range(len(setups)):
            least = math.inf if key else 0.0
            for kind in range(len(times)):
                if kinds.digits[key, kind]:
                    first = firsts[tooling, kind]
                    others = costs[np.uint64(first.cost_at + key)]
                    if first.delay:
                        others += first.delay * rates[np.uint64(first.rate_at + key)]
                    least = min(least, _joined(relaxation, first.cost, others))
            costs[tooling * len(rates) + index * size + key] = least


@inner
def least_cost(
    relaxation: WearFreeTables, kinds: Kinds, floor: Floor, key: int, free: np.ndarray
) -> tuple[float, int]:
    """Of the set `key`, on machines that are free from these times; and the number of splits tried."""
    machines, splits = len(floor.machines), relaxation.splits
    sets, parts = relaxation.subsets[0], relaxation.subsets[1]
    count = tried = _list_subsets(kinds, key, sets)
    for machine in range(machines):
        # `splits` holds the least cost of each subset on the machines so far.
        index, delay = _place(relaxation, free[machine])
        tooling = kinds.tooling_of[floor.machines[machine].family]
        costs, rates = relaxation.costs[relaxation.model_of[machine], tooling, index], relaxation.rates[index]
        for place in range(count - 1, count - 2 if machine == machines - 1 else -1, -1):
            whole = sets[place]
            least = costs[whole] + delay * rates[whole]
            if machine:
                smaller = _list_subsets(kinds, whole, parts) - 1
                tried += smaller
                for at in range(smaller):
                    own = costs[parts[at]] + delay * rates[parts[at]]
                    least = min(least, _joined(relaxation, own, splits[whole - parts[at]]))
            splits[whole] = least
    return splits[key], tried


@inner
def _list_subsets(kinds: Kinds, key: int, subsets: np.ndarray) -> int:
    """Their keys, ascending. Returns how many they are."""
    subsets[0], count = 0, 1
    for kind in range(len(kinds.strides)):
        more, stride = count * kinds.digits[key, kind], kinds.strides[kind]
        for at in range(more):
            subsets[count + at] = subsets[at] + stride
        count += more
    return count


@inner
def _place(relaxation: WearFreeTables, time: float) -> tuple[int, float]:
    """The cell of a time, and how far past its start the time is."""
    index = int(min(time / relaxation.cell + _ON_THE_GRID, len(relaxation.rates) - 1))
    return index, time - index * relaxation.cell


@inner
def _joined(relaxation: WearFreeTables, first: float, second: float) -> float:
    return max(first, second) if relaxation.by_last else first + second
