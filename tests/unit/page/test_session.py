"""The dashboard's logic and views, without a browser."""

import gc
import weakref

import numpy as np
import pytest
from support import SMALL, assert_same_numbers, wait_for
from support.pages import drawn_numbers, is_drawn, shown_text
from support.visits import QUICK

import aqmc_dash as aq
from aqmc_dash._analysis.samples import balance, histograms
from aqmc_dash._exact.exact_curves import energy_by_slice
from aqmc_dash._files.stored_runs import FOLDER, catalogue, stored
from aqmc_dash._methods.determinant.recordings import Recording, record
from aqmc_dash._page.host.page import TABS, Page, make_view
from aqmc_dash._page.state.requests import request_behind
from aqmc_dash._page.state.session import Session
from aqmc_dash._page.state.workspace import Workspace
from aqmc_dash._page.views.base import View
from aqmc_dash._parameters import values_of
from aqmc_dash._studies.axes import parse_axes

DRAWING = [name for name in TABS if name not in ("lessons", "gallery", "signs")]
SHORT = {"beta": "1", "warmup": "2", "sweeps": "20", "chains": "2", "check_convergence": "no"}
PI_FLUX = {"lattice": "pi_flux", "U": "-2", "density": "1", "ny": "2"}


@pytest.fixture(scope="module")
def shared_page():
    """Its tabs keep their plots, and show no example. So a tab draws again only if the result is one of its own."""
    session = Session(aq.Parameters())
    session.showing.shows_examples = False
    yield session, Page(session)
    session.close()


