"""The look of a Bokeh plot. This module is light, so that the page's live charts can share it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from bokeh.models import BasicTicker, CustomJSTickFormatter, FixedTicker

from .look import FONT, INK, MUTED, RULE

_LOG_LABEL = "return tick < 0.001 || tick >= 1e5 ? tick.toExponential(0) : String(tick)"
_TEX_DELIMITER = re.compile(r"\$(?=\$)|\\(?=[\[(])")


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
