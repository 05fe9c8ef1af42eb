"""What a view shows at one moment, as data that `course.js` can show again."""

import base64
import gzip
import json
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import panel as pn
from bokeh.core.properties import validate
from bokeh.core.serialization import Serializer
from bokeh.embed import json_item
from markupsafe import Markup

from .._figures.chart import Chart, frame_of
from .._page.host.page import make_view
from .._page.plots.drawing import Drawing
from .._page.plots.kept import KeptChart, kept_form
from .._page.plots.pane import Card, heading_of, legend_of, rendered
from .._page.state.session import Session
from .._page.style.markup import join, tag
from .._page.views.base import View

_FIGURE = Markup('<figure class="figure slot"><div></div><div class="plot"></div><div></div></figure>')
_ROW = Markup('<div class="row" style="--figure-height: {}">{}</div>')


class _Stencil(NamedTuple):
    """One plot that serves all charts of a form. A frame then holds only the values of what is `changing` in it."""

    drawing: KeptChart
    item: dict[str, Any]


_stencils: dict[Hashable, _Stencil] = {}


def unseen_view(session: Session) -> View:
    """The view of the session's tab, drawn once. It makes no plots of its figures, which takes most of its time."""
    view = make_view(session.navigator.tab, session, lambda: None)
    for part in (view.options, *view.live_only):
        part.visible = False
    for card in view.panel.select(Card):
        card.draws = False
    view.refresh()
    return view


def _stencil_with(chart: Chart) -> tuple[str, _Stencil]:
    form = kept_form(chart, frame_of(chart))
    if form not in _stencils:
        drawing = KeptChart(chart)
        changing = [(model.id, name) for model, name in drawing.changing]
        _stencils[form] = _Stencil(drawing, json_item(drawing.plot) | {"changing": changing})
    stencil = _stencils[form]
    with validate(False):  # the page has the same values checked, and here that would take a tenth of the export
        stencil.drawing.update(chart)
        stencil.drawing.frame()
    return repr(form), stencil


def _encoded(model: Any, name: str) -> Any:
    """A property as Bokeh sends it. Its encoder is slow, and plain columns need none."""
    value = getattr(model, name)
    if name == "data":
        with suppress(TypeError, ValueError):
            return json.loads(json.dumps(value, allow_nan=False))
    return Serializer(deferred=False).encode(value)


class Reel:
    """The frames of one setting of a page's sliders: one, or one for each step of its player.

    A frame is a layout with empty slots, and the text or the figure for each slot.
    """

    def __init__(self) -> None:
        self._plots: dict[str, Any] = {}  # Bokeh's documents, by the names that the frames give them
        self._frames: list[dict[str, Any]] = []

    def add_frame(self, view: View) -> None:
        slots: list[dict[str, Any]] = []
        self._frames.append({"layout": self._layout(view.panel, slots), "slots": slots})

    def _layout(self, part: Any, slots: list[dict[str, Any]]) -> Markup:
        if not part.visible:
            return Markup()
        if isinstance(part, Card):
            if part.figure is None:
                return Markup()
            slots.append(self._figure(part.figure))
            return _FIGURE
        if isinstance(part, pn.pane.HTML):
            slots.append({"text": part.object})  # the pane has escaped its content
            kind = "card" if "border" in part.styles else "plain"
            return tag("section", "", " ".join(["slot", kind, *part.css_classes]))
        inner = join(self._layout(child, slots) for child in getattr(part, "objects", ()))
        if not inner or isinstance(part, pn.Column):
            return inner and tag("div", inner, "column")
        return _ROW.format(part.styles.get("height", "auto"), inner)

    def _figure(self, figure: Any) -> dict[str, Any]:
        drawing: Drawing
        values = []
        if isinstance(figure, Chart) and not figure.constants:  # which a kept chart does not draw
            name, stencil = _stencil_with(figure)
            drawing = stencil.drawing
            self._plots[name] = stencil.item
            values = [_encoded(*setting) for setting in stencil.drawing.changing]
        else:
            drawing = rendered(figure)
            item = json_item(drawing.plot)
            name = item["root_id"]
            self._plots[name] = item | {"changing": []}
        return {"heading": heading_of(drawing), "key": legend_of(drawing), "plot": name, "values": values}

    def as_script(self, recipe: str) -> str:
        """A script, since a page that is opened from a disk may load those but no other data."""
        text = json.dumps({"plots": self._plots, "frames": self._frames, "recipe": recipe}, separators=(",", ":"))
        packed = base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()
        return f'document.currentScript.reel = "{packed}"\n'
