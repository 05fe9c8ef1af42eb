"""Files that release cd1fab8 wrote. They are never written again."""

import gzip
import json

import numpy as np
import pytest
import xarray as xr
from support import DATA, assert_agrees

import aqmc_dash as aq

FOLDER = DATA / "format_2"
RESUMED = json.loads((FOLDER / "resumed_to_150_sweeps.json").read_text(encoding="utf-8"))
STILL_SEARCHING = ("surveying", "optimising")  # they go on by the present rules, so they end in another state


def unpacked(name, folder):
    path = folder / f"{name}.nc"
    path.write_bytes(gzip.decompress((FOLDER / f"{name}.nc.gz").read_bytes()))
    return path


@pytest.mark.parametrize("name", RESUMED)
def test_it_opens_whole_and_resumes_to_the_numbers_of_the_release(name, tmp_path):
    path = unpacked(name, tmp_path)
    stored = aq.load(path)
    with xr.open_dataset(path) as plain:
        xr.testing.assert_equal(stored, plain)
    assert stored.attrs["format_version"] == 2

    resumed = aq.resume(path, sweeps=150, progress=False)
    outdated = {name for name in stored.variables if name.startswith("sums_") or name == "still_falling"}
    assert set(stored.variables) - outdated <= set(resumed.variables)
    assert set(stored.attrs) <= set(resumed.attrs)
    if name in STILL_SEARCHING:
        assert resumed.sizes["iteration"] > stored.sizes["iteration"]
        xr.testing.assert_equal(resumed.optimisation_energy[: stored.sizes["iteration"]], stored.optimisation_energy)
        assert_agrees(resumed, "energy", aq.exact(aq.parameters_of(resumed)).energy.item(), 0.03)
        return
    resumed["field_sum"] = resumed.fields.sum(("chain", "slice", "site"))
    for variable, expected in RESUMED[name].items():
        np.testing.assert_allclose(np.ravel(resumed[variable]), np.array(expected, float), atol=1e-6, err_msg=variable)
