"""The files that earlier releases wrote, and what must hold for every one of them."""

import functools
import gzip
import io
import json

import h5py
import numpy as np
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._analysis.tally import bin_width
from aqmc_dash._files.netcdf import from_bytes
from aqmc_dash._parameters import LENGTH, model_of
from aqmc_dash._sums.layout import SITES_START
from support import DATA, assert_agrees

SWEEPS = 512  # its bins hold 8 sweeps, so the first is an old one even in a file of 12 sweeps
BERRY_SWEEPS = 64  # those files have 2 sweeps, which stay bins of their own
LARGEST_EXACT = 8  # sites


def names_in(version):
    return sorted(path.name.removesuffix(".nc.gz") for path in (DATA / f"format_{version}").glob("*.nc.gz"))


def contents(version, name):
    return gzip.decompress((DATA / f"format_{version}" / f"{name}.nc.gz").read_bytes())


@functools.cache
def opened(version, name):
    """As the page opens an upload. Tests share the result and must not change it."""
    return from_bytes(contents(version, name), name, np.inf)


@functools.cache
def resumed(version, name):
    return aq.resume(opened(version, name), sweeps=BERRY_SWEEPS if name == "berry" else SWEEPS, progress=False)


def points_of(result):
    return [result.isel(dict(zip(result.sign.dims, at, strict=True))) for at in np.ndindex(result.sign.shape)]


def assert_opens_whole(version, name, mended=()):
    """Against what HDF5 itself reads. It also keeps an empty array for each dimension that has no labels."""
    stored = opened(version, name)
    assert stored.attrs["format_version"] == version
    with h5py.File(io.BytesIO(contents(version, name))) as file:
        assert set(file) == {*stored.variables, *stored.dims}
        for key in stored.variables.keys() - set(mended):
            array = file[key].asstr() if h5py.check_string_dtype(file[key].dtype) else file[key]
            np.testing.assert_array_equal(stored[key], array[()], err_msg=key)


def assert_keeps_what_it_had(old, new, outdated=()):
    """Its variables, its settings, and the sums of the sweeps that it had measured."""
    assert set(old.variables) - set(outdated) <= set(new.variables) and set(old.attrs) <= set(new.attrs)
    before, after = (json.loads(one.attrs["parameters"]) for one in (old, new))
    assert {name: value for name, value in before.items() if name not in LENGTH}.items() <= after.items()
    for old_point, new_point in zip(points_of(old), points_of(new), strict=True):
        sweeps = old_point.sweeps_done.min().item()
        if not sweeps:
            continue
        assert "mu" not in old or new_point.mu.equals(old_point.mu)
        width = bin_width(new_point.sweeps_done.min().item() - 1)
        whole = sweeps // width
        columns = SITES_START + 2 * model_of(aq.parameters_of(old_point)).sites
        by_sweep = old_point.bins.values[:, : whole * width, :columns]  # no file has enough sweeps for wider bins
        expected = by_sweep.reshape(len(by_sweep), whole, width, columns).sum(axis=2)
        np.testing.assert_allclose(new_point.bins.values[:, :whole, :columns], expected, rtol=1e-12, atol=1e-12)


def assert_estimates_are_right(result):
    """Against the exact solver, or where that cannot reach, against a run that began today."""
    if "link_phase" in result:
        _assert_like_a_new_run(result, aq.berry_flux, "link_phase", 0.1, grid=int(result.attrs["berry_grid"]))
        return
    for point in points_of(result):
        p = aq.parameters_of(point)
        model = model_of(p)
        assert model.free or (point.sweeps_done == SWEEPS).all()
        if model.sites > LARGEST_EXACT:
            _assert_like_a_new_run(point, aq.run, "energy", 0.02)
            continue
        solved = aq.exact(p if model.slater else p.replace(mu=point.mu.item()))
        # An attraction makes the number of pairs fluctuate, and each of them counts with U.
        assert_agrees(point, "energy", solved.energy.item(), 0.03 if p.U >= 0 else 0.03 * abs(p.U))
        assert_agrees(point, "density", solved.density.item(), 0.02 if p.U >= 0 else 0.05)
        if model.tuned:
            assert abs(solved.density - p.density) < 0.03


def _assert_like_a_new_run(result, function, name, largest_error, **keywords):
    new = function(aq.parameters_of(result).replace(seed=99, warmup=20), progress=False, **keywords)
    error = np.hypot(result[f"{name}_err"], new[f"{name}_err"])
    assert_agrees(result.assign({f"{name}_err": error}), name, new[name].values, largest_error)


def assert_resumes_in_place(version, name, folder):
    path = folder / "old.nc"
    path.write_bytes(contents(version, name))
    result = aq.resume(path, sweeps=70, progress=False)
    written = aq.load(path)
    assert written.attrs["format_version"] == 4 and (written.sweeps_done == 70).all()
    xr.testing.assert_equal(written, result)