@pytest.mark.parametrize(
    ("tab", "settings", "drawn"),
    [
        ("live", {"nx": "1", "ny": "1", "mu": "0", "check_convergence": "yes"}, "energy_history"),
        ("live", {"U": "8", "method": "dqmc", "beta": "12"}, "sign_history"),
        ("lattice", {"lattice": "kagome", "nx": "2", "ny": "2", "zeeman": "0.3", "mu": "0"}, "site_density"),
        ("correlations", {"hopping": "0 -1; -1 0", "positions": "0 0; 0.37 0.2", "mu": "0"}, "spin_structure"),
        ("spectra", {"ny": "1", "method": "dqmc", "mu": "0"}, "green_tau"),
        ("compare", {"scan": "race", "projector": "yes", "ny": "1"}, "sign_history"),
        ("compare", {"scan": "dtau", "ny": "1"}, "energy_extrapolated"),
        ("compare", {"scan": "size", "values": "2 3"}, "energy_at_target"),
        ("quantities", {"vary": "U", "over": "2 4", "ny": "1", "observables": "n0 = 0u^ 0u"}, "n0"),
        ("optimise", {"u_max_range": "4 8", "ny": "1", "evaluations": "6"}, "tried_energy"),
        ("optimise", {"ny": "1", "density": "0.5", "check_convergence": "yes"}, "optimisation_energy"),
        ("chern", PI_FLUX | {"boundary_y": "open"}, "spin_zz_profile"),
        ("chern", PI_FLUX | {"diagnostic": "flux"}, "site_spin"),
        ("chern", PI_FLUX | {"diagnostic": "flux", "widths": "1 0"}, "bound_spin"),
        ("chern", PI_FLUX | {"U": "0", "ny": "4", "diagnostic": "berry", "beta_trial": "inf"}, "berry_flux"),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else value,
)
@pytest.mark.slow
def test_every_view_takes_every_kind_of_result_and_its_own_draws_the_numbers(
    tab, settings, drawn, shared_page, monkeypatch
):
    monkeypatch.setattr(View, "leave", lambda view: None)
    session, page = shared_page
    session.workspace.remove(session.workspace.entries)
    session.navigator.load(SHORT | settings, tab)
    entry = session.runner.start()
    entry.overlaid = True
    wait_for(lambda: entry.simulation)
    for finished in (False, True):  # first with next to nothing measured
        entry.simulation.wait() if finished else None
        entry.update()
        for shown in (*DRAWING, tab):
            session.navigator.go_to(shown)
            page.refresh()
    values = entry.result[drawn]
    values = {"green_tau": values.isel(dx=1, missing_dims="ignore"), "spin_zz_profile": abs(values)}.get(drawn, values)
    values = values.sel(flux_spins="opposite") if drawn == "site_spin" else values
    assert is_drawn(page.views[tab], values) and not entry.failure


@pytest.mark.slow
@pytest.mark.parametrize("tab", [name for name in TABS if name not in ("lessons", "gallery")])
def test_no_tab_is_blank_before_a_run(tab):
    session = Session(aq.Parameters())
    session.navigator.go_to(tab)
    page = Page(session, owns_address=False)
    assert wait_for(lambda: page.refresh() or np.unique(drawn_numbers(page.views[tab])).size > 5, 60, 0.2)
    assert "stored" in shown_text(page.views[tab]) or not TABS[tab].example or tab == "lattice"
    session.close()


@pytest.mark.slow
def test_the_sampled_energy_at_each_cut_is_the_exact_one():
    recording = Recording(aq.Parameters(nx=4, ny=1, U=6, mu=-1, beta=4), at_all_cuts=True)
    while not recording.complete:
        recording = recording.extended(record(*recording.next_arguments()))
    cuts, energies, errors = recording.energy_by_cut.T
    every, exact, _ = energy_by_slice(values_of(recording.p))
    assert errors.max() < 0.02 and np.all(np.abs(energies - np.interp(cuts, every, exact)) < 4 * errors)
    assert energies[0] > energies[len(cuts) // 2] + 0.1


def test_the_histograms_of_the_two_signs_add_up_to_the_sign():
    weights = np.random.default_rng(0).choice([1.0, -1.0], 4000, p=[0.6, 0.4])
    samples = np.c_[weights, weights * np.random.default_rng(1).normal(-1, 0.1, 4000), weights]
    positive, negative = histograms(samples, np.linspace(-2, 0, 21))
    found = balance(samples)
    assert positive.sum() - negative.sum() == pytest.approx(found.sign[0]) == pytest.approx(weights.mean())
    assert found.swelling == pytest.approx(1 / found.sign[0], rel=0.5)


@pytest.fixture(scope="module")
def collection():
    """The workspace of a visitor who opens the whole gallery."""
    return Workspace()


@pytest.mark.slow
@pytest.mark.parametrize("name", catalogue())
def test_a_stored_run_shows_beside_all_the_earlier_ones_and_can_be_repeated(name, collection):
    result, session = stored(name), Session(aq.Parameters(), collection)
    before = collection.entries
    session.navigator.show_stored(name)
    *earlier, entry = collection.entries
    assert earlier == before and session.showing.latest(lambda entry: True) is entry
    view = make_view(entry.home, session, lambda: None)
    view.refresh()
    assert drawn_numbers(view).size and not entry.can_continue
    if "berry_grid" not in result.attrs:  # its result holds plaquettes, and not points
        assert len(entry.request.runs) == result["sign"].size
    for name in ("U", "beta", "nx", "seed"):
        assert getattr(entry.request.p, name) == result.attrs[name]


def test_the_gallery_is_small():
    assert 0 < sum(path.stat().st_size for path in FOLDER.iterdir()) < 5e6


@pytest.mark.slow
def test_the_snippet_reproduces_the_result():
    axes = {"contender": aq.contenders(np.inf), "density": [0.5]}
    result = aq.scan(QUICK.replace(ramp="table", ramp_table=[0, 1]), progress=False, **axes)
    request, names = request_behind(result), {}
    assert request.axes == parse_axes(axes)
    exec(request.snippet(), names)
    assert_same_numbers(names["ds"], result)


def test_the_controls_and_the_parameters_follow_each_other():
    dashboard = aq.Dashboard(QUICK)
    dashboard._session.editor.edit({"U": "5/2"})
    dashboard.parameters.beta = 1
    assert dashboard.start().wait().attrs["U"] == 2.5 and dashboard.snapshot().attrs["beta"] == 1
    assert QUICK.U == 4
    dashboard._session.editor.edit({"beta": "soon"})
    with pytest.raises(aq.ParameterError, match="beta must be a number"):
        dashboard.start()


def test_a_removed_result_is_freed_when_it_can_no_longer_be_brought_back(monkeypatch):
    session = Session(SMALL.replace(sweeps=None))
    entry = session.runner.start()
    session.runner.wait_for_start()
    simulation = entry.simulation
    session.workspace.remove([entry])
    assert simulation.state == "stopped" and session.workspace.entries == [] and session.workspace.current is None
    entry = weakref.ref(entry)
    del simulation
    monkeypatch.setattr("aqmc_dash._page.state.session.UNDO_SECONDS", 0)
    session.attend()
    assert wait_for(lambda: gc.collect() >= 0 and entry() is None, 20)


@pytest.mark.slow
def test_users_share_the_pool_fairly():
    """Asking for more chains earns no more time. The runs count their own, apart from the scheduler's accounts."""
    sessions = [Session(SMALL.replace(mu=0, sweeps=None, chains=chains)) for chains in (16, 2, 2, 2, 2)]
    entries = [session.runner.start() for session in sessions]
    wait_for(lambda: all(entry.simulation for entry in entries))

    def core_seconds():
        return [entry.simulation.snapshot().attrs["core_seconds"] for entry in entries]

    wait_for(lambda: min(core_seconds()) > 1, pause=0.5)
    for session in sessions:
        session.close()
    greedy, *others = core_seconds()
    assert greedy < 3 * np.median(others)
