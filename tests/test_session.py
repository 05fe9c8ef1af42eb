"""The dashboard's logic and views, without a browser."""

import gc
import weakref

import numpy as np
import pytest
from support import SMALL, assert_same_numbers, wait_for

import aqmc_dash as aq
from aqmc_dash._files.gallery import FOLDER, catalogue, stored
from aqmc_dash._page.host.page import TABS, Page
from aqmc_dash._page.state.entries import Entry
from aqmc_dash._page.state.requests import request_behind
from aqmc_dash._page.state.session import MAX_ENTRIES, Session
from aqmc_dash._studies.axes import parse_axes


def draw_every_tab(session):
    page = Page(session, owns_address=False)
    for tab in [name for name in TABS if name not in ("lessons", "gallery")]:
        session.go_to(tab)
        page.refresh()
    return page


@pytest.mark.parametrize(
    ("tab", "settings"),
    [
        ("live", {"nx": "1", "ny": "1", "mu": "0"}),
        ("live", {"U": "8", "method": "dqmc", "beta": "12"}),
        ("compare", {"scan": "race", "projector": "yes", "ny": "1"}),
        ("compare", {"scan": "dtau", "ny": "1"}),
        ("compare", {"scan": "size", "values": "2 3"}),
        ("optimise", {"u_max_range": "4 8", "ny": "1", "evaluations": "6"}),
        ("chern", {"lattice": "pi_flux", "U": "-2", "density": "1", "boundary_y": "open", "ny": "2"}),
        ("chern", {"lattice": "pi_flux", "U": "-2", "density": "1", "diagnostic": "flux", "ny": "2"}),
        ("chern", {"lattice": "pi_flux", "U": "0", "density": "1", "diagnostic": "berry", "beta_trial": "inf"}),
    ],
    ids=str,
)
def test_every_view_draws_every_kind_of_result(tab, settings):
    session = Session(aq.Parameters())
    session.load({"beta": "1", "warmup": "2", "sweeps": "20", "chains": "2"} | settings, tab)
    entry = session.start()
    entry.overlaid = True
    wait_for(lambda: entry.simulation)
    entry.update()
    page = draw_every_tab(session)  # with next to nothing measured
    entry.simulation.wait()
    entry.update()
    for shown in [name for name in TABS if name not in ("lessons", "gallery")]:
        session.go_to(shown)
        page.refresh()
    assert entry.home == tab and not entry.failure
    session.close()


@pytest.mark.parametrize("name", catalogue())
def test_a_stored_run_shows_and_can_be_repeated(name):
    result, session = stored(name), Session(aq.Parameters())
    entry = Entry.of(result, "stored run")
    session.show(entry)
    Page(session, owns_address=False)
    assert "bins" not in result and len(entry.request.runs) >= 1


def test_the_gallery_is_small():
    assert 0 < sum(path.stat().st_size for path in FOLDER.iterdir()) < 5e6


def test_the_snippet_reproduces_the_result():
    axes = {"contender": aq.contenders(np.inf), "density": [0.5]}
    result = aq.scan(SMALL.replace(ramp="table", ramp_table=[0, 1]), progress=False, **axes)
    request, names = request_behind(result), {}
    assert request.axes == parse_axes(axes)
    exec(request.snippet(), names)
    assert_same_numbers(names["ds"], result)


def test_the_controls_and_the_parameters_follow_each_other():
    dashboard = aq.Dashboard(SMALL)
    dashboard._session.edit("U", "5/2")
    dashboard.parameters.beta = 1
    assert dashboard.start().wait().attrs["U"] == 2.5 and dashboard.snapshot().attrs["beta"] == 1
    assert SMALL.U == 4
    dashboard._session.edit("beta", "soon")
    with pytest.raises(aq.ParameterError, match="beta must be a number"):
        dashboard.start()


def test_old_results_are_freed_and_kept_ones_stay():
    session = Session(SMALL.replace(sweeps=None))
    kept = session.start()
    kept.kept = True
    dropped = weakref.ref(session.start())
    for _ in range(MAX_ENTRIES):
        session.start()
    session.close()
    assert len(session.entries) == MAX_ENTRIES and kept in session.entries
    assert not any(entry.live for entry in session.entries)
    assert wait_for(lambda: gc.collect() >= 0 and dropped() is None, 20)


def test_twenty_users_share_the_pool_fairly():
    sessions = [Session(SMALL.replace(mu=0, seed=k, sweeps=None, chains=16 if k == 0 else 2)) for k in range(20)]
    entries = [session.start() for session in sessions]
    wait_for(lambda: all(entry.simulation and entry.simulation.snapshot().warmup_done for entry in entries))
    wait_for(lambda: min(session._share.used for session in sessions) > 0.5)
    used = [session._share.used for session in sessions]
    for session in sessions:
        session.close()
    assert used[0] < 3 * np.median(used)  # asking for more chains earns no more time
    assert [session.current.simulation.parameters.seed for session in sessions] == list(range(20))
