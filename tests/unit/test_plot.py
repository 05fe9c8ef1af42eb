"""`aq.plot`: what it draws, what it writes and what it refuses."""

import re
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from PIL import Image
from support import run
from support.pages import is_among, numbers_in, opened_on

import aqmc_dash as aq
from aqmc_dash._figures.backends import title_of
from aqmc_dash._figures.labels import minus, place_label
from aqmc_dash._files.stored_runs import stored

FREE = aq.Parameters(nx=4, ny=1, U=0, mu=0, beta=1, check_convergence=False)
COLUMN_POINTS = 3.375 * 72  # of Physical Review


@pytest.fixture(scope="module")
def cylinder():
    return stored("8x4_cylinder")


@pytest.fixture(scope="module")
def demo():
    return stored("8x4_demo")


def labels_of(figure):
    return {layer.label for layer in figure if layer.label}


def text_of(figure, folder):
    aq.plot(figure, file=folder / "figure.svg")
    return " ".join(ElementTree.parse(folder / "figure.svg").getroot().itertext())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["8x4_variational", "ring_thermal", "chern_berry", "6x6_mott"])
def test_every_variable_has_a_figure(name):
    result = stored(name)
    for variable, values in result.data_vars.items():
        if variable.endswith("_err"):
            continue
        figure = aq.plot(result, variable)
        assert isinstance(figure, hv.Overlay | hv.Layout), variable
        if values.dtype.kind == "f" and np.isfinite(values).all() and values.size:
            assert numbers_in(figure).size, variable


def test_a_correlation_is_drawn_as_cuts_with_error_bars(cylinder):
    figure = aq.plot(cylinder, "spin_zz")
    along_x = cylinder.sel(dy=0, dx=slice(0, None))
    assert is_among(along_x.spin_zz, numbers_in(figure))
    bars = next(layer for layer in figure if isinstance(layer, hv.ErrorBars))
    np.testing.assert_allclose(bars.dimension_values(2), along_x.spin_zz_err, rtol=1e-6)


def test_a_scan_has_a_curve_for_each_method_and_keywords_select(demo):
    assert len(labels_of(aq.plot(demo, "sign"))) == demo.sizes["contender"]
    numbers = numbers_in(aq.plot(demo, "energy", beta=[4, 6]))
    assert is_among(demo.energy.sel(beta=[4, 6]), numbers)
    assert not is_among(demo.energy.sel(beta=10), numbers)


def test_a_list_is_overlaid_and_labelled_by_what_differs():
    results = [run(nx=6, ny=1, U=0, mu=0, beta=beta, method="dqmc", sweeps=2) for beta in (1, 4)]
    figure = aq.plot(results, "n_k")
    assert labels_of(figure) == {"β = 1", "β = 4"}
    assert all(is_among(result.n_k, numbers_in(figure)) for result in results)


def test_the_schedule_starts_and_ends_at_the_measurement(cylinder):
    curve = next(layer for layer in aq.plot(cylinder, "schedule") if isinstance(layer, hv.Curve))
    u = curve.dimension_values(1)
    assert u[0] == u[-1] == cylinder.schedule.max()
    assert u[len(u) // 2] == cylinder.schedule.min()


@pytest.mark.parametrize(("name", "label"), [("spin_structure", "S(q)"), ("site_density", "density")])
def test_a_map_has_a_labelled_colour_bar(cylinder, tmp_path, name, label):
    figure = aq.plot(cylinder, name)
    assert is_among(cylinder[name], numbers_in(figure))
    assert label in text_of(figure, tmp_path)
    assert any(type(part).__name__ == "ColorBar" for part in hv.render(figure, "bokeh").right)


def test_files_are_one_column_wide_and_keep_text_as_text(demo, tmp_path):
    title = "<b>$x_1$ & co"
    for suffix in ("pdf", "svg", "png", "html"):
        aq.plot(demo, "sign", title=title, file=tmp_path / f"sign.{suffix}")
    pdf = (tmp_path / "sign.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ ?0 0 ([\d.]+)", pdf)[1]) == pytest.approx(COLUMN_POINTS, rel=0.02)
    assert b"/FontFile2" in pdf and b"/Subtype /Image" not in pdf
    words = " ".join(ElementTree.parse(tmp_path / "sign.svg").getroot().itertext())
    assert all(part in words for part in (title, "mean sign", "β", "DQMC"))
    picture = np.asarray(Image.open(tmp_path / "sign.png").convert("L"))
    assert picture.shape[1] > 1000 and 0.01 < (picture < 200).mean() < 0.3
    page = (tmp_path / "sign.html").read_text(encoding="utf-8")
    assert "<b>$x" not in page and "<script src" not in page


