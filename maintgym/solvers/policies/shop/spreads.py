"""How the durations of a clock graph's attempts are spread, on one grid. See `laws.atoms`.

The laws give these atoms for repairs of a fixed length. Here `repair_cv` is added.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.base.errors import TooLargeError
from maintgym.model.laws import duration_atoms
from maintgym.model.laws.atoms import REACH, close_tail, lognormal_atoms, single_atom
from maintgym.model.machine import Law
from maintgym.solvers.policies.graph import CHANCE, DURATION, FAILURES
from maintgym.solvers.policies.shop.clock_graph import ClockGraph
from maintgym.solvers.shared.budget import check_size, checkpoint
from maintgym.solvers.shared.method import Settings

SPREAD = np.dtype(
    [
        # Its atoms. From `first_smooth` on they stand for a density.
        ("first", "i8"),
        ("first_smooth", "i8"),
        ("stop", "i8"),  # 0 until they are listed
        ("cut", "f8"),  # the expected time by which the far tail was moved, to make it one atom
    ]
)
_WORK_A_CALL = 1e6  # in the unit of `clock_sweep`, the handling of a corner
_MOST_FAILURES = 1000.0  # expected in one attempt
_MOST_STEPS = 3e9  # in one sum over a grid, which cannot be interrupted
_NO_CHANCE = 5e-12  # `close_tail` drops a tail as light as this


class Grid(NamedTuple):
    cell: float
    horizon: float  # of a longer duration only the mean matters
    most_cut: float


class Spreads(NamedTuple):
    grid: Grid
    places: np.ndarray  # SPREAD [footing, kind, branch]
    atoms: np.ndarray
    used: np.ndarray  # [1]: rows of `atoms`


def check_grid(law: Law, times: np.ndarray, grid: Grid) -> None:
    """Refuse a grid that is too fine for the range of a duration."""
    if law["noise"]:
        widest = times.max() * law["slowdown"].max() * 2 * math.sinh(REACH * law["noise"])
    else:
        widest = times.max() if law["continuous"] else 0.0
        widest += law["repair_time"] * 2 * math.sinh(REACH * law["repair_noise"])
    nodes = min(widest, grid.horizon) / grid.cell
    if nodes * min(grid.horizon / grid.cell, 2 * nodes) > _MOST_STEPS:
        raise TooLargeError(
            "this machine's durations vary too widely for an exact solution up to these due dates and "
            "releases; use method 'best'"
        )


def no_spreads(graph: ClockGraph, grid: Grid) -> Spreads:
    return Spreads(grid, np.zeros(graph.ends.shape[:3], SPREAD), np.empty((1024, 2)), np.zeros(1, np.int64))


def with_spreads(
    spreads: Spreads, graph: ClockGraph, law: Law, times: np.ndarray, wanted: np.ndarray, settings: Settings
) -> tuple[Spreads, int]:
    """With those of the attempts `wanted`, each as footing × kinds + kind; and the work that they took."""
    missing = wanted[spreads.places["stop"].reshape(-1, law["branches"])[wanted, -1] == 0]
    if not len(missing):
        return spreads, 0
    missing, done, total, unrepaired = np.unique(missing), 0, 0, np.array([law])[0]
    unrepaired["repair_time"] = 0.0
    while done < len(missing):
        checkpoint(settings, "spreading durations", done / len(missing))
        done, is_full, work = _list_atoms(spreads, graph, law, unrepaired, times, missing, done)
        total += work
        if is_full:
            check_size(8 * spreads.atoms.nbytes, 0, settings)
            spreads = spreads._replace(atoms=np.concatenate([spreads.atoms, np.empty_like(spreads.atoms)]))
    return spreads, total


@compiled
def _list_atoms(
    spreads: Spreads,
    graph: ClockGraph,
    law: Law,
    unrepaired: Law,
    times: np.ndarray,
    wanted: np.ndarray,
    first: int,
) -> tuple[int, bool, int]:
    """From `first` on, for a moment. Returns (next place, whether out of room, work)."""
    work = 0
    for at in range(first, len(wanted)):
        footing, kind = divmod(wanted[at], len(times))
        used = spreads.used[0]
        for index in range(law.branches):
            end, place = graph.ends[footing, kind, index], spreads.places[footing, kind, index]
            if law.repair_noise and end[FAILURES] > _MOST_FAILURES:
                # Only the mean is kept. That cuts at most the standard deviation.
                atoms, points = single_atom(end[DURATION]), 1
                mean_square = math.exp(law.repair_noise * law.repair_noise)
                place.cut = law.repair_time * math.sqrt(end[FAILURES] * mean_square)
            else:
                own = graph.footings[footing]
                atoms, points = _atoms(law, unrepaired, own, times[kind], index, end, spreads.grid)
                atoms, place.cut = _trimmed(atoms, spreads.grid.most_cut)
            work += len(atoms) * (5 + len(atoms) // 30)
            if used + len(atoms) > len(spreads.atoms):
                return at, True, work
            for row in range(len(atoms)):
                spreads.atoms[used + row, 0], spreads.atoms[used + row, 1] = atoms[row, 0], atoms[row, 1]
            place.first, place.stop = used, used + len(atoms)
            place.first_smooth = used + points if points + 1 < len(atoms) else place.stop
            used = place.stop
        spreads.used[0] = used
        if work > _WORK_A_CALL:
            return at + 1, False, work
    return len(wanted), False, work


@compiled
def _atoms(
    law: Law, unrepaired: Law, footing: np.ndarray, time: float, index: int, end: np.ndarray, grid: Grid
) -> tuple[np.ndarray, int]:
    """A branch's atoms, and how many at their head are truly single points."""
    wear, share = footing[0], footing[2]
    if end[CHANCE] == 0.0:
        return single_atom(end[DURATION]), 1
    if law.repair_noise == 0.0 or law.repair_time == 0.0 or end[FAILURES] <= 0.0:
        atoms = duration_atoms(law, wear, time, 0, share, index, grid.cell, grid.horizon)
        return atoms, 0 if law.continuous else len(atoms)
    repair = lognormal_atoms(0.0, law.repair_time, law.repair_noise, 0.0, grid.cell, grid.horizon)
    if law.job_resumes:
        return _with_many_repairs(time, end[FAILURES], repair, end[DURATION], grid), 1
    work = duration_atoms(unrepaired, wear, time, 0, share, index, grid.cell, grid.horizon)
    return _sum_of(work, repair, end[DURATION], grid), 0


