"""The server's time for one live update of each tab's charts, through HoloViews and with kept Bokeh models."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.document import Document

import aqmc_dash as aq
from aqmc_dash._figures.chart import Chart
from aqmc_dash._page.plots.pane import Plot

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.pages import figures_of, opened_on

UPDATES = 8
PAUSE = 0.5  # seconds between two updates
SMALL = {"nx": 4, "ny": 4, "density": 0.875, "warmup": 10, "time_limit": 60}
Updates = list[list[Chart]]


def collected(view_now: Callable[[], Any], is_ready: Callable[[], bool]) -> Updates:
    """The charts of a tab at each of its updates."""
    updates: Updates = []
    while len(updates) <= UPDATES:
        time.sleep(PAUSE)
        if is_ready():
            updates.append([figure for figure in figures_of(view_now()) if isinstance(figure, Chart)])
    return updates


def of_run(tab: str, simulation: aq.Simulation) -> Updates:
    updates = collected(lambda: opened_on(simulation.snapshot(), tab), lambda: simulation.progress().seconds > 2)
    simulation.stop()
    return updates


def of_own_samples(tab: str) -> Updates:
    view = opened_on(aq.Parameters(nx=4, ny=4, mu=-0.9, beta=4), tab)

    def redrawn() -> Any:
        view.draw()
        return view

    return collected(redrawn, lambda: True)


def milliseconds(updates: Updates, kept: bool) -> float:
    """Of processor time for each update after the first."""
    first, *later = updates
    plots = [Plot(kept) for _ in first]
    pn.Column(*(plot.panel for plot in plots)).server_doc(Document())
    for plot, chart in zip(plots, first, strict=True):
        plot.show(chart)
    began = time.thread_time()
    for charts in later:
        for plot, chart in zip(plots, charts, strict=True):
            plot.show(chart)
    return 1000 * (time.thread_time() - began) / len(later)


def report(tab: str, updates: Updates) -> None:
    slow = milliseconds(updates, kept=False)
    fast = milliseconds(updates, kept=True)
    print(f"| {tab} | {len(updates[0])} | {slow:.0f} ms | {fast:.0f} ms |", flush=True)


if __name__ == "__main__":
    aq.run(aq.Parameters(mu=0, sweeps=10), progress=False)  # compiles
    p = aq.Parameters(**SMALL, beta=3)
    print("| Tab | Charts | HoloViews | Kept |\n|---|---|---|---|")
    report("Live", of_run("live", aq.start(p)))
    report("Compare", of_run("compare", aq.start_scan(p, method=["dqmc", "aqmc"], beta=[2, 3, 4])))
    report("Optimise", of_run("optimise", aq.start(aq.Parameters(**SMALL, method="variational"))))
    report("Signs", of_own_samples("signs"))
    report("Schedule", of_own_samples("schedule"))
