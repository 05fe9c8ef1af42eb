"""What a page shows follows from its address and its visitor's results. These tests need no browser."""

import pytest
from support import DATA, wait_for
from support.pages import shown_text
from support.visits import QUICK, buttons, finish, opened, press, started, terms_in, upload, visit

import aqmc_dash as aq
from aqmc_dash._page.controls.banner import Banner
from aqmc_dash._page.course.catalogue import open_named
from aqmc_dash._page.course.lessons import DEMO, LESSONS
from aqmc_dash._page.course.models import MODELS
from aqmc_dash._page.course.presets import PRESETS
from aqmc_dash._page.host.address import query_of
from aqmc_dash._page.host.page import Page
from aqmc_dash._page.state.requests import Request
from aqmc_dash._page.state.session import Session
from aqmc_dash._page.state.visitors import Visitors

SHORT = {"sweeps": "10", "warmup": "2", "chains": "1"}
OWN = {"U": "7", "beta": "3", "density": "0.5", "nx": "6", "seed": "5"}
SCENARIOS = [*LESSONS, *MODELS, *(preset.name for preset in PRESETS)]
# A value for each setting that a lesson's text asks for.
ASKED = {"beta": "5", "U": "2", "density": "0.75", "mu": "0.5", "trap": "0.1", "method": "projector", "u_max": "5"}


def on_show(session):
    return session.showing.latest(lambda entry: True)


def run_shortly(session, lesson):
    open_named(session, lesson)
    session.editor.edit(SHORT)
    return finish(started(session))


@pytest.fixture(scope="module")
def with_stored_runs():
    visitor = Session(QUICK)
    for stored in ("8x4_cylinder", "ring_ground", "16x4_scan"):
        visitor.navigator.show_stored(stored)
    return visitor.workspace


@pytest.mark.parametrize("name", [*LESSONS, *MODELS])
def test_a_text_stands_above_no_other_result(name, with_stored_runs):
    session = opened(f"lesson={name}&result=ring_ground", with_stored_runs)
    shown = on_show(session)
    assert (shown and shown.key) == {DEMO: "8x4_demo", "mott": "6x6_mott"}.get(name) and session.showing.invites


def test_each_lesson_finds_its_own_result_after_back_and_after_a_restart(tmp_path):
    server = Visitors(terms_in(tmp_path))
    session = visit(server)
    runs = {name: run_shortly(session, name).key for name in ("bound", "equal-mu")}
    server.save_all()
    for workspace in (session.workspace, visit(Visitors(terms_in(tmp_path))).workspace):
        for name, key in runs.items():
            again = opened(f"lesson={name}", workspace)
            assert on_show(again).key == key and "Compute it live" not in buttons(Banner(again, lambda: None))
        page = Page(opened("lesson=half-filling", workspace))
        assert "Compute it live" in buttons(page) and "stored" not in shown_text(page)


def test_a_lesson_invites_again_when_its_run_is_stopped_or_its_settings_change():
    session = opened("lesson=equal-mu")
    page = Page(session)
    press(page, "Compute it live")
    assert "Compute it live" not in buttons(page)
    press(page, "Stop")
    assert "Compute it live" in buttons(page)
    run_shortly(session, "equal-mu")
    session.editor.edit({"density": "0.875"})
    assert on_show(session) is None and "Compute it live" in buttons(page)


def test_a_lesson_that_follows_keeps_its_last_run_in_sight_and_has_only_its_own_ghosts():
    session = Session(QUICK)
    finish(started(session))
    run_shortly(session, "trap")
    wait_for(lambda: session.attend() or not session.planner.restart_wanted)
    first = finish(session.workspace.current)
    session.editor.edit({"U": "2", "sweeps": ""})
    wait_for(lambda: session.attend() or session.workspace.current is not first)
    assert on_show(session) is first and not session.showing.invites
    assert session.showing.ghosts(session.workspace.current) == [first]
    session.runner.stop()


@pytest.mark.parametrize("name", SCENARIOS)
def test_no_edit_of_a_scenario_changes_the_visitors_own(name):
    session = Session(aq.Parameters())
    session.navigator.load(OWN, "live")
    open_named(session, name)
    invited = session.form.scenario.invited
    session.editor.edit({setting: value for setting, value in ASKED.items() if setting in invited} | {"follow": "no"})
    session.editor.edit(SHORT)
    assert session.form.lesson == name
    session.editor.edit({"lattice": "honeycomb"})  # which none of them invites
    assert not session.form.lesson and session.form.typed["lattice"] == "honeycomb"
    assert opened(query_of(session)).form.typed == session.form.typed
    session.form.leave_scenario()
    assert session.form.typed == OWN


