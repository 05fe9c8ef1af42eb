"""The auxiliary field as a picture, with imaginary time from left to right and one row for each site."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, LinearColorMapper
from numpy import ndarray

from ..._model.model import Model
from ..._model.problem import field_couplings
from ..style.theme import INK
from .frames import framed, new_figure
from .maps import DIVERGING

_MOST_COLUMNS, _MOST_ROWS = 400, 64  # that are sent to the browser


def as_felt(model: Model, field: ndarray) -> ndarray:
    """The field of +1 and -1 times its coupling to the electrons, so that it fades where the interaction is weak."""
    coupling = np.abs(field_couplings(model, model.lattice.u_scale))
    return field * coupling / (coupling.max() or 1)


class FieldImage:
    def __init__(self, x_label: str = "") -> None:
        self.plot = plot = new_figure(
            "Auxiliary field", x_range=DataRange1d(range_padding=0), y_range=DataRange1d(range_padding=0)
        )
        plot.xaxis.axis_label, plot.yaxis.axis_label, plot.grid.visible = x_label, "site", False
        for axis in plot.axis:
            axis.ticker.update(min_interval=1, desired_num_ticks=4)
        self._source = ColumnDataSource({name: [] for name in ("image", "width", "height", "mark")})
        colours = LinearColorMapper(palette=DIVERGING[20:-20:6], low=-100, high=100)
        plot.image("image", 0, 0, "width", "height", color_mapper=colours, source=self._source)
        plot.vspan("mark", line_color=INK, line_width=2, source=self._source)
        self._shown: Any = None
        self.panel = framed(plot)

    def show(self, values: ndarray, title: str, mark: float) -> None:
        """`values` is [slice, site], from -1 to 1. A line is drawn after `mark` slices."""
        rows = min(values.shape[1], _MOST_ROWS)
        image = np.ascontiguousarray(100 * values[:: -(-len(values) // _MOST_COLUMNS), :rows].T, np.int8)
        self.plot.title.text = title
        if (shown := (image.tobytes(), mark)) != self._shown:
            self._shown = shown
            self._source.data = {"image": [image], "width": [len(values)], "height": [rows], "mark": [mark]}
