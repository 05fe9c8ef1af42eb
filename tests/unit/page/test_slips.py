"""No slip of the hand, and no killed server, loses a visitor's work without a word. These tests need no browser."""

import numpy as np
import pytest
import xarray as xr
from support import wait_for
from support.pages import shown_text
from support.visits import (
    ENDLESS,
    QUICK,
    buttons,
    few_variables,
    finish,
    keep,
    labels,
    opened,
    press,
    started,
    terms_in,
    upload,
    visit,
)

import aqmc_dash as aq
from aqmc_dash._page.controls.prompts import Prompts
from aqmc_dash._page.course.lessons import begin
from aqmc_dash._page.course.presets import PRESETS, open_preset
from aqmc_dash._page.host.page import Page, make_view
from aqmc_dash._page.state.entries import stored_entry
from aqmc_dash._page.state.session import Session
from aqmc_dash._page.state.visitors import Visitors
from aqmc_dash._page.views.downloads import contents

TINY = "nx=4&ny=1&beta=1&warmup=4&sweeps=10&chains=1&check_convergence=no"
PI_FLUX = "view=chern&lattice=pi_flux&U=-2&density=1&beta=0.4&warmup=2&sweeps=4&chains=1&check_convergence=no"
REQUESTS = {
    "run": f"view=live&{TINY}",
    "scan": f"view=compare&{TINY}&values=1+2",
    "chern_correlations": f"{PI_FLUX}&ny=2&boundary_y=open",
    "flux_insertion": f"{PI_FLUX}&ny=2&diagnostic=flux",
    "berry_flux": f"{PI_FLUX}&diagnostic=berry&beta_trial=inf",
}
SEARCH = f"view=optimise&{TINY}&u_max_range=4+8&evaluations=6"


@pytest.fixture(scope="module")
def result():
    return aq.run(QUICK, progress=False)


