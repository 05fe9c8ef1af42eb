"""`panel serve app.py` in a real browser."""

import re

import psutil
import pytest
from support import is_alive, wait_for, workers_of
from support.browser import CHROMIUM, Tab, chromium, dashboard_server, free_port

import aqmc_dash as aq

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="no Chromium is installed")
RING = "nx=4&ny=1&beta=2&warmup=10"
# Tornado logs this when a tab closes while an update is on its way.
LATE_WRITE = re.compile(r"^future: .*write_message(?s:.*?)^tornado.websocket.WebSocketClosedError$", re.MULTILINE)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    port, log = free_port(), tmp_path_factory.mktemp("server") / "log"
    with dashboard_server(port, log) as process:
        yield f"http://localhost:{port}/app", process, log


@pytest.fixture
def open_tab(browser, served):
    tabs = []

    def open_tab(query=""):
        tabs.append(Tab(browser, f"{served[0]}?{query}"))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.close()
        assert not tab.errors and not tab.outside
    assert "Traceback" not in LATE_WRITE.sub("", served[2].read_text())


def changes(tab):
    before = wait_for(lambda: (now := tab.readouts()) and "(" in now[1] and now)
    return wait_for(lambda: tab.readouts() != before)


def test_run_pause_resume_and_stop(open_tab):
    tab = open_tab("sweeps=")
    tab.press("Run")
    assert changes(tab)
    tab.press("Pause")
    tab.see("Paused after")
    tab.page.wait_for_timeout(1500)
    held = tab.readouts()
    tab.page.wait_for_timeout(1500)
    assert tab.readouts() == held
    tab.press("Resume")
    assert changes(tab)

    frame = tab.plot("Sign", "(({x, y}) => [x, y])(Bokeh.index.find_one(plot).el.getBoundingClientRect())")
    tab.page.mouse.move(frame[0] + 200, frame[1] + 100)
    tab.page.mouse.down()
    tab.page.mouse.move(frame[0] + 150, frame[1] + 120, steps=4)
    tab.page.mouse.up()
    zoom = tab.plot("Sign", "[plot.x_range.start, plot.x_range.end, plot.y_range.start]")
    assert changes(tab) and changes(tab)
    assert tab.plot("Sign", "[plot.x_range.start, plot.x_range.end, plot.y_range.start]") == zoom

    for name, text in (("Correlations", "In momentum space"), ("Schedule", "is valid"), ("Lattice", "4×4")):
        tab.press(name)
        tab.see(text)
    tab.press("Stop")
    tab.see("Stopped after")


def test_a_bad_value_is_explained_beside_its_control(open_tab):
    tab = open_tab("dtau=<b>x</b>")
    tab.see("dtau must be a number, not '<b>x</b>'")
    tab.type("Time step", "1/8")
    tab.type("Density n", "3")
    tab.see("density must be below 2")
    tab.type("Density n", "0.9")
    tab.see("cores")
    tab.page.wait_for_url("**dtau=1%2F8&density=0.9")


def test_a_click_that_ends_an_edit_redraws_the_plots(open_tab):
    tab = open_tab("view=schedule")
    for beta in (2, 3, 4):
        tab.page.get_by_label("Imaginary time").fill(str(beta))
        tab.press("Go to the valid shift")
        wait_for(lambda b=beta: tab.plot(f"Interaction along the time circle: {b}0 slices of Δτ = 0.1", "plot != null"))


def test_a_result_downloads_opens_again_and_keeps_its_label_as_text(open_tab, tmp_path):
    tab, label = open_tab(f"{RING}&sweeps=300&view=compare&values=1+2"), "<img src=x onerror=alert(1)> $$a$$"
    tab.press("Run")
    tab.see("Finished after")
    tab.see("Has the energy levelled off?")
    tab.press("Results")
    tab.page.locator(".entry-name input").fill(label)
    tab.page.keyboard.press("Enter")
    tab.page.wait_for_timeout(300)
    tab.press("Show")
    tab.see(label)
    for name, file in (("NetCDF", "saved.nc"), ("CSV", "saved.csv")):
        with tab.page.expect_download() as download:
            tab.press(name)
        download.value.save_as(tmp_path / file)
    assert aq.load(tmp_path / "saved.nc").energy.shape == (3, 2) and label in (tmp_path / "saved.csv").read_text()

    other = open_tab("view=results")
    other.see("Overlay against")
    assert other.page.locator(".entry-name").count() == 0  # the first tab's runs are its own
    (tmp_path / "large.nc").write_bytes(bytes(11 * 2**20))
    for file, text in (("large.nc", "upload limit"), ("saved.csv", "not a NetCDF"), ("saved.nc", "opened from a file")):
        other.page.locator("input[type=file]").last.set_input_files(tmp_path / file)
        other.see(text)
    assert other.page.locator(".entry-name input").input_value() == label


def test_closing_a_tab_frees_its_work_and_killing_the_server_leaves_no_process(open_tab, served):
    tab = open_tab(f"{RING}&sweeps=")
    tab.press("Run")
    assert changes(tab)
    tab.page.close()
    workers = workers_of(served[1].pid)
    assert workers and wait_for(lambda: sum(worker.cpu_percent(0.5) for worker in workers) == 0, 40)
    children = psutil.Process(served[1].pid).children(recursive=True)
    served[1].kill()
    assert wait_for(lambda: not any(map(is_alive, children)), 30)
