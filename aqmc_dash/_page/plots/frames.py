"""What every plot shares: its style, the card round it, and the key under it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import panel as pn
from bokeh.models import CustomJS
from bokeh.plotting import figure
from markupsafe import Markup

from ..style.markup import join
from ..style.theme import CARD, FONT, INK, MUTED, RULE
from ..style.widgets import Text

WARNING_MARK = "⚠"

# On a touch screen an active tool would take the swipes that should scroll the page. The toolbar still offers it.
_LET_FINGERS_SCROLL = """
if (!cb_obj.fingers_scroll && matchMedia("(pointer: coarse)").matches)
    for (const tool of cb_obj.toolbar.tools) if (tool.event_types.includes("pan")) tool.active = false
cb_obj.fingers_scroll = true
"""
_SHAPES = {
    "square": "M7 2h8v8h-8z",
    "triangle": "M11 1l5 9h-10z",
    "inverted_triangle": "M11 11l5-9h-10z",
    "diamond": "M11 0l4 6-4 6-4-6z",
    "hex": "M6 6l2.5-4h5l2.5 4-2.5 4h-5z",
    "star": "M11 0l1.5 4.2h4.3l-3.5 2.7 1.3 4.3-3.6-2.6-3.6 2.6 1.3-4.3-3.5-2.7h4.3z",
    "x": "M7 2l8 8M15 2l-8 8",
}
_CIRCLE = "M7 6a4 4 0 1 0 8 0a4 4 0 1 0-8 0"
_DASHES = {"dashed": "5 3", "dotted": "2 3", "dashdot": "5 2 2 2"}


def style(plot: Any) -> None:
    plot.toolbar.logo, plot.toolbar.autohide = None, True
    plot.update(outline_line_color=None, border_fill_color=None, min_border_right=12, toolbar_location="above")
    plot.toolbar_inner, plot.toolbar.stylesheets = True, [":host { background-color: transparent !important; }"]
    plot.title.update(text_font=FONT, text_font_size="13px", text_color=INK)
    plot.grid.grid_line_color = "#f0f3f6"
    for axis in plot.axis:
        axis.update(axis_line_color=RULE, major_tick_line_color=RULE, minor_tick_line_color=None)
        axis.update(major_label_text_font=FONT, major_label_text_color=MUTED, axis_label_text_font=FONT)
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="12px")
        axis.update(axis_label_text_color=MUTED, axis_label_standoff=3)
    for model in (plot, plot.x_range, plot.y_range):
        model.syncable = False  # otherwise the browser reports every change of size and range back to the server
    plot.js_on_change("inner_width", CustomJS(code=_LET_FINGERS_SCROLL))


def new_figure(title: str, **settings: Any) -> Any:
    plot = figure(title=title, tools="pan,box_zoom,wheel_zoom,reset,save", sizing_mode="stretch_both", **settings)
    style(plot)
    plot.js_on_change("tags", CustomJS(code="cb_obj.reset.emit()"))  # a new subject drops the zoom
    return plot


def marked(title: str, warned: Any) -> str:
    return f"{title} {WARNING_MARK}" if warned else title


class KeyEntry(NamedTuple):
    label: str
    colour: str
    marker: str | None = "square"
    dash: str | None = None
    hollow: bool = False

    def html(self) -> Markup:
        line = Markup('<path d="M0 6h22" stroke-width="2" stroke-dasharray="{}"/>').format(
            _DASHES.get(self.dash or "", 0)
        )
        shape = Markup('<path d="{}"/>').format(_SHAPES.get(self.marker or "", _CIRCLE))
        symbol = Markup(
            '<svg width="22" height="12" stroke="{}" fill="{}" style="margin: 0 3px -2px 0">{}</svg>'
        ).format(
            self.colour, "white" if self.hollow else self.colour, line * bool(self.dash) + shape * bool(self.marker)
        )
        return Markup('<span style="display: inline-block; margin: 0 5px">{}{}</span>').format(symbol, self.label)


class Key:
    """The legend. It is text and not part of the plot, so that it wraps on a narrow screen."""

    def __init__(self) -> None:
        self.entries: list[KeyEntry] = []
        self.text = Text(
            margin=0, css_classes=["key"], styles={"flex": "none", "max-height": "40%", "overflow": "auto"}
        )
        self._draw()

    def show(self, entries: Iterable[KeyEntry]) -> None:
        if (entries := list(entries)) != self.entries:
            self.entries = entries
            self._draw()

    def _draw(self) -> None:
        """An empty key keeps its line, because showing or hiding a pane makes the browser lay out every plot again."""
        block = Markup('<div style="font-size: 11px; text-align: center; overflow-wrap: anywhere">{}</div>')
        self.text.show(block.format(join(entry.html() for entry in self.entries) or "\u00a0"))


def card(*parts: Any) -> Any:
    return pn.Column(*parts, sizing_mode="stretch_both", margin=4, styles=CARD | {"padding": "4px", "flex": "1 1 0"})


def framed(plot: Any, kind: Any = pn.pane.Bokeh, key: Key | None = None, **settings: Any) -> Any:
    return card(kind(plot, sizing_mode="stretch_both", margin=0, **settings), *([key.text.pane] if key else []))
