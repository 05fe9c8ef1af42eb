"""Files that release 829ffe5 wrote, with its default ramp, time step and channel. They are never written again."""

import gzip
import json
import math
import tarfile

import numpy as np
import pytest
import xarray as xr
from support import DATA

import aqmc_dash as aq
from aqmc_dash._page.state.archive import Archive
from aqmc_dash._page.state.limits import StorageTerms
from aqmc_dash._page.state.store import Folder, Store
from aqmc_dash._parameters import model_of
from aqmc_dash._studies.continuing import restored

FOLDER = DATA / "format_3"
SETTINGS = json.loads((FOLDER / "settings.json").read_text(encoding="utf-8"))
RESUMED = json.loads((FOLDER / "resumed_to_150_sweeps.json").read_text(encoding="utf-8"))


def assert_has_settings(p, expected):
    model = model_of(p)
    assert (p.ramp, p.u_max, p.dtau) == (expected["ramp"], expected["u_max"], expected["dtau"])
    assert ("spin" if model.couples_to_spin else "charge") == expected["channel"]
    np.testing.assert_allclose(model.schedule.rising, expected["u"], atol=1e-11)
    np.testing.assert_allclose(model.schedule.interaction_times, expected["t"], atol=1e-11)
    np.testing.assert_allclose(model.schedule.kinetic_times, expected["h"], atol=1e-11)


def assert_points_have_settings(result, settings):
    for at, expected in zip(np.ndindex(result.sign.shape), settings, strict=False):
        assert_has_settings(aq.parameters_of(result.isel(dict(zip(result.sign.dims, at, strict=True)))), expected)


@pytest.mark.parametrize("name", RESUMED)
def test_it_opens_whole_and_resumes_with_its_settings_to_the_numbers_of_the_release(name, tmp_path):
    path = tmp_path / f"{name}.nc"
    path.write_bytes(gzip.decompress((FOLDER / f"{name}.nc.gz").read_bytes()))
    stored = aq.load(path)
    with xr.open_dataset(path) as plain:
        assert plain.attrs["format_version"] == 3
        xr.testing.assert_equal(stored, plain)
    assert_points_have_settings(stored, SETTINGS[name])

    resumed = aq.resume(stored, sweeps=150, progress=False, workers=1)
    assert_points_have_settings(resumed, SETTINGS[name])
    outdated = {name for name in stored.variables if name == "still_falling" or "shallower" in name}
    assert set(stored.variables) - outdated <= set(resumed.variables) and set(stored.attrs) <= set(resumed.attrs)
    resumed["field_sum"] = resumed.fields.sum(("chain", "slice", "site"))
    for variable, expected in RESUMED[name].items():
        np.testing.assert_allclose(np.ravel(resumed[variable]), np.array(expected, float), atol=1e-6, err_msg=variable)


def test_a_visitors_store_opens_whole_with_the_settings_that_it_had(tmp_path):
    with tarfile.open(FOLDER / "visitor.tar.gz") as packed:
        for member in packed:
            (tmp_path / member.name).write_bytes(packed.extractfile(member).read())
    archive = Archive(Store(StorageTerms(tmp_path.parent, math.inf, math.inf, math.inf, math.inf)), Folder(tmp_path))
    (upload,) = archive.read(uploads=True)
    entries = {entry.request.function: entry for entry in archive.read(uploads=False)}
    assert not archive.damaged and archive.read_address() == "view=live&U=8&beta=2"
    np.testing.assert_array_equal(upload.reading.values, np.eye(3) - 1)

    run, flux = entries["run"], entries["flux_insertion"]
    for p in (run.request.p, restored(run.result).points[0].p):
        assert_has_settings(p, SETTINGS["warming_up"][0])
    paper = {"ramp": "linear", "u_max": None, "dtau": 0.1, "channel": "spin"}
    for p in (flux.request.p, restored(flux.result).points[0].p):
        assert_has_settings(p, paper | {"u": [4, 8], "t": [0.1, 0.1], "h": [0.05, 0.1, 0.05]})
