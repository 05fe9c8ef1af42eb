"""How long the page makes a user wait, and what it costs the run. Needs Chromium, and PYTHONPATH=tests."""

import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from support import wait_for
from support.browser import Tab, chromium, dashboard_server, free_port

import aqmc_dash as aq

STEADY = {"nx": 8, "ny": 8, "mu": -0.4, "warmup": 10, "chains": 2}
WATCH_TRACE = """(source => {
    window.seen = new Set()
    source.properties.data.change.connect(() => seen.add(Math.max(...source.data.x)))
})(plot.renderers.at(5).data_source)"""


def timed(label: str, work: Callable[[], object]) -> None:
    began = time.perf_counter()
    work()
    print(f"{label:58}{time.perf_counter() - began:6.1f} s", flush=True)


def run_until_estimate(tab: Tab) -> None:
    tab.press("Run")
    wait_for(lambda: any("(" in text for text in tab.readouts()), pause=0.2)  # asking more often slows the page


def first_run(browser: Any, url: str) -> None:
    tabs = []
    timed("Page up, at the server's first visit", lambda: tabs.append(Tab(browser, url)) or tabs[0].see("Ready."))
    tab = tabs[0]
    tab.page.wait_for_timeout(2000)  # nobody finds the button sooner
    timed("From Run to the first estimate", lambda: run_until_estimate(tab))
    tab.see("Measuring")
    tab.plot("Energy per site", WATCH_TRACE)  # asking from outside would take the time that the page needs
    time.sleep(8)
    print(f"{'Plot updates per second':58}{tab.page.evaluate('seen.size') / 8:6.1f}")
    timed("From Stop to its answer", lambda: tab.press("Stop") or tab.see("Stopped after"))
    tab.page.close()


def number(text: str) -> tuple[float, float]:
    """0.123(4) as value and error."""
    found = re.match(r"(\d+)\.(\d+)\((\d+)\)", text)
    return (float(f"{found[1]}.{found[2]}"), int(found[3]) / 10 ** len(found[2])) if found else (np.nan, np.nan)


def demo(browser: Any, url: str) -> None:
    tab = Tab(browser, url)
    tab.see("Ready.")
    tab.page.wait_for_timeout(2000)
    began = time.perf_counter()
    tab.press("Demo: DQMC against AQMC")

    def rows() -> list[list[str]]:
        tab.page.wait_for_timeout(400)
        texts = tab.page.locator(".points tr").all_inner_texts()[1:]
        return [text.split("\t") for text in texts if "\t" in text]  # a row that is being replaced has no cells

    def all_drawn() -> bool:
        return len(now := rows()) == 12 and all(re.match(r"\d|lost", row[2]) for row in now)

    def apart() -> bool:
        if len(last := [row for row in rows() if row[1] == "8"][:2]) < 2:
            return False
        (dqmc, dqmc_error), (aqmc, aqmc_error) = (number(row[2]) for row in last)
        return not any(row[-1].strip() for row in last) and aqmc - dqmc > 5 * np.hypot(dqmc_error, aqmc_error)

    for label, condition in (("Demo: every point drawn", all_drawn), ("Demo: tuned, and 5 sigma apart", apart)):
        wait_for(condition)
        print(f"{label:58}{time.perf_counter() - began:6.1f} s", flush=True)
    tab.press("Stop")
    tab.page.close()


def cost_of_watching(browser: Any, url: str, server: psutil.Process, seconds: int = 20) -> None:
    tab = Tab(browser, f"{url}?time_limit={seconds}&" + "&".join(f"{key}={value}" for key, value in STEADY.items()))
    tab.see("Ready.")
    tab.press("Run")
    server.cpu_percent()
    time.sleep(seconds)
    print(f"{'Share of the cores that the server takes':58}{server.cpu_percent() / 100 / psutil.cpu_count():6.0%}")
    tab.see("Finished after")
    watched = int(tab.page.get_by_role("row", name="Sweeps measured").inner_text().split()[-1].replace(",", ""))
    tab.page.close()
    aq.run(aq.Parameters(**STEADY, sweeps=20), progress=False)
    alone = aq.run(aq.Parameters(**STEADY, time_limit=seconds), progress=False).sweeps_done.sum().item()
    print(f"{'Sweeps lost to the page, with the browser on these cores':58}{1 - watched / alone:6.0%}")


def compiling(browser: Any, folder: Path) -> None:
    port = free_port()
    with dashboard_server(port, folder / "log", NUMBA_CACHE_DIR=str(folder / "empty")):
        tab = Tab(browser, f"http://localhost:{port}/app")
        tab.see("Ready.")
        timed("From Run to the first estimate, compiling first", lambda: run_until_estimate(tab))
        tab.page.close()


if __name__ == "__main__":
    aq.run(aq.Parameters(mu=0, sweeps=10), progress=False)  # compiles
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder, port = Path(name), free_port()
        with dashboard_server(port, folder / "log") as process:
            url = f"http://localhost:{port}/app"
            first_run(browser, url)
            demo(browser, url)
            cost_of_watching(browser, url, psutil.Process(process.pid))
        compiling(browser, folder)
