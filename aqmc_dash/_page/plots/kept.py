"""A chart in Bokeh models that are made once, for the figures whose updates are too slow through HoloViews.

`benchmarks/drawing.py` measures both ways for every tab.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from bokeh import models
from numpy import ndarray

from ..._figures.chart import Bars, Chart, Extent, Picture, Series, captions_of, extent_of, log_ticks, points_of
from ..._figures.look import FONT, INK
from ..._figures.screen import for_bokeh, style_bokeh
from .drawing import Drawing

Rows = dict[str, list[tuple[Any, ...]]]
_COLUMNS = {
    "picture": ("image", "left", "bottom", "width", "height"),
    "boxes": ("left", "right", "bottom", "top", "colour", "alpha"),
    "bands": ("xs", "ys", "colour"),
    "levels": ("x", "y", "colour", "text", "align", "baseline", "offset"),
    "lines": ("xs", "ys", "colour", "dash", "width"),
    "bars": ("x0", "y0", "x1", "y1", "colour"),
    "marks": ("x", "y", "colour", "fill", "marker", "tip"),
    "extent": ("x", "y"),  # two invisible corners, which the axes are fitted to
}
# Bokeh can paint between learning the number of lines and receiving them, which fails if that number grew.
# So blank rows round it up to a multiple of this.
_LINES_AT_ONCE = 16
_BLANK_ROWS: dict[str, tuple[Any, ...]] = {"bands": ([], [], INK), "lines": ([], [], INK, "solid", 1)}
_NOWHERE = Extent(1, 0.1, 2, 1)  # Bokeh complains of a range without data
_LEFT_BORDER = 44  # pixels, which hold most axes, so that frames below one another line up
_X_PADDING = 0.08
_Y_PADDING = 0.18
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
        self.range = models.DataRange1d()
        self.scale = models.LogScale() if log else models.LinearScale()

    def show(self, label: str, low: float, high: float, names: Mapping[float, str] | None) -> None:
        self.model.axis_label = for_bokeh(label)
        if names is not None:
            self.model.ticker.ticks = list(names)
            self.model.major_label_overrides = {place: for_bokeh(name) for place, name in names.items()}
        elif self._log:
            self.model.ticker.ticks = log_ticks(low, high)


def _form_of(chart: Chart) -> Hashable:
    """What an update cannot change."""
    across = chart.log_x, chart.whole_x, chart.x_names is None
    upwards = chart.log_y, chart.whole_y, chart.y_names is None
    return across, upwards, chart.bare


class KeptChart(Drawing):
    def __init__(self, chart: Chart) -> None:
        self._form = _form_of(chart)
        self._x = _Axis(chart.log_x, chart.whole_x, named=chart.x_names is not None)
        self._y = _Axis(chart.log_y, chart.whole_y, named=chart.y_names is not None)
        self._y.grid.dimension = 1
        self._sent = dict.fromkeys(_COLUMNS, "")
        self._sources = {name: models.ColumnDataSource(name=name) for name in _COLUMNS}
        self._colours = models.LinearColorMapper(palette=[INK], nan_color=(0, 0, 0, 0))
        plot = models.Plot(x_range=self._x.range, y_range=self._y.range, x_scale=self._x.scale, y_scale=self._y.scale)
        plot.update(title=models.Title(), match_aspect=chart.bare)
        if not chart.bare:
            plot.update(below=[self._x.model], left=[self._y.model], center=[self._x.grid, self._y.grid])
            plot.min_border_left = _LEFT_BORDER
        self._add_glyphs(plot)
        style_bokeh(plot)
        super().__init__(plot)
        self.update(chart)

    def _add_glyphs(self, plot: Any) -> None:
        glyphs = {
            "picture": models.Image(x="left", y="bottom", dw="width", dh="height", color_mapper=self._colours),
            "boxes": models.Quad(fill_color="colour", fill_alpha="alpha", line_color=None),
            "bands": models.Patches(fill_color="colour", fill_alpha=0.18, line_color=None),
            "levels": models.HSpan(line_color="colour", line_dash="dashed"),
            "lines": models.MultiLine(line_color="colour", line_dash={"field": "dash"}, line_width="width"),
            "bars": models.Segment(line_color="colour", line_width=1.5),
            "marks": models.Scatter(marker="marker", size=8, line_color="colour", fill_color="fill", line_width=1.5),
            "extent": models.Scatter(line_alpha=0, fill_alpha=0),
        }
        renderers = {
            name: models.GlyphRenderer(data_source=self._sources[name], glyph=glyph, name=name)
            for name, glyph in glyphs.items()
        }
        plot.renderers = list(renderers.values())
        self._x.range.renderers = self._y.range.renderers = [renderers["extent"]]
        captions = models.LabelSet(source=self._sources["levels"], x="x", y="y", y_offset="offset")
        captions.update(text_color="colour", text_baseline={"field": "baseline"}, level="annotation")
        captions.update(text_font={"value": FONT}, text_font_size="11px", text_align={"field": "align"})
        plot.add_layout(captions)
        hover = models.HoverTool(renderers=[renderers["marks"]], tooltips="@tip", visible=False)
        plot.add_tools(models.PanTool(), models.BoxZoomTool(), models.WheelZoomTool(), models.ResetTool(), hover)

    def update(self, chart: Chart) -> bool:
        if _form_of(chart) != self._form:
            return False
        extent = extent_of(chart)
        self.describe(chart, is_empty=extent is None)
        self.plot.title.text = chart.title
        rows: Rows = defaultdict(list)
        self._fit_axes(rows, chart, extent)
        if extent:
            _add_levels(rows, chart, extent)
            for bars in chart.bars:
                _add_bars(rows, bars)
            for series in chart.series:
                _add_series(rows, series, chart)
        if chart.picture:
            self._add_picture(rows, chart.picture)
        for name in _COLUMNS:
            self._send(name, rows[name])
        return True

    def _fit_axes(self, rows: Rows, chart: Chart, extent: Extent | None) -> None:
        data = extent or _NOWHERE
        left, right = chart.x_range or (data.left, data.right)
        bottom, top = chart.y_range or (data.bottom, data.top)
        rows["extent"] = [(left, bottom), (right, top)]
        self._x.range.range_padding = 0 if chart.x_range else _X_PADDING
        self._y.range.range_padding = 0 if chart.y_range else _Y_PADDING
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


def _add_levels(rows: Rows, chart: Chart, extent: Extent) -> None:
    left, right = chart.x_range or (extent.left, extent.right)
    for level, at_left, is_above in captions_of(chart, extent):
        x, align = (left, "left") if at_left else (right, "right")
        baseline, offset = ("bottom", 2) if is_above else ("top", -2)
        rows["levels"].append((x, level.y, level.colour, level.label, align, baseline, offset))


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
        rows["lines"].append((points.x, points.y, colour, series.dash, series.width))
    if not series.marker:
        if (points.high > points.low).any():
            rows["bands"].append((np.r_[points.x, points.x[::-1]], np.r_[points.low, points.high[::-1]], colour))
        return
    warned = np.broadcast_to(series.warned, len(series.x))
    for index, x, y, low, high, x_error in zip(*(column.tolist() for column in points), strict=True):
        tip = series.tips[index] if len(series.tips) else _tip(x, y, high - y)
        rows["marks"].append((x, y, colour, "white" if warned[index] else colour, series.marker, tip))
        if high > low:
            rows["bars"].append((x, low, x, high, colour))
        if x_error:
            rows["bars"].append((x - x_error, y, x + x_error, y, colour))


def _tip(x: float, y: float, error: float) -> str:
    return f"{x:.4g}: {y:.5g} ± {error:.2g}" if error else f"{x:.4g}: {y:.5g}"
