"""Counter-based random numbers (SplitMix64).

A draw depends on its key alone, so results do not depend on threads or batch sizes, and policies that
are compared on one seed meet the same luck.
"""

import math

import numpy as np

from maintgym.base.compiled import compiled, lean

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_LAYERS, _TAIL = 256, 3.6541528853610088


def _ziggurat() -> tuple[np.ndarray, np.ndarray]:
    """The widths and heights of layers of equal area under exp(-x²/2). The lowest holds the tail."""
    height = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    widths = np.array([*edges, 0.0])
    return widths, np.exp(-0.5 * widths**2)


_EDGES, _HEIGHTS = _ziggurat()


def root_key(seed: int | None) -> np.uint64:
    """The key of a seed; a fresh one for None."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


@lean
def subkey(key: np.uint64, index: int) -> np.uint64:
    """The key of the `index`-th independent stream below `key`."""
    bits = np.uint64(key) + np.uint64(index + 1) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@lean
def uniform(key: np.uint64, index: int) -> float:
    """Uniform strictly between 0 and 1."""
    return (float(np.int64(subkey(key, index) >> np.uint64(12))) + 0.5) * 2.0**-52


@lean
def normal(key: np.uint64, index: int) -> float:
    """Standard normal, by the ziggurat of Marsaglia and Tsang (2000); takes draw `index`."""
    bits = subkey(key, index)
    while True:
        layer = np.int64(bits & np.uint64(_LAYERS - 1))
        x = (float(np.int64(bits) >> 11) + 0.5) * 2.0**-52 * _EDGES[layer]
        if abs(x) < _EDGES[layer + 1]:
            return x
        if layer == 0:
            return math.copysign(_far_tail(bits), x)
        height = _HEIGHTS[layer] + uniform(bits, 0) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-0.5 * x * x):
            return x
        bits = subkey(bits, 1)


@compiled
def _far_tail(key: np.uint64) -> float:
    """A normal draw, given that it lies past the ziggurat's lowest step."""
    draw = 0
    while True:
        excess = -math.log(uniform(key, draw)) / _TAIL
        if -2.0 * math.log(uniform(key, draw + 1)) > excess * excess:
            return _TAIL + excess
        draw += 2


@lean
def poisson(key: np.uint64, mean: float) -> float:
    """Poisson by inversion. Past a mean of 500, where that would underflow, its normal limit."""
    if mean > 500.0:
        return max(0.0, np.floor(mean + math.sqrt(mean) * normal(key, 0) + 0.5))
    rest = uniform(key, 0)
    if mean < 0.1 and rest <= 1.0 - mean:  # below exp(-mean), without computing it
        return 0.0
    count, chance = 0.0, math.exp(-mean)
    for step in range(1, 5):  # the first few without a branch, which the processor could not predict
        count += rest > chance
        rest -= chance
        chance *= mean * (1.0 / step)
    while rest > chance > 0.0:
        rest -= chance
        count += 1.0
        chance *= mean / count
    return count
