"""The settings as text: what is typed, what a link carries, and what a server refuses."""

import numpy as np
import pytest
from support import DATA
from support.visits import opened

import aqmc_dash as aq
from aqmc_dash._page.course.lessons import DEMO, LESSONS
from aqmc_dash._page.course.models import MODELS, load_model
from aqmc_dash._page.course.presets import PRESETS
from aqmc_dash._page.host.address import query_of
from aqmc_dash._page.state.parsing import parse
from aqmc_dash._page.state.session import Session
from aqmc_dash._page.state.tasks import NothingToRun, request_for
from aqmc_dash._page.tabs import TABS
from aqmc_dash._parameters import model_of

RELEASED_VIEWS = [
    "live",
    "correlations",
    "schedule",
    "lattice",
    "compare",
    "optimise",
    "chern",
    "results",
    "lessons",
    "gallery",
]


@pytest.mark.parametrize("query", ["", "utm_source=mail"])
def test_a_bare_address_opens_on_the_stored_cylinder(query):
    session = opened(query)
    p, stored = session.form.p, session.showing.example()
    assert (p.nx, p.ny, p.boundary_x, p.U, p.density) == (8, 4, "open", 4, 0.875)
    assert (session.navigator.tab, session.form.lesson, session.workspace.current) == ("compare", DEMO, None)
    assert stored.request.axes["beta"] == session.planner.request.axes["beta"] and stored.request.p.nx == 8


@pytest.mark.parametrize(
    ("query", "tab", "settings"),
    [
        ("U=6", "live", {"U": 6}),
        ("sweeps=", "live", {"sweeps": None}),
        ("view=compare&U=6&values=2+4+6&projector=yes", "compare", {"U": 6}),
        ("view=compare&lesson=ramp&time_limit=60", "compare", {"time_limit": 60}),
        (
            "lesson=doping&view=compare",
            "compare",
            {"beta": 6, "warmup": 30, "ramp": "linear", "check_convergence": False},
        ),
        ("t2=1&lattice=square", "live", {}),
        *((f"view={view}", view, {}) for view in RELEASED_VIEWS),
    ],
)
def test_a_released_link_keeps_its_meaning(query, tab, settings):
    session = opened(query)
    assert session.form.error is None and (session.navigator.tab, session.form.p) == (tab, aq.Parameters(**settings))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"ramp_table": [[0, 0], [1 / 3, 0.1], [1, 1]]},
        {"method": "variational", "steps": [[0.3, 0.2], [0.1, 0]], "trial": "mean_field", "trial_u": 2},
        {"method": "variational", "layers": 3, "min_sign": 0.3, "time_limit": 5, "sweeps": 20000},
        {"bonds": [[0, 0, 1, 0, -1], [0, 1, 0, 0, 0.5 - 1e-5j]], "orbitals": [[0, 0], [0, 0.5]], "u_scale": [0, 1]},
        {"hopping": [[[0, 1], [1, 0]], [[0, 2], [2, 0]]], "zeeman": 0.3},
        {"dynamics": True, "tau_max": 1, "beta_trial": np.inf, "nx": 5, "ny": 1, "density": 0.8, "spin_excess": 2},
    ],
    ids=lambda settings: "-".join(settings),
)
def test_a_link_carries_every_kind_of_setting(settings):
    p = aq.Parameters(**settings)
    assert opened(query_of(Session(p))).form.p == p


def test_an_array_makes_its_choice_and_an_empty_box_takes_it_back():
    session = opened("ramp=smooth")
    session.editor.edit({"ramp_table": np.array([0, 0.25, 1])})
    assert session.form.p.ramp == "table" and "ramp_table=[0,0.25,1]" in query_of(session)
    session.editor.edit({"ramp_table": ""})
    assert session.form.p == aq.Parameters()


def test_a_file_becomes_the_model_and_the_page_says_what_was_read():
    session = opened("view=live")
    load_model(session, "anderson")
    session.editor.read_files("bonds", [("square_hr.dat", (DATA / "inputs" / "square_hr.dat").read_bytes())])
    while "bonds" not in session.form.readings and not session.planner.problem:
        session.attend()
    assert session.navigator.tab == "lattice" and "Wannier90" in session.form.readings["bonds"].summary
    expected = model_of(aq.Parameters(t_y=0.5)).lattice.hopping
    np.testing.assert_allclose(model_of(opened(query_of(session)).form.p).lattice.hopping, expected)


def test_every_lesson_and_model_is_a_valid_request():
    for name in (*LESSONS, *MODELS):
        session = opened(f"lesson={name}")
        assert session.planner.problem is None and session.form.lesson == name


@pytest.mark.parametrize("paper_size", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_setting_of_a_preset_reaches_its_request(paper_size):
    for preset in PRESETS:
        settings = preset.settings(paper_size)
        request = request_for(preset.tab, *parse(settings))
        for name in settings.keys() & {"nx", "ny", "U", "beta", "sweeps"}:
            assert getattr(request.p, name) == float(settings[name]), preset.title
        if "values" in settings:
            assert request.keywords[settings.get("scan", "beta")] == list(map(float, settings["values"].split()))
        assert (request.function == "run") == (TABS[preset.tab].task == "run"), preset.title


def test_a_link_to_the_gallery_shows_its_run_and_is_kept():
    session = opened("gallery=ring_ground")
    assert session.showing.latest(lambda entry: True).key == "ring_ground"
    assert query_of(session) == "view=compare&gallery=ring_ground"


@pytest.mark.parametrize("name", ["", "nothing", "../_gallery/ring_ground"])
def test_a_link_to_what_the_gallery_lacks_says_so(name):
    session = opened(f"gallery={name}")
    assert (
        session.navigator.tab == "gallery"
        and "no run named" in str(session.planner.problem)
        and not session.workspace.entries
    )


def test_the_chern_tab_forecasts_nothing_without_its_lattice():
    session = opened("view=chern")
    assert session.planner.request is None and isinstance(session.planner.problem, NothingToRun)
    session.editor.edit({"lattice": "pi_flux"})
    assert session.planner.request.function == "chern_correlations"


@pytest.mark.parametrize(
    ("query", "blamed"),
    [
        ("hopping=k.csv&lattice=custom", "hopping"),
        ("output=out.nc", "output"),
        ("nx=9", "nx"),
        ("lattice=kagome", "nx"),
        ("bonds=0+200+0+0+1&nx=1&ny=1&beta_trial=inf", "bonds"),
        ("view=compare&scan=size&values=2+4&lattice=lieb&nx=2&ny=2", "values"),
        ("method=dqmc&beta=1000&dtau=0.05&chains=1000", "chains"),
        ("U=nan", "U"),
    ],
)
def test_a_visitor_gets_no_file_and_no_more_than_the_server_allows(query, blamed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AQMC_MAX_SITES", "32")
    (tmp_path / "k.csv").write_text("0 1\n1 0", encoding="utf-8")
    session = opened(query)
    assert session.runner.start() is None and session.planner.problem.parameter == blamed


@pytest.mark.parametrize("limit", ["64 sites", "-1", "0", "6.5", "1e3", "²"])
def test_a_malformed_limit_is_an_error(limit, monkeypatch):
    monkeypatch.setenv("AQMC_MAX_SITES", limit)
    with pytest.raises(aq.ParameterError, match="AQMC_MAX_SITES must be a whole number"):
        aq.Dashboard()