@pytest.fixture
def restart(tmp_path):
    """Each call gives a new server on the same store."""
    return lambda: Visitors(terms_in(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("function", REQUESTS)
def test_the_downloads_repeat_a_continued_run_as_it_now_is(function, restart):
    server = restart()
    session = opened(REQUESTS[function], visit(server).workspace)
    entry = finish(started(session))
    sweeps = entry.request.p.sweeps
    server.save_all()
    session.runner.carry_on(entry)
    finish(entry)
    server.save_all()
    (restored,) = visit(restart()).workspace.entries
    script = contents(entry, entry.result, ".py")
    assert contents(restored, restored.result, ".py") == script and f"aq.{function}(".encode() in script
    assert f"sweeps={2 * sweeps}," in contents(restored, restored.result, ".html").decode()
    names = {}
    exec(script, names)
    for name in ("sweeps_done", "bins"):
        np.testing.assert_array_equal(names["ds"][name], entry.result[name])


def test_the_script_of_a_continued_run_has_its_new_time_limit_and_target():
    session = Session(QUICK.replace(time_limit=500, target_error=0.5))
    entry = finish(started(session))
    session.runner.carry_on(entry)
    script = finish(entry).request.snippet()
    assert "time_limit=1000" in script and "target_error=0.3535" in script


def test_undo_brings_back_results_and_uploads_with_their_files(restart, result):
    result = few_variables(result)
    server = restart()
    session = visit(server)
    for label in ("first", "second"):
        keep(session, result, label)
    upload(session, "hopping", b"0 -1\n-1 0")
    session.navigator.go_to("results")
    page = Page(session)
    server.save_all()
    for _ in range(3):
        press(page, "Remove")
    server.look_after()
    emptied = visit(restart())
    assert not emptied.workspace.entries and not emptied.workspace.uploads
    for name in ("file.txt", "first", "second"):
        assert f"You removed “{name}”" in shown_text(page)
        press(page, "Undo")
    assert "Undo" not in buttons(page)
    server.look_after()
    again = visit(restart())
    assert labels(again) == ["first", "second"] and again.workspace.entries[0].result.equals(result)
    assert [one.file for one in again.workspace.uploads] == ["file.txt"]


def test_one_undo_brings_back_all_that_follow_cut_short_and_their_ghosts(result):
    session = Session(QUICK)
    runs = [keep(session, result.assign_attrs(state="stopped"), "") for _ in range(3)]
    for run in runs[:2]:
        run.followed, run.label = True, run.request.label
    runs[2].ghosts = runs[:2]
    session.navigator.go_to("results")
    page = Page(session)
    press(page, "Remove the runs that Follow cut short")
    assert session.workspace.entries == runs[2:] and not runs[2].ghosts and "You removed 2 results" in shown_text(page)
    press(page, "Undo")
    assert session.workspace.entries == runs and runs[2].ghosts == runs[:2]


def test_a_run_that_was_removed_comes_back_ready_to_continue():
    session = Session(ENDLESS)
    entry = started(session)
    wait_for(lambda: entry.simulation.snapshot().sweeps_done.any())
    session.workspace.remove([entry])
    session.workspace.undo_removal()
    assert session.workspace.entries == [entry] and finish(entry).can_continue


def try_preset(session, _):
    open_preset(session, PRESETS[4], paper_size=False)
    session.runner.start()


def follow_a_lesson(session, _):
    begin(session, "trap")
    session.consent.refuse()
    session.editor.edit({"U": "2"})


@pytest.mark.parametrize(
    "slip",
    [
        lambda session, _: session.runner.repeat(stored_entry("ring_thermal")),
        lambda session, earlier: session.runner.carry_on(earlier),
        lambda session, _: begin(session, "bound"),
        try_preset,
        follow_a_lesson,
    ],
    ids=["compute again", "continue", "lesson", "preset", "follow in a lesson"],
)
def test_the_page_asks_before_a_button_ends_the_visitors_run(slip, result):
    session = Session(ENDLESS)
    earlier = keep(session, result, "earlier")
    running = started(session)
    running.label = "<b>mine</b>"
    page = Prompts(session, lambda: None)
    slip(session, earlier)
    page.refresh()
    assert "stop your run “&lt;b&gt;mine" in shown_text(page)
    press(page, "Keep my run")
    assert session.workspace.current is running and running.live and "Keep my run" not in buttons(page)
    slip(session, earlier)
    press(page, "Stop it and start")
    session.runner.wait_for_start()
    assert (
        running.state == "stopped" and running in session.workspace.entries and session.workspace.current is not running
    )
    session.runner.stop()


def test_run_and_the_next_lesson_ask_nothing():
    session = Session(ENDLESS)
    first, second = started(session), started(session)
    assert not first.live and second.live
    session.runner.stop()
    for name in ("doping", "bound"):
        begin(session, name)
        assert session.consent.at_stake is None and session.workspace.current.request == session.planner.request
    session.runner.stop()


def test_run_keeps_the_ghosts_of_follow():
    session = Session(QUICK)
    session.editor.edit({"follow": "yes"})
    first = finish(session.workspace.current)
    session.editor.edit({"U": "2"})
    wait_for(lambda: session.attend() or session.workspace.current is not first)
    finish(session.workspace.current)
    assert session.showing.ghosts(finish(started(session))) == [first]


@pytest.mark.parametrize("query", [REQUESTS["run"], f"{REQUESTS['scan']}&cold=inf&density=0.5", SEARCH])
def test_a_run_that_is_killed_before_its_first_checkpoint_can_be_started_again(query, restart):
    server = restart()
    session = opened(query.replace("sweeps=10", "sweeps=1000000"), visit(server).workspace)
    killed = started(session)
    killed.label = "young"
    server.look_after()
    session.runner.stop()

    session = opened("view=results", visit(restart()).workspace)
    page = Page(session)
    (entry,) = session.workspace.entries
    assert "Your last run was interrupted. It had saved nothing" in shown_text(page)
    assert not session.workspace.archive.damaged and "Continue" not in buttons(page)
    press(page, "Start again")
    session.runner.wait_for_start()
    assert labels(session) == ["young"] and entry.live and entry.request.is_same_as(killed.request)
    session.runner.stop()


def test_a_run_that_is_killed_just_after_continue_says_so(restart):
    server = restart()
    session = visit(server)
    entry = finish(started(session))
    server.look_after()
    session.runner.carry_on(entry)
    session.workspace.archive.save([entry], "", checkpoints=False)
    session.runner.stop()
    (entry,) = visit(restart()).workspace.entries
    assert entry.interrupted and entry.can_continue


def test_an_interrupted_search_offers_only_what_it_can_do(restart):
    server = restart()
    session = opened(SEARCH.replace("sweeps=10", "sweeps=1000000"), visit(server).workspace)
    killed = started(session)
    server.save_all()
    session.runner.stop()

    session = opened("view=results", visit(restart()).workspace)
    page = Page(session)
    assert "start it again" in shown_text(page) and "continue it" not in shown_text(page)
    press(page, "Start again")
    assert session.workspace.current.live and session.workspace.current.request == killed.request
    session.runner.stop()


@pytest.mark.slow
def test_the_page_opens_a_download_that_takes_hundreds_of_megabytes(result):
    large = few_variables(result)
    large = large.assign(padding=xr.DataArray(np.zeros(30 * 2**20, np.int8)))  # each number counts as eight bytes
    session = Session(QUICK)
    data = contents(keep(session, large, "large"), large, ".nc")
    view = make_view("results", session, lambda: None)
    view._open(data, "large.nc")
    wait_for(lambda: view.refresh() or not view._opening)
    assert labels(session) == ["large", "large"]