def test_figures_combine(cylinder, demo, tmp_path):
    words = text_of(aq.plot(cylinder, "spin_zz") * hv.HLine(0) + aq.plot(demo, "sign"), tmp_path)
    assert "spin correlation" in words and "mean sign" in words


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"name": "spin_z"}, aq.ParameterError, "Did you mean spin_zz"),
        ({"name": "dos"}, aq.ParameterError, "spectrum"),
        ({"name": "sign", "beta": 5}, aq.ParameterError, "Choose from 4, 6, 8, 10"),
        ({"name": "sign", "U": 4}, aq.ParameterError, "no dimension 'U'"),
        ({"name": "sign", "file": "sign.docx"}, aq.FileError, ".pdf"),
        ({"name": "sign", "file": "missing/folder/sign.svg"}, aq.FileError, "missing"),
    ],
)
def test_a_bad_request_names_its_cause(demo, arguments, error, words):
    with pytest.raises(error, match=re.escape(words)):
        aq.plot(demo, **arguments)


def test_a_spectrum_is_a_map_along_a_path_with_a_colour_bar(tmp_path):
    spectra = aq.spectrum(aq.exact(aq.Parameters(nx=4, ny=1, mu=0, beta=2, method="dqmc", dynamics=True)))
    assert "A(k, ω)" in text_of(aq.plot(spectra, "spectral_function"), tmp_path)
    assert is_among(spectra.dos, numbers_in(aq.plot(spectra, "dos")))


@pytest.mark.parametrize("names", [("u=4", "U=4"), ("t_perp", "beta"), ("dqmc", "DQMC"), ("_a-b", "$x$ {y}")], ids=str)
def test_contenders_keep_the_names_that_the_user_gave(names, tmp_path):
    changes = dict(zip(names, ({"t_x": 1}, {"t_x": 2}), strict=True))
    scan = aq.scan(FREE, contender=changes, beta=[1, 2], progress=False)
    figure = aq.plot(scan, "energy")
    assert labels_of(figure) == set(names) and is_among(scan.energy, numbers_in(figure))
    assert [item.label.value for item in hv.render(figure).legend[0].items] == list(names)
    written = text_of(figure, tmp_path)
    assert all(name in written for name in names)
    assert names[1] in title_of(aq.plot(scan, "energy", contender=names[1]))


def test_a_name_may_be_that_of_an_axis(cylinder, tmp_path):
    figure = aq.plot(dict.fromkeys(("x", "y", "tip", "ratio"), cylinder), "site_density", label="ratio")
    assert re.findall(r"(\w+)\u2060", text_of(figure, tmp_path)) == ["x", "y", "tip", "ratio"]


def test_own_names_stay_where_the_methods_differ_too():
    scan = aq.scan(FREE, contender={"old_way": {"method": "dqmc"}, "new_way": {"method": "aqmc"}}, progress=False)
    assert labels_of(aq.plot(scan, "energy")) == {"old_way", "new_way"}


def test_close_values_and_variables_of_the_users_own_are_told_apart():
    scan = aq.scan(FREE, t_x=[1.00001, 1.00002], beta=[1, 2], progress=False)
    assert len(labels_of(aq.plot(scan, "energy"))) == 2
    scan["e_perp_k"] = scan.energy.expand_dims(my_axis=["A_1", "a_1"])
    figure = aq.plot(scan, "e_perp_k", t_x=1.00001)
    assert labels_of(figure) == {"my_axis: A_1", "my_axis: a_1"}
    assert hv.render(figure).yaxis[0].axis_label == "e_perp_k"


def test_a_label_has_no_rounding_noise_and_no_signed_zero():
    assert [place_label(dim, -4e-16) for dim in ("mu", "omega", "kx")] == ["μ = 0", "ω = 0", "kx = 0"]
    assert minus("-0.0000, -0.0001, -0.5, -0, 1e-05") == "0.0000, −0.0001, −0.5, 0, 1e−05"


def test_quantities_lists_the_observables_of_every_contender_by_their_names():
    changes = {"first": {"observables": "n_a = 0u^ 0u"}, "second": {"observables": "n_b = 1u^ 1u"}}
    view = opened_on(aq.scan(FREE, contender=changes, progress=False), "quantities")
    options = {option for box in view.panel.select(pn.widgets.Select) for option in box.options}
    assert {"first", "second", "n_a", "n_b"} <= options
