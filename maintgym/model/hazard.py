"""The compiled mathematics of lifetimes.

scipy's distributions cannot be called from cached kernels, so these are written out, and tested against them.
"""

import math
from typing import Any

import numpy as np

from maintgym.base.compiled import compiled, lean

NEVER, FIXED, WEIBULL, GAMMA, LOGNORMAL = range(5)

# Whole ages are common, and looking them up is several times faster than computing them.
TABULATED_AGES = 1024
LIFE = np.dtype(
    [
        ("family", "i8"),
        ("shape", "f8"),  # lognormal: the standard deviation of the logarithm
        ("scale", "f8"),  # lognormal: the median; fixed: the life
        ("hazards", "f8", TABULATED_AGES),
        ("survivals", "f8", TABULATED_AGES),
        ("residuals", "f8", TABULATED_AGES),
    ]
)
Life = Any  # one record of LIFE

# Stands for an infinite hazard, and leaves room to be multiplied by times and prices.
CERTAIN = 1e200


@compiled
def tabulate(life: Life) -> None:
    for age in range(TABULATED_AGES):
        life.hazards[age] = _hazard(life, float(age))
        life.survivals[age] = math.exp(-life.hazards[age])
        life.residuals[age] = _residual(life, float(age))


@lean
def cumulative_hazard(life: Life, age: float) -> float:
    """H(age) = -log P(the machine outlives `age`)."""
    if _is_tabulated(age):
        return life.hazards[int(age)]
    return _hazard(life, age)


@lean
def hazard_between(life: Life, age: float, time: float) -> float:
    """H(age + time) - H(age)."""
    at_end = cumulative_hazard(life, age + time)
    return CERTAIN if at_end >= CERTAIN and time > 0.0 else at_end - cumulative_hazard(life, age)


@lean
def survival(life: Life, age: float, time: float) -> float:
    """The chance that a machine of this age works `time` longer without failing."""
    if _is_tabulated(age) and _is_tabulated(age + time) and life.survivals[int(age + time)] > 1e-300:
        return life.survivals[int(age + time)] / life.survivals[int(age)]
    return math.exp(-hazard_between(life, age, time))


@compiled
def risk(life: Life, age: float, time: float) -> tuple[float, float]:
    """The chance of surviving `time` from `age`, and E[work before the failure; it comes within `time`]."""
    survives = survival(life, age, time)
    if survives >= 1.0:
        return 1.0, 0.0
    lost = mean_residual(life, age)
    if survives > 0.0:
        lost -= survives * (time + mean_residual(life, age + time))
    return survives, min(max(lost, 0.0), (1.0 - survives) * time)


@compiled
def mean_residual(life: Life, age: float) -> float:
    """The expected life that is left at `age`."""
    if _is_tabulated(age):
        return life.residuals[int(age)]
    return _residual(life, age)


@compiled
def time_to_hazard(life: Life, age: float, hazard: float, within: float) -> float:
    """The work from `age` over which this much hazard builds up, known to be at most `within`."""
    if life.family == FIXED:
        return min(max(life.scale - age, 0.0), within)
    at_start = cumulative_hazard(life, age)
    if life.family == WEIBULL:
        return min(max(life.scale * math.pow(at_start + hazard, 1.0 / life.shape) - age, 0.0), within)
    low, high, below, above = _bracket(life, age, at_start + hazard, within)
    # Regula falsi with the rule of Anderson and Björck, which needs no density.
    guess, last_side = high, 0
    for _ in range(200):
        if above <= 0.0:
            break
        guess = (low * above - high * below) / (above - below)
        miss = _hazard(life, age + guess) - at_start - hazard
        if abs(miss) <= 1e-9 * hazard or high - low <= 1e-12 * within:
            break
        if miss > 0.0:
            if last_side > 0:
                below *= max(1.0 - miss / above, 0.5)
            high, above, last_side = guess, miss, 1
        else:
            if last_side < 0:
                above *= max(1.0 - miss / below, 0.5)
            low, below, last_side = guess, miss, -1
    return guess


