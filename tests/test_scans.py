"""Scans, their fits, and the comparison of the methods."""

import numpy as np
import pytest
from support import assert_agrees, assert_same_numbers

import aqmc_dash as aq
from aqmc_dash._analysis.published import published_for

# 4x4 at U = 4 and n within 0.005 of 0.875, by an independent plain sampler: mu, sign and energy with their errors.
TABLE = {
    ("dqmc", 4): (-0.849, 0.907, 0.005, -0.961, 0.002),
    ("dqmc", 6): (-0.873, 0.39, 0.01, -0.974, 0.006),
    ("dqmc", 8): (-0.865, 0.12, 0.01, -0.98, 0.02),
    ("aqmc", 4): (-0.427, 1.000, 0.0005, -0.950, 0.002),
    ("aqmc", 6): (-0.412, 0.991, 0.002, -0.965, 0.002),
    ("aqmc", 8): (-0.404, 0.891, 0.007, -0.971, 0.003),
}


def test_the_default_comparison_reproduces_the_reference_table():
    p = aq.Parameters(warmup=15, sweeps=2500, chains=2)
    result = aq.scan(p, method=["dqmc", "aqmc"], beta=[4, 6, 8], progress=False)
    for (method, beta), (mu, sign, sign_error, energy, energy_error) in TABLE.items():
        point = result.sel({"method": method, "beta": beta})
        assert point.sign_err < 0.02 and point.energy_err < 0.015 and abs(point.mu - mu) < 0.1
        assert abs(point.sign - sign) < 4 * np.hypot(point.sign_err, sign_error)
        assert abs(point.energy - energy) < 4 * np.hypot(point.energy_err, energy_error)
    assert 0.35 < result.sign_decay_rate.sel({"method": "dqmc"}) < 0.6


def test_a_point_of_a_scan_is_the_single_run():
    p = aq.Parameters(nx=4, ny=1, beta=2, warmup=20, sweeps=101, chains=2)
    result = aq.scan(p, U=[2, 4], density=[0.8, 0.9], progress=False)
    assert result.energy.dims == ("U", "target_density")
    single = aq.run(p.replace(U=2, density=0.9), progress=False)
    assert_same_numbers(result.sel(U=2, target_density=0.9), single)


def test_extrapolation_in_dtau_gives_the_published_energy():
    p = aq.Parameters(nx=4, ny=1, density=1, method="dqmc", beta=2, sweeps=30000, chains=2)
    assert_agrees(aq.scan(p, dtau=[0.25, 0.2, 0.1], progress=False), "energy_extrapolated", -0.368155, 0.002)


def test_a_scan_over_size_pads_the_smaller_lattice():
    result = aq.scan(aq.Parameters(U=0, mu=0, chains=1), size=[3, 6], progress=False)
    assert np.isfinite(result.site_density).sum("site").values.tolist() == [9, 36]


def test_published_values_belong_to_their_own_model():
    assert [known.energy for known in published_for(aq.Parameters())] == [-0.98404]
    for change in ({"t_prime": -0.2}, {"mu": -1}, {"boundary_x": "open"}, {"lattice": "triangular"}, {"U": 5}):
        assert not published_for(aq.Parameters(**change))


@pytest.mark.parametrize(
    ("axes", "words"),
    [({"beta": 4}, "list of values"), ({"beta": [2, 2]}, "distinct"), ({"seed": range(10**9)}, "limit of 1000")],
)
def test_a_bad_axis_is_refused(axes, words):
    with pytest.raises(aq.ParameterError, match=words):
        aq.scan(aq.Parameters(), **axes)
