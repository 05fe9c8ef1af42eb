"""Files that release cd1fab8 wrote. They are never written again."""

import gzip
import json

import numpy as np
import pytest
import xarray as xr
from support import DATA

import aqmc_dash as aq

FOLDER = DATA / "format_2"
RESUMED = json.loads((FOLDER / "resumed_to_150_sweeps.json").read_text(encoding="utf-8"))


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
    assert {name for name in stored.variables if not name.startswith("sums_")} <= set(resumed.variables)
    assert set(stored.attrs) <= set(resumed.attrs)
    resumed["field_sum"] = resumed.fields.sum(("chain", "slice", "site"))
    for variable, expected in RESUMED[name].items():
        np.testing.assert_allclose(np.ravel(resumed[variable]), np.array(expected, float), atol=1e-6, err_msg=variable)
