"""Operators of one's own, responses and estimates: in `aq.plot`, in the page, in its links and in its table."""

import csv
import io
from urllib.parse import parse_qsl

import holoviews as hv
import numpy as np
import pytest
from support import SMALL, run
from support.pages import figures_of, is_among, is_drawn, numbers_in, opened_on, shown_text

import aqmc_dash as aq
from aqmc_dash._files.spreadsheet import to_csv
from aqmc_dash._files.stored_runs import stored
from aqmc_dash._page.controls.group import blamed
from aqmc_dash._page.host.address import open_link, query_of, remember_address
from aqmc_dash._page.state.session import Session
from aqmc_dash._page.style.markup import estimate

OPERATORS = "bond_k = 0u^ 1u + 1u^ 0u\ntwist = 0.5j 0u^ 4u - (1+2j) 1d^ 5d"
BETAS = [0.125, 0.25, 0.5, 0.75, 1.0]
SINGLES = ["bond_k", "twist_imag", "compressibility", "superfluid_stiffness", "pair_d_susceptibility", "pair_d_vertex"]
ARRAYS = ["site_double_occupancy", "pair_s_structure", "pair_d_structure", "current_tau_q", "self_energy_imag"]


@pytest.fixture(scope="module")
def scan():
    short = {"warmup": 10, "sweeps": 60, "chains": 2}
    p = aq.Parameters(method="dqmc", U=-2, density=1, dynamics=True, observables=OPERATORS, **short)
    return aq.scan(p, beta=BETAS, progress=False)


@pytest.fixture(scope="module")
def cold(scan):
    return scan.sel(beta=1)


def curves_of(figure):
    return {layer.label: layer for layer in figure if isinstance(layer, hv.Curve)}


def axis_labels(figure):
    return [dimension.label for dimension in figure.values()[0].kdims]


def test_the_stiffness_stands_against_temperature_beside_its_jump(scan):
    curves = curves_of(aq.plot(scan, "superfluid_stiffness"))
    np.testing.assert_allclose(curves["DQMC"]["x"], 1 / scan.beta)
    np.testing.assert_allclose(curves["DQMC"]["y"], scan.superfluid_stiffness)
    np.testing.assert_allclose(curves["2T / π"]["y"], 2 / np.pi * curves["2T / π"]["x"])


@pytest.mark.parametrize("name", ["entropy", "specific_heat"])
def test_thermodynamics_stand_against_temperature(scan, name):
    figure = aq.plot(scan, name)
    assert axis_labels(figure)[0] == "temperature T" and is_among(scan[name], numbers_in(figure))
    assert hv.render(figure, "bokeh").renderers


def test_the_length_of_a_projection_is_no_temperature():
    demo = stored("8x4_demo")
    with pytest.raises(aq.ParameterError, match="Only in DQMC"):
        aq.plot(demo, "energy", along="temperature")
    assert axis_labels(aq.plot(demo, "energy", along="temperature", contender="dqmc"))[0] == "temperature T"


def test_currents_are_drawn_along_and_across_the_flow(cold):
    figure = aq.plot(cold, "current_susceptibility")
    curves = curves_of(figure)
    response = cold.current_susceptibility
    np.testing.assert_allclose(curves["longitudinal, q along x"]["y"], response.sel(qy=0, qx=[0.5, 1]))
    np.testing.assert_allclose(curves["transverse, q along y"]["y"], response.sel(qx=0, qy=[0.5, 1]))
    assert [layer.data for layer in figure if isinstance(layer, hv.HLine)] == [-cold.kinetic_energy_x.item()]
    assert is_among(cold.current_tau_q.sel(qx=0, qy=[0, 0.5]), numbers_in(aq.plot(cold, "current_tau_q")))


def test_the_self_energy_stands_against_the_matsubara_frequency(cold):
    (curve,) = curves_of(aq.plot(cold, "self_energy_imag", kx=1, ky=0)).values()
    known = curve.dimension_values(0)
    np.testing.assert_allclose(known, (2 * np.arange(len(known)) + 1) * np.pi)
    assert is_among(cold.self_energy_imag.sel(kx=1, ky=0), curve["y"])


def test_the_conductivity_is_drawn_for_positive_frequencies():
    free = run(nx=4, ny=1, U=0, mu=0, beta=2, method="dqmc", dynamics=True)
    (curve,) = curves_of(aq.plot(aq.spectrum(free), "optical_conductivity")).values()
    assert curve["x"].min() >= 0 and curve["y"].max() > 0
    assert "optical_conductivity" in to_csv(free, "free").partition("\n")[0]


def test_an_operator_keeps_its_name_on_the_axis(scan):
    assert axis_labels(aq.plot(scan, "bond_k"))[1] == "bond_k"
    assert axis_labels(aq.plot(scan, "twist_imag"))[1] == "Im twist"


def test_an_estimate_is_drawn_with_its_errors_and_its_covariance_is_a_map(scan):
    ratio = aq.estimate(scan, lambda d: d.bond_k / d.density, covariance=True)
    figure = aq.plot(ratio, label="ratio")
    bars = next(layer for layer in figure if isinstance(layer, hv.ErrorBars))
    np.testing.assert_allclose(bars.dimension_values(2), ratio.value_err, rtol=1e-6)
    assert axis_labels(figure) == ["β", "ratio"]
    assert any(isinstance(layer, hv.Image) for layer in aq.plot(ratio, "covariance"))
    mean = aq.estimate(scan, lambda d: d.energy.mean("beta"))
    assert is_among(mean.value, numbers_in(aq.plot(mean)))


