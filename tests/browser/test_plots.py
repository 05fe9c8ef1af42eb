"""The plots of the page: their axes, the user's zoom, their shapes and their tooltips."""

import random

import numpy as np
import pytest
from bokeh import events
from support import wait_for

from aqmc_dash._figures.chart import Axes, Chart, Series
from aqmc_dash._figures.maps import colour_scale, grid_map
from aqmc_dash._page.plots.pane import Plot

RANGES = "[plot.x_range.start, plot.x_range.end, plot.y_range.start, plot.y_range.end]"


def random_figure(chance):
    size = chance.choice([2, 3])
    values = [10 ** chance.uniform(-3, 3) for _ in range(size)]
    label = chance.choice(["density", "spin"])
    if chance.random() < 0.3:
        cells = np.outer(values, values)
        return grid_map(range(size), range(size), cells, Axes("Map", "x", "y"), colour_scale(cells, label=label))
    series = [Series(np.cumsum(values), values, None, chance.choice(["#aa0000", "#0000aa"]), marker="circle")]
    return Chart(series * chance.randint(0, 2), (), "Curves", "x", label, log_y=chance.random() < 0.3)


def drawn(pane):
    (plot,) = pane._canvas.object.children
    ranges = [(one.start, one.end, one.reset_start, one.reset_end) for one in (plot.x_range, plot.y_range)]
    bars = [(bar.title, bar.color_mapper.low, bar.color_mapper.high) for bar in plot.right if hasattr(bar, "title")]
    marks = [(str(getattr(one.glyph, "line_color", "")), repr(dict(one.data_source.data))) for one in plot.renderers]
    return ranges, [(type(axis), axis.axis_label) for axis in plot.axis], bars, marks


@pytest.mark.parametrize("kept", [False, True])
def test_a_plot_draws_a_figure_alike_whatever_it_drew_before(kept):
    chance = random.Random(1)
    used = Plot(kept)
    for _ in range(25):
        figure = random_figure(chance)
        used.show(figure, subject=chance.random() < 0.2)
        fresh = Plot(kept)
        fresh.show(figure)
        assert drawn(used) == drawn(fresh)


def test_a_figure_of_another_form_waits_for_the_end_of_a_drag():
    line = Series([1, 2], [1, 2], None, "#aa0000", marker="circle")
    pane = Plot()
    pane.show(Chart([line], (), "Curves", "x", "y"))
    (held,) = pane._canvas.object.children
    held._trigger_event(events.PanStart(held))
    pane.show(Chart([line, line], (), "Curves", "x", "y"))
    assert pane._canvas.object.children == [held]
    held._trigger_event(events.PanEnd(held))
    assert len(drawn(pane)[-1]) > len(held.renderers)


def frame_of(tab, title):
    """The left edge, the top, the width and the height of a plot's frame, in the window."""
    box = "(view => (({x, y}, {left, top, width, height}) => [x + left, y + top, width, height])"
    box += "(view.el.getBoundingClientRect(), view.frame.bbox))(Bokeh.index.find_one(plot))"
    return tab.plot(title, box)


@pytest.mark.slow
def test_a_zoom_stays_with_its_result_until_it_is_reset(open_tab):
    tab = open_tab("view=correlations&nx=4&ny=1&beta=2&warmup=10&sweeps=&method=dqmc")
    tab.press("Run")
    tab.see("4×1, U = 4")
    wait_for(lambda: len(tab.figures()) == 4)
    tab.check()
    left, top, width, height = frame_of(tab, "Spin (z)")
    tab.page.mouse.move(left + width / 2, top + height / 2)
    tab.page.mouse.down()
    tab.page.mouse.move(left + 5, top + height / 2, steps=4)
    tab.page.mouse.up()
    tab.page.wait_for_timeout(2500)  # longer than the wait between two snapshots
    zoom = tab.plot("Spin (z)", RANGES)
    assert zoom[0] > 0.5
    tab.press("Live")
    wait_for(lambda: "Sign" in tab.figures())
    tab.press("Correlations")
    wait_for(lambda: tab.plot("Spin (z)", f"plot && {RANGES}") == pytest.approx(zoom), 20)

    tab.check()
    tab.page.mouse.move(left + width / 2, top + height / 2)
    tab.page.get_by_title("Reset").first.click()
    tab.page.wait_for_timeout(2500)
    assert tab.plot("Spin (z)", "plot.x_range.start") < 0
    tab.press("Stop")


@pytest.mark.slow
def test_a_map_has_square_cells_and_names_the_peak_under_the_pointer(open_tab):
    tab = open_tab("view=correlations")
    wait_for(lambda: len(tab.figures()) == 4)
    tab.check()
    left, top, width, height = frame_of(tab, "Spin structure factor")
    assert width / height == pytest.approx(8 / 4, rel=0.02)
    tab.page.mouse.move(left + width - 8, top + 8, steps=2)  # no toolbar may lie over this corner
    tooltip = tab.page.locator(".bk-tooltip-content").filter(visible=True)
    assert "".join(tooltip.inner_text().split()).startswith("qx/π:1qy/π:1")
