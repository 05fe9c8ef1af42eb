"""Constrained paths as a method among the others: stored, resumed, merged, scanned and refused."""

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._files.summary import to_text
from aqmc_dash._methods.stored_state import state_variables

SHORT = {"method": "constrained_path", "walkers": 20, "back_propagation": 1, "warmup": 0, "sweeps": 200, "chains": 2}
OPEN_SHELL = aq.Parameters(nx=3, ny=2, U=4, density=1, release=0.2, **SHORT)


def assert_same_result(first, second):
    for name in first.data_vars.keys() - {"given_parameters"}:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


@pytest.fixture(scope="module")
def whole():
    return aq.run(OPEN_SHELL, progress=False)


def test_a_resumed_run_has_every_number_of_an_unbroken_one(whole, tmp_path):
    aq.run(OPEN_SHELL.replace(sweeps=47), output=tmp_path / "run.nc", progress=False)
    assert_same_result(whole, aq.resume(tmp_path / "run.nc", sweeps=200, progress=False))


def test_a_run_that_is_stopped_before_it_begins_has_the_variables_of_its_result_and_resumes(whole):
    simulation = aq.start(OPEN_SHELL)
    simulation.stop()
    early = simulation.wait()
    assert {"energy", "released_energy", "walker_overlap", "energy_trial_shift", "choices"} <= early.data_vars.keys()
    assert_same_result(whole, aq.resume(early, progress=False))


def test_its_parameters_repeat_it_and_other_seeds_merge_with_it(whole):
    chosen = aq.parameters_of(whole)
    assert chosen.trial == "mean_field" and "matched to the walkers" in whole.choices.item()
    np.testing.assert_array_equal(aq.run(chosen, progress=False).bins, whole.bins)
    other = aq.run(OPEN_SHELL.replace(seed=2, warmup=600), progress=False)
    merged = aq.merge([whole, other])
    assert merged.sizes["chain"] == 4
    assert min(whole.energy, other.energy) < merged.energy < max(whole.energy, other.energy)
    assert aq.resume(merged, sweeps=220, progress=False).sweeps_done.values.tolist() == [220] * 4
    repeated = aq.merge([whole, aq.run(chosen.replace(seed=3), progress=False)])
    assert repeated.sizes["chain"] == 4 and repeated.sizes["chain_runner_up_chain"] == 1
    with pytest.raises(aq.ParameterError, match="Seed 1 appears twice"):
        aq.merge([whole, whole])


def test_a_release_and_the_tests_leave_the_walk_as_it_is(whole):
    bare = aq.run(OPEN_SHELL.replace(release=0, check_convergence=False), progress=False)
    np.testing.assert_array_equal(bare.bins, whole.bins)
    assert bare.energy == whole.energy and "released_energy" not in bare and "energy_trial_shift" not in bare
    np.testing.assert_allclose(whole.release_tau[[0, -1]], [0, 0.2])


@pytest.mark.slow
def test_a_scan_over_unlike_points_is_resumed_and_gives_functions_their_errors(tmp_path):
    contenders = {
        "real": {},
        "complex": {"twist_x": 0.3, "ny": 1, "density": 2 / 3, "walkers": 12, "release": 0.1},
        "projector": {"method": "projector", "beta": 1, "beta_trial": "inf", "trial": "mean_field"},
    }
    options = {"contender": contenders, "progress": False}
    scan = aq.scan(OPEN_SHELL.replace(sweeps=120), **options)
    aq.scan(OPEN_SHELL.replace(sweeps=50), output=tmp_path / "scan.nc", **options)
    np.testing.assert_array_equal(aq.resume(tmp_path / "scan.nc", sweeps=120, progress=False).energy, scan.energy)
    np.testing.assert_array_equal(scan.sel(contender="real").sign, 1)
    paths = scan.sel(contender=["real", "complex"])
    doubled = aq.estimate(paths, lambda one: 2 * one.energy + 0 * one.double_occupancy * one.released_sign[:, 1])
    np.testing.assert_allclose([doubled.value, doubled.value_err], [2 * paths.energy, 2 * paths.energy_err])


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers(whole):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        assert_same_result(whole, aq.run(OPEN_SHELL, executor=client, progress=False))


def test_a_result_says_that_it_is_no_bound_and_its_state_is_small(whole):
    assert "no upper bound" in whole.remarks.item() and "no upper bound" in to_text(whole)
    assert all("long_name" in whole[name].attrs for name in whole.data_vars.keys() - set(state_variables(whole)))
    assert whole.chain_roots.size <= 2 * 20 * 2 * 6 * 3  # chains, walkers, spins, sites and electrons


def test_a_scan_stores_no_point_as_larger_than_its_largest():
    """The small lattice has many ancestors, and the large one has large ones."""
    p = aq.Parameters(ny=1, density=1, check_convergence=False, **SHORT | {"sweeps": 40})
    points = {"small": {"nx": 2, "walkers": 200}, "large": {"nx": 14, "walkers": 4}}
    scan = aq.scan(p, contender=points, progress=False)
    alone = [aq.run(p.replace(**changes), progress=False).chain_roots.size for changes in points.values()]
    assert scan.chain_roots.size == len(points) * max(alone)


def test_free_electrons_are_exact():
    p = aq.Parameters(nx=3, ny=3, U=0, density=10 / 9, method="constrained_path", chains=2)
    result = aq.run(p, progress=False)
    assert result.energy_err == 0 and not result.attrs["warnings"]
    np.testing.assert_allclose([result.energy, result.kinetic_energy], aq.exact(p).ground_state_energy.item())


def test_a_target_error_ends_the_run():
    result = aq.run(OPEN_SHELL.replace(sweeps=None, target_error=0.003, release=0), progress=False)
    assert result.energy_err <= 0.003 and result.effective_samples >= 200


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"dynamics": True}, "no dynamics: the constraint"),
        ({"mu": 0.3}, "fixes the particle number"),
        ({"density": 0.8}, "whole number"),
        ({"trial": "free"}, "open shell"),
        ({"walkers": 1}, "walkers"),
        ({"back_propagation": 0}, "back_propagation"),
        ({"release": -1}, "release"),
        ({"dtau": 1e-6}, "past the limit"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(values, cause):
    with pytest.raises(aq.ParameterError, match=cause):
        aq.Parameters(method="constrained_path", **values)


def test_the_studies_that_need_a_bound_or_an_overlap_refuse_it():
    with pytest.raises(aq.ParameterError, match="no overlaps"):
        aq.berry_flux(aq.Parameters(lattice="pi_flux", nx=3, ny=3, density=1, U=-4, method="constrained_path"))
    with pytest.raises(aq.ParameterError, match="need not be better"):
        aq.optimise(aq.Parameters(method="constrained_path", trial="neel", density=1), trial_spin=(0.1, 1))


def test_its_settings_are_ignored_by_other_methods_with_a_warning():
    with pytest.warns(UserWarning, match="release is ignored, because it belongs to constrained paths"):
        aq.Parameters(release=1)


def test_a_stored_observable_keeps_a_name_that_has_since_been_taken():
    result = aq.run(aq.Parameters(nx=2, ny=1, U=0, mu=0, observables={"mine": {"0u^ 0u": 1}}), progress=False)
    older = result.rename(mine="drop_rate", mine_err="drop_rate_err")
    older.attrs = result.attrs | {"parameters": result.attrs["parameters"].replace("mine", "drop_rate")}
    older["given_parameters"] = older.attrs["parameters"]
    assert list(aq.parameters_of(older).observables.variables) == ["drop_rate"]
    assert "drop_rate" in to_text(older)
