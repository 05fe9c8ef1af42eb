"""Scans, their fits, and the comparison of the methods."""

import numpy as np
import pytest
from support import assert_agrees, assert_same_numbers

import aqmc_dash as aq
from aqmc_dash._analysis.published import published_for
from aqmc_dash._analysis.table import Table
from aqmc_dash._analysis.trends import put_trends
from aqmc_dash._files.summary import to_text
from aqmc_dash._page.state.entries import Entry
from aqmc_dash._studies.optimiser import Optimiser
from aqmc_dash._studies.running import Simulation

# 4x4 at U = 4 and n within 0.005 of 0.875, by an independent plain sampler: mu, sign and energy with their errors.
TABLE = {
    ("dqmc", 4): (-0.849, 0.907, 0.005, -0.961, 0.002),
    ("dqmc", 6): (-0.873, 0.39, 0.01, -0.974, 0.006),
    ("dqmc", 8): (-0.865, 0.12, 0.01, -0.98, 0.02),
    ("aqmc", 4): (-0.427, 1.000, 0.0005, -0.950, 0.002),
    ("aqmc", 6): (-0.412, 0.991, 0.002, -0.965, 0.002),
    ("aqmc", 8): (-0.404, 0.891, 0.007, -0.971, 0.003),
}


@pytest.mark.slow
def test_the_default_comparison_reproduces_the_reference_table():
    p = aq.Parameters(ramp="linear", warmup=15, sweeps=2500, chains=2, check_convergence=False)
    result = aq.scan(p, method=["dqmc", "aqmc"], beta=[4, 6, 8], progress=False)
    for (method, beta), (mu, sign, sign_error, energy, energy_error) in TABLE.items():
        point = result.sel({"method": method, "beta": beta})
        assert point.sign_err < 0.02 and point.energy_err < 0.015 and abs(point.mu - mu) < 0.1
        assert abs(point.sign - sign) < 4 * np.hypot(point.sign_err, sign_error)
        assert abs(point.energy - energy) < 4 * np.hypot(point.energy_err, energy_error)
    assert result.sign_decay_rate.sel({"method": "dqmc"}) == pytest.approx(np.log(0.39 / 0.12) / 2, abs=0.2)


@pytest.mark.slow
def test_a_point_of_a_scan_is_the_single_run():
    p = aq.Parameters(nx=4, ny=1, beta=2, warmup=20, sweeps=101, chains=2)
    result = aq.scan(p, U=[2, 4], density=[0.8, 0.9], progress=False)
    assert result.energy.dims == ("U", "target_density")
    single = aq.run(p.replace(U=2, density=0.9), progress=False)
    assert_same_numbers(result.sel(U=2, target_density=0.9), single)


@pytest.mark.slow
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


def trends(dim, labels, energy, error, schedule=(4, 4)):
    table, ones = Table(), np.ones(len(labels))
    table.labels[dim] = np.array(labels, float)
    table.put_estimate("energy", (energy, error * ones), dim)
    table.put_estimate("sign", (ones, 0 * ones), dim)
    table.put("sign_lost", ones < 0, dim)
    table.put("dtau_used", table.labels[dim], dim)
    table.put("schedule", np.outer(ones, schedule), dim, "slice")
    put_trends(table, [dim])
    return table


@pytest.mark.parametrize(("method", "limit"), [("aqmc", -0.2901), ("dqmc", -0.368155)])
def test_each_schedule_is_extrapolated_with_its_own_order(method, limit):
    p, steps = aq.Parameters(nx=4, ny=1, mu=0, beta=2, method=method, ramp="linear"), [0.2, 0.1, 0.05, 0.025]
    energies = [aq.exact(p.replace(dtau=step)).energy.item() for step in steps]
    found = trends("dtau", steps, energies, 1e-5, (2, 4) if method == "aqmc" else (4, 4))
    error = found["energy_extrapolated_err"]  # it allows for the next order, which shows as a poor fit
    assert error < 2e-4 and found["energy_extrapolated"] == pytest.approx(limit, abs=2 * error + 5e-5)
    assert (found["extrapolation_linear"] == 0) == (method == "dqmc")


