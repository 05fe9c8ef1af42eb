"""Three dimensions in figures and in the page: one plane at a time."""

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from bokeh.models import Plot
from support import run
from support.pages import figures_of, is_among, is_drawn, numbers_in, opened_on

import aqmc_dash as aq
from aqmc_dash._figures.backends import title_of
from aqmc_dash._page.state.session import Session

SIZE = {"nx": 4, "ny": 3, "nz": 4}
TWO_ORBITALS = {
    "bonds": "0 1 0 0 0 -1; 1 0 0 0 1 -0.5; 0 0 1 0 0 -1; 1 1 0 1 0 -1",
    "orbitals": "0 0 0; 0 0 0.5",
}
CUBIC_HR = b"""cubic
1
7
1 1 1 1 1 1 1
-1 0 0 1 1 -1.0 0.0
0 -1 0 1 1 -1.0 0.0
0 0 -1 1 1 -0.5 0.0
0 0 0 1 1 0.0 0.0
0 0 1 1 1 -0.5 0.0
0 1 0 1 1 -1.0 0.0
1 0 0 1 1 -1.0 0.0
"""


@pytest.fixture(scope="module")
def trapped():
    return run(lattice="cubic", **SIZE, U=0, mu=0.3, beta=1, method="dqmc", trap=0.3, twist_z=0.1, dynamics=True)


def test_maps_have_a_slider_and_one_scale(trapped):
    zone = aq.plot(trapped, "spin_structure")
    assert isinstance(zone, hv.HoloMap) and list(zone.keys()) == trapped.qz.values.tolist()
    assert zone.kdims[0].default == trapped.spin_structure.max(["qx", "qy"]).idxmax("qz")
    for qz, plane in zone.items():
        assert is_among(trapped.spin_structure.sel(qz=qz), numbers_in(plane))
    assert len({plane.values()[1].opts.get("plot").kwargs["clim"] for plane in zone}) == 1
    for z, plane in aq.plot(trapped, "site_density").items():
        np.testing.assert_allclose(numbers_in(plane)[-12:], trapped.site_density[trapped.site_z == z])
    assert isinstance(aq.plot(trapped, "spin_structure", qz=1), hv.Overlay)


def test_planes_of_sites_are_selected_by_the_name_of_their_slider(trapped):
    one = aq.plot(trapped, "site_density", z=1)
    assert isinstance(one, hv.Overlay) and title_of(one).endswith("z = 1")
    np.testing.assert_allclose(numbers_in(one)[-12:], trapped.site_density[trapped.site_z == 1])
    assert aq.plot(trapped, "site_density", z=slice(1, 2)).keys() == [1, 2]
    both = aq.plot({"a": trapped, "b": trapped}, "site_spin", z=3)
    assert [title_of(panel) for panel in both] == ["a, z = 3", "b, z = 3"]
    for name, asked, words in (
        ("site_density", {"z": 4}, "Choose from 0, 1, 2, 3"),
        ("site_density", {"z": 1, "kind": "curves"}, "plane of a map"),
        ("site_density", {"dz": 1}, "no dimension 'dz'"),
        ("energy", {"z": 1}, "no dimension 'z'"),
    ):
        with pytest.raises(aq.ParameterError, match=words):
            aq.plot(trapped, name, **asked)


@pytest.mark.parametrize(("name", "first"), [("spin_structure", "qz = −0.5π"), ("site_density", "z = 0")])
def test_the_slider_of_a_notebook_moves_the_plane(trapped, name, first):
    pane = pn.pane.HoloViews(aq.plot(trapped, name))
    (plot,) = pane.layout.get_root().select({"type": Plot})
    (slider,) = pane.widget_box
    assert not plot.title.text.endswith(first)
    slider.value = slider.values[0]
    assert plot.title.text.endswith(first)


def test_only_the_origin_is_left_blank(trapped):
    planes = aq.plot(trapped, "green", kind="map")
    assert planes.kdims[0].default == 0
    assert [np.isnan(plane.values()[1].data).sum() for plane in planes] == [0, 1, 0, 0]
    assert not np.isnan(aq.plot(trapped, "green", kind="map", dz=1).values()[1].data).any()
    assert {layer.label for layer in aq.plot(trapped, "green")} >= {"along x", "along y", "along z"}


@pytest.mark.parametrize("model", [{"lattice": "cubic"}, TWO_ORBITALS], ids=["cubic", "two orbitals"])
def test_every_variable_of_three_dimensions_has_a_figure(model):
    result = run(**model, nx=3, ny=3, nz=3, U=0, mu=0.3, beta=0.8, method="dqmc", dynamics=True)
    seen = set()
    for source in (result, aq.spectrum(result)):
        for name, values in source.data_vars.items():
            if {"dz", "qz", "kz", "site"} & set(values.dims) and values.dims not in seen and values.count():
                seen.add(values.dims)
                assert all(numbers_in(aq.plot(source, name, kind=kind)).size for kind in (None, "curves")), name
    assert len(seen) > 10


def test_files_hold_every_plane(trapped, tmp_path):
    aq.plot(trapped, "spin_structure", file=tmp_path / "zone.svg")
    assert all(f"qz = {place}" in (tmp_path / "zone.svg").read_text() for place in ("−0.5π", "0", "0.5π", "π"))


@pytest.mark.parametrize(("tab", "name"), [("lattice", "site_density"), ("correlations", "spin_structure")])
def test_the_page_shows_a_plane_of_the_result(trapped, tab, name):
    view = opened_on(trapped, tab)
    plane = trapped[name][trapped.site_z == 2] if tab == "lattice" else trapped[name].sel(qz=1)
    assert is_drawn(view, plane) and all(numbers_in(figure).size for figure in figures_of(view))


def test_a_file_that_was_refused_for_its_third_axis_is_read_once_nz_is_given():
    session = Session(aq.Parameters())
    session.editor.read_files("bonds", [("cubic_hr.dat", CUBIC_HR)])
    assert "give nz" in str(session.planner.problem)
    session.editor.edit({"nz": "3"})
    assert session.planner.problem is None and session.form.p.bonds.shape == (3, 6) and session.form.p.nz == 3
    session.editor.edit({"lattice": "square"})
    assert session.planner.problem is None and session.form.p.nz is None


def test_nz_does_not_bring_back_a_file_that_an_earlier_upload_has_replaced():
    session = Session(aq.Parameters())
    session.editor.read_files("bonds", [("chain.csv", b"a,b,dx,dy,re\n0,0,1,0,-0.5")])
    session.editor.read_files("bonds", [("cubic_hr.dat", CUBIC_HR)])
    session.editor.use_upload(session.workspace.uploads[0])
    session.editor.edit({"nz": "3"})
    assert session.planner.problem is None and len(session.form.p.bonds) == 1
