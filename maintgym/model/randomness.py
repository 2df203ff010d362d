"""Counter-based random numbers (SplitMix64).

A draw depends on its key alone, so results do not depend on threads or batch sizes, and policies that
are compared on one seed meet the same luck.
"""

import math

import numpy as np

from maintgym.model.compiled import compiled

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


def root_key(seed: int | None) -> np.uint64:
    """The key of a seed; a fresh one for None."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


@compiled
def subkey(key: np.uint64, index: int) -> np.uint64:
    """The key of the `index`-th independent stream below `key`."""
    bits = np.uint64(key) + np.uint64(index + 1) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@compiled
def uniform(key: np.uint64, index: int) -> float:
    """Uniform strictly between 0 and 1."""
    return (float(np.int64(subkey(key, index) >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def normal(key: np.uint64, index: int) -> float:
    """Standard normal; takes draws `index` and `index + 1`."""
    radius = math.sqrt(-2.0 * math.log(uniform(key, index)))
    return radius * math.cos(2.0 * math.pi * uniform(key, index + 1))


@compiled
def poisson(key: np.uint64, mean: float) -> float:
    """Poisson by inversion. Past a mean of 500, where that would underflow, its normal limit."""
    if mean > 500.0:
        return max(0.0, np.floor(mean + math.sqrt(mean) * normal(key, 0) + 0.5))
    rest = uniform(key, 0)
    if rest <= 1.0 - mean:  # below exp(-mean), without computing it
        return 0.0
    count, chance = 0.0, math.exp(-mean)
    while rest > chance > 0.0:
        rest -= chance
        count += 1.0
        chance *= mean / count
    return count
