"""Maximum likelihood for spells of running, and its confidence intervals.

    log-likelihood = Σ copies × (H(entry) − H(sound) + failed × log q)

with h the hazard and H its integral. q is h(age) for a failure that was seen as it happened, and
1 − exp(H(sound) − H(age)) for one that an inspection found. This one form covers censoring on either side,
late entry and minimal repair.
A point is (log shape, log scale).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from maintgym.files.table import Floats
from maintgym.fitting.lifetime.families import Family
from maintgym.fitting.lifetime.spells import Spells
from maintgym.fitting.result import Z_95

SHAPE, SCALE = range(2)
_SEARCHED_SPELLS = 3000
# With this many failures the likelihood is as good as quadratic, and profiling it gains nothing.
_MANY_FAILURES = 1000
# That is, unless inspections say so little that the standard error of the log shape is still above this.
_LOOSE_SHAPE = 0.2
# The scale is sought within these logarithms of the oldest age. A falling hazard can put it very far above.
_SCALE_REACH = (-25.0, 500.0)
_IMPOSSIBLE = -1e100

Surface = Callable[[float, float], float]


class Estimate(NamedTuple):
    shape: float
    scale: float
    log_likelihood: float


def surface_of(family: Family, spells: Spells) -> Surface:
    """The log-likelihood as a function of a point."""
    seen, late = spells.failed & ~spells.inspected, spells.entry > 0
    failed_age, failed_count = spells.age[seen], spells.copies[seen]
    found, worked = spells.take(spells.inspected), ~seen & (spells.sound > 0)
    # A failure's density holds its H(age) already. Under minimal repair one spell's end is the next one's
    # entry, and such terms cancel before anything is computed.
    ages, place = np.unique(np.r_[spells.sound[worked], spells.entry[late]], return_inverse=True)
    weights = np.bincount(place, np.r_[-spells.copies[worked], spells.copies[late]], len(ages))

    def log_likelihood(log_shape: float, log_scale: float) -> float:
        shape, scale = math.exp(log_shape), math.exp(log_scale)
        with np.errstate(all="ignore"):
            densities = failed_count @ (family.log_density(failed_age / scale, shape) - log_scale)
            hazards = family.cumulative_hazard(ages / scale, shape)
            value = float(densities + weights @ hazards)
            if len(found.age):
                before, after = (family.cumulative_hazard(x / scale, shape) for x in (found.sound, found.age))
                value += float(found.copies @ np.log(-np.expm1(before - after)))
            # Huge hazards at entry and at the end would cancel to rounding noise.
            is_sound = math.isfinite(value) and hazards.max(initial=0) < 1e9
        return max(value, _IMPOSSIBLE) if is_sound else _IMPOSSIBLE

    return log_likelihood


def estimate(family: Family, spells: Spells) -> Estimate | None:
    """The most likely shape and scale, or None if the likelihood keeps rising towards a limit."""
    surface = surface_of(family, spells)
    if not family.has_shape:
        return _constant_hazard(surface, spells)
    sample = _thinned(spells)
    rough, box = surface_of(family, sample), _box(family, spells)
    log_shape = _summit(lambda value: _best_other(rough, SHAPE, value, box)[1], _grid(box[SHAPE]))[0]
    point = _polish(surface, np.array([log_shape, _best_other(rough, SHAPE, log_shape, box)[0]]), box)
    if (
        np.abs(box - point[:, None]).min() < 0.01
        or np.linalg.eigvalsh(-_derivatives(surface, point)[1])[0] <= 0
    ):
        return None
    return Estimate(math.exp(point[SHAPE]), math.exp(point[SCALE]), surface(*point))


def _constant_hazard(surface: Surface, spells: Spells) -> Estimate | None:
    running = float(spells.copies @ (spells.sound - spells.entry))
    if running <= 0:
        return None
    mean = running / spells.failures
    if spells.inspected.any():
        # The answer lies between those for failures at the start and at the end of their intervals.
        longest = float(spells.copies @ (spells.age - spells.entry)) / spells.failures
        mean = math.exp(_summit(lambda value: surface(0.0, value), _grid(np.log([mean, longest])))[0])
    return Estimate(1.0, mean, surface(0.0, math.log(mean)))


def intervals(family: Family, spells: Spells, found: Estimate) -> Floats:
    """[shape or scale, low or high] at 95%, by profile likelihood; 0 or infinity where unbounded."""
    surface, box = surface_of(family, spells), _box(family, spells)
    point = np.log([found.shape, found.scale])
    information = -_derivatives(surface, point)[1]
    if family.has_shape:
        errors = np.sqrt(np.diag(np.linalg.inv(information)))
    else:
        errors = np.array([0.0, information[SCALE, SCALE] ** -0.5])
    bounds = point[:, None] + Z_95 * np.outer(errors, [-1, 1])
    if spells.failures < _MANY_FAILURES or errors[SHAPE] > _LOOSE_SHAPE:
        for axis in np.flatnonzero(errors).tolist():

            def excess(value: float, axis: int = axis) -> float:
                near = np.clip(point[1 - axis] + errors[1 - axis] * np.array([-8, 8]), *box[1 - axis])
                narrowed = np.array([near, near]) if spells.failures > 50 and errors.max() < 1 else box
                return _best_other(surface, axis, value, narrowed)[1] - found.log_likelihood + Z_95**2 / 2

            bounds[axis] = [_crossing(excess, point[axis], end, errors[axis]) for end in box[axis]]
    return np.exp(bounds)


def _box(family: Family, spells: Spells) -> Floats:
    return np.array([np.log(family.shapes), math.log(spells.age.max()) + np.array(_SCALE_REACH)])


def _thinned(spells: Spells) -> Spells:
    """A few thousand spells that stand for all, to find the right region quickly."""
    rows, weights = [], []
    for group in (np.flatnonzero(spells.failed), np.flatnonzero(~spells.failed)):
        rows.append(group[:: len(group) // _SEARCHED_SPELLS + 1])
        weights.append(
            spells.copies[rows[-1]] * spells.copies[group].sum() / max(spells.copies[rows[-1]].sum(), 1)
        )
    return spells.take(np.concatenate(rows))._replace(copies=np.concatenate(weights))


def _grid(ends: Floats) -> Floats:
    """Points to scan: evenly spread, but ever further apart in the far reaches of the scale."""
    near = min(ends[1], ends[0] - 2 * _SCALE_REACH[0])
    far = near + (ends[1] - near) * np.array([0.05, 0.15, 0.4, 1.0])
    return np.unique(np.r_[np.linspace(ends[0], near, 13), far])


def _summit(curve: Callable[[float], float], grid: Floats) -> tuple[float, float]:
    """Where a curve peaks and how high: a scan, which flat parts cannot mislead, and then Brent."""
    if len(grid) == 1:
        return grid[0], curve(grid[0])
    heights = [curve(value) for value in grid]
    top = int(np.argmax(heights))
    around = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
    # The logarithm tames the cliffs, on which Brent's parabolas would overflow.
    found = minimize_scalar(
        lambda value: math.asinh(heights[top] - curve(value)),
        bounds=around,
        method="bounded",
        options={"xatol": 1e-6},
    )
    return (found.x, heights[top] - math.sinh(found.fun)) if found.fun < 0 else (grid[top], heights[top])


def _best_other(surface: Surface, axis: int, value: float, box: Floats) -> tuple[float, float]:
    """With one parameter held at `value`, the best of the other and the log-likelihood there."""
    if axis == SHAPE:
        return _summit(lambda other: surface(value, other), _grid(box[SCALE]))
    return _summit(lambda other: surface(other, value), _grid(box[SHAPE]))


def _derivatives(surface: Surface, point: Floats) -> tuple[Floats, Floats]:
    """The gradient and the Hessian by central differences; a narrow life needs a fine step in its scale."""
    steps = 2e-4 * np.array([1.0, math.exp(-abs(point[SHAPE]) / 2)])
    f = np.array([[surface(*(point + steps * (i, j))) for j in (-1, 0, 1)] for i in (-1, 0, 1)])
    across = (f[2, 2] - f[2, 0] - f[0, 2] + f[0, 0]) / 4
    hessian = np.array([[f[0, 1] - 2 * f[1, 1] + f[2, 1], across], [across, f[1, 0] - 2 * f[1, 1] + f[1, 2]]])
    return np.array([f[2, 1] - f[0, 1], f[1, 2] - f[1, 0]]) / (2 * steps), hessian / np.outer(steps, steps)


def _polish(surface: Surface, point: Floats, box: Floats) -> Floats:
    """Newton's method on all the spells."""
    height = surface(*point)
    for _ in range(50):
        slope, hessian = _derivatives(surface, point)
        values, vectors = np.linalg.eigh(-hessian)
        step = vectors @ (vectors.T @ slope / np.abs(values).clip(1e-9))
        for _ in range(12):
            trial = np.clip(point + step, box[:, 0], box[:, 1])
            if (reached := surface(*trial)) > height or slope @ step < 1e-9:
                break
            step /= 3
        if reached > height:
            point = trial
        if reached - height < 1e-7:
            break
        height = reached
    return point


def _crossing(excess: Callable[[float], float], inside: float, end: float, step: float) -> float:
    """Where `excess` falls to 0 on the way from `inside` to `end`; infinitely far if it never does."""
    direction = math.copysign(1.0, end - inside)
    while inside != end:
        step *= 2.5
        outside = end if step >= abs(end - inside) else inside + direction * step
        if excess(outside) < 0:
            return brentq(lambda value: math.asinh(excess(value)), inside, outside, xtol=1e-7)
        inside = outside
    return direction * math.inf
