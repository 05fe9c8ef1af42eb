"""Files that release 829ffe5 wrote, with its default ramp, time step and channel. They are never written again."""

import json
import math
import tarfile

import numpy as np
import pytest
from support import DATA, old_files

import aqmc_dash as aq
from aqmc_dash._page.state.archive import Archive
from aqmc_dash._page.state.limits import StorageTerms
from aqmc_dash._page.state.store import Folder, Store
from aqmc_dash._parameters import model_of
from aqmc_dash._studies.continuing import restored

FOLDER = DATA / "format_3"
SETTINGS = json.loads((FOLDER / "settings.json").read_text(encoding="utf-8"))


def assert_has_settings(p, expected):
    model = model_of(p)
    assert (p.ramp, p.u_max, p.dtau) == (expected["ramp"], expected["u_max"], expected["dtau"])
    assert ("spin" if model.couples_to_spin else "charge") == expected["channel"]
    np.testing.assert_allclose(model.schedule.rising, expected["u"], atol=1e-11)
    np.testing.assert_allclose(model.schedule.interaction_times, expected["t"], atol=1e-11)
    np.testing.assert_allclose(model.schedule.kinetic_times, expected["h"], atol=1e-11)


def assert_points_have_settings(result, settings):
    """For a Berry flux, only the first point's were kept."""
    for point, expected in zip(old_files.points_of(result), settings, strict="link" not in result.dims):
        assert_has_settings(aq.parameters_of(point), expected)


@pytest.mark.parametrize("name", old_files.names_in(3))
def test_it_opens_whole_and_resumes_with_its_settings_to_the_right_estimates(name):
    old_files.assert_opens_whole(3, name)
    stored, resumed = old_files.opened(3, name), old_files.resumed(3, name)
    for result in (stored, resumed):
        assert_points_have_settings(result, SETTINGS[name])
    outdated = {name for name in stored.variables if name == "still_falling" or "shallower" in name}
    old_files.assert_keeps_what_it_had(stored, resumed, outdated)
    old_files.assert_estimates_are_right(resumed)


@pytest.mark.slow
def test_it_resumes_in_place(tmp_path):
    old_files.assert_resumes_in_place(3, "dynamics", tmp_path)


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
