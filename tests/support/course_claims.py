"""What the text of each notebook says of its results.

A function has the name of its notebook, runs in its kernel, and takes its variables. `full` says that the notebook
had its real settings, and not those of `quick_source`.
"""

import numpy as np

from . import assert_agrees


def first_run(ours, ours_err, package, same_slices, thermal, ds, solved, **_):
    assert ours_err < 0.003 and abs(ours - same_slices.double_occupancy) < 4 * ours_err
    assert_agrees(package, "double_occupancy", same_slices.double_occupancy.item(), 0.001)
    assert round(thermal.double_occupancy.item(), 2) == 0.06
    assert round(thermal.ground_state_double_occupancy.item(), 2) == 0.07
    assert_agrees(ds, "energy", solved.energy.item(), 0.003)
    assert 0 < solved.energy - solved.ground_state_energy < 0.0002
    neighbours = ds.sel(dx=1, dy=0)
    assert neighbours.spin_zz < -10 * neighbours.spin_zz_err


def sign_problem(full, hop, dtau, all_weights, negative, parts, mean_sign, triangle, doping, ds, fair, flattering, **_):
    levels, orbitals = np.linalg.eigh(np.eye(3) - np.ones((3, 3)))
    np.testing.assert_allclose(orbitals * np.exp(-dtau * (levels - 1)) @ orbitals.T, hop)
    assert [(all_weights(slices, hop)[1] < 0).any() for slices in (1, 2, 3)] == [False, False, True]
    assert sorted(map(tuple, negative)) == [(-1, 1, 1), (1, -1, 1), (1, 1, -1)]
    assert list(parts < 0) == [False, False, True, False] and parts.sum() < 0
    assert mean_sign < 0.97
    assert_agrees(triangle, "sign", mean_sign, 0.003)
    assert "time step is coarse" in triangle.attrs["warnings"] and "\n" not in triangle.attrs["warnings"]
    doped, half_filled = (doping.sel(target_density=density) for density in (0.875, 1))
    assert half_filled.sign == 1 and doped.sign < 1 - 3 * doped.sign_err

    plain, ramp = (ds.sel({"method": method}) for method in ("dqmc", "aqmc"))
    assert ds.sign_err.max() < 0.04
    assert (plain.sign.diff("beta") < -0.15).all() and plain.sign.sel(beta=8) < 0.2
    assert 0.85 < ramp.sign.sel(beta=8) < 0.95
    assert 3 < fair < 8 and flattering > 4 * fair

    def assert_above(first, second, low, high):
        error = np.hypot(first.energy_at_target_err, second.energy_at_target_err)
        assert error < (0.0025 if full else 0.006)
        assert low - 3 * error < first.energy_at_target - second.energy_at_target < high + 3 * error

    assert ramp.energy_at_target.sel(beta=4) > plain.energy_at_target.sel(beta=4)
    assert_above(ramp.sel(beta=6), plain.sel(beta=6), 0.005, 0.01)
    assert_above(ramp.sel(beta=8), plain.sel(beta=6), -0.002, 0.002)
    assert_agrees(ramp.sel(beta=8), "energy_at_target", -0.98404 + 0.015, 0.003)
    assert not full or not ds.attrs["warnings"]


def schedules_and_trials(by_trial, by_shape, best, winner, **_):
    assert round(by_trial[0], 2) == 0.17 and round(by_trial[np.inf], 3) == 0.002
    assert 65 < by_trial[0] / by_trial[np.inf] < 75
    assert list(by_shape.values()) == sorted(by_shape.values(), reverse=True) and by_shape["no ramp"] > 0
    assert round(by_shape["linear"] / by_shape["default"]) == 8
    assert_agrees(best, "energy_at_target", winner.energy.item(), 0.004)
    assert best.energy_at_target_err > by_shape["default"] - by_shape["no ramp"]
    assert "has not converged" in best.attrs["warnings"]


