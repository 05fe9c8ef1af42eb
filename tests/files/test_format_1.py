"""Files that release 0.1.0 wrote. They are never written again."""

import gzip
import json

import numpy as np
import pytest
import xarray as xr
from support import DATA
from support.pages import drawn_numbers, opened_on

import aqmc_dash as aq
from aqmc_dash._files.netcdf import from_bytes, to_bytes
from aqmc_dash._parameters import model_of

FOLDER = DATA / "format_1"
NAMES = sorted(path.name.removesuffix(".nc.gz") for path in FOLDER.glob("*.nc.gz"))
RESUMED = json.loads((FOLDER / "resumed_to_150_sweeps.json").read_text(encoding="utf-8"))
TRANSFORMS = [f"{name}{end}" for name in ("spin_structure", "charge_structure", "n_k") for end in ("", "_err")]


def opened(name):
    """As the page opens an upload."""
    return from_bytes(gzip.decompress((FOLDER / f"{name}.nc.gz").read_bytes()), name, np.inf)


@pytest.fixture(params=NAMES)
def path(request, tmp_path):
    path = tmp_path / f"{request.param}.nc"
    path.write_bytes(gzip.decompress((FOLDER / f"{request.param}.nc.gz").read_bytes()))
    return path


@pytest.mark.slow
def test_it_opens_whole_and_plots(path):
    stored = aq.load(path)
    with xr.open_dataset(path) as plain:
        assert list(stored.variables) == list(plain.variables)
        xr.testing.assert_equal(*(one.drop_vars(TRANSFORMS, errors="ignore") for one in (stored, plain)))
    assert stored.attrs["format_version"] == 1
    assert drawn_numbers(opened_on(stored)).size


@pytest.mark.slow
def test_it_resumes_to_the_numbers_of_the_release(path):
    stored = aq.load(path)
    resumed = aq.resume(path, sweeps=150, progress=False)
    for name, expected in RESUMED[path.stem].items():
        np.testing.assert_allclose(np.ravel(resumed[name]), np.ravel(np.array(expected, float)), atol=1e-6)
    assert aq.load(path).attrs["format_version"] == 4
    assert set(stored.variables) <= set(resumed.variables) and set(stored.attrs) <= set(resumed.attrs)
    assert all(resumed[name].dims == array.dims for name, array in stored.items())


@pytest.mark.slow
def test_it_merges_with_a_new_run(path):
    stored = aq.resume(path, sweeps=150, progress=False) if path.stem == "mid_tuning" else aq.load(path)
    request = opened_on(stored).session.entries[0].request
    new = getattr(aq, request.function)(request.p.replace(seed=99, sweeps=60), progress=False, **request.keywords)
    merged = aq.merge([stored, new])
    phases, visits = (sum(one.bins.isel(column=k).sum(("chain", "bin")) for one in (stored, new)) for k in (9, 8))
    assert merged.sizes["chain"] == 2 * stored.sizes["chain"]
    if path.stem != "berry":  # whose sign is the modulus of the mean phase
        np.testing.assert_allclose(merged.sign, phases / visits)


def test_what_an_old_run_never_measured_rests_on_the_new_sweeps(tmp_path):
    (tmp_path / "old.nc").write_bytes(gzip.decompress((FOLDER / "honeycomb.nc.gz").read_bytes()))
    old = aq.load(tmp_path / "old.nc")
    assert "green_by_orbital" not in aq.resume(old, progress=False)
    resumed = aq.resume(old, sweeps=2 * int(old.sweeps_done.max()) + 50, progress=False)
    on_site = resumed.green_by_orbital.sel(dx=0, dy=0)
    assert np.trace(on_site) == pytest.approx(resumed.density.item(), abs=0.02)  # zeros would nearly halve it


def summed_over_pairs(point, correlation, waves, offset):
    """The Fourier sum by its definition. The second orbital lies at this offset from the first."""
    lattice = model_of(aq.parameters_of(point)).lattice
    size = np.array(lattice.shape)
    total = 0
    for i, j in np.ndindex(lattice.sites, lattice.sites):
        if lattice.orbital[i] > lattice.orbital[j]:
            i, j = j, i  # the mirror image has the same real part
        step = lattice.cells[j] - lattice.cells[i]
        step = np.where(lattice.wraps, (step + (size - 1) // 2) % size - (size - 1) // 2, step)
        is_unlike = lattice.orbital[i] != lattice.orbital[j]
        value = point[correlation + "_ab" * int(is_unlike)].sel(dx=step[0], dy=step[1]).item()
        x, y = step + is_unlike * offset
        total = total + value * np.cos(np.pi * (waves[0][:, None] * x + waves[1] * y))
    return total / lattice.sites


@pytest.mark.parametrize(
    ("name", "place", "offset"),
    [
        ("honeycomb", {}, 1 / 3),
        ("custom", {}, 0),
        ("cylinder", {}, 0),
        ("sizes", {"size": 0}, 0),
        ("sizes", {"size": 1}, 0),
    ],
)
def test_the_transforms_are_the_fourier_sums_of_the_correlations_that_were_stored(name, place, offset):
    point = opened(name).isel(place)
    for transform, correlation in {
        "spin_structure": "spin_zz",
        "charge_structure": "density_density",
        "n_k": "green",
    }.items():
        found = point[transform]
        for dim in found.dims:  # a scan over sizes holds the wave vectors of all of them
            found = found.dropna(dim, how="all")
        expected = summed_over_pairs(point, correlation, [found[dim].values for dim in found.dims], offset)
        assert found.size > 1
        np.testing.assert_allclose(found, expected, atol=1e-8, err_msg=transform)


@pytest.mark.parametrize("name", ["honeycomb", "complex", "sizes"])
def test_the_transforms_and_their_errors_are_those_of_a_resumed_run(name):
    result = opened(name)
    resumed = aq.resume(result, progress=False)
    for variable in TRANSFORMS:
        np.testing.assert_allclose(result[variable], resumed[variable], atol=1e-12, err_msg=variable)


def test_a_part_that_was_saved_again_has_right_transforms_or_none(tmp_path):
    right = opened("honeycomb")
    wrong = right.assign(n_k=0 * right.n_k)
    part = from_bytes(to_bytes(wrong.isel(kx=1)), "part", np.inf)
    np.testing.assert_allclose(part.n_k, right.n_k.isel(kx=1))
    aq.save(wrong[["energy", "n_k"]], tmp_path / "few.nc")
    with pytest.warns(UserWarning, match="no sums to mend"):
        assert list(aq.load(tmp_path / "few.nc")) == ["energy"]
