"""The auxiliary field as a picture, with imaginary time from left to right and one row for each site."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bokeh.palettes import interp_palette
from numpy import ndarray

from .._model.auxiliary import hirsch_couplings
from .._model.model import Model
from .chart import Chart, Picture, Series
from .look import INK

_MOST_COLUMNS = 400  # a browser shows no more pixels than about this
_MOST_ROWS = 64
_FULL = 100  # the value of +1 in a picture of single bytes
_SHADES = list(interp_palette(["#54439a", "#f7f7f7", "#c2761a"], 21))


def field_chart(field: ndarray | None, palette: Sequence[str], title: str, x_label: str, note: str) -> Chart:
    """`field` is [slice, site], from -1 to 1."""
    chart = Chart(title=title, x_label=x_label, y_label="site", whole_x=True, whole_y=True, note=note)
    if field is None:
        return chart
    rows = min(field.shape[1], _MOST_ROWS)
    stride = math.ceil(len(field) / _MOST_COLUMNS)
    values = (_FULL * field[::stride, :rows].T).astype(np.int8)
    picture = Picture(values, (0, 0, len(field), rows), palette, (-_FULL, _FULL))
    return replace(chart, picture=picture, x_range=(0, len(field)), y_range=(0, rows))


def felt_field(model: Model, field: ndarray | None, weight: float | None = None, note: str = "") -> Chart:
    """The field times its coupling to the electrons, so that it fades where u is weak. A line marks the middle."""
    title = "Auxiliary field"
    if weight is not None:
        title = "Field: weight −" if weight < 0 else "Field: weight +"
    if field is None:
        return field_chart(None, _SHADES, title, "time slice", note)
    scales = np.array([model.geometry.strength]) if model.has_pairs else model.lattice.u_scale
    coupling = np.abs(hirsch_couplings(model.schedule, model.couples_to_spin, scales))
    chart = field_chart(field * coupling / (coupling.max() or 1), _SHADES, title, "time slice", note)
    middle = model.schedule.middle
    return replace(chart, series=[Series([middle, middle], chart.y_range, None, INK)])
