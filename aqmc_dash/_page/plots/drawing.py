"""A figure as a Bokeh plot. Its axes start and end where the server says."""

from typing import Any

from bokeh.models import CustomJS, Range1d
from markupsafe import Markup

from ..._figures.chart import Chart, Extent
from .key import key_of

# On a touch screen an active tool would take the swipes that should scroll the page. The toolbar still offers it.
_LET_FINGERS_SCROLL = """
if (matchMedia("(pointer: coarse)").matches && !toolbar.tags.length) {
    toolbar.setv({tags: ["fingers scroll"], active_drag: null}, {sync: false})
}
"""
BORDERS = {"min_border_top": 6, "min_border_right": 0}  # pixels; the heading and the toolbar leave room enough
_FILL_THE_ROOM = {"position": "absolute", "inset": "0", "height": "100%"}  # so it shrinks when its key grows
_CLEAR_TOOLBAR = ":host { background-color: transparent !important; }"


class Drawing:
    """The title, the key and the note of an empty plot are HTML beside it, where long words wrap."""

    title = ""
    key = Markup()
    note = ""
    extent: Extent  # of the whole figure

    def __init__(self, plot: Any) -> None:
        self.plot = plot
        plot.update(x_range=Range1d(), y_range=Range1d())
        plot.update(sizing_mode="stretch_both", width=None, height=None, margin=0, **BORDERS)
        plot.update(toolbar_location="right", toolbar_sticky=False, styles=_FILL_THE_ROOM)
        plot.title.visible = False
        plot.toolbar.stylesheets = [_CLEAR_TOOLBAR]
        for model in (plot, plot.x_range, plot.y_range):
            model.syncable = False  # otherwise the browser reports every change of size and range back to the server
        plot.js_on_change("inner_width", CustomJS(args={"toolbar": plot.toolbar}, code=_LET_FINGERS_SCROLL))

    def update(self, figure: Any) -> bool:
        """Take on newer numbers, and say whether it could. A figure of another form needs a new drawing."""
        raise NotImplementedError

    def describe(self, chart: Chart, is_empty: bool) -> None:
        self.title = chart.title
        if is_empty:
            self.key = Markup()
            self.note = chart.note or "There is nothing to draw."
        else:
            self.key = key_of(chart)
            self.note = ""

    def frame(self, zoom: Extent | None = None) -> None:
        """Show this part of the figure, or else all of it. The toolbar's reset always leads to all of it."""
        whole = self.extent
        part = zoom or whole
        self.plot.x_range.update(start=part.left, end=part.right, reset_start=whole.left, reset_end=whole.right)
        self.plot.y_range.update(start=part.bottom, end=part.top, reset_start=whole.bottom, reset_end=whole.top)
