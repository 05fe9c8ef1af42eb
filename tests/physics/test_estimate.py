"""Errors of any function of results."""

import gzip

import numpy as np
import pytest
import xarray as xr
from support import DATA, SMALL

import aqmc_dash as aq
from aqmc_dash._analysis.jackknife import covariance_of, errors_of, resample, stretched, widened

RING = aq.Parameters(nx=4, ny=1, mu=-0.4, beta=1, method="dqmc", warmup=20, sweeps=256, chains=2)
KEPT_SINCE_FORMAT_1 = ("spin_zz", "density_density", "pair_s")
OLD_FILES = {1: ("berry", "custom", "mid_tuning", "sizes"), 2: ("mean_field", "variational")}
UNMEASURED = ("mid_tuning",)


@pytest.fixture(scope="module")
def result():
    return aq.run(RING.replace(dynamics=True), progress=False)


@pytest.fixture(scope="module")
def sizes():
    return aq.scan(RING, nx=[4, 6], U=[0, 4], progress=False)


def assert_gives_back(result, name, rtol=1e-6):
    found = aq.estimate(result, lambda d: d[name])
    assert found.value.dims == result[name].dims
    np.testing.assert_allclose(found.value, result[name], atol=1e-9, err_msg=name)
    np.testing.assert_allclose(found.value_err, result[f"{name}_err"], rtol=rtol, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("name", ["energy", "site_spin", "spin_susceptibility"])
def test_a_variable_keeps_its_value_and_error(result, name):
    assert_gives_back(result, name)


def test_correlated_errors_cancel(result):
    assert result.density_err > 1e-4
    assert aq.estimate(result, lambda d: 2 * d.n_k.mean() - d.density).value_err < 1e-12


def test_the_covariance_gives_the_error_of_any_combination(result):
    curve = aq.estimate(result, lambda d: d.green_tau.sel(dx=0, dy=0), covariance=True)
    weights = np.random.default_rng(0).normal(size=result.sizes["tau"])
    combined = aq.estimate(result, lambda d: d.green_tau.sel(dx=0, dy=0).values @ weights)
    assert curve.covariance.dims == ("tau", "tau_2") and curve.samples.dims == ("sample", "tau")
    np.testing.assert_allclose(np.diag(curve.covariance), curve.value_err**2)
    assert weights @ curve.covariance.values @ weights == pytest.approx(combined.value_err.item() ** 2)


def test_scans_their_slices_and_their_padding(sizes):
    assert sizes.spin_structure.isnull().any()
    for part in (sizes.isel(nx=[1, 0]), sizes.sel(nx=4, U=4), sizes.sel(qx=1, U=4)):
        assert_gives_back(part, "spin_structure", rtol=0.02)
    assert_gives_back(sizes.sel(nx=4), "site_density", rtol=0.02)
    assert_gives_back(sizes.sel(nx=6).dropna("qx", how="all", subset=["spin_structure"]), "spin_structure", 0.02)


def test_results_of_different_lengths_add_their_variances_and_a_result_cancels_itself(result):
    other = aq.run(RING.replace(seed=2, sweeps=1500, chains=3), progress=False)
    difference = aq.estimate({"a": result, "b": other}, lambda d: d["a"].energy - d["b"].energy)
    assert difference.value_err == pytest.approx(np.hypot(result.energy_err, other.energy_err).item(), rel=0.15)
    assert aq.estimate([result, result], lambda d: d[0].energy - d[1].energy).value_err == 0
    assert_gives_back(aq.merge([other, aq.run(RING, progress=False)]), "spin_zz")


def test_a_tuned_and_a_variational_run():
    assert_gives_back(aq.run(SMALL, progress=False), "energy_at_target")
    p = aq.Parameters(nx=4, ny=1, density=1, method="variational", trial="mean_field", steps=[[0.2, 0.1], [0.1, 0]])
    assert_gives_back(aq.run(p.replace(warmup=20, sweeps=200, chains=2), progress=False), "spin_xx")


def test_exact_and_free_results_have_no_error():
    for exact in (aq.exact(RING), aq.run(RING.replace(U=0), progress=False)):
        found = aq.estimate(exact, lambda d: d.site_density / d.energy, covariance=True)
        np.testing.assert_allclose(found.value, exact.site_density / exact.energy)
        assert not found.value_err.any() and not found.covariance.any()


@pytest.mark.parametrize(("version", "stem"), [(k, stem) for k, stems in OLD_FILES.items() for stem in stems])
def test_files_of_every_release(version, stem, tmp_path):
    file = DATA / f"format_{version}" / f"{stem}.nc.gz"
    path = tmp_path / "old.nc"
    path.write_bytes(gzip.decompress(file.read_bytes()))
    old = aq.load(path)
    if stem in UNMEASURED:
        with pytest.raises(aq.FileError, match="measured too little"):
            aq.estimate(path, lambda d: d.energy)
    elif "berry_phase" in old:
        with pytest.warns(UserWarning, match="independent"):
            assert_gives_back(old, "berry_phase")
    else:
        found = aq.estimate(old, lambda d: {name: d[name] for name in KEPT_SINCE_FORMAT_1})
        for name in KEPT_SINCE_FORMAT_1:
            one = found.sel(quantity=name).transpose(*old[name].dims, ...)
            np.testing.assert_allclose(one.value, old[name], atol=1e-9)
            np.testing.assert_allclose(one.value_err, old[f"{name}_err"], rtol=0.02, atol=1e-9)


def test_a_variable_whose_estimator_has_changed_is_computed_again_with_a_warning(tmp_path):
    (tmp_path / "old.nc").write_bytes(gzip.decompress((DATA / "format_1" / "single.nc.gz").read_bytes()))
    with pytest.warns(UserWarning, match="spin_xx was computed again"):
        found = aq.estimate(tmp_path / "old.nc", lambda d: d.spin_xx - d.spin_zz)
    assert not found.value.any()


def test_a_function_may_change_what_it_is_given_and_return_complex_numbers(result, tmp_path):
    def doubled(d):
        d["energy"] *= 2
        return 1j * d.energy

    before = result.copy(deep=True)
    found = aq.estimate(result, doubled)
    assert found.value == pytest.approx(2j * result.energy.item())
    assert found.value_err == pytest.approx(2 * result.energy_err.item())
    xr.testing.assert_identical(result, before)
    saved = aq.estimate(result, lambda d: d.spin_zz, covariance=True)
    aq.save(saved, tmp_path / "estimate.nc")
    xr.testing.assert_equal(aq.load(tmp_path / "estimate.nc"), saved)


def test_what_cannot_be_given_an_error_is_refused(result):
    with pytest.raises(aq.FileError, match="lacks the bins"):
        aq.estimate(result.drop_vars("bins"), lambda d: d.energy)
    with pytest.raises(aq.FileError, match="not what this result's bins give"):
        aq.estimate(result.assign(energy=result.energy * 4), lambda d: d.energy)
    with pytest.raises(aq.FileError, match="no jackknife samples"):
        aq.estimate(result, lambda d: d.energy_history.mean())
    with pytest.raises(TypeError, match="must return numbers"):
        aq.estimate(result, lambda d: None)
    with pytest.raises(TypeError, match="whole result"):
        aq.estimate(result.energy, abs)
    with pytest.raises(AttributeError, match="enrgy"):
        aq.estimate(result, lambda d: d.enrgy)
    with pytest.raises(ValueError, match="changes its shape"):
        aq.estimate(result, lambda d: np.ones(1 + int(d.energy > result.energy)))
    with pytest.warns(UserWarning, match="mine has no error"):
        aq.estimate(result.assign(mine=2 * result.energy.variable), lambda d: d.mine)


@pytest.mark.parametrize("bins", [16, 17, 50, 128])
def test_stretching_and_widening_samples(bins):
    generator = np.random.default_rng(bins)
    samples = resample(generator.normal(size=(16, 3))) / np.array([16, *[15] * 16])[:, None]
    longer = stretched(samples, bins)
    np.testing.assert_array_equal(longer[0], samples[0])
    np.testing.assert_allclose(covariance_of(longer), covariance_of(samples), atol=0.02 * errors_of(samples).max() ** 2)
    np.testing.assert_allclose(errors_of(widened(longer, np.array([1.0, 2, 3]), generator)), [1, 2, 3])