def test_slices_of_a_scan_join_into_one_curve(scan):
    (curve,) = curves_of(aq.plot([scan.sel(beta=beta) for beta in BETAS], "energy")).values()
    np.testing.assert_allclose(curve["y"], scan.energy)


def test_a_scan_over_electrons_is_drawn_along_them():
    p = aq.Parameters(nx=4, ny=1, U=0, twist_x=0.3, beta_trial="inf", density=1, sweeps=2)
    counted = aq.scan(p, electrons=[3, 4, 5], progress=False)
    assert axis_labels(aq.plot(counted, "charge_gap")) == ["electrons", "charge gap"]
    assert is_drawn(opened_on(counted, "quantities"), counted.charge_gap)


@pytest.mark.slow
def test_the_optimise_tab_shows_how_far_a_state_has_converged():
    result = run(method="variational", nx=4, ny=1, U=4, density=0.5, layers=2, sweeps=300, check_convergence=True)
    view = opened_on(result, "optimise")
    assert "Converged" in shown_text(view) and estimate(result, "energy_depth_shift") in shown_text(view)
    assert is_drawn(view, result.spin_structure + result.spin_structure_depth_shift)


def test_the_table_download_has_them_all(scan):
    row = list(csv.DictReader(io.StringIO(to_csv(scan, "scan"))))[len(BETAS) - 1]
    for name in (*SINGLES, "entropy"):
        assert float(row[name]) == scan[name][-1] and float(row[f"{name}_err"]) == scan[f"{name}_err"][-1]
    assert set(ARRAYS) <= {column.partition("[")[0] for column in row}


@pytest.mark.slow
def test_the_page_lists_and_draws_them(scan):
    view = opened_on(scan)
    assert view.session.navigator.tab == "quantities" and is_drawn(view, scan.bond_k)
    assert all(words in shown_text(view) for words in ("Im twist", "Compressibility", "Entropy", "pairing vertex"))
    offered = {name: label for label, name in view._choices.options.items()}
    assert offered.keys() >= {*SINGLES, *ARRAYS, "entropy", "specific_heat"}
    for name in ("superfluid_stiffness", "site_double_occupancy", "pair_d_structure"):
        view._choices.widget.value = offered[name]
        view.refresh()
        assert is_drawn(view, scan[name] if name in SINGLES else scan[name][0])
    assert "bond_k" in shown_text(opened_on(scan, "live"))


@pytest.mark.slow
def test_the_spectra_tab_draws_the_currents_and_the_self_energy(cold):
    view = opened_on(cold, "spectra")
    expected = {
        "Currents: Λ(q)": cold.current_susceptibility.sel(qx=0, qy=0.5),
        "Self-energy: Im Σ(k, iωₙ)": cold.self_energy_imag.sel(kx=1, ky=0),
    }
    for option, values in expected.items():
        view._kind.widget.value = option
        view.refresh()
        assert is_drawn(view, values), option
    view.session.close()


@pytest.mark.slow
def test_a_result_of_an_earlier_release_says_what_it_lacks():
    view = opened_on(stored("8x4_cylinder").drop_vars("site_double_occupancy", errors="ignore"), "lattice")
    view._quantity.widget.value = "Double occupancy"
    view.refresh()
    assert "does not hold it" in figures_of(view)[1].note


def followed(address, workspace=None):
    session = Session(aq.Parameters(), workspace)
    open_link(session, dict(parse_qsl(address, keep_blank_values=True)))
    return session


def test_a_link_and_the_script_carry_typed_operators():
    session = Session(aq.Parameters())
    session.editor.edit({"observables": OPERATORS})
    expected = aq.Parameters(observables={"bond_k": "0u^ 1u + 1u^ 0u", "twist": {"0u^ 4u": 0.5j, "1d^ 5d": -1 - 2j}})
    assert followed(query_of(session)).form.p == followed(query_of(Session(expected))).form.p == expected
    names = {}
    exec(session.planner.request.snippet().rpartition("ds =")[0], names)
    assert names["p"].observables == expected.observables


def test_operators_that_are_too_long_for_a_link_survive_a_reload_and_others_are_asked_for_them():
    session = Session(aq.Parameters())
    session.editor.edit({"observables": "\n".join(f"n{k} = 0.125 0u^ 0u 1d^ 1d" for k in range(200))})
    remember_address(session)
    address = query_of(session)
    assert len(address) < 100 and len(followed(address, session.workspace).form.p.observables) == 200
    stranger = followed(address)
    assert blamed(stranger) == "observables" and "Paste them" in str(stranger.planner.problem)
    stranger.editor.edit({"observables": OPERATORS})
    assert stranger.planner.problem is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a = 0u^ 99u", "site 99 does not exist"),
        ("energy = 0u^ 0u", "'energy' is taken"),
        ("beta = 0u^ 0u", "'beta' is taken"),
        ("square = 0x^ 1u", "'square', '0x^' is not an operator"),
        ("0u^ 1u", "observables is unreadable"),
        ("a = " + "0u^ 0u + " * 20_000, "Use Python"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_operator_marks_its_box_and_keeps_its_text(text, words):
    session = Session(SMALL)
    session.editor.edit({"observables": text})
    assert blamed(session) == "observables" and words in str(session.planner.problem)
    assert session.form.shown("observables") == text and session.runner.start() is None


def test_a_lattice_that_loses_an_operators_site_is_what_gets_marked():
    session = Session(aq.Parameters(observables="far = 15u^ 15u"))
    session.editor.edit({"nx": "3"})
    assert blamed(session) == "nx"
    session.editor.edit({"nx": "4", "vary": "size", "over": "2 4"})
    session.navigator.go_to("quantities")
    assert blamed(session) == "over"
