"""A HoloViews object, which HoloViews' own backend draws and updates."""

from collections.abc import Hashable
from typing import Any

import holoviews as hv
from bokeh.models import DataRange1d, Range1d, SaveTool

from ..._figures.backends import Figure, title_of
from .drawing import Drawing


class Rendered(Drawing):
    def __init__(self, figure: Figure) -> None:
        self.title = title_of(figure)
        self._pipe = hv.streams.Pipe(figure)
        frames = hv.DynamicMap(lambda data: data, streams=[self._pipe])
        # The backend's own object listens to the pipe only as long as it is held.
        self._backend = hv.Store.renderers["bokeh"].get_plot(frames, responsive=True)
        plot = self._backend.state
        # HoloViews either freezes the ranges or undoes the zoom, so it is left with ranges that no plot has.
        # The real ones follow the figure's first layer, its frame, until the user moves them.
        self._backend.handles.update(x_range=Range1d(), y_range=Range1d())
        if not plot.match_aspect:
            plot.x_range = DataRange1d(range_padding=0, renderers=plot.renderers[:1])
            plot.y_range = DataRange1d(range_padding=0, renderers=plot.renderers[:1])
        plot.tools = [tool for tool in plot.tools if not isinstance(tool, SaveTool)]
        super().__init__(plot)

    @staticmethod
    def form_of(figure: Figure) -> Hashable:
        return tuple(_form_of_layer(layer) for layer in figure)

    def update(self, figure: Figure) -> None:
        self.title = title_of(figure)
        self._pipe.send(figure)


def _form_of_layer(layer: Any) -> Hashable:
    names = tuple(dimension.label for dimension in layer.dimensions())
    cells = layer.data.shape if isinstance(layer, hv.Image) else None
    return type(layer), layer.label, names, cells
