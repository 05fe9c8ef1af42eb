"""Files that release 0.1.0 wrote. They are never written again."""

import gzip
import json

import numpy as np
import pytest
import xarray as xr
from support import DATA
from support.pages import drawn_numbers, opened_on

import aqmc_dash as aq

FOLDER = DATA / "format_1"
NAMES = sorted(path.name.removesuffix(".nc.gz") for path in FOLDER.glob("*.nc.gz"))
RESUMED = json.loads((FOLDER / "resumed_to_150_sweeps.json").read_text(encoding="utf-8"))


@pytest.fixture(params=NAMES)
def path(request, tmp_path):
    path = tmp_path / f"{request.param}.nc"
    path.write_bytes(gzip.decompress((FOLDER / f"{request.param}.nc.gz").read_bytes()))
    return path


@pytest.mark.slow
def test_it_opens_whole_and_plots(path):
    stored = aq.load(path)
    with xr.open_dataset(path) as plain:
        xr.testing.assert_equal(stored, plain)
    assert stored.attrs["format_version"] == 1
    assert drawn_numbers(opened_on(stored)).size


@pytest.mark.slow
def test_it_resumes_to_the_numbers_of_the_release(path):
    stored = aq.load(path)
    resumed = aq.resume(path, sweeps=150, progress=False)
    for name, expected in RESUMED[path.stem].items():
        np.testing.assert_allclose(np.ravel(resumed[name]), np.ravel(np.array(expected, float)), atol=1e-6)
    assert aq.load(path).attrs["format_version"] == 3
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
