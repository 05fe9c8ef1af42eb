"""V, J and listed pairs on the page: their controls, their lines on the lattice, their labels and their lesson."""

import holoviews as hv
import numpy as np
import pytest
from support.pages import figures_of, is_drawn, opened_on, shown_text
from support.visits import opened, upload

import aqmc_dash as aq
from aqmc_dash._figures.cases import FigureRequest, Source, cases_of
from aqmc_dash._figures.files import to_bytes
from aqmc_dash._figures.labels import model_name, ramped_symbol
from aqmc_dash._figures.orders import ORDERS
from aqmc_dash._figures.placement import sketch_of
from aqmc_dash._figures.sites import site_map
from aqmc_dash._page.controls.group import Controls
from aqmc_dash._page.course.lessons import LESSONS
from aqmc_dash._page.course.models import MODELS
from aqmc_dash._page.host.address import query_of
from aqmc_dash._page.state.parsing import parse
from aqmc_dash._page.state.scenarios import IN_SIGHT
from aqmc_dash._page.state.tasks import NothingToRun, request_for
from aqmc_dash._parameters import from_values, model_of

TWO_CHAINS = "0 0 1 0 -1; 1 1 1 0 -1"
COULOMB = [(0, 0, dx, dy, 1 / np.hypot(dx, dy)) for dx in range(3) for dy in range(-2, 3) if (dx, dy) > (0, 0)]
LESSON = LESSONS["charge-order"]


def in_sight(session):
    controls = Controls(session, IN_SIGHT, lambda: None, fixed=True)
    controls.refresh()
    return {name for name in ("V", "hund") if controls._inputs[name].panel.visible}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", {"V"}),
        ("lattice=bilayer", {"V", "hund"}),
        (f"bonds={TWO_CHAINS}", {"hund"}),
        ("hopping=0 -1; -1 0", set()),
        ("hopping=0 -1; -1 0&positions=0 0; 0 0", {"hund"}),
    ],
)
def test_v_and_j_are_in_sight_where_they_apply(query, expected):
    assert in_sight(opened(f"view=live&{query}")) == expected


def test_another_lattice_brings_no_refusal():
    session = opened("view=live&lattice=bilayer&V=1&hund=0.5&interactions=0 1 1 0 0.3")
    assert session.planner.problem is None and len(session.form.p.interactions) == 1
    session.editor.edit({"lattice": "square"})
    assert session.planner.problem is None and session.form.p == aq.Parameters(V=1)
    session.editor.edit({"bonds": TWO_CHAINS, "hund": "0.5"})
    assert session.planner.problem is None and (session.form.p.V, session.form.p.hund) == (0, 0.5)
    upload(session, "bonds", b"0 0 1 0 -1\n0 0 0 1 -1")
    assert session.planner.problem is None and not model_of(session.form.p).has_pairs
    session.editor.edit({"lattice": "triangular"})
    assert session.form.p.V == 1 and opened(query_of(session)).form.p == session.form.p


@pytest.mark.parametrize(("name", "lacking"), [("V", {"bonds": TWO_CHAINS}), ("hund", {"lattice": "square"})])
@pytest.mark.parametrize(("tab", "control"), [("compare", "scan"), ("quantities", "vary")])
def test_v_and_j_are_scanned_where_the_lattice_has_them(name, lacking, tab, control):
    session = opened(f"view={tab}&lattice=bilayer&{control}={name}")
    assert len({getattr(p, name) for p in session.planner.request.runs}) > 2
    session.editor.edit(lacking)
    assert isinstance(session.planner.problem, NothingToRun)


def test_uploaded_pairs_are_drawn_and_travel_with_the_link():
    session = opened("view=live")
    upload(session, "interactions", b"a b dx dy V J\n0 0 1 1 0.5 0.1\n0 0 1 -1 0.5 0")
    assert session.navigator.tab == "lattice" and session.planner.problem is None
    assert session.form.p.interactions.tolist() == [[0, 0, 1, 1, 0, 0.5, 0.1], [0, 0, 1, -1, 0, 0.5, 0]]
    assert opened(query_of(session)).form.p == session.form.p
    session.editor.edit({"boundary_y": "open", "ny": "1"})
    assert "line 2" in str(session.planner.problem)


