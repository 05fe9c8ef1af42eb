"""The look of a Bokeh plot. This module is light, so that the page's live charts can share it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bokeh.models import BasicTicker, CustomJSTickFormatter, FixedTicker

from .look import FONT, INK, MUTED, RULE

_LOG_LABEL = "return tick < 0.001 || tick >= 1e5 ? tick.toExponential(0) : String(tick)"
_TEX_DELIMITER = re.compile(r"\$(?=\$)|\\(?=[\[(])")

# Pixels round a frame of fixed shape. They are more than Bokeh needs, since it would take the rest from the frame.
_EDGE = 8
_LEFT_AXIS = 56
_LOWER_AXIS = 46
_LABEL_REACH = 64  # of the left axis' label, above and below a flat frame
_FLAT = 2.2  # beyond this aspect, a frame on a laptop is lower than that label is long
_KEY = 96  # a colour bar with its labels, or a legend
_TOOLBAR = 30  # its width at the side; a title above takes as much


class Shape(NamedTuple):
    """A frame whose width and height keep their ratio, so that cells stay square and lattices true."""

    aspect: float
    has_axes: bool = True
    keys: int = 1  # a colour bar and a legend stand side by side

    def _borders(self) -> tuple[int, int, int, int]:
        """Left, right, top and bottom."""
        right = _KEY * self.keys or _EDGE
        if not self.has_axes:
            return _EDGE, right, _EDGE, _EDGE
        if self.aspect > _FLAT:
            return _LEFT_AXIS, right, _LABEL_REACH, _LABEL_REACH
        return _LEFT_AXIS, right, _EDGE, _LOWER_AXIS

    def fill_with_borders(self, plot: Any) -> None:
        """For a plot of known size, whose title and toolbar stand above it."""
        left, right, top, bottom = self._borders()
        top += _TOOLBAR
        width = plot.width - left - right
        height = plot.height - top - bottom
        spare_width = max(round(width - height * self.aspect), 0)
        spare_height = max(round(height - width / self.aspect), 0)
        plot.update(min_border_left=left, min_border_right=right + spare_width)  # a title starts where the frame does
        plot.update(min_border_top=top, min_border_bottom=bottom + spare_height)

    def fit_into_container(self, plot: Any) -> None:
        """For a plot with a toolbar at its side, in an element whose CSS says `container-type: size`."""
        left, right, top, bottom = self._borders()
        right += _TOOLBAR
        plot.update(min_border_left=left, min_border_right=right, min_border_top=top, min_border_bottom=bottom)
        beside = f"{left + right}px"
        above = f"{top + bottom}px"
        width = f"min(100cqw, (100cqh - {above}) * {self.aspect} + {beside})"
        frame = f"(100cqw - {beside}) / {self.aspect}"
        if self.has_axes:  # a phone may stretch it, since its axes tell the true scale
            frame = f"max({frame}, var(--least-map-height, 0px))"
        height = f"min(100cqh, {frame} + {above})"
        plot.styles = {"width": width, "height": height, "position": "absolute", "inset": "0", "margin": "auto"}


def for_bokeh(text: str) -> str:
    """Bokeh reads TeX between $$, \\[ or \\(. An invisible word joiner breaks those up."""
    return _TEX_DELIMITER.sub("\\g<0>\u2060", text)


def style_bokeh(plot: Any) -> None:
    """The look of every Bokeh plot."""
    plot.toolbar.update(logo=None, autohide=True)
    plot.update(outline_line_color=None, border_fill_color=None, min_border_right=12)
    plot.output_backend = "canvas"  # WebGL is slow without a graphics card
    if plot.title:
        plot.title.update(text_font=FONT, text_font_size="13px", text_color=INK)
    for grid in plot.grid:
        if grid.grid_line_color:
            grid.grid_line_color = "#f0f3f6"
    for axis in plot.axis:
        axis.update(axis_line_color=RULE, major_tick_line_color=RULE, minor_tick_line_color=None)
        axis.update(major_label_text_font=FONT, major_label_text_color=MUTED, axis_label_text_font=FONT)
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="12px")
        axis.update(axis_label_text_color=MUTED, axis_label_standoff=3)


def bokeh_ticks(axis: Any, whole: bool, names: Mapping[float, str] | None, powers: Sequence[float]) -> None:
    """Ticks with these `names`, or else at these `powers` of a log axis, or else at `whole` numbers."""
    if names is not None:
        labels = {place: for_bokeh(name) for place, name in names.items()}
        if labels != axis.major_label_overrides or not labels:
            axis.update(ticker=FixedTicker(ticks=list(names)), major_label_overrides=labels)
    elif powers:
        if getattr(axis.ticker, "ticks", None) != list(powers):
            axis.update(ticker=FixedTicker(ticks=list(powers)), formatter=CustomJSTickFormatter(code=_LOG_LABEL))
    elif whole and getattr(axis.ticker, "min_interval", None) != 1:
        axis.ticker = BasicTicker(min_interval=1, num_minor_ticks=0)
