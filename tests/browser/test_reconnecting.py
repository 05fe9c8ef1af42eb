"""Reloads, cut connections, killed servers and several visitors, in a real browser."""

import contextlib
import io
import re
import time

import numpy as np
import psutil
import pytest
from support import is_alive, wait_for, workers_of
from support.browser import ONE_WORKER, Tab, free_port, server, until

import aqmc_dash as aq

pytestmark = pytest.mark.slow
ENDLESS = "nx=4&ny=1&beta=2&warmup=10&mu=0&chains=1&check_convergence=no&sweeps="
DISCONNECTED = "Disconnected from the server"
COMMAND = """
from aqmc_dash._cli import main
from aqmc_dash._page.state import archive
archive._SHORTEST_WAIT = archive._LONGEST_WAIT = 1  # between two checkpoints
main()
"""
SHOW = """
import sys
import aqmc_dash as aq
board = aq.Dashboard(aq.Parameters(nx=4, ny=1, mu=0, beta=2, sweeps=None, chains=1, check_convergence=False))
# Bokeh then ends the session of a closed page after 2 s, and not after half a minute.
lifetimes = {"unused_session_lifetime_milliseconds": 2000, "check_unused_sessions_milliseconds": 100}
board.show(port=int(sys.argv[1]), open=False, **lifetimes)
"""


def names(tab):
    return tab.page.locator(".entry-name input").evaluate_all("boxes => boxes.map(box => box.value)")


def rename(tab, label):
    tab.press("Results")
    tab.type("Name of the result", label)


def token_of(visitor):
    return until(lambda: [cookie["value"] for cookie in visitor.cookies() if cookie["name"] == "aqmc_visitor"])[0]


def are_idle(processes):
    before = [process.cpu_times() for process in processes]
    time.sleep(1)
    return before == [process.cpu_times() for process in processes]


def reconnects(tab):
    tab.page.get_by_text(DISCONNECTED).wait_for(state="detached")
    tab.button("Run").wait_for()
    tab.errors.clear()  # the browser logs each attempt that failed


def test_a_reload_and_a_cut_lose_nothing(dashboard, new_visitor, tmp_path):
    proxy = dashboard.proxy
    query = "beta=1&warmup=5&mu=0&chains=1&check_convergence=no&sweeps="
    tab = Tab(new_visitor(), f"http://127.0.0.1:{proxy.port}/app?{query}")
    ring = -np.roll(np.eye(34), 1, axis=0)  # too large for an address
    matrix = io.BytesIO()
    np.savetxt(matrix, ring + ring.T)
    tab.page.get_by_text("Your own model").click()
    chooser = tab.page.get_by_label(re.compile("File… for hopping", re.IGNORECASE)).last
    chooser.set_input_files({"name": "ring.txt", "mimeType": "text/plain", "buffer": matrix.getvalue()})
    tab.page.wait_for_url("**hopping=upload-*")
    tab.type("Interaction U", "3")
    tab.press("Live")
    tab.press("Run")
    tab.see("Measuring")
    address = tab.page.url

    tab.page.reload()
    tab.see("Measuring")
    until(lambda: tab.box("Hopping matrix").input_value() == "34 × 34 numbers", 20)
    for silently in (False, True):
        proxy.cut(silently)
        tab.page.get_by_text(DISCONNECTED).wait_for()
        proxy.mend()
        reconnects(tab)
        tab.see("Measuring")
    assert tab.page.url == address and tab.box("Interaction U").input_value() == "3"

    rename(tab, "Кольцо 環 β")
    tab.press("Show")
    tab.see("Кольцо 環 β")
    files = {button: tab.download(button, tmp_path) for button in ("NetCDF", "CSV", "HTML")}
    assert files["NetCDF"].name == "кольцо_環_β_unfinished.nc"
    result = aq.load(files["NetCDF"])
    assert result.attrs["label"] == "Кольцо 環 β" and "unfinished" in result.attrs["warnings"]
    np.testing.assert_array_equal(aq.parameters_of(result).hopping, ring + ring.T)
    for button in ("CSV", "HTML"):
        assert "Кольцо 環 β (unfinished)" in files[button].read_text(encoding="utf-8")
    tab.press("Stop")


def test_back_and_forward_follow_the_tabs_and_the_gallery_has_links(open_tab):
    tab = open_tab("view=results&U=6")
    for value in ("7", "8"):  # an edit is no step
        tab.type("Interaction U", value)
    tab.page.wait_for_url("**U=8")
    tab.press("Gallery")
    tab.type("Interaction U", "2")
    tab.page.wait_for_url("**view=gallery&U=2")
    tab.page.go_back()
    tab.see("Overlay against")
    until(lambda: tab.box("Interaction U").input_value() == "8")
    tab.page.go_forward()
    until(lambda: tab.box("Interaction U").input_value() == "2")
    tab.page.locator("a[href='?gallery=ring_ground']").click()
    tab.page.wait_for_url("**view=compare&gallery=ring_ground")
    tab.see("stored run")