def test_the_lattice_decides_what_typed_columns_are():
    rows = "interactions=0 0 1 1 1 0.5"
    assert opened(f"view=live&{rows}").form.p.interactions.tolist() == [[0, 0, 1, 1, 0, 1, 0.5]]
    assert opened(f"view=live&lattice=cubic&{rows}").form.p.interactions.tolist() == [[0, 0, 1, 1, 1, 0.5, 0]]
    assert "ambiguous" in str(opened(f"view=live&lattice=cubic&{rows}; 0 0 1 0 0.2").planner.problem)


def sketched(**values):
    model = model_of(from_values(values))
    return model, sketch_of(model)


def tips_of(plane):
    return {tip for group in plane.pairs.groups for tip in group.tips}


@pytest.mark.parametrize(
    "values",
    [
        {"V": 1.5},
        {"U": 0, "V": -1, "lattice": "honeycomb", "boundary_x": "open"},
        {"lattice": "bilayer", "V": 0.5, "hund": 0.75},
        {"bonds": "0 0 1 0 -1; 1 1 1 0 -1; 2 2 0 1 -1", "hund": 0.5, "interactions": [(2, 0, -1, 0, 0.25, -0.1)]},
        {"hopping": -np.eye(5, k=1) - np.eye(5, k=-1), "interactions": [(0, 4, 1, 0.5), (2, 1, -2, 0)]},
    ],
)
def test_every_pair_of_the_model_is_drawn_with_its_value(values):
    model, sketch = sketched(**values)
    pairs = model.lattice.coupled
    expected = {
        f"{symbol} = {model.u * value:.4g} between sites {first} and {second}".replace("-", "−")
        for symbol, column in (("V", pairs.v), ("J", pairs.j))
        for (first, second), value in zip(pairs.ends, column, strict=True)
        if value
    }
    assert tips_of(sketch[None]) == expected and not sketch[None].pairs.remark


def test_the_bond_v_and_j_of_two_sites_do_not_hide_one_another():
    _, sketch = sketched(hopping=[[0, -1], [-1, 0]], interactions=[(0, 1, 1, 0.5)])
    v, j = sketch[None].pairs.groups
    assert (v.label, j.label) == ("V = 1", "J = 0.5") and not sketch[None].bonds.end[:, 1].any()
    assert v.lines.start[:, 1].max() < 0 < j.lines.start[:, 1].min()


def test_a_long_list_is_drawn_from_one_cell():
    _, sketch = sketched(nx=6, ny=6, interactions=COULOMB)
    plane = sketch[None]
    ends = [set(tip.partition("sites ")[2].split(" and ")) for tip in tips_of(plane)]
    assert len(ends) == 2 * len(COULOMB) and len(set.intersection(*ends)) == 1
    assert "one cell" in plane.pairs.remark and [group.label for group in plane.pairs.groups] == ["V > 0"]


def test_pairs_with_other_planes_are_rings():
    _, sketch = sketched(lattice="cubic", nx=1, ny=1, nz=3, boundary_z="open", V=2)
    assert tips_of(sketch[0]) == {"V = 2 with site 1"}
    assert tips_of(sketch[1]) == {"V = 2 with site 0, V = 2 with site 2"} and "rings" in sketch[1].pairs.remark


def test_sites_keep_their_size_at_u_0_and_a_file_has_the_key():
    _, without_u = sketched(U=0, V=1)
    _, plain = sketched()
    np.testing.assert_array_equal(without_u[None].radii, plain[None].radii)
    np.testing.assert_array_equal(without_u[None].tips, plain[None].tips)
    figure = site_map(without_u, np.arange(16))
    assert [layer.label for layer in figure if isinstance(layer, hv.Segments)] == ["", "V = 1"]
    assert "V = 1" in to_bytes(figure, "svg").decode()


