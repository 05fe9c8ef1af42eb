"""A Bokeh plot whose renderers are made once. Only data change afterwards, so the user's zoom stays."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    CustomJSTickFormatter,
    DataRange1d,
    FixedTicker,
    HoverTool,
    Label,
    NumeralTickFormatter,
)
from numpy import ndarray

from ..style.theme import FONT, INK, MUTED
from .frames import WARNING_MARK, Key, KeyEntry, framed, new_figure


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
    warned: Any = False  # for the whole series or for each point: the error bar carries a warning
    band: tuple[Any, Any] | None = None  # the lower and the upper edge, in place of a symmetric error


class Level(NamedTuple):
    """A labelled horizontal line."""

    y: float
    label: str
    colour: str = MUTED


Rows = dict[str, list[tuple[Any, ...]]]
_LOG_LABEL = "return tick < 0.001 ? tick.toExponential(0) : String(tick)"
_LOG_SWEEPS = [step * 10**power for power in range(1, 8) for step in (1, 3)]
_COLUMNS = {
    "bands": ("xs", "ys", "colour"),
    "lines": ("xs", "ys", "colour", "dash", "width"),
    "bars": ("x0", "y0", "x1", "y1", "colour"),
    "marks": ("x", "y", "colour", "fill", "marker", "tip"),
    "levels": ("y", "colour"),
    "extent": ("x", "y"),  # invisible points, which the axes are fitted to
}
_BLANK_ROWS: dict[str, tuple[Any, ...]] = {"bands": ([], [], INK), "lines": ([], [], INK, "solid", 1)}


def steady_length(rows: list[Any], blank: Any) -> list[Any]:
    """Bokeh can paint between learning the number of lines and receiving them, which fails if that number grew."""
    return [*rows, *[blank] * (16 - len(rows) % 16)]


class Chart:
    def __init__(self, title: str, x_label: str = "", y_label: str = "", log: bool = False, **more: Any) -> None:
        ranges = {"x_range": DataRange1d(range_padding=0.08), "y_range": DataRange1d(range_padding=0.18)}
        self.plot = plot = new_figure(
            title, x_axis_label=x_label, y_axis_label=y_label, y_axis_type="log" if log else "linear", **ranges | more
        )
        if x_label.startswith("sweeps"):
            plot.xaxis.formatter = NumeralTickFormatter(format="0.[00]a")
            plot.xaxis.ticker = _LOG_SWEEPS if more.get("x_axis_type") == "log" else BasicTicker(desired_num_ticks=4)
        if log:
            plot.yaxis.update(ticker=[1], formatter=CustomJSTickFormatter(code=_LOG_LABEL))
        self._log, self._subject = log, object()
        self.sources = at = {name: ColumnDataSource({c: [] for c in columns}) for name, columns in _COLUMNS.items()}
        self._sent: dict[str, str] = {}
        for name in _BLANK_ROWS:
            self._send(name, [])
        plot.patches("xs", "ys", fill_color="colour", fill_alpha=0.18, line_color=None, source=at["bands"])
        plot.hspan("y", line_color="colour", line_dash="dashed", source=at["levels"])
        plot.multi_line("xs", "ys", line_color="colour", line_dash="dash", line_width="width", source=at["lines"])
        plot.segment("x0", "y0", "x1", "y1", color="colour", line_width=1.5, source=at["bars"])
        paint = {"line_color": "colour", "fill_color": "fill", "line_width": 1.5}
        marks = plot.scatter("x", "y", marker="marker", size=8, **paint, source=at["marks"])
        plot.add_tools(HoverTool(renderers=[marks], tooltips="@tip", visible=False))
        plot.x_range.renderers = plot.y_range.renderers = [plot.scatter("x", "y", alpha=0, source=at["extent"])]
        self._captions = [Label(x=6, y=0, x_units="screen", text_font=FONT, text_font_size="11px") for _ in range(3)]
        self._note = Label(x=8, y=6, x_units="screen", y_units="screen", text_font=FONT, text_font_size="12px")
        for label in (*self._captions, self._note):
            label.update(text_color=MUTED, visible=False)
            plot.add_layout(label)
        self.key = Key()
        self.panel = framed(plot, key=self.key)

    def relabel(self, title: str, x_label: str | None = None, y_label: str | None = None) -> None:
        self.plot.title.text = title
        for axis, label in ((self.plot.xaxis, x_label), (self.plot.yaxis, y_label)):
            if label is not None:
                axis.axis_label = label

    def count_along_x(self) -> "Chart":
        """Put ticks at whole numbers only."""
        self.plot.xaxis.ticker = BasicTicker(min_interval=1, num_minor_ticks=0)
        return self

    def show(
        self, series: Sequence[Series], levels: Sequence[Level] = (), subject: Hashable = None, note: str = ""
    ) -> None:
        """A new `subject` resets the zoom. The `note` explains an empty plot."""
        rows: Rows = {name: [] for name in _COLUMNS}
        for one in series:
            _add_series(rows, one, self._log)
        drawn = bool(rows["extent"])
        levels = sorted(levels, reverse=True)[: len(self._captions)] if drawn else []
        rows["levels"] = [(level.y, level.colour) for level in levels]
        rows["extent"] = _widened(rows["extent"], levels, self._log)
        if self._log:
            self.plot.yaxis[0].ticker.ticks = _log_ticks([y for _, y in rows["extent"]])
        for axis in self.plot.axis:
            axis.major_label_text_alpha = float(drawn)
        for name, found in rows.items():
            self._send(name, found)
        self.key.show(_key_entries(series, drawn))
        for index, caption in enumerate(self._captions):
            caption.visible = index < len(levels)
            if caption.visible:  # neighbours' captions go on opposite sides of their lines
                y, text, colour = levels[index]
                side = "top" if index % 2 else "bottom"
                caption.update(y=y, text=text, text_color=colour, text_baseline=side, y_offset=-2 if index % 2 else 2)
        self._note.update(text=note, visible=bool(note) and not drawn)
        if subject != self._subject:
            self._subject, self.plot.tags = subject, [sum(self.plot.tags) + 1]

    def _send(self, name: str, rows: list[tuple[Any, ...]]) -> None:
        """Only what has changed goes to the browser."""
        if name in _BLANK_ROWS:
            rows = steady_length(rows, _BLANK_ROWS[name])
        digest = repr([[cell.tobytes() if isinstance(cell, ndarray) else cell for cell in row] for row in rows])
        if digest != self._sent.get(name, "[]"):
            self._sent[name] = digest
            self.sources[name].data = {column: [row[k] for row in rows] for k, column in enumerate(_COLUMNS[name])}


def name_ticks(axis: Any, names: Mapping[float, str]) -> None:
    """Put ticks at these places only, such as the corners of a path through the Brillouin zone."""
    if dict(names) != axis.major_label_overrides:
        axis.update(ticker=FixedTicker(ticks=list(names)), major_label_overrides=dict(names))


def _add_series(rows: Rows, one: Series, log: bool) -> None:
    x, y = np.asarray(one.x, float), np.asarray(one.y, float)
    error = np.zeros(len(x)) if one.error is None else np.nan_to_num(np.asarray(one.error, float), posinf=0)
    good = np.isfinite(x) & np.isfinite(y) & ((y > 0) | (not log))
    if not good.any():
        return
    low, high = np.asarray(one.band or (y - error, y + error), float)
    low = np.maximum(low, y / 30) if log else low
    if one.dash:
        rows["lines"].append((x[good], y[good], one.colour, one.dash, one.width))
    if one.marker:
        tips = one.tips or [f"{a:.4g}: {b:.5g}" + (f" ± {e:.2g}" if e else "") for a, b, e in np.c_[x, y, error]]
        warned = np.broadcast_to(one.warned, x.shape)
        for k in np.flatnonzero(good).tolist():
            rows["marks"].append((x[k], y[k], one.colour, "white" if warned[k] else one.colour, one.marker, tips[k]))
            if error[k]:
                rows["bars"].append((x[k], low[k], x[k], high[k], one.colour))
            if one.x_error is not None and np.isfinite(one.x_error[k]):
                rows["bars"].append((x[k] - one.x_error[k], y[k], x[k] + one.x_error[k], y[k], one.colour))
    elif (high > low).any():
        outline = np.r_[x[good], x[good][::-1]], np.r_[low[good], high[good][::-1]]
        rows["bands"].append((*outline, one.colour))
    part = np.flatnonzero(good)[one.framed or slice(None)]
    if len(part):
        floor: ndarray = np.maximum(low, y / 2) if log else low
        rows["extent"] += [(x[good].min(), floor[part].min()), (x[good].max(), high[part].max())]


def _widened(extent: list[tuple[Any, ...]], levels: Sequence[Level], log: bool) -> list[tuple[Any, ...]]:
    """Make room for the nearby levels, and keep a flat line from being magnified into a slope."""
    if not extent:  # Bokeh complains of a range without data
        return [(1, 0.1), (2, 1)]
    low, high = min(y for _, y in extent), max(y for _, y in extent)
    # A distant level would flatten the data.
    heights = [level.y for level in levels if abs(level.y - (low + high) / 2) <= 8 * (high - low)]
    if log:
        heights.append(max([high, *heights]) / 2)
    elif high - low < 1e-9:
        heights += [low - 0.01, high + 0.01]
    return [*extent, *((extent[0][0], y) for y in heights)]


def _log_ticks(heights: list[float]) -> list[float]:
    """Within two decades, Bokeh spaces ticks evenly, so that they crowd at the top."""
    low, high = np.log10([min(heights), max(heights)])
    if high - low > 2.5:
        steps = np.array([1])
    elif high - low > 0.5:
        steps = np.array([1, 2, 5])
    else:
        steps = np.arange(1, 10, 1 if high - low > 0.2 else 0.5)
    return [float(f"{step}e{power}") for power in range(int(low) - 2, int(high) + 2) for step in steps]


def _key_entries(series: Sequence[Series], drawn: bool) -> list[KeyEntry]:
    entries = {one.label: KeyEntry(one.label, one.colour, one.marker, one.dash) for one in series if one.label}
    warned = [one for one in series if drawn and np.any(one.warned)]
    marker = "circle" if any(one.marker for one in warned) else None
    warning = KeyEntry(f"{WARNING_MARK} error bar carries a warning", MUTED, marker, hollow=True)
    return [*entries.values(), *[warning] * bool(warned)]
