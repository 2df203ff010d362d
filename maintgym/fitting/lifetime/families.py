"""The lifetime families that can be fitted, each in terms of x = age / scale."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from maintgym.files.table import Floats

Curve = Callable[[Floats, float], Floats]


@dataclass(frozen=True)
class Family:
    cumulative_hazard: Curve
    log_density: Curve
    moments: Callable[[float], tuple[float, float]]
    """The mean of x and its coefficient of variation, given the shape."""
    shapes: tuple[float, float]
    """The range searched, which lies within what a problem file takes."""

    @property
    def has_shape(self) -> bool:
        return self.shapes[0] < self.shapes[1]


def _weibull_hazard(x: Floats, shape: float) -> Floats:
    return x**shape


def _weibull_log_density(x: Floats, shape: float) -> Floats:
    return math.log(shape) + (shape - 1) * np.log(x) - x**shape


def _weibull_moments(shape: float) -> tuple[float, float]:
    first, second = math.lgamma(1 + 1 / shape), math.lgamma(1 + 2 / shape)
    return math.exp(first), math.sqrt(math.expm1(second - 2 * first))


def _gamma_log_density(x: Floats, shape: float) -> Floats:
    return (shape - 1) * np.log(x) - x - math.lgamma(shape)


def _gamma_hazard(x: Floats, shape: float) -> Floats:
    hazard = -np.log(special.gammaincc(shape, x).clip(1e-300))
    # A tiny chance of failing has lost its digits in the chance of surviving.
    if (early := hazard < 1e-6).any():
        hazard[early] = -np.log1p(-special.gammainc(shape, x[early]))
    # After hundreds of minimal repairs the tail underflows, but there its continued fraction is short.
    if (far := hazard > 650).any():
        fraction = x[far] + 41 - shape
        for depth in range(20, 0, -1):
            fraction = x[far] + 2 * depth - 1 - shape + depth * (shape - depth) / fraction
        hazard[far] = np.log(fraction / x[far]) - _gamma_log_density(x[far], shape)
    return hazard


def _lognormal_log_density(x: Floats, shape: float) -> Floats:
    return -0.5 * (np.log(x) / shape) ** 2 - np.log(x * shape * math.sqrt(2 * math.pi))


FAMILIES = {
    "weibull": Family(_weibull_hazard, _weibull_log_density, _weibull_moments, (0.05, 300.0)),
    "gamma": Family(_gamma_hazard, _gamma_log_density, lambda shape: (shape, shape**-0.5), (0.05, 1e5)),
    # The shape is the standard deviation of the logarithm, and the scale the median.
    "lognormal": Family(
        lambda x, shape: -special.log_ndtr(-np.log(x) / shape),
        _lognormal_log_density,
        lambda shape: (math.exp(shape**2 / 2), math.sqrt(math.expm1(shape**2))),
        (0.002, 10.0),
    ),
    "exponential": Family(_weibull_hazard, _weibull_log_density, _weibull_moments, (1.0, 1.0)),
}