def test_the_file_that_an_example_asks_for_changes_none_of_the_visitors_settings():
    session = Session(aq.Parameters())
    session.navigator.load(OWN, "live")
    open_named(session, "wannier")
    session.editor.read_files("bonds", [("square_hr.dat", (DATA / "inputs" / "square_hr.dat").read_bytes())])
    wait_for(lambda: session.attend() or session.workspace.uploads)
    assert session.form.readings["bonds"] is session.workspace.uploads[0].reading and not session.form.lesson
    press(Page(session), "Back to my settings")
    assert session.form.typed == OWN


def test_a_visitor_without_settings_makes_those_of_the_demo_their_own():
    session = opened("")
    session.editor.edit({"U": "6"})
    session.navigator.go_to("live")
    assert session.form.scenario is None and session.form.p == aq.Parameters(nx=8, U=6)


def test_a_lesson_ends_on_its_evidence_whenever_it_has_its_usual_length():
    session = opened("lesson=cylinder")
    session.editor.edit({"sweeps": "9"})
    assert session.form.evidence is None
    session.editor.edit({"sweeps": LESSONS[DEMO].settings["sweeps"]})
    assert session.form.evidence == opened(query_of(session)).form.evidence == LESSONS[DEMO].evidence


def test_an_invalid_setting_leaves_no_earlier_value_behind():
    session = opened("view=lattice&ny=2")
    for text in ("6", "many"):
        session.editor.edit({"nx": text})
    session.editor.edit({"U": "3"})
    assert session.form.error and session.form.p == opened(query_of(session)).form.p == aq.Parameters(ny=2, U=3)


def test_a_fold_that_opened_by_itself_closes_again():
    session = opened("view=gallery")
    page = Page(session)

    def unfolded():
        page.refresh()
        return [title for title, fold in page._sidebar._folds.items() if not fold.panel.collapsed]

    upload(session, "hopping", b"0 -1\n-1 0")
    assert unfolded() == ["Your own model"]
    session.navigator.load({"dtau": "soon"}, "gallery")
    (title,) = unfolded()
    session.editor.edit({"dtau": "0.1"})
    assert unfolded() == [title] != ["Your own model"]
    session.editor.edit({"U": "3"})
    assert unfolded() == []


def test_the_sidebar_shows_what_run_starts():
    session = opened("view=optimise")
    page = Page(session)
    controls = page._sidebar._groups[""]._inputs

    def shown():
        page.refresh()
        return controls["method"].widget.value, controls["method"].widget.disabled, controls["beta"].panel.visible

    assert (
        shown() == (session.planner.request.p.method, True, False) and session.planner.request.p.method == "variational"
    )
    session.editor.edit({"u_max_range": "4 8"})
    assert shown() == ("aqmc", False, True)
    session.navigator.go_to("spectra")
    for fold in page._sidebar._folds.values():
        fold.open()
    page.refresh()
    (tick,) = (group._inputs["dynamics"] for group in page._sidebar._groups.values() if "dynamics" in group._inputs)
    assert tick.widget.value and session.form.typed == {"u_max_range": "4 8"}


def test_the_sidebar_names_a_run_that_is_not_of_its_settings():
    session = opened("view=optimise&nx=4&ny=1&density=0.5")
    page = Page(session)
    entry = started(session)
    session.workspace.pause_or_resume()
    for tab, is_named in (("optimise", False), ("gallery", True)):
        session.navigator.go_to(tab)
        page.refresh()
        assert (f"In hand: {entry.label}" in shown_text(page)) == is_named
    session.runner.stop()


@pytest.mark.parametrize("typed", [{"dtau": 0.1}, {"u_max": 6}])
def test_a_typed_value_that_is_the_default_at_one_u_only_does_not_set_two_runs_apart(typed):
    usual, strong = (Request("run", QUICK.replace(U=u, **typed)) for u in (4, 8))
    assert usual.is_like(strong, apart_from=["U"]) and not usual.is_like(strong)
