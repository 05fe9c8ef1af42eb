"""The legend under a chart. It is text and not part of the plot, so that it wraps on a narrow screen."""

import numpy as np
from markupsafe import Markup

from ..._figures.chart import Chart, dashed_levels, points_of
from ..._figures.look import MUTED, WARNING_MARK, faded
from ..style.markup import join

_CIRCLE = "M7 6a4 4 0 1 0 8 0a4 4 0 1 0-8 0"
_SHAPES = {
    "square": "M7 2h8v8h-8z",
    "triangle": "M11 1l5 9h-10z",
    "inverted_triangle": "M11 11l5-9h-10z",
    "diamond": "M11 0l4 6-4 6-4-6z",
    "hex": "M6 6l2.5-4h5l2.5 4-2.5 4h-5z",
    "star": "M11 0l1.5 4.2h4.3l-3.5 2.7 1.3 4.3-3.6-2.6-3.6 2.6 1.3-4.3-3.5-2.7h4.3z",
    "x": "M7 2l8 8M15 2l-8 8",
    "plus": "M10 2h2v3h3v2h-3v3h-2v-3h-3v-2h3z",
}
DASHES = {"dashed": "6 4", "dotted": "2 3", "dashdot": "7 3 2 3"}  # in pixels, as SVG and Bokeh both read them
_LINE = Markup('<path d="M0 6h22" stroke-width="{}" stroke-dasharray="{}"/>')
_ENTRY = Markup('<span class="entry"><svg width="22" height="12" stroke="{}" fill="{}">{}</svg>{}</span>')


def _entry(label: str, colour: str, fill: str, marker: str | None, dash: str | None = None, width: float = 2) -> Markup:
    paths = []
    if dash:
        paths.append(_LINE.format(width, DASHES.get(dash, "none")))
    if marker:
        paths.append(Markup('<path d="{}"/>').format(_SHAPES.get(marker, _CIRCLE)))
    return _ENTRY.format(colour, fill, join(paths), label)


def key_of(chart: Chart) -> Markup:
    """One entry for each label. A series that has no points at all is only an entry."""
    entries = {}
    for series in chart.series:
        if series.label and (not len(series.x) or points_of(series, chart).kept.size):
            symbol = series.marker, series.dash, series.width
            entries[series.label] = _entry(series.label, series.colour, series.colour, *symbol)
    for bars in chart.bars:
        shade = faded(bars.colour, bars.alpha)
        entries[bars.label] = _entry(bars.label, shade, shade, "square")
    for constant in chart.constants:
        entries[constant.label] = _entry(constant.label, constant.colour, constant.colour, None, "solid")
    for level, dash in dashed_levels(chart):
        entries[level.label] = _entry(level.label, level.colour, level.colour, None, dash, width=1)
    entries.pop("", None)
    warned = [series for series in chart.series if np.any(series.warned)]
    if warned:
        hollow = "circle" if any(series.marker for series in warned) else None
        entries[WARNING_MARK] = _entry(f"{WARNING_MARK} carries a warning", MUTED, "white", hollow)
    return join(entries.values())
