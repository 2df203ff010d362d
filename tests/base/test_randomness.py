"""Counter-based random numbers."""

import numpy as np
import pytest
from scipy import stats

from maintgym.base.randomness import normal, poisson, subkey, uniform


def test_random_numbers_have_their_distributions():
    keys = [np.uint64(subkey(np.uint64(7), index)) for index in range(4000)]
    assert stats.kstest([uniform(key, 0) for key in keys], "uniform").pvalue > 0.01
    assert stats.kstest([normal(key, 1) for key in keys], "norm").pvalue > 0.01
    for mean in (0.3, 12.0, 2000.0):
        counts = np.array([poisson(key, mean) for key in keys])
        assert (counts.mean(), counts.var()) == pytest.approx((mean, mean), rel=0.08)