def test_tabs_of_one_visitor_share_the_work_and_nobody_else_reaches_it(dashboard, new_visitor):
    url = dashboard.address
    owner = new_visitor()
    first = Tab(owner, f"{url}?{ENDLESS}", watchful=False)
    first.press("Run")
    first.see("Measuring")
    second = Tab(owner, f"{url}?view=results&U=7", watchful=False)
    second.see("Measuring")
    second.type("Name of the result", "mine")
    first.see("mine")
    assert first.box("Interaction U").input_value() == "4"
    second.press("Show")
    second.page.wait_for_url("**result=*")
    token = token_of(owner)
    shared_address = second.page.url
    assert token not in shared_address
    second.page.close()

    stranger = new_visitor()
    stranger.add_cookies([{"name": "aqmc_visitor", "value": f"../{token}", "url": url}])
    other = Tab(stranger, shared_address.replace("view=live", "view=results") + "&sweeps=5&warmup=1", watchful=False)
    other.see("Ready.")
    assert other.button("Stop").is_disabled() and "mine" not in until(lambda: names(other))
    other.press("Run")
    other.see("Finished after")
    assert token_of(stranger) != token and re.fullmatch("[0-9a-f]{64}", token_of(stranger))
    other.page.close()

    # Whoever knows the name of a Bokeh session can join it, so it must not be the owner's.
    named = Tab(owner, f"{url}?view=results&bokeh-session-id=known", watchful=False)
    named.see("Ready.")
    assert "mine" not in until(lambda: names(named)) and token_of(owner) == token
    named.page.close()

    first.press("Results")
    assert until(lambda: names(first)) == ["mine"]
    first.see("Measuring")
    first.page.close()
    workers = workers_of(dashboard.pid)
    assert workers and until(lambda: are_idle(workers))
    back = Tab(owner, url, watchful=False)
    back.page.wait_for_url("**view=results&nx=4*")
    back.see("Measuring")
    back.press("Stop")


def test_a_run_outlives_its_tab_and_is_continued_after_the_server_is_killed(new_visitor, tmp_path):
    port = free_port()
    (tmp_path / "command.py").write_text(COMMAND, encoding="utf-8")
    command = ["command", "serve", "--no-browser", "--workers", "1", "--port", port]
    visitor = new_visitor()

    def sweeps_saved():
        with contextlib.suppress(aq.FileError):  # it may be replaced at this moment
            return max((aq.load(file).sweeps_done.item() for file in tmp_path.glob("store/*/*.nc")), default=0)
        return 0

    with server(command, port, tmp_path / "log", folder=tmp_path) as process:
        tab = Tab(visitor, f"http://localhost:{port}/?{ENDLESS}", watchful=False)
        tab.press("Run")
        tab.see("Measuring")
        rename(tab, "long")
        tab.see(str(tmp_path / "store"))
        tab.page.close()
        saved = 0
        for _ in range(3):  # the first two checkpoints may hold only what was measured before the tab closed
            saved = wait_for(lambda before=saved: (now := sweeps_saved()) > before and now, pause=0.5)
        tab = Tab(visitor, f"http://localhost:{port}/")
        tab.see("Measuring")
        children = psutil.Process(process.pid).children(recursive=True)
    tab.page.get_by_text(DISCONNECTED).wait_for()
    assert until(lambda: not any(map(is_alive, children)), 30)

    with server(command, port, tmp_path / "log", folder=tmp_path):
        reconnects(tab)
        tab.see("Your last run was interrupted")
        assert names(tab) == ["long"]
        tab.press("Continue")
        tab.see("Measuring")
        tab.press("Stop")
        tab.see("Stopped after")
        assert wait_for(lambda: sweeps_saved() > saved, pause=0.5)
    assert len(list(tmp_path.glob("store/*/*.json"))) == 2  # the address, and the one result


def test_a_dashboard_shown_from_python_survives_a_reload(new_visitor, tmp_path):
    port = free_port()
    (tmp_path / "shown.py").write_text(SHOW, encoding="utf-8")
    with server(["shown", port], port, tmp_path / "log", folder=tmp_path, **ONE_WORKER):
        tab = Tab(new_visitor(), f"http://localhost:{port}/", watchful=False)
        tab.press("Run")
        tab.see("Measuring")
        tab.page.reload()
        tab.see("Measuring")
        first = until(tab.readouts)
        assert until(lambda: tab.readouts() != first)
        tab.see("Measuring")


def test_a_double_click_removes_one_result_and_undo_brings_it_back(open_tab):
    tab = open_tab("gallery=ring_ground", watchful=False)
    tab.see("stored run")
    tab.step_to("gallery=ring_thermal&view=results")
    both = until(lambda: len(now := names(tab)) == 2 and now)
    box = tab.button("Remove").bounding_box()
    tab.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    for count in (1, 2):  # the second half falls on the line that has moved up
        tab.page.mouse.down(click_count=count)
        tab.page.mouse.up(click_count=count)
        until(lambda: names(tab) == both[1:], 20)
    tab.see(f"You removed “{both[0]}”")
    tab.press("Undo")
    until(lambda: names(tab) == both, 20)
    tab.button("Undo").wait_for(state="hidden")