def test_names_tell_the_models_apart():
    p = from_values({"lattice": "bilayer", "V": 1, "hund": 0, "interactions": [(0, 1, 1, 0, 0.3)]})
    assert model_name(p) == "4×4 bilayer, U = 4, V = 1, J = 0, 1 listed pair, n = 0.875, β = 8"
    assert "V" not in model_name(p, ["V"]) and "V" not in model_name(aq.Parameters())
    models = [{"V": 9}, {"U": 0, "V": -1}, {"U": 0, "interactions": [(0, 0, 1, 0, 0.1, 0.2)]}]
    assert [ramped_symbol(model_of(from_values(values))) for values in models] == ["U", "V", "J"]


def test_a_result_without_j_is_told_from_one_with_it():
    dimer = {"lattice": "bilayer", "nx": 1, "ny": 1, "mu": 0, "beta": 1}
    results = [aq.exact(from_values(dimer | {"hund": j})) for j in (None, 0)]
    cases = cases_of(FigureRequest(list(map(Source, results)), "energy"), ()).each
    assert [case.label for case in cases] == ["J: none", "J = 0"]


def test_at_u_0_the_ramp_is_scanned_from_the_height_of_v():
    session = opened("view=quantities&U=0&V=2&vary=u_max")
    assert [p.u_max for p in session.planner.request.runs] == [2, 2.5, 3, 4]


@pytest.mark.slow
def test_the_example_with_j_has_no_sign_problem_and_aligns_the_spins_of_an_atom():
    p, _ = parse(MODELS["hund"].settings)
    run = aq.run(p.replace(warmup=20, sweeps=60, chains=1), progress=False)
    on_atom = run.sel(dx=0, dy=0, orbital=0, to_orbital=1)
    assert run.sign == pytest.approx(1, abs=1e-6)
    assert on_atom.spin_zz_by_orbital > 3 * on_atom.spin_zz_by_orbital_err


def staggered(sites, down):
    """The sum over r of (-1)^r o_0 o_r, for o = n_up + down * n_dn."""
    weights = {"u": 1, "d": down}
    return {
        f"0{first}^ 0{first} {r}{second}^ {r}{second}": (-1) ** r * weights[first] * weights[second]
        for r in range(sites)
        for first in weights
        for second in weights
    }


def test_exact_orders_cross_where_the_lesson_says():
    """On a ring that is small enough to solve, and whose free shell is closed too."""
    p, _ = parse(LESSON.settings)
    ring = p.replace(nx=6, observables={"spins": staggered(6, -1), "charges": staggered(6, 1)})
    below, above = (aq.exact(ring.replace(V=share * p.U)) for share in (0.45, 0.6))
    assert below.spins > below.charges and above.spins < above.charges


@pytest.mark.slow
def test_the_lesson_draws_two_orders_that_cross_near_half_of_u():
    request = request_for(LESSON.tab, *parse(LESSON.settings))
    below, above = 1.5, 2.5
    assert {below, above} <= set(request.keywords["V"])
    result = aq.scan(request.p.replace(sweeps=600, chains=2), V=[below, above], progress=False)
    spin, charge = (factor * result[name] for name, (_, factor) in ORDERS.items())
    error = np.hypot(*(factor * result[f"{name}_err"] for name, (_, factor) in ORDERS.items()))
    lead = (spin - charge) / error
    assert lead.sel(V=below) > 3 and lead.sel(V=above) < -3 and (result.sign > 0.9).all()
    view = opened_on(result, LESSON.tab)
    (chart,) = figures_of(view)
    assert [series.label for series in chart.series] == ["spin: 4 S(Q)", "charge: N(Q)", "V = U / 2"]
    assert is_drawn(view, [spin, charge]) and list(chart.series[-1].x) == [2, 2]
    assert "staggered_spin_structure and staggered_charge_structure" in shown_text(view)
