"""Panels on a matplotlib figure of a given width, which is as high as they need. Lengths are in inches.

matplotlib's own layouts keep the height, and so squeeze the axes when a legend is long or a map is flat.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_SHAPE = 0.78  # the height of a chart's axes over their width
_TALLEST = 1.2  # the same of a map
_PADDING = 0.05  # round each panel
_NARROWEST = 0.4  # the share of a panel that is left to its axes, however long their labels are
_PASSES = 3  # ticks change with the size of the axes, and margins with the ticks


class Panel(NamedTuple):
    axis: Any
    legend: Any = None  # it stands under the axes


class _Margins(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float
    legend: float


def _shape(axis: Any) -> float:
    if axis.get_aspect() == "auto":
        return _SHAPE
    return float(min(axis.get_aspect() * axis.get_data_ratio(), _TALLEST))


def _margins(panel: Panel) -> _Margins:
    """The room that the labels, the colour bar and the legend take round the axes."""
    sheet = panel.axis.figure
    outer = panel.axis.get_tightbbox()
    inner = panel.axis.get_position(original=True).transformed(sheet.transFigure)
    pixels = np.r_[inner.min - outer.min, outer.max - inner.max].clip(0)
    legend = panel.legend.get_window_extent().height / sheet.dpi if panel.legend else 0
    left, bottom, right, top = pixels / sheet.dpi + _PADDING
    return _Margins(left, bottom, right, top, legend)


def _place(sheet: Any, panels: Sequence[Panel], margins: Sequence[_Margins], columns: int, width: float) -> None:
    """The axes of a column line up, and so do those of a row."""
    share = width / columns
    by_column = [_Margins(*np.max(margins[column::columns], axis=0)) for column in range(columns)]
    widths = [max(share - margin.left - margin.right, _NARROWEST * share) for margin in by_column]
    base = 0.0
    boxes = []
    for start in reversed(range(0, len(panels), columns)):
        row = panels[start : start + columns]
        margin = _Margins(*np.max(margins[start : start + columns], axis=0))
        height = max(_shape(panel.axis) * wide for panel, wide in zip(row, widths, strict=False))
        bottom = base + margin.legend + margin.bottom
        for column, panel in enumerate(row):
            box = column * share + by_column[column].left, bottom, widths[column], height
            foot = (column + 0.5) * share, base + margin.legend - margins[start + column].legend
            boxes.append((panel, box, foot))
        base = bottom + height + margin.top
    size = np.array([width, base])
    sheet.set_size_inches(size)
    for panel, box, foot in boxes:
        panel.axis.set_position(box / np.tile(size, 2))
        if panel.legend:
            panel.legend.set_bbox_to_anchor(foot / size, sheet.transFigure)


def arrange(sheet: Any, panels: Sequence[Panel], columns: int, width: float) -> None:
    margins = [_Margins(0.5, 0.4, 0.1, 0.2, 0)] * len(panels)  # a first guess
    for _ in range(_PASSES - 1):
        _place(sheet, panels, margins, columns, width)
        margins = [_margins(panel) for panel in panels]
    _place(sheet, panels, margins, columns, width)