@pytest.mark.parametrize(
    ("energy", "error", "words"),
    [
        ([-0.9, -0.98, -0.9805], 0.0003, "levelled off"),
        ([-0.9, -0.95, -0.98], 0.001, "still falling"),
        ([-0.9, -0.98, -0.95], 0.001, "still rising"),
        ([-0.9, -0.98, -0.981], 0.01, "too noisy"),
        ([-0.9, np.nan, np.nan], 0.001, "too few points"),
    ],
)
def test_levelling_follows_the_two_coldest_points(energy, error, words):
    assert words in trends("beta", [2, 4, 6], energy, error)["levelling"]


@pytest.mark.slow
def test_a_slice_of_a_scan_is_a_result_of_its_own(tmp_path):
    result = aq.scan(aq.Parameters(nx=3, ny=1, mu=0, beta=1, warmup=5, sweeps=40, chains=1), U=[2, 6], progress=False)
    for part in (result.isel(U=1), result.sel(U=6, drop=True), result.isel(U=[1]).squeeze("U")):
        aq.save(part, tmp_path / "part.nc", overwrite=True)
        loaded = aq.load(tmp_path / "part.nc")
        assert aq.parameters_of(loaded).U == 6 and "U = 6" in Entry.of(loaded).label
    assert aq.resume(loaded, sweeps=60, progress=False).attrs["U"] == 6
    assert result.spin_structure.sel(qx=2 / 3).size == 2 and result.n_k.sel(kx=-2 / 3).size == 2


def test_the_warnings_of_a_scan_name_their_points():
    p = aq.Parameters(nx=3, ny=1, mu=0, warmup=5, sweeps=20, chains=1, check_convergence=False)
    result = aq.scan(p, U=[0, 4], beta=[0.5, 1], progress=False)
    (short,) = (line for line in result.attrs["warnings"].splitlines() if "too short" in line)
    assert short.startswith("At U = 4, beta = 0.5; U = 4, beta = 1: The run is too short")
    assert "U = 0" not in result.attrs["warnings"]


def test_a_scan_says_which_points_missed_the_target_error():
    p = aq.Parameters(nx=3, ny=1, mu=0, beta=1, warmup=5, sweeps=20, chains=1, target_error=1e-5)
    result = aq.scan(p, U=[0, 4], progress=False)
    (missed,) = (line for line in result.attrs["warnings"].splitlines() if "target_error=1e-05 was not" in line)
    assert missed.startswith("At U = 4: ")
    assert "Warning: At U = 4: The energy's error" in to_text(result, every_warning=True)


def test_the_warnings_of_a_search_name_the_winner_and_the_settings_that_failed():
    p = aq.Parameters(nx=4, ny=1, density=1, beta=1, warmup=5, sweeps=5, chains=1)
    search = Optimiser(p, {"u_max": (4, 8)}, min_sign=0.1, evaluations=6)
    search.points[0].failure = "It overflowed."
    result = Simulation(search, {}).wait()
    *own, failure = result.attrs["warnings"].splitlines()
    assert own and all(line.startswith(f"At the winner, u_max = {result.best_u_max.item():.4g}: ") for line in own)
    assert failure == "At u_max = 6: It overflowed."
    assert result.attrs["state"] == "finished"


def test_a_search_that_runs_out_of_time_is_not_finished():
    p = aq.Parameters(nx=4, ny=1, density=1, beta=1, warmup=5, sweeps=10**7, chains=1, time_limit=0.5)
    result = aq.optimise(p, u_max=(4, 8), evaluations=6, progress=False)
    assert result.attrs["state"] == "stopped" and "no winner yet" in result.attrs["warnings"]