@compiled
def _sum_of(first: np.ndarray, second: np.ndarray, mean: float, grid: Grid) -> np.ndarray:
    """Of two independent durations."""
    ones, twos = _on_the_grid(first, grid.cell), _on_the_grid(second, grid.cell)
    atoms = _nodes(first[0, 0] + second[0, 0], ones + twos - 1, grid)
    for one in range(ones):
        for two in range(min(twos, len(atoms) - 1 - one)):
            atoms[one + two, 1] += first[one, 1] * second[two, 1]
    return close_tail(atoms, mean)


@compiled
def _with_many_repairs(
    time: float, failures: float, repair: np.ndarray, mean: float, grid: Grid
) -> np.ndarray:
    """A Poisson number of repairs, by Panjer's recursion. The first atom is that of no failure."""
    skipped, taps = round(repair[0, 0] / grid.cell), _on_the_grid(repair, grid.cell)
    most_repairs = failures + 8.0 * math.sqrt(failures) + 8.0
    atoms = _nodes(time - grid.cell, most_repairs * (skipped + taps) + 2, grid)
    sums = atoms[1:-1]
    # The chances are these numbers × exp(log_scale), as the first may be too small for a float.
    sums[0, 1], log_scale = 1.0, -failures * (1.0 - (0.0 if skipped else repair[0, 1]))
    covered = 1.0
    for node in range(1, len(sums)):
        total = 0.0
        for length in range(max(skipped, 1), min(skipped + taps, node + 1)):
            total += length * repair[length - skipped, 1] * sums[node - length, 1]
        sums[node, 1] = failures * total / node
        covered += sums[node, 1]
        if math.log(covered) + log_scale > -_NO_CHANCE:
            break
        if covered > 1e100:
            covered, log_scale = covered / 1e100, log_scale + math.log(1e100)
            for earlier in range(node + 1):
                sums[earlier, 1] /= 1e100
    for node in range(len(sums)):
        sums[node, 1] *= math.exp(log_scale)
    atoms[0, 0], atoms[0, 1] = time, math.exp(-failures)
    sums[0, 1] -= atoms[0, 1]
    return close_tail(atoms, mean)


@compiled
def _nodes(first: float, count: float, grid: Grid) -> np.ndarray:
    """So many nodes, or those up to the horizon, and a row for the tail."""
    nodes = int(min(count, max((grid.horizon - first) / grid.cell, 0.0) + 3))
    atoms = np.zeros((nodes + 1, 2))
    for row in range(nodes + 1):
        atoms[row, 0] = first + row * grid.cell
    atoms[nodes, 0] = min(atoms[nodes, 0], grid.horizon)
    return atoms


@compiled
def _on_the_grid(atoms: np.ndarray, cell: float) -> int:
    """How many atoms come before the tail."""
    has_tail = len(atoms) > 1 and abs(atoms[-1, 0] - atoms[-2, 0] - cell) > 1e-6 * cell
    return len(atoms) - 1 if has_tail else len(atoms)


@compiled
def _trimmed(atoms: np.ndarray, most_cut: float) -> tuple[np.ndarray, float]:
    """With as much of the tail made one atom as `most_cut` allows, and what that cut."""
    last, chance, cut = len(atoms) - 1, atoms[-1, 1], 0.0
    moment = chance * atoms[last, 0]
    while last > 2 and abs(moment - chance * atoms[last - 1, 0]) <= most_cut:
        last -= 1
        cut = abs(moment - chance * atoms[last, 0])
        chance, moment = chance + atoms[last, 1], moment + atoms[last, 1] * atoms[last, 0]
    if chance > 0.0:
        atoms[last, 0], atoms[last, 1] = moment / chance, chance
    return atoms[: last + 1], cut
