"""A figure as a Bokeh plot that later figures update in place, so that the user's zoom stays."""

from typing import Any

from bokeh.models import CustomJS
from markupsafe import Markup

from ..._figures.chart import Chart
from .key import key_of

# On a touch screen an active tool would take the swipes that should scroll the page. The toolbar still offers it.
_LET_FINGERS_SCROLL = """
if (!cb_obj.fingers_scroll && matchMedia("(pointer: coarse)").matches)
    for (const tool of cb_obj.toolbar.tools) if (tool.event_types.includes("pan")) tool.active = false
cb_obj.fingers_scroll = true
"""
# A range remembers the extent of every plot that it has served, and would go on holding that of a replaced one.
_FORGET_EARLIER_PLOTS = """
for (const {_plot_bounds: extents} of [cb_obj.x_range, cb_obj.y_range])
    for (const view of extents?.keys() ?? []) if (view.model != cb_obj) extents.delete(view)
const own = Bokeh.index.find_one(cb_obj)
if (own) own.invalidate_dataranges = true
own?.request_repaint()
"""
_CLEAR_TOOLBAR = ":host { background-color: transparent !important; }"


def _scales(plot: Any) -> tuple[Any, ...]:
    return type(plot.x_scale), type(plot.y_scale), plot.match_aspect


class Drawing:
    """The title, the key and the note of an empty plot are HTML beside it, where long words wrap."""

    title = ""
    key = Markup()
    note = ""

    def __init__(self, plot: Any) -> None:
        self.plot = plot
        plot.update(sizing_mode="stretch_both", width=None, height=None, margin=0, min_border_top=6)
        plot.update(toolbar_location="above", toolbar_inner=True)
        plot.title.visible = False
        plot.toolbar.stylesheets = [_CLEAR_TOOLBAR]
        for model in (plot, plot.x_range, plot.y_range):
            model.syncable = False  # otherwise the browser reports every change of size and range back to the server
        plot.js_on_change("inner_width", CustomJS(code=_LET_FINGERS_SCROLL))
        plot.js_on_change("tags", CustomJS(code="cb_obj.reset.emit()"))

    def update(self, figure: Any) -> bool:
        """Whether it could. A figure with other axes or other layers needs a new drawing."""
        raise NotImplementedError

    def describe(self, chart: Chart, is_empty: bool) -> None:
        self.title = chart.title
        if is_empty:
            self.key = Markup()
            self.note = chart.note or "There is nothing to draw."
        else:
            self.key = key_of(chart)
            self.note = ""

    def take_zoom(self, earlier: "Drawing") -> None:
        """The browser keeps a user's zoom in the ranges, so those of the `earlier` drawing move to this one."""
        if _scales(self.plot) != _scales(earlier.plot):
            return
        for name in ("x_range", "y_range"):
            own = getattr(self.plot, name)
            zoomed = getattr(earlier.plot, name)
            zoomed.update(renderers=list(own.renderers), range_padding=own.range_padding)
            setattr(self.plot, name, zoomed)
        self.plot.js_on_change("inner_width", CustomJS(code=_FORGET_EARLIER_PLOTS))

    def drop_zoom(self) -> None:
        self.plot.tags = [sum(self.plot.tags) + 1]
