"""The effective sample size and R-hat against ArviZ."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from aqmc_dash._analysis.mixing import effective_size, split_r_hat


@pytest.mark.parametrize("memory", [-0.7, 0, 0.5, 0.98])
@pytest.mark.parametrize("length", [4, 7, 8, 11, 30, 501])
def test_they_are_those_of_arviz(memory, length):
    rng = np.random.default_rng(length)
    for chains in [1, 2, 5] * 5:
        series = lfilter([1], [1, -memory], rng.normal(size=(chains, length))) + 0.2 * rng.normal(size=(chains, 1))
        assert effective_size(series) == pytest.approx(array_stats.ess(series, method="mean"), rel=1e-10)
        if chains > 1:
            assert split_r_hat(series) == pytest.approx(array_stats.rhat(series, method="split"), rel=1e-10)


def test_a_constant_series_counts_in_full():
    assert effective_size(np.ones((2, 10))) == 20
