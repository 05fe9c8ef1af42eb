"""How long the page makes a user wait, and what it costs the run. Needs Chromium, and PYTHONPATH=tests."""

import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil
from support import wait_for
from support.browser import Tab as WatchfulTab
from support.browser import chromium, dashboard_server, free_port

import aqmc_dash as aq

STEADY = {"nx": 8, "ny": 8, "mu": -0.4, "warmup": 10, "chains": 2}
# The page times itself, because asking it from outside would take the time that it needs.
WATCH = """(source => {
    window.changes = []
    source.properties.data.change.connect(() => changes.push(performance.now()))
})(plot.renderers.find(one => one.name == "lines").data_source)"""
SHOWN_AFTER_KEY = """slider => new Promise(resolve => {
    const began = performance.now(), documents = Bokeh.documents.flatMap(one => [...one.all_models])
    const caption = documents.find(model => model.css_classes?.includes("caption")), before = caption.text
    slider.stepUp()
    slider.dispatchEvent(new Event("input"))
    const look = () => caption.text != before ? resolve(performance.now() - began) : setTimeout(look, 20)
    look()
})"""


class Tab(WatchfulTab):
    """It does not check what is drawn, which would take the time that is being measured."""

    def __init__(self, browser: Any, url: str) -> None:
        super().__init__(browser, url, watchful=False)


def report(label: str, figure: str) -> None:
    print(f"| {label} | {figure} |", flush=True)


def timed(label: str, work: Callable[[], object]) -> None:
    began = time.perf_counter()
    work()
    report(label, f"{time.perf_counter() - began:.1f} s")


def run_until_estimate(tab: Tab) -> None:
    tab.press("Run")
    wait_for(lambda: not tab.page.get_by_text("stored example").filter(visible=True).count(), pause=0.2)


def demo(browser: Any, url: str) -> None:
    tabs = []
    timed("The stored comparison is up", lambda: tabs.append(Tab(browser, url)) or tabs[0].see("times smaller"))
    tab = tabs[0]
    tab.page.wait_for_timeout(2000)  # nobody finds the button sooner
    tab.press("Compute it live")
    began = time.perf_counter()
    unsettled = 0.0
    while not tab.page.get_by_text("The evidence is in").count():
        tab.page.wait_for_timeout(2000)
        verdict = tab.page.locator(".verdict b").inner_text()
        if "β = 10" not in verdict:
            unsettled = time.perf_counter() - began
    report("The demo: its verdict at β = 10 stands from", f"{unsettled + 2:.0f} s ({verdict})")
    with tab.page.expect_download() as download:
        tab.press("NetCDF")
    attrs = aq.load(download.value.path()).attrs
    report("The demo: tuning, of the whole", f"{attrs['tuning_seconds']:.0f} s of {attrs['seconds']:.0f} s")
    tab.page.close()


def playing(browser: Any, url: str) -> None:
    tab = Tab(browser, f"{url}?follow=yes&sweeps=")
    tab.see("Ready.")
    tab.page.wait_for_timeout(2000)
    timed("From Run to the first estimate, on 4×4", lambda: run_until_estimate(tab))
    tab.plot("Energy per site", WATCH)
    time.sleep(6)
    report("Plot updates, in the first 6 s", f"{tab.page.evaluate('changes.length') / 6:.1f} per second")
    waits = []
    for _ in range(5):
        waits.append(tab.page.get_by_role("slider", name="Interaction U").evaluate(SHOWN_AFTER_KEY) / 1000)
        time.sleep(1.5)
    report("From moving a slider to the new estimate", f"{min(waits):.1f} to {max(waits):.1f} s")
    timed("From Stop to its answer", lambda: tab.press("Stop") or tab.see("Stopped after"))
    tab.page.close()


def seconds_in(text: str) -> int:
    number, unit = re.findall(r"(\d+)\s(s|min)\b", text)[0]
    return int(number) * (60 if unit == "min" else 1)


def forecasts(browser: Any, url: str) -> None:
    ratios = []
    for query in ("sweeps=3000", "nx=8&boundary_x=open&sweeps=1000&warmup=50", "lattice=kagome&mu=0&sweeps=400"):
        tab = Tab(browser, f"{url}?{query}")
        tab.see("Ready.")
        forecast = seconds_in(tab.page.get_by_text(re.compile("about .* cores")).inner_text())
        tab.press("Run")
        time.sleep(forecast / 2)
        ratios.append(seconds_in(tab.page.get_by_text("Finished after").inner_text()) / forecast)
        tab.page.close()
    report("Time taken over time forecast, for three lattices", f"{min(ratios):.2f} to {max(ratios):.2f}")


def cost_of_watching(browser: Any, url: str, server: psutil.Process, seconds: int = 20) -> None:
    tab = Tab(browser, f"{url}?time_limit={seconds}&" + "&".join(f"{key}={value}" for key, value in STEADY.items()))
    tab.see("Ready.")
    tab.page.wait_for_timeout(2000)
    tab.press("Run")
    server.cpu_percent()
    time.sleep(seconds)
    report("Share of the cores that the server takes", f"{server.cpu_percent() / 100 / psutil.cpu_count():.0%}")
    tab.see("Finished after")
    watched = int(tab.page.get_by_role("row", name="Sweeps measured").inner_text().split()[-1].replace(",", ""))
    tab.page.close()
    aq.run(aq.Parameters(**STEADY, sweeps=20), progress=False)
    alone = aq.run(aq.Parameters(**STEADY, time_limit=seconds), progress=False).sweeps_done.sum().item()
    report("Sweeps lost to the server and the browser together", f"{1 - watched / alone:.0%}")


def compiling(browser: Any, folder: Path) -> None:
    port = free_port()
    with dashboard_server(port, folder / "log", NUMBA_CACHE_DIR=str(folder / "empty")):
        tab = Tab(browser, f"http://localhost:{port}/app?view=live")
        tab.see("Ready.")
        timed("From Run to the first estimate, compiling first", lambda: run_until_estimate(tab))
        tab.page.close()


if __name__ == "__main__":
    aq.run(aq.Parameters(mu=0, sweeps=10), progress=False)  # compiles
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder, port = Path(name), free_port()
        with dashboard_server(port, folder / "log") as process:
            url = f"http://localhost:{port}/app"
            demo(browser, url)
            playing(browser, url)
            forecasts(browser, url)
            cost_of_watching(browser, url, psutil.Process(process.pid))
        compiling(browser, folder)