@compiled
def _bracket(life: Life, age: float, target: float, within: float) -> tuple[float, float, float, float]:
    """Two amounts of work from `age` between which H reaches `target`, and H - `target` at each."""
    if not (_is_tabulated(age) and _is_tabulated(age + within)):
        return (
            0.0,
            within,
            cumulative_hazard(life, age) - target,
            cumulative_hazard(life, age + within) - target,
        )
    at, size = int(age), int(within)
    while size > 1:
        half = size // 2
        if life.hazards[at + half] < target:
            at += half
        size -= half
    return at - age, at + 1 - age, life.hazards[at] - target, life.hazards[at + 1] - target


@compiled
def normal_tail(z: float) -> float:
    return 0.5 * math.erfc(z / math.sqrt(2.0))


@lean
def _is_tabulated(age: float) -> bool:
    return 0.0 <= age < TABULATED_AGES and age == int(age)


@compiled
def _hazard(life: Life, age: float) -> float:
    if age <= 0.0 or life.family == NEVER:
        return 0.0
    x = age / life.scale
    if life.family == WEIBULL:
        return min(math.pow(x, life.shape), CERTAIN)
    if life.family == GAMMA:
        return -_log_gamma_tail(life.shape, x)
    if life.family == LOGNORMAL:
        return -_log_normal_tail(math.log(x) / life.shape)
    # The slack keeps 0.1 + 0.2 within a life of 0.3.
    return CERTAIN if x > 1.0 + 1e-9 else 0.0


@compiled
def _residual(life: Life, age: float) -> float:
    if life.family == NEVER:
        return math.inf
    shape, scale, x = life.shape, life.scale, age / life.scale
    if life.family == WEIBULL:
        hazard, inverse = _hazard(life, age), 1.0 / shape
        if hazard > inverse + 1.0:
            return age * inverse * _gamma_fraction(inverse, hazard)
        if hazard < 1e-200:
            return scale * math.exp(math.lgamma(1.0 + inverse)) - age
        return scale * math.exp(math.lgamma(1.0 + inverse) + hazard + _log_gamma_tail(inverse, hazard))
    if life.family == GAMMA:
        if x <= 0.0:
            return scale * shape
        if x > shape + 1.0:
            return scale * (shape - x + 1.0 / _gamma_fraction(shape, x))
        log_density = shape * math.log(x) - x - math.lgamma(shape)
        return scale * (shape - x + math.exp(log_density - _log_gamma_tail(shape, x)))
    if life.family == LOGNORMAL:
        mean = scale * math.exp(0.5 * shape * shape)
        if x <= 0.0:
            return mean
        z = math.log(x) / shape
        return mean * math.exp(_log_normal_tail(z - shape) - _log_normal_tail(z)) - age
    return max(scale - age, 0.0)


@compiled
def _log_normal_tail(z: float) -> float:
    if z < 0.0:
        return math.log1p(-normal_tail(-z))
    if z < 35.0:
        return math.log(normal_tail(z))
    inverse = 1.0 / (z * z)
    series = inverse * (-1.0 + inverse * (3.0 - 15.0 * inverse))
    return -0.5 * z * z - math.log(z * math.sqrt(2.0 * math.pi)) + math.log1p(series)


@compiled
def _log_gamma_tail(shape: float, x: float) -> float:
    """The logarithm of the regularised upper incomplete gamma function."""
    if shape <= 16.0 and shape == int(shape) and 0.1 * shape < x < 1e12:  # Erlang: a short sum
        term = total = 1.0
        for count in range(1, int(shape)):
            term *= x / count
            total += term
        return min(math.log(total) - x, 0.0)
    log_front = shape * math.log(x) - x - math.lgamma(shape)
    if x > shape + 1.0:
        return log_front + math.log(_gamma_fraction(shape, x))
    term = total = 1.0 / shape
    divisor = shape
    while term > 1e-17 * total:
        divisor += 1.0
        term *= x / divisor
        total += term
    return math.log1p(-math.exp(log_front) * total)


@compiled
def _gamma_fraction(shape: float, x: float) -> float:
    """Γ(shape, x) eˣ / x^shape by its continued fraction, for x > shape + 1."""
    step = x + 1.0 - shape
    upper, lower = math.inf, 1.0 / step
    value, change, depth = lower, 0.0, 0.0
    while abs(change - 1.0) > 1e-15:
        depth += 1.0
        numerator = depth * (shape - depth)
        step += 2.0
        lower = 1.0 / (step + numerator * lower)
        upper = step + numerator / upper
        change = upper * lower
        value *= change
    return value
