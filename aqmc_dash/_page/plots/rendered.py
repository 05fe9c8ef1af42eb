"""A figure that HoloViews' own backend draws and updates."""

import dataclasses

import holoviews as hv
from bokeh.models import SaveTool

from ..._figures.backends import Figure, extent_on_screen, form_of, title_of
from ..._figures.chart import Chart, extent_of
from ..._figures.curves import draw
from .drawing import BORDERS, Drawing


class Rendered(Drawing):
    def __init__(self, figure: Chart | Figure) -> None:
        overlay = self._take(figure)
        self._form = isinstance(figure, Chart), form_of(overlay)
        self._pipe = hv.streams.Pipe(overlay)
        frames = hv.DynamicMap(lambda data: data, streams=[self._pipe])
        # The backend's own object listens to the pipe only as long as it is held.
        legend = {"show_legend": False} if isinstance(figure, Chart) else {}  # a chart has its key
        self._backend = hv.Store.renderers["bokeh"].get_plot(frames, responsive=True, **legend)
        plot = self._backend.state
        plot.tools = [tool for tool in plot.tools if not isinstance(tool, SaveTool)]
        super().__init__(plot)  # HoloViews is left with ranges that the plot no longer has
        self._set_borders()
        self.frame()

    def _set_borders(self) -> None:
        """HoloViews sets its own with every update."""
        self.plot.update(**BORDERS)
        if shape := self._backend.handles.get("shape"):
            shape.fit_into_container(self.plot)

    def _take(self, figure: Chart | Figure) -> Figure:
        """The HoloViews object, whose words go beside the plot."""
        if isinstance(figure, Chart):
            self.describe(figure, is_empty=extent_of(figure) is None)
            figure = draw(dataclasses.replace(figure, note=""))
        else:
            self.title = title_of(figure)
        self.extent = extent_on_screen(figure)
        return figure

    def update(self, figure: Chart | Figure) -> bool:
        overlay = self._take(figure)
        if (isinstance(figure, Chart), form_of(overlay)) != self._form:
            return False
        self._pipe.send(overlay)
        self._set_borders()
        return True
