"""A figure that HoloViews' own backend draws and updates."""

import dataclasses
from typing import Any

import holoviews as hv
from bokeh.models import DataRange1d, Range1d, SaveTool

from ..._figures.backends import Figure, title_of
from ..._figures.chart import Chart, extent_of
from .drawing import Drawing


class Rendered(Drawing):
    def __init__(self, figure: Chart | Figure) -> None:
        overlay = self._take(figure)
        self._form = _form_of(figure, overlay)
        self._pipe = hv.streams.Pipe(overlay)
        frames = hv.DynamicMap(lambda data: data, streams=[self._pipe])
        # The backend's own object listens to the pipe only as long as it is held.
        legend = {"show_legend": False} if isinstance(figure, Chart) else {}  # a chart has its key
        self._backend = hv.Store.renderers["bokeh"].get_plot(frames, responsive=True, **legend)
        plot = self._backend.state
        # HoloViews either freezes the ranges or undoes the zoom, so it is left with ranges that no plot has.
        # The real ones follow the figure's first layer, its frame, until the user moves them.
        self._backend.handles.update(x_range=Range1d(), y_range=Range1d())
        if not plot.match_aspect:
            plot.x_range = DataRange1d(range_padding=0, renderers=plot.renderers[:1])
            plot.y_range = DataRange1d(range_padding=0, renderers=plot.renderers[:1])
        plot.tools = [tool for tool in plot.tools if not isinstance(tool, SaveTool)]
        super().__init__(plot)

    def _take(self, figure: Chart | Figure) -> Figure:
        """The HoloViews object, whose words go beside the plot."""
        if not isinstance(figure, Chart):
            self.title = title_of(figure)
            return figure
        self.describe(figure, is_empty=extent_of(figure) is None)
        return dataclasses.replace(figure, note="").holoviews()

    def update(self, figure: Chart | Figure) -> bool:
        overlay = self._take(figure)
        if _form_of(figure, overlay) != self._form:
            return False
        self._pipe.send(overlay)
        return True


def _form_of(figure: Chart | Figure, overlay: Figure) -> list[Any]:
    """What an update cannot change."""
    options = hv.Store.lookup_options("bokeh", overlay, "plot").kwargs
    return [isinstance(figure, Chart), options.get("logx"), options.get("logy"), *map(_form_of_layer, overlay)]


def _form_of_layer(layer: Any) -> tuple[Any, ...]:
    names = [dimension.label for dimension in layer.dimensions()]
    cells = layer.data.shape if isinstance(layer, hv.Image) else None
    return type(layer), layer.label, names, cells
