"""Pictures of signed weights. Positive ones point up in the method's colour, and negative ones down in red."""

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker, NumeralTickFormatter, Range1d
from numpy import ndarray

from ..style.theme import INK, MUTED, TROUBLE
from .frames import Key, KeyEntry, framed, new_figure

STREAM_LENGTH = 50
_TALLEST = 1.8  # in units of the mean size of a weight


class WeightStream:
    """The latest weights, with the newest on the right."""

    def __init__(self) -> None:
        ranges = {"x_range": Range1d(0.3 - STREAM_LENGTH, 1), "y_range": Range1d(-_TALLEST, _TALLEST)}
        self.plot = plot = new_figure("Weights, one for each sweep", **ranges)
        plot.grid.visible = False
        plot.xaxis.update(ticker=FixedTicker(ticks=[-40, -20, 0]), major_label_overrides={0: "now"})
        plot.yaxis.update(ticker=FixedTicker(ticks=[-1, 0, 1]), major_label_overrides={-1: "−", 1: "+"})
        self._source = ColumnDataSource({"x": [], "up": [], "down": []})
        self._positive = plot.vbar("x", 0.75, "up", line_color=None, source=self._source)
        plot.vbar("x", 0.75, "down", fill_color=TROUBLE, line_color=None, source=self._source)
        self.panel = framed(plot)

    def show(self, weights: ndarray, colour: str) -> None:
        latest = (weights[-STREAM_LENGTH:] / (np.abs(weights).sum() / max(len(weights), 1) or 1)).round(3)
        self._positive.glyph.fill_color = colour
        up, down = np.maximum(latest, 0).tolist(), np.minimum(latest, 0).tolist()
        self._source.data = {"x": list(range(1 - len(latest), 1)), "up": up, "down": down}


class SignHistogram:
    """The weight of each sign at each energy, and the difference between the two."""

    def __init__(self) -> None:
        self.plot = plot = new_figure("Energies of the samples", x_range=Range1d(-1, 0), y_range=Range1d(-1, 1))
        plot.xaxis.axis_label, plot.yaxis.axis_label = "energy per site", "share of the weight"
        plot.yaxis.formatter = NumeralTickFormatter(format="0%")
        plot.xaxis.ticker.desired_num_ticks, plot.yaxis.ticker.desired_num_ticks = 3, 4
        self._source = source = ColumnDataSource({name: [] for name in ("left", "right", "up", "down", "net")})
        bars = {"left": "left", "right": "right", "bottom": 0, "line_color": "white", "source": source}
        self._positive = plot.quad(top="up", fill_alpha=0.55, **bars)
        plot.quad(top="down", fill_color=TROUBLE, fill_alpha=0.55, **bars)
        plot.quad(top="net", fill_color=INK, fill_alpha=0.8, **bars)
        plot.hspan([0], line_color=MUTED)
        self._key = Key()
        self.panel = framed(plot, key=self._key)

    def show(
        self, edges: ndarray, positive: ndarray, negative: ndarray, reach: tuple[float, float], colour: str
    ) -> None:
        """`reach` is the range of the vertical axis, which the methods share."""
        self._positive.glyph.fill_color = colour
        columns = edges[:-1], edges[1:], positive, -negative, positive - negative
        self._source.data = {name: c.round(5).tolist() for name, c in zip(self._source.data, columns, strict=True)}
        for axis, (start, end) in ((self.plot.x_range, edges[[0, -1]]), (self.plot.y_range, reach)):
            if (axis.reset_start, axis.reset_end) != (start, end):  # otherwise the user's zoom stays
                axis.update(start=start, end=end, reset_start=start, reset_end=end)
        keys = (("positive", f"{colour}8c"), ("negative", f"{TROUBLE}8c"), ("what is left of their sum", INK))
        self._key.show(KeyEntry(label, shade) for label, shade in keys)
