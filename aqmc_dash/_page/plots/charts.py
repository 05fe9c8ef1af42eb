"""A Bokeh plot whose renderers are made once. Only data change afterwards, so the user's zoom stays."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import panel as pn
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    CustomJSTickFormatter,
    DataRange1d,
    HoverTool,
    Label,
    Legend,
    LegendItem,
    NumeralTickFormatter,
)
from bokeh.plotting import figure
from numpy import ndarray

from ..style.theme import CARD, FAINT, FONT, INK, MUTED, RULE


@dataclass
class Series:
    x: Any
    y: Any
    error: Any = None  # a band round a plain line, and bars where there are markers
    colour: str = INK
    label: str = ""
    marker: str | None = None
    dash: str | None = "solid"  # None: no line
    width: float = 2
    tips: Sequence[str] = ()
    x_error: Any = None
    framed: slice | None = None  # the part that the axes must hold; all of it by default


class Level(NamedTuple):
    """A labelled horizontal line."""

    y: float
    label: str
    colour: str = MUTED


def style(plot: Any) -> None:
    plot.toolbar.logo, plot.toolbar.autohide = None, True
    plot.update(outline_line_color=None, border_fill_color=None, min_border_right=12, toolbar_location="above")
    plot.toolbar_inner, plot.toolbar.stylesheets = True, [":host { background-color: transparent !important; }"]
    plot.title.update(text_font=FONT, text_font_size="13.5px", text_color=INK)
    plot.grid.grid_line_color = "#f0f3f6"
    for axis in plot.axis:
        axis.update(axis_line_color=RULE, major_tick_line_color=RULE, minor_tick_line_color=None)
        axis.update(major_label_text_font=FONT, major_label_text_color=MUTED, axis_label_text_font=FONT)
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="12px")
        axis.update(axis_label_text_color=MUTED, axis_label_standoff=3)


def new_figure(title: str, **settings: Any) -> Any:
    plot = figure(title=title, tools="pan,box_zoom,wheel_zoom,reset,save", sizing_mode="stretch_both", **settings)
    style(plot)
    plot.js_on_change("tags", CustomJS(code="cb_obj.reset.emit()"))  # a new subject drops the zoom
    return plot


def framed(plot: Any, kind: Any = pn.pane.Bokeh, **settings: Any) -> Any:
    pane = kind(plot, sizing_mode="stretch_both", margin=0, **settings)
    return pn.Column(pane, sizing_mode="stretch_both", margin=4, styles=CARD | {"padding": "4px", "flex": "1 1 0"})


_MOST_KEYS = 12  # always so many rows, since a legend that points past the last one breaks the plot
_LOG_LABEL = "return tick < 0.001 ? tick.toExponential(0) : String(tick)"
_COLUMNS = {
    "bands": ("xs", "ys", "colour"),
    "lines": ("xs", "ys", "colour", "dash", "width"),
    "bars": ("x0", "y0", "x1", "y1", "colour"),
    "marks": ("x", "y", "colour", "marker", "tip"),
    "levels": ("y", "colour"),
    "extent": ("x", "y"),
    "keys": ("x", "xs", "colour", "marker", "dash", "size", "width"),
}


def _key_rows(keyed: Sequence[Series]) -> list[tuple[Any, ...]]:
    return [
        (np.nan, [], s.colour, s.marker or "circle", s.dash or "solid", int(bool(s.marker)), 2 * bool(s.dash))
        for s in [*keyed, *[Series([], [])] * (_MOST_KEYS - len(keyed))]
    ]


class Chart:
    def __init__(
        self, title: str, x_label: str = "", y_label: str = "", log: bool = False, keys: int = 4, **more: Any
    ) -> None:
        """`keys` is the number of legend entries that fit side by side."""
        ranges = {"x_range": DataRange1d(range_padding=0.08), "y_range": DataRange1d(range_padding=0.18)}
        self.plot = plot = new_figure(
            title, x_axis_label=x_label, y_axis_label=y_label, y_axis_type="log" if log else "linear", **ranges | more
        )
        if x_label.startswith("sweeps"):
            plot.xaxis.formatter = NumeralTickFormatter(format="0.[00]a")
        if log:
            plot.yaxis.update(ticker=[1], formatter=CustomJSTickFormatter(code=_LOG_LABEL))
        self._log, self._keys, self._subject = log, keys, object()
        self._sources = at = {name: ColumnDataSource({c: [] for c in columns}) for name, columns in _COLUMNS.items()}
        self._sent: dict[str, str] = {}
        self._send("keys", _key_rows([]))  # the browser may paint a legend before its data arrive
        line = {"line_color": "colour", "line_dash": "dash", "line_width": "width"}
        plot.patches("xs", "ys", fill_color="colour", fill_alpha=0.18, line_color=None, source=at["bands"])
        plot.hspan("y", line_color="colour", line_dash="dashed", source=at["levels"])
        plot.multi_line("xs", "ys", **line, source=at["lines"])
        plot.segment("x0", "y0", "x1", "y1", color="colour", line_width=1.5, source=at["bars"])
        marks = plot.scatter("x", "y", color="colour", marker="marker", size=8, line_width=1.5, source=at["marks"])
        plot.add_tools(HoverTool(renderers=[marks], tooltips="@tip", visible=False))
        plot.x_range.renderers = plot.y_range.renderers = [plot.scatter("x", "y", alpha=0, source=at["extent"])]
        self._key_renderers = [
            plot.multi_line("xs", "xs", **line, source=at["keys"]),
            plot.scatter("x", "x", color="colour", marker="marker", alpha="size", source=at["keys"]),
        ]
        self._legend = Legend(label_text_font=FONT, label_text_font_size="11px", label_text_color=INK, visible=False)
        self._legend.update(border_line_color=None, padding=0, margin=0, spacing=8, location="center")
        self._legend.update(glyph_height=14, label_height=14, label_standoff=2, orientation="horizontal")
        plot.add_layout(self._legend, "below")
        self._captions = [Label(x=6, y=0, x_units="screen", text_font=FONT, text_font_size="11px") for _ in range(3)]
        self._note = Label(x=8, y=6, x_units="screen", y_units="screen", text_font=FONT, text_font_size="12px")
        for label in (*self._captions, self._note):
            label.update(text_color=FAINT, visible=False)
            plot.add_layout(label)
        self.panel = framed(plot)

    def relabel(self, title: str, x_label: str | None = None, y_label: str | None = None) -> None:
        self.plot.title.text = title
        for axis, label in ((self.plot.xaxis, x_label), (self.plot.yaxis, y_label)):
            if label is not None:
                axis.axis_label = label

    def show(
        self, series: Sequence[Series], levels: Sequence[Level] = (), subject: Hashable = None, note: str = ""
    ) -> None:
        """A new `subject` resets the zoom. The `note` explains an empty plot."""
        rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _COLUMNS}
        for one in series:
            self._add(rows, one)
        drawn = bool(rows["extent"])
        levels = sorted(levels, reverse=True)[: len(self._captions)] if drawn else []
        rows["levels"] = [(level.y, level.colour) for level in levels]
        if levels:  # a distant one would flatten the data
            low, high = min(y for _, y in rows["extent"]), max(y for _, y in rows["extent"])
            near = [level.y for level in levels if abs(level.y - (low + high) / 2) <= 8 * (high - low)]
            rows["extent"] += [(rows["extent"][0][0], y) for y in near]
        if drawn and not self._log and np.ptp(heights := [y for _, y in rows["extent"]]) < 1e-9:
            rows["extent"] += [(rows["extent"][0][0], heights[0] + margin) for margin in (-0.01, 0.01)]
        if drawn and self._log:  # a flat line must not be magnified into a slope
            rows["extent"].append((rows["extent"][0][0], max(y for _, y in rows["extent"]) / 2))
        if not drawn:  # Bokeh complains of a range without data
            rows["extent"] = [(1, 0.1), (2, 1)]
        if self._log:
            self._place_log_ticks([y for _, y in rows["extent"]])
        for axis in self.plot.axis:
            axis.major_label_text_alpha = float(drawn)
        keyed = list({one.label: one for one in series if one.label}.values())[:_MOST_KEYS]
        rows["keys"] = _key_rows(keyed)
        for name, found in rows.items():
            self._send(name, found)
        self._show_legend([one.label for one in keyed])
        for index, caption in enumerate(self._captions):
            caption.visible = index < len(levels)
            if caption.visible:  # neighbours' captions go on opposite sides of their lines
                y, text, colour = levels[index]
                side = "top" if index % 2 else "bottom"
                caption.update(y=y, text=text, text_color=colour, text_baseline=side, y_offset=-2 if index % 2 else 2)
        self._note.update(text=note, visible=bool(note) and not drawn)
        if subject != self._subject:
            self._subject, self.plot.tags = subject, [sum(self.plot.tags) + 1]

    def _place_log_ticks(self, heights: list[float]) -> None:
        """Within two decades, Bokeh spaces ticks evenly, so that they crowd at the top."""
        low, high = np.log10([min(heights), max(heights)])
        if high - low > 2.5:
            steps = np.array([1])
        elif high - low > 0.5:
            steps = np.array([1, 2, 5])
        else:
            steps = np.arange(1, 10, 1 if high - low > 0.2 else 0.5)
        ticks = [float(f"{step}e{power}") for power in range(int(low) - 2, int(high) + 2) for step in steps]
        self.plot.yaxis[0].ticker.ticks = ticks

    def _add(self, rows: dict[str, list[tuple[Any, ...]]], one: Series) -> None:
        x, y = np.asarray(one.x, float), np.asarray(one.y, float)
        error = np.zeros(len(x)) if one.error is None else np.nan_to_num(np.asarray(one.error, float), posinf=0)
        good = np.isfinite(x) & np.isfinite(y) & ((y > 0) | (not self._log))
        if not good.any():
            return
        low, high = np.maximum(y - error, y / 30) if self._log else y - error, y + error
        if one.dash:
            rows["lines"].append((x[good], y[good], one.colour, one.dash, one.width))
        if one.marker:
            tips = one.tips or [f"{a:.4g}: {b:.5g}" + (f" ± {e:.2g}" if e else "") for a, b, e in np.c_[x, y, error]]
            for k in np.flatnonzero(good).tolist():
                rows["marks"].append((x[k], y[k], one.colour, one.marker, tips[k]))
                if error[k]:
                    rows["bars"].append((x[k], low[k], x[k], high[k], one.colour))
                if one.x_error is not None and np.isfinite(one.x_error[k]):
                    rows["bars"].append((x[k] - one.x_error[k], y[k], x[k] + one.x_error[k], y[k], one.colour))
        elif error.any():
            outline = np.r_[x[good], x[good][::-1]], np.r_[low[good], high[good][::-1]]
            rows["bands"].append((*outline, one.colour))
        part = np.flatnonzero(good)[one.framed or slice(None)]
        if len(part):
            floor: ndarray = np.maximum(low, y / 2) if self._log else low
            rows["extent"] += [(x[good].min(), floor[part].min()), (x[good].max(), high[part].max())]

    def _send(self, name: str, rows: list[tuple[Any, ...]]) -> None:
        """Only what has changed goes to the browser."""
        digest = repr([[cell.tobytes() if isinstance(cell, ndarray) else cell for cell in row] for row in rows])
        if digest != self._sent.get(name, "[]"):
            self._sent[name] = digest
            self._sources[name].data = {column: [row[k] for row in rows] for k, column in enumerate(_COLUMNS[name])}

    def _show_legend(self, labels: list[str]) -> None:
        if labels != [item.label.value for item in self._legend.items]:
            items = [LegendItem(label=text, renderers=self._key_renderers, index=k) for k, text in enumerate(labels)]
            self._legend.update(items=items, visible=bool(items), ncols=max(min(len(items), self._keys), 1))