def analysis(ds, steps, first, both, **_):
    assert not ds.doubtful.item() and ds.effective_samples > 200 and ds.r_hat < 1.1
    assert "has not converged" in ds.attrs["warnings"] and "\n" not in ds.attrs["warnings"]
    assert_agrees(ds, "energy", -0.85137 + 0.075, 0.0025)
    assert 0.075 / 2 < -ds.energy_depth_shift < 0.09
    assert ds.spin_structure.sel(qx=1, qy=1) == ds.spin_structure.max()
    assert_agrees(steps, "energy_extrapolated", -0.368155, 0.004)
    assert both.sweeps_done.sum() == 4 * first.sweeps_done.sum() and 1.4 < first.energy_err / both.energy_err < 2.8


def variational(one_layer, ground, ds, solved, larger, larger_ground, **_):
    by_hand = min(one_layer.values()) - ground
    assert round(by_hand, 2) == 0.02 and by_hand < 0.1 * (one_layer[0] - ground)
    assert one_layer[0.6] - ground > by_hand
    assert 0 < solved.energy - ground < 0.001
    assert_agrees(ds, "energy", solved.energy.item(), 0.01)
    assert_agrees(larger, "energy", larger_ground, 0.004)


def your_own_model(ds, cooled, top_band, levels, **_):
    assert abs(ds.total_spin - 2) < 1e-6
    assert (ds.orbital_spin * [-1, 1, 1] > 0.1).all() and ds.orbital_spin_err.max() < 0.005
    assert cooled[4].total_spin_squared < 5 and 5.8 < cooled[24].total_spin_squared < 6.1
    assert max(run.total_spin_squared_err for run in cooled.values()) < 0.06
    np.testing.assert_allclose(top_band, 2)
    np.testing.assert_allclose(levels.orbital_density, 1, atol=0.005)
    np.testing.assert_allclose(levels.orbital_double_occupancy, [0.25, 0.04], atol=0.01)
    assert levels.orbital_double_occupancy_err.max() < 0.001


def spectra(ds, local, spectra, **_):
    middle = local.sel(tau=2, method="nearest")
    assert middle.green_tau_err.max() < 0.005 and 2.7 < middle.green_tau.sel(U=2) / middle.green_tau.sel(U=5) < 4
    peaks = abs(spectra.dos.idxmax("omega"))
    assert peaks.sel(U=2) < 0.3 and peaks.sel(U=5) > 1.5
    assert spectra.dos.sel(U=5).interp(omega=0) < spectra.dos.sel(U=5).max() / 3
    strong = ds.sel(U=5)
    assert ds.single_particle_gap.sel(U=2).isnull() and 1 < strong.single_particle_gap_bound < 1.25
    if strong.single_particle_gap.notnull():
        assert_agrees(strong, "single_particle_gap", 1, 0.3, sigmas=1)
    response = ds.staggered_spin_susceptibility
    assert 3 < response.sel(U=5) / response.sel(U=2) < 4.5
    assert (ds.staggered_spin_susceptibility_err < 0.1 * response).all()


def superconductivity(full, ds, found, crossing, **_):
    assert (ds.sign == 1).all()
    known = ds.isel(size=0, beta=[0, -1])
    known["superfluid_stiffness"] = 2 / np.pi / known.beta + (0.2 - 1 / known.beta)
    assert np.isclose(crossing(known), 0.2)
    if full:
        assert_agrees(found.sel(quantity=["6×6", "8×8"]), "value", [0.150, 0.156], 0.006, sigmas=2)
        assert found.value.sel(quantity="4×4").isnull()
        assert all("for the entropy and the specific heat" in line for line in ds.attrs["warnings"].splitlines())
        assert abs(ds.density.sel(size=[6, 8]) - 0.8).max() < 0.03


def infinite_lattice(scan, average, energy, double, **_):
    assert round(np.ptp(scan.energy.sel(size=4).values), 2) == 0.09
    assert np.ptp(average.value.values) < 0.0011 and (average.scatter_err > 0.8 * average.value_err).all()
    assert abs(average.value.sel(size=4) - energy.value) < 0.001
    assert f"{energy.value:.4f} {energy.value_err:.4f}" == "-1.0312 0.0008"
    assert f"{double.value:.4f} {double.value_err:.4f}" == "0.0965 0.0003"
    assert (energy.verdict.item(), double.verdict.item()) == ("does not follow the law", "follows the law")
