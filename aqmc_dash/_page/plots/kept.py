"""A chart in Bokeh models that are made once, for the figures whose updates are too slow through HoloViews.

`benchmarks/drawing.py` measures both ways for every tab.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from bokeh import models
from numpy import ndarray

from ..._figures.chart import (
    Bars,
    Chart,
    Extent,
    Picture,
    Series,
    dashed_levels,
    frame_of,
    log_ticks,
    points_of,
    tips_of,
)
from ..._figures.look import INK
from ..._figures.screen import Shape, for_bokeh, style_bokeh
from .drawing import Drawing
from .key import DASHES

Rows = dict[str, list[tuple[Any, ...]]]
Setting = tuple[Any, str]  # a Bokeh model, and the name of one of its properties
_COLUMNS = {
    "picture": ("image", "left", "bottom", "width", "height"),
    "boxes": ("left", "right", "bottom", "top", "colour", "alpha"),
    "bands": ("xs", "ys", "colour"),
    "levels": ("y", "colour", "dash"),
    "lines": ("xs", "ys", "colour", "dash", "width"),
    "bars": ("x0", "y0", "x1", "y1", "colour"),
    "marks": ("x", "y", "colour", "fill", "marker", "tip"),
}
# Bokeh can paint between learning the number of lines and receiving them, which fails if that number grew.
# So blank rows round it up to a multiple of this.
_LINES_AT_ONCE = 16
_BLANK_ROWS: dict[str, tuple[Any, ...]] = {"bands": ([], [], INK), "lines": ([], [], INK, "solid", 1)}
_NOWHERE = Extent(1, 0.1, 2, 1)  # the frame of an empty chart, which suits a log axis too
_LEFT_BORDER = 44  # pixels, which hold most axes, so that frames below one another line up
_SHORT_NUMBER = """
const size = Math.abs(tick)
const [unit, letter] = size >= 1e6 ? [1e6, "M"] : size >= 1e3 ? [1e3, "k"] : [1, ""]
const text = size && size < 0.001 ? tick.toExponential() : tick / unit + letter
return text.replace("-", "−")
"""


class _Axis:
    """An update makes no model, since Bokeh would then walk through all those of the page."""

    def __init__(self, log: bool, whole: bool, named: bool) -> None:
        self._log = log
        self.model = models.LogAxis() if log else models.LinearAxis()
        self.model.major_label_policy = models.NoOverlap()
        if named or log:
            self.model.ticker = models.FixedTicker()
        else:
            self.model.ticker = models.BasicTicker(min_interval=1 if whole else 0, desired_num_ticks=5)
        if whole or log:
            self.model.formatter = models.CustomJSTickFormatter(code=_SHORT_NUMBER)
        self.grid = models.Grid(axis=self.model)
        self.scale = models.LogScale() if log else models.LinearScale()

    @property
    def changing(self) -> list[Setting]:
        ticks = [(self.model.ticker, "ticks")] if isinstance(self.model.ticker, models.FixedTicker) else []
        labels = [(self.model, "major_label_overrides"), (self.model, "major_label_text_alpha")]
        return [*ticks, *labels, (self.grid, "grid_line_alpha")]

    def show(self, label: str, low: float, high: float, names: Mapping[float, str] | None) -> None:
        self.model.axis_label = for_bokeh(label)
        if names is not None:
            self.model.ticker.ticks = list(names)
            self.model.major_label_overrides = {place: for_bokeh(name) for place, name in names.items()}
        elif self._log:
            self.model.ticker.ticks = log_ticks(low, high)


def kept_form(chart: Chart, extent: Extent | None) -> Hashable:
    """What an update cannot change."""
    across = chart.log_x, chart.whole_x, chart.x_names is None
    upwards = chart.log_y, chart.whole_y, chart.y_names is None
    return across, upwards, chart.x_label, chart.y_label, extent is None, chart.bare and extent


class KeptChart(Drawing):
    def __init__(self, chart: Chart) -> None:
        self._form = kept_form(chart, frame_of(chart))
        self._is_bare = chart.bare
        self._x = _Axis(chart.log_x, chart.whole_x, named=chart.x_names is not None)
        self._y = _Axis(chart.log_y, chart.whole_y, named=chart.y_names is not None)
        self._y.grid.dimension = 1
        self._sent = dict.fromkeys(_COLUMNS, "")
        self._sources = {name: models.ColumnDataSource(name=name, syncable=False) for name in _COLUMNS}
        self._colours = models.LinearColorMapper(palette=[INK], nan_color=(0, 0, 0, 0))
        plot = models.Plot(x_scale=self._x.scale, y_scale=self._y.scale, title=models.Title())
        if not chart.bare:
            plot.update(below=[self._x.model], left=[self._y.model], center=[self._x.grid, self._y.grid])
            plot.min_border_left = _LEFT_BORDER
        self._add_glyphs(plot)
        style_bokeh(plot)
        super().__init__(plot)
        self.update(chart)
        self.frame()
        if chart.bare:
            Shape(self.extent.aspect, has_axes=False, keys=0).fit_into_container(plot)

    def _add_glyphs(self, plot: Any) -> None:
        glyphs = {
            "picture": models.Image(x="left", y="bottom", dw="width", dh="height", color_mapper=self._colours),
            "boxes": models.Quad(fill_color="colour", fill_alpha="alpha", line_color=None),
            "bands": models.Patches(fill_color="colour", fill_alpha=0.18, line_color=None),
            "levels": models.HSpan(line_color="colour", line_dash={"field": "dash"}),
            "lines": models.MultiLine(line_color="colour", line_dash={"field": "dash"}, line_width="width"),
            "bars": models.Segment(line_color="colour", line_width=1.5),
            "marks": models.Scatter(marker="marker", size=8, line_color="colour", fill_color="fill", line_width=1.5),
        }
        renderers = {
            name: models.GlyphRenderer(data_source=self._sources[name], glyph=glyph, name=name)
            for name, glyph in glyphs.items()
        }
        plot.renderers = list(renderers.values())
        hover = models.HoverTool(renderers=[renderers["marks"]], tooltips="@tip", visible=False)
        plot.add_tools(models.PanTool(), models.BoxZoomTool(), models.WheelZoomTool(), models.ResetTool(), hover)

    @property
    def changing(self) -> list[Setting]:
        """All that `update` and `frame` set. With its values, a browser turns this plot into any other of its form."""
        plot = self.plot
        ends = "start", "end", "reset_start", "reset_end"
        return [
            (plot.title, "text"),
            *(() if self._is_bare else (*self._x.changing, *self._y.changing)),
            *((axis_range, end) for axis_range in (plot.x_range, plot.y_range) for end in ends),
            *((self._colours, name) for name in ("palette", "low", "high")),
            *((source, "data") for source in self._sources.values()),
        ]

    def update(self, chart: Chart) -> bool:
        extent = frame_of(chart)
        if kept_form(chart, extent) != self._form:
            return False
        self.describe(chart, is_empty=extent is None)
        self.plot.title.text = chart.title
        rows: Rows = defaultdict(list)
        self._fit_axes(chart, extent)
        if extent:
            rows["levels"] = [(level.y, level.colour, DASHES[dash]) for level, dash in dashed_levels(chart)]
            for bars in chart.bars:
                _add_bars(rows, bars)
            for series in chart.series:
                _add_series(rows, series, chart)
        if chart.picture:
            self._add_picture(rows, chart.picture)
        for name in _COLUMNS:
            self._send(name, rows[name])
        return True

    def _fit_axes(self, chart: Chart, extent: Extent | None) -> None:
        left, bottom, right, top = self.extent = extent or _NOWHERE
        self._x.show(chart.x_label, left, right, chart.x_names)
        self._y.show(chart.y_label, bottom, top, chart.y_names)
        for axis in (self._x, self._y):
            axis.model.major_label_text_alpha = 1 if extent else 0
            axis.grid.grid_line_alpha = 1 if extent and not chart.picture else 0

    def _add_picture(self, rows: Rows, picture: Picture) -> None:
        left, bottom, right, top = picture.bounds
        low, high = picture.clim
        self._colours.update(palette=list(picture.palette), low=low, high=high)
        rows["picture"].append((np.ascontiguousarray(picture.values), left, bottom, right - left, top - bottom))

    def _send(self, name: str, rows: list[tuple[Any, ...]]) -> None:
        """Only what has changed goes to the browser."""
        if name in _BLANK_ROWS:
            rows = rows + [_BLANK_ROWS[name]] * (_LINES_AT_ONCE - len(rows) % _LINES_AT_ONCE)
        digest = repr([[cell.tobytes() if isinstance(cell, ndarray) else cell for cell in row] for row in rows])
        if digest != self._sent[name]:
            self._sent[name] = digest
            columns = enumerate(_COLUMNS[name])
            self._sources[name].data = {column: [row[index] for row in rows] for index, column in columns}


def _add_bars(rows: Rows, bars: Bars) -> None:
    edges = np.broadcast_arrays(np.atleast_1d(bars.left), bars.right, bars.bottom, bars.top)
    for left, right, bottom, top in np.transpose(edges).round(6).tolist():
        if top != bottom:
            rows["boxes"].append((left, right, bottom, top, bars.colour, bars.alpha))


def _add_series(rows: Rows, series: Series, chart: Chart) -> None:
    points = points_of(series, chart)
    colour = series.colour
    if not points.kept.size:
        return
    if series.dash:
        rows["lines"].append((points.x, points.y, colour, DASHES.get(series.dash, "solid"), series.width))
    if not series.marker:
        if (points.high > points.low).any():
            rows["bands"].append((np.r_[points.x, points.x[::-1]], np.r_[points.low, points.high[::-1]], colour))
        return
    warned = np.broadcast_to(series.warned, len(series.x))
    columns = (column.tolist() for column in points)
    for tip, index, x, y, low, high, x_error in zip(tips_of(series, points), *columns, strict=True):
        rows["marks"].append((x, y, colour, "white" if warned[index] else colour, series.marker, tip))
        if high > low:
            rows["bars"].append((x, low, x, high, colour))
        if x_error:
            rows["bars"].append((x - x_error, y, x + x_error, y, colour))
