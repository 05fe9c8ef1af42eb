"""The card of a plot draws a figure whatever it drew before, and does not end a drag."""

import random

import numpy as np
import pytest
from bokeh import events

from aqmc_dash._figures.chart import Axes, Chart, Series
from aqmc_dash._figures.maps import colour_scale, grid_map
from aqmc_dash._page.plots.pane import Plot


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
